# SPDX-License-Identifier: GPL-3.0-or-later
"""Burst tags, and the lead time against a simulated clock."""

import math

import numpy as np
import pmt
import pytest
from flowgraphs import post, tag, wait_until
from gnuradio import blocks, gr
from gnuradio.optipilot._native import ULA, burst_tagger, schedule_of
from gnuradio.optipilot.blocks.stations import base_station
from gnuradio.optipilot.studies.running import running
from gnuradio.optipilot.testbed.pacing import Lead, Pacer


def report(block, event, time):
    body = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), pmt.list1(pmt.intern(event)))
    when = pmt.cons(pmt.from_long(int(time)), pmt.from_double(time % 1))
    body = pmt.dict_add(body, pmt.intern("time_spec"), when)
    block._post(pmt.intern("async_msgs"), pmt.cons(pmt.intern("uhd_async_msg"), body))


def tags_in(sink, key):
    return {each.offset: pmt.to_python(each.value) for each in sink.tags() if str(each.key) == key}


@pytest.mark.parametrize("chunk", [100, 37, 100_000])
def test_after_a_fault_a_tagger_starts_again_at_a_frame(chunk):
    frame = (np.arange(1, 101)[:, None] + 1j * np.arange(4)).astype(np.complex64)
    frames = blocks.vector_source_c(frame.ravel(), True, 4, [tag(0, "frame", 0)])
    graph, tagger, sink = gr.top_block(), burst_tagger(4, 1e6, 2.5), blocks.vector_sink_c(4)
    graph.connect(frames, blocks.throttle(32, 2e5), tagger, sink)
    graph.start(chunk)
    wait_until(lambda: tagger.counters()["bursts"])
    report(tagger, "burst_ack", 2000.0)
    report(tagger, "underflow", 1000.25)
    wait_until(lambda: tagger.counters()["bursts"] == 2)
    report(tagger, "time_error", 1000.26)  # another channel, on the old burst
    post(tagger, "async_msgs", "junk")
    wait_until(lambda: tagger.counters()["bad_messages"] == 1)
    wait_until(lambda: len(tags_in(sink, "tx_sob")) == 2)
    graph.stop()
    graph.wait()
    assert tagger.counters().items() >= {"bursts": 2, "faults": 1}.items()
    (end,), times = tags_in(sink, "tx_eob"), tags_in(sink, "tx_time")
    assert list(times) == list(tags_in(sink, "tx_sob")) == [0, end + 1]
    assert sum(times[0]) == 2.5
    assert 1000.35 <= sum(times[end + 1]) < 2000
    old, zero, new = np.split(np.reshape(sink.data(), (-1, 4)), [end, end + 1])
    np.testing.assert_array_equal(old, np.tile(frame, (end // 100, 1)))
    assert not zero.any()
    np.testing.assert_array_equal(new, np.resize(frame, new.shape))


def test_a_station_waits_for_the_clock_and_restarts_from_the_present_time():
    """The rate is so low that the lead alone decides how many samples have passed."""
    station = base_station(ULA(2), streams=True, modulation="qpsk")
    graph, sink, schedule = gr.top_block(), blocks.vector_sink_c(), schedule_of(station.framer)
    graph.connect(station, sink)
    graph.connect((station, 1), blocks.null_sink(8))
    schedule.follow(1.0, True)
    with running(graph):
        wait_until(schedule.is_streaming)
        assert len(sink.data()) == 0
        schedule.pace(50.0, 6000.0)
        wait_until(lambda: len(sink.data()) >= 5999)
        assert len(sink.data()) < 6100
        schedule.pace(90_000.0, 6000.0)  # as after a stall
        wait_until(lambda: len(tags_in(sink, "tx_time")) == 2)
        report(station, "underflow", 6051.0)
        report(station, "time_error", 90_000.0)
        station._post(pmt.intern("async_msgs"), pmt.PMT_NIL)
        wait_until(lambda: station.framer.counters()["bad_messages"])
    (end,), times = tags_in(sink, "tx_eob"), tags_in(sink, "tx_time")
    assert list(times) == [0, end + 1]
    assert end + 1 in tags_in(sink, "frame")
    assert 51 <= sum(times[0]) < 150
    assert 90_000.1 <= sum(times[end + 1]) < 90_100
    assert schedule.faults() == 1


def test_the_lead_doubles_with_each_fault_and_halves_in_ten_seconds():
    lead = Lead(0.02)
    for faults, elapsed_s, expected in [(1, 0, 0.04), (9, 0, 0.5), (0, 20, 0.125), (0, 99, 0.02)]:
        lead.update(faults, elapsed_s)
        assert lead.seconds == pytest.approx(expected)
    (long := Lead(2.0)).update(1, 0)
    assert long.seconds == 2.0


class Schedule:
    def __init__(self):
        self.told, self.restarts, self.now = [], 0, 100.0

    def is_streaming(self):
        return True

    def faults(self):
        return 0

    def pace(self, now_s, lead_s):
        self.told.append(now_s - self.now)

    def start_anew(self):
        self.restarts += 1

    def run(self, radio_time, seconds):
        pacer = Pacer(self, radio_time, 0.02, lambda: self.now)
        for _ in range(round(10 * seconds)):
            self.now += 0.1
            pacer.step()


def test_a_reading_that_a_stall_interrupts_does_not_move_the_clock():
    schedule = Schedule()

    def radio_time():
        seen = schedule.now - 70
        schedule.now += 0.015 * (len(schedule.told) == 5)
        return seen

    schedule.run(radio_time, 300)
    np.testing.assert_allclose(schedule.told, -70, atol=1e-6)
    assert schedule.restarts == 0


@pytest.mark.parametrize("reading", [None, 3.0, math.nan])
def test_without_a_running_clock_the_queue_is_emptied_before_drift_matters(reading):
    schedule = Schedule()
    schedule.run(lambda: reading, 450)
    assert np.ptp(schedule.told) < 1e-6
    assert schedule.restarts == 2  # 50 ppm use up half of the lead in 200 s
