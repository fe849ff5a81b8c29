# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import reference as ref
from flowgraphs import Collector, Loop
from gnuradio import optipilot as op
from gnuradio.optipilot import theory

PANEL = [(0, y / 2, z / 2) for y in range(3) for z in range(2)]
PAIR = [(0, 0, 0), (0, 0.5, 0)]
BAND = 120e3 * np.arange(-4, 4)


def wideband(rng, paths=2):
    model = theory.PhysicalModel(PANEL, PAIR, BAND)
    angles = {name: rng.uniform(-1, 1, paths) for name in model.unknowns[:-1]}
    return model, model.parameters(
        ref.noise(rng, paths), delay=rng.uniform(0, 3e-6, paths), **angles
    )


def test_each_analytic_jacobian_agrees_with_finite_differences(rng):
    cloud = theory.PhysicalModel(rng.normal(size=(5, 3)), rng.normal(size=(3, 3)), BAND)
    for model, theta in [
        (theory.LeastSquaresModel(3), rng.normal(size=6)),
        (theory.AngleConstrainedModel(16, [0.1, -0.7], 0.4), rng.normal(size=4)),
        (theory.ULAModel(64), rng.normal(size=9)),
        wideband(rng),
        (cloud, np.array([1, -2, 0.3, 0.2, -1.1, 0.7, 0.0])),
    ]:
        analytic = model.jacobian(theta)
        numerical = theory.FunctionModel(model.channel).jacobian(theta)
        scale = np.linalg.norm(analytic, axis=0)
        np.testing.assert_allclose(numerical / scale, analytic / scale, atol=1e-9)


def test_the_ula_model_follows_the_convention():
    model = theory.ULAModel(5, 0.4)
    got = model.channel(model.parameters([2j], [0.3]))
    np.testing.assert_allclose(got, 2j * ref.steering([0.3], 5, 0.4)[:, 0])


def test_the_physical_model_has_hand_computed_phases():
    model = theory.PhysicalModel([(0, 0, 0), (0, 0, 0.5)], PAIR, [0, 1e6])
    assert model.unknowns == ("arrival_azimuth", "departure_elevation", "delay")
    h = model.channel(model.parameters([8**0.5], [np.pi / 2], [np.pi / 6], [0.25e-6]))
    np.testing.assert_allclose(h, np.kron(np.kron([1, -1], [1, 1j]), [1, -1j]), atol=1e-12)


def test_a_users_function_gets_its_bound():
    # A tone of unknown complex amplitude and frequency has the one-path minimum.
    def tone(theta):
        return (theta[0] + 1j * theta[1]) * np.exp(2j * np.pi * theta[2] * np.arange(32) / 1e6)

    G = theory.FunctionModel(tone).jacobian([1, 2, 5e3])
    assert theory.min_crb(G) == pytest.approx((1 + 2**0.5) ** 2 / 2)


def test_an_unused_or_redundant_parameter_is_not_identifiable():
    for function in (lambda t: np.exp([t[0], 1j * t[0]]), lambda t: np.exp(np.arange(3) * sum(t))):
        G = theory.FunctionModel(function).jacobian([0.3, 0.4])
        assert theory.identifiability(G, np.eye(len(G))).failed == "model"


def test_a_function_with_a_jump_is_refused():
    with pytest.raises(ValueError, match=r"theta\[0\] = 0"):
        theory.FunctionModel(lambda theta: np.sign(theta)).jacobian([0])


def test_the_structured_bound_is_that_of_the_kronecker_product(rng):
    model, theta = wideband(rng)
    G, X, comb = model.jacobian(theta), ref.noise(rng, (6, 3)), [0, 3, 7]
    M = theory.structured_observation_matrix(X, model.shape, comb)
    received = np.einsum("rtf,ts->rsf", model.channel(theta).reshape(2, 6, 8)[:, :, comb], X.conj())
    np.testing.assert_allclose(M.conj().T @ model.channel(theta), received.ravel())
    assert theory.structured_crb(G, X, model.shape, comb, 2) == pytest.approx(theory.crb(G, M, 2))


def test_without_structure_the_optimiser_reaches_theorem_3(rng):
    design = theory.optimal_structured_pilots(ref.noise(rng, (9, 5)), (1, 9, 1))
    assert design.excess_db == pytest.approx(0, abs=1e-5)


def test_the_structured_design_meets_the_conditions_of_a_global_minimum(rng):
    model, theta = wideband(rng)
    G, comb = model.jacobian(theta), [0, 2, 5, 7]
    design = theory.optimal_structured_pilots(G, model.shape, comb, power=5)
    M = theory.structured_observation_matrix(design.pilots, model.shape, comb)
    assert ref.energy(M) == pytest.approx(5)
    assert design.crb == pytest.approx(theory.crb(G, M))
    assert design.excess_db == pytest.approx(ref.db(design.crb / theory.min_crb(G, 5)))
    assert design.excess_db > 0
    # The CRB is convex in XXᴴ, so it is enough that no added beam lowers it.
    for _ in range(200):
        X = np.hstack([design.pilots, 0.03 * ref.noise(rng, (6, 1))])
        X *= np.linalg.norm(design.pilots) / np.linalg.norm(X)
        assert theory.structured_crb(G, X, model.shape, comb) >= design.crb * (1 - 1e-7)
    short = theory.optimal_structured_pilots(G, model.shape, comb, power=5, length=3)
    assert short.pilots.shape == (6, 3)
    assert design.crb <= short.crb < np.inf


def test_one_pilot_subcarrier_cannot_measure_a_delay(rng):
    model, theta = wideband(rng)
    with pytest.raises(ValueError, match="more pilot subcarriers"):
        theory.optimal_structured_pilots(model.jacobian(theta), model.shape, [2])


def test_nyusim_clusters_have_the_stated_statistics(rng):
    draws = [theory.nyusim_paths(rng) for _ in range(3000)]
    counts = np.bincount([len(paths.gains) for paths in draws])
    np.testing.assert_allclose(counts, [0] + [500] * 6, atol=70)
    shadowing = []
    for paths in draws:
        assert ref.energy(paths.gains) == pytest.approx(1)
        assert paths.delays[0] == 0 and np.all(np.diff(paths.delays) >= 25e-9)
        if len(paths.gains) > 1:
            decay = np.exp(-paths.delays[1] / 49.4e-9)
            shadowing.append(ref.db(abs(paths.gains[1] / paths.gains[0]) ** 2 / decay))
    assert np.mean(shadowing) == pytest.approx(0, abs=0.3)
    assert np.std(shadowing) == pytest.approx(3 * 2**0.5, abs=0.3)


def test_a_nyusim_draw_runs_in_the_channel_simulator():
    paths = theory.nyusim_paths(3)
    channel = op.channel_simulator(op.ULA(64), paths.azimuths, paths.gains)
    loop = Loop(channel, 5)
    truths = Collector(loop.graph, channel, "truth")
    loop.run()
    expected = ref.steering(paths.azimuths) @ paths.gains
    np.testing.assert_allclose(truths.messages()[0]["channel"], expected, atol=1e-6)
