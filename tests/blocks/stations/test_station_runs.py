# SPDX-License-Identifier: GPL-3.0-or-later
"""Lockstep on frames of any length, and the end of a station's life."""

import gc
import sys
from pathlib import Path

import pytest
from flowgraphs import Collector, wait_until
from gnuradio import blocks, gr
from gnuradio import optipilot as op

ARRAY = op.ULA(8)


def closed_loop(frame_length, frames, air=()):
    station = op.base_station(
        ARRAY, frame_length, pilot_budget=6, timing="lockstep", frames=frames, timeout_s=20
    )
    graph, terminal = gr.top_block(), op.user_terminal(payload=False)
    data = blocks.vector_source_c([1, 1j, -1, -1, -1j], True)
    graph.connect(data, station, op.channel_simulator(ARRAY, [0.3]), *air, terminal)
    graph.msg_connect(terminal, "feedback", station, "feedback")
    return graph, station


@pytest.mark.parametrize("echo_db", [None, 6])
@pytest.mark.parametrize(("frame_length", "age"), [(25, 2), (40, 2), (53, 1)])
def test_no_frame_is_too_short_for_lockstep(frame_length, age, echo_db):
    graph, station = closed_loop(frame_length, 30, [op.radio_impairments(3.3, echo_db=echo_db)])
    sent = Collector(graph, station.inserter, "sent")
    graph.run()
    counters = station.inserter.counters()
    assert (counters["timeouts"], counters["late_outcomes"]) == (0, 30 * (age - 1))
    assert {each["in_use_age"][0] for each in sent.messages()[10:]} == {age}


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the process's memory map")
def test_stations_free_their_buffers():
    def shared_buffers():
        gc.collect()
        return sum(" rw-s " in line for line in Path("/proc/self/maps").read_text().splitlines())

    before = shared_buffers()
    graph, station = closed_loop(128, 5)
    graph.run()
    assert shared_buffers() > before
    del graph, station
    assert shared_buffers() <= before


def test_a_user_serves_one_station_after_another():
    terminal = op.user_terminal(payload=False)
    for _ in range(4):
        graph = gr.top_block()
        station = op.base_station(ARRAY, 128, timing="lockstep", frames=10, timeout_s=0.2)
        data = blocks.null_source(gr.sizeof_gr_complex)
        graph.connect(data, station, op.channel_simulator(ARRAY, [0.3]), terminal)
        graph.msg_connect(terminal, "feedback", station, "feedback")
        graph.run()
        assert station.tracker.counters()["joined"] >= 8
        del graph, station
        gc.collect()


def test_a_station_that_is_held_as_a_basic_block_still_runs():
    station = op.base_station(ARRAY, 128, frames=3).to_basic_block()
    gc.collect()
    graph, sink = gr.top_block(), blocks.vector_sink_c(8)
    graph.connect(blocks.null_source(gr.sizeof_gr_complex), station, sink)
    graph.run()
    assert len(sink.tags()) == 3


def test_a_locked_flowgraph_may_exchange_its_station():
    graph, station = gr.top_block(), op.base_station(ARRAY)
    data, sink = blocks.null_source(8), blocks.null_sink(8 * 8)
    graph.connect(data, station, sink)
    graph.start()
    graph.lock()
    graph.disconnect(data, station, sink)
    station = op.base_station(ARRAY)
    gc.collect()
    graph.connect(data, station, sink)
    graph.unlock()
    wait_until(lambda: station.inserter.counters()["frames"] > 10)
    graph.stop()
    graph.wait()


def test_a_rewired_station_outlives_its_name():
    graph, station = closed_loop(128, 20)
    for port, block in ("phases", station.framer), ("warning", station.monitor):
        station.msg_disconnect(block, port, station, port)
    tracker = station.tracker
    del station
    gc.collect()
    graph.run()
    assert tracker.counters()["joined"] == 20
