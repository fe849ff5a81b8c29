# SPDX-License-Identifier: GPL-3.0-or-later
"""Design, bounds, estimators and the tracker on arrays of any shape."""

import pickle

import numpy as np
import pytest
import reference as ref
from gnuradio import optipilot as op
from gnuradio.optipilot import theory
from shapes import OUTSIDE, SHAPES, SHIPPED, circle, motion, moved, run, tracked_db

AZIMUTHS, ELEVATIONS = np.radians([-35, 10, 48]), np.radians([20, 52, 33])
GAINS = np.array([0.7, 0.5j, -0.4 + 0.3j])
each_shape = pytest.mark.parametrize("array", SHAPES.values(), ids=SHAPES)


def model_of(array, frequencies=(0.0,), delays=()):
    model = theory.PhysicalModel(array.positions, frequencies_hz=frequencies)
    theta = model.parameters(GAINS, AZIMUTHS, ELEVATIONS, *delays)
    return model.channel(theta), model.jacobian(theta)


def test_a_planar_array_counts_along_its_rows_and_faces_x():
    array = op.UPA(2, 3, spacing=0.4)
    expected = [[0, 0.4 * (column - 1), 0.4 * (row - 0.5)] for row in (0, 1) for column in range(3)]
    np.testing.assert_allclose(array.positions, expected, atol=1e-15)
    np.testing.assert_allclose(
        op.UPA(1, 8).steering([0.3], [0.2]), op.ULA(8).steering([0.3], [0.2])
    )


@pytest.mark.parametrize("array", [*SHAPES.values(), op.ULA(8, 0.3), op.UPA(5, 1), op.UPA(1, 1)])
def test_steering_follows_the_convention_and_survives_a_pickle(array):
    az, el = np.array([-2.5, 0.4, 1.5]), np.array([0.3, -1.2, 0])
    waves = np.array([np.cos(el) * np.cos(az), np.cos(el) * np.sin(az), np.sin(el)])
    expected = np.exp(2j * np.pi * array.positions @ waves) / np.sqrt(array.antennas)
    copy = pickle.loads(pickle.dumps(array))
    assert type(copy) is type(array)
    np.testing.assert_allclose(copy.steering(az, el), expected, atol=1e-12)


@each_shape
def test_the_crb_agrees_with_theory_and_minimal_pilots_attain_its_least(array):
    jacobian = model_of(array)[1]
    for strategy, length in (("robust", 9), ("minimal", 6)):
        M = op.design_pilots(array, AZIMUTHS, strategy, gains=GAINS, elevations=ELEVATIONS)
        bound = op.crb(array, M, AZIMUTHS, GAINS, elevations=ELEVATIONS)
        assert M.shape == (32, length)
        assert bound == pytest.approx(theory.crb(jacobian, M), rel=1e-6)
    assert bound == pytest.approx(theory.min_crb(jacobian), rel=1e-6)


@each_shape
@pytest.mark.parametrize("strategy", ["robust", "minimal"])
def test_maximum_likelihood_is_within_half_a_decibel_of_the_bound(array, strategy, rng):
    channel, noise_variance = model_of(array)[0], 1e-5
    M = op.design_pilots(array, AZIMUTHS, strategy, gains=GAINS, elevations=ELEVATIONS)
    errors = []
    for _ in range(400):
        y = M.conj().T @ channel + ref.noise(rng, M.shape[1], noise_variance)
        az, el = np.array([AZIMUTHS, ELEVATIONS]) + rng.uniform(-0.01, 0.01, (2, 3))
        found = op.estimate_channel(array, M, y, az, noise_variance=noise_variance, elevations=el)
        errors.append(ref.energy(found.channel - channel))
    bound = op.crb(array, M, AZIMUTHS, GAINS, noise_variance, elevations=ELEVATIONS)
    assert ref.db(np.mean(errors) / bound) == pytest.approx(0, abs=0.5)
    assert ref.db(found.predicted_error / bound) == pytest.approx(0, abs=0.5)
    np.testing.assert_allclose(found.elevations, ELEVATIONS, atol=0.02)


@each_shape
def test_acquisition_finds_both_angles(array, rng):
    channel = model_of(array)[0] + ref.noise(rng, 32, 1e-6)
    found = op.acquire_paths(array, channel, 1e-6)
    order = np.argsort(found.azimuths[:3])
    np.testing.assert_allclose(found.azimuths[order], AZIMUTHS, atol=0.02)
    np.testing.assert_allclose(found.elevations[order], ELEVATIONS, atol=0.02)


def test_an_array_with_depth_tells_its_back_from_its_front():
    for array in (circle(), SHAPES["nearly planar"]):
        found = op.acquire_paths(array, array.steering([2.6], [0.3])[:, 0], 1e-8)
        np.testing.assert_allclose([found.azimuths[0], found.elevations[0]], [2.6, 0.3], atol=1e-3)


@each_shape
def test_a_band_finds_delays_and_both_angles(array):
    band, delays = op.Band(64, 120e3, 8), np.array([1e-7, 4e-7, 8e-7])
    M = op.design_pilots(array, AZIMUTHS, band=band, elevations=ELEVATIONS)
    channel = array.steering(AZIMUTHS, ELEVATIONS) * GAINS @ band.response(delays).T
    y = np.sum(M.conj() * channel[:, band.pilot_elements(M.shape[1]) % 64], axis=0)
    found = op.estimate_channel(
        array, M, y, AZIMUTHS + 0.01, band=band, elevations=ELEVATIONS - 0.01
    )
    assert ref.energy(found.channel - channel) < 1e-6 * ref.energy(channel)
    np.testing.assert_allclose(found.delays, delays, atol=1e-9)


@each_shape
@pytest.mark.parametrize("settings", [{}, {"reacquire_every": 16}], ids=["self-running", "paper"])
def test_the_tracker_follows_both_angles(array, settings):
    frames = np.arange(80)[:, None]
    channels = (GAINS * np.exp(1j * frames * [0, 0.05, -0.08])) @ array.steering(
        AZIMUTHS, ELEVATIONS
    ).T
    tracker = op.Tracker(array, 1e-3, **settings)
    used = run(tracker, channels, delay=1)
    assert ref.scaled_error_db(used[-1], channels[-1]) < (-17 if settings else -24)
    known = tracker.predict(0)
    strongest = np.argmax(abs(known.gains))
    assert abs(known.azimuths[strongest] - AZIMUTHS[0]) < 0.05
    assert abs(known.elevations[strongest] - ELEVATIONS[0]) < 0.05
    assert len(tracker.elevations) == len(tracker.azimuths)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*SHIPPED, *OUTSIDE])
def test_planar_arrays_lose_at_most_3_db_to_the_ula(name, outside_channel):
    def mean_db(array_for):
        arrays = {seed: array_for(seed) for seed in (1, 2, 3)}
        return np.mean(
            [tracked_db(a, motion(name, outside_channel, a), seed=s) for s, a in arrays.items()]
        )

    line, planar = mean_db(lambda _: op.ULA(64)), mean_db(lambda _: op.UPA(4, 16))
    off_grid = mean_db(lambda seed: moved(op.UPA(4, 16), seed))
    print(f"{name}: ULA {line:.1f}, 4 × 16 {planar:.1f}, moved {off_grid:.1f} dB")
    assert max(planar, off_grid) < line + 3


@pytest.mark.parametrize(
    ("array", "words"),
    [
        (op.ULA(8), ["cone"]),
        (op.UPA(4, 4), ["two sides"]),
        (op.UPA(4, 4, 0.7), ["two sides", "grating"]),
        (op.Array(op.UPA(4, 4).positions), ["two sides"]),
        (op.Array(op.UPA(4, 4, 1.0).positions), ["two sides", "grating"]),
        (circle(), ["towards +z"]),
        (SHAPES["irregular cloud"], []),
    ],
)
def test_ambiguities_are_named(array, words):
    assert all(word in said for word, said in zip(words, array.ambiguities(), strict=True))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: op.Array([[0, 0, 0], [0, np.nan, 0]]), "antenna 1 is not finite"),
        (lambda: op.Array([[0, 0, 0], [0, 1, 0], [0, 0, 0]]), "antennas 0 and 2 coincide"),
        (lambda: op.Array(np.arange(3 * 4097).reshape(-1, 3)), "4097 antennas"),
        (lambda: op.Array(np.ones((4, 2))), r"shape \(4, 2\)"),
        (lambda: op.Array(1e4 * np.eye(3)), "in wavelengths"),
        (lambda: op.UPA(64, 65), "rows × columns is 4160"),
        (lambda: op.UPA(2, 2).steering([0.1], [30]), "degrees"),
        (lambda: op.design_pilots(op.UPA(2, 2), [0.1, 0.2], elevations=[0]), "one for each"),
    ],
)
def test_bad_geometry_is_refused_with_its_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_a_line_rounded_to_three_decimals_is_named_a_line():
    line = np.round(np.outer(np.arange(16) / 2, [0.36, 0.48, 0.8 + 1e-4 * np.pi]), 3)
    assert "on a line" in op.Array(line).ambiguities()[0]


def test_a_turned_grid_follows_paths_near_its_end_fire(outside_channel):
    turn = np.array([[1, 1, 0], [-1, 1, 0], [0, 0, np.sqrt(2)]]) / np.sqrt(2)
    array = op.Array(op.UPA(4, 8).positions @ turn)
    assert tracked_db(array, motion("canyon", outside_channel, array)[:200]) < -18
