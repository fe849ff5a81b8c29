# SPDX-License-Identifier: GPL-3.0-or-later
"""A study's two CSV files: its points, and the drops from which it resumes."""

import csv
import io
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...files.output import check_output, replacing, updating
from ...files.spreadsheets import escape_formula, unescape_formula
from .plan import Outcome, Point
from .summary import summarise

_VERSION = "1"
_ADVICE = "it is left as it is, so choose another --output"

#: Of a drop, as its cells: the scenario, the method, its source, its variant, the point, the drop.
DropKey = tuple[str, ...]

_DROP_KEY = ("scenario", "method", "source", "variant", *Point._fields, "drop")
_SHARED = ("channel", "antennas", "subcarriers", "frames", "frame_length", "seed", "scenario")
_POINT_KEY = ("method", *Point._fields, *_SHARED)


def _cell(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return escape_formula(" ".join(value.split())) if isinstance(value, str) else str(value)


def _flat(point: Mapping[str, Any]) -> dict[str, str]:
    """An interval takes two columns."""
    cells: dict[str, str] = {}
    for name, value in point.items():
        if stem := name.endswith("_interval") and name.removesuffix("_interval"):
            cells |= {f"{stem}_low": _cell(value[0]), f"{stem}_high": _cell(value[1])}
        else:
            cells[name] = _cell(value)
    return cells


def _rows(path: Path, columns: Sequence[str]) -> Iterator[dict[str, str]]:
    """A file that is anything else is refused, so that it is not replaced."""
    if not path.exists():
        return
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            # A last line without its end was cut short.
            reader = csv.reader(
                line for line in file if line.endswith(("\n", "\r")) or "drop" not in columns
            )
            if path.stat().st_size and next(reader, None) != [*columns, "format_version"]:
                raise ValueError(f"{path} does not have a study's columns; {_ADVICE}")
            for *cells, version in filter(any, reader):
                if len(cells) != len(columns):
                    raise ValueError(f"line {reader.line_num} of {path} is damaged; {_ADVICE}")
                if version.strip() != _VERSION:
                    raise ValueError(
                        f"{path} has format version {version}, not {_VERSION}; {_ADVICE}"
                    )
                yield dict(zip(columns, cells, strict=True))
    except (UnicodeError, csv.Error) as error:
        raise ValueError(f"{path} is not a study's table; {_ADVICE}") from error


def drop_key(*values: Any) -> DropKey:
    return tuple(map(_cell, values))


class Tables:
    """Rows of other settings stay, so several studies may share a table."""

    def __init__(self, points: Path, inputs: Sequence[Path] = ()) -> None:
        self.points, self.drops = points, points.with_name(f"{points.stem}-drops.csv")
        for path in self.points, self.drops:
            check_output(path, inputs)
        blank = [Outcome(0, 1, 1, 0, 0, 0, "")] * 2
        figures = _flat(summarise(blank, blank))
        self._columns = [*_POINT_KEY, "drops", "variant", "reference", *figures]
        self._finished = {self._key(row) for row in _rows(points, self._columns)}

    @staticmethod
    def _key(row: Mapping[str, str]) -> tuple[str, ...]:
        return tuple(row[name] for name in _POINT_KEY)

    def has_point(self, settings: Mapping[str, Any]) -> bool:
        return self._key(_flat(settings)) in self._finished

    def read_drops(self, scenario: str) -> dict[DropKey, Outcome]:
        done = {}
        for row in _rows(self.drops, (*_DROP_KEY, *Outcome._fields)):
            if row["scenario"] == scenario:
                *numbers, failure = (row[name] for name in Outcome._fields)
                try:
                    values: list[Any] = [*map(float, numbers), unescape_formula(failure)]
                except ValueError as error:
                    raise ValueError(f"{self.drops} is damaged ({error}); {_ADVICE}") from error
                done[tuple(row[name] for name in _DROP_KEY)] = Outcome(*values)
        return done

    def add_drops(self, outcomes: Mapping[DropKey, Outcome]) -> None:
        text = io.StringIO()
        writer = csv.writer(text)
        with updating(self.drops), self.drops.open("ab+") as file:
            file.seek(start := max(file.tell() - (1 << 16), 0))
            file.truncate(whole := start + file.read().rfind(b"\n") + 1)
            if not whole:
                writer.writerow([*_DROP_KEY, *Outcome._fields, "format_version"])
            writer.writerows([*key, *map(_cell, each), _VERSION] for key, each in outcomes.items())
            file.write(text.getvalue().encode())

    def add_points(self, points: Sequence[Mapping[str, Any]]) -> None:
        with updating(self.points):
            rows = [*_rows(self.points, self._columns), *map(_flat, points)]
            with (
                replacing(self.points) as scratch,
                scratch.open("w", newline="", encoding="utf-8") as file,
            ):
                writer = csv.writer(file)
                writer.writerow([*self._columns, "format_version"])
                for row in {self._key(row): row for row in rows}.values():
                    writer.writerow([*(row[name] for name in self._columns), _VERSION])
