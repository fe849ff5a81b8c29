# SPDX-License-Identifier: GPL-3.0-or-later
"""The calibration's file."""

import numpy as np
import pytest
from gnuradio.optipilot.blocks.calibration import calibration_corrector
from gnuradio.optipilot.files.calibration import Calibration, load_calibration, save_calibration

TYPED = """{"format": "optipilot-calibration", "version": 1,\r
"gain_db": [0, -20.0], "phase_deg": [90, 180], "room": "Süd"}"""


def test_a_saved_calibration_comes_back(tmp_path):
    saved = Calibration(np.array([1, 0.5 - 2j, 0]), 12.5, 512, -41.0, ("doubt",))
    save_calibration(tmp_path / "array.json", saved)
    loaded = load_calibration(tmp_path / "array.json")
    np.testing.assert_allclose(loaded.gains, saved.gains, atol=1e-4)
    assert vars(loaded) | {"gains": 0} == vars(saved) | {"gains": 0}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_typed_file_is_read_in_decibels_and_degrees(encoding, tmp_path):
    (tmp_path / "array.json").write_text(TYPED, encoding)
    np.testing.assert_allclose(load_calibration(tmp_path / "array.json").gains, [1j, -0.1])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("}", "", "not a calibration in JSON"),
        ("optipilot-", "", 'lacks "format"'),
        ('"version": 1', '"version": 3', "has version 3"),
        ('"room"', '"skew_samples": [0.5], "room"', "2 gains and 1 skews"),
        ('"room"', '"skew_samples": [0, 99], "room"', r"skew_samples\[1\] .* is 99"),
        ('"room"', '"skew_samples": [0, 1], "sample_rate": 0, "room"', "sample_rate .* is 0"),
        ("-20.0", "NaN", r"gain_db\[1\] .* is nan"),
        ("90", '"90"', r"phase_deg\[0\] .* is '90'"),
        ("-20.0", "-20,5", "3 gains and 2 phases"),
        ("room", "gain_db", "appears twice"),
        ("phase_deg", "phase", 'no list "phase_deg"'),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(old, new, words, tmp_path):
    (tmp_path / "array.json").write_text(TYPED.replace(old, new), "utf-8")
    with pytest.raises(ValueError, match=words):
        load_calibration(tmp_path / "array.json")


def test_another_array_s_file_is_refused_by_name(tmp_path):
    (tmp_path / "array.json").write_text(TYPED, "utf-8")
    with pytest.raises(ValueError, match="array.json calibrates 2 antennas; expected 8"):
        calibration_corrector(8, tmp_path / "array.json")


def test_skew_raises_the_version_and_follows_the_sample_rate(tmp_path):
    for skew, version in (None, 1), (np.array([0.5, -0.5]), 2):
        save_calibration(tmp_path / "a.json", Calibration(np.ones(2), skew=skew, sample_rate=5e6))
        assert f'"version": {version}' in (tmp_path / "a.json").read_text()
    assert list(load_calibration(tmp_path / "a.json").at_rate(1e6).skew) == [0.1, -0.1]
