# SPDX-License-Identifier: GPL-3.0-or-later
"""Design, bound, ML and tracker over a band, against the theory module."""

import numpy as np
import pytest
import reference as ref
from gnuradio import optipilot as op
from gnuradio.optipilot import theory

ARRAY, BAND = op.ULA(64), op.Band(256, 120e3)


def frequencies(band):
    return (np.arange(band.subcarriers) - band.subcarriers // 2) * band.spacing_hz


def channel(azimuths, delays, gains, band=BAND, antennas=64):
    responses = np.exp(-2j * np.pi * np.outer(delays, frequencies(band)))
    return ref.steering(azimuths, antennas) * gains @ responses


def observe(rng, pilots, h, variance, band=BAND):
    tones = band.pilot_elements(pilots.shape[1]) % band.subcarriers
    return np.sum(pilots.conj() * h[:, tones], axis=0) + ref.noise(rng, len(tones), variance)


def four_paths(rng):
    gains = ref.phases(rng, 4) * rng.uniform(0.35, 0.7, 4)
    return ref.separated_azimuths(rng, 4), rng.uniform(0, 0.58e-6, 4), gains


def theory_of(band, antennas, pilots, azimuths, delays, gains):
    """The Jacobian, and the pilots as one observation matrix on antennas × subcarriers."""
    positions = np.outer(np.arange(antennas) - (antennas - 1) / 2, [0, 0.5, 0])
    model = theory.PhysicalModel(positions, frequencies_hz=frequencies(band))
    G = model.jacobian(model.parameters(gains * band.subcarriers**0.5, azimuths, delays))
    tones = band.pilot_elements(pilots.shape[1]) % band.subcarriers
    return G, (pilots[:, None, :] * np.eye(band.subcarriers)[:, tones]).reshape(-1, len(tones))


@pytest.mark.parametrize(("subcarriers", "antennas"), [(256, 64), (33, 5), (16, 8)])
@pytest.mark.parametrize("strategy", ["robust", "angle-constrained"])
def test_the_bound_agrees_with_the_theory(rng, subcarriers, antennas, strategy):
    band, array = op.Band(subcarriers, 120e3), op.ULA(antennas)
    azimuths, delays, gains = np.array([-0.4, 0.5]), np.array([1e-7, 4e-7]), ref.phases(rng, 2)
    pilots = op.design_pilots(array, azimuths + 0.01, strategy, power=3, band=band)
    G, M = theory_of(band, antennas, pilots, azimuths, delays, gains)
    assert ref.energy(pilots) == pytest.approx(3)
    assert op.crb(array, pilots, azimuths, gains, 0.1, band, delays) == pytest.approx(
        theory.crb(G, M, 0.1) / subcarriers, rel=1e-6
    )


def test_too_few_pilots_have_no_bound(rng):
    azimuths, delays, gains = four_paths(rng)
    pilots = op.design_pilots(ARRAY, azimuths, band=BAND)[:, :7]
    assert op.crb(ARRAY, pilots, azimuths, gains, band=BAND, delays=delays) == np.inf


def test_the_design_is_near_the_bound_of_paths_that_never_interfere(rng):
    """Each path's beam then measures three real unknowns, and its difference beam one."""
    gaps = []
    for _ in range(200):
        azimuths, delays, gains = four_paths(rng)
        pilots = op.design_pilots(ARRAY, azimuths, band=BAND)
        bound = op.crb(ARRAY, pilots, azimuths, gains, band=BAND, delays=delays)
        gaps.append(ref.db(bound / (4 * (1.5**0.5 + 0.5**0.5)) ** 2))
    print(f"median {np.median(gaps):.2f} dB, worst {max(gaps):.2f} dB")
    assert max(gaps) < 1


@pytest.mark.parametrize("knows_delays", [True, False])
@pytest.mark.parametrize("snr_db", [30, 50])
def test_ml_is_within_1_db_of_the_bound(rng, snr_db, knows_delays):
    variance, errors, bounds, predicted = 10 ** (-snr_db / 10), [], [], []
    for _ in range(150):
        azimuths, delays, gains = four_paths(rng)
        prior = np.arcsin(np.sin(azimuths) + rng.uniform(-0.25, 0.25, 4) * ARRAY.beamwidth)
        rough = delays + rng.uniform(-10e-9, 10e-9, 4) if knows_delays else None
        pilots, h = (
            op.design_pilots(ARRAY, prior, power=32, band=BAND),
            channel(azimuths, delays, gains),
        )
        seen = observe(rng, pilots, h, variance)
        found = op.estimate_channel(ARRAY, pilots, seen, prior, band=BAND, delays=rough)
        errors.append(ref.energy(found.channel - h) / 256)
        bounds.append(op.crb(ARRAY, pilots, azimuths, gains, variance, BAND, delays))
        predicted.append(found.predicted_error)
        assert found.delays == pytest.approx(delays, abs=3e-9)
        assert np.allclose(channel(found.azimuths, found.delays, found.gains), found.channel)
    print(f"{ref.db(sum(errors) / sum(bounds)):.2f} dB from the bound")
    assert ref.db(sum(errors) / sum(bounds)) == pytest.approx(0, abs=1)
    assert ref.db(sum(predicted) / sum(bounds)) == pytest.approx(0, abs=1)


@pytest.mark.parametrize(("subcarriers", "prefix"), [(64, 16), (256, 18), (256, 64), (2560, 180)])
@pytest.mark.parametrize("azimuths", [[0.2], [-0.6, 0.1, 0.7]])
def test_no_two_delays_in_the_prefix_look_alike(subcarriers, prefix, azimuths):
    band = op.Band(subcarriers, 120e3, prefix)
    pilots = op.design_pilots(ARRAY, azimuths, band=band)
    elements = band.pilot_elements(pilots.shape[1])
    assert len(set(elements)) == len(elements)
    weights = abs(pilots.conj().T @ ref.steering(azimuths)) ** 2
    lags = np.arange(1, prefix + 0.01, 0.05)
    likeness = abs(np.exp(2j * np.pi * np.outer(lags, elements) / subcarriers) @ weights)
    assert (likeness / weights.sum(axis=0)).max() < 0.5


@pytest.mark.parametrize("scale", [1e-12, 1.0])
@pytest.mark.parametrize("known", [True, False])
def test_the_tracker_finds_new_paths_within_three_frames_at_any_scale(rng, known, scale):
    tracker = op.Tracker(ARRAY, 1e-3 * scale**2 if known else None, pilot_budget=96, band=BAND)
    assert tracker.state == "acquiring"
    for _ in range(3):
        azimuths, delays, gains = four_paths(rng)
        errors = []
        for _ in range(12):
            h, pilots = channel(azimuths, delays, gains * ref.phases(rng, 4)), tracker.pilots()
            found = tracker.update(scale * observe(rng, pilots, h, 1e-3))
            errors.append(ref.energy(found.channel / scale - h) / ref.energy(h))
        assert ref.energy(pilots) == pytest.approx(96)
        assert ref.db(max(errors[3:])) < -23
        assert tracker.state == "tracking"


@pytest.mark.parametrize("level", [0, 1e15])
@pytest.mark.parametrize("antennas", [1, 4, 64])
def test_the_tracker_outlives_silent_and_absurd_reports(rng, level, antennas):
    tracker = op.Tracker(op.ULA(antennas), pilot_budget=48, band=BAND)
    h = channel([0.3], [2e-7], [1.0], antennas=antennas)
    for frame in range(12):
        seen = observe(rng, tracker.pilots(), h, 1e-3)
        found = tracker.update(seen * (level if frame in (0, 5) else 1))
        assert np.isfinite(found.channel).all()
    assert ref.db(ref.energy(found.channel - h) / 256) < -26


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: op.Band(2**40, 1e3), "subcarriers is"),
        (lambda: op.Band(64, 0), "spacing_hz is"),
        (lambda: op.Band(64, 1e3, 33), "cyclic_prefix is"),
        (lambda: op.Tracker(ARRAY, band=256), "band is 256"),
        (lambda: op.Tracker(op.ULA(4096), band=op.Band(2048, 1e3)), "antennas × subcarriers"),
        (lambda: op.design_pilots(ARRAY, [0], "least-squares", band=BAND), "strategy is"),
        (lambda: op.crb(ARRAY, np.eye(64), [0], [1], band=BAND, delays=[100]), "expected seconds"),
        (lambda: op.crb(ARRAY, np.eye(64), [0], [1], delays=[0]), "without a band"),
        (lambda: op.channel_estimator(ARRAY, "grid", band=BAND), "method is grid"),
    ],
)
def test_a_bad_argument_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
