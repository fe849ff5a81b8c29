# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot gui: its refusals, and a run from an install."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from flowgraphs import wait_until
from gnuradio import optipilot as op


def test_it_refuses_without_a_display(command, monkeypatch, tmp_path):
    monkeypatch.delenv("DISPLAY", raising=False)
    assert "finds no display" in command("gui", "-platform", "xcb", status=2).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("missing", ["PyQt5.QtWidgets", "gnuradio.grc.compiler"])
def test_it_names_a_missing_library(missing):
    program = (
        f"import sys; sys.modules[{missing!r}] = None\n"
        "from gnuradio.optipilot import cli; cli.main()"
    )
    done = subprocess.run([sys.executable, "-c", program, "gui"], capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith(f"optipilot: the dashboard needs {missing}")


def streaming_child(process):
    """Its folder in /proc, if there is one. GNU Radio names each thread after its block."""
    for status in Path("/proc").glob("[0-9]*/status"):
        with suppress(OSError):
            if f"PPid:\t{process.pid}\n" in status.read_text():
                names = (each.read_text() for each in status.parent.glob("task/*/comm"))
                if any(name.startswith("channel_track") for name in names):
                    return status.parent
    return None


@pytest.mark.slow
def test_it_runs_from_any_prefix_until_ctrl_c_and_leaves_nothing(root, tmp_path):
    prefix = tmp_path / "a prefix"
    shared = prefix / "share/gnuradio"
    shutil.copytree(Path(op.__file__).parent, prefix / "lib/site/gnuradio/optipilot")
    shutil.copytree(root / "grc", shared / "grc/blocks")
    shutil.copytree(root / "apps", shared / "examples/optipilot")
    launcher = (root / "apps/optipilot.in").read_text().replace("@to_packages@", "lib/site")
    (prefix / "optipilot").write_text(launcher)
    home, scratch, working = (tmp_path / name for name in ("home", "tmp", "working"))
    for folder in home, scratch, working:
        folder.mkdir(mode=0o700)  # as Qt wants of XDG_RUNTIME_DIR
    installed = set(prefix.rglob("*"))

    environment = {"PATH": os.defpath, "HOME": home, "XDG_RUNTIME_DIR": home, "TMPDIR": scratch}
    words = [sys.executable, prefix / "optipilot", "gui", "-platform", "offscreen"]
    with subprocess.Popen(
        words,
        cwd=working,
        env=environment | {"PYTHONDONTWRITEBYTECODE": "1"},
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            wait_until(lambda: process.poll() is not None or streaming_child(process), 90)
            assert process.poll() is None, process.stderr.read()
            child = streaming_child(process)
            process.send_signal(signal.SIGINT)
            errors = process.communicate(timeout=25)[1]
        finally:
            process.terminate()
    assert process.returncode == 130, errors
    assert not child.exists()
    assert "Traceback" not in errors
    assert set(prefix.rglob("*")) == installed
    assert not [*working.iterdir(), *scratch.iterdir()]
