# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop on stored channels, as a real flowgraph in lockstep."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gnuradio import gr

from .. import _native as native
from ..blocks.replay import channel_replay
from ..blocks.shifters import Shifters
from ..files import Calibration
from ..files.channels import array_of
from ..files.walks import WidebandChannels
from .collector import Stored, frame_collector
from .running import run_to_end
from .scores import Frames, Scores

_DATA_SYMBOLS = 64  # in a frame with a full sounding
_FUNCTION_PATIENCE_S = 5.0  # nothing here is live, so only a function that hangs is given up
_PATIENCE_S = 3600  # no feedback goes missing here, so a slow frame is worth waiting for


@dataclass(frozen=True)
class TrackSettings:
    snr_db: float = 30.0
    strategy: str = "robust"
    reacquire_every: int | None = None
    pilot_budget: int = 16
    seed: int = 1
    spacing: float = 0.5
    feedback_delay: int = 1  # frame k's pilots and precoder know the reports up to k − this
    estimator: str | None = None
    self_calibration: bool = True
    anchor_deg: float | None = None  # the strongest path's azimuth, for a self-calibration
    phase_bits: int | None = None
    chains: int | None = None
    subarrays: bool = False

    @property
    def shifters(self) -> Shifters:
        return Shifters(self.phase_bits, self.chains, self.subarrays)


class Run(NamedTuple):
    seconds: float
    function_faults: int
    slow_functions: int
    calibration: Calibration | None


@dataclass(frozen=True)
class TrackResult:
    """The in-use figures are NaN with a band, and for a run that ends before they count."""

    frames: int
    nmse_db: float
    mean_pilots: float
    frames_per_second: float
    in_use_nmse_db: float
    beamforming_loss_db: float
    predicted_in_use_nmse_db: float
    function_faults: int
    slow_functions: int
    calibration: Calibration | None


def run_loop(
    users: Sequence[Stored], settings: TrackSettings, frames: int, take: Callable[[Frames], None]
) -> Run:
    """Track the first `frames` rows of all `users` with one sequence.

    `take` gets the results in order, some frames at a time. User k's seed is seed + k.
    """
    antennas, count = users[0].antennas, len(users)
    band = users[0].band if isinstance(users[0], WidebandChannels) else None
    tracker = native.channel_tracker(
        array_of(users[0], settings.spacing),
        10 ** (-settings.snr_db / 10),
        settings.strategy,
        settings.pilot_budget,
        settings.reacquire_every,
        band=band,
        users=count,
        estimator=settings.estimator,
        patience_s=_FUNCTION_PATIENCE_S,
        self_calibration=settings.self_calibration,
        **settings.shifters.keywords(),
    )
    if settings.anchor_deg is not None:
        tracker.anchor(math.radians(settings.anchor_deg))
    timing = ("lockstep", settings.feedback_delay, _PATIENCE_S)
    if band is None:
        length = antennas + max(_DATA_SYMBOLS, count + 1)
        inserter = native.pilot_inserter(antennas, length, frames=frames)
        transmitter = [
            native.precoder(
                antennas,
                length,
                *timing,
                references=count,
                users=count,
                **settings.shifters.keywords(),
            ),
            inserter,
        ]
    else:
        length = (settings.pilot_budget // band.subcarriers + 1) * band.subcarriers
        inserter = native.pilot_inserter(antennas, length, *timing, frames=frames)
        transmitter = [inserter, native.subcarrier_mapper(band, antennas)]
    collector = frame_collector(users, frames, count if band is None else antennas, take)

    graph = gr.top_block()
    graph.connect(collector, *transmitter)
    graph.msg_connect(tracker, "pilots", transmitter[0], "pilots")
    graph.msg_connect(inserter, "sent", tracker, "sent")
    graph.msg_connect(inserter, "sent", collector, "sent")
    graph.msg_connect(tracker, "estimate", collector, "estimate")
    airs = [channel_replay(h, settings.snr_db, settings.seed + k) for k, h in enumerate(users)]
    for user, air in enumerate(airs):
        unmap = [] if band is None else [native.subcarrier_mapper(band, 1, "unmap")]
        extractor = native.pilot_extractor(user)
        graph.connect(transmitter[-1], air, *unmap, extractor)
        graph.msg_connect(extractor, "feedback", tracker, "feedback")

    def frames_done() -> int:
        return int(tracker.counters()["joined"]) // count

    seconds = run_to_end(graph, frames_done, frames, settings.strategy)
    collector.finish()
    counted = tracker.counters()
    return Run(
        seconds, counted["function_faults"], counted["slow_functions"], tracker.calibration()
    )


def track(
    channels: Stored, settings: TrackSettings, trace: list[Frames] | None = None
) -> TrackResult:
    """Track `channels`, one frame for each row. Memory grows with their number only in `trace`."""
    scores = Scores(1, settings.shifters)

    def take(frames: Frames) -> None:
        scores.add(frames)
        if trace is not None:
            trace.append(frames)

    run = run_loop([channels], settings, channels.frames, take)
    precoded = not isinstance(channels, WidebandChannels)
    in_use_nmse_db = scores.in_use_nmse_db() if precoded else float("nan")
    return TrackResult(
        frames=channels.frames,
        nmse_db=scores.nmse_db(),
        mean_pilots=scores.mean_pilots(),
        frames_per_second=channels.frames / run.seconds,
        in_use_nmse_db=in_use_nmse_db,
        beamforming_loss_db=scores.beamforming_loss_db() if precoded else float("nan"),
        predicted_in_use_nmse_db=scores.predicted_in_use_nmse_db(),
        function_faults=run.function_faults,
        slow_functions=run.slow_functions,
        calibration=run.calibration,
    )
