# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import reference as ref
from gnuradio import optipilot as op

ARRAY = op.ULA(64)
CHANNEL = ref.steering(np.radians([-20, 5, 31])) @ [0.7, 0.5j, -0.5]


@pytest.mark.parametrize(
    ("strategy", "short"), list(zip(op.STRATEGIES, [64, 3, 5, 6], strict=True))
)
def test_a_sounding_comes_every_r_frames_with_short_pilots_between(strategy, short):
    tracker = op.Tracker(ARRAY, 1e-6, strategy, reacquire_every=4)
    assert tracker.state == "acquiring"
    for frame in range(9):
        pilots = tracker.pilots()
        assert pilots.shape == (64, short if frame % 4 else 64)
        assert ref.energy(pilots) == pytest.approx(pilots.shape[1])
        estimate = tracker.update(pilots.conj().T @ CHANNEL)
        np.testing.assert_allclose(estimate.channel, CHANNEL, atol=1e-5)
    assert tracker.state == "tracking"


def test_short_pilots_fit_the_budget():
    tracker = op.Tracker(ARRAY, 1e-6, pilot_budget=5, reacquire_every=8)
    tracker.update(tracker.pilots().conj().T @ CHANNEL)
    assert tracker.pilots().shape == (64, 4)


@pytest.mark.parametrize("bad", [np.full(6, np.nan), np.ones(5)])
def test_a_bad_observation_changes_nothing(bad):
    tracker = op.Tracker(ARRAY, 1e-6, reacquire_every=8)
    tracker.update(tracker.pilots().conj().T @ CHANNEL)
    before = tracker.pilots()
    with pytest.raises(ValueError, match="observations"):
        tracker.update(bad)
    np.testing.assert_array_equal(tracker.pilots(), before)


def test_feedback_may_come_frames_later():
    tracker = op.Tracker(ARRAY, 1e-6, reacquire_every=100)
    in_flight = [tracker.send() for _ in range(3)]
    for _ in range(6):
        pilots = in_flight.pop(0)
        estimate = tracker.update(pilots.conj().T @ CHANNEL, pilots)
        np.testing.assert_allclose(estimate.channel, CHANNEL, atol=1e-5)
        in_flight.append(tracker.send())
    assert pilots.shape == (64, 6)


@pytest.mark.parametrize(
    "bad", [{"noise_variance": -1.0}, {"pilot_budget": 0}, {"reacquire_every": 0}, {"strategy": 3}]
)
def test_a_bad_setting_is_named(bad):
    [(name, value)] = bad.items()
    with pytest.raises(ValueError, match=f"{name} is {value:g}"):
        op.Tracker(ARRAY, **bad)
