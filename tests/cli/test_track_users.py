# SPDX-License-Identifier: GPL-3.0-or-later
"""Several stored channels as several users."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.optipilot.cli.track_users import report_users
from gnuradio.optipilot.files import DEMO_WALK, load_channels
from gnuradio.optipilot.studies import tracking, users
from gnuradio.optipilot.studies.bench import QUICK
from gnuradio.optipilot.studies.bench.users import users_rows

WALKS = ["canyon_corner_28ghz", "etoile_los_3p5ghz", "florence_nlos_3p5ghz", "munich_los_28ghz"]


def test_four_walks_reach_nine_tenths_of_the_perfect_rate_on_forty_pilots(outside_channel):
    walks = [load_channels(outside_channel(f"sionna_{name}")) for name in WALKS]
    result = users.track_users(walks, tracking.TrackSettings(30, pilot_budget=40), 20)
    assert result.mean_pilots <= 40
    assert result.separate_mean_pilots == pytest.approx(40, abs=1)
    assert 0.9 * result.perfect_sum_rate <= result.sum_rate < result.perfect_sum_rate
    assert result.sum_rate >= result.separate_sum_rate


def test_orthogonal_users_each_reach_shannons_rate_on_their_share_of_the_power():
    channels = np.eye(4, 2, dtype=np.complex64)[None]
    assert users.sum_rate(channels, channels, 0.01) == pytest.approx(2 * np.log2(1 + 50))
    assert users.sum_rate(channels, channels[:, :, ::-1], 0.01) == pytest.approx(0)


def test_one_user_gets_the_result_of_the_single_study():
    walk = load_channels(np.load(DEMO_WALK)[:50])
    settings = tracking.TrackSettings(pilot_budget=16)
    alone, among = tracking.track(walk, settings), users.track_users([walk], settings)
    assert (among.nmse_db, among.mean_pilots) == pytest.approx((alone.nmse_db, alone.mean_pilots))


def test_the_report_names_each_file_and_ends_with_the_shortest(capsys):
    walk = np.load(DEMO_WALK)
    channels = [load_channels(walk[:40]), load_channels(walk[300:350].conj())]
    arguments = (
        [Path("a.npy"), Path("b.npy")],
        channels,
        tracking.TrackSettings(pilot_budget=20),
        20,
    )
    report_users(*arguments, as_json=True)
    printed = capsys.readouterr()
    figures = json.loads(printed.out)
    assert figures["frames"] == 40
    assert "shortest" in printed.err
    assert [user["file"] for user in figures["users"]] == ["a.npy", "b.npy"]
    assert max(user["nmse_db"] for user in figures["users"]) < -20
    report_users(*arguments, as_json=False)
    assert f"{figures['sum_rate']:.2f} bit/s/Hz" in capsys.readouterr().out


def test_channels_of_different_arrays_are_refused():
    channels = [load_channels(np.ones((9, antennas), complex)) for antennas in (8, 4)]
    with pytest.raises(ValueError, match="user 1 has 4 antennas"):
        users.track_users(channels, tracking.TrackSettings(pilot_budget=8))


def test_the_benchmark_sets_the_rate_beside_that_of_perfect_knowledge():
    assert 0.9 < next(users_rows(QUICK)).ratio < 1


def test_the_command_takes_a_file_for_each_user(command, tmp_path):
    walk = np.load(DEMO_WALK)[:60]
    np.save(tmp_path / "a.npy", walk)
    np.save(tmp_path / "b.npy", walk.conj())
    result = json.loads(command("track", "a.npy", "b.npy", "--json").stdout)
    assert [user["file"] for user in result["users"]] == ["a.npy", "b.npy"]
    assert (result["frames"], result["pilot_budget"]) == (60, 20)
    assert result["sum_rate"] > 0.95 * result["perfect_sum_rate"]
