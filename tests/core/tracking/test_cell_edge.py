# SPDX-License-Identifier: GPL-3.0-or-later
"""Weak signals and changing links, with feedback 8 frames late and a new phase in each report."""

import numpy as np
import pytest
import reference as ref
from gnuradio import optipilot as op
from gnuradio.optipilot.files import CANYON_MOTION, ROOM_MOTION

DELAY, ARRAY = 8, op.ULA(32)
PATHS = ref.steering(np.radians([-30, 5, 40]), 32)
# Antennas, pilots, SNR in dB and hints; and the beamforming loss in dB of a NumPy peer that finds
# a first beam from energies and fits paths to 128 frames, as a mean over the four motion files.
PEER_DB = {
    (64, 16, 10, False): 0.3,
    (64, 16, 5, False): 0.7,
    (64, 16, 0, False): 1.4,
    (64, 16, -5, False): 3.1,
    (64, 4, 5, False): 1.4,
    (8, 4, 0, False): 1.1,
    (64, 16, 0, True): 1.3,
    (64, 16, -5, True): 2.0,
}


def load(path, antennas=None):
    rows = np.ascontiguousarray(np.load(path)["h"][:, :antennas], complex)
    return rows / np.sqrt(ref.energy(rows) / len(rows))


def turning(frames):
    """Three paths, each with a Doppler shift of its own."""
    turns = np.outer(np.arange(frames), [0.02, -0.013, 0.031])
    return [0.8, 0.5, 0.33] * np.exp(2j * np.pi * turns) @ PATHS.T


def serve(tracker, users, snr_db, seed=1, gain=lambda frame: 1, band=None):
    """Each user's in-use error, its predicted error and its channel's energy, frame by frame."""
    rng, variance = np.random.default_rng(seed), 10 ** (-snr_db / 10)
    sent, found = [], np.zeros((len(users), 3, len(users[0])))
    for frame in range(len(users[0])):
        for user, rows in enumerate(users if frame >= DELAY else []):
            old, M = frame - DELAY, sent[frame - DELAY]
            h = rows[old][:, band.pilot_elements(M.shape[1]) % 64] if band else rows[old][:, None]
            y = ref.phases(rng, 1) * np.sum(M.conj() * h, 0) + ref.noise(rng, M.shape[1], variance)
            tracker.update(gain(old) * y, M, gain(old) ** 2 * variance, old, user)
        sent.append(tracker.send())
        for user, rows in enumerate(users):
            used, h = tracker.predict(DELAY, user), rows[frame].ravel()
            caught = abs(np.vdot(used.channel.ravel(), h)) ** 2 / (ref.energy(used.channel) + 1e-99)
            found[user, :, frame] = ref.energy(h) - caught, used.predicted_error, ref.energy(h)
    return found


def loss_db(found, first=200):
    return -ref.db(1 - found[0, first:].sum() / found[2, first:].sum())


def row_loss_db(path, antennas, budget, snr_db, hinted, seed, strategy="robust"):
    rows, array = load(path, antennas), op.ULA(antennas)
    tracker = op.Tracker(array, None, strategy, budget, seed=seed)
    if hinted:
        azimuths = op.acquire_paths(array, rows[0], 1e-3, 3).azimuths
        off_deg = np.random.default_rng(seed).uniform(-0.5, 0.5, len(azimuths))
        tracker.hint(azimuths + np.radians(off_deg))
    [found] = serve(tracker, [rows[: 200 if hinted else None]], snr_db, seed)
    return loss_db(found, 30 if hinted else 200)


@pytest.fixture(scope="module")
def motion_files(outside_channel):
    outside = "motion_florence_walk_3p5ghz", "motion_munich_drive_3p5ghz"
    return [CANYON_MOTION, ROOM_MOTION, *map(outside_channel, outside)]


@pytest.mark.slow
@pytest.mark.parametrize("row", PEER_DB, ids=str)
def test_beams_lose_no_more_than_the_peers(row, motion_files):
    losses = [[row_loss_db(path, *row, seed) for seed in (1, 2, 3)] for path in motion_files]
    print(f"{row}: {np.mean(losses):.2f} dB, by file {np.mean(losses, axis=1).round(1)}")
    assert np.mean(losses) <= PEER_DB[row]


def test_at_0_db_designed_pilots_hold_a_beam_that_random_ones_lose():
    designed, random = (
        row_loss_db(CANYON_MOTION, 64, 16, 0, False, 1, each) for each in ("robust", "random")
    )
    assert designed < 1.4 < random < 10  # a blind beam loses 18 dB


def test_two_weak_users_share_the_pilots():
    found = serve(op.Tracker(op.ULA(64), users=2), [load(CANYON_MOTION), load(ROOM_MOTION)], 5)
    print([loss_db(each) for each in found])
    assert max(loss_db(each) for each in found) < 2


def test_a_hint_aims_the_first_pilots_and_the_first_beam():
    tracker = op.Tracker(ARRAY)
    tracker.hint(np.radians([5]))
    pilots, beam = tracker.pilots(), PATHS[:, 1]
    assert pilots.shape[1] <= 16
    assert ref.energy(pilots.conj().T @ beam) > 8 / 32 * ref.energy(pilots)  # of 1/32 unaimed
    assert ref.scaled_error_db(tracker.predict(0).channel, beam) < -4
    assert tracker.state == "acquiring"


def test_a_user_who_is_not_found_is_served_on_a_guess_that_claims_little(rng):
    tracker = op.Tracker(ARRAY, 1.0)
    guess = tracker.update(ref.noise(rng, 32))
    assert tracker.state == "acquiring"
    assert 0 < ref.energy(guess.channel) < guess.predicted_error


@pytest.mark.parametrize("step_db", [6, -6, 30, -30])
def test_it_rides_through_a_step_in_the_receivers_gain(step_db):
    gain = lambda frame: 10 ** (step_db / 20) if frame >= 200 else 1  # noqa: E731
    [found] = serve(op.Tracker(ARRAY), [turning(300)], 30, gain=gain)
    assert ref.db(found[0, 200:].mean()) < -30


@pytest.mark.parametrize("seed", range(6))
def test_a_jammer_of_20_frames_leaves_no_huge_paths_that_cancel(seed):
    rng, tracker, h = (
        np.random.default_rng(seed),
        op.Tracker(op.ULA(4), 1e-3),
        ref.steering([0.3], 4)[:, 0],
    )
    for frame in range(200):
        M = tracker.pilots()
        found = tracker.update(
            M.conj().T @ h + ref.noise(rng, M.shape[1], 2 if 60 <= frame < 80 else 1e-3)
        )
    assert ref.energy(found.gains) < 110
    assert ref.scaled_error_db(found.channel, h) < -25


def test_two_equal_rays_in_one_beam_are_followed_through_their_nulls():
    gains = np.c_[np.ones(400), 0.95 * np.exp(0.11j * np.arange(400))]
    rows = gains @ ref.steering(np.radians([10, 10.2]), 32).T
    runs = np.array([serve(op.Tracker(ARRAY), [rows], 30, seed)[0, :, 50:] for seed in range(15)])
    assert ref.db(np.median(runs[:, 0].max(axis=1))) < -12
    assert ref.db(np.median(runs[:, 0].sum(axis=1) / runs[:, 2].sum(axis=1))) < -22


def test_it_follows_a_user_who_speeds_up():
    seconds = 1e-3 * np.arange(1000)[:, None]
    wavelengths = (0.3 * seconds + seconds**2 / 2) / 0.0107
    rows = [0.8, 0.5, 0.33] * np.exp(2j * np.pi * wavelengths * [0.9, -0.5, 0.2]) @ PATHS.T
    [found] = serve(op.Tracker(ARRAY), [rows], 30)
    assert ref.db(found[0, 700:].mean()) < -25


def test_it_follows_a_walker_under_the_array(outside_channel):
    [found] = serve(op.Tracker(op.ULA(64)), [load(outside_channel("qd_indoor_2p4ghz"))], 30)
    assert ref.db(found[0, 50:].sum() / found[2, 50:].sum()) < -19


def test_the_predicted_error_grows_to_the_channels_energy_and_no_further():
    tracker = op.Tracker(ARRAY)
    serve(tracker, [turning(200)], 30)
    errors = [tracker.predict(ahead).predicted_error for ahead in (8, 100, 3000, 10**9)]
    assert errors == sorted(errors)
    assert errors[0] < 1e-2 < 0.3 < errors[-1] < 1.05 * (0.8**2 + 0.5**2 + 0.33**2)


BAND = op.Band(64, 120e3, 8, occupied=48)


def wide(frames, delays, weak=0.6):
    """Two paths, so many samples late: shape (frames, antennas, subcarriers)."""
    gains = [weak, 0.8j] * np.exp(1j * np.outer(np.arange(frames), [0.1, -0.05]))
    return PATHS[:, :2] * gains[:, None] @ BAND.response(np.divide(delays, 64 * 120e3)).T


def test_it_finds_a_path_that_comes_before_the_one_that_the_user_is_timed_to():
    [found] = serve(op.Tracker(ARRAY, band=BAND), [wide(100, [-5, 0])], 30, band=BAND)
    assert ref.db(found[0, 50:].sum() / found[2, 50:].sum()) < -22


def test_a_band_is_tracked_at_0_db_on_16_pilots():
    [found] = serve(op.Tracker(ARRAY, band=BAND), [wide(400, [3, 1])], 0, band=BAND)
    assert loss_db(found) < 2


def test_a_band_whose_only_path_is_blocked_keeps_whole_estimates():
    rows = wide(120, [3, 1], weak=0)
    rows[40:] = 0
    tracker = op.Tracker(ARRAY, band=BAND)
    serve(tracker, [rows], 30, band=BAND)
    assert tracker.state == "lost"
    assert tracker.predict(DELAY).channel.shape == (32, 64)


@pytest.mark.slow
def test_an_uncalibrated_array_calibrates_itself_over_a_band(rng):
    rows, found = wide(400, [1.5, 1]) * ref.phases(rng, (32, 1)), {}
    for learns in True, False:
        tracker = op.Tracker(ARRAY, pilot_budget=32, band=BAND, self_calibration=learns)
        found[learns] = ref.db(serve(tracker, [rows], 30, band=BAND)[0, 0, 300:].mean() / 64)
        assert (tracker.calibration is not None) == learns
    print(found)
    assert found[True] < min(found[False] - 6, -18)
