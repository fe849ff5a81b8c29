# SPDX-License-Identifier: GPL-3.0-or-later
"""One sequence for several users, and zero-forcing, against the theory module and NumPy."""

import numpy as np
import pytest
import reference as ref
from gnuradio import optipilot as op
from gnuradio.optipilot import theory
from scipy.optimize import minimize

ARRAY = op.ULA(64)
APART = [np.radians([-50, 10]), np.radians([-20, 35, 55])]


def bounds(pilots, azimuths, gains):
    model = theory.ULAModel(len(pilots))
    users = zip(gains, azimuths, strict=True)
    return np.array([theory.crb(model.jacobian(model.parameters(*u)), pilots) for u in users])


@pytest.mark.parametrize("weights", [[1, 1], [9, 1]])
def test_distant_users_do_no_worse_than_their_own_optima_at_the_best_split_of_power(rng, weights):
    gains = [ref.phases(rng, len(each)) for each in APART]
    pilots = op.design_shared_pilots(ARRAY, APART, "minimal", 3.0, gains, weights)
    alone = [theory.min_crb(ref.jacobian(*user), 3.0) for user in zip(APART, gains, strict=True)]
    roots = np.sqrt(np.multiply(weights, alone))  # min Σ w·c/p has p ∝ √(w·c)
    assert ref.energy(pilots) == pytest.approx(3.0)
    assert pilots.shape[1] <= 3 + 5
    shared = bounds(pilots, APART, gains)
    assert np.dot(weights, shared) <= roots.sum() ** 2
    # Each gains a little from the sidelobes of the other's beams.
    assert shared == pytest.approx(roots.sum() / roots * alone, rel=0.1)


def test_a_general_optimiser_finds_little_better_for_overlapping_users(rng):
    azimuths, weights = [[-0.3, 0.2], [-0.22, 0.6], [0.25]], [1, 3, 0.5]
    gains = [ref.phases(rng, len(each)) for each in azimuths]
    jacobians = [ref.jacobian(*user, 8) for user in zip(azimuths, gains, strict=True)]

    def cost(parts):
        pilots = parts.view(complex).reshape(8, -1) / np.linalg.norm(parts)
        return np.dot(weights, [ref.fisher_crb(each, pilots) for each in jacobians])

    best = minimize(cost, rng.normal(size=2 * 8 * 6), method="L-BFGS-B", tol=1e-6).fun
    pilots = op.design_shared_pilots(op.ULA(8), azimuths, "minimal", 1.0, gains, weights)
    assert np.dot(weights, bounds(pilots, azimuths, gains)) == pytest.approx(best, rel=0.01)


@pytest.mark.parametrize("strategy", op.STRATEGIES)
def test_identical_users_cost_no_more_than_one(strategy):
    alone = op.design_pilots(ARRAY, APART[1], strategy)
    shared = op.design_shared_pilots(ARRAY, [APART[1]] * 4, strategy, weights=[1, 2, 3, 4])
    assert shared.shape == alone.shape
    assert np.allclose(shared @ shared.conj().T, alone @ alone.conj().T, atol=1e-6)


def test_a_direction_that_two_users_share_is_sent_once():
    pilots = op.design_shared_pilots(ARRAY, [[-0.5, 0.1], [0.1, 0.7]], "angle-constrained")
    assert pilots.shape[1] == 3
    assert op.design_shared_pilots(ARRAY, [[-0.5, 0.1], [0.1, 0.7]]).shape[1] <= 6


@pytest.mark.parametrize("most_symbols", [None, 6])
def test_robust_pilots_stay_near_the_optimum_for_any_phases_even_when_superposed(rng, most_symbols):
    pilots = op.design_shared_pilots(ARRAY, APART, most_symbols=most_symbols)
    assert pilots.shape[1] <= (most_symbols or 10)
    for _ in range(5):
        gains = [ref.phases(rng, len(each)) for each in APART]
        best = op.design_shared_pilots(ARRAY, APART, "minimal", gains=gains)
        excess = bounds(pilots, APART, gains).sum() / bounds(best, APART, gains).sum()
        assert -0.02 < ref.db(excess) < 0.2


def test_zero_forcing_is_the_textbook_formula_with_equal_powers(rng):
    channels = ref.noise(rng, (8, 3)) * [1, 0.1, 5]
    noise = np.array([0.3, 0.02, 1.0])
    expected = channels.conj() @ np.linalg.inv(channels.T @ channels.conj() + 3 * np.diag(noise))
    expected /= np.sqrt(3) * np.linalg.norm(expected, axis=0)
    assert np.allclose(op.zero_forcing_weights(channels, noise), expected)
    received = channels.T @ op.zero_forcing_weights(channels)
    assert np.allclose(received, np.diag(received.diagonal()), atol=1e-6)


def test_an_absent_user_gets_no_power_and_twins_stay_finite(rng):
    h = ref.noise(rng, 8)
    beam = h.conj() / np.linalg.norm(h)
    assert np.allclose(op.zero_forcing_weights(np.c_[0 * h, h], 0.1), np.c_[0 * h, beam])
    assert np.allclose(op.zero_forcing_weights(np.c_[h, h]), np.c_[beam, beam] / 2**0.5, atol=1e-5)


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: op.design_shared_pilots(ARRAY, []), "number of users is 0"),
        (lambda: op.design_shared_pilots(ARRAY, 0.3), "azimuths is not a list"),
        (lambda: op.design_shared_pilots(ARRAY, [[0.1], [np.nan]]), "user 1: azimuths"),
        (lambda: op.design_shared_pilots(ARRAY, APART, weights=[1]), "weights has 1"),
        (lambda: op.design_shared_pilots(ARRAY, APART, weights=[1, 0]), "user 1: weight is 0"),
        (lambda: op.design_shared_pilots(ARRAY, APART, most_symbols=5), "at least 6"),
        (lambda: op.zero_forcing_weights(np.eye(3), [1, 2]), "2 noise variances for 3"),
        (lambda: op.zero_forcing_weights(np.eye(3), -1), "noise_variance is -1"),
    ],
)
def test_bad_arguments_are_refused_by_name(call, complaint):
    with pytest.raises(ValueError, match=complaint):
        call()
