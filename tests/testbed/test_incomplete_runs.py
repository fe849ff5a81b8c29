# SPDX-License-Identifier: GPL-3.0-or-later
"""Links that fail, and recordings that lack a part of their run."""

import json
import resource
import subprocess
import sys

import pmt
import pytest
from gnuradio import optipilot as op
from gnuradio.optipilot.files import CANYON_MOTION, Recording
from gnuradio.optipilot.files.recording_writer import RecordingWriter
from gnuradio.optipilot.results.history import History
from gnuradio.optipilot.results.wording import verdict_of
from gnuradio.optipilot.testbed.failed_recording import set_aside_on_failure

pytestmark = pytest.mark.slow


def record(folder, address, frames):
    writer = RecordingWriter(folder, op.ULA(2), settings={"address": address})
    for frame in range(frames):
        writer.add_message("sent", {"frame": frame, "pilots": [1, 1j]})
    writer.close()


def test_a_failed_run_frees_its_recordings_name_and_loses_no_message(tmp_path):
    for frames, said in (0, "broken$"), (1, r"in .*run.failed$"), (2, r"in .*run.failed-2$"):
        with pytest.raises(ValueError, match=said), set_aside_on_failure(tmp_path / "run", "ours"):
            record(tmp_path / "run", "ours", frames)
            raise ValueError("broken")
    kept = {each.name: len(list(Recording(each).messages())) for each in tmp_path.iterdir()}
    assert kept == {"run.failed": 1, "run.failed-2": 2}


def test_a_failed_run_leaves_another_runs_recording_alone(tmp_path):
    record(tmp_path / "run", "theirs", 0)
    with pytest.raises(ValueError, match="exists"), set_aside_on_failure(tmp_path / "run", "ours"):
        record(tmp_path / "run", "ours", 1)
    assert Recording(tmp_path / "run").settings["address"] == "theirs"


def test_a_link_that_fails_can_be_run_again(command, tmp_path):
    words = "link", CANYON_MOTION, "--antennas", 4, "--frames", 2, "--record", "run"
    assert "run.failed" in command(*words, "--snr-db=-60", status=2).stderr
    assert [each.name for each in tmp_path.iterdir()] == ["run.failed"]


def test_a_link_on_a_full_disk_gives_the_cause_and_no_figures(tmp_path):
    words = f"link {CANYON_MOTION.name} --antennas 4 --frames 60 --json".split()
    done = subprocess.run(
        [sys.executable, "-m", "gnuradio.optipilot", *words],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (70_000, 70_000)),
    )
    assert (done.returncode, done.stdout) == (2, "")
    assert "ends early: File too large" in done.stderr


def messages(last_heard, delay):
    """250 frames of 3 packets. Each user's receipts come `delay` frames late, up to its last."""
    for frame in range(250):
        yield "sent", {"frame": frame, "pilots": [1, 1j]}
        for user, last in enumerate(last_heard):
            if 0 <= frame - delay <= last:
                receipt = {"frame": frame - delay, "user": user}
                yield "score", receipt | {"packets": 3, "packet_errors": 0}


@pytest.mark.parametrize(
    ("last_heard", "delay", "rate", "outage"),
    [
        ([249], 0, 0, 0),
        ([249], 60, 0, 0),
        ([149], 0, 0.5, 100),
        ([149], 20, 0.5, 100),
        ([19], 0, 1, 230),
        ([249, 149], 0, 0.25, 100),
    ],
    ids=["present", "in flight", "gone", "late and gone", "gone at once", "one of two"],
)
def test_packets_for_a_user_who_never_comes_back_are_missed(last_heard, delay, rate, outage):
    history = History(op.ULA(2))
    for port, message in messages(last_heard, delay):
        history.add(port, message)
    history.finish(cut_short=False)
    figures = history.tally.as_json()
    assert (figures["packet_error_rate"], figures["final_outage_frames"]) == (rate, outage)
    assert (f"not heard in the last {outage} frames" in verdict_of(history)) == bool(outage)


@pytest.mark.parametrize("ports", [("sent", "score"), ("score",)], ids=["messages", "counter"])
def test_a_scoreboard_counts_an_outage_while_it_lasts_and_not_after(ports):
    board, sent = op.scoreboard(op.ULA(2)), []
    if "sent" not in ports:
        board._frames_sent = sent.__len__
    for port, message in messages([149], 20):
        sent += [message] * (port == "sent")
        if port in ports:
            board._hear(port, message)
    for figures in board.results(), board.results():  # reading them changes nothing
        assert (figures["packet_error_rate"], figures["final_outage_frames"]) == (0.5, 100)
    assert "not heard in the last 100 frames" in board.verdict()
    board._hear("score", {"frame": 249, "user": 0, "packets": 300, "packet_errors": 297})
    figures = board.results()
    assert (figures["packet_error_rate"], figures["final_outage_frames"]) == (297 / 600, 0)


def test_scores_that_wait_in_a_scoreboards_queue_are_no_outage():
    board = op.scoreboard(op.ULA(2))
    for port, message in messages([249], 0):
        if port == "score" and message["frame"] >= 100:
            board._post(pmt.intern(port), pmt.to_pmt(message))
        else:
            board._hear(port, message)
    assert board.results()["final_outage_frames"] == 0


def test_a_report_says_that_its_recorder_never_finished(command, tmp_path):
    writer = RecordingWriter(tmp_path / "run", op.ULA(2))
    for port, message in messages([249], 0):
        writer.add_message(port, message)
    result = json.loads(command("report", "run", "--json").stdout)
    assert result["cut_short"] and "cut short" in result["verdict"]
    writer.close()
    assert not Recording(tmp_path / "run").cut_short
