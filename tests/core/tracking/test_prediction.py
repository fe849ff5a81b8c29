# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimate when it is used: eight frames on, with a new common phase in each report."""

import functools
from types import SimpleNamespace

import numpy as np
import pytest
import reference as ref
from gnuradio import optipilot as op
from gnuradio.optipilot.files import CANYON_MOTION, DEMO_WALK, ROOM_MOTION

NOISE, DELAY, SETTLING = 1e-3, 8, 50
SHIPPED = {"canyon": CANYON_MOTION, "room": ROOM_MOTION, "walk": DEMO_WALK}
OUTSIDE = {
    "florence": "motion_florence_walk_3p5ghz",
    "munich": "motion_munich_drive_3p5ghz",
    "leuven": "measured_leuven_16_series",
    "mikrotik": "measured_mikrotik_30_series",
    "cdl": "cdl_c_28ghz",
}
# In-use NMSE in dB of a NumPy fit of angles and Doppler shifts to the last 48 reports, with 64
# antennas and 16 pilots, and with 8 and 4.
WINDOW_DB = {
    "canyon": (-27.4, -28.9),
    "room": (-22.2, -24.5),
    "florence": (-19.8, -18.5),
    "munich": (-16.7, -17.7),
}
MOTION = [pytest.param(n, marks=pytest.mark.slow) if n in OUTSIDE else n for n in WINDOW_DB]


def miss(estimate, channel):
    return ref.energy(channel) * 10 ** (ref.scaled_error_db(estimate, channel) / 10)


def observe(rng, pilots, channel):
    return ref.phases(rng, 1) * (pilots.conj().T @ channel) + ref.noise(rng, pilots.shape[1], NOISE)


def use(
    rows, budget, strategy="robust", delay=DELAY, arrives=lambda frame: [frame], hit=None, seed=1
):
    """Frame k is sent, and precoded on the reports up to k − delay. `arrives(k)` lists the reports
    that come in place of frame k's, and `hit(k, y)` may spoil one."""
    rng = np.random.default_rng(seed)
    tracker = op.Tracker(op.ULA(rows.shape[1]), NOISE, strategy, budget)
    sent, errors, stated, estimates, newest = [], [], [], {}, 0
    for k, channel in enumerate(rows):
        for frame in arrives(k - delay) if k >= delay else []:
            y = observe(rng, sent[frame], rows[frame])
            estimates[frame] = tracker.update(hit(frame, y) if hit else y, sent[frame], frame=frame)
            newest = max(newest, frame)
        sent.append(tracker.send())
        if k >= SETTLING:
            used = tracker.predict(ahead=k - newest)
            errors.append(miss(used.channel, channel))
            stated.append(used.predicted_error)
    windows = len(errors) // 50 * 50
    stated_sums, true_sums = (np.reshape(x[:windows], (-1, 50)).sum(1) for x in (stated, errors))
    return SimpleNamespace(
        nmse_db=ref.db(sum(errors) / ref.energy(rows[SETTLING:])),
        errors=np.array(errors),
        stated_over_true_db=ref.db(stated_sums / true_sums),
        mean_pilots=np.mean([pilots.shape[1] for pilots in sent]),
        estimates=estimates,
        state=tracker.state,
    )


@pytest.fixture(scope="module")
def channels(outside_channel):
    def load(name, antennas=None):
        stored = np.load(SHIPPED.get(name) or outside_channel(OUTSIDE[name]))
        rows = (stored if name == "walk" else stored["h"])[:, :antennas].astype(complex)
        return rows / np.sqrt(ref.energy(rows) / len(rows))

    return load


@pytest.fixture(scope="module")
def run(channels):
    @functools.cache
    def once(name, antennas, budget, strategy="robust", seed=1):
        return use(channels(name, antennas), budget, strategy, seed=seed)

    return once


def turning(frames=150, antennas=32, azimuths_deg=(-20, 5, 31)):
    """Three paths, each with a Doppler shift of its own."""
    gains = [0.8, 0.4j, 0.4] * np.exp(1j * np.outer(np.arange(frames), [0.1, 0.45, -0.25]))
    return gains @ ref.steering(np.radians(azimuths_deg), antennas).T


@pytest.mark.parametrize("name", MOTION)
def test_it_mostly_leads_a_windowed_fit_on_64_antennas_and_nears_it_on_8(name, run):
    large, small = ([run(name, *size, seed=k) for k in range(1, 6)] for size in ((64, 16), (8, 4)))
    large_db, small_db = (np.median([each.nmse_db for each in runs]) for runs in (large, small))
    print(f"{large_db:.1f} and {small_db:.1f} dB")
    assert large_db < WINDOW_DB[name][0] - (-0.5 if name == "florence" else 1.5)
    assert small_db < WINDOW_DB[name][1] + {"room": 1.5, "munich": 2}.get(name, 0)
    assert large[0].mean_pilots <= 16 and small[0].mean_pilots <= 4


@pytest.mark.parametrize("budget", [4, 16])
@pytest.mark.parametrize(
    "names", [["canyon", "room"], pytest.param(WINDOW_DB, marks=pytest.mark.slow)], ids=["2", "4"]
)
def test_designed_pilots_lead_random_ones_as_the_manual_says(names, budget, run):
    leads = [run(n, 64, budget, "random").nmse_db - run(n, 64, budget).nmse_db for n in names]
    print(np.round(leads, 1))
    assert np.mean(leads) > {4: 2.2, 16: 2.0}[budget] - 0.6  # which another seed can move


def test_two_paths_in_one_beam_are_told_apart_by_their_doppler_shifts():
    assert ref.db(use(turning(250, 32, (-20, -20.2, 31)), 8).errors[-120:].mean()) < -28


def test_a_still_random_channel_is_averaged_as_by_least_squares(rng):
    rows = np.tile(ref.noise(rng, 64, 1 / 64), (400, 1))
    # After k frames, each of the 64 dimensions has had an energy of k/4.
    averaged = np.mean(64 * NOISE / (np.arange(SETTLING, 400) / 4)) / ref.energy(rows[0])
    found = use(rows, 16)
    assert found.nmse_db < ref.db(averaged) + 1.2
    assert found.state == "tracking"


@pytest.mark.parametrize(("name", "kalman_db"), [("canyon", -5.7), ("room", -13.7)])
def test_an_uncalibrated_array_nears_a_tuned_kalman_filter_with_prompt_reports(
    name, kalman_db, channels, rng
):
    assert use(channels(name) * ref.phases(rng, 64), 16).nmse_db < kalman_db + 1


@pytest.mark.parametrize(("name", "budget", "db"), [("leuven", 4, -27), ("mikrotik", 7, -8)])
def test_measured_arrays_are_tracked(name, budget, db, run):
    assert run(name, None, budget).nmse_db < db


@pytest.mark.parametrize(
    "cases",
    [
        [("canyon", 64, 16), ("canyon", 8, 4), ("room", 64, 16), ("room", 8, 4)],
        pytest.param(
            [(name, *size) for name in WINDOW_DB for size in [(64, 16), (64, 4), (8, 4)]]
            + [("leuven", None, 4), ("mikrotik", None, 7), ("cdl", 64, 16), ("walk", 64, 16)],
            marks=pytest.mark.slow,
        ),
    ],
    ids=["shipped", "all"],
)
def test_the_predicted_error_is_within_3_db_in_most_windows(cases, run):
    gaps_db = np.concatenate([run(*case).stated_over_true_db for case in cases])
    print(f"{np.mean(abs(gaps_db) <= 3):.1%} of {len(gaps_db)} windows")
    assert np.mean(abs(gaps_db) <= 3) >= (0.8 if len(gaps_db) > 200 else 0.7)


def test_without_a_memory_the_strongest_path_is_predicted_and_the_rest_admitted(rng):
    gains = [0.9, 0.3, 0.3] * ref.phases(rng, (200, 3))
    found = use(gains @ ref.steering(np.radians([-20, 5, 31])).T, 16)
    assert found.nmse_db == pytest.approx(ref.db(0.18 / 0.99), abs=0.3)
    assert found.stated_over_true_db == pytest.approx(0, abs=1)


@pytest.mark.parametrize(
    ("arrives", "cost_db"),
    [
        (lambda frame: [frame] * (frame % 7 not in (2, 3, 5)), 3),
        (lambda frame: [frame, frame - 1] if frame % 2 else [], 3),
    ],
    ids=["three in seven lost", "every pair swapped"],
)
def test_lost_and_reordered_reports_cost_little(arrives, cost_db):
    rows = turning(300)
    assert use(rows, 8, arrives=arrives).nmse_db < use(rows, 8).nmse_db + cost_db < -25


def test_a_report_without_a_frame_number_is_known_by_its_pilots():
    rows, found = turning(60), []
    for numbered in (True, False):
        rng, tracker, sent = np.random.default_rng(1), op.Tracker(op.ULA(32), NOISE), []
        for first in range(0, 60, 4):
            sent += [tracker.send() for _ in range(4)]
            for k in (first, first + 1, first + 2, first + 3) if first < 8 else (first + 2, first):
                y = observe(rng, sent[k], rows[k])
                tracker.update(y, sent[k], frame=k if numbered else None)
        found.append(tracker.predict(3).channel)
    np.testing.assert_array_equal(*found)


@pytest.mark.parametrize(
    "number",
    [lambda k: k % 140, lambda k: k % 40, lambda k: 10**6 if k == 60 else k],
    ids=["wraps", "wraps soon", "one far too high"],
)
def test_frame_numbers_that_start_again_are_followed(number, rng):
    def error_db():
        rows, tracker = turning(208), op.Tracker(op.ULA(32), NOISE)
        for k, channel in enumerate(rows[:200]):
            pilots = tracker.send()
            tracker.update(observe(rng, pilots, channel), pilots, frame=number(k))
        return ref.scaled_error_db(tracker.predict(8).channel, rows[207])

    assert np.median([error_db() for _ in range(5)]) < -15


def test_a_repeated_report_is_no_new_evidence():
    found = []
    for times in (1, 5):
        rng, tracker = np.random.default_rng(1), op.Tracker(op.ULA(32), NOISE)
        for k, channel in enumerate(turning(30)):
            pilots = tracker.send()
            y = observe(rng, pilots, channel)
            found += [[tracker.update(y, pilots, frame=k) for _ in range(times)][-1].channel]
    np.testing.assert_array_equal(found[:30], found[30:])


@pytest.mark.parametrize("power", [0.1, 1, 100])
@pytest.mark.parametrize("kind", ["paths", "random"])
def test_a_burst_on_the_pilots_is_owned_up_to_and_poisons_nothing(kind, power, rng):
    rows = turning(200) if kind == "paths" else np.tile(ref.noise(rng, 32, 1 / 32), (200, 1))
    bursts = range(60, 200, 13)
    hit = use(rows, 8, hit=lambda k, y: y + (k in bursts) * ref.noise(rng, len(y), power))
    assert hit.nmse_db < use(rows, 8).nmse_db + 2
    for k in bursts:
        assert miss(hit.estimates[k].channel, rows[k]) < 2 * hit.estimates[k].predicted_error


def test_the_memory_is_back_soon_after_all_paths_change():
    rows = np.vstack([turning(150), turning(120).conj()])
    found = use(rows, 8)
    assert ref.db(found.errors[-70:].mean()) < -24


@pytest.mark.parametrize("settings", [{}, {"reacquire_every": 50}, {"strategy": "least-squares"}])
@pytest.mark.parametrize("symbols", [16, 40])
def test_any_pilots_of_full_rank_are_a_sounding(symbols, settings, rng):
    tracker, h = op.Tracker(op.ULA(16), 1e-9, **settings), turning(1, 16)[0]
    pilots = ref.noise(rng, (16, symbols))
    tracker.update(pilots[:, :15].conj().T @ h, pilots[:, :15])
    assert tracker.state == "acquiring"
    # Only the self-running tracker makes a guess from fewer.
    assert tracker.predict(8).channel.any() == (not settings)
    assert np.isnan(tracker.predict(8).predicted_error) == bool(settings)
    assert ref.energy(tracker.update(pilots.conj().T @ h, pilots).channel - h) < 1e-4
    assert tracker.state == "tracking"


def test_the_papers_workflow_holds_its_estimate_and_says_how_it_ages(rng):
    rows, tracker = turning(80), op.Tracker(op.ULA(32), NOISE, reacquire_every=4)
    stated, true = [], []
    for channel, later in zip(rows, rows[8:], strict=False):
        newest = tracker.update(observe(rng, tracker.pilots(), channel))
        held = tracker.predict(8)
        np.testing.assert_array_equal(held.channel, newest.channel)
        stated.append(held.predicted_error)
        true.append(miss(held.channel, later))
    assert ref.db(sum(stated[20:]) / sum(true[20:])) == pytest.approx(0, abs=3)


def test_random_pilots_are_orthonormal_and_new_in_each_frame(rng):
    tracker, h = op.Tracker(op.ULA(32), NOISE, "random", 32), turning(1)[0]
    tracker.update(observe(rng, tracker.pilots(), h))
    first, second = tracker.send(), tracker.send()
    np.testing.assert_allclose(first.conj().T @ first, np.eye(32), atol=1e-9)
    assert abs(first.conj().T @ second).max() < 0.7


@pytest.mark.parametrize("ahead", [0, 1, 1000, 10**9])
def test_a_prediction_of_any_range_is_finite_and_changes_nothing(ahead, rng):
    tracker = op.Tracker(op.ULA(32), NOISE)
    for channel in turning(60):
        tracker.update(observe(rng, tracker.pilots(), channel))
    pilots, far = tracker.pilots(), tracker.predict(ahead)
    assert np.isfinite(far.channel).all() and 0 < far.predicted_error < 2
    np.testing.assert_array_equal(tracker.pilots(), pilots)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda t: t.predict(-1), "ahead is -1"),
        (lambda t: t.update(np.ones(4), np.eye(4), frame=-2), "frame is -2"),
        (lambda t: t.update(np.ones(4), frame=0), "frame is given without pilots"),
    ],
)
def test_a_bad_time_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(op.Tracker(op.ULA(4)))
