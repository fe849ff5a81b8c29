# SPDX-License-Identifier: GPL-3.0-or-later
"""The CDL models, against the figures of 3GPP TR 38.901 and a draw of Sionna's."""

import numpy as np
import pytest
from gnuradio import optipilot as op
from gnuradio.optipilot.channels import draw
from gnuradio.optipilot.channels.cdl import draw_rays
from gnuradio.optipilot.channels.cdl_tables import PROFILES
from gnuradio.optipilot.channels.drawing import draw_paths
from gnuradio.optipilot.channels.elements import pattern
from gnuradio.optipilot.files.paths import unit_vectors
from scipy.special import j0

LIGHT = 299_792_458
AS_TABULATED = {"azimuth": 0, "element": "isotropic"}
ONE = op.ULA(1)


def rays_of(name, seed=1):
    """With their powers and their four angles, each of shape (clusters, 20)."""
    rays = draw_rays(PROFILES[name], np.random.default_rng(seed), 0)
    ends = rays.departures, rays.arrivals
    angles = [np.arctan2(u[:, 1], u[:, 0]) for u in ends] + [np.arccos(u[:, 2]) for u in ends]
    return rays, abs(rays.fields[:, 0]).reshape(-1, 20) ** 2, np.reshape(angles, (4, -1, 20))


def circular_spread_deg(angles, powers):
    return np.degrees(np.sqrt(-2 * np.log(abs(np.average(np.exp(1j * angles), weights=powers)))))


@pytest.mark.parametrize("name", PROFILES)
def test_the_rms_delay_spread_is_the_one_asked_for(name):
    paths = draw_paths(name, ONE, 1, delay_spread_s=300e-9, **AS_TABULATED)
    variance = np.cov(paths.delays[0], aweights=abs(paths.gains[0]) ** 2, ddof=0)
    assert np.sqrt(variance) == pytest.approx(300e-9, rel=0.007 if name == "cdl-d" else 1e-4)


SPREADS_DEG = (5, 11, 3, 3), (10, 22, 3, 7), (2, 15, 3, 7), (5, 8, 3, 3), (5, 11, 3, 7)


@pytest.mark.parametrize(
    ("name", "spreads"),
    [*zip(PROFILES, SPREADS_DEG, strict=True)],
)
def test_a_clusters_rays_have_the_standards_angular_spreads(name, spreads):
    _, powers, angles = rays_of(name)
    found = [circular_spread_deg(each[2], powers[2]) for each in angles]
    np.testing.assert_allclose(found, spreads, rtol=0.005)


@pytest.mark.parametrize(
    ("angle", "factor", "spread_deg"), [(0, 0.3231, 5), (2, 0.4477, 1), (3, 4.3268, 5)]
)
def test_the_scale_factors_of_table_7_7_5_1_1_give_their_spreads(angle, factor, spread_deg):
    _, powers, angles = rays_of("cdl-d")
    found = circular_spread_deg(factor * angles[angle].mean(axis=1), powers.sum(axis=1))
    assert found == pytest.approx(spread_deg, rel=2e-4)


def test_the_rays_angles_are_coupled_at_random():
    offsets = np.array([rays_of("cdl-c", seed)[2][:, 0] for seed in range(100)])
    correlations = np.corrcoef(offsets.transpose(1, 0, 2).reshape(4, -1))
    np.testing.assert_allclose(correlations, np.eye(4), atol=0.08)


@pytest.mark.parametrize(("name", "k_factor_db"), [("cdl-d", 13.3), ("cdl-e", 22)])
def test_the_first_tap_has_the_standards_k_factor(name, k_factor_db):
    paths = draw_paths(name, ONE, 1, **AS_TABULATED)
    powers = abs(paths.gains[paths.delays == 0]) ** 2
    assert 10 * np.log10(powers.max() / (powers.sum() - powers.max())) == pytest.approx(k_factor_db)


@pytest.mark.parametrize(("name", "ratio_db"), [*zip(PROFILES, [10, 8, 7, 11, 8], strict=True)])
def test_the_slanted_antennas_show_the_standards_cross_polar_ratio(name, ratio_db):
    array = op.ULA(1, polarizations=2)
    plus, minus = draw_paths(name, array, 1).responses(0, array).T
    ratios = abs(plus + minus)[20:] / abs(plus - minus)[20:]
    np.testing.assert_allclose(20 * np.log10(ratios), ratio_db, 1e-4)
    assert np.isclose(plus[0], minus[0]) == (name in ("cdl-d", "cdl-e"))  # the line of sight


def test_the_correlation_over_time_is_clarkes_on_average_over_the_users_headings():
    doppler_hz, lags = 10 * 3.5e9 / LIGHT, np.arange(12)
    draws = [draw_paths("cdl-c", ONE, 12, speed_mps=10, seed=k, **AS_TABULATED) for k in range(600)]
    h = np.array([paths.channels(slice(None), op.ULA(8)) for paths in draws])
    found = np.mean(h * h[:, :1].conj(), axis=(0, 2))
    _, powers, angles = rays_of("cdl-c")
    reach = 2 * np.pi * doppler_hz * 1e-3 * np.sin(angles[3])
    expected = [np.sum(powers * j0(reach * lag)) for lag in lags]
    np.testing.assert_allclose(found, expected, atol=0.07)
    shifts_hz = np.array([paths.phase_steps for paths in draws]) / (2 * np.pi * 1e-3)
    assert 0.98 * doppler_hz < abs(shifts_hz).max() <= doppler_hz
    rms_hz = np.sqrt(np.mean(shifts_hz**2 @ powers.ravel()))
    flat = np.sqrt(np.sum(powers * np.sin(angles[3]) ** 2))
    assert rms_hz == pytest.approx(doppler_hz * flat / np.sqrt(2), rel=0.01)


def test_the_line_of_sight_leaves_at_the_users_azimuth():
    array = op.UPA(4, 16)
    h = draw("cdl-e", array, 1, azimuth=0.5)[0]
    beam = array.steering([0.5], np.radians([90 - 99.6]))[:, 0]
    assert abs(np.vdot(beam, h)) ** 2 > 0.85
    drawn = [draw_paths("cdl-e", ONE, 1, seed=k).directions[0, 0] for k in range(200)]
    azimuths = np.degrees([np.arctan2(y, x) for x, y, _ in drawn])
    assert -60 < azimuths.min() < -55
    assert 55 < azimuths.max() < 60


def test_the_sector_element_is_65_degrees_wide_and_30_db_down_at_the_back():
    directions = unit_vectors(np.radians([0, 32.5, 0, 180]), np.radians([90, 90, 122.5, 90]))
    np.testing.assert_allclose(20 * np.log10(pattern("sector", directions)), [0, -3, -3, -30])


def beam_powers_db(h):
    powers = np.mean(abs(np.fft.fft(h)) ** 2, axis=0)
    return 10 * np.log10(powers / powers.sum())


def test_sionnas_draw_has_the_angle_spectrum_of_ours(outside_channel):
    theirs = beam_powers_db(np.load(outside_channel("cdl_c_28ghz"))["h"])
    draws = [
        draw("cdl-c", op.ULA(64), 500, carrier_hz=28e9, seed=k, **AS_TABULATED) for k in range(20)
    ]
    mean = beam_powers_db(np.concatenate(draws))
    own = np.median([np.std(beam_powers_db(each) - mean) for each in draws])
    assert np.std(theirs - mean) < 1.2 * own < 1.2


def test_sionnas_draw_has_the_doppler_shifts_of_our_rays(outside_channel):
    """Its user's direction is not stored, and may leave the horizontal. So that is fitted."""
    beams = np.fft.fft(np.load(outside_channel("cdl_c_28ghz"))["h"])
    lagged = np.sum(beams[1:] * beams[:-1].conj(), axis=0)
    speeds = np.angle(lagged) / (2 * np.pi * 1e-3 * 28e9 / LIGHT)
    rays, powers, _ = rays_of("cdl-c")
    responses = np.exp(1j * np.pi * np.outer(rays.departures[:, 1], np.arange(64)))
    shares = powers.reshape(-1, 1) * abs(np.fft.fft(responses)) ** 2
    arrivals = (shares / shares.sum(axis=0)).T @ rays.arrivals
    weights = np.sqrt(abs(lagged))
    velocity = np.linalg.lstsq(weights[:, None] * arrivals, weights * speeds, rcond=None)[0]
    residual = np.linalg.norm(weights * (arrivals @ velocity - speeds))
    assert np.linalg.norm(velocity) == pytest.approx(1, abs=0.2)
    assert residual < 0.2 * np.linalg.norm(weights * speeds)
