# SPDX-License-Identifier: GPL-3.0-or-later
"""Azimuth lists, typed or saved, and calibrations as tables."""

import json

import numpy as np
import pytest
import saved_forms as save
from gnuradio import optipilot as op
from gnuradio.optipilot.cli.options import Finite, ListOf
from gnuradio.optipilot.files import load_azimuths, load_calibration

DEGREES = np.array([-20.5, 5, 31.25])
GAINS = np.array([1, 0.1j, -10])


def typed(text):
    return ListOf(Finite(-360, 360)).convert(text, None, None)


@pytest.mark.parametrize(
    "text",
    [
        "-20.5,5,31.25",
        "[−20.5°, 5°, 31.25°]",
        "-20,5; 5; 31,25",
        "-20,5° 5° 31,25°",
        "-20.5 5 31.25",
    ],
)
def test_typed_values_are_read_as_meant(text):
    assert typed(text) == list(DEGREES)


@pytest.mark.parametrize("text", ["20,5°", "-20,5 31,2", "-20,5, 31"])
def test_a_comma_that_may_be_decimal_is_asked_about(text):
    with pytest.raises(ValueError, match="semicolons"):
        typed(text)


@pytest.mark.parametrize(
    "text",
    [
        "-20.5\n5\n31.25",
        "-20.5, 5, 31.25\n",
        "[-20.5, 5, 31.25]",
        "−20,5°;5°;31,25°\r\n",
        "-20,5\n5\n31,25\n",
        "Azimuth (°)\n-20,5\n5,0\n\n31,25\n",
        ",0\n0,-20.5\n1,5.0\n2,31.25\n",
        "Paths of site 2\npath;gain;azimuth\n1;0,5;-20,5\n2;1;5\n3;1;31,25\n",
        "azimuth_rad\n" + "\n".join(map(str, np.radians(DEGREES))),
    ],
)
def test_azimuths_are_read_from_text(text, tmp_path):
    (tmp_path / "a.txt").write_text(text, "utf-16")
    np.testing.assert_allclose(load_azimuths(tmp_path / "a.txt"), np.radians(DEGREES))


@pytest.mark.parametrize("write", [save.npz, save.mat, save.mat73])
@pytest.mark.parametrize("arrays", [{"phi": DEGREES}, {"azimuths_rad": np.radians(DEGREES)}])
def test_azimuths_are_read_from_containers(write, arrays, tmp_path):
    write(tmp_path / "a", gains=GAINS, **arrays)
    np.testing.assert_allclose(load_azimuths(tmp_path / "a"), np.radians(DEGREES))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("20,5\n31,2\n", "--decimal"),
        ("azimuth_rad\n0.1\n31\n", "Is it in degrees"),
        ("a;b\n1;2\n3;4\n", "--variable"),
        ("1O\n20\n30\n", "line 1 .* '1O'"),
        ("azimuth\n(20.5)\n30\n", r"line 2 .* '\(20.5\)'"),
        ("azimuth\nn/a\n30\n", "line 2 .* 'n/a'"),
        ("5\n" * 65, "limit is 64"),
    ],
)
def test_doubtful_azimuths_are_refused(text, cause, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        load_azimuths(tmp_path / "a.csv")


def test_design_reads_a_file_and_never_writes_over_it(command, tmp_path):
    save.npy(tmp_path / "a.npy", DEGREES)
    refusal = command("design", "--azimuths-deg=a.npy", "--output=./a.npy", status=2).stderr
    assert "is an input" in refusal
    result = json.loads(command("design", "--azimuths-deg=a.npy", "--json").stdout)
    assert result["azimuths_deg"] == list(DEGREES)


@pytest.mark.parametrize(
    "write",
    [
        lambda p: save.npy(p, GAINS),
        lambda p: save.npz(p, gain_db=[0, -20, 20], phase_deg=[0, 90, 180]),
        lambda p: save.mat(p, g=GAINS[:, None]),
        lambda p: save.mat73(p, g=GAINS),
        lambda p: save.sigmf_archive(p, GAINS.astype("c8")),
        lambda p: GAINS.astype("c8").tofile(p),
        lambda p: p.write_text("1\n0,1i\n−10+0i\n", "utf-8-sig"),
        lambda p: p.write_text("antenna,real,imag\n2,-10,0\n0,1,0\n1,0,0.1\n"),
        lambda p: p.write_text("Array 2\nGain (dB);Phase\n0,0;0°\n-20;90°\n20;180°\n", "cp1252"),
        lambda p: p.write_text(
            "antenna  gain (dB)  phase (°)\n0 0 0\n1 -20 90\n2 20 180\n", "utf-8"
        ),
        lambda p: p.write_text(f"magnitude,phase_rad\n1,0\n0.1,{np.pi / 2}\n10,{np.pi}\n"),
    ],
)
def test_a_calibration_is_read_from_a_table(write, tmp_path):
    write(tmp_path / "array")
    np.testing.assert_allclose(load_calibration(tmp_path / "array").gains, GAINS, atol=1e-7)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.5,10\n1.5,20\n", "real,imag or gain_db,phase_deg"),
        ("gain,phase_deg\n1,10\n2,20\n", "gain_db or magnitude"),
        ("gain_db,phase\n1,1\n2,2\n", "phase_deg or phase_rad"),
        ("gain_db,phase_rad\n1,10\n2,20\n", "Is it in degrees"),
        ("antenna,re,im\n0,1,0\n2,1,1\n", "skips or repeats"),
        ("1j\nnan\n", "antenna 1"),
    ],
)
def test_a_doubtful_calibration_is_refused(text, cause, tmp_path):
    (tmp_path / "array.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        load_calibration(tmp_path / "array.csv")


def test_a_calibrator_does_not_save_over_the_calibration_in_use(tmp_path):
    save.npy(tmp_path / "g.npy", GAINS)
    with pytest.raises(ValueError, match="is an input"):
        op.calibrator(op.ULA(3), output=tmp_path / "g.npy", applied=tmp_path / "g.npy")
