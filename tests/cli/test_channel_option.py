# SPDX-License-Identifier: GPL-3.0-or-later
"""--channel, in place of FILE."""

import json

import numpy as np
import pytest
from gnuradio import optipilot as op
from gnuradio.optipilot.channels import draw


def test_track_estimates_the_channels_that_draw_gives(command, tmp_path):
    flags = "--array 2x8 --polarizations 2 --speed-mps 0.5 --carrier-hz 28G --frame-s 5e-4 --seed 4"
    flags += " --user-azimuth-deg 20 --element isotropic --frames 80 --snr-db 40 -o out.npz --json"
    figures = json.loads(command("track", "--channel", "cdl-d", *flags.split()).stdout)
    assert (figures["channel"], figures["speed_mps"], figures["frames"]) == ("cdl-d", 0.5, 80)
    model = {"speed_mps": 0.5, "carrier_hz": 28e9, "frame_s": 5e-4, "element": "isotropic"}
    h = draw("cdl-d", op.UPA(2, 8, polarizations=2), 80, seed=4, azimuth=np.radians(20), **model)
    assert np.linalg.norm(np.load(tmp_path / "out.npz")["estimates"] - h) ** 2 < 0.02 * 80


def test_each_user_over_a_band_has_a_draw_of_its_own(command, tmp_path):
    flags = "--channel street --users 2 --antennas 16 --frames 70 --subcarriers 64 -o out.npz"
    assert json.loads(command("track", "--json", *flags.split()).stdout)["in_use_nmse_db"] < -15
    first, second = np.load(tmp_path / "out.npz")["estimates"]
    assert np.linalg.norm(first - second) > 0.5 * np.linalg.norm(first)


@pytest.mark.parametrize("band", ["", pytest.param("--subcarriers 64", marks=pytest.mark.slow)])
def test_a_link_runs_over_a_model(command, band):
    flags = f"--channel room --antennas 8 --frames 70 --json {band}"
    figures = json.loads(command("link", *flags.split()).stdout)
    assert figures["channel"] == "room"
    assert figures["in_use_nmse_db"] < -15


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("track", "give a FILE"),
        ("link room_motion.npz --channel room", "takes the place of FILE"),
        ("track a.npy --speed-mps 3", "--speed-mps needs --channel"),
        ("link a.npy --carrier-hz 2G", "--carrier-hz needs --channel"),
        ("track --channel room --slant-deg 3", "--slant-deg is for a FILE"),
        ("track --channel room --delay-spread-s 1e-7", "is for the CDL models"),
        ("air --channel room --users 2", "there are 2 users; give --user"),
    ],
)
def test_options_that_do_not_go_together_are_refused(command, words, message):
    assert message in command(*words.split(), status=2).stderr
