# SPDX-License-Identifier: GPL-3.0-or-later
"""Goodput, from receipts whose bits are known."""

import csv
import json
import math

import numpy as np
import pytest
from gnuradio import optipilot as op
from gnuradio.optipilot.cli.status import _measured
from gnuradio.optipilot.files.recording_writer import RecordingWriter
from gnuradio.optipilot.results.history import History
from gnuradio.optipilot.results.painter import paint
from gnuradio.optipilot.results.tally import Tally
from gnuradio.optipilot.results.wording import summary, verdict_of

ALL = range(450)
RECEIPT = {"packets": 1, "packet_errors": 0, "bits": 200, "air_length": 400}


def messages(*heard, delay=0, frames=450, receipt=RECEIPT):
    """Each user has a receipt for its `heard` frames, which is worth 0.5 bit a symbol."""
    for frame in range(frames):
        yield "sent", {"frame": frame, "pilots": np.array([[1], [1j]])}
        for user, own in enumerate(heard):
            if frame - delay in own:
                scheme = "qpsk-1/4" if frame < 300 else "16qam-1/2"
                named = {"modulation": scheme} if "bits" in receipt else {}
                yield "score", {"frame": frame - delay, "user": user, **receipt, **named}


def history_of(sequence, expects_receipts=False):
    history = History(op.ULA(2))
    history.tally.delivered.expects_receipts = expects_receipts
    for port, message in sequence:
        history.add(port, message)
    history.finish(cut_short=False)
    return history


@pytest.mark.parametrize(
    ("heard", "delay", "goodput"),
    [
        ([ALL], 0, 0.5),
        ([ALL], 60, 0.5),
        ([range(250, 450)], 0, 0.25),
        ([range(1, 450, 2)], 0, 0.25),
        ([range(150)], 8, 0.125),
        ([range(20)], 0, 0),
        ([ALL, range(250), ()], 0, 0.75),
    ],
    ids=["all", "in flight", "found late", "missed", "gone", "gone at once", "three users"],
)
def test_a_frame_without_a_receipt_brings_no_bits(heard, delay, goodput):
    figures = history_of(messages(*heard, delay=delay)).tally.as_json()
    low, high = figures["goodput_interval"]
    assert figures["goodput"] == pytest.approx(goodput)
    assert 0 <= low <= figures["goodput"] <= high
    assert all("goodput" not in each for each in figures["strategies"].values())


def test_each_user_has_its_own_goodput_and_scheme():
    tally = history_of(messages(ALL, range(250), ())).tally
    each = [tally.goodput_json(user) for user in range(3)]
    assert [one["goodput"] for one in each] == pytest.approx([0.5, 0.25, 0])
    assert [one["newest_modulation"] for one in each] == ["16qam-1/2", "qpsk-1/4", None]
    assert "goodput (bit/symbol)" in "".join(summary(tally))


def test_a_user_who_reports_but_decodes_nothing_more_lowers_the_goodput():
    checks = [("score", {"frame": frame, "user": 0, "error": 0.1, "energy": 1.0}) for frame in ALL]
    assert history_of([*messages(range(250)), *checks]).tally.goodput().value == pytest.approx(0.25)


def test_goodput_counts_from_the_end_of_a_still_spell():
    tally = Tally(2, start=200)
    for port, message in messages(range(350)):
        tally.add_message(port, message)
    assert tally.with_final_outages().goodput().value == pytest.approx(0.25)


def test_scores_that_a_listener_dropped_are_not_held_against_the_link():
    kept = [
        (port, message | ({"dropped": 100} if message["frame"] >= 200 else {}))
        for port, message in messages([*range(100), *range(200, 450)])
    ]
    assert history_of(kept).tally.goodput().value == pytest.approx(0.5)


def test_the_interval_covers_a_link_of_long_packets_that_fail_at_random(rng):
    covered = 0
    for _ in range(300):
        tally = Tally(2)
        for frame in range(69, 2050, 20):
            bits = 4000 * int(rng.random() < 0.6)
            tally.add({"frame": frame, "user": 0, **RECEIPT, "bits": bits})
        covered += tally.goodput().low < 0.3 < tally.goodput().high
    assert 270 < covered < 297


def test_goodput_is_zero_without_receipts_and_unknown_without_bits():
    assert history_of(messages(()), True).tally.goodput().value == 0
    assert math.isnan(history_of(messages(())).tally.goodput().value)
    assert math.isnan(history_of(messages(ALL, frames=40), True).tally.goodput().value)
    earlier = history_of(messages(ALL, receipt={"packets": 2, "packet_errors": 1}), True)
    assert math.isnan(earlier.tally.goodput().value)
    assert earlier.tally.as_json()["packet_error_rate"] == 0.5


def test_the_status_and_the_live_view_show_the_goodput_and_the_newest_scheme():
    history = history_of(messages(ALL))
    assert _measured(history.tally.as_json()) == ["so far goodput 0.500 bit/symbol (now 16qam-1/2)"]
    assert "was 0.500 ± 0.001 bit/symbol, most recently in 16qam-1/2" in verdict_of(history)
    assert paint(history, 720, 400).startswith(b"\x89PNG")


def test_a_user_shows_the_bits_that_arrived():
    own = {key: value for key, value in RECEIPT.items() if key != "air_length"}
    figures = history_of(messages(ALL, receipt=own)).tally.as_json()
    assert math.isnan(figures["goodput"])
    assert _measured(figures) == ["so far 90,000 bits of payload (now 16qam-1/2)"]


@pytest.mark.slow
def test_a_recording_keeps_the_bits_for_its_report(command, tmp_path):
    writer = RecordingWriter(tmp_path / "run", op.ULA(2))
    for port, message in messages(range(250, 450)):
        writer.add_message(port, message)
    writer.close()
    result = json.loads(command("report", "run", "--json").stdout)
    assert (result["goodput"], result["newest_modulation"]) == (0.25, "16qam-1/2")
    assert "goodput (bit/symbol)" in (tmp_path / "report.html").read_text()
    with (tmp_path / "report.csv").open() as file:
        assert sum(int(row["bits"] or 0) for row in csv.DictReader(file)) == 200 * 200
