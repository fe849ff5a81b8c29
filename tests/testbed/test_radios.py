# SPDX-License-Identifier: GPL-3.0-or-later
"""Radio set-up and burst tags, against stand-ins."""

import sys
import time
from dataclasses import replace
from types import SimpleNamespace

import click
import numpy as np
import pytest
from flowgraphs import post, source, tag, wait_until
from gnuradio import blocks, gr
from gnuradio.optipilot._native import ULA, burst_tagger
from gnuradio.optipilot._settings import StationSettings
from gnuradio.optipilot.cli.flags.radio_options import radio_options
from gnuradio.optipilot.studies.running import running
from gnuradio.optipilot.testbed import usrp
from gnuradio.optipilot.testbed.radios import (
    RadioSettings,
    connect_receiver,
    connect_transmitter,
    rate_of,
)
from gnuradio.optipilot.testbed.station import Station, StationJob
from stand_in_radios import Device, rtl_sdr, stand_in_modules, uhd

UHD = RadioSettings("uhd", device_args="name=bench", frequency=2.4e9, gain_db=7.0)
SOAPY = RadioSettings("soapy", device_args="driver=bench", frequency=9e8, gain_db=7.0)
UNLOCKED = SimpleNamespace(to_bool=lambda: False)


@pytest.fixture(autouse=True)
def attach(monkeypatch):
    def attach(**behaviour):
        for name, module in stand_in_modules(**behaviour).items():
            monkeypatch.setitem(sys.modules, name, module)

    monkeypatch.setattr(usrp, "time", SimpleNamespace(sleep=lambda seconds: None))
    attach()
    return attach


def counting(items, antennas):
    return (np.arange(1, items + 1)[:, None] + 1j * np.arange(antennas)).astype(np.complex64)


@pytest.mark.parametrize("antennas", [4, 8])
def test_usrps_share_a_clock_and_tune_and_start_together(attach, antennas):
    boards = antennas // 2
    attach(get_num_mboards=lambda: boards)
    graph, samples = gr.top_block(), counting(5000, antennas)
    sink = connect_transmitter(graph, source(samples), antennas, UHD)
    graph.start()
    wait_until(lambda: sink.bursts and sum(map(len, sink.bursts[0].pieces)) == 5000)
    graph.wait()
    expected = [
        *(
            (f"set_{what}_source", "external", b)
            for b in range(boards)
            for what in ("clock", "time")
        ),
        *(("get_mboard_sensor", "ref_locked", board) for board in range(boards)),
        ("set_time_unknown_pps", 0.0),
        ("set_command_time", 0.45, uhd.ALL_MBOARDS),
        *(("set_center_freq", (2.4e9, 2.401e9), channel) for channel in range(antennas)),
        ("clear_command_time", uhd.ALL_MBOARDS),
        *(("set_gain", 7.0, channel) for channel in range(antennas)),
    ]
    calls = iter(sink.calls)
    assert [call for call in expected if call not in calls] == []  # in this order
    [burst] = sink.bursts
    assert (burst.first, burst.time, sink.misplaced) == (0, pytest.approx(1.3), [])
    np.testing.assert_array_equal(np.concatenate(burst.pieces), samples)


def test_a_station_feeds_a_usrp_port_by_port_what_its_tap_sees(tmp_path):
    job = StationJob(ULA(4), StationSettings(frames=3), UHD, f"ipc://{tmp_path}/f")
    station, tapped = Station(job), blocks.vector_sink_c(4)
    station.tap(tapped)
    sink = station.open()
    with running(station):
        wait_until(lambda: sink.bursts and sum(map(len, sink.bursts[0].pieces)) > 3 * 2560)
        wait_until(lambda: len(tapped.data()) > 4 * 3 * 2560)
    sent = np.concatenate(sink.bursts[0].pieces)[: 3 * 2560]
    assert abs(sent).max() > 0.3
    np.testing.assert_array_equal(sent.ravel(), tapped.data()[: sent.size])


@pytest.mark.parametrize("chunk", [100, 37, 100_000])
@pytest.mark.parametrize(("event", "streams"), [("underflow", False), ("time_error", True)])
def test_after_a_fault_all_channels_start_again_at_a_frame(event, streams, chunk):
    graph, frame = gr.top_block(), counting(100, 4)
    frames = blocks.vector_source_c(frame.ravel(), True, 4, [tag(0, "frame", 0)])
    tagger, split = burst_tagger(4, 1e6, 2.5, streams=streams), blocks.vector_to_streams(8, 4)
    sink = Device(uhd.usrp_sink, 4)
    vectors, ports = ([split], [split, tagger]) if streams else ([tagger, split], [split])
    graph.connect(frames, *vectors)
    graph.msg_connect(sink, "async_msgs", tagger, "async_msgs")
    for channel in range(4):
        graph.connect(*((block, channel) for block in [*ports, sink]))
    graph.start(chunk)
    wait_until(lambda: sink.bursts)
    sink.report("burst_ack", 2000.0)
    sink.report(event, 1000.25)
    wait_until(lambda: len(sink.bursts) == 2 and sink.bursts[1].pieces)
    sink.report(event, 1000.26)  # another channel, on the old burst
    post(tagger, "async_msgs", "junk")
    wait_until(lambda: tagger.counters()["bad_messages"] == 1)
    graph.stop()
    graph.wait()
    old, new = (np.concatenate(burst.pieces) for burst in sink.bursts)
    assert sink.misplaced == []
    assert tagger.counters().items() >= {"bursts": 2, "faults": 1}.items()
    assert sink.bursts[0].time == 2.5
    assert 1000.35 <= sink.bursts[1].time < 2000
    np.testing.assert_array_equal(old[:-1], np.tile(frame, (len(old) // 100, 1)))
    assert not old[-1].any()
    np.testing.assert_array_equal(new, np.resize(frame, new.shape))


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (
            UHD,
            {
                ("set_center_freq", (2.4e9, 2.401e9), 0),
                ("set_gain", 7.0, 0),
                ("set_samp_rate", 1e6),
            },
        ),
        (
            SOAPY,
            {("set_frequency", 0, "BB", -99e4), ("set_gain", 0, 7.0), ("set_gain_mode", 0, False)},
        ),
    ],
)
def test_a_receiver_is_tuned_and_feeds_its_block(settings, expected):
    graph, head, kept = gr.top_block(), blocks.head(8, 10), blocks.vector_sink_c()
    device = connect_receiver(graph, head, settings)
    graph.connect(head, kept)
    graph.run()
    assert set(device.calls) >= expected
    assert (device.device_args, kept.data()) == (settings.device_args, [1j] * 10)


def test_every_option_reaches_the_radio():
    @click.command()
    @radio_options
    @click.option("--antennas", default=2)
    def transmit(radio, antennas):
        return connect_transmitter(
            gr.top_block(), blocks.null_source(8 * antennas), antennas, radio
        )

    words = "--frequency 1e9 --sample-rate 2e6 --antenna-port A --clock-source c --time-source t"
    words += " --lo-offset 3e6"
    sink = transmit.main(f"{words} --radio uhd --subdev B:0".split(), standalone_mode=False)
    assert set(sink.calls) >= {
        *(("set_samp_rate", 2e6), ("set_antenna", "A", 1), ("set_subdev_spec", "B:0", 0)),
        *(("set_clock_source", "c", 0), ("set_time_source", "t", 0)),
        ("set_center_freq", (1e9, 1.003e9), 1),
    }
    sink = transmit.main(f"{words} --radio soapy".split(), standalone_mode=False)
    assert set(sink.calls) >= {
        *(
            ("set_sample_rate", 1, 2e6),
            ("set_antenna", 1, "A"),
            ("set_frequency", 1, "RF", 1.003e9),
        ),
        *(("set_clock_source", "c"), ("set_time_source", "t")),
    }


@pytest.mark.parametrize(
    ("behaviour", "message"),
    [
        ({"failure": RuntimeError("No devices found for ----->\nEmpty")}, "bench.*No devices"),
        ({"get_mboard_sensor": lambda *_: UNLOCKED}, "motherboard 0 .*10 MHz"),
        ({"get_sensor": lambda _, channel: UNLOCKED}, "oscillator of channel 0"),
        ({"get_time_last_pps": lambda board: uhd.time_spec(float(board))}, "PPS cables"),
        ({"get_samp_rate": lambda: 1.04e6}, "samples at 1040000 a second, not 1000000"),
        ({"get_center_freq": lambda channel: 2.2e9}, "tunes to 2200000000 Hz"),
    ],
)
def test_a_radio_that_is_not_ready_is_refused_in_one_line(attach, behaviour, message):
    attach(get_num_mboards=lambda: 2, **behaviour)
    with pytest.raises(ValueError, match=message) as refusal:
        connect_transmitter(gr.top_block(), blocks.null_source(32), 4, UHD)
    assert "\n" not in str(refusal.value)


def receiver(settings, **changes):
    settings = replace(settings, **changes)
    device = connect_receiver(gr.top_block(), blocks.null_sink(8), settings)
    return device, rate_of(device, settings)


@pytest.mark.parametrize(
    ("clock_rate", "chosen"),
    [(200e6, 1e6), (125e6, 1.25e6), (245.76e6, 1.024e6), (153.6e6, 1.024e6)],
)
def test_a_usrp_takes_an_even_fraction_of_its_clock_unless_a_rate_is_given(
    attach, clock_rate, chosen
):
    attach(clock_rate=clock_rate)
    assert receiver(UHD, choose_rate=True)[1] == chosen
    if clock_rate % 1e6:
        with pytest.raises(ValueError, match=r"samples at 99\d+\.?\d* a second, not 1000000"):
            receiver(UHD)
    else:
        assert receiver(UHD)[1] == 1e6


def test_a_usrp_without_room_for_an_lo_offset_gets_none(attach):
    attach(clock_rate=32e6)
    assert ("set_center_freq", 2.4e9, 0) in receiver(UHD, sample_rate=16e6)[0].calls


def test_an_rtl_sdr_delivers_in_small_blocks_and_says_what_it_cannot_do(attach):
    attach(**rtl_sdr())
    device, _ = receiver(SOAPY, device_args="driver=rtlsdr")
    assert "bufflen=16384" in device.arguments
    for change, cause in [
        ({"frequency": 2.45e9}, "tunes to 176.*not 2450000000"),
        ({"sample_rate": 8e5}, "samples at 900001 a second"),
        ({"lo_offset": 1e6}, "leave out --lo-offset"),
    ]:
        with pytest.raises(ValueError, match=cause):
            receiver(SOAPY, **change)


def test_samples_reach_a_usrp_no_earlier_than_they_must(attach):
    began = time.monotonic()
    attach(get_time_now=lambda: uhd.time_spec(time.monotonic() - began))
    graph, gate = gr.top_block(), blocks.copy(8)
    gate.set_enabled(False)
    graph.connect(blocks.null_source(8), blocks.throttle(8, 3e6), gate)
    sink = connect_transmitter(graph, gate, 1, UHD)
    with running(graph):
        wait_until(lambda: sum(call[0] == "get_time_now" for call in sink.calls) > 4)
        gate.set_enabled(True)
        wait_until(lambda: sink.nitems_read(0) > 300_000)
        last_due = sink.nitems_read(0) / 1e6 + sink.bursts[0].time
        assert last_due < time.monotonic() - began + UHD.lead_s + 1e-3


def test_zeromq_carries_whole_vectors_and_a_busy_port_is_refused():
    samples, kept = counting(1000, 4), blocks.vector_sink_c(4)
    sender, receiver = gr.top_block(), gr.top_block()
    endless = blocks.vector_source_c(samples.ravel(), True, 4)
    sink = connect_transmitter(sender, endless, 4, RadioSettings(address="tcp://127.0.0.1:*"))
    taken = RadioSettings(address=sink.last_endpoint())
    with pytest.raises(ValueError, match="127.0.0.1.*in use"):
        connect_transmitter(gr.top_block(), blocks.null_source(32), 4, taken)
    head = blocks.head(32, 1000)
    connect_receiver(receiver, head, taken, vlen=4)
    receiver.connect(head, kept)
    sender.start()
    receiver.run()
    sender.stop()
    sender.wait()
    np.testing.assert_array_equal(np.reshape(kept.data(), (-1, 4)), samples)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: RadioSettings("uhd"), "needs a frequency"),
        (lambda: RadioSettings("tin can"), "radio is 'tin can'"),
        (lambda: RadioSettings(sample_rate=np.nan), "sample_rate is nan"),
        (lambda: burst_tagger(0, 1e6), "antennas is 0"),
        (lambda: burst_tagger(4, 0), "sample_rate is 0"),
        (lambda: burst_tagger(4, 1e6, -1), "start_time_s is -1"),
        (lambda: burst_tagger(4, 1e6, pause_s=0), "pause_s is 0"),
    ],
)
def test_a_bad_radio_setting_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
