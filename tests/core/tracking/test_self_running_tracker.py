# SPDX-License-Identifier: GPL-3.0-or-later
from collections import deque
from types import SimpleNamespace

import numpy as np
import pytest
import reference as ref
from gnuradio import optipilot as op
from gnuradio.optipilot.files import DEMO_WALK

# The manual's figures. The first walk is the one that is shipped.
MANUAL_DB = {
    "sionna_canyon_corner_28ghz": -25.7,
    "sionna_etoile_los_3p5ghz": -27.4,
    "sionna_florence_nlos_3p5ghz": -17.4,
    "sionna_munich_los_28ghz": -16.7,
    "cdl_c_28ghz": -6.5,
}
SHIPPED, *OUTSIDE = list(MANUAL_DB)[:4]
WALKS = [SHIPPED, *(pytest.param(name, marks=pytest.mark.slow) for name in OUTSIDE)]


def follow(rows, snr_db=30, delay=0, loss=0, known=True, scale=1, spacing=0.5, seed=1, **settings):
    """Runs a tracker along `rows`. The lists have an entry for each frame that was reported."""
    rng, variance = np.random.default_rng(seed), 10 ** (-snr_db / 10)
    array = op.ULA(rows.shape[1], spacing)
    tracker = op.Tracker(array, variance * scale**2 if known else None, **settings)
    in_flight, lengths, reports = deque(), [], []
    for channel in rows:
        in_flight.append((tracker.send(), channel))
        lengths.append(in_flight[-1][0].shape[1])
        if len(in_flight) > delay:
            pilots, h = in_flight.popleft()
            y = pilots.conj().T @ h + ref.noise(rng, pilots.shape[1], variance)
            if rng.random() >= loss:
                estimate = tracker.update(scale * y, pilots)
                error = ref.energy(estimate.channel / scale - h)
                reports.append((error, ref.energy(h), estimate, tracker.state))
    errors, energies, estimates, states = zip(*reports, strict=True)
    return SimpleNamespace(
        nmse_db=ref.db(sum(errors) / sum(energies)),
        errors=np.array(errors),
        lengths=np.array(lengths),
        estimates=estimates,
        states=states,
    )


def scattered(rng, azimuths_deg, amplitudes, frames, antennas=64, spacing=0.5):
    """Fixed paths whose phases are new in every frame."""
    gains = np.array(amplitudes) * ref.phases(rng, (frames, len(amplitudes)))
    return gains @ ref.steering(np.radians(azimuths_deg), antennas, spacing).T


def within_budget(run):
    """But for one sounding, which a loss of lock may borrow."""
    return run.lengths.sum() <= 16 * len(run.lengths) + 64 - 16


def found_deg(estimate):
    return np.sort(np.degrees(estimate.azimuths[np.abs(estimate.gains) > 0.12]))


@pytest.fixture
def walk(outside_channel):
    def load(name):
        stored = np.load(DEMO_WALK) if name == SHIPPED else np.load(outside_channel(name))["h"]
        rows = stored.astype(complex)
        return rows / np.sqrt(ref.energy(rows) / len(rows))

    return load


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("name", [*WALKS, pytest.param("cdl_c_28ghz", marks=pytest.mark.slow)])
def test_sixteen_pilots_a_frame_reach_the_manuals_figures(name, known, walk):
    runs = [follow(walk(name), known=known, seed=seed) for seed in range(1, 13 if known else 5)]
    print([run.nmse_db for run in runs])
    allowance = 0.7 if known else 3 if name == "cdl_c_28ghz" else 2.5
    assert np.mean([run.nmse_db for run in runs]) <= MANUAL_DB[name] + allowance
    assert within_budget(runs[0])


@pytest.mark.parametrize("snr_db", [10, 20, 40])
@pytest.mark.parametrize("name", WALKS)
def test_it_beats_the_periodic_workflow_that_spends_more(name, snr_db, walk):
    own, periodic = (follow(walk(name), snr_db, reacquire_every=r) for r in (None, 4))
    assert own.lengths.mean() <= periodic.lengths.mean()
    assert own.nmse_db <= periodic.nmse_db


@pytest.mark.parametrize("name", WALKS)
def test_late_and_lost_feedback_costs_little(name, walk):
    late = [follow(walk(name), delay=3, loss=0.1, seed=seed) for seed in range(1, 7)]
    print([run.nmse_db for run in late])
    assert np.mean([run.nmse_db for run in late]) <= MANUAL_DB[name] + 1.5
    assert within_budget(late[0])


@pytest.mark.parametrize("name", WALKS)
def test_the_predicted_error_of_a_report_is_often_within_3_db_over_50_frames(name, walk):
    runs = [follow(walk(name), seed=seed) for seed in range(1, 7)]
    predicted = np.array([[each.predicted_error for each in run.estimates] for run in runs])
    errors = np.array([run.errors for run in runs])
    ratio = predicted.reshape(-1, 50).sum(axis=1) / errors.reshape(-1, 50).sum(axis=1)
    assert np.mean(abs(ref.db(ratio)) <= 3) >= 0.4
    assert abs(np.median(ref.db(ratio))) <= 4


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("before", [20, 100])
def test_when_all_paths_change_it_is_mostly_back_by_the_fifth_frame(before, known, rng):
    slow = 0
    for _ in range(10):
        old, new = (np.degrees(ref.separated_azimuths(rng, 3)) for _ in range(2))
        amplitudes = [0.7, 0.55, 0.45]
        rows = [scattered(rng, old, amplitudes, before), scattered(rng, new, amplitudes, 40)]
        run = follow(np.vstack(rows), known=known)
        slow += ref.db(run.errors[before + 4 :].max()) > -18 or run.states[-1] != "tracking"
        assert within_budget(run)
    assert slow <= 5  # the rest wait for their sounding, or stay above −18 dB


@pytest.mark.slow
def test_a_sounding_never_ends_both_of_two_paths_that_it_cannot_tell_apart(rng):
    """Where gains have no memory, a path is often found twice. Ending both would lose it."""
    relapses = 0
    for _ in range(100):
        old, new = (np.degrees(ref.separated_azimuths(rng, 3)) for _ in range(2))
        rows = [scattered(rng, each, [0.7, 0.55, 0.45], 40) for each in (old, new)]
        errors_db = ref.db(follow(np.vstack(rows), known=False).errors[45:])
        relapses += any((errors_db[:-1] < -20) & (errors_db[1:] > -10))
    assert relapses <= 2


def test_a_weak_new_path_is_found_and_a_dead_one_dropped_without_a_sounding(rng):
    rows = [
        scattered(rng, [-20, 31], [0.9, 0.3], 60),
        scattered(rng, [-20, 31, 50], [0.9, 0.3, 0.2], 60),
        scattered(rng, [-20, 50], [0.9, 0.2], 60),
    ]
    run = follow(np.vstack(rows))
    np.testing.assert_allclose(found_deg(run.estimates[119]), [-20, 31, 50], atol=0.3)
    assert np.abs(np.degrees(run.estimates[-1].azimuths) - 31).min() > 2
    assert np.sum(run.lengths == 64) == 1


def test_crossing_paths_are_followed_through_the_crossing(rng):
    angles = np.linspace([-4, 4], [4, -4], 400)
    run = follow(np.vstack([scattered(rng, pair, [0.8, 0.6], 1) for pair in angles]))
    assert abs(found_deg(run.estimates[200])).max() < 0.5
    np.testing.assert_allclose(found_deg(run.estimates[-1]), [-4, 4], atol=0.1)
    assert run.nmse_db < -24


def test_a_blockage_is_reported_keeps_the_budget_and_ends(rng):
    rows = scattered(rng, [-20, 5, 31], [0.7, 0.5, 0.5], 400)
    rows[100:300] = 0
    run = follow(rows)
    assert set(run.states[100:300]) == {"lost"}
    assert set(run.states[:100] + run.states[310:]) == {"tracking"}
    assert ref.db(run.errors[304:].max()) < -18
    assert run.lengths[:300].mean() <= 16


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("scale", [2.0**-50, 2.0**40])
def test_results_do_not_depend_on_the_signals_scale(scale, known, rng):
    rows = scattered(rng, [-20, 5, 6], [0.7, 0.5, 0.5], 100)
    scaled, plain = (follow(rows, known=known, scale=s).errors for s in (scale, 1))
    np.testing.assert_allclose(scaled, plain, rtol=1e-6)


def test_the_noise_is_measured_even_where_the_channel_is_not_sparse(rng):
    run = follow(ref.noise(rng, (400, 64), 1 / 64), known=False)
    measured = np.median([estimate.noise_variance for estimate in run.estimates[100:]])
    assert ref.db(measured) == pytest.approx(-30, abs=1.5)
    assert run.nmse_db < -0.3  # 15 of 64 dimensions give −1.16 dB


@pytest.mark.parametrize("strategy", op.STRATEGIES[1:])
@pytest.mark.parametrize(
    ("antennas", "spacing", "budget"),
    [(1, 0.5, 16), (4, 0.5, 16), (8, 0.5, 2), (33, 0.3, 8), (64, 0.7, 100), (256, 0.5, 16)],
)
def test_any_array_and_budget_is_tracked(antennas, spacing, budget, strategy, rng):
    rows = scattered(rng, [17], [1], 200, antennas, spacing)
    run = follow(rows, spacing=spacing, pilot_budget=budget, strategy=strategy)
    assert run.nmse_db < (-15 if strategy == "angle-constrained" else -20)  # which is biased
    assert run.lengths.mean() <= budget


def test_every_pilot_symbol_has_unit_energy(rng):
    tracker = op.Tracker(op.ULA(64), 1e-3)
    for h in scattered(rng, [-20, 5], [0.9, 0.4], 20):
        pilots = tracker.pilots()
        np.testing.assert_allclose(np.sum(np.abs(pilots) ** 2, axis=0), 1)
        tracker.update(pilots.conj().T @ h)


@pytest.mark.parametrize("reacquire_every", [None, 1000])
def test_a_hint_finds_a_path_at_once_and_spares_pilots_already_seen(reacquire_every, rng):
    tracker = op.Tracker(op.ULA(64), 1e-4, reacquire_every=reacquire_every)
    for h in scattered(rng, [-20], [1], 30):
        tracker.update(tracker.pilots().conj().T @ h)
    pilots = tracker.pilots()
    tracker.hint(np.radians([40.2, -70]))
    np.testing.assert_array_equal(tracker.pilots(), pilots)
    tracker.update(pilots.conj().T @ h)
    [h] = scattered(rng, [-20, 40], [1, 0.3], 1)
    estimate = tracker.update(tracker.pilots().conj().T @ h)
    assert ref.db(ref.energy(estimate.channel - h)) < -25


@pytest.mark.parametrize("noise_variance", [None, 0.0, 1e-3])
@pytest.mark.parametrize("level", [0, 1e-30, 1e30])
@pytest.mark.parametrize("when", [0, 30])
def test_it_recovers_from_silent_and_absurd_observations(when, level, noise_variance, rng):
    tracker = op.Tracker(op.ULA(64), noise_variance)
    for frame, h in enumerate(scattered(rng, [-20, 5], [0.8, 0.6], 200)):
        y = tracker.pilots().conj().T @ h
        y = ref.noise(rng, len(y)) * level if when <= frame < when + 3 else y
        estimate = tracker.update(y)
        assert np.isfinite(estimate.channel).all() and np.isfinite(estimate.predicted_error)
    assert ref.energy(estimate.channel - h) < 1e-2
