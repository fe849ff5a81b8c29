# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot report"""

from pathlib import Path

import click
from tqdm import tqdm

from ..files.recording import Recording
from ..results import wording
from . import options


@click.command()
@click.argument("recording", type=options.PATH)
@click.option("-o", "--output", type=options.PATH, default="report.html", help="The page to write.")
@options.as_json
def report(recording: Path, output: Path, as_json: bool) -> None:
    """Turn RECORDING into one HTML page: the verdict, the comparison, the plots and the settings.

    Beside the page go its figures as PDF, and the frames as CSV.
    """
    from ..results.page import write_report

    stored = Recording(recording)
    messages = tqdm(stored.messages(), unit=" messages", delay=1, leave=False, disable=None)
    history, files = write_report(stored, output, messages)
    verdict = wording.verdict_of(history)
    if as_json:
        written = {"page": str(output), "files": list(map(str, files))}
        missing = {"cut_short": history.cut_short, "dropped_messages": history.dropped}
        figures = history.tally.as_json() | history.delays.as_json()
        options.print_json({"verdict": verdict, **figures, **missing, **written})
        return
    click.echo("".join(each if each.isprintable() else "?" for each in verdict))
    click.echo(f"Report: {output}, with {files[0]} and {len(files) - 1} figures as PDF beside it")
