# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot bench"""

from collections.abc import Iterable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import click

from .._loading import run_file
from ..studies.bench import FULL, QUICK, SECTIONS, Row, describe_machine
from ..studies.bench.algorithms import Peer, tracker_rows
from . import options

_FORMAT_VERSION = 1


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _line(row: Row) -> str:
    line = f"  {row.name:<42}{_figure(row.value):>9} {row.unit:<9}"
    if row.baseline is not None:
        line += f"{row.ratio:6.2f}×  {row.against}: {_figure(row.baseline)}"
    if row.met is not None:
        limit = f"≤ {row.at_most:g}" if row.at_least is None else f"≥ {row.at_least:g}"
        line += f"  [{limit}: {'met' if row.met else 'MISSED'}]"
    return line.rstrip()


def _load_peer(name: str) -> Peer:
    file, _, wanted = name.rpartition(":")
    if not Path(file).is_file():
        raise ValueError(f"--peer is {name}; expected FILE.py:CLASS, with a file that exists")
    peer: Peer | None = run_file(Path(file)).get(wanted)
    if peer is None or not all(hasattr(peer, m) for m in ("pilots", "update", "predict")):
        raise ValueError(f"{file} has no class {wanted} with pilots(), update() and predict()")
    return peer


@click.command(epilog=f"Sections: {', '.join(SECTIONS)}.")
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)), metavar="[SECTION]...")
@click.option("--quick", is_flag=True, help="Only show that it runs: the figures are rough.")
@click.option(
    "--peer",
    metavar="FILE.py:CLASS",
    help="Time this tracker beside ours. CLASS(antennas, pilots, noise_variance) must have "
    "pilots(), update(y) and predict(ahead).",
)
@options.as_json
def bench(sections: tuple[str, ...], quick: bool, peer: str | None, as_json: bool) -> None:
    """Measure speed and memory, each beside its baseline.

    Runs every section unless some are named.
    """
    effort, machine = QUICK if quick else FULL, describe_machine()
    chosen = {name: SECTIONS[name] for name in sections or SECTIONS}
    if peer is not None:
        chosen["tracker"] = partial(tracker_rows, peer=_load_peer(peer))

    def judged(rows: Iterable[Row]) -> Iterable[Row]:
        """A quick figure is too rough for a verdict."""
        return (replace(row, at_least=None, at_most=None) if quick else row for row in rows)

    if as_json:
        results = {
            name: [{**asdict(row), "met": row.met} for row in judged(rows(effort))]
            for name, rows in chosen.items()
        }
        header = {"format_version": _FORMAT_VERSION, "machine": machine, "quick": quick}
        options.print_json({**header, "sections": results})
        return
    click.echo("{processor}, {cores} cores, GNU Radio {gnuradio}, NumPy {numpy}".format(**machine))
    for name, rows in chosen.items():
        click.echo(name)
        for row in judged(rows(effort)):
            click.echo(_line(row))
