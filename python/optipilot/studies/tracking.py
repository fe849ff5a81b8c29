# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop on stored channels, as a real flowgraph in lockstep."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gnuradio import gr

from .. import _native as native
from .._methods import longest_pilots
from .._own import BUILT_IN, entry
from .._settings import OFFLINE_PATIENCE_S, Settings, TrackerSettings
from .._trackers import channel_tracker
from ..blocks.hints import post_hints
from ..files import Calibration
from ..files.channels import array_of
from ..results.scores import Frames, Scorer, Scores
from ..results.tally import has_mostly_failed
from .collector import frame_collector
from .running import run_to_end
from .stored_link import Stored, StoredLink, band_of

_DATA_SYMBOLS = 64  # in a frame with a full sounding
_PATIENCE_S = 3600  # no feedback goes missing here, so a slow frame is worth waiting for


@dataclass(frozen=True)
class TrackSettings(Settings):
    """The channels set the tracker's noise, band and users. Its seed is the simulation's too."""

    tracker: TrackerSettings = field(default_factory=lambda: TrackerSettings(seed=1))
    snr_db: float = 30.0
    spacing: float = 0.5
    feedback_delay: int = 1  # frame k's pilots and precoder know the reports up to k − this
    feedback_bits: int = 32  # for each real part
    anchor_deg: float | None = None  # the strongest path's azimuth, for a self-calibration
    azimuths_deg: tuple[tuple[float, ...], ...] = ()  # hints for user 0, user 1 and so on
    random_phase: bool | None = None  # a new common phase in each report

    @property
    def has_random_phase(self) -> bool:
        """By default the tracker gets it, and an estimator of the user's is spared it."""
        if self.random_phase is not None:
            return self.random_phase
        return entry(self.tracker.strategy, self.tracker.estimator).estimator is None


class Run(NamedTuple):
    seconds: float
    function_faults: int
    slow_functions: int
    calibration: Calibration | None


@dataclass(frozen=True)
class TrackResult(Scores):
    """The separate figures are those of a pilot sequence for each user, where that was run."""

    frames_per_second: float
    function_faults: int
    slow_functions: int
    calibration: Calibration | None
    separate_sum_rate: float = math.nan
    separate_mean_pilots: float = math.nan


def _frame_length(
    antennas: int, users: int, band: native.Band | None, pilot_budget: int, is_own: bool
) -> int:
    """Room for a full sounding, the users' references and some data."""
    data = max(_DATA_SYMBOLS, users + 1)
    if band is None:
        return antennas + data
    longest = native.sounding_elements(pilot_budget)
    if is_own:
        longest = max(longest, longest_pilots(antennas, pilot_budget, band))
    elements = longest + data
    return math.ceil(elements / band.occupied) * band.subcarriers


def run_loop(
    users: Sequence[Stored], settings: TrackSettings, frames: int, take: Callable[[Frames], None]
) -> Run:
    """Track the first `frames` rows of all `users` with one sequence.

    `take` gets the results in order, some frames at a time. User k's seed is seed + k.
    """
    antennas, count = users[0].antennas, len(users)
    band = band_of(users[0])
    noise = 10 ** (-settings.snr_db / 10)
    chosen = settings.tracker.changed(
        noise_variance=noise, band=band, users=count, patience_s=OFFLINE_PATIENCE_S
    )
    tracker = channel_tracker(array_of(users[0], settings.spacing), **chosen.keywords())
    if settings.anchor_deg is not None:
        tracker.anchor(math.radians(settings.anchor_deg))
    post_hints(tracker, settings.azimuths_deg)
    length = _frame_length(
        antennas, count, band, chosen.pilot_budget or 0, chosen.strategy not in BUILT_IN
    )
    precoder = native.precoder(
        antennas,
        length,
        "lockstep",
        settings.feedback_delay,
        _PATIENCE_S,
        references=count,
        users=count,
        band=band,
        **chosen.shifters.keywords(),
    )
    inserter = native.pilot_inserter(antennas, length, frames=frames)
    transmitter = [
        precoder,
        inserter,
        *([native.subcarrier_mapper(band, antennas)] if band else []),
    ]
    turns = settings.has_random_phase
    links = [StoredLink(h, chosen.seed + k, turns) for k, h in enumerate(users)]
    collector = frame_collector(links, frames, take)

    graph = gr.top_block()
    graph.connect(collector, *transmitter)
    graph.msg_connect(tracker, "pilots", precoder, "pilots")
    graph.msg_connect(inserter, "sent", tracker, "sent")
    graph.msg_connect(inserter, "sent", collector, "sent")
    graph.msg_connect(tracker, "estimate", collector, "estimate")
    for user, link in enumerate(links):
        unmap = [native.subcarrier_mapper(band, 1, "unmap")] if band else []
        extractor = native.pilot_extractor(user)
        graph.connect(transmitter[-1], link.air(settings.snr_db), *unmap, extractor)
        source: gr.basic_block = extractor
        if settings.feedback_bits != TrackSettings.feedback_bits:
            encoder, source = (
                native.feedback_encoder(settings.feedback_bits),
                native.feedback_decoder(),
            )
            graph.msg_connect(extractor, "feedback", encoder, "feedback")
            graph.msg_connect(encoder, "packet", source, "packet")
        graph.msg_connect(source, "feedback", tracker, "feedback")

    def frames_done() -> int:
        return int(tracker.counters()["joined"]) // count

    seconds = run_to_end(graph, frames_done, frames, str(chosen.strategy))
    collector.finish()
    counted = tracker.counters()
    return Run(
        seconds, counted["function_faults"], counted["slow_functions"], tracker.calibration()
    )


def track(
    channels: Stored | Sequence[Stored],
    settings: TrackSettings,
    trace: list[Frames] | None = None,
    data_noise_variance: float | None = None,
) -> TrackResult:
    """Track one user or several, a frame for each row of the shortest of their `channels`.

    The sum rates need a `data_noise_variance`. Memory grows with the frames only in `trace`.
    """
    users = channels if isinstance(channels, Sequence) else [channels]
    frames = min(each.frames for each in users)
    # What the shifters cost several users shows in their sum rate.
    scorer = Scorer(len(users), settings.tracker.shifters if len(users) == 1 else None)

    def take(batch: Frames) -> None:
        scorer.add_frames(batch)
        if data_noise_variance is not None:
            scorer.add_sum_rates(batch, data_noise_variance, settings.tracker.shifters)
        if trace is not None:
            trace.append(batch)

    seconds, faults, slow, calibration = run_loop(users, settings, frames, take)
    scores = scorer.scores(frames)
    if has_mostly_failed(faults, frames):
        scores = scores.withheld()
    return TrackResult(frames / seconds, faults, slow, calibration, **vars(scores))
