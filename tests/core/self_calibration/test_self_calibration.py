# SPDX-License-Identifier: GPL-3.0-or-later
"""The antennas' gains, learnt from ordinary tracking."""

import numpy as np
import pytest
import reference as ref
from gnuradio import optipilot as op
from gnuradio.optipilot.files import (
    CANYON_MOTION,
    load_calibration,
    load_channels,
    save_calibration,
)
from shapes import OUTSIDE, SHIPPED, in_use_db, motion, run, scrambled, tracked_db

ARRAY = op.ULA(64)
#: A Kalman filter on the antennas, at its best drift, eight frames on. No gains change it.
KALMAN_DB = {"canyon": -5.7, "florence": -3.6, "munich": -7.4, "room": -13.6}
each_motion = pytest.mark.parametrize("name", [*SHIPPED, *OUTSIDE])


def gain_error_db(found, gains):
    """After the best slope of the phases."""
    match = np.max(abs(np.fft.fft(found * gains.conj(), 1 << 14)) ** 2)
    return ref.db(1 - match / ref.energy(found) / ref.energy(gains))


@pytest.fixture(scope="module")
def canyon(outside_channel):
    return motion("canyon", outside_channel, ARRAY)


@pytest.mark.slow
@each_motion
def test_an_uncalibrated_array_is_ahead_of_the_kalman_filter(name, outside_channel):
    channels = motion(name, outside_channel, ARRAY)
    found = [tracked_db(ARRAY, channels * scrambled(64, seed), 200, seed) for seed in (1, 2, 3)]
    without = tracked_db(ARRAY, channels * scrambled(64, 1), 200, self_calibration=False)
    calibrated = tracked_db(ARRAY, channels, 200)
    print(f"{name}: {np.mean(found):.1f} dB, {without:.1f} without, {calibrated:.1f} calibrated")
    assert max(found) < KALMAN_DB[name]
    assert np.mean(found) < KALMAN_DB[name] - (3 if name == "room" else 8)


@each_motion
def test_a_calibrated_array_is_left_alone(name, outside_channel):
    channels, tracker = motion(name, outside_channel, ARRAY)[:400], op.Tracker(ARRAY, 1e-3)
    plain = run(op.Tracker(ARRAY, 1e-3, self_calibration=False), channels)
    np.testing.assert_array_equal(run(tracker, channels), plain)
    assert tracker.calibration is None


def test_it_says_how_far_it_has_come_and_its_gains_serve_as_a_calibration(canyon, tmp_path):
    gains, tracker = scrambled(64, 1), op.Tracker(ARRAY, 1e-3)
    run(tracker, canyon * gains)
    save_calibration(tmp_path / "gains.json", tracker.calibration)
    found = load_calibration(tmp_path / "gains.json")
    assert "unknown offset" in found.warnings[0]
    assert -6 < found.error_db - gain_error_db(found.gains, gains) < 10
    assert tracked_db(ARRAY, (canyon * gains / found.gains)[:200], self_calibration=False) < -14


@pytest.mark.parametrize("early", [True, False])
def test_one_known_azimuth_ends_the_offset(early):
    paths = ARRAY.steering(np.radians([-20, 31, 5]))
    channels = np.exp(1j * np.outer(range(250), [0, 0.3, -0.2])) * [0.8, 0.5, 0.3] @ paths.T
    gains, tracker = scrambled(64, 2), op.Tracker(ARRAY, 1e-3)
    if early:
        tracker.anchor(np.radians(-20))
    run(tracker, channels * gains)
    if not early:
        assert tracker.calibration.warnings
        tracker.anchor(np.radians(-20))
    known = tracker.predict(0)
    strongest = np.degrees(known.azimuths[np.argsort(-abs(known.gains))[:2]])
    np.testing.assert_allclose(strongest, [-20, 31], atol=0.5)
    assert tracker.calibration.warnings == ()
    assert ref.scaled_error_db(tracker.calibration.gains, gains) < -12


def test_it_recovers_from_a_jump_of_the_phases(canyon):
    gains = np.where(np.arange(800)[:, None] < 400, scrambled(64, 1), scrambled(64, 2))
    assert tracked_db(ARRAY, canyon * gains, 600) < -15


def test_it_follows_a_drift(canyon, rng):
    channels = canyon * np.exp(
        1j * np.outer(np.linspace(0, np.radians(30), 800), rng.normal(size=64))
    )
    assert (
        tracked_db(ARRAY, channels, 400)
        < tracked_db(ARRAY, channels, 400, self_calibration=False) - 6
    )


def test_a_planar_array_calibrates_itself_too(outside_channel):
    array = op.UPA(4, 16)
    assert (
        tracked_db(array, motion("canyon", outside_channel, array)[:400] * scrambled(64, 1), 200)
        < -13
    )


def test_a_second_user_helps_the_first(canyon, outside_channel):
    def room_db(users, seed):
        rng, tracker = np.random.default_rng(seed), op.Tracker(ARRAY, 1e-3, users=len(users))
        used = np.zeros_like(users[0])
        for frame in range(len(used) - 8):
            M = tracker.send()
            for user, own in enumerate(users):
                y = M.conj().T @ own[frame] + ref.noise(rng, M.shape[1], 1e-3)
                tracker.update(y, M, frame=frame, user=user)
            used[frame + 8] = tracker.predict(8).channel
        return in_use_db(used, users[0], 200), gain_error_db(tracker.calibration.gains, gains)

    gains = scrambled(64, 1)
    room = motion("room", outside_channel, ARRAY)[:500] * gains
    alone, together = (
        np.mean([room_db(users, seed) for seed in (1, 2, 3)], axis=0)
        for users in ([room], [room, canyon[:500] * gains])
    )
    print(f"in use, and the gains: {np.round(alone, 1)} dB, and with help {np.round(together, 1)}")
    assert together[0] < alone[0] - 1
    assert together[1] < alone[1] - 3


def walking_path(array, frames):
    azimuths, k = np.radians(np.linspace(-20, 20, frames)), np.arange(frames)
    return (array.steering(azimuths) + 0.4 * array.steering([0.9]) * np.exp(0.05j * k)).T


def test_an_anchor_from_the_start_does_not_hold_for_a_later_jump():
    array = op.ULA(64)
    channels = walking_path(array, 400)
    channels[100:] *= op.random_gains(64)
    anchored, plain = op.Tracker(array, 1e-3), op.Tracker(array, 1e-3)
    anchored.anchor(np.radians(-20))
    for tracker in (anchored, plain):
        run(tracker, channels)
    assert np.array_equal(anchored.calibration.gains, plain.calibration.gains)
    assert anchored.calibration.warnings == plain.calibration.warnings


@pytest.mark.parametrize("seed", range(4))
def test_a_small_array_says_that_its_angles_have_an_offset(seed):
    array = op.ULA(8)
    tracker = op.Tracker(array, 1e-3)
    run(tracker, walking_path(array, 200) * scrambled(8, seed))
    assert tracker.calibration.warnings


def test_a_rich_channel_on_a_small_array_is_not_taken_for_wrong_gains(outside_channel):
    array = op.ULA(16)
    tracker = op.Tracker(array, 1e-3)
    run(tracker, motion("room", outside_channel, array), seed=3)
    assert tracker.calibration is None


@pytest.mark.parametrize(("antennas", "budget"), [(64, 16), (24, 6)])
def test_pilots_that_leave_directions_dark_do_not_pass_for_wrong_gains(root, antennas, budget):
    own = f"{root}/apps/own_functions.py:my_pilots"
    tracker = op.Tracker(op.ULA(antennas), 1e-3, strategy=own, pilot_budget=budget)
    run(tracker, load_channels(CANYON_MOTION, antennas=antennas, allow_more=True).read(0, 500))
    assert tracker.calibration is None
