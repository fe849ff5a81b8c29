# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays, bounds, designs and estimators with two polarisations."""

import pickle

import numpy as np
import pytest
import reference as ref
from gnuradio import optipilot as op
from gnuradio.optipilot import theory
from shapes import SHAPES

AZIMUTHS, ELEVATIONS = np.radians([-35, 10, 48]), np.radians([20, 52, 33])
GAINS = np.array([0.5, 0.4j, 0, -0.3 + 0.3j, 0.1, 0.6j])  # the third path has one polarisation
CLOUD = SHAPES["irregular cloud"].positions
ARRAYS = {
    "line": op.ULA(32, polarizations=2),
    "panel": op.UPA(4, 8, polarizations=2),
    "cloud": op.Array(CLOUD, polarizations=2),
}
each_array = pytest.mark.parametrize("array", ARRAYS.values(), ids=ARRAYS)


def elevations_on(array):
    return ELEVATIONS * (array.axes > 1)


def model_of(array, frequencies=(0.0,), delays=()):
    model = theory.PhysicalModel(array.positions[:32], frequencies_hz=frequencies, polarizations=2)
    theta = model.parameters(GAINS, AZIMUTHS, *[ELEVATIONS] * (array.axes > 1), *delays)
    return model.channel(theta), model.jacobian(theta)


@each_array
def test_all_antennas_of_one_polarization_come_first_and_a_pickle_keeps_that(array):
    copy = pickle.loads(pickle.dumps(array))
    assert (type(copy), copy.antennas, copy.polarizations) == (type(array), 64, 2)
    np.testing.assert_array_equal(copy.positions[:32], copy.positions[32:])
    single = op.Array(array.positions[:32]).steering(AZIMUTHS, ELEVATIONS)
    expected = np.kron(np.eye(2), single)
    np.testing.assert_allclose(copy.steering(AZIMUTHS, ELEVATIONS), expected, atol=1e-12)


@pytest.mark.parametrize("listed", [np.tile(CLOUD, (2, 1)), np.repeat(CLOUD, 2, axis=0)])
def test_positions_may_be_listed_twice(listed):
    np.testing.assert_allclose(op.Array(listed, 2).positions, ARRAYS["cloud"].positions, atol=1e-12)
    with pytest.raises(ValueError, match="coincide.*or polarizations=2"):
        op.Array(listed)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: op.ULA(8, polarizations=3), "polarizations is 3"),
        (lambda: op.UPA(64, 64, polarizations=2), "antennas × polarizations is 8192"),
        (lambda: op.Array(CLOUD[[0, 1, 1]], 2), "only one is listed twice"),
        (lambda: op.Array(CLOUD[[0, 0, 0]], 2), "at most twice"),
        (lambda: op.crb(ARRAYS["line"], np.eye(64), [0.1], [1]), "and then on the other"),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_the_theorys_jacobian_is_the_slope_of_its_channel():
    model = theory.ULAModel(8, polarizations=2)
    theta = model.parameters(GAINS, AZIMUTHS)
    halves = [ref.steering(AZIMUTHS, 8) @ gains for gains in GAINS.reshape(2, 3)]
    np.testing.assert_allclose(model.channel(theta), np.concatenate(halves), atol=1e-12)
    numerical = theory.FunctionModel(model.channel).jacobian(theta)
    np.testing.assert_allclose(model.jacobian(theta), numerical, atol=1e-6)


@each_array
def test_the_crb_agrees_with_theory_and_minimal_pilots_attain_its_least(array):
    jacobian, angles, rises = model_of(array)[1], min(array.axes, 2), elevations_on(array)
    lengths = {"random": 6 + 6 * angles, "robust": 6 + 6 * angles}
    for strategy, length in (lengths | {"minimal": 6 + (3 * angles + 1) // 2}).items():
        M = op.design_pilots(array, AZIMUTHS, strategy, gains=GAINS, elevations=rises)
        bound = op.crb(array, M, AZIMUTHS, GAINS, elevations=rises)
        assert M.shape == (64, length)
        assert bound == pytest.approx(theory.crb(jacobian, M), rel=1e-6)
    assert bound == pytest.approx(theory.min_crb(jacobian), rel=1e-6)


def test_robust_pilots_have_the_least_bound_that_holds_for_any_polarization(rng):
    # (2σ²/P)·(P + √(P/2))²/2: two gains that need a beam each, and an angle that needs one of two.
    M = op.design_pilots(ARRAYS["line"], [0.3])
    for _ in range(5):
        assert op.crb(ARRAYS["line"], M, [0.3], ref.noise(rng, 2)) == pytest.approx(9)


@each_array
@pytest.mark.parametrize("strategy", ["robust", "minimal"])
def test_maximum_likelihood_is_within_half_a_decibel_of_the_bound(array, strategy, rng):
    channel, variance, rises = model_of(array)[0], 1e-5, elevations_on(array)
    M = op.design_pilots(array, AZIMUTHS, strategy, gains=GAINS, elevations=rises)
    errors = []
    for _ in range(300):
        y = M.conj().T @ channel + ref.noise(rng, M.shape[1], variance)
        az, el = np.array([AZIMUTHS, rises]) + rng.uniform(-0.01, 0.01, (2, 3))
        found = op.estimate_channel(array, M, y, az, noise_variance=variance, elevations=el)
        errors.append(ref.energy(found.channel - channel))
    bound = op.crb(array, M, AZIMUTHS, GAINS, variance, elevations=rises)
    assert ref.db(np.mean(errors) / bound) == pytest.approx(0, abs=0.5)
    assert ref.db(found.predicted_error / bound) == pytest.approx(0, abs=0.5)
    np.testing.assert_allclose(found.gains, GAINS, atol=0.05)


@each_array
def test_acquisition_finds_each_path_once_and_strongest_first(array, rng):
    found = op.acquire_paths(array, model_of(array)[0] + ref.noise(rng, 64, 1e-7), 1e-6)
    np.testing.assert_allclose(found.azimuths, AZIMUTHS[[0, 2, 1]], atol=0.01)
    np.testing.assert_allclose(found.gains, GAINS[[0, 2, 1, 3, 5, 4]], atol=0.01)


@each_array
def test_over_a_band_the_bound_agrees_with_theory_and_the_delays_are_found(array):
    band, delays, rises = op.Band(16, 120e3, 4), np.array([2e-7, 9e-7, 16e-7]), elevations_on(array)
    flat, jacobian = model_of(array, (np.arange(16) - 8) * 120e3, [delays])
    M = op.design_pilots(array, AZIMUTHS, band=band, elevations=rises)
    placed = np.einsum("nt,kt->nkt", M, np.eye(16)[:, band.pilot_elements(M.shape[1]) % 16])
    placed = placed.reshape(64 * 16, -1)
    bound = op.crb(array, M, AZIMUTHS, GAINS, band=band, delays=delays, elevations=rises)
    assert 16 * bound == pytest.approx(theory.crb(jacobian, placed), rel=1e-6)
    y = placed.conj().T @ flat
    found = op.estimate_channel(array, M, y, AZIMUTHS + 0.005, band=band, elevations=rises)
    assert ref.energy(found.channel.ravel() - flat) < 1e-6 * ref.energy(flat)
    np.testing.assert_allclose(found.delays, delays, atol=1e-9)


def test_shared_and_shifted_pilots_identify_every_user():
    array, users = ARRAYS["line"], [[-0.5], [0.1, 0.7]]
    for shifters in {}, {"phase_bits": 3}:
        M = op.design_shared_pilots(array, users, **shifters)
        assert M.shape[1] <= 12
        assert op.crb(array, M, users[0], [1, 0]) + op.crb(array, M, users[1], GAINS[:4]) < 130
