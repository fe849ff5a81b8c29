# SPDX-License-Identifier: GPL-3.0-or-later
"""Finite runs end, a block that throws ends its run, and blocks go with their flowgraph."""

import gc
import subprocess
import sys
import weakref

import numpy as np
import pytest
from catalogue import ARRAY, N
from ends import Testbed
from flowgraphs import Collector, source, wait_until
from gnuradio import blocks, gr
from gnuradio import optipilot as op
from gnuradio.optipilot.blocks import lifetime
from gnuradio.optipilot.blocks.transports import open_transport
from gnuradio.optipilot.studies.running import running

pytestmark = pytest.mark.timeout(40)


def link(between=(), at=0, address=None, **settings):
    """The blocks `between` follow the first `at` of the chain."""
    graph, terminal = gr.top_block(), op.user_terminal()
    station = op.base_station(ARRAY, 128, timeout_s=1000, **settings)
    air = op.channel_simulator(ARRAY, [0.3], snr_db=40)
    chain = [blocks.null_source(8), station, air, terminal, blocks.null_sink(8)]
    graph.connect(*chain[:at], *between, *chain[at:])
    if address:
        graph.msg_connect(terminal, "feedback", op.feedback_sender(address), "packet")
        graph.msg_connect(op.feedback_receiver(address), "packet", station, "feedback")
    elif address is None:
        graph.msg_connect(terminal, "feedback", station, "feedback")
    return graph, station


@pytest.mark.parametrize("timing", ["lockstep", "free-running"])
@pytest.mark.parametrize("at", [1, 2, 3, 4])
def test_a_head_anywhere_ends_the_link(at, timing):
    head = blocks.head(8 * (N if at == 2 else 1), 5000)
    link([head], at, timing=timing)[0].run()
    assert head.nitems_written(0) == 5000


@pytest.mark.parametrize("feedback", ["none", "socket"])
def test_so_many_frames_end_it_whatever_carries_the_feedback(feedback, tmp_path):
    graph, station = link(address="" if feedback == "none" else f"ipc://{tmp_path}/f", frames=10)
    graph.run()
    assert station.inserter.counters()["frames"] == 10


def test_tags_that_are_repeated_for_each_antenna_count_once():
    graph, tracker, extractor = gr.top_block(), op.channel_tracker(ARRAY), op.pilot_extractor()
    inserter = op.pilot_inserter(N, 64, "lockstep", timeout_s=30, frames=100)
    split, join = blocks.vector_to_streams(8, N), blocks.streams_to_vector(8, N)
    graph.connect(blocks.null_source(8 * N), inserter, split)
    for antenna in range(N):
        graph.connect((split, antenna), (join, antenna))
    graph.connect(join, op.channel_simulator(ARRAY, [0.3]), extractor)
    graph.msg_connect(tracker, "pilots", inserter, "pilots")
    graph.msg_connect(inserter, "sent", tracker, "sent")
    graph.msg_connect(extractor, "feedback", tracker, "feedback")
    reports = Collector(graph, extractor, "feedback")
    graph.run()
    assert [each["frame"] for each in reports.messages() if "lost" not in each] == list(range(100))
    assert (len(reports), tracker.counters()["joined"]) == (100, 100)


def test_without_feedback_the_state_leaves_tracking_and_comes_back():
    gate = blocks.multiply_const_cc(1)
    graph, station = link([gate, blocks.throttle(8, 1e6)], 3)
    tracker = station.tracker
    with running(graph):
        wait_until(lambda: tracker.state() == "tracking")
        gate.set_k(0)
        wait_until(lambda: tracker.silence()[0] > 600)
        assert tracker.state() != "tracking"
        assert tracker.silence()[1] > 0
        gate.set_k(1)
        wait_until(lambda: tracker.state() == "tracking" and tracker.silence()[0] < 100)


def test_python_blocks_live_as_long_as_their_flowgraph_and_no_longer(tmp_path):
    gc.collect()
    before, graph = len(lifetime._NAMELESS), gr.top_block()
    recorder_block = op.recorder(tmp_path / "kept", ARRAY, vlen=1)
    writer = weakref.ref(recorder_block._writer)
    graph.connect(source(np.ones(1000)), op.radio_impairments(preset="cheap"), recorder_block)
    del recorder_block
    gc.collect()
    assert len(lifetime._NAMELESS) == before + 3
    graph.run()
    assert len(op.files.Recording(tmp_path / "kept").samples()) > 900
    del graph
    gc.collect()
    assert (len(lifetime._NAMELESS), writer()) == (before, None)


FAILING_RADIO = """
import numpy
from gnuradio import gr
from gnuradio.optipilot.testbed.radio import Radio

class Source(gr.sync_block):
    def __init__(self):
        super().__init__("radio", None, [numpy.complex64])
    def {method}(self, *_):
        raise RuntimeError("the cable is out")

class Failing(Radio):
    def source(self):
        self.block = Source()
        return self.block
"""


@pytest.mark.parametrize("method", ["start", "work"])
def test_a_radio_that_throws_ends_the_command_with_one_line(method, tmp_path):
    (tmp_path / "r.py").write_text(FAILING_RADIO.format(method=method))
    words = "user --radio r.py:Failing --frequency 1e9 --feedback ipc://f"
    user = Testbed(tmp_path).start(*words.split())
    assert user.wait() == 2
    said = [line for line in user.said().splitlines() if not line.startswith("listening")]
    assert said == ["optipilot: the block radio failed: RuntimeError: the cable is out"]


def test_a_thread_that_cannot_start_is_one_line():
    program = (
        "import sys, threading\n"
        "from gnuradio.optipilot import cli, files\n"
        'def refuse(thread): raise RuntimeError("can\'t start new thread")\n'
        "threading.Thread.start, sys.argv[1:] = refuse, ['track', str(files.DEMO_WALK)]\n"
        "cli.main()"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith("optipilot: the system refuses another thread")
    assert "Traceback" not in done.stderr


def test_a_socket_that_is_collected_in_a_cycle_does_not_hang(tmp_path):
    cycle = [open_transport(f"ipc://{tmp_path}/f", listening=True)]
    cycle.append(cycle)
    gone = weakref.ref(cycle[0])
    del cycle
    gc.collect()
    assert gone() is None
