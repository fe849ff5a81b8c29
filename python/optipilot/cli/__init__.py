# SPDX-License-Identifier: GPL-3.0-or-later
"""The optipilot command."""

import os
import sys
from typing import NoReturn

import click

from .. import __version__
from .bench import bench
from .demo import demo
from .design import design
from .figures import figures
from .sweep import sweep
from .track import track


@click.group(
    commands=[demo, track, design, figures, sweep, bench],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__)
def optipilot() -> None:
    """Optimal pilots and channel tracking for massive MIMO."""


def _refuse(cause: str) -> NoReturn:
    click.echo(f"optipilot: {' '.join(cause.split())}", err=True)
    sys.exit(2)


def _keep_stdout_for_results() -> None:
    """GNU Radio logs to descriptor 1, where it would break --json. Send that to stderr."""
    sys.stdout = os.fdopen(os.dup(1), "w", buffering=1, errors="backslashreplace")
    os.dup2(2, 1)


def main() -> NoReturn:
    """Run the command line. A refusal is one line on stderr, and exit status 2."""
    _keep_stdout_for_results()
    try:
        status = optipilot.main(sys.argv[1:] or ["--help"], "optipilot", standalone_mode=False)
    except click.ClickException as error:
        _refuse(error.format_message())
    except (ValueError, OSError) as error:
        _refuse(str(error))
    except click.Abort:
        click.echo("optipilot: interrupted", err=True)
        sys.exit(130)
    sys.exit(status)
