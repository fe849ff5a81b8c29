# SPDX-License-Identifier: GPL-3.0-or-later
"""The baselines in a closed loop. `run` holds each to its pilot budget."""

import numpy as np
import pytest
from baseline_loop import run
from gnuradio import optipilot as op
from gnuradio.optipilot.baselines import LMMSE, METHODS, OMP, BeamSweep, NRType1
from gnuradio.optipilot.baselines.statistics import autoregression

BLIND = ["beam-sweep", "nr-type1", "nr-etype2", "omp"]
NR = ["nr-type1", "nr-etype2"]
PANEL, GUARDED = op.UPA(2, 4, polarizations=2), op.Band(128, 30e3, occupied=100)
TURNS = np.arange(12) * np.pi / 6
RING = op.Array(np.c_[np.cos(TURNS), np.sin(TURNS), np.zeros(12)])
SPARSE_LINE = op.Array(np.outer([0, 0.5, 2, 3, 3.5, 5], [0, 1, 0]))
CLOUD = op.Array(np.random.default_rng(0).random((8, 3)), polarizations=2)


def one_path(array, frames, band=None, azimuth=0.4):
    channel = array.steering([azimuth]) @ np.array([1, 1j])[: array.polarizations]
    channel /= np.linalg.norm(channel)
    if band:
        channel = np.outer(channel, band.response([2 / band.sample_rate]))
        used = band.pilot_elements(band.occupied)
        channel[:, np.setdiff1d(np.arange(band.subcarriers), used)] = 0
    return np.repeat(channel[None], frames, axis=0)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("band", [None, GUARDED], ids=["carrier", "band"])
@pytest.mark.parametrize("array", [op.ULA(16), PANEL], ids=["line", "panel"])
def test_every_variant_finds_one_path_and_its_size(name, band, array):
    truth = one_path(array, 200, band)
    for variant in getattr(METHODS[name], "variants", [{}]):
        result = run(METHODS[name], array, truth, 16, 1e-4, band, delay=3, **variant)
        assert result.sgcs > 0.9
        assert np.linalg.norm(result.predictions[-1]) == pytest.approx(
            np.linalg.norm(truth[-1]), rel=0.2
        )


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize("band", [None, op.Band(4, 30e3, 1)], ids=["carrier", "band"])
def test_one_pilot_a_frame_is_enough_for_a_small_array(name, noise, band):
    array = op.ULA(2, polarizations=2)
    truth = one_path(array, 80, azimuth=0.25)
    truth = np.repeat(truth[:, :, None], 4, axis=2) if band else truth
    assert run(METHODS[name], array, truth, 1, noise, band).sgcs > 0.8


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("noise", [0, 1])
def test_a_channel_of_zeros_gives_finite_predictions(name, noise):
    result = run(METHODS[name], PANEL, np.zeros((20, 16, 128), complex), 16, noise, GUARDED)
    assert np.isfinite(result.predictions).all()


@pytest.mark.parametrize("name", ["beam-sweep", "omp", "lmmse"])
@pytest.mark.parametrize("array", [RING, SPARSE_LINE, CLOUD], ids=["ring", "line", "cloud"])
def test_arrays_off_a_grid_work(name, array):
    assert run(METHODS[name], array, one_path(array, 200), 8, 1e-4).sgcs > 0.85


@pytest.mark.parametrize("name", BLIND)
@pytest.mark.parametrize("band", [None, GUARDED], ids=["carrier", "band"])
@pytest.mark.parametrize("scale", [1e-6, 1e4])
def test_neither_the_scale_nor_the_reports_phases_matter(name, band, scale):
    truth = one_path(PANEL, 60, band) + 0.5 * one_path(PANEL, 60, band, azimuth=-0.7)
    plain = run(METHODS[name], PANEL, truth, 16, 1e-2, band, phases=False)
    other = run(METHODS[name], PANEL, scale * truth, 16, 1e-2 * scale**2, band)
    assert other.sgcs == pytest.approx(plain.sgcs, abs=0.005)


@pytest.mark.parametrize("name", [*BLIND, "lmmse"])
def test_predictions_start_at_zero_and_change_nothing(name):
    truth = one_path(PANEL, 40)
    result = run(METHODS[name], PANEL, truth, 8, 1e-2)
    assert not result.predictions[0].any()
    before = result.instance.predict(41).copy()
    result.instance.predict(60)[:] = 0
    np.testing.assert_array_equal(result.instance.predict(41), before)


@pytest.mark.parametrize("name", [*BLIND, "lmmse"])
def test_two_users_take_turns_and_lose_reports(name):
    array, random = op.ULA(16), np.random.default_rng(3)
    truths = [one_path(array, 2, azimuth=azimuth) for azimuth in (0.4, -0.7)]
    users = [
        METHODS[name](array, 8, 1e-4, **({"truth": t} if name == "lmmse" else {})) for t in truths
    ]
    for call in range(100):
        pilots = [user.pilots(3 * call) for user in users][call % 2]
        for user, truth in zip(users, truths, strict=True):
            if pilots.size and random.random() > 0.3:
                user.update(3 * call, pilots, pilots.conj().T @ truth[0])
    for user, truth in zip(users, truths, strict=True):
        prediction = user.predict(300)
        assert abs(np.vdot(prediction, truth[0])) ** 2 > 0.94 * np.linalg.norm(prediction) ** 2


@pytest.mark.parametrize("name", NR)
@pytest.mark.parametrize("bits", [0.7, 5, 20])
def test_nr_keeps_within_its_feedback_bits(name, bits):
    truth = np.random.default_rng(0).standard_normal((150, 16, 256)).view(complex)
    assert 0 < run(METHODS[name], PANEL, truth, 32, 1e-2, GUARDED, feedback_bits=bits).bits <= bits


@pytest.mark.parametrize(("factor", "period", "each"), [(1, 5, 5), (2, 10, 9)])
def test_csi_rs_has_a_density_of_a_half_or_one(factor, period, each):
    method = NRType1(PANEL, 16, 1.0, GUARDED, period_factor=factor)  # 9 resource blocks
    first = method.pilots(0)
    method.update(0, first, np.ones(first.shape[1]))
    sent = [method.pilots(1 + frame) for frame in range(period)]
    assert not any(pilots.size for pilots in sent[:-1])
    np.testing.assert_array_equal(np.count_nonzero(sent[-1], axis=1), each)


def test_the_nr_user_gains_by_filtering_over_antennas_and_time():
    # Each port has an SNR of −10 dB, at which least squares has an SGCS of 0.09.
    array = op.ULA(64)
    assert run(METHODS["nr-etype2"], array, one_path(array, 400), 16, 10 / 64).sgcs > 0.85


@pytest.mark.parametrize("method", [BeamSweep, NRType1])
def test_one_beam_loses_what_the_dirichlet_kernel_says(method):
    array, miss = op.ULA(16), 0.3 * 2 / 64  # in sin φ, from the nearest of 64 beams
    truth = one_path(array, 80, azimuth=np.arcsin(13 * 2 / 64 + miss))
    expected = (np.sin(8 * np.pi * miss) / (16 * np.sin(np.pi * miss / 2))) ** 2
    assert run(method, array, truth, 8, 1e-8).sgcs == pytest.approx(expected, abs=1e-9)


def test_omp_recovers_paths_on_its_grid():
    array, band = op.ULA(32), op.Band(64, 30e3, 8)
    paths = array.steering(np.arcsin([-0.5, 0.125, 0.75])) * [1, 0.5j, -0.3]
    channel = paths @ band.response(np.array([0, 2.5, 7]) / band.sample_rate).T
    assert run(OMP, array, np.repeat(channel[None], 64, axis=0), 16, 1e-8, band).sgcs > 1 - 1e-6


def test_lmmse_reaches_the_riccati_equations_error_on_a_gauss_markov_gain():
    array, correlation, noise, symbols = op.ULA(4), 0.95, 0.4, 2
    drive = np.random.default_rng(1).standard_normal(8000).view(complex) / 2**0.5
    gains, error = [drive[0]], 1.0
    for value in drive[1:]:
        gains.append(correlation * gains[-1] + (1 - correlation**2) ** 0.5 * value)
        error = correlation**2 / (1 / error + symbols / noise) + 1 - correlation**2
    truth = np.outer(gains, array.steering([0.3]))
    misses = run(LMMSE, array, truth, symbols, noise).predictions - truth
    assert np.sum(abs(misses) ** 2) / len(truth) == pytest.approx(error, rel=0.08)


def test_lmmse_reads_only_statistics():
    # Turning a whole drop by a phase changes its channels, and none of its statistics.
    array = op.ULA(8)
    truth = (
        np.exp(1j * np.outer(np.arange(40), [0.1, -0.3])) * [1, 0.5] @ array.steering([0, 0.3]).T
    )
    first, second = (LMMSE(array, 4, 0.1, truth=turn * truth) for turn in (1, 1j))
    for frame in range(10):
        pilots = first.pilots(frame)
        for method in first, second:
            method.update(frame, pilots, pilots.conj().T @ truth[frame])
    np.testing.assert_allclose(first.predict(15), second.predict(15), atol=1e-6)


def test_the_autoregression_of_a_tone_has_its_correlation():
    tone = np.exp(0.3j * np.arange(50))[:, None]
    covariance = autoregression(tone, 3)[2]
    np.testing.assert_allclose(covariance, tone[2::-1] @ tone[2::-1].conj().T, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "array", "keywords", "message"),
    [
        ("nr-type1", RING, {}, "evenly spaced antennas"),
        ("nr-etype2", op.ULA(2), {}, "needs at least 4"),
        ("nr-etype2", PANEL, {"feedback_bits": 0}, "feedback_bits is 0"),
        ("omp", PANEL, {"period": 0}, "period is 0"),
        ("beam-sweep", PANEL, {"memory": -1}, "memory is -1"),
        ("lmmse", PANEL, {"truth": np.ones((5, 3))}, r"expected \(frames, 16\)"),
        ("perfect", PANEL, {"truth": np.full((5, 16), np.nan)}, "truth holds nan"),
    ],
)
def test_bad_settings_are_refused_by_name(name, array, keywords, message):
    with pytest.raises(ValueError, match=message):
        METHODS[name](array, 8, 1.0, **keywords)


@pytest.mark.parametrize("name", BLIND)
def test_a_report_of_the_wrong_length_is_refused(name):
    with pytest.raises(ValueError, match="one for each pilot"):
        METHODS[name](PANEL, 8, 1.0).update(0, np.eye(16), np.ones(3))
