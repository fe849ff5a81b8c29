# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker and its self-calibration on cross-polarised arrays."""

import pickle

import numpy as np
import pytest
import reference as ref
from gnuradio import optipilot as op
from gnuradio.optipilot.files import CANYON_MOTION, load_channels
from shapes import OUTSIDE, SHIPPED, in_use_db, motion, run, scrambled, tracked_db

LINE, PANEL = op.ULA(32, polarizations=2), op.UPA(4, 8, polarizations=2)
AZIMUTHS = np.radians([-35, 10, 48])
GAINS = np.array([0.5, 0.4j, 0, -0.3 + 0.3j, 0.1, 0.6j])


def turning(array, frames, gains=GAINS):
    turns = np.exp(1j * np.outer(range(frames), [0, 0.05, -0.08] * 2))
    return gains * turns @ array.steering(AZIMUTHS).T


@pytest.mark.parametrize("array", [LINE, PANEL], ids=["line", "panel"])
@pytest.mark.parametrize(
    ("settings", "limit_db"),
    [({}, -26), ({"reacquire_every": 16, "pilot_budget": 18}, -17), ({"phase_bits": 3}, -24)],
    ids=["self-running", "paper", "shifters"],
)
def test_each_path_is_followed_once_with_both_gains(array, settings, limit_db):
    channels, tracker = turning(array, 100), op.Tracker(array, 1e-3, **settings)
    assert in_use_db(run(tracker, channels, delay=1), channels) < limit_db
    known = tracker.predict(0)
    levels = abs(known.gains.reshape(2, -1))
    nearest = [np.argmin(abs(known.azimuths - azimuth)) for azimuth in AZIMUTHS]
    np.testing.assert_allclose(levels[:, nearest].ravel(), abs(GAINS), atol=0.07)
    copy = pickle.loads(pickle.dumps(tracker))
    np.testing.assert_array_equal(copy.send(), tracker.send())


def test_a_user_whose_antenna_turns_is_followed():
    slants = np.radians(0.5) * np.arange(300)[:, None]
    channels = turning(LINE, 300, np.repeat(np.hstack([np.cos(slants), np.sin(slants)]), 3, axis=1))
    assert tracked_db(LINE, channels / np.sqrt(3)) < -25


def test_a_user_who_hears_one_polarization_is_sent_nothing_on_the_other():
    channels = turning(LINE, 150, np.array([0.7, 0.5, 0.5, 0, 0, 0]))
    used = run(op.Tracker(LINE, 1e-3), channels)
    assert ref.db(ref.energy(used[50:, 32:]) / ref.energy(used[50:])) < -30


@pytest.mark.slow
@pytest.mark.parametrize("name", [*SHIPPED, *OUTSIDE])
def test_a_second_polarization_costs_at_most_four_decibels(name, outside_channel):
    def mean_db(array):
        channels = motion(name, outside_channel, array)
        return np.mean([tracked_db(array, channels, seed=seed) for seed in (1, 2, 3)])

    assert mean_db(LINE) < mean_db(op.ULA(32)) + 4


@pytest.mark.slow
@pytest.mark.parametrize("array", [LINE, PANEL], ids=["line", "panel"])
def test_both_halves_calibrate_themselves_to_one_slope(array):
    channels, errors = load_channels(CANYON_MOTION, array=array).read(0, 800).astype(complex), []
    for seed in 1, 2, 3:
        gains, tracker = scrambled(64, seed), op.Tracker(array, 1e-3)
        run(tracker, channels * gains)
        ratios = (tracker.calibration.gains / gains).reshape(2, -1, getattr(array, "columns", 32))
        matches = abs(np.fft.fft2(ratios, (128, 1024))) ** 2 / 32
        matches /= np.sum(abs(ratios) ** 2, axis=(1, 2), keepdims=True)
        errors.append(ref.db(1 - matches.mean(axis=0).max()))  # after one slope for both
    assert np.median(errors) < -15
