# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures that docs/explanation/method.md quotes, for 64 antennas."""

import numpy as np
import pytest
import reference as ref
from gnuradio import optipilot as op
from gnuradio.optipilot import theory

ARRAY, MODEL = op.ULA(64), theory.ULAModel(64)


def jacobian(azimuths, gains):
    return MODEL.jacobian(MODEL.parameters(gains, azimuths))


@pytest.mark.parametrize(
    ("true_deg", "two_pilots", "as_printed", "constrained", "bias"),
    [
        (0, 2.91421, 2.06066, 1, 0),
        (1, 4.65943, 3.43062, 3.18377, 0.685907),
        (5, 88.0575, 54.5040, 201.430, 0.995035),
    ],
)
def test_one_path_with_pilots_for_broadside(true_deg, two_pilots, as_printed, constrained, bias):
    G, beam = jacobian(np.radians([true_deg]), [1]), MODEL.steering([0])
    M = theory.optimal_observation_matrix(jacobian([0], [1]))
    assert theory.crb(G, M) == pytest.approx(two_pilots, rel=1e-5)
    assert theory.crb(G[:, [0, 2]], M) == pytest.approx(as_printed, rel=1e-5)
    assert theory.crb(G[:, :2], beam) == pytest.approx(constrained, rel=1e-5)
    assert theory.angle_constrained_bias(G[:, 0], beam) == pytest.approx(bias, abs=1e-6)


def test_raw_steering_vectors_miss_the_angle_constrained_minimum():
    azimuths = np.radians([10, 10.7, 30])
    G = theory.AngleConstrainedModel(64, azimuths).jacobian()
    assert theory.crb(G, MODEL.steering(azimuths) / 3**0.5) == pytest.approx(17.9845, rel=1e-5)
    assert theory.min_crb(G) == pytest.approx(9)


@pytest.mark.parametrize(
    ("paths", "median_db", "tail_db", "robust_db"),
    [(1, 0, 0, 0), (2, 1.7, 32, 0.03), (4, 3.4, 38, 0.09), (7, 3.2, 17, 0.18)],
)
def test_what_gain_phases_cost_the_papers_pilots(paths, median_db, tail_db, robust_db, rng):
    # The figures depend on the azimuths, which their source does not give. They must lie within
    # what well-separated azimuths produce.
    figures = []
    for _ in range(30):
        azimuths = ref.separated_azimuths(rng, paths, gap=0.15, limit_deg=70)
        papers = theory.optimal_observation_matrix(ref.jacobian(azimuths, np.ones(paths)))
        designs = [papers, op.design_pilots(ARRAY, azimuths, "robust")]
        excess = []
        for _ in range(150):
            gains = ref.phases(rng, paths)
            floor = ref.theorem_3(ref.jacobian(azimuths, gains))
            excess.append([ref.db(op.crb(ARRAY, M, azimuths, gains) / floor) for M in designs])
        paper, robust = np.transpose(excess)
        figures.append([*np.percentile(paper, [50, 99]), robust.max()])
    least, most = np.min(figures, axis=0), np.max(figures, axis=0)
    expected = np.array([median_db, tail_db, robust_db])
    assert np.all((least - 1e-6 <= expected) & (expected <= most + 1e-6)), (least, most)


def test_gain_phases_cost_ml_ten_db_and_either_cure_works(rng):
    from gnuradio.optipilot.studies.trials import Trial

    azimuths = np.radians([-42, -13, 11, 37])

    def nmse_db(strategy, knows_gains):
        gains = [ref.phases(rng, 4) / 2 for _ in range(1000)]
        trials = [Trial(ARRAY, azimuths, g, azimuths, strategy, knows_gains) for g in gains]
        return ref.db(np.mean([trial.error(rng, 1e-4) for trial in trials]))

    assert nmse_db("minimal", False) == pytest.approx(-13, abs=2)
    assert nmse_db("minimal", True) == pytest.approx(-23, abs=0.5)
    assert nmse_db("robust", False) == pytest.approx(-23, abs=0.5)


def test_an_azimuth_at_end_fire_is_not_identifiable():
    assert theory.identifiability(jacobian([np.pi / 2], [1]), np.eye(64)).failed == "model"
