# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import reference as ref
import scipy.optimize
from gnuradio import optipilot as op
from gnuradio.optipilot import theory

KINDS = ["odd", "even", "real", "closed", "mixed"]


def random_jacobian(rng, kind, rows=8):
    half = int(rng.integers(1, 4))
    some = ref.noise(rng, (rows, half))
    columns = {
        "odd": ref.noise(rng, (rows, 2 * half - 1)),
        "even": ref.noise(rng, (rows, 2 * half)),
        "real": rng.normal(size=(rows, rng.integers(1, 7))) + 0j,
        "closed": np.hstack([some, 1j * some]),
        "mixed": np.hstack([some.real, 1j * some.real, rng.normal(size=(rows, 3))]),
    }[kind]
    return columns @ rng.normal(size=(columns.shape[1],) * 2)


@pytest.mark.parametrize("kind", KINDS)
def test_the_design_attains_the_minimum_with_the_fewest_columns(kind, rng):
    for _ in range(100):
        G = random_jacobian(rng, kind)
        M = theory.optimal_observation_matrix(G, power=3)
        assert M.shape[1] == theory.min_observations(G) == -(-G.shape[1] // 2)
        assert ref.energy(M) == pytest.approx(3)
        assert theory.crb(G, M, 2) == pytest.approx(theory.min_crb(G, 3, 2), rel=1e-9)
        assert theory.min_crb(G, 3) == pytest.approx(ref.theorem_3(G, 3), rel=1e-9)
        assert M.shape[1] == 1 or not theory.is_identifiable(G, M[:, 1:])


@pytest.mark.parametrize("kind", KINDS)
def test_theorem_1_is_the_fisher_matrix_formula(kind, rng):
    for _ in range(50):
        G, M = random_jacobian(rng, kind), ref.noise(rng, (8, 6))
        direct = np.trace(G @ np.linalg.inv(theory.fisher_matrix(G, M, 0.3)) @ G.conj().T).real
        assert theory.crb(G, M, 0.3) == pytest.approx(direct, rel=1e-6)
        assert direct == pytest.approx(ref.fisher_crb(G, M, 0.3), rel=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_a_general_purpose_optimiser_finds_nothing_lower(kind, rng):
    for _ in range(2):
        G = random_jacobian(rng, kind, rows=6)
        U = theory.variation_space(G)

        def cost(x, U=U):
            return np.log(ref.fisher_crb(U, x.view(complex).reshape(6, -1)) * (x @ x))

        start = rng.normal(size=12 * (theory.min_observations(G) + 1))
        found = np.exp(scipy.optimize.minimize(cost, start, method="L-BFGS-B").fun)
        assert 1 - 1e-9 <= found / theory.min_crb(G) <= 1.001


@pytest.mark.parametrize("kind", KINDS)
def test_lemma_1_gives_orthogonal_planes(kind, rng):
    for _ in range(50):
        G = random_jacobian(rng, kind)
        V, couplings = theory.decompose(G)
        expected = np.eye(G.shape[1], dtype=complex)
        for k, c in enumerate(couplings):
            expected[2 * k, 2 * k + 1], expected[2 * k + 1, 2 * k] = -1j * c, 1j * c
        np.testing.assert_allclose(V.conj().T @ V, expected, atol=1e-9)
        np.testing.assert_allclose(V @ (V.conj().T @ G).real, G, atol=1e-9)
        assert np.all(np.diff(couplings) <= 1e-12)


@pytest.mark.parametrize(("kind", "end"), [("closed", 0), ("real", 1)])
def test_both_ends_of_the_bound_on_the_minimum_are_reached(kind, end, rng):
    G = random_jacobian(rng, kind)
    ends = theory.min_crb_bounds(G.shape[1], 2, 3)
    assert ends == pytest.approx([3 * G.shape[1] ** 2 / 8, 3 * G.shape[1] ** 2 / 4])
    assert theory.min_crb(G, 2, 3) == pytest.approx(ends[end])


def test_least_squares_costs_n_squared():
    G = theory.LeastSquaresModel(64).jacobian()
    assert theory.min_crb(G, power=2, noise_variance=3) == pytest.approx(3 * 64**2 / 2)


def test_a_rank_deficient_model_is_reported_and_its_span_is_still_served(rng):
    G = ref.noise(rng, (8, 3))
    deficient = np.hstack([G, G @ rng.normal(size=(3, 2)), np.zeros((8, 1))])
    M = theory.optimal_observation_matrix(deficient)
    verdict = theory.identifiability(deficient, M)
    assert (verdict.failed, verdict.parameters, verdict.dimension) == ("model", 6, 3)
    assert theory.is_identifiable(deficient, M) is False
    assert theory.crb(deficient, M) == np.inf
    assert M.shape == (8, 2)
    assert theory.crb(G, M) == pytest.approx(theory.min_crb(G))


def test_pilots_that_miss_a_direction_are_named_as_the_cause():
    verdict = theory.identifiability(np.eye(3), np.eye(3)[:, :2])
    assert (verdict.failed, verdict.observed_dimension) == ("observations", 2)
    assert "only 2 of" in str(verdict)


def test_the_units_of_the_parameters_do_not_matter(rng):
    G = ref.noise(rng, (8, 3))
    assert theory.min_crb(G * [1e-3, 1, 1e9]) == pytest.approx(theory.min_crb(G))


@pytest.mark.parametrize("paths", range(1, 8))
def test_the_cxx_design_and_the_theory_agree(paths, rng):
    array, model = op.ULA(64), theory.ULAModel(64)
    for _ in range(30):
        azimuths, gains = ref.separated_azimuths(rng, paths, gap=0.005), ref.noise(rng, paths)
        G = model.jacobian(model.parameters(gains, azimuths))
        minimal = op.design_pilots(array, azimuths, "minimal", gains=gains)
        assert theory.crb(G, minimal) == pytest.approx(theory.min_crb(G), rel=1e-9)
        for M in (minimal, op.design_pilots(array, azimuths + 0.003)):
            assert op.crb(array, M, azimuths, gains) == pytest.approx(theory.crb(G, M), rel=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.crb([[1, np.nan]], [[1]]), r"jacobian\[0, 1\] is nan"),
        (lambda: theory.crb(np.eye(3), np.eye(2)), r"observation_matrix has shape \(2, 2\)"),
        (lambda: theory.min_crb(np.eye(3), power=0), "power is 0"),
        (lambda: theory.min_crb(np.eye(3), noise_variance=-1), "noise_variance is -1"),
        (lambda: theory.optimal_observation_matrix(np.zeros((3, 2))), "jacobian is all zeros"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
