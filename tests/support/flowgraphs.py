# SPDX-License-Identifier: GPL-3.0-or-later
"""Small pieces for building test flowgraphs."""

import time

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio import optipilot as op


def tag(offset, key, value):
    value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    return gr.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def source(items, tags=()):
    items = np.asarray(items, np.complex64)
    return blocks.vector_source_c(items.ravel(), False, items[0].size, list(tags))


def tags_of(sink, key):
    return [(t.offset, pmt.to_python(t.value)) for t in sink.tags() if str(t.key) == key]


def post(block, port, message):
    message = message if isinstance(message, pmt.pmt_base) else pmt.to_pmt(message)
    block._post(pmt.intern(port), message)


def design(pilots, **more):
    return {"pilots": np.asarray(pilots, np.complex64).T.ravel(), **more}


def wait_until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the flowgraph never got there"
        time.sleep(0.002)


class Collector(gr.basic_block):
    """Keeps every message. Those still queued when it ends are fetched afterwards."""

    def __init__(self, graph, block, port):
        super().__init__("collector", None, None)
        self._port = pmt.intern("in")
        self._kept = []
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self.keep)
        graph.msg_connect(block, port, self, "in")

    def keep(self, message):
        self._kept.append(pmt.to_python(message))

    def __len__(self):
        return len(self._kept)

    def messages(self):
        while self.nmsgs(self._port):
            self.keep(self.delete_head_nowait(self._port))
        return self._kept


class Meddler(gr.sync_block):
    """Between the extractor and the base station: `rule(frame, message)` lists what to pass on."""

    def __init__(self, rule):
        super().__init__("meddler", None, None)
        self._rule = rule
        self.message_port_register_in(pmt.intern("in"))
        self.message_port_register_out(pmt.intern("out"))
        self.set_msg_handler(pmt.intern("in"), self.meddle)

    def meddle(self, message):
        for passed in self._rule(pmt.to_python(message)["frame"], message):
            self.message_port_pub(pmt.intern("out"), passed)


class Loop:
    """Tracker, inserter, channel, extractor and probe, closed."""

    def __init__(self, channel, frames, antennas=64, link=None, tracker=None, **timing):
        array = op.ULA(antennas)
        timing = {"frame_length": 128, "timing": "lockstep", "timeout_s": 30, **timing}
        self.graph = graph = gr.top_block()
        self.channel, self.link = channel, link
        self.tracker = tracker or op.channel_tracker(array, 1e-3, reacquire_every=16)
        self.inserter = op.pilot_inserter(antennas, frames=frames, **timing)
        self.extractor = op.pilot_extractor()
        self.probe = op.error_probe(array)
        self.data = blocks.null_source(antennas * gr.sizeof_gr_complex)
        graph.connect(self.data, self.inserter, channel, self.extractor)
        graph.msg_connect(self.tracker, "pilots", self.inserter, "pilots")
        graph.msg_connect(self.inserter, "sent", self.tracker, "sent")
        if link is None:
            graph.msg_connect(self.extractor, "feedback", self.tracker, "feedback")
        else:
            graph.msg_connect(self.extractor, "feedback", link, "in")
            graph.msg_connect(link, "out", self.tracker, "feedback")
        graph.msg_connect(self.tracker, "estimate", self.probe, "estimate")
        graph.msg_connect(channel, "truth", self.probe, "truth")

    def run(self, chunk=10_000_000):
        self.graph.run(chunk)
        return self


class PrecodedLoop(Loop):
    """The same with a precoder, which takes the designs and the timing. `sent` collects."""

    def __init__(self, channel, frames, antennas, link=None, delay=1):
        tracker = op.channel_tracker(op.ULA(antennas), 1e-3, pilot_budget=antennas // 2)
        super().__init__(channel, frames, antennas, link, tracker, timing="free-running")
        self.precoder = op.precoder(antennas, 128, "lockstep", delay, timeout_s=30)
        self.graph.disconnect(self.data, self.inserter)
        self.graph.connect(blocks.null_source(gr.sizeof_gr_complex), self.precoder, self.inserter)
        self.graph.msg_disconnect(tracker, "pilots", self.inserter, "pilots")
        self.graph.msg_connect(tracker, "pilots", self.precoder, "pilots")
        self.graph.msg_connect(self.inserter, "sent", self.probe, "sent")
        self.sent = Collector(self.graph, self.inserter, "sent")


def three_paths(gains=(0.7, 0.5j, -0.5), **settings):
    defaults = {"doppler_hz": [300, -200, 90], "drift": [0.2, -0.1, 0.3], "snr_db": 30}
    azimuths = np.radians([-20, 5, 31])
    return op.channel_simulator(op.ULA(64), azimuths, gains, **defaults | settings)
