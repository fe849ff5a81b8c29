# SPDX-License-Identifier: GPL-3.0-or-later
"""An array's calibration, as JSON or as a table. See docs/reference/files.md."""

import json
import math
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr

from .._native import ANTENNA_LIMIT
from .._types import ComplexArray, RealArray
from .output import replacing
from .tables import columns, text
from .tables.reader import choose, head_of, read_contents
from .tables.table import Table, in_memory, is_complex, is_numeric
from .tables.text import UnclearComma

UNKNOWN_OFFSET = "all angles have one unknown offset, since no azimuth was given"

_FORMAT = "optipilot-calibration"
_VERSIONS = (1, 2)  # the second has skew, which a reader of the first would leave uncorrected
_MOST_SKEW = 32
_MOST_BYTES = 1 << 22
_MOST_DB = 300
_MOST_DEG = 1e6
_TABLE_FORMS = (
    "a complex gain for each antenna, or columns under the header real,imag or gain_db,phase_deg"
)


@dataclass(frozen=True, eq=False)
class Calibration:
    """Each transmit chain's complex gain and, if they were measured, how well."""

    gains: ComplexArray
    azimuth_deg: float | None = None
    soundings: int | None = None
    error_db: float | None = None
    """The gains' predicted relative error."""
    warnings: tuple[str, ...] = ()
    """Reasons to doubt the gains; none for a good fit."""
    skew: RealArray | None = None
    """Each chain's delay, in samples."""
    sample_rate: float | None = None
    """At which the skew was measured."""
    reflection_db: float | None = None
    """The strongest still reflection that the gains may hold."""

    def at_rate(self, sample_rate: float) -> "Calibration":
        """With the skew in samples of this rate, if its own is known."""
        if self.skew is None or self.sample_rate is None:
            return self
        return replace(
            self, skew=self.skew * sample_rate / self.sample_rate, sample_rate=sample_rate
        )


def learnt(gains: ComplexArray, error_db: float, reports: int, has_offset: bool) -> Calibration:
    """What a tracker has found by itself. `soundings` counts its reports."""
    warnings = (UNKNOWN_OFFSET,) * has_offset
    return Calibration(gains, None, reports, round(error_db, 1), warnings)


def save_calibration(path: str | os.PathLike[str], calibration: Calibration) -> None:
    """The file appears whole or not at all."""
    gains = np.asarray(calibration.gains, complex)
    if gains.ndim != 1 or gains.size == 0 or not np.isfinite(gains).all():
        raise ValueError(f"gains is {gains}; expected a finite number for each antenna")
    levels = 20 * np.log10(np.maximum(np.abs(gains), 10 ** (-_MOST_DB / 20)))
    entries = {
        "format": _FORMAT,
        "version": _VERSIONS[calibration.skew is not None],
        "gain_db": levels.round(4).tolist(),
        "phase_deg": np.angle(gains, deg=True).round(3).tolist(),
        "azimuth_deg": calibration.azimuth_deg,
        "soundings": calibration.soundings,
        "error_db": calibration.error_db,
        "warnings": calibration.warnings,
    }
    if calibration.reflection_db is not None:
        entries["reflection_db"] = calibration.reflection_db
    if calibration.skew is not None:
        skew = np.asarray(calibration.skew, float)
        if skew.shape != gains.shape or not np.all(np.abs(skew) <= _MOST_SKEW):
            raise ValueError(
                f"skew is {skew}; expected up to ±{_MOST_SKEW} samples for each antenna"
            )
        entries |= {"skew_samples": skew.round(4).tolist(), "sample_rate": calibration.sample_rate}
    lines = [f'  "{key}": {json.dumps(value)}' for key, value in entries.items()]
    try:
        with replacing(Path(path)) as scratch:
            scratch.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror or error}") from error


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise ValueError(f'"{key}" appears twice')
        entries[key] = value
    return entries


def _read_entries(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = text.plain(text.decode(file.read(_MOST_BYTES)) or "")
        entries = json.loads(content, object_pairs_hook=_without_repeats)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror or error}") from error
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not a calibration in JSON: {error}") from error
    if not isinstance(entries, dict) or entries.get("format") != _FORMAT:
        raise ValueError(f'{path} lacks "format": "{_FORMAT}"; make one with optipilot calibrate')
    if entries.get("version") not in _VERSIONS:
        raise ValueError(
            f"{path} has version {entries.get('version')!r}; "
            f"expected the number {' or '.join(map(str, _VERSIONS))}, which this release reads"
        )
    return entries


def nothing_learnt(antennas: int) -> Calibration:
    """What is saved when a self-calibration has found no gains, which is logged too."""
    warning = "no gains were learnt: the array is calibrated, or its users have not moved enough"
    gr.logger("optipilot").warn(warning)
    return Calibration(np.ones(antennas, complex), warnings=(warning,))


def _is_number(value: Any, most: float) -> bool:
    return type(value) in (int, float) and abs(value) <= most


def _column(path: Path, entries: dict[str, Any], key: str, most: float) -> RealArray:
    values = entries.get(key)
    if not (isinstance(values, list) and values):
        raise ValueError(f'{path} has no list "{key}"; expected a number for each antenna')
    _check_shape(str(path), (len(values),))
    for antenna, value in enumerate(values):
        if not _is_number(value, most):
            raise ValueError(
                f"{key}[{antenna}] in {path} is {value!r}; expected a number within ±{most:g}"
            )
    return np.array(values, float)


def _skew_of(path: Path, entries: dict[str, Any], antennas: int) -> dict[str, Any]:
    skew, rate = _column(path, entries, "skew_samples", _MOST_SKEW), entries.get("sample_rate")
    if len(skew) != antennas:
        raise ValueError(f"{path} has {antennas} gains and {len(skew)} skews; expected as many")
    if rate is not None and not (_is_number(rate, 1e12) and rate > 0):
        raise ValueError(f"sample_rate in {path} is {rate!r}; expected samples a second, or null")
    return {"skew": skew, "sample_rate": rate}


def _check_shape(name: str, shape: tuple[int, ...]) -> None:
    if (size := math.prod(shape)) != max(shape, default=1):
        raise ValueError(f"{name} has shape {shape}; expected {_TABLE_FORMS}")
    if size > ANTENNA_LIMIT:
        raise ValueError(f"{name} has {size:,} antennas; the limit is {ANTENNA_LIMIT}")


def _named_vectors(path: Path, tables: dict[str, Table]) -> Table | None:
    """Arrays such as gain_db and phase_deg, as the columns of one table."""
    roles = dict(zip(tables, columns.roles_of(tuple(tables)), strict=True))
    keys = tuple(key for role in ("level", "phase") for key in tables if roles[key] == role)
    parts = [tables[key] for key in keys]
    if [roles[key] for key in keys] != ["level", "phase"] or parts[0].shape != parts[1].shape:
        return None
    if any(is_complex(part.dtype) or not is_numeric(part.dtype) for part in parts):
        return None
    _check_shape(str(path), parts[0].shape)
    return in_memory(str(path), np.transpose([part.whole().ravel() for part in parts]), labels=keys)


def _from_table(path: Path, variable: str | None) -> ComplexArray:
    try:
        contents = read_contents(path)
    except UnclearComma:  # then the numbers are real, and are refused for want of a header
        contents = read_contents(path, "point")
    if isinstance(contents, dict) and not variable:
        contents = _named_vectors(path, contents) or contents
    table = choose(path, contents, variable, ["gains"], advice="name the calibration 'gains'")
    if table.labels:
        gains = columns.in_antenna_order(table, columns.read_labelled(table))
    elif table.form == "text":
        gains = np.transpose([columns.column(table, k) for k in range(table.shape[1])])
        if len(gains) > 1 and gains.shape[1] == 2 and columns.is_counting(gains[:, 0]):
            gains = gains[:, 1]
    else:
        _check_shape(table.name, table.shape)
        gains = table.whole()
    _check_shape(table.name, gains.shape)
    if not np.iscomplexobj(gains):
        raise ValueError(
            f"{table.name} has real numbers, which may be levels or phases; expected {_TABLE_FORMS}"
        )
    gains = gains.astype(complex).ravel()
    for antenna in np.flatnonzero(~(np.abs(gains) <= 10 ** (_MOST_DB / 20)))[:1]:
        raise ValueError(
            f"{table.name} has {gains[antenna]} for antenna {antenna}; "
            f"expected a finite gain of at most {_MOST_DB} dB"
        )
    if not gains.any():
        raise ValueError(f"{table.name} has only zeros; expected each antenna's gain")
    return gains


def load_calibration(path: str | os.PathLike[str], *, variable: str | None = None) -> Calibration:
    """From JSON, or from a vector of gains in any file of docs/reference/files.md.

    `variable` chooses among a file's arrays. In JSON only the gains must be there; notes on the
    measurement are kept if they are well formed.
    """
    path = Path(path)
    start = text.plain(text.decode(head_of(path)) or "").lstrip()
    if not start.startswith("{") or path.suffix.lower() == ".sigmf-meta":
        return Calibration(_from_table(path, variable))
    entries = _read_entries(path)
    levels = _column(path, entries, "gain_db", _MOST_DB)
    phases = _column(path, entries, "phase_deg", _MOST_DEG)
    if len(levels) != len(phases):
        raise ValueError(
            f"{path} has {len(levels)} gains and {len(phases)} phases; "
            "expected one of each for each antenna"
        )
    notes = {
        key: entries[key]
        for key in ("azimuth_deg", "soundings", "error_db", "reflection_db")
        if _is_number(entries.get(key), 1e9)
    }
    if entries.get("skew_samples") is not None:
        notes |= _skew_of(path, entries, len(levels))
    warnings = entries.get("warnings")
    return Calibration(
        10 ** (levels / 20) * np.exp(1j * np.radians(phases)),
        warnings=tuple(map(str, warnings)) if isinstance(warnings, list) else (),
        **notes,
    )
