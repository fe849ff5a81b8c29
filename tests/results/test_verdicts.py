# SPDX-License-Identifier: GPL-3.0-or-later
"""A verdict claims only what a rerun would confirm."""

import itertools
import math

import numpy as np
import pytest
from gnuradio.optipilot.results import wording
from gnuradio.optipilot.results.start_up import StartUp
from gnuradio.optipilot.results.tally import Tally
from moving_link import MovingLink, random_pilots

SEEDS = range(1, 21)


def tally_of(errors, frames, rates=None, first=0):
    """The strategies take turns. Each of `errors` is a function of the strategy's own frame."""
    tally, names = Tally(8), list(errors)
    for frame in range(frames):
        own, turn = divmod(frame, len(names))
        score = {"frame": first + frame, "user": 0, "strategy": names[turn], "pilot_length": 4}
        score |= {"error": errors[names[turn]](own), "energy": 1.0}
        tally.add(score | ({"rate": rates[turn]} if rates else {}))
    return tally


def settling(frames, level):
    return lambda own: 0.9 if own < frames else level


@pytest.mark.parametrize("first", [0, 200])
def test_start_up_does_not_decide_the_ranking(first):
    errors = {"slow": settling(28, 1e-3), **dict.fromkeys("abcd", settling(1, 1e-2))}
    figures = tally_of(errors, 800, first=first).as_json()
    assert figures["winner"] == "slow"
    assert figures["strategies"]["slow"]["measured_nmse_db"] == pytest.approx(-30)
    assert [each["scored_frames"] for each in figures["strategies"].values()] == [110] * 5
    assert [each["acquisition_frames"] for each in figures["strategies"].values()] == [28, *[1] * 4]


def test_one_lucky_frame_is_no_acquisition():
    tally = tally_of({"a": lambda own: 0.0 if own == 20 else 0.5}, 100)
    assert math.isnan(tally.as_json()["strategies"]["a"]["acquisition_frames"])
    assert wording.channel_table(tally.strategies)[1][-1] == "never"


@pytest.mark.parametrize(("frames", "said"), [(90, "too short to compare"), (130, "too short to")])
def test_a_short_run_names_no_winner(frames, said):
    tally = tally_of({"a": settling(0, 1e-3), "b": settling(0, 0.5)}, frames)
    assert said in wording.verdict(tally)
    assert tally.winner() is None


def test_spectral_efficiency_decides_where_the_least_error_costs_more_pilots():
    tally = tally_of({"a": settling(0, 1e-4), "b": settling(0, 1e-3)}, 400, rates=[2.0, 3.0])
    said = wording.verdict(tally)
    assert tally.winner() == "b"
    assert said.startswith("b has the highest spectral efficiency, 3.00 bit/symbol, which is 50.0%")
    assert "a has the least in-use error, −40.0 dB, which is 10.0 dB below b's" in said


def test_a_winner_must_lead_every_other():
    levels = {"a": 1e-3, "b": 1.1e-3, "c": 0.1}
    tally = tally_of({name: settling(0, level) for name, level in levels.items()}, 600)
    assert tally.winner() is None
    assert "cannot tell a from b" in wording.verdict(tally)
    assert wording.verdict(tally).endswith("and a leads c.")


def test_one_loss_of_lock_neither_blurs_a_large_lead_nor_makes_one():
    def stumbling(own):
        return 0.1 if 100 <= own < 110 else 5e-4

    tally = tally_of({"a": stumbling, "b": settling(0, 0.1)}, 800)
    a, b = (tally.strategies[name]["nmse"].db() for name in "ab")
    lead, margin = map(float, wording.difference_table(tally)[1][1].split(" ± "))
    assert lead == pytest.approx(b.value - a.value, abs=0.05)
    assert margin == pytest.approx(a.high - a.value, abs=0.2)
    assert tally.winner() == "a"
    assert tally_of({"a": stumbling, "b": settling(0, 5e-4)}, 800).winner() is None


def tallies(compare, snr_db):
    return [MovingLink(compare(seed), snr_db, seed).run().board._snapshot().tally for seed in SEEDS]


def randoms(count):
    return lambda seed: [random_pilots("abcde"[k], [seed, k]) for k in range(count)]


def twins(seed):
    """The tracker's own pilots stand in for a function that returns none."""
    return ["robust", lambda array, estimate, symbols: None]


@pytest.mark.slow
@pytest.mark.timeout(600)
@pytest.mark.parametrize(
    ("compare", "snr_db"),
    [(randoms(2), 5), (twins, 5), (randoms(5), 5), (randoms(2), 30), (twins, 30)],
    ids=["random-5", "designed-5", "five-5", "random-30", "designed-30"],
)
def test_at_most_2_of_20_runs_name_a_winner_among_equals(compare, snr_db):
    """A lead of any kind counts. With -s it prints the figures of docs/reference/reports.md."""
    runs = tallies(compare, snr_db)
    named = sum(any(w in wording.verdict(run) for w in (" has the ", " leads ")) for run in runs)
    pair = list(runs[0].strategies)[:2]
    limits = [[run.in_rerun(figure, *pair) for run in runs] for figure in ("rate", "nmse")]
    kept = [
        np.mean(
            [one.low < other.value < one.high for one, other in itertools.permutations(each, 2)]
        )
        for each in limits
    ]
    print(f"{named} of 20 name a lead; {kept[0]:.0%} and {kept[1]:.0%} of reruns keep the limits")
    assert named <= 2
    assert min(kept) > 0.85


@pytest.mark.slow
@pytest.mark.timeout(600)
@pytest.mark.parametrize("snr_db", [5, 30])
def test_a_real_difference_is_named_in_18_of_20_runs(snr_db):
    winners = [run.winner() for run in tallies(lambda _: "least-squares,robust", snr_db)]
    print(f"{winners.count('robust')} of 20 name robust")
    assert winners.count("robust") >= 18
    assert "least-squares" not in winners


@pytest.mark.parametrize(("nmse", "most"), [(0.2, 2), (0.03, 100)])
def test_noisy_checks_do_not_pass_for_an_acquisition(nmse, most, rng):
    acquired = 0
    for errors in rng.normal(nmse, 0.2, (100, 300)):  # a loss of 1 dB, or of 0.13 dB
        start_up = StartUp()
        for error in errors:
            start_up.add_error(error, 1.0)
        acquired += not math.isnan(start_up.acquisition_frames)
    assert most - 3 <= acquired <= most
