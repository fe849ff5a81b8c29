# SPDX-License-Identifier: GPL-3.0-or-later
"""`study`: its figures against closed forms, its timing, its intervals and its files."""

import csv
import json
import math
import tracemalloc

import numpy as np
import pytest
from gnuradio import optipilot as op
from gnuradio.optipilot.studies.comparison import runner

ARRAY = op.ULA(8)
SMALL = {"array": ARRAY, "frames": 60, "drops": 2, "snr_db": 10}
SOURCE = """import numpy as np

class Beam:
    def __init__(self, array, symbols, noise_variance, band=None):
        self.array, self.gain = array, np.random.rand()
    def pilots(self, frame):
        return np.random.rand(self.array.antennas, 2)
    def update(self, frame, pilots, observations):
        pass
    def predict(self, frame):
        return self.array.steering([self.gain])[:, 0]

class Broken(Beam):
    def predict(self, frame):
        return 1 / 0
"""


class Broadside:
    """One fixed beam, and three pilots that it ignores."""

    def __init__(self, array, symbols, noise_variance, band=None):
        self.beam = np.ones((array.antennas, band.subcarriers) if band else array.antennas)

    def pilots(self, frame):
        return np.eye(len(self.beam), 3)

    def update(self, frame, pilots, observations):
        pass

    def predict(self, frame):
        return 5j * self.beam


def still(*azimuths):
    return [np.tile(ARRAY.steering([each]).T, (60, 1)) for each in azimuths]


@pytest.mark.parametrize("delay", [8, 40, 60])
def test_the_overhead_leaves_out_the_start_up_at_any_delay(delay):
    settings = {"snr_db": 5, "pilot_budget": 4, "feedback_bits": 2, "feedback_delay": delay}
    [point] = op.study("street", "robust", frames=200, drops=2, **settings)
    assert point["mean_pilots"] <= 4
    assert point["feedback_bits_per_frame"] <= 4 * 2 * 2 + 32


def test_a_fixed_beam_gets_the_closed_form():
    settings = {"snr_db": 7, "frame_length": 30, "feedback_bits": 4, "drops": 2}
    beam, perfect = op.study(still(0.1), [Broadside, "perfect"], **settings)
    gain = (math.sin(4 * math.pi * math.sin(0.1)) / 8 / math.sin(math.pi / 2 * math.sin(0.1))) ** 2
    assert beam["spectral_efficiency"] == pytest.approx(0.9 * math.log2(1 + 10**0.7 * gain))
    assert beam["beamforming_loss_db"] == pytest.approx(-10 * math.log10(gain), rel=1e-5)
    assert beam["in_use_nmse_db"] == pytest.approx(10 * math.log10(1 - gain), rel=1e-5)
    assert (beam["mean_pilots"], beam["feedback_bits_per_frame"]) == (3, 24 + 32)
    assert perfect["spectral_efficiency"] == pytest.approx(math.log2(1 + 10**0.7))
    difference = perfect["spectral_efficiency"] - beam["spectral_efficiency"]
    assert perfect["spectral_efficiency_difference_interval"] == pytest.approx([difference] * 2)


def test_two_orthogonal_users_share_the_power():
    [point] = op.study(still(0, math.asin(0.5)), "perfect", snr_db=10, users=2, drops=2)
    assert point["spectral_efficiency"] == pytest.approx(2 * math.log2(1 + 5), rel=1e-5)


def test_over_a_band_a_fixed_beam_is_scored_on_each_subcarrier():
    band = op.Band(16, 120e3, 4)
    channels = op.channels.draw("cdl-c", ARRAY, 60, band=band)
    [point] = op.study(channels, Broadside, snr_db=0, pilot_budget=8, drops=1)
    gains = abs(np.asarray(channels)[50:].sum(axis=-1)) ** 2 / 8
    expected = (1 - 3 / (14 * 16)) * np.log2(1 + gains).mean()
    assert point["spectral_efficiency"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("delay", [1, 5])
@pytest.mark.parametrize("strategy", [None, "random"])
def test_each_user_and_drop_has_an_instance_that_sees_no_report_before_its_time(delay, strategy):
    made = []

    class Spy(Broadside):
        def __init__(self, *setup):
            super().__init__(*setup)
            self.reports, self.asked = [], []
            made.append(self)

        def update(self, frame, pilots, observations):
            self.reports.append(frame)

        def predict(self, frame):
            self.asked.append((frame, len(self.reports)))
            return self.beam

    method = (strategy, Spy) if strategy else Spy
    op.study("street", [method], users=2, feedback_delay=delay, **SMALL)
    assert len(made) == 4
    for each in made:
        assert each.reports == list(range(60 - delay))
        assert each.asked == [(frame, max(frame - delay + 1, 0)) for frame in range(60)]


def test_a_method_may_save_its_pilots_and_may_not_overspend():
    class Saving(Broadside):
        def pilots(self, frame):
            return np.eye(8, 8 * (frame % 2))

    within, beyond = op.study("room", Saving, pilot_budget=[4, 2], **SMALL)[::-1]
    assert (within["mean_pilots"], within["failure"]) == (4, "")
    assert "at most 2" in beyond["failure"]


@pytest.mark.parametrize("method", ["robust", "beam-sweep", "nr-type1", "nr-etype2"])
def test_each_method_sounds_the_array_until_its_first_report(method, tmp_path):
    op.study("room", method, pilot_budget=2, feedback_delay=3, export=tmp_path, **SMALL)
    lengths = np.load(min(tmp_path.iterdir()))["pilot_lengths"]
    assert list(lengths[:3]) == [8] * 3
    assert lengths[3:].mean() <= 2


def test_a_method_whose_rare_reports_all_fail_gets_no_figures():
    class Rare(Broadside):
        def pilots(self, frame):
            return np.eye(8, 8 * (frame % 4 == 0))

        def update(self, frame, pilots, observations):
            raise KeyError

    [point] = op.study("room", Rare, **SMALL)
    assert point["failed_share"] == 1 and math.isnan(point["spectral_efficiency"])


@pytest.mark.parametrize("bits", [5, np.int64(5), -5, None])
def test_a_method_that_quantizes_must_count_its_bits(bits):
    class Codebook(Broadside):
        quantizes = True

        def __init__(self, *setup, feedback_bits):
            super().__init__(*setup)

        def update(self, frame, pilots, observations):
            return bits

    [point] = op.study("room", Codebook, **SMALL)
    if bits == 5:
        assert point["feedback_bits_per_frame"] == 5
    else:
        assert "expected the report's bits" in point["failure"]


def test_every_baseline_and_variant_runs_on_both_waveforms_and_none_beats_perfect(tmp_path):
    panel = {**SMALL, "array": op.UPA(2, 2, polarizations=2), "drops": 1}
    for band in None, op.Band(64, 30e3, 4, 48):
        points = op.study("cdl-d", band=band, output=tmp_path / "s.csv", **panel)
        rates = [each["spectral_efficiency"] for each in points]
        assert len(points) == 8 and max(rates) == rates[-1] and min(rates) > 0
    with (tmp_path / "s-drops.csv").open() as file:
        assert {row["failure"] for row in csv.DictReader(file)} == {""}


@pytest.mark.slow
def test_designed_pilots_lead_random_ones_with_2_bit_feedback_at_10_db():
    settings = {"snr_db": [10, 30], "feedback_bits": 2, "drops": 12}
    weak, strong = op.study("street", "robust,random", **settings)[1::2]
    assert weak["in_use_nmse_difference_db_interval"][0] > 0
    assert strong["in_use_nmse_difference_db"] > -1  # they are level


@pytest.mark.slow
def test_the_intervals_cover_the_mean_of_a_long_study():
    settings = {"array": ARRAY, "frames": 52, "snr_db": 10}

    def run(drops, seed):
        return op.study("cdl-c", ["perfect", Broadside], drops=drops, seed=seed, **settings)[1]

    long, shorts = run(3000, 0), [run(20, seed) for seed in range(1, 151)]
    for name in "spectral_efficiency", "spectral_efficiency_difference", "beamforming_loss_db":
        covered = [
            low <= long[name] <= high for low, high in (p[f"{name}_interval"] for p in shorts)
        ]
        assert 0.88 <= np.mean(covered) <= 0.99, name


@pytest.mark.slow
def test_memory_hardly_grows_with_the_drops():
    def peak(drops):
        tracemalloc.start()
        op.study("street", "perfect", snr_db=0, drops=drops)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(100) < 1.2 * peak(10)


def test_a_study_resumes_and_keeps_the_rows_of_another(tmp_path, monkeypatch):
    table, ran, run_job = tmp_path / "s.csv", [], runner.run_job

    def counted(job):
        ran.append((job.point.snr_db, job.drop))
        if len(ran) == 3:
            raise KeyboardInterrupt
        return run_job(job)

    monkeypatch.setattr(runner, "run_job", counted)
    settings = {**SMALL, "drops": 4, "output": table}
    with pytest.raises(KeyboardInterrupt):
        op.study("street", "robust", **settings)
    with (tmp_path / "s-drops.csv").open("a") as file:
        file.write("half a li")
    resumed = op.study("street", "robust", **settings)
    assert ran == [(10, 0), (10, 1), (10, 2), (10, 2), (10, 3)]
    assert resumed == op.study("street", "robust", **settings | {"output": None})
    op.study("street", "robust", **settings | {"snr_db": 0})
    with table.open() as file:
        rows = list(csv.DictReader(file))
    assert [(row["snr_db"], row["format_version"]) for row in rows] == [("10.0", "1"), ("0.0", "1")]
    assert (
        float(rows[0]["spectral_efficiency_low"]) == resumed[0]["spectral_efficiency_interval"][0]
    )


def test_a_table_of_another_kind_is_left_alone(tmp_path):
    (tmp_path / "s.csv").write_text("mine,1\n")
    with pytest.raises(ValueError, match="does not have a study's columns"):
        op.study("street", "perfect", output=tmp_path / "s.csv", **SMALL)
    assert (tmp_path / "s.csv").read_text() == "mine,1\n"


def test_the_export_has_what_was_sent_heard_and_true(tmp_path):
    settings = {**SMALL, "snr_db": 100, "drops": 1, "feedback_delay": 3, "export": tmp_path}
    op.study("street", "robust", **settings)
    [path] = tmp_path.iterdir()
    with np.load(path) as data:
        heard = np.einsum("fnt,fun->fut", data["pilots"].conj(), data["channel"])
        np.testing.assert_allclose(data["observations"], heard, atol=1e-4)
        np.testing.assert_array_equal(data["future_channel"][:-3], data["channel"][3:])
        assert data["pilot_lengths"].shape == (57,) and data["format_version"] == 1


@pytest.mark.parametrize(
    ("channels", "settings", "cause"),
    [
        ("street", {"frames": 50}, "figures count from 50"),
        ("street", {"frames": 0}, "frames is 0"),
        ("street", {"feedback_delay": 60}, "only 60 frames"),
        ("street", {"feedback_delay": 30}, "figures count from 60"),
        ("stret", {}, "expected a file, or .*street"),
        ("street", {"export": __file__}, "expected a folder"),
        ("street", {"feedback_bits": 17}, "bits is 17"),
        ("street", {"users": 1.5}, "whole numbers"),
        ("street", {"methods": "robst"}, "robst"),
        ("street", {"methods": []}, "methods is empty"),
        (still(0.1), {"speed_mps": 3}, "for a channel model"),
        (still(0.1), {"users": 2}, "a file for each"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cause(channels, settings, cause):
    with pytest.raises(ValueError, match=cause):
        op.study(channels, **{"methods": "perfect", **SMALL, **settings})


@pytest.mark.slow
def test_the_command_gives_the_same_on_any_number_of_workers_and_draws_each_setting(
    command, tmp_path
):
    (tmp_path / "mine.py").write_text(SOURCE)
    words = "study --antennas 8 --frames 60 --drops 3 --snr-db 0,10 --feedback-bits 2,8 --json"
    words += " --methods robust,nr-etype2,mine.py:Beam,mine.py:Broken"
    runs = [command(*words.split(), "--processes", n, "-o", f"{n}.csv") for n in (1, 2)]
    one, two = (json.loads(each.stdout)["points"] for each in runs)
    assert one == two and len(one) == 16
    assert one[3]["spectral_efficiency"] is None and "ZeroDivisionError" in one[3]["failure"]
    assert (
        "mine.py:Broken failed in 100% of its frames or reports, so it gets no figures"
        in runs[0].stderr
    )
    drawn = {each.name for each in tmp_path.glob("1-*.p??")}
    assert drawn == {
        f"1-{x}.{kind}" for x in ("snr-db", "feedback-bits") for kind in ("png", "pdf")
    }


@pytest.mark.slow
def test_the_command_takes_files_on_both_waveforms(command):
    words = "study canyon_motion.npz room_motion.npz --antennas 8 --frames 80 --drops 2 --snr-db 20"
    for more in "--users 2", "--subcarriers 64":
        done = command(*words.split(), *more.split(), "--methods", "robust,perfect", "--json")
        ours, perfect = json.loads(done.stdout)["points"]
        assert 0.7 < ours["spectral_efficiency"] / perfect["spectral_efficiency"] < 1


def test_track_and_the_scores_are_functions():
    channels = op.files.load_channels("canyon_motion.npz", antennas=8, allow_more=True)[:120]
    result = op.track(channels, snr_db=20, feedback_bits=8)
    assert result.in_use_nmse_db < -15 and result.mean_pilots <= 6.1
    scores = op.score(channels, 2j * channels, snr_db=10, pilots=20)
    expected = 0.9 * np.log2(1 + 10 * np.sum(abs(channels[50:]) ** 2, axis=1)).mean()
    assert scores.spectral_efficiency == pytest.approx(expected, rel=1e-5)
    assert scores.beamforming_loss_db == pytest.approx(0, abs=1e-6)
