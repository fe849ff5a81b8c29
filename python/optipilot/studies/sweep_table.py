# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's CSV file, which is also what an interrupted sweep resumes from."""

import csv
from pathlib import Path
from typing import get_type_hints

from ..files.output import replacing, updating
from ..files.spreadsheets import escape_formula, unescape_formula
from .sweep import Outcome, Point

_VERSION = "1"
_MOST_BYTES = 1 << 27
_COLUMNS = [*Point._fields, *Outcome._fields, "format_version"]


def read_table(path: Path) -> dict[Point, Outcome]:
    """The finished points. A file that is anything else is refused, so that it is not replaced."""
    if not path.exists() or path.stat().st_size == 0:
        return {}
    advice = "it is left as it is, so choose another --output"
    if path.stat().st_size > _MOST_BYTES:
        raise ValueError(f"{path} is too large for a sweep's table; {advice}")
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            header, *rows = [row for row in csv.reader(file) if any(row)] or [[]]
    except (UnicodeError, csv.Error):
        header = []
    if header != _COLUMNS:
        raise ValueError(f"{path} does not have a sweep's columns; {advice}")

    table = {}
    kinds = [*get_type_hints(Point).values(), *get_type_hints(Outcome).values()]
    for number, (*cells, version) in enumerate(rows, start=1):
        try:
            values = [kind(cell.strip()) for kind, cell in zip(kinds, cells, strict=True)]
        except ValueError as error:
            raise ValueError(f"row {number} of {path} is damaged ({error}); {advice}") from error
        if version.strip() != _VERSION:
            raise ValueError(f"{path} has format version {version}, not {_VERSION}; {advice}")
        point = Point(*values[: len(Point._fields)])
        point = point._replace(strategy=unescape_formula(point.strategy))
        table[point] = Outcome(*values[len(Point._fields) :])
    return table


def add_row(path: Path, point: Point, outcome: Outcome) -> None:
    """The file is read anew, since another sweep may have added to it."""
    with updating(path):
        write_table(path, read_table(path) | {point: outcome})


def write_table(path: Path, table: dict[Point, Outcome]) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(_COLUMNS)
        for point in sorted(table):
            shown = point._replace(strategy=escape_formula(point.strategy))
            writer.writerow([*shown, *table[point], _VERSION])
