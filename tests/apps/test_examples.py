# SPDX-License-Identifier: GPL-3.0-or-later
"""The GRC files: every block is described, and every example compiles and runs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import optipilot as op
from gnuradio.grc.core import schema_checker

ROOT = Path(__file__).parent.parent.parent
DASHBOARD = ROOT / "apps/dashboard.grc"
SINGLE_LOOPS = sorted(set(ROOT.glob("apps/*.grc")) - {DASHBOARD})

RUN_EXAMPLE = """
import os, sys, time
from PyQt5 import Qt
application = Qt.QApplication([])
graph = getattr(__import__(sys.argv[1]), sys.argv[1])()
graph.start()
graph.show()
probe = getattr(graph, "probe", None)
while (probe.counters()["joined"] if probe else graph.board.results()["scored_frames"]) < 200:
    application.processEvents()
    time.sleep(0.01)
nmse_db = probe.nmse_db() if probe else graph.board.results()["measured_nmse_db"]
for name in dir(graph):  # every control's callbacks
    if name.startswith("get_") and hasattr(graph, "set_" + name[4:]):
        getattr(graph, "set_" + name[4:])(getattr(graph, name)())
graph.stop()
graph.wait()
print(nmse_db, flush=True)
os._exit(0)
"""

RUN_DASHBOARD = """
import os, time
from PyQt5 import Qt
import dashboard
application = Qt.QApplication([])
graph = dashboard.dashboard()
dashboard.snippets_main_after_init(graph)
graph.start()
graph.show()
while graph.designed_inserter.nitems_written(0) < 1500 * graph.frame_length:
    application.processEvents()
    time.sleep(0.01)
bars = graph.top_scroll.horizontalScrollBar(), graph.top_scroll.verticalScrollBar()
sizes = graph.width() + bars[0].maximum(), graph.height() + bars[1].maximum()
print(*graph.comparison.mean_efficiencies(), *sizes, flush=True)
graph.set_snr_db(-5)
graph.set_pilot_budget(32)
graph.stop()
graph.wait()
os._exit(0)
"""


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    home = str(tmp_path_factory.mktemp("home"))
    return os.environ | {"HOME": home, "XDG_RUNTIME_DIR": home, "QT_QPA_PLATFORM": "offscreen"}


def check(arguments, **options):
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=100, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("example", SINGLE_LOOPS, ids=lambda path: path.stem)
def test_the_example_compiles_and_estimates_its_channel(example, tmp_path, environment):
    shutil.copy(ROOT / "apps/own_functions.py", tmp_path)
    check(["grcc", "-o", tmp_path, example], env=environment)
    output = check([sys.executable, "-c", RUN_EXAMPLE, example.stem], cwd=tmp_path, env=environment)
    assert float(output.split()[-1]) < -18


@pytest.mark.slow
def test_the_dashboard_fits_a_laptop_and_starts_where_designed_pilots_lead(tmp_path, environment):
    check(["grcc", "-o", tmp_path, DASHBOARD], env=environment)
    output = check([sys.executable, "-c", RUN_DASHBOARD], cwd=tmp_path, env=environment)
    designed, random, perfect, width, height = map(float, output.split()[-5:])
    assert 1.1 * random < designed < perfect
    assert width <= 1366
    assert height <= 768


def test_every_example_says_what_to_try_and_what_to_expect():
    examples = sorted(ROOT.glob("apps/**/*.grc"))
    assert DASHBOARD in examples
    for example in examples:
        parts = yaml.safe_load(example.read_text())["blocks"]
        (note,) = (each["parameters"]["comment"] for each in parts if each["id"] == "note")
        assert note.startswith("Try: "), example
        assert "\nExpect: " in note, example


def test_every_block_has_a_documented_grc_file():
    blocks = [name for name in op.__all__ if name.islower() and isinstance(getattr(op, name), type)]
    files = {path.name: yaml.safe_load(path.read_text()) for path in ROOT.glob("grc/*.yml")}
    assert sorted(files) == sorted(f"optipilot_{name}.block.yml" for name in blocks)
    for description in files.values():
        validator = schema_checker.Validator(schema_checker.BLOCK_SCHEME)
        validator.run(description)
        assert not validator.messages
        assert description["documentation"]
        typed = [each for each in description.get("parameters", []) if "options" not in each]
        assert description.get("asserts") or not typed
