# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot gui"""

import os
import signal
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import click

from .._doctor import own_blocks

_NEEDED = ("PyQt5.QtWidgets", "gnuradio.qtgui", "gnuradio.grc.compiler")
# As grcc, but under this Python, which is the one that can import the module.
_GRCC = "from gnuradio.grc.compiler import main; main()"


def _check_desktop(qt_options: tuple[str, ...]) -> None:
    for name in _NEEDED:
        try:
            import_module(name)
        except ImportError as error:
            raise ValueError(
                f"the dashboard needs {name} ({error}); install GNU Radio's Qt GUI and Companion, "
                "which conda calls gnuradio-qtgui and gnuradio-grc"
            ) from error
    from ..results.window import has_display

    if not has_display(qt_options):
        raise ValueError(
            "the dashboard finds no display; use a desktop or `ssh -X`, or run `optipilot demo`"
        )


def _find_files() -> tuple[Path, Path]:
    """The GRC blocks' folder and the flowgraph, in a checkout or under the install's prefix."""
    if blocks := own_blocks():
        for examples in blocks.parent / "apps", blocks.parent.parent / "examples" / "optipilot":
            if (flowgraph := examples / "dashboard.grc").is_file():
                return blocks, flowgraph
    raise ValueError("dashboard.grc or the GRC blocks are not installed; run `optipilot doctor`")


def _compile(blocks: Path, flowgraph: Path, folder: str) -> Path:
    searched = filter(None, [str(blocks), os.environ.get("GRC_BLOCKS_PATH")])
    done = subprocess.run(
        [sys.executable, "-c", _GRCC, "-o", folder, flowgraph],
        env=os.environ | {"GRC_BLOCKS_PATH": os.pathsep.join(searched)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    if done.returncode:
        cause = " ".join(done.stdout.strip().splitlines()[-4:])
        raise ValueError(f"GRC cannot compile {flowgraph}: {cause}; run `optipilot doctor`")
    return Path(folder, f"{flowgraph.stem}.py")


def _run(program: Path, qt_options: tuple[str, ...]) -> int:
    """GRC's program would crash on a Ctrl-C while it starts, so it ignores that and is killed."""
    child = subprocess.Popen(
        [sys.executable, program, *qt_options],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN),
    )
    try:
        return child.wait()
    finally:
        child.kill()
        child.wait()


# Qt's options have one dash, so Click would find a -h in -stylesheet.
@click.command(context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]})
@click.argument("qt_options", nargs=-1, type=click.UNPROCESSED)
@click.pass_context
def gui(context: click.Context, qt_options: tuple[str, ...]) -> None:
    """Open the dashboard: designed and random pilots, live on one channel.

    QT_OPTIONS, such as `-style fusion`, go to Qt. Close the window or press Ctrl-C to end it.
    """
    if "-h" in qt_options:
        click.echo(context.get_help())
        return
    _check_desktop(qt_options)
    with tempfile.TemporaryDirectory(prefix="optipilot-") as folder:
        status = _run(_compile(*_find_files(), folder), qt_options)
    if status:
        raise ValueError(f"the dashboard ended with status {status}")
