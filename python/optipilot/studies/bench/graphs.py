# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs that the benchmarks run: the two stations, apart and with their loop closed."""

from functools import cache
from itertools import pairwise
from time import perf_counter, sleep
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from ... import _native as native
from ..._types import RealArray, Samples
from ...blocks.pulse import SAMPLES_PER_SYMBOL
from ...blocks.stations import LEAD_LENGTH, base_station, user_terminal
from ..running import running
from .algorithms import NOISE_VARIANCE, spread_sines
from .stock import SAMPLE, seconds_of

#: The air's. It sets how far the channel moves in a frame, whatever the pace of the flowgraph.
SAMPLE_RATE = 10e6
FRAME_LENGTH = 1024

_SETTLING_FRAMES = 60


def frame_samples(frame_length: int = FRAME_LENGTH) -> int:
    return SAMPLES_PER_SYMBOL * (LEAD_LENGTH + frame_length)


def _qam(users: int) -> gr.basic_block:
    levels = np.random.default_rng(1).choice([-3.0, -1.0, 1.0, 3.0], 2 * 4099 * users)
    return blocks.vector_source_c(levels.view(complex) / np.sqrt(10), True, users)


def _air(array: native.ULA, user: int, users: int, gain: float) -> native.channel_simulator:
    """Four moving paths at 30 dB. The users' paths interleave."""
    return native.channel_simulator(
        array,
        np.arcsin(spread_sines(4 * users)[user::users]),
        snr_db=-10 * np.log10(NOISE_VARIANCE * gain**2),
        doppler_hz=[100, -60, 30, -90],
        drift=[0.02, -0.01, 0.03, -0.02],
        sample_rate=SAMPLE_RATE,
        seed=1 + user,
    )


def _messages(store: blocks.message_debug) -> list[Any]:
    return [store.get_message(index) for index in range(store.num_messages())]


class Loop:
    """A Base Station that sends 16-QAM, and for each user a channel and a User Terminal.

    `settings` are the station's. With `throttled`, a stock Throttle stands for the radio.
    """

    def __init__(
        self, frames: int, antennas: int, users: int = 1, throttled: bool = False, **settings: Any
    ) -> None:
        self.array, self.graph, self._users = native.ULA(antennas), gr.top_block(), users
        self.station = base_station(self.array, frames=frames, users=users, **settings)
        self._samples = frames * int(self.station.framer.frame_samples())
        sent = [self.station]
        if throttled:
            sent.append(blocks.throttle(antennas * SAMPLE, SAMPLE_RATE))
        packets = self.station.sender is not None
        for source, sink in pairwise(sent if packets else [_qam(users), *sent]):
            self.graph.connect(source, sink)
        self.airs = [_air(self.array, k, users, self.station.framer.gain()) for k in range(users)]
        self._terminals = [
            user_terminal(user=user, packets=packets, band=self.station.band)
            for user in range(users)
        ]
        for air, terminal in zip(self.airs, self._terminals, strict=True):
            self.graph.connect(sent[-1], air, terminal, blocks.null_sink(SAMPLE))
            self.graph.msg_connect(terminal, "feedback", self.station, "feedback")

    def _store(self, block: gr.basic_block, port: str) -> blocks.message_debug:
        store = blocks.message_debug()
        self.graph.msg_connect(block, port, store, "store")
        return store

    def used_percent(self) -> float:
        counters = self.station.tracker.counters()
        return float(100 * counters["joined"] / (self._users * counters["frames"]))

    def probed(self) -> RealArray:
        """Run, with a probe on `sent`. Returns the MS/s, the percentage of reports that were used,
        the median and 99th percentile of the estimates' ages in frames, and the
        percentage that were skimmed."""
        store = self._store(self.station, "sent")
        rate = self._samples / seconds_of(self.graph) / 1e6
        key = pmt.intern("in_use_age")
        listed = (pmt.to_python(pmt.dict_ref(sent, key, pmt.PMT_NIL)) for sent in _messages(store))
        ages = np.concatenate([[]] + [each for each in listed if each is not None])
        ages = ages[np.isfinite(ages)]
        spread = np.percentile(ages, [50, 99]) if ages.size else [np.nan, np.nan]
        counters = self.station.tracker.counters()
        skimmed = 100 * counters["skimmed"] / (self._users * counters["frames"])
        return np.array([rate, self.used_percent(), *spread, skimmed])

    def recorded(self) -> tuple[Any, Samples]:
        """Run. Returns the last design that is no sounding, and user 0's last 16 frames."""
        designs, heard = self._store(self.station.tracker, "pilots"), blocks.vector_sink_c()
        self.graph.connect(self.airs[0], heard)
        seconds_of(self.graph)
        standing = [d for d in _messages(designs) if not pmt.dict_has_key(d, pmt.intern("once"))]
        last = self._samples - 16 * self._samples // self.station.inserter.counters()["frames"]
        return standing[-1], np.array(heard.data()[last : self._samples], np.complex64)


@cache
def settled(
    antennas: int, users: int, frame_length: int | None = None, band: native.Band | None = None
) -> tuple[Any, Samples]:
    """A real design, with its forecasts, and real samples: from a loop that has acquired."""
    settings: dict[str, Any] = {
        "timing": "lockstep",
        "timeout_s": 3600,
        "frame_length": frame_length,
        "band": band,
    }
    return Loop(_SETTLING_FRAMES, antennas, users, **settings).recorded()


def station_rate(
    frames: int,
    antennas: int,
    users: int,
    frame_length: int | None = None,
    streams: bool = False,
    tagged: bool = False,
    band: native.Band | None = None,
    timed: bool = False,
) -> float:
    """MS/s of a Base Station that precodes 16-QAM, with a probe on its samples beside the sink.

    No feedback arrives, so it keeps one design, and steers each frame by that design's forecasts.
    If `timed`, it tags and paces its samples as it does for a USRP, though none is ever early. If
    `tagged`, they pass a Burst Tagger.
    """
    design, _ = settled(antennas, users, frame_length, band)
    station = base_station(
        native.ULA(antennas), frame_length, frames=frames, users=users, streams=streams, band=band
    )
    station.msg_disconnect(station.tracker, "pilots", station.precoder, "pilots")
    station.precoder._post(pmt.intern("pilots"), design)
    graph, width = gr.top_block(), 1 if streams else antennas
    sink = blocks.null_sink(width * SAMPLE)
    graph.connect(_qam(users), station, blocks.probe_signal_vc(width))
    tagger = [native.burst_tagger(antennas, SAMPLE_RATE, streams=streams)] if tagged else []
    for port in range(antennas // width):
        graph.connect(*((block, port) for block in (station, *tagger, sink)))
    schedule = native.schedule_of(station.framer)
    if timed:
        schedule.follow(SAMPLE_RATE / 1000, True)
    start = perf_counter()
    with running(graph):  # to the last frame, and not on to the end of the wait for its feedback
        schedule.pace(0.0, 1e9)
        while (sent := station.inserter.counters()["frames"]) < frames:
            sleep(min(max((perf_counter() - start) * (frames / (sent + 1) - 1) / 2, 0.001), 0.05))
        seconds = perf_counter() - start
    if station.precoder.counters()["idle_frames"] > 0:
        raise RuntimeError("the benchmark's Base Station sent frames without data")
    return frames * int(station.framer.frame_samples()) / seconds / 1e6
