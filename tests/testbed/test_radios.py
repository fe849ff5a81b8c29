# SPDX-License-Identifier: GPL-3.0-or-later
"""Radio set-up that the virtual radio cannot show, and ZeroMQ."""

import sys
from dataclasses import replace
from types import SimpleNamespace

import click
import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.optipilot._native import burst_tagger
from gnuradio.optipilot.cli.flags.radio_options import radio_options
from gnuradio.optipilot.testbed import usrp
from gnuradio.optipilot.testbed.radios import RadioSettings, connect_receiver, connect_transmitter
from gnuradio.optipilot.testbed.soapy import Soapy
from stand_in_radios import rtl_sdr_module, sensor, uhd, uhd_module

UHD = RadioSettings("uhd", device_args="name=bench", frequency=2.4e9, gain_db=7.0)
RTL = RadioSettings("soapy", device_args="driver=rtlsdr", frequency=9e8, gain_db=7.0)


@pytest.fixture
def open_usrp(monkeypatch):
    monkeypatch.setattr(usrp, "time", SimpleNamespace(sleep=lambda seconds: None))

    def open_usrp(settings=UHD, antennas=4, **behaviour):
        monkeypatch.setitem(sys.modules, "gnuradio.uhd", uhd_module(**behaviour))
        return usrp.Usrp(settings).sink(antennas)

    return open_usrp


def counting(items, antennas):
    return (np.arange(1, items + 1)[:, None] + 1j * np.arange(antennas)).astype(np.complex64)


def test_usrps_share_a_clock_and_tune_together(open_usrp):
    sink = open_usrp(antennas=8, boards=4)
    expected = [
        *((f"set_{what}_source", "external", b) for b in range(4) for what in ("clock", "time")),
        *(("get_mboard_sensor", "ref_locked", board) for board in range(4)),
        ("set_time_unknown_pps", 0.0),
        ("set_command_time", 0.45, uhd.ALL_MBOARDS),
        *(("set_center_freq", (2.4e9, 2.401e9), channel) for channel in range(8)),
        ("clear_command_time", uhd.ALL_MBOARDS),
        *(("set_gain", 7.0, channel) for channel in range(8)),
    ]
    calls = iter(sink.calls)
    assert [call for call in expected if call not in calls] == []  # in this order


@pytest.mark.parametrize(
    ("given", "added"),
    [
        ("addr0=a,addr1=b", ",clock_source=external,time_source=external"),
        ("addr0=a,addr1=b,clock_source=gpsdo,time_source=gpsdo", ""),
    ],
)
def test_sources_are_chosen_while_a_usrp_opens_and_never_after(open_usrp, given, added):
    sink = open_usrp(replace(UHD, device_args=given), boards=2)
    assert sink.arguments[0] == given + added
    assert not [call for call in sink.calls if call[0] in ("set_clock_source", "set_time_source")]
    assert ("set_time_unknown_pps", 0.0) in sink.calls


def test_an_outside_oscillator_is_named_on_opening_and_stays_on_the_carrier(open_usrp):
    sink = open_usrp(replace(UHD, lo_source="external"))
    assert sink.arguments[0] == "name=bench,tx_lo_source=external"
    assert {("set_lo_source", "external", uhd.ALL_LOS, 3), ("set_center_freq", 2.4e9, 3)} <= set(
        sink.calls
    )


def test_an_n321_exports_its_oscillator_through_all_four_outputs(open_usrp, monkeypatch, tmp_path):
    (tmp_path / "uhd.py").write_text(
        "class usrp:\n"
        "    class MultiUSRP(str):\n"
        "        get_tree = exists = lambda self, *_: self\n"
        "        access_bool = lambda self, path: type(self)(path)\n"
        "        set = lambda self, on: print(self.split('/')[-2], on, file=open('set', 'a'))\n"
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))  # ahead of the real one, which would search
    sink = open_usrp(replace(UHD, lo_source="shared"), boards=2)
    assert (tmp_path / "set").read_text().splitlines() == [f"LO_OUT_{n} True" for n in range(4)]
    assert ("set_lo_export_enabled", True, "lo1", 0) in sink.calls
    assert {("set_lo_source", "external", uhd.ALL_LOS, n) for n in range(4)} <= set(sink.calls)


def test_every_option_reaches_a_usrp(open_usrp):
    @click.command()
    @radio_options
    def transmit(radio):
        return open_usrp(radio, 2, get_clock_source=lambda *_: "internal")

    words = "--frequency 1e9 --sample-rate 2e6 --antenna-port A --clock-source c --time-source t"
    words += " --lo-offset 3e6 --radio uhd --subdev B:0 --stream-args spp=200"
    sink = transmit.main(words.split(), standalone_mode=False)
    assert set(sink.calls) >= {
        *(("set_samp_rate", 2e6), ("set_antenna", "A", 1), ("set_subdev_spec", "B:0", 0)),
        *(("set_clock_source", "c", 0), ("set_center_freq", (1e9, 1.003e9), 1)),
    }
    assert sink.arguments[0] == "clock_source=c,time_source=t"
    assert sink.arguments[1].args.to_string() == "spp=200"


@pytest.mark.parametrize(
    ("behaviour", "message"),
    [
        ({"get_mboard_sensor": sensor(False)}, "motherboard 0 .*10 MHz"),
        ({"get_sensor": sensor(False)}, "oscillator of channel 0"),
        ({"get_time_last_pps": lambda _, board: uhd.time_spec(float(board))}, "PPS cables"),
    ],
)
def test_usrps_that_are_not_in_step_are_refused(open_usrp, behaviour, message):
    with pytest.raises(ValueError, match=message):
        open_usrp(boards=2, **behaviour)


@pytest.mark.parametrize(
    ("clock_rate", "chosen"),
    [(200e6, 1e6), (125e6, 1.25e6), (245.76e6, 1.024e6), (153.6e6, 1.024e6)],
)
def test_a_usrp_takes_an_even_fraction_of_its_clock_unless_a_rate_is_given(
    open_usrp, clock_rate, chosen
):
    assert (
        open_usrp(replace(UHD, choose_rate=True), clock_rate=clock_rate).get_samp_rate() == chosen
    )
    if clock_rate % 1e6:
        with pytest.raises(ValueError, match=r"samples at 99\d+\.?\d* a second, not 1000000"):
            open_usrp(clock_rate=clock_rate)
    else:
        assert open_usrp(clock_rate=clock_rate).get_samp_rate() == 1e6


def test_a_usrp_without_room_for_an_lo_offset_gets_none(open_usrp):
    sink = open_usrp(replace(UHD, sample_rate=16e6), clock_rate=32e6)
    assert ("set_center_freq", 2.4e9, 0) in sink.calls


def test_an_rtl_sdr_delivers_in_small_blocks_and_says_what_it_cannot_do(monkeypatch):
    monkeypatch.setitem(sys.modules, "gnuradio.soapy", rtl_sdr_module())
    source = Soapy(replace(RTL, stream_args="buffers=4")).source()
    assert "bufflen=16384,buffers=4" in source.arguments
    assert ("set_gain_mode", 0, False) in source.calls
    for change, cause in [
        ({"frequency": 2.45e9}, "tunes to 176.*not 2450000000"),
        ({"sample_rate": 8e5}, "samples at 900001 a second"),
        ({"lo_offset": 1e6}, "leave out --lo-offset"),
    ]:
        with pytest.raises(ValueError, match=cause):
            Soapy(replace(RTL, **change)).source()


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
