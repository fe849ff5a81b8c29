# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the tracker or another estimator on a recording's pilots and feedback."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._native import Estimate, Tracker, estimate_channel
from ..files.recording import Message, Recording

METHODS = ("tracker", "newton", "grid", "gains-only", "least-squares")

_TRACKER_SETTINGS = ("strategy", "noise_variance", "pilot_budget", "reacquire_every")
_ESTIMATOR_SETTINGS = ("noise_variance", "search_beamwidths")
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
    _difference: float = field(default=0.0, repr=False)
    _energy: float = field(default=0.0, repr=False)

    def add(self, channel: Any, live: Any) -> None:
        self.frames += 1
        if live is not None:
            difference = channel.astype(np.complex64).astype(complex) - live
            self.compared += 1
            self.identical += not difference.any()
            self._difference += float(np.vdot(difference, difference).real)
            self._energy += float(np.sum(np.abs(live.astype(complex)) ** 2))

    @property
    def difference_db(self) -> float:
        """Σ‖ĥ − ĥ_live‖² / Σ‖ĥ_live‖²: −inf if all are identical, NaN if none was compared."""
        with np.errstate(all="ignore"):
            return float(10 * np.log10(np.divide(self._difference, self._energy)))


class Replay:
    """Iterate for (frame, estimate), then read `comparison`.

    Without `method` or `overrides`, it does what the live block did, step for step. A tracker gives
    `on_prediction` each recorded frame that was precoded, and its own prediction at that age.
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
        self._known = _TRACKER_SETTINGS if self.method == "tracker" else _ESTIMATOR_SETTINGS
        self._overrides = dict(overrides or {})
        for name in self._overrides.keys() - self._known:
            raise ValueError(f"{name} does not apply to the {self.method} method; leave it out")
        self._restart()

    def _restart(self) -> None:
        self.settings = dict(self._overrides)
        self.comparison = Comparison()
        self._started = False
        tracks = self.method == "tracker"
        self._tracker = Tracker(self._recording.array, **self.settings) if tracks else None
        self._newest: tuple[int, int] | None = None  # report: the tracker's frame, and the block's
        self._precoded = _precoded_frames(self._recording) if self._on_prediction else iter(())
        self._next_precoded = next(self._precoded, None)

    def __iter__(self) -> Iterator[tuple[int, Estimate]]:
        self._restart()
        for report in self._reports() if self._from_estimates else _join(self._recording):
            self._predict()
            self._follow(report)
            try:
                estimate = self._estimate(report)
            except ValueError as error:
                self.comparison.refused += 1
                self.comparison.refusal = self.comparison.refusal or str(error)
                continue
            self.comparison.add(estimate.channel, report.get("channel"))
            yield report["frame"], estimate
        self._predict()

    def _predict(self) -> None:
        """For the frames that were precoded on what the tracker knows now."""
        if not (self._tracker and self._newest and self._on_prediction):
            return
        while self._next_precoded and self._next_precoded[1] <= self._newest[1]:
            frame, report = self._next_precoded
            if report == self._newest[1]:
                self._on_prediction(frame, self._tracker.predict(frame - report))
            self._next_precoded = next(self._precoded, None)

    def _reports(self) -> Iterator[Message]:
        expected = 0
        for message in filter(_is_repeatable, self._recording.messages()):
            self.comparison.gaps += message["serial"] != expected
            expected = message["serial"] + 1
            if "state" not in message:  # a live estimator counts no frames, and a tracker must
                message["steps"] += _steps_of_one_frame(message)
            yield message

    def _follow(self, report: Message) -> None:
        try:
            for step in report["steps"]:
                self._step(step[0], step[-1])
        except ValueError as error:
            where = f"{self._recording.folder}, frame {report['frame']}"
            raise ValueError(f"{where} has a bad step: {error}") from error

    def _step(self, name: str, value: Any) -> None:
        tracker = self._tracker
        if name in ("tracker", "estimator"):
            live = _settings(value)
            self.settings = {key: live[key] for key in self._known if key in live} | self._overrides
            if tracker is None:
                self.method = live.get("method", self.method) if self._follows_live else self.method
            elif self._started:
                tracker._configure(**self.settings)
            else:  # a change of settings leaves traces that a new tracker does not have
                self._tracker = Tracker(self._recording.array, **self.settings)
            self._started = True
        elif tracker is None or name == "skim":
            return
        elif name == "issue":
            tracker._issue()
        elif name == "spend":
            tracker._spend(value)
        elif name == "forget":
            tracker._forget()
        elif name == "hint":
            tracker.hint(value)
        elif name == "sound":
            tracker._request_sounding()
        else:
            raise ValueError(f"{name!r} is unknown to this release")

    def _estimate(self, report: Message) -> Estimate:
        if self._tracker is not None:
            # A recording without lags leaves it to the tracker to place each report.
            frame = max(self._tracker._frames - 1 - report.get("lag", 0), 0)
            seen = report["observations"], report["pilots"], report.get("reported_noise_variance")
            skimmed = any(step[0] == "skim" for step in report["steps"])
            estimate = self._tracker._skim(*seen, frame) if skimmed else None
            if estimate is None:
                estimate = self._tracker.update(*seen, frame if "lag" in report else None)
            if self._newest is None or frame >= self._newest[0]:
                self._newest = frame, report["frame"]
            return estimate
        return estimate_channel(
            self._recording.array,
            report["pilots"],
            report["observations"],
            None if self.method == "least-squares" else report.get("prior"),
            self.method,
            **{"noise_variance": report.get("reported_noise_variance")} | self.settings,
        )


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
    waiting: dict[str, dict[int, Message]] = {"sent": {}, "feedback": {}}
    for message in recording.messages():
        if message["port"] == "estimate" or message.get("lost"):
            continue
        frame, queue = message["frame"], waiting[message["port"]]
        queue[frame] = message
        if len(queue) > _MOST_WAITING:
            del queue[next(iter(queue))]
        if all(frame in queue for queue in waiting.values()):
            sent, feedback = (queue.pop(frame) for queue in waiting.values())
            yield {
                "frame": frame,
                "pilots": sent["pilots"],
                "prior": sent.get("azimuths"),
                "observations": feedback["observations"],
                "reported_noise_variance": feedback.get("noise_variance"),
                "steps": _steps_of_one_frame(sent),
            }
