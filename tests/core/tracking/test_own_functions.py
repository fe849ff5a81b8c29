# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own pilots and estimator, good and bad."""

import itertools
import threading

import numpy as np
import pytest
import reference as ref
from flowgraphs import wait_until
from gnuradio import optipilot as op
from packet_link import PacketLink, fixed_beams, least_norm

ARRAY = op.ULA(8)
CHANNEL = ARRAY.steering([0.3, -0.5]) @ [0.9, 0.4j]


def run(tracker, frames=6):
    for _ in range(frames):
        pilots = tracker.pilots()
        estimate = tracker.update(pilots.conj().T @ CHANNEL)
    return pilots, estimate


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128, np.clongdouble, ">c8"])
def test_own_pilots_of_any_type_and_scale_go_out_at_energy_1_a_symbol(dtype):
    calls = []

    def pilots(array, estimate, symbols):
        calls.append((array.antennas, estimate, symbols))
        return (1e6j * np.eye(8)[:, ::-1][:, :3]).astype(dtype)

    sent, _ = run(op.Tracker(ARRAY, 1e-6, pilots, 4))
    np.testing.assert_allclose(sent, 1j * np.eye(8)[:, ::-1][:, :3], atol=1e-12)
    assert calls[0][:2] == (8, None)
    assert ref.scaled_error_db(calls[-1][1].channel, CHANNEL) < -30
    assert max(symbols for *_, symbols in calls) <= 8


def test_an_own_estimator_gets_its_last_result_and_is_what_is_predicted():
    seen = []

    def estimator(array, pilots, observations, previous):
        np.testing.assert_allclose(observations, pilots.conj().T @ CHANNEL)
        seen.append(previous)
        return [1j * len(seen)] * 8

    tracker = op.Tracker(ARRAY, 1e-6, estimator=estimator)
    _, estimate = run(tracker, 3)
    assert [each if each is None else each[0] for each in seen] == [None, 1j, 2j]
    assert estimate.channel.tolist() == tracker.predict(5).channel.tolist() == [3j] * 8
    assert tracker.counters()["function_faults"] == 0


def leaves(*_):
    raise SystemExit


BAD = {
    "ZeroDivisionError": lambda *_: 1 / 0,
    "SystemExit": leaves,
    "None": lambda *_: None,
    "expected": lambda *_: np.ones((4, 2)),
    "finite": lambda *_: np.full(8, np.nan),
    "zeros": lambda *_: np.zeros(8),
    "numbers": lambda *_: "pilots",
}


@pytest.mark.parametrize("role", ["strategy", "estimator"])
@pytest.mark.parametrize("cause", BAD)
def test_a_bad_function_is_named_and_counted_and_the_tracker_stands_in(capfd, role, cause):
    tracker = op.Tracker(ARRAY, 1e-6, pilot_budget=4, **{role: BAD[cause]})
    assert ref.scaled_error_db(run(tracker)[1].channel, CHANNEL) < -30
    assert tracker.counters()["function_faults"] >= 4
    logged = "".join(capfd.readouterr())
    assert f"{BAD[cause].__name__}: " in logged
    assert cause in logged


@pytest.mark.parametrize("timing", ["lockstep", "free-running"])
@pytest.mark.parametrize("role", ["strategy", "estimator"])
def test_a_function_that_hangs_stops_neither_the_stream_nor_the_flowgraph(role, timing):
    release = threading.Event()
    link = PacketLink(0, timing=timing, patience_s=0.05, **{role: lambda *_: release.wait()})
    link.graph.start()
    try:
        wait_until(lambda: link.station.tracker.counters()["joined"] > 60)
        wait_until(lambda: link.station.tracker.state() == "tracking")  # if feedback lags, not yet
    finally:
        link.graph.stop()
        link.graph.wait()
        release.set()
    assert link.station.tracker.counters()["slow_functions"] > 0


def test_setters_do_not_deadlock_with_a_function_that_needs_the_interpreter():
    link = PacketLink(150, strategy=fixed_beams, estimator=least_norm, patience_s=30)
    tracker = link.station.tracker
    link.graph.start()
    while tracker.counters()["joined"] < 140:
        tracker.set_pilot_budget(5)
        tracker.set_strategy(fixed_beams, 30)
        tracker.azimuths()
    link.graph.wait()
    assert tracker.counters()["function_faults"] == 0


def test_a_function_that_always_fails_does_not_keep_another_out_of_the_log(capfd):
    calls = itertools.count()

    def seldom(array, estimate, symbols):
        return None if next(calls) == 37 else fixed_beams(array, estimate, symbols)

    PacketLink(100, compare=[BAD["None"], seldom], patience_s=30).run()
    assert "seldom: it returned None" in "".join(capfd.readouterr())


def test_a_failing_strategy_is_called_out_in_the_verdict():
    verdict = PacketLink(120, compare=["robust", BAD["None"]], patience_s=30).run().board.verdict()
    assert "<lambda> gets no figures: the tracker stood in for" in verdict


@pytest.mark.parametrize(
    ("source", "settings", "cause"),
    [
        ("", {"strategy": "gone.py:f"}, "cannot read gone.py"),
        ("f = 3", {"strategy": "a.py:f"}, "a.py has no function f"),
        ("def f(:", {"strategy": "a.py:f"}, "cannot load a.py: .*line 1"),
        ("\nimport absent", {"estimator": "a.py:f"}, "No module named 'absent', at line 2"),
        ("def f(a): pass", {"strategy": "a.py:f"}, r"expected \(array, estimate, symbols\)"),
        ("", {"estimator": "robust"}, "expected a function, or file.py:name"),
        ("", {"compare": "robust,robust"}, "listed twice"),
        ("", {"compare": []}, "no strategy"),
        ("", {"compare": 3}, "expected a list"),
    ],
)
def test_a_bad_name_is_refused_at_once(tmp_path, monkeypatch, source, settings, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.py").write_text(source)
    with pytest.raises(ValueError, match=cause):
        op.channel_tracker(ARRAY, **settings)
