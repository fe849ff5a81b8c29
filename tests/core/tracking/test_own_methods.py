# SPDX-License-Identifier: GPL-3.0-or-later
"""A method's class in the tracker, in `track` and over the air."""

import copy
import json
import math

import numpy as np
import pytest
import reference as ref
from gnuradio import optipilot as op
from gnuradio.optipilot._native import quantized

ARRAY, BAND = op.ULA(8), op.Band(16, 120e3, 4, 12)
PATH = ARRAY.steering([0.3])[:, 0]
MADE = []
COUNTING = """import numpy as np
from settings import STEP
calls = []

def estimate(array, pilots, observations, previous):
    import settings
    calls.append(settings.STEP)
    return np.full(array.antennas, STEP * len(calls))
"""


class Turning:
    """Knows that the channel is PATH and a wave that turns by 0.2 radians a frame."""

    def __init__(self, array, symbols, noise_variance, band=None):
        self.setup, self.reports = (symbols, noise_variance), []
        MADE.append(self)

    def update(self, frame, pilots, observations):
        self.reports.append((frame, pilots.shape[1], observations))

    def predict(self, frame):
        return turning(frame)


class Sounding(Turning):
    def pilots(self, frame):
        return 3 * np.eye(8, 8 * (frame % 2))


def turning(frame):
    return PATH + np.exp(0.2j * frame) * ARRAY.steering([-0.6])[:, 0]


@pytest.fixture(autouse=True)
def forget():
    MADE.clear()


@pytest.mark.parametrize("delay", [1, 7])
def test_data_is_precoded_on_the_prediction_for_its_own_frame(delay):
    channels = [turning(frame) for frame in range(80)]
    result = op.track(np.array(channels), strategy=Turning, feedback_delay=delay, snr_db=0)
    assert result.in_use_nmse_db < -100 and result.function_faults == 0


def test_over_a_band_the_precoder_gets_the_prediction_of_each_subcarrier():
    channels = op.channels.draw("cdl-c", ARRAY, 60, band=BAND, speed_mps=30)

    class Knowing(Turning):
        def predict(self, frame):
            known = channels[min(frame, 59)].T
            known[:, 8] = 0  # the empty carrier
            return known

    assert op.track(channels, strategy=Knowing, feedback_delay=3).in_use_nmse_db < -70


def test_each_user_has_an_instance_which_may_save_its_pilots():
    tracker, lengths = op.Tracker(ARRAY, 0.01, Sounding, 4, users=2), []
    for frame in range(6):
        M = tracker.send()
        lengths.append(M.shape[1])
        for user in 0, 1:
            tracker.update((1 + user) * M.conj().T @ PATH, M, frame=frame, user=user)
    assert lengths == [1, 8] * 3 and not tracker.counters()["function_faults"]
    assert [each.setup for each in MADE] == [(4, 0.01)] * 2
    for user, each in enumerate(MADE):
        assert [report[:2] for report in each.reports] == [(1, 8), (3, 8), (5, 8)]
        np.testing.assert_allclose(each.reports[0][2], (1 + user) * PATH)
    tracker.leave(1)
    tracker.send()
    assert len(MADE) == 3
    with pytest.raises(ValueError, match="cannot be copied"):
        copy.deepcopy(tracker)


def test_where_the_noise_is_reported_a_method_sees_it_at_a_variance_of_1():
    tracker = op.Tracker(ARRAY, None, Sounding, 4)
    for frame in range(2):
        M = tracker.send()
        tracker.update(1e-3 * M.conj().T @ PATH, M, 1e-8, frame)
    np.testing.assert_allclose(MADE[0].reports[0][2], 10 * PATH)
    np.testing.assert_allclose(tracker.predict(2).channel, 1e-4 * turning(3))


def test_each_user_and_each_file_has_its_own_state_and_neighbours(tmp_path):
    trackers = []
    for step in 2, 5:
        (folder := tmp_path / str(step)).mkdir()
        (folder / "settings.py").write_text(f"STEP = {step}\n")
        (folder / "mine.py").write_text(COUNTING)
        trackers.append(op.Tracker(ARRAY, 0.01, estimator=f"{folder}/mine.py:estimate", users=2))
    for step, tracker in zip((2, 5), trackers, strict=True):
        for frame in 0, 1:
            M = tracker.send()
            found = [tracker.update(M.conj().T @ PATH, M, frame=frame, user=k) for k in (0, 1)]
            assert [each.channel[0] for each in found] == [step * (frame + 1)] * 2


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        (type("Half", (), {"predict": None}), "expected update"),
        (type("Bare", (Turning,), {"__init__": lambda self: None}), "expected .array, symbols"),
        (type("Raises", (Turning,), {"__init__": lambda *_: 1 / 0}), "cannot make Raises.*Zero"),
        (("perfect"), "only `study` can run it"),
        ((Turning, Turning), "has no pilots"),
    ],
)
def test_a_class_that_cannot_run_is_refused_at_once(method, cause):
    with pytest.raises(ValueError, match=cause):
        op.Tracker(ARRAY, strategy=method)


def test_a_method_that_mostly_fails_gets_no_figures():
    class Failing(Turning):
        def predict(self, frame):
            return np.ones(3)

    result = op.track(np.tile(PATH, (60, 1)), strategy=Failing)
    assert result.function_faults > 50 and math.isnan(result.in_use_nmse_db)


def test_with_2_bit_feedback_the_pilots_spare_what_is_known(rng):
    array = op.ULA(32)
    channel, tracker = array.steering([0.3, -0.5]) @ [0.9, 0.4], op.Tracker(array, 1e-3)
    for frame in range(150):
        M = tracker.send()
        heard, variance = quantized(M.conj().T @ channel + ref.noise(rng, M.shape[1], 1e-3), 2)
        tracker.update(heard, M, frame=frame, quantization_variance=variance)
    assert ref.energy(M.conj().T @ channel) < 0.5 * M.shape[1] / 32  # half of random pilots'
    assert ref.scaled_error_db(tracker.predict(1).channel, channel) < -27


@pytest.mark.slow
@pytest.mark.parametrize("waveform", [(), ("--subcarriers", 64)], ids=["carrier", "ofdm"])
def test_the_baselines_and_the_examples_take_turns_over_the_air(command, root, waveform):
    own = [f"{root}/apps/own_functions.py:{each}" for each in ("MyMethod", "my_estimator")]
    names = ["beam-sweep", "nr-type1", "nr-etype2", "omp", *own]
    words = "link canyon_motion.npz --antennas 8 --polarizations 2 --frames 420 --json".split()
    link = json.loads(command(*words, *waveform, "--compare", ",".join(names)).stdout)
    assert link["function_faults"] == 0
    assert all(link["strategies"][name]["in_use_nmse_db"] < -1.5 for name in names)


@pytest.mark.slow
def test_a_recording_is_replayed_through_a_class(command, root):
    method = f"{root}/apps/own_functions.py:MyMethod"
    command(
        "link",
        "canyon_motion.npz",
        "--antennas",
        8,
        "--frames",
        60,
        "--strategy",
        method,
        "--record",
        "run",
    )
    replay = json.loads(command("replay", "run", "--estimator", method, "--json").stdout)
    assert replay["identical"] == 60
