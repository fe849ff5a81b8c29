# SPDX-License-Identifier: GPL-3.0-or-later
"""Several stored channels as several users."""

import json
from pathlib import Path

import numpy as np
import pytest
import reference as ref
from gnuradio.optipilot.cli.track_output import print_result
from gnuradio.optipilot.files import CANYON_MOTION, DEMO_WALK, ROOM_MOTION, load_channels
from gnuradio.optipilot.results.scores import sum_rates
from gnuradio.optipilot.studies import tracking, users
from gnuradio.optipilot.studies.bench import QUICK
from gnuradio.optipilot.studies.bench.users import users_rows

WALKS = ["canyon_corner_28ghz", "etoile_los_3p5ghz", "florence_nlos_3p5ghz", "munich_los_28ghz"]


@pytest.mark.slow
def test_four_walks_reach_99_percent_of_the_perfect_rate_on_forty_pilots(outside_channel):
    walks = [load_channels(outside_channel(f"sionna_{name}")) for name in WALKS]
    result = users.track_users(
        walks, tracking.TrackSettings().changed(snr_db=30, pilot_budget=40), 20
    )
    assert result.mean_pilots <= 40 + (64 - 40) / result.frames  # a loss of lock may borrow one
    assert result.separate_mean_pilots == pytest.approx(40, abs=1)
    assert 0.99 * result.perfect_sum_rate <= result.sum_rate < result.perfect_sum_rate
    assert result.sum_rate >= result.separate_sum_rate


def test_orthogonal_users_each_reach_shannons_rate_on_their_share_of_the_power():
    channels = np.eye(2, 4, dtype=np.complex64)[None]
    assert sum_rates(channels, channels, 0.01) == pytest.approx([2 * np.log2(1 + 50)])
    assert sum_rates(channels, channels[:, ::-1], 0.01) == pytest.approx([0])


def test_one_user_gets_the_result_of_the_single_study():
    walk = load_channels(np.load(DEMO_WALK)[:50])
    settings = tracking.TrackSettings().changed(pilot_budget=16)
    alone, among = tracking.track(walk, settings), users.track_users([walk], settings)
    assert (among.nmse_db, among.mean_pilots) == pytest.approx((alone.nmse_db, alone.mean_pilots))


def test_the_report_names_each_file_and_ends_with_the_shortest(capsys):
    walk = np.load(DEMO_WALK)
    channels = [load_channels(walk[:40]), load_channels(walk[300:350].conj())]
    settings = tracking.TrackSettings().changed(pilot_budget=20)
    result = users.track_users(channels, settings, 20)
    arguments = [Path("a.npy"), Path("b.npy")], channels, settings, result, 20
    print_result(*arguments, as_json=True)
    printed = capsys.readouterr()
    figures = json.loads(printed.out)
    assert figures["frames"] == 40
    assert "shortest" in printed.err
    assert [user["file"] for user in figures["users"]] == ["a.npy", "b.npy"]
    assert max(user["nmse_db"] for user in figures["users"]) < -18
    print_result(*arguments, as_json=False)
    assert f"{figures['sum_rate']:.2f} bit/s/Hz" in capsys.readouterr().out


def test_channels_of_different_arrays_are_refused():
    channels = [load_channels(np.ones((9, antennas), complex)) for antennas in (8, 4)]
    with pytest.raises(ValueError, match="user 1 has 4 antennas"):
        users.track_users(channels, tracking.TrackSettings().changed(pilot_budget=8))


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


def test_each_users_in_use_error_and_the_rate_follow_from_the_saved_channels(command, tmp_path):
    h = np.array([np.load(file)["h"][:100, :16] for file in (CANYON_MOTION, ROOM_MOTION)], complex)
    h /= np.linalg.norm(h, axis=(1, 2), keepdims=True) / 10
    np.save(tmp_path / "a.npy", h[0])
    np.save(tmp_path / "b.npy", h[1])
    done = command("track", "a.npy", "b.npy", "--feedback-delay", 4, "-o", "out.npz", "--json")
    result, in_use = json.loads(done.stdout), np.load(tmp_path / "out.npz")["in_use"][:, 50:]
    h, rates = h[:, 50:], []
    for user, own, used in zip(result["users"], h, in_use, strict=True):
        kept = ref.energy(np.sum(used.conj() * own, axis=1) / np.linalg.norm(used, axis=1))
        assert user["in_use_nmse_db"] == pytest.approx(ref.db(1 - kept / ref.energy(own)), abs=0.01)
    for true, used in zip(h.swapaxes(0, 1), in_use.swapaxes(0, 1), strict=True):
        weights = used.conj().T @ np.linalg.inv(used @ used.conj().T + 2e-3 * np.eye(2))
        powers = abs(true @ (weights / np.linalg.norm(weights, axis=0))) ** 2 / 2
        rates.append(np.log2(1 + powers.diagonal() / (powers[[0, 1], [1, 0]] + 0.01)).sum())
    assert result["in_use_sum_rate"] == pytest.approx(np.mean(rates), abs=1e-3)
