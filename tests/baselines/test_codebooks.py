# SPDX-License-Identifier: GPL-3.0-or-later
"""NR's codebooks, against the standard's sums and formulas."""

import itertools

import cdl_sgcs
import numpy as np
import pytest
from gnuradio import optipilot as op
from gnuradio.optipilot.baselines.etype2 import EnhancedType2
from gnuradio.optipilot.baselines.panel import Panel
from gnuradio.optipilot.baselines.type1 import Type1

PANEL = Panel(op.UPA(2, 8, polarizations=2))


def beam(m1, m2):
    """The standard's v for (N1, N2) = (8, 2), with the ports in the order of a UPA."""
    return np.array(
        [np.exp(2j * np.pi * (m1 * x / 32 + m2 * y / 8)) for y in range(2) for x in range(8)]
    )


def gaussian(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)).view(complex)[..., 0]


def test_enhanced_type_2_reports_have_the_standards_sizes():
    sizes = [EnhancedType2(PANEL, number, 13).bits for number in range(1, 9)]
    assert sizes == [62, 91, 111, 168, 225, 279, 243, 328]


def test_more_than_19_subbands_report_a_window_of_delays():
    # L = 4, M = 4 and K = 16. The window takes log₂ 8 bits, and the delays ⌈log₂ C(7, 3)⌉.
    assert EnhancedType2(PANEL, 4, 26, 2).bits == 4 + 11 + 3 + 6 + 32 + 4 + 4 + 7 * 15


@pytest.mark.parametrize(("grid", "bits"), [((1, 16), 8), ((2, 8), 10), ((4, 4), 10)])
def test_type_1_reports_have_the_standards_sizes(grid, bits):
    panel = Panel(op.UPA(*grid, polarizations=2))
    assert (Type1(panel).bits, Type1(panel, 13).bits) == (bits, bits + 24)


def test_type_1_finds_what_a_search_of_all_codewords_does():
    channels = gaussian(1, 3, 32, 4)
    words = np.array(
        [
            [np.r_[beam(m1, m2), 1j**n * beam(m1, m2)] / 32**0.5 for n in range(4)]
            for m1, m2 in itertools.product(range(32), range(8))
        ]
    )
    powers = np.sum(abs(np.einsum("bcn,snk->bsck", words.conj(), channels)) ** 2, axis=-1)
    best = powers.max(axis=2).sum(axis=1).argmax()
    expected = words[best, powers[best].argmax(axis=1)].T
    np.testing.assert_allclose(Type1(PANEL, 3).quantize(channels)[0], expected, atol=1e-12)


def test_enhanced_type_2_reproduces_a_precoder_built_from_indices():
    # Polarisation, beam, delay vector, amplitude index and phase index.
    coefficients = [
        (0, 0, 0, 7, 0),
        (0, 1, 0, 4, 3),
        (0, 1, 2, 2, 9),
        (1, 0, 0, 7, 5),
        (1, 1, 12, 4, 14),
    ]
    beams, references = [beam(4 * 2 + 1, 3), beam(4 * 5 + 1, 4 + 3)], [1, 0.5]
    precoder = np.zeros((2, 16, 13), complex)
    for side, i, f, k, c in coefficients:
        weight = references[side] * 2 ** ((k - 7) / 2) * np.exp(2j * np.pi * c / 16)
        precoder[side] += weight * np.outer(beams[i], np.exp(2j * np.pi * np.arange(13) * f / 13))
    precoder = precoder.reshape(32, 13) / np.linalg.norm(precoder, axis=(0, 1))
    found, _ = EnhancedType2(PANEL, 2, 13).quantize((precoder * gaussian(2, 13)).T[:, :, None])
    assert np.mean(abs(np.sum(found.conj() * precoder, axis=0)) ** 2) > 0.998


@pytest.mark.parametrize("combination", range(1, 9))
def test_enhanced_type_2_keeps_to_its_beams_amplitudes_and_phases(combination):
    codebook = EnhancedType2(PANEL, combination)
    precoder, bits = codebook.quantize(gaussian(combination, 1, 32, 1))
    bases = [
        np.array([beam(4 * n1 + q1, 4 * n2 + q2) for n1 in range(8) for n2 in range(2)])
        for q1, q2 in itertools.product(range(4), repeat=2)
    ]
    weights = min(
        (basis.conj() @ precoder.reshape(2, 16).T for basis in bases), key=lambda w: abs(w).sum()
    )
    used = abs(weights) > 1e-9
    assert used.any(axis=1).sum() <= codebook.beams and used.sum() <= codebook.coefficients
    assert bits == codebook.bits_with(int(used.sum()))
    relative = weights[used] / weights.flat[abs(weights).argmax()]
    steps = np.r_[4 * np.log2(abs(relative)), np.angle(relative) * 8 / np.pi]
    np.testing.assert_allclose(steps, np.rint(steps), atol=1e-9)


def test_sgcs_on_cdl_c_is_near_the_published_values_for_a_user_of_four_antennas():
    drops = [cdl_sgcs.eigenvectors(seed, 4, delay_spread_s=30e-9) for seed in range(40)]
    for name, published in ("Type I, with subbands", 0.62), ("combination 3 in 90 bits", 0.90):
        measured = cdl_sgcs.sgcs(cdl_sgcs.CODEBOOKS[name], drops).mean()
        assert measured == pytest.approx(published, abs=0.06)


def test_a_combination_that_the_standard_forbids_is_refused():
    with pytest.raises(ValueError, match="combination 7 is not defined for 16 ports"):
        EnhancedType2(Panel(op.ULA(8, polarizations=2)), 7)
