# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands through the real drivers. A busy host may underflow at any time, so faults are
compared with those that the radio logged, and ages with the lead time."""

import json
import signal
import time

import numpy as np
import pytest
from gnuradio.optipilot import ULA
from gnuradio.optipilot.files import Recording
from virtual_bench import Bench, hear, interrupt, result

FRAME_S = 2560 / 250e3
PAST_FRAME_99 = r"frame \d{3,}: tracking"


def test_estimates_stay_young_behind_a_fifo_of_four_million_samples(bench, command):
    user = bench.user("ppm=3")
    station = bench.station("fifo=4194304", "--record", "run", "--frames", 150)
    status = json.loads(result(station))
    assert status["estimates"] > 50
    assert status["measured_nmse_db"] < -20
    report = json.loads(command("report", bench.folder / "run", "--json").stdout)
    for figures in status, report:
        assert figures["estimate_age_frames"] <= report["longest_lead_s"] / FRAME_S + 13
        assert figures["lead_s"] <= 0.02 * 2 ** status["radio_faults"]
    assert interrupt(user)["frequency_offset_hz"] == pytest.approx(-915 * 3, abs=30)


@pytest.mark.slow
def test_each_stall_counts_once_and_the_lead_shrinks_again(bench, command):
    bench.user()
    station = bench.station("", "--lead-s", 0.1, "--record", "run")
    hear(station, PAST_FRAME_99)
    for count in (1, 2):
        station.send_signal(signal.SIGSTOP)
        time.sleep(0.6)
        station.send_signal(signal.SIGCONT)
        hear(station, rf"tracking.*radio faults: [{count}-9]")
    leads = [int(hear(station, r"lead time (\d+) ms")[1]) for _ in range(3)]
    status = interrupt(station)
    assert 100 < leads[-1] < leads[0] <= 500
    # gr-soapy cannot end a burst, so its radio also runs dry in the pause after a fault.
    underflows = bench.events().count("underflow")
    assert 2 <= status["radio_faults"] <= underflows
    assert underflows == status["radio_faults"] or bench.radio == "soapy"
    assert "'sent' port" not in station.said()
    command("report", bench.folder / "run", "-o", bench.folder / "run.html")
    page = (bench.folder / "run.html").read_text()
    assert f"radio faults</td><td>{status['radio_faults']}<" in page
    assert "lead time (ms)" in page and "age of the estimates" in page


@pytest.mark.slow
def test_a_calibration_finds_the_radios_phases(bench):
    bench.user()
    device = "phases_deg=0:40:-70:150,azimuths_deg=20"
    station = bench.station(
        device, "--azimuth-deg", 20, "--soundings", 32, "-o", "c.json", name="calibrate"
    )
    found = np.radians(json.loads(result(station))["phase_deg"])
    errors = np.angle(np.exp(1j * (found - found[0] - np.radians([0, 40, -70, 150]))), deg=True)
    assert abs(errors).max() < 2


@pytest.mark.slow
def test_the_user_walks_along_the_channel_file(bench):
    np.save(bench.folder / "walk.npy", ULA(8).steering(np.radians([-30.0, -30.0])).T)
    bench.user()
    station = bench.station("phases_deg=0,channel=walk.npy", "--no-self-calibration")
    assert float(hear(station, PAST_FRAME_99 + r" at (\S+)°")[1]) == pytest.approx(-30, abs=1)


@pytest.mark.slow
def test_strategies_are_compared(bench):
    bench.user()
    station = bench.station("", "--compare", "robust,random")
    hear(station, r"frame ([3-9]\d\d|\d{4}): ")
    compared = interrupt(station)["strategies"]
    assert all(compared[name]["measured_nmse_db"] < -15 for name in ("robust", "random"))


@pytest.mark.slow
def test_a_file_arrives_whole(bench, rng):
    (bench.folder / "sent").write_bytes(content := rng.bytes(20_000))
    user = bench.user("", "--receive", "received", "--record", "heard")
    result(bench.station("", "--send", "sent"))
    result(user)
    assert (bench.folder / "received").read_bytes() == content
    streams = [
        sorted(each.stem for each in (bench.folder / "heard").glob(f"*.sigmf-{kind}"))
        for kind in ("meta", "data")
    ]
    assert streams == [["feedback", "samples"]] * 2
    assert Recording(bench.folder / "heard").sample_rate == pytest.approx(250e3)


@pytest.mark.slow
def test_ofdm_works_through_an_echo(bench):
    taps = np.zeros((1, 4, 4), complex)
    taps[0, [0, 3]] = (ULA(4).steering(np.radians([10.0, -40.0])) * [1, 0.5]).T
    np.save(bench.folder / "taps.npy", taps)
    user = bench.user("", "--subcarriers", 128)
    station = bench.station("phases_deg=0,channel=taps.npy", "--subcarriers", 128)
    hear(station, r"frame ([2-9]\d\d|\d{4}): tracking")
    assert interrupt(station)["measured_nmse_db"] < -15
    assert interrupt(user)["received_bits"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["x410", "b210", "limesdr"])
def test_each_preset_starts_without_a_late_packet(bench, preset):
    """A B210's time jumps when its stream opens, and a LimeSDR has none to read."""
    bench.user(f"preset={preset}")
    station = bench.station(f"preset={preset},channels=4", "--lead-s", 0.3)
    hear(station, PAST_FRAME_99)
    assert interrupt(station)["estimate_age_frames"] < 0.5 / FRAME_S + 13
    assert "late" not in bench.events()


@pytest.mark.parametrize("antennas", [[], ["--antennas", 4]], ids=["user", "station"])
@pytest.mark.slow
def test_the_doctor_passes_a_sound_radio(bench, antennas):
    more = ["--seconds", 2, "--lead-s", 0.5, "--stream-args", "fifo=262144"]
    printed = result(bench.command("doctor", "", *antennas, *more, "--clock-source", "external"))
    assert "locked: the reference" in printed
    assert "it makes 250000 samples a second" in printed
    assert "the host sustains the rate" in printed
    assert ("fifo 262144" in bench.events()) == bool(antennas)
    if bench.radio == "uhd":  # or an X310's DACs would lose their synchronisation
        assert "clock_source external" not in bench.events()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("device", "more", "cause"),
    [
        ("preset=b210", [], "--antennas"),
        ("preset=x410", ["--sample-rate", "1M"], "samples at 999024.39"),
        ("reference=0", ["--clock-source", "external", "--seconds", 1], "10 MHz"),
        ("", ["--frequency", "7G"], "within its range"),
        ("fifo=3", [], "fifo is '3'"),
        ("colour=red", [], "no argument is called 'colour'"),
        ("channel=events", [], "not a .npy file"),
    ],
)
def test_the_doctor_names_a_fault_and_a_cure(bench, device, more, cause):
    printed = result(bench.command("doctor", device, "--antennas", 4, *more), status=1)
    assert cause in printed
    assert "cure:" in printed


@pytest.mark.slow
def test_the_doctor_notices_a_host_that_stalls(bench):
    doctor = bench.command("doctor", "", "--antennas", 4, "--seconds", 3)
    while doctor.poll() is None:
        time.sleep(0.7)
        doctor.send_signal(signal.SIGSTOP)
        time.sleep(0.3)
        doctor.send_signal(signal.SIGCONT)
    printed = result(doctor, status=1)
    assert "does not sustain" in printed and "--lead-s" in printed


@pytest.mark.slow
def test_a_channel_file_is_checked_whole_when_the_radio_opens(bench):
    np.save(bench.folder / "dead.npy", np.array([0, 1, 1, 1], complex))
    np.save(bench.folder / "nan.npy", np.array([1, 1, 1, np.nan], complex))
    printed = result(bench.command("doctor", "channel=nan.npy", "--antennas", 4), status=1)
    assert "nan.npy has an energy of" in printed and "it opens" not in printed
    hear(bench.station("channel=dead.npy"), "frame")


@pytest.mark.slow
def test_a_radio_of_ones_own_is_one_file(testbed):
    (testbed.folder / "lab.py").write_text(
        "from gnuradio import soapy\n"
        "from gnuradio.optipilot.testbed.radios import Radio\n"
        "class Lab(Radio):\n"
        "    def sink(self, antennas):\n"
        "        device = self.settings.device_args\n"
        "        sink = soapy.sink(device, 'fc32', antennas, '', '', [''], [''])\n"
        "        sink.set_sample_rate(0, self.settings.sample_rate)\n"
        "        sink.set_frequency(0, self.settings.frequency)\n"
        "        return sink\n"
    )
    Bench(testbed, "soapy").user()
    station = Bench(testbed, "lab.py:Lab").station("fifo=4194304")
    hear(station, PAST_FRAME_99)
    assert interrupt(station)["estimate_age_frames"] < 0.5 / FRAME_S + 13
    refused = Bench(testbed, "lab.py:Lab").command("user")
    result(refused, status=2)
    assert "it cannot receive" in refused.said()
