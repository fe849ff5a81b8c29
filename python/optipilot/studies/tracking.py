# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop on stored channels, as a real flowgraph in lockstep."""

from dataclasses import dataclass

import numpy as np
from gnuradio import blocks, gr

from .. import _native as native
from .._types import RealArray
from ..blocks.replay import channel_replay
from ..files import Channels
from ..files.walks import WidebandChannels
from .running import run_to_end

_DATA_SYMBOLS = 64  # in a frame with a full sounding


@dataclass(frozen=True)
class TrackSettings:
    snr_db: float = 30.0
    strategy: str = "robust"
    reacquire_every: int | None = None
    pilot_budget: int = 16
    seed: int = 1
    spacing: float = 0.5


@dataclass(frozen=True)
class TrackResult:
    frames: int
    nmse_db: float
    mean_pilots: float
    frames_per_second: float
    frame_nmse_db: RealArray


def track(
    channels: Channels | WidebandChannels, settings: TrackSettings, traced: bool = False
) -> TrackResult:
    """Track `channels`, one frame for each row. Memory grows with their number only if `traced`."""
    antennas = channels.antennas
    array = native.ULA(antennas, settings.spacing)
    air = channel_replay(channels, settings.snr_db, settings.seed)
    band, chain, frame_length = None, [air], antennas + _DATA_SYMBOLS
    if isinstance(channels, WidebandChannels):
        band = channels.band
        chain = [
            native.subcarrier_mapper(band, antennas),
            air,
            native.subcarrier_mapper(band, 1, "unmap"),
        ]
        frame_length = (settings.pilot_budget // band.subcarriers + 1) * band.subcarriers
    tracker = native.channel_tracker(
        array,
        10 ** (-settings.snr_db / 10),
        settings.strategy,
        settings.pilot_budget,
        settings.reacquire_every,
        band=band,
    )
    # No feedback goes missing here, so a slow frame is worth waiting for.
    inserter = native.pilot_inserter(
        antennas, frame_length, "lockstep", timeout_s=3600, frames=channels.frames
    )
    extractor = native.pilot_extractor()
    probe = native.error_probe(array, band=band)
    trace = blocks.vector_sink_f() if traced else blocks.null_sink(gr.sizeof_float)

    graph = gr.top_block()
    graph.connect(blocks.null_source(antennas * gr.sizeof_gr_complex), inserter, *chain, extractor)
    graph.msg_connect(tracker, "pilots", inserter, "pilots")
    graph.msg_connect(inserter, "sent", tracker, "sent")
    graph.msg_connect(extractor, "feedback", tracker, "feedback")
    graph.msg_connect(tracker, "estimate", probe, "estimate")
    graph.msg_connect(air, "truth", probe, "truth")
    graph.connect(probe, trace)

    def frames_done() -> int:
        return int(probe.counters()["joined"])

    seconds = run_to_end(graph, frames_done, channels.frames, settings.strategy)
    return TrackResult(
        frames=frames_done(),
        nmse_db=probe.nmse_db(),
        mean_pilots=probe.mean_pilots(),
        frames_per_second=frames_done() / seconds,
        frame_nmse_db=np.array(trace.data() if traced else []),
    )
