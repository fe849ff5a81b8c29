# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
from gnuradio.optipilot.files import DEMO_WALK


def test_robust_pilots_track_the_canyon_on_ten_pilots_a_frame(command):
    result = json.loads(command("track", DEMO_WALK, "--reacquire-every", 16, "--json").stdout)
    assert result["frames"] == 800
    assert result["nmse_db"] <= -20
    assert result["mean_pilots"] <= 10
    assert result["frames_per_second"] > 0


def test_least_squares_has_the_error_of_its_closed_form(command):
    result = json.loads(command("track", DEMO_WALK, "--strategy", "least-squares", "--json").stdout)
    assert result["nmse_db"] == pytest.approx(10 * np.log10(64e-3), abs=0.1)
    assert result["mean_pilots"] == 64


def test_the_demo_prints_four_strategies_and_draws(command, tmp_path):
    done = command("demo")
    rows = [line.split() for line in done.stdout.splitlines()[3:7]]
    nmse_db = {row[0]: float(row[2]) for row in rows}
    assert nmse_db["robust"] < nmse_db["angle-constrained"] < nmse_db["least-squares"]
    assert nmse_db["minimal"] < nmse_db["least-squares"]
    assert (tmp_path / "optipilot-demo.png").read_bytes().startswith(b"\x89PNG")
    assert done.stderr == ""


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (np.zeros((3, 4)), "energy of 0"),
        (np.full((3, 4), np.nan), "frame 0, antenna 0"),
        (np.ones((2, 3, 4)), "shape (2, 3, 4)"),
        (np.array([["a"]]), "expected complex numbers"),
        (np.array([{}], dtype=object), "h.npy"),
    ],
)
def test_a_bad_file_is_refused_in_one_line(content, cause, command, tmp_path):
    np.save(tmp_path / "h.npy", content)
    assert cause in command("track", "h.npy", status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["track", "absent.npy"], "absent.npy"),
        (["track", DEMO_WALK, "--strategy", "best"], "--strategy"),
        (["track", DEMO_WALK, "--snr-db", "nan"], "--snr-db"),
        (["demo", "--plot", "nowhere/plot.png"], "nowhere"),
        (["dance"], "dance"),
    ],
)
def test_a_bad_argument_is_refused_in_one_line(arguments, cause, command):
    assert cause in command(*arguments, status=2).stderr
