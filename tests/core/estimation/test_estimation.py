# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import reference as ref
from gnuradio import optipilot as op

ARRAY = op.ULA(64)


def ml_above_crb_db(rng, paths, psnr_db, trials, method="newton"):
    error = bound = predicted = 0
    for _ in range(trials):
        azimuths = ref.separated_azimuths(rng, paths)
        gains = 10 ** rng.uniform(-0.3, 0, paths) * ref.phases(rng, paths)
        h = ref.steering(azimuths) @ gains
        prior = azimuths + np.radians(rng.uniform(-1, 1, paths))
        pilots = op.design_pilots(ARRAY, prior)
        variance = ref.energy(h) / 10 ** (psnr_db / 10)
        y = pilots.conj().T @ h + ref.noise(rng, 2 * paths, variance)
        estimate = op.estimate_channel(ARRAY, pilots, y, prior, method, variance)
        error += ref.energy(estimate.channel - h) / variance
        predicted += estimate.predicted_error / variance
        bound += ref.fisher_crb(ref.jacobian(azimuths, gains), pilots)
    return ref.db(error / bound), ref.db(predicted / error)


@pytest.mark.parametrize("paths", [1, 2, 4])
@pytest.mark.parametrize("psnr_db", [30, 40, 50])
def test_ml_on_robust_pilots_reaches_the_crb_and_knows_its_error(paths, psnr_db, rng):
    excess, misprediction = ml_above_crb_db(rng, paths, psnr_db, 2000)
    print(f"{excess:+.2f} dB")
    assert abs(excess) <= 0.5
    assert abs(misprediction) <= 0.5


@pytest.mark.parametrize("paths", [1, 2, 4])
def test_the_grid_reaches_the_crb_too(paths, rng):
    assert abs(ml_above_crb_db(rng, paths, 40, 400, "grid")[0]) <= 0.5


@pytest.mark.parametrize("method", ["newton", "grid"])
@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
def test_ml_recovers_noiseless_paths_at_any_scale(method, scale):
    azimuths, gains = np.radians([31, -20, 5]), scale * np.array([1, 0.5j, -0.7])
    prior = azimuths + np.radians([0.8, -0.5, 0.3])
    pilots = op.design_pilots(ARRAY, prior)
    y = pilots.conj().T @ ref.steering(azimuths) @ gains
    estimate = op.estimate_channel(ARRAY, pilots, y, prior, method)
    np.testing.assert_allclose(estimate.azimuths, azimuths, atol=2e-6)
    np.testing.assert_allclose(estimate.gains, gains, rtol=1e-4)


@pytest.mark.parametrize("antennas", [63, 64])
def test_a_path_is_followed_across_end_fire(antennas):
    array = op.ULA(antennas)
    prior, azimuths = np.arcsin([0.996]), np.arcsin([-0.996])
    h = ref.steering(azimuths, antennas) @ [1j]
    pilots = op.design_pilots(array, prior)
    estimate = op.estimate_channel(array, pilots, pilots.conj().T @ h, prior)
    np.testing.assert_allclose(estimate.azimuths, azimuths, atol=1e-6)
    np.testing.assert_allclose(estimate.gains, [1j], atol=1e-6)


def test_gains_only_is_the_projection_onto_the_prior_angles():
    h = ref.steering(np.radians([1]))[:, 0]
    pilots = op.design_pilots(ARRAY, [0], "angle-constrained")
    estimate = op.estimate_channel(ARRAY, pilots, pilots.conj().T @ h, [0], "gains-only", 0.25)
    assert ref.energy(estimate.channel - h) == pytest.approx(0.685907, abs=1e-6)
    assert estimate.azimuths == [0]
    assert estimate.predicted_error == pytest.approx(0.25)


def test_least_squares_matches_numpy_on_any_full_rank_pilots(rng):
    pilots, y = ref.noise(rng, (64, 80)), ref.noise(rng, 80)
    estimate = op.estimate_channel(ARRAY, pilots, y, method="least-squares", noise_variance=2)
    np.testing.assert_allclose(estimate.channel, np.linalg.pinv(pilots.conj().T) @ y, atol=1e-10)
    assert estimate.predicted_error == pytest.approx(2 * ref.energy(np.linalg.pinv(pilots)))


def test_the_error_is_unknown_when_no_residual_is_left_to_measure_noise(rng):
    pilots = op.design_pilots(ARRAY, [0, 0.5], "minimal")
    assert np.isnan(op.estimate_channel(ARRAY, pilots, ref.noise(rng, 3), [0, 0.5]).predicted_error)


@pytest.mark.parametrize("method", ["newton", "grid", "gains-only"])
def test_equal_priors_and_silence_give_finite_answers(method):
    pilots, h = op.design_pilots(ARRAY, [0.3, 0.3]), ref.steering([0.3])[:, 0]
    for truth in (h, 0 * h):
        estimate = op.estimate_channel(
            ARRAY, pilots, pilots.conj().T @ truth, [0.3, 0.3], method, 1
        )
        np.testing.assert_allclose(estimate.channel, truth, atol=1e-5)
        assert np.isfinite(estimate.predicted_error)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"observations": [1, np.nan]}, r"observations\[1\] is nan"),
        ({"observations": [1]}, "observations has 1 entries"),
        ({"pilots": np.ones((2, 64))}, r"pilots has shape \(2, 64\)"),
        ({"pilots": np.zeros((64, 2))}, "pilots is all zeros"),
        ({"method": "least-squares"}, "rank below 64"),
        ({"method": "guess"}, "method is 'guess'"),
        ({"noise_variance": -1}, "noise_variance is -1"),
        ({"search_beamwidths": 0}, "search_beamwidths is 0"),
    ],
)
def test_a_bad_argument_is_named(change, message):
    good = {"pilots": op.design_pilots(ARRAY, [0]), "observations": [1, 0], "azimuths": [0]}
    with pytest.raises(ValueError, match=message):
        op.estimate_channel(ARRAY, **good | change)
