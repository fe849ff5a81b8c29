# SPDX-License-Identifier: GPL-3.0-or-later
"""The optipilot command."""

import io
import os
import re
import signal
import sys
import threading
from importlib import import_module
from typing import Any, NoReturn

import click

from .. import __version__

# Each is a module here, with a function of the same name.
_COMMANDS = (
    *("demo", "gui", "track", "study", "design", "figures", "sweep", "bench"),
    *("link", "base-station", "user", "air", "calibrate", "replay", "report"),
    "doctor",
)


class _LazyGroup(click.Group):
    """Imports a command when it is called, so that none waits for another's libraries."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        name = cmd_name.replace("-", "_")
        command: click.Command = getattr(import_module(f".{name}", __package__), name)
        return command


@click.group(
    cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "show_default": True}
)
@click.version_option(__version__)
def optipilot() -> None:
    """Optimal pilots and channel tracking for massive MIMO."""


def _refuse(cause: str) -> NoReturn:
    click.echo(f"optipilot: {' '.join(cause.split())}", err=True)
    sys.exit(2)


def _refuse_if_out_of_threads(error: Exception) -> None:
    if re.search("can't start new thread|thread_resource_error", str(error)):
        advice = "raise `ulimit -u` or `ulimit -v`, or the container's limit on processes"
        click.echo(f"optipilot: the system refuses another thread; {advice}", err=True)
        os._exit(2)  # the threads of a flowgraph that has half started cannot be stopped


class _Results(io.TextIOWrapper):
    """A user's own functions run in other threads, and what they print is no result."""

    def write(self, text: str) -> int:
        is_ours = threading.current_thread() is threading.main_thread()
        return super().write(text) if is_ours else sys.stderr.write(text)


def _keep_stdout_for_results() -> None:
    """GNU Radio logs to descriptor 1, where it would break --json. Send that to stderr."""
    sys.stdout = _Results(
        os.fdopen(os.dup(1), "wb"), errors="backslashreplace", line_buffering=True
    )
    os.dup2(2, 1)


def _ignore_interrupts() -> None:
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    if signal.getsignal(signal.SIGALRM) is _interrupt:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)


def _interrupt(*_: object) -> NoReturn:
    """A second signal would cut the clearing up short. If that hangs, the alarm ends it."""
    _ignore_interrupts()
    signal.alarm(20)
    raise KeyboardInterrupt


def _repeat_lost_interrupt(lost: Any) -> None:
    """Python drops an exception that arises in a finaliser, or in the collector's callbacks."""
    if lost.exc_type is KeyboardInterrupt:
        signal.signal(signal.SIGALRM, _interrupt)
        signal.setitimer(signal.ITIMER_REAL, 0.01)
    else:
        sys.__unraisablehook__(lost)


def _run_until_interrupted() -> Any:
    sys.unraisablehook = _repeat_lost_interrupt
    try:
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, _interrupt)
        return optipilot.main(sys.argv[1:] or ["--help"], "optipilot", standalone_mode=False)
    finally:  # or a signal could cut into a refusal
        _ignore_interrupts()


def main() -> NoReturn:
    """Run the command line. A refusal is one line on stderr, and exit status 2."""
    _keep_stdout_for_results()
    try:
        status = _run_until_interrupted()
    except click.ClickException as error:
        _refuse(error.format_message())
    except (ValueError, OSError) as error:
        _refuse_if_out_of_threads(error)  # in one of `link`'s processes
        _refuse(str(error))
    except (click.Abort, KeyboardInterrupt):
        click.echo("optipilot: interrupted", err=True)
        exec("")  # or one that came in an import's own exec() makes Python end by the signal
        sys.exit(130)
    except RuntimeError as error:
        _refuse_if_out_of_threads(error)
        raise
    sys.exit(status)
