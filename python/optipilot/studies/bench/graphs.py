# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs that the benchmarks run: the link, and stock blocks to compare it with."""

from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from ... import _native as native
from ..running import running
from .algorithms import NOISE_VARIANCE, spread_sines

_SAMPLE_RATE = 30.72e6


def _run(graph: gr.top_block) -> float:
    with running(graph) as ended:
        ended.wait()
    return ended.seconds


class Link:
    """Precoder → inserter → channel with noise → extractor, on four moving paths at 30 dB."""

    def __init__(
        self,
        frames: int,
        antennas: int = 64,
        frame_length: int = 1024,
        timing: str = "free-running",
    ) -> None:
        self.frames, self._frame_length = frames, frame_length
        self._array = native.ULA(antennas)
        self._azimuths = np.arcsin(spread_sines(4))
        self._precoder = native.precoder(antennas, frame_length, timing, timeout_s=3600)
        self.inserter = native.pilot_inserter(antennas, frame_length, frames=frames)
        self._extractor = native.pilot_extractor()
        air = native.channel_simulator(
            self._array,
            self._azimuths,
            snr_db=-10 * np.log10(NOISE_VARIANCE),
            doppler_hz=[100, -60, 30, -90],
            drift=[0.02, -0.01, 0.03, -0.02],
            sample_rate=_SAMPLE_RATE,
        )
        source, sink = (end(gr.sizeof_gr_complex) for end in (blocks.null_source, blocks.null_sink))
        self.graph = gr.top_block()
        self.graph.connect(source, self._precoder, self.inserter, air, self._extractor, sink)

    def open_loop(self) -> "Link":
        """Give it one design and one estimate for all frames."""
        pilots = native.design_pilots(self._array, self._azimuths, power=8)
        design = {
            "pilots": pilots.T.ravel().astype(np.complex64),
            "channel": self._array.steering(self._azimuths).mean(axis=1).astype(np.complex64),
        }
        self._precoder._post(pmt.intern("pilots"), pmt.to_pmt(design))
        return self

    def closed_loop(self, **settings: Any) -> "Link":
        self.tracker = native.channel_tracker(self._array, NOISE_VARIANCE, **settings)
        self.graph.msg_connect(self.tracker, "pilots", self._precoder, "pilots")
        self.graph.msg_connect(self.inserter, "sent", self.tracker, "sent")
        self.graph.msg_connect(self._extractor, "feedback", self.tracker, "feedback")
        return self

    def frames_per_second(self) -> float:
        seconds = _run(self.graph)
        return int(self._extractor.counters()["frames"]) / seconds

    def megasamples_per_second(self) -> float:
        return self.frames_per_second() * self._frame_length / 1e6

    def skipped_percent(self) -> float:
        counters = self.tracker.counters()
        return float(100 * counters["skipped"] / counters["frames"])

    def ages(self) -> list[int]:
        """Run, and list how many frames lie between each frame and the feedback that shaped it."""
        store = blocks.message_debug()
        self.graph.msg_connect(self.inserter, "sent", store, "store")
        _run(self.graph)
        ages = []
        for index in range(store.num_messages()):
            sent = store.get_message(index)
            frame, after = (
                pmt.to_python(pmt.dict_ref(sent, pmt.intern(key), pmt.PMT_NIL))
                for key in ("frame", "after")
            )
            ages.append(frame - (-1 if after is None else after))
        return ages


def stock_matrix_rate(samples: int, antennas: int = 64) -> float:
    """MS/s of multiply_matrix_cc from one port to one for each antenna, and back."""
    weights = np.exp(1j * np.arange(antennas))
    spread = blocks.multiply_matrix_cc(weights[:, np.newaxis].tolist(), gr.TPP_DONT)
    gather = blocks.multiply_matrix_cc([weights.tolist()], gr.TPP_DONT)
    size, graph = gr.sizeof_gr_complex, gr.top_block()
    graph.connect(blocks.null_source(size), blocks.head(size, samples), spread)
    for port in range(antennas):
        graph.connect((spread, port), (gather, port))
    graph.connect(gather, blocks.null_sink(size))
    return samples / _run(graph) / 1e6


def stock_copy_rate(samples: int, antennas: int = 64) -> float:
    """MS/s of null source → head → null sink on vectors, with buffers of 4,096 of them."""
    size, graph = antennas * gr.sizeof_gr_complex, gr.top_block()
    source, head = blocks.null_source(size), blocks.head(size, samples)
    for block in (source, head):
        block.set_min_output_buffer(0, 4096)
    graph.connect(source, head, blocks.null_sink(size))
    return samples / _run(graph) / 1e6
