# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of an experiment: their report, their replay and the live view."""

import csv
import json
import os
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from gnuradio import optipilot as op
from gnuradio.optipilot.files import Recording
from gnuradio.optipilot.results.history import History
from gnuradio.optipilot.results.page import _losses
from gnuradio.optipilot.results.panels import PANELS
from gnuradio.optipilot.studies.replay import Replay
from matplotlib.figure import Figure
from packet_link import PacketLink, fixed_beams, least_norm

RELEASED = Path(__file__).parent.parent / "compatibility" / "released"

pytestmark = pytest.mark.slow


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data + "\n"


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    path = tmp_path_factory.mktemp("compared") / "run"
    link = PacketLink(240, compare=["robust", fixed_beams, least_norm], patience_s=30)
    link.record(path, frequency=915e6, settings={"gain_db": 17}, notes={"room": "lab 2"}).run()
    return path, link.board.results()


def test_a_report_says_what_the_live_scoreboard_said(command, tmp_path, compared):
    path, live = compared
    result = json.loads(command("report", path, "-o", "r.html", "--json").stdout)
    for name, figures in live["strategies"].items():
        for key in ("measured_nmse_db", "mean_pilots", "evm_db", "net_throughput"):
            assert result["strategies"][name][key] == pytest.approx(figures[key])
    page = Page(tmp_path / "r.html")
    for words in (result["verdict"], "fixed_beams", "least_norm", "915000000", "gain_db", "lab 2"):
        assert words in page.text
    assert len(page.sources) == 10
    assert all(each.startswith("data:") for each in page.sources)
    assert [each.read_bytes()[:5] for each in tmp_path.glob("r-*.pdf")] == [b"%PDF-"] * 10
    rows = rows_of(tmp_path / "r.csv")
    assert [int(row["frame"]) for row in rows] == list(range(240))
    own = [row for row in rows if row["strategy"] == "least_norm"][50:]
    error, energy = (sum(float(row[key]) for row in own) for key in ("error", "energy"))
    assert error / energy == pytest.approx(
        10 ** (live["strategies"]["least_norm"]["measured_nmse_db"] / 10)
    )
    assert float(rows[-1]["time_s"]) > float(rows[0]["time_s"])


def test_text_from_a_recording_stays_text(command, tmp_path, compared):
    copy = shutil.copytree(compared[0], tmp_path / "<script>run")
    names = {"robust": '=1+1;@x<script>"', "fixed_beams": "_$\\frac$\0\ud800<img src=x>"}
    for file in copy / "messages.jsonl", copy / "pilots.sigmf-meta":
        text = file.read_text().replace("lab 2", "</td><script>")
        for old, new in names.items():
            text = text.replace(f'"{old}"', json.dumps(new))
        file.write_text(text)
    assert command("report", copy).stderr == ""
    page = Page(tmp_path / "report.html")
    assert "script" not in page.tags
    assert "x" not in page.sources
    assert names["robust"] in page.text
    assert rows_of(tmp_path / "report.csv")[0]["strategy"] == "'=1+1;'@x<script>\""


@pytest.mark.parametrize("name", ["estimator", "self_running_tracker"])
def test_a_released_recording_reports_what_it_holds(command, tmp_path, name):
    assert "No error was measured" in command("report", RELEASED / name).stdout
    assert "Angle spectrum" in Page(tmp_path / "report.html").text
    frames = {message["frame"] for message in Recording(RELEASED / name).messages()}
    assert len(rows_of(tmp_path / "report.csv")) == len(frames)


def test_a_damaged_recording_leaves_the_last_report_as_it_was(command, tmp_path, compared):
    copy = shutil.copytree(compared[0], tmp_path / "run")
    with (copy / "messages.jsonl").open("a") as log:
        log.write('{"port": "score", "frame": 1, "user": 0, "error": "big"}\n')
    (tmp_path / "report.html").write_text("old")
    assert "error is 'big'" in command("report", copy, status=2).stderr
    assert sorted(each.name for each in tmp_path.iterdir()) == ["report.html", "run"]
    assert (tmp_path / "report.html").read_text() == "old"


def test_a_report_names_what_is_missing_and_spares_a_table_that_is_not_its_own(
    command, tmp_path, compared
):
    copy = shutil.copytree(compared[0], tmp_path / "run")
    with (copy / "messages.jsonl").open("a") as log:
        log.write('{"port": "score", "frame": 1, "user": 0, "dropped": 7}\n{"port": "sc')
    (tmp_path / "data.csv").write_text("mine")
    assert "left as it is" in command("report", copy, "-o", "data.html", status=2).stderr
    said = command("report", copy).stdout
    assert "7 messages came too fast" in said
    assert "cut short" in said


def test_a_replay_repeats_each_rival_and_runs_no_function_unasked(compared):
    plain = Replay(Recording(compared[0]))
    assert len(list(plain)) == 240
    assert (plain.comparison.identical, plain.comparison.gaps) == (160, 0)
    assert plain.absent_estimators() == ["least_norm"]
    own = Replay(Recording(compared[0]), overrides={"estimator": least_norm})
    assert len(list(own)) == 240
    assert own.comparison.identical == 80


def test_several_users_are_recorded_replayed_and_reported(command, tmp_path):
    PacketLink(150, users=2).record(tmp_path / "run").run()
    result = json.loads(command("replay", "run", "--json").stdout)
    assert result["identical"] == result["frames"] >= 298
    assert json.loads(command("report", "run", "--json").stdout)["measured_nmse_db"] < -25
    rows = rows_of(tmp_path / "report.csv")
    assert [(row["frame"], row["user"]) for row in rows[2:4]] == [("1", "0"), ("1", "1")]


VIEW = """
import os, sys, time
from PyQt5.QtWidgets import QApplication, QLabel
from packet_link import PacketLink
application = QApplication([])
view = PacketLink(220, compare="robust,least-squares").run().board.widget()
view.show()
verdict, picture = view.findChildren(QLabel)
while not picture.pixmap() or picture.pixmap().isNull():
    application.processEvents()
    time.sleep(0.02)
print(verdict.text(), picture.pixmap().width() > 700)
"""


def test_the_live_view_shows_the_verdict_and_a_picture(root):
    paths = os.pathsep.join([f"{root}/tests/support", os.environ["PYTHONPATH"]])
    env = os.environ | {"QT_QPA_PLATFORM": "offscreen", "PYTHONPATH": paths}
    said = subprocess.check_output([sys.executable, "-c", VIEW], env=env, text=True, timeout=60)
    assert said.count("Frame 219. ") == said.count("robust has the least in-use error") == 1
    assert said.endswith("True\n")


@pytest.mark.parametrize(
    ("reported", "worst", "missing"), [(395, 0, "0 of 395"), (100, 100, "300 of 400")]
)
def test_reports_on_their_way_are_no_loss_but_a_long_silence_is(reported, worst, missing):
    history = History(op.ULA(4))
    for frame in range(400):
        history.add("sent", {"frame": frame})
        if frame < reported:
            history.add("feedback", {"frame": frame})
    axes = Figure().add_subplot()
    next(panel for panel in PANELS if panel.name == "losses").draw(axes, history)
    assert np.nanmax(axes.lines[0].get_ydata()) == worst
    assert ["reports missing", missing] in _losses(None, history)
