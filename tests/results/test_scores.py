# SPDX-License-Identifier: GPL-3.0-or-later
"""Errors measured from feedback alone, beside the truth."""

import numpy as np
import pmt
import pytest
import reference as ref
from flowgraphs import post
from gnuradio import optipilot as op
from gnuradio.optipilot.results.ratios import Ratio
from gnuradio.optipilot.results.reruns import rerun_interval
from gnuradio.optipilot.results.tally import Tally
from gnuradio.optipilot.results.timeline import Timeline
from gnuradio.optipilot.results.wording import verdict
from packet_link import PacketLink, fixed_beams, least_norm

pytestmark = pytest.mark.slow


def true_nmse_db(link, sent, strategy):
    used = [m.get("in_use") for m in sent if m["strategy"] == strategy][50:]
    return ref.db(np.mean([10 ** (ref.scaled_error_db(h, link.truths[0]) / 10) for h in used]))


@pytest.mark.parametrize(("antennas", "snr_db"), [(2, 30), (8, 30), (8, 10), (64, 30)])
def test_each_strategy_is_measured_near_its_true_error(antennas, snr_db):
    rivals = ["robust", "least-squares", (fixed_beams, least_norm)]
    link = PacketLink(600, antennas, snr_db=snr_db, compare=rivals, patience_s=30)
    sent = link.collect("sent")
    results = link.run().board.results()["strategies"]
    assert list(results) == ["robust", "least-squares", "fixed_beams+least_norm"]
    for name, figures in results.items():
        low, high = figures["measured_nmse_db_interval"]
        assert low - 0.5 < true_nmse_db(link, sent.messages(), name) < high + 0.5
        assert figures["scored_frames"] == pytest.approx(150, abs=1)
    assert np.ptp(results["least-squares"]["measured_nmse_db_interval"]) < 4
    assert results["least-squares"]["mean_pilots"] == antennas
    assert results["robust"]["beamforming_gain_db"] == pytest.approx(ref.db(antennas), abs=0.3)
    assert results["robust"]["data_snr_db"] == pytest.approx(snr_db, abs=1.5)
    assert results["robust"]["evm_db"] == pytest.approx(-snr_db, abs=2)
    payload = 512 - results["robust"]["mean_pilots"] - 16
    rate = np.log2(1 + 10 ** (snr_db / 10) * ref.energy(link.truths[0])) * payload / (512 + 256)
    assert results["robust"]["net_throughput"] == pytest.approx(rate, rel=0.04)


def test_a_tracker_sees_only_its_own_frames_and_no_check_symbol():
    seen = []

    def spy(array, pilots, observations, previous):
        seen.append((pilots.shape[1], len(observations)))
        return np.ones(8)

    link = PacketLink(90, compare=["robust", "minimal", spy], patience_s=30)
    sent = link.collect("sent")
    link.run()
    own = [len(m["pilots"]) // 8 for m in sent.messages() if m["strategy"] == "spy"]
    assert seen == list(zip(own, own, strict=True))
    assert len(own) == 30


def test_an_error_probe_reads_true_behind_a_base_station():
    link, probe = PacketLink(150), op.error_probe(op.ULA(8))
    link.graph.msg_connect(link.airs[0], "truth", probe, "truth")
    link.graph.msg_connect(link.station, "estimate", probe, "estimate")
    estimates = link.collect("estimate")
    link.run()
    errors = [ref.scaled_error_db(m["channel"], link.truths[0]) for m in estimates.messages()]
    assert probe.nmse_db() == pytest.approx(ref.db(np.mean(10 ** (np.array(errors) / 10))), abs=0.3)
    assert probe.nmse_db() < -28


def test_a_scoreboard_skips_what_is_no_score():
    link = PacketLink(60)
    for message in (3, {"frame": -1, "user": 0}, {"frame": 1}, {"frame": 60, "user": "me"}):
        post(link.board, "score", message)
    assert link.run().board.counters()["bad_messages"] == 4
    assert link.board.results()["scored_frames"] == 10


def test_intervals_cover_a_ratio_that_drifts_in_noise_as_often_as_they_say(rng):
    truth, covered = 1 + 0.8 * np.sin(np.arange(100) / 30), 0
    for _ in range(1000):
        ratio = Ratio()
        for x in truth + rng.normal(size=100):
            ratio.add(x, 2.0)
        covered += ratio.interval().low < truth.mean() / 2 < ratio.interval().high
    assert 930 < covered < 975


def test_equal_strategies_seldom_seem_to_differ_though_both_fade(rng):
    fading = np.column_stack([np.exp(3 * np.sin(np.arange(200) / 20)), np.ones(200)])

    def draw():
        frames = fading * np.column_stack([rng.exponential(size=200), np.ones(200)])
        return frames.reshape(8, -1, 2).sum(axis=1)

    intervals = [rerun_interval(draw(), draw()) for _ in range(500)]
    assert np.mean([each.low < 1 < each.high for each in intervals]) > 0.92


@pytest.mark.parametrize(("worse", "said"), [(1, "cannot tell"), (2, "a has the least")])
def test_the_verdict_claims_no_more_than_the_run_shows(rng, worse, said):
    tally = Tally(8)
    for frame in range(2000):
        error = 1e-3 * (worse if frame % 2 else 1) * rng.exponential()
        score = {"frame": frame, "user": 0, "error": error, "energy": 1.0, "pilot_length": 4}
        tally.add(score | {"strategy": "ab"[frame % 2]})
    assert said in verdict(tally)
    assert tally.in_rerun("nmse", "b", "a").value == pytest.approx(worse, rel=0.15)


def test_the_verdict_names_uneven_turns_and_rivals_have_no_packet_errors():
    tally = Tally(8)
    for frame in range(1000):
        score = {"frame": frame, "user": 0, "error": 1e-3, "energy": 1.0, "pilot_length": 4}
        tally.add(score | {"strategy": "aab"[frame % 3], "packets": 1, "packet_errors": frame % 2})
    assert "uneven" in verdict(tally)
    assert tally.as_json()["packet_error_rate"] == 0.5
    assert np.isnan(tally.as_json()["strategies"]["a"]["packet_error_rate"])


def test_a_timeline_loses_nothing_and_stays_small(rng):
    timeline, frames = Timeline(), rng.permutation(10_000) + 10**12
    for frame in frames.tolist():
        timeline.add("x", frame, (1, frame % 7))
    assert timeline.sums("x")[:, 0].tolist() == np.diff(timeline.edges()).tolist()
    assert timeline.sums("x", 3).sum(axis=0).tolist() == [10_000, (frames % 7).sum()]
    assert len(timeline.sums("x")) <= 256


def test_a_scoreboard_drops_a_backlog_at_once_and_counts_it():
    board, port = op.scoreboard(op.ULA(4), most_waiting=10), pmt.intern("score")
    for frame in range(100):
        board._post(port, pmt.to_pmt({"frame": frame, "user": 0}))
    board._take_score(board.delete_head_nowait(port))
    assert board.nmsgs(port) == 10
    assert board.counters()["dropped_messages"] == 89


def test_a_wrong_count_of_waiting_messages_neither_hangs_nor_drops_any(monkeypatch):
    board, port = op.scoreboard(op.ULA(4)), pmt.intern("score")
    for _ in range(3):
        board._post(port, pmt.PMT_T)
    counts = iter([1 << 60, 3, 1 << 60, 1 << 60])
    monkeypatch.setattr(board, "nmsgs", lambda _: next(counts))
    board._drop_excess(port)
    assert board.counters()["dropped_messages"] == 0
    board._drop_excess(port)
    assert board.counters()["dropped_messages"] == 3
