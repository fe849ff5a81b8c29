# SPDX-License-Identifier: GPL-3.0-or-later
"""Free-running reports that wait together. The test posts them, so no thread's timing matters."""

import numpy as np
import pmt
import reference as ref
from flowgraphs import Collector, design, post, wait_until
from gnuradio import gr
from gnuradio import optipilot as op
from gnuradio.optipilot.files.recording import Recording
from gnuradio.optipilot.studies.replay import Replay
from gnuradio.optipilot.studies.running import running

N, NOISE, SETTLED, BURST = 8, 1e-3, 100, 40
STEERING = ref.steering(np.radians([-30, 5, 41]), N)


def steady(frame):
    return STEERING @ ([0.7, 0.5, 0.5] * np.exp(1j * np.array([0.01, -0.04, 0.07]) * frame))


def track(rng, channel, folder=None):
    """Lockstep until it has settled, and then a burst that waits as a whole."""
    graph, tracker = gr.top_block(), op.channel_tracker(op.ULA(N), NOISE, cpu_share=1)
    estimates = Collector(graph, tracker, "estimate")
    if folder:
        graph.msg_connect(tracker, "estimate", op.recorder(folder, op.ULA(N)), "estimate")
    for frame in range(SETTLED + BURST):
        pilots = np.linalg.qr(ref.noise(rng, (N, N)))[0]
        seen = (channel(frame) @ pilots.conj() + ref.noise(rng, N, NOISE)) * ref.phases(rng, 1)
        post(tracker, "sent", design(pilots, frame=frame, lockstep=frame < SETTLED))
        post(
            tracker,
            "feedback",
            pmt.to_pmt({"frame": frame, "observations": seen.astype(np.complex64)}),
        )
    with running(graph):
        wait_until(lambda: sum(map(tracker.counters().get, ["joined", "skipped"])) == frame + 1)
        post(tracker, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
        graph.wait()
    return tracker.counters(), {each["frame"]: each for each in estimates.messages()}


def test_a_backlog_on_steady_paths_is_skimmed_loses_nothing_and_replays(rng, tmp_path):
    counters, estimates = track(rng, steady, tmp_path / "run")
    assert counters["skimmed"] >= 0.9 * BURST
    assert counters["joined"] + counters["skipped"] == SETTLED + BURST
    errors = [ref.scaled_error_db(each["channel"], steady(k)) for k, each in estimates.items()]
    assert np.mean(errors[SETTLED:]) < ref.db(N * NOISE) - 8  # the error of one report alone
    replay = Replay(Recording(tmp_path / "run"))
    assert len(list(replay)) == replay.comparison.identical == counters["joined"]


def test_skimmed_reports_of_gains_without_a_memory_still_give_their_estimates(rng):
    rows = ref.phases(rng, (SETTLED + BURST, 3)) @ STEERING.T / 3**0.5
    counters, estimates = track(rng, lambda k: rows[k])
    assert counters["skimmed"] >= 0.9 * BURST
    errors = [ref.scaled_error_db(each["channel"], rows[k]) for k, each in estimates.items()]
    assert np.mean(errors[SETTLED:]) < ref.db(3 * NOISE) + 1  # three gains from one report


def test_reports_that_were_not_foreseen_are_never_skimmed(rng):
    changed_at, jumps = SETTLED + 10, ref.phases(rng, (SETTLED + BURST, 3))
    counters, estimates = track(
        rng, lambda k: STEERING @ jumps[k] if k >= changed_at else steady(k)
    )
    assert counters["skimmed"] <= changed_at - SETTLED
    assert counters["skipped"] >= BURST - 11
    assert SETTLED + BURST - 1 in estimates
