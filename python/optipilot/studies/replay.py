# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the tracker or another estimator on a recording's pilots and feedback."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._native import Array, Band, Estimate, Tracker, estimate_channel
from .._own import BUILT_IN
from .._settings import OFFLINE_PATIENCE_S, TrackerSettings
from ..files.recording import Message, Recording
from ..results.scores import Scorer

METHODS = ("tracker", "newton", "grid", "gains-only", "least-squares")

# A recording leaves out a flag that is off.
_UNRECORDED = TrackerSettings(self_calibration=False, patience_s=OFFLINE_PATIENCE_S)
_TRACKER_SETTINGS = tuple(_UNRECORDED.keywords())
_ESTIMATOR_SETTINGS = ("noise_variance", "search_beamwidths")
_MOST_REPLICAS = 1024
_MOST_WAITING = 1 << 14  # a busy recorder serves one port for long


@dataclass
class Comparison:
    """How a replay's estimates differ from the live ones."""

    frames: int = 0  # estimated in the replay
    refused: int = 0  # that the method cannot estimate
    refusal: str | None = None  # why, for the first of them
    compared: int = 0  # that also have a live estimate
    identical: int = 0  # of those, in every bit of complex64
    gaps: int = 0  # places where live estimates are missing from the recording
    _scorer: Scorer = field(default_factory=Scorer, repr=False, compare=False)

    def add(self, channel: Any, live: Any) -> None:
        self.frames += 1
        if live is not None:
            rounded = channel.astype(np.complex64).astype(complex)
            self.compared += 1
            self.identical += np.array_equal(rounded, live)
            self._scorer.add_estimates(live[None], rounded[None], user=0)

    @property
    def difference_db(self) -> float:
        """The NMSE against the live estimates: −inf if all are identical, NaN without any."""
        if 0 < self.identical == self.compared:
            return -np.inf
        return self._scorer.scores(self.frames).nmse_db


class _Replica:
    """A copy of one live block, or with several strategies that of one of them."""

    def __init__(
        self, array: Array, method: str, follows_live: bool, overrides: Mapping[str, Any]
    ) -> None:
        self._array, self.method, self._follows_live = array, method, follows_live
        self._overrides, self.settings = overrides, dict(overrides)
        first = TrackerSettings.of(overrides, patience_s=_UNRECORDED.patience_s)
        self.tracker = Tracker(array, first) if method == "tracker" else None
        self.absent: set[str] = set()
        self.serial = 0  # of the next estimate
        self.newest: tuple[int, int] | None = None  # report: the tracker's frame, and the block's
        self._started = False
        self._hinted, self._elevations = 0, None
        self.band: Band | None = None

    def _configure(self, live: Message) -> None:
        """A recording never makes code run: its functions' names are only reported."""
        kept = {key: live[key] for key in _known_settings(self.method) if key in live}
        if kept.get("strategy", "robust") not in BUILT_IN:
            kept["strategy"] = "robust"  # the same estimator, and the pilots are recorded
        if (name := kept.pop("estimator", None)) and "estimator" not in self._overrides:
            self.absent.add(str(name))
        self.settings = kept | dict(self._overrides)
        if "band" in live and self.tracker is None:
            raise ValueError(
                f"it is OFDM, which the {self.method} method cannot replay; use the tracker"
            )
        if not isinstance(numbers := live.get("band", [None] * 4), list) or len(numbers) != 4:
            raise ValueError(f"band is {numbers!r:.40}; expected four numbers")
        self.band = Band(*numbers) if "band" in live else None
        settings = TrackerSettings.of(_UNRECORDED.keywords() | self.settings, band=self.band)
        if self.tracker is None:
            self.method = live.get("method", self.method) if self._follows_live else self.method
        elif self._started:
            self.tracker._configure(settings)
        else:  # a change of settings leaves traces that a new tracker does not have
            self.tracker = Tracker(self._array, settings)
        self._started = True

    def step(self, name: str, value: Any) -> None:
        tracker = self.tracker
        if name in ("tracker", "estimator"):
            self._configure(_settings(value))
        elif tracker is None or name == "skim":
            return
        elif name == "issue":
            tracker._issue()
        elif name == "spend":
            tracker._spend(value)
        elif name == "skip":
            tracker._skip()
        elif name in ("leave", "forget"):
            tracker.leave(value if name == "leave" else 0)
        elif name == "user":
            self._hinted = value
        elif name == "hint":
            tracker.hint(value, self._hinted, self._elevations)
            self._hinted, self._elevations = 0, None
        elif name == "elevations":
            self._elevations = value
        elif name == "anchor" and isinstance(value, list) and len(value) == 2:
            tracker.anchor(value[0], value[1], self._hinted)
            self._hinted = 0
        elif name == "restart":
            tracker._forget()
        elif name == "sound":
            tracker._request_sounding()
        else:
            raise ValueError(f"{name!r} is unknown to this release")

    def estimate(self, report: Message) -> Estimate:
        if self.tracker is None:
            reported: dict[str, Any] = {"noise_variance": report.get("reported_noise_variance")}
            return estimate_channel(
                self._array,
                report["pilots"],
                report["observations"],
                None if self.method == "least-squares" else report.get("prior"),
                self.method,
                elevations=report.get("prior_elevations"),
                **reported | self.settings,
            )
        # A recording without lags leaves it to the tracker to place each report.
        frame = max(self.tracker._frames - 1 - report.get("lag", 0), 0)
        user = report.get("user", 0) if "users" in report else 0
        seen = report["observations"], report["pilots"], report.get("reported_noise_variance")
        rounding = report.get("quantization_variance", 0.0)
        skimmed = any(step[0] == "skim" for step in report["steps"])
        estimate = (
            self.tracker._skim(*seen[:2], user, seen[2], frame, rounding) if skimmed else None
        )
        if estimate is None:
            estimate = self.tracker.update(
                *seen, frame if "lag" in report else None, user, rounding
            )
        if self.newest is None or frame >= self.newest[0]:
            self.newest = frame, report["frame"]
        return estimate


class Replay:
    """Iterate for (frame, estimate), then read `comparison`. `user` is the newest estimate's.

    Without `method` or `overrides`, it does what the live block did, step for step. A tracker of
    one user and one strategy gives `on_prediction` each recorded frame that was precoded, and its
    own prediction at that age.
    """

    def __init__(
        self,
        recording: Recording,
        method: str | None = None,
        overrides: Mapping[str, Any] | None = None,
        on_prediction: Callable[[int, Estimate], None] | None = None,
    ) -> None:
        self._recording, self._on_prediction = recording, on_prediction
        first = next((m for m in recording.messages() if _is_repeatable(m)), None)
        self._from_estimates = first is not None
        live = {step[0]: step[-1] for step in first["steps"]} if first else {}
        self._follows_live = method is None
        self.method = method or _settings(live.get("estimator", {})).get("method", "tracker")
        if self.method not in METHODS:
            raise ValueError(f"method is {self.method!r}; expected one of {', '.join(METHODS)}")
        self._overrides = dict(overrides or {})
        for name in self._overrides.keys() - _known_settings(self.method):
            raise ValueError(f"{name} does not apply to the {self.method} method; leave it out")
        self._restart()

    def _restart(self) -> None:
        self.comparison, self.user = Comparison(), 0
        self._replicas: dict[Any, _Replica] = {}
        self.settings = self._replica(None).settings
        self._precoded = _precoded_frames(self._recording) if self._on_prediction else iter(())
        self._next_precoded = next(self._precoded, None)

    def _replica(self, key: Any) -> _Replica:
        if key not in self._replicas:
            if len(self._replicas) > _MOST_REPLICAS:
                raise ValueError(f"{self._recording.folder} has too many strategies and users")
            array = self._recording.array
            self._replicas[key] = _Replica(array, self.method, self._follows_live, self._overrides)
        return self._replicas[key]

    def absent_estimators(self) -> list[str]:
        """Functions that estimated live, and in whose place the tracker has estimated now."""
        return sorted({name for each in self._replicas.values() for name in each.absent})

    def counters(self) -> Counter[str]:
        """How often the given functions failed or were slow."""
        total: Counter[str] = Counter()
        for each in self._replicas.values():
            total.update(each.tracker.counters() if each.tracker else {})
        return total

    def __iter__(self) -> Iterator[tuple[int, Estimate]]:
        self._restart()
        for report in self._reports() if self._from_estimates else _join(self._recording):
            self._predict()
            replica = self._replica(_whose(report))
            try:
                for step in report["steps"]:
                    replica.step(step[0], step[-1])
            except ValueError as error:
                where = f"{self._recording.folder}, frame {report['frame']}"
                raise ValueError(f"{where} has a bad step: {error}") from error
            self.method, self.settings = replica.method, replica.settings
            try:
                estimate = replica.estimate(report)
            except ValueError as error:
                self.comparison.refused += 1
                self.comparison.refusal = self.comparison.refusal or str(error)
                continue
            shown = estimate.channel.T[replica.band.probes] if replica.band else estimate.channel
            self.comparison.add(shown.ravel(), report.get("channel"))
            self.user = report.get("user", 0)
            yield report["frame"], estimate
        self._predict()

    def _predict(self) -> None:
        """For the frames that were precoded on what the tracker knows now."""
        tracker, newest = self._replicas[None].tracker, self._replicas[None].newest
        if not (tracker and newest and self._on_prediction):
            return
        while self._next_precoded and self._next_precoded[1] <= newest[1]:
            frame, report = self._next_precoded
            if report == newest[1]:
                self._on_prediction(frame, tracker.predict(frame - report))
            self._next_precoded = next(self._precoded, None)

    def _reports(self) -> Iterator[Message]:
        for message in filter(_is_repeatable, self._recording.messages()):
            replica = self._replica(_whose(message))
            self.comparison.gaps += message["serial"] != replica.serial
            replica.serial = message["serial"] + 1
            if "state" not in message:  # a live estimator counts no frames, and a tracker must
                message["steps"] += _steps_of_one_frame(message)
            yield message


def _known_settings(method: str) -> tuple[str, ...]:
    return _TRACKER_SETTINGS if method == "tracker" else _ESTIMATOR_SETTINGS


def _whose(report: Message) -> tuple[str | None, int] | None:
    """None for the only tracker. Users share one if they did so live."""
    strategy = report.get("strategy") if "turns" in report else None
    user = 0 if "users" in report else report.get("user", 0)
    return (strategy, user) if strategy or user else None


def _settings(value: Any) -> Message:
    if not isinstance(value, dict):
        raise ValueError(f"the recorded settings are {value!r:.40}; expected a dictionary")
    return value


def _is_repeatable(message: Message) -> bool:
    needed = {"steps", "serial", "pilots", "observations"}
    return message["port"] == "estimate" and needed <= message.keys()


def _precoded_frames(recording: Recording) -> Iterator[tuple[int, int]]:
    """Each frame that was precoded on a forecast for one user, and the report behind that."""
    for message in recording.messages():
        ages = message.get("in_use_age", []) if message["port"] == "sent" else []
        if len(ages) == 1 and ages[0] is not None and 0 <= ages[0] <= message["frame"]:
            yield message["frame"], message["frame"] - int(ages[0])


def _steps_of_one_frame(report: Message) -> list[list[Any]]:
    return [["issue"], ["spend", report["pilots"].shape[1]]]


def _join(recording: Recording) -> Iterator[Message]:
    """For a recording without estimates: each frame once both its pilots and its report are in."""
    records: dict[int, Message] = {}
    early: dict[int, dict[int, Message]] = {}  # reports, by frame and user
    for message in recording.messages():
        frame = message["frame"]
        if message["port"] == "sent":
            records[frame] = {**message, "heard": set()}
        elif message["port"] == "feedback" and not message.get("lost"):
            early.setdefault(frame, {})[message.get("user", 0)] = message
        for user, feedback in early.pop(frame, {}).items() if frame in records else ():
            sent = records[frame]
            if user not in sent["heard"]:
                sent["heard"].add(user)
                yield {
                    **{
                        key: sent[key]
                        for key in ("frame", "pilots", "strategy", "turns")
                        if key in sent
                    },
                    "user": user,
                    "prior": sent.get("azimuths"),
                    "prior_elevations": sent.get("elevations"),
                    "observations": feedback["observations"],
                    "reported_noise_variance": feedback.get("noise_variance"),
                    "quantization_variance": feedback.get("quantization_variance", 0.0),
                    "steps": _steps_of_one_frame(sent),
                }
        for waiting in (records, early):
            if len(waiting) > _MOST_WAITING:
                del waiting[next(iter(waiting))]
