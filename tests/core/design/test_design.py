# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import reference as ref
from gnuradio import optipilot as op

ARRAY = op.ULA(64)


@pytest.mark.parametrize("antennas", [1, 2, 5, 64, 86, 4096])
@pytest.mark.parametrize("spacing", [0.25, 0.5, 0.8])
def test_steering_follows_the_convention(antennas, spacing, rng):
    azimuths = rng.uniform(-np.pi, np.pi, 5)
    got = op.ULA(antennas, spacing).steering(azimuths)
    np.testing.assert_allclose(got, ref.steering(azimuths, antennas, spacing), atol=1e-12)


@pytest.mark.parametrize("paths", range(1, 8))
def test_each_strategy_has_its_length_and_the_power_asked_for(paths, rng):
    azimuths = ref.separated_azimuths(rng, paths)
    lengths = [64, paths, -(-3 * paths // 2), 2 * paths]
    for strategy, length in zip(op.STRATEGIES, lengths, strict=True):
        pilots = op.design_pilots(ARRAY, azimuths, strategy, power=3.0)
        assert pilots.shape == (64, length)
        assert ref.energy(pilots) == pytest.approx(3.0)


def test_least_squares_pilots_are_unitary_and_load_all_antennas_evenly():
    pilots = op.design_pilots(ARRAY, [], "least-squares", power=64)
    np.testing.assert_allclose(pilots.conj().T @ pilots, np.eye(64), atol=1e-12)
    np.testing.assert_allclose(np.abs(pilots), 1 / 8)


@pytest.mark.parametrize("paths", range(1, 8))
def test_minimal_pilots_with_gains_attain_theorem_3(paths, rng):
    for _ in range(100):
        azimuths, gains = rng.uniform(-1.4, 1.4, paths), ref.noise(rng, paths)
        pilots = op.design_pilots(ARRAY, azimuths, "minimal", gains=gains)
        bound = ref.theorem_3(ref.jacobian(azimuths, gains))
        assert op.crb(ARRAY, pilots, azimuths, gains) == pytest.approx(bound, rel=1e-6)


def test_minimal_pilots_without_gains_are_optimal_for_equal_phases(rng):
    azimuths = ref.separated_azimuths(rng, 4)
    G = ref.jacobian(azimuths, np.array([1, -2, 0.5, 1]) * np.exp(0.7j))
    pilots = op.design_pilots(ARRAY, azimuths, "minimal")
    assert ref.fisher_crb(G, pilots) == pytest.approx(ref.theorem_3(G), rel=1e-9)


def test_robust_pilots_stay_near_the_bound_for_any_gain_phase(rng):
    excess = []
    for _ in range(2000):
        paths = rng.integers(1, 8)
        azimuths, gains = rng.uniform(-np.pi / 2, np.pi / 2, paths), ref.phases(rng, paths)
        G = ref.jacobian(azimuths, gains)
        # Near end-fire, paths can crowd so that no pilots tell them apart, and there is no bound.
        if np.linalg.cond(np.vstack([G.real, G.imag])) < 1e12:
            got = op.crb(ARRAY, op.design_pilots(ARRAY, azimuths), azimuths, gains)
            excess.append(ref.db(got / ref.theorem_3(G)))
    assert len(excess) >= 1990
    print(f"median {np.median(excess):.3f} dB, worst {max(excess):.3f} dB")
    assert np.median(excess) <= 0.2
    assert max(excess) <= 1.13


@pytest.mark.parametrize("strategy", ["least-squares", "minimal", "robust"])
def test_the_crb_is_the_fisher_matrix_formula(strategy, rng):
    azimuths, gains = ref.separated_azimuths(rng, 3), ref.noise(rng, 3)
    pilots = op.design_pilots(ARRAY, azimuths + 0.005, strategy)
    expected = ref.fisher_crb(ref.jacobian(azimuths, gains), pilots, 0.1)
    assert op.crb(ARRAY, pilots, azimuths, gains, 0.1) == pytest.approx(expected, rel=1e-9)


def test_the_crb_is_infinite_when_pilots_cannot_see_the_angles():
    pilots = op.design_pilots(ARRAY, [0.1], "angle-constrained")
    assert op.crb(ARRAY, pilots, [0.1], [1]) == np.inf
    assert op.crb(ARRAY, np.hstack([pilots, pilots]), [0.1], [1]) == np.inf


def test_angle_constrained_pilots_attain_their_minimum_for_close_paths():
    azimuths = np.radians([10, 10.7, 30])
    e = ref.steering(azimuths)
    pilots = op.design_pilots(ARRAY, azimuths, "angle-constrained")
    assert ref.fisher_crb(np.hstack([e, 1j * e]), pilots) == pytest.approx(9)


@pytest.mark.parametrize("strategy", op.STRATEGIES[1:])
@pytest.mark.parametrize("same_deg", [[20, 20], [20, 160], [20, 20 + 1e-12], [90, -90]])
def test_paths_that_the_array_cannot_tell_apart_share_pilots(strategy, same_deg):
    both = op.design_pilots(ARRAY, np.radians(same_deg), strategy)
    one = op.design_pilots(ARRAY, np.radians(same_deg[:1]), strategy)
    np.testing.assert_allclose(both, one, atol=1e-9)


@pytest.mark.parametrize("strategy", ["minimal", "robust"])
def test_end_fire_is_as_good_as_broadside(strategy):
    pilots = op.design_pilots(ARRAY, [np.pi / 2], strategy)
    assert op.crb(ARRAY, pilots, [np.pi / 2], [1j]) == pytest.approx((1 + 2**0.5) ** 2 / 2)


@pytest.mark.parametrize("antennas", [1, 2, 4])
@pytest.mark.parametrize("strategy", op.STRATEGIES)
def test_pilots_are_never_longer_than_the_array(antennas, strategy, rng):
    pilots = op.design_pilots(op.ULA(antennas), rng.uniform(-1, 1, 7), strategy)
    assert pilots.shape[1] <= antennas
    assert ref.energy(pilots) == pytest.approx(1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: op.ULA(0), "antennas is 0"),
        (lambda: op.ULA(10**9), "antennas is 1000000000"),
        (lambda: op.ULA(2.5), "antennas is 2.5"),
        (lambda: op.ULA(4, float("nan")), "spacing is nan"),
        (lambda: op.design_pilots(64, [0]), "array is 64"),
        (lambda: op.design_pilots(ARRAY, []), "azimuths has 0 entries"),
        (lambda: op.design_pilots(ARRAY, np.zeros(65)), "azimuths has 65 entries"),
        (lambda: op.design_pilots(ARRAY, [0, 0, np.nan]), r"azimuths\[2\] is nan"),
        (lambda: op.design_pilots(ARRAY, [31]), r"azimuths\[0\] is 31.*degrees"),
        (lambda: op.design_pilots(ARRAY, [1j]), "azimuths is .*real numbers"),
        (lambda: op.design_pilots(ARRAY, [[0, 1]]), r"azimuths has shape \(1, 2\)"),
        (lambda: op.design_pilots(ARRAY, [0], "best"), "strategy is 'best'.*'robust'"),
        (lambda: op.design_pilots(ARRAY, [0], power=-1), "power is -1"),
        (lambda: op.design_pilots(ARRAY, [0], gains=[1, 2]), "gains has 2 entries"),
        (lambda: op.design_pilots(ARRAY, [0], gains=[np.inf]), r"gains\[0\] is inf"),
    ],
)
def test_a_bad_argument_is_named_with_its_value(call, message):
    with pytest.raises(ValueError, match=message):
        call()
