# SPDX-License-Identifier: GPL-3.0-or-later
"""An array's calibration, as a JSON file. docs/calibration.md has the format."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._types import ComplexArray, RealArray
from .output import replacing

_FORMAT = "optipilot-calibration"
_VERSION = 1
_MOST_BYTES = 1 << 22
_MOST_DB = 300
_MOST_DEG = 1e6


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


def save_calibration(path: str | os.PathLike[str], calibration: Calibration) -> None:
    """The file appears whole or not at all."""
    gains = np.asarray(calibration.gains, complex)
    if gains.ndim != 1 or gains.size == 0 or not np.isfinite(gains).all():
        raise ValueError(f"gains is {gains}; expected a finite number for each antenna")
    levels = 20 * np.log10(np.maximum(np.abs(gains), 10 ** (-_MOST_DB / 20)))
    entries = {
        "format": _FORMAT,
        "version": _VERSION,
        "gain_db": levels.round(4).tolist(),
        "phase_deg": np.angle(gains, deg=True).round(3).tolist(),
        "azimuth_deg": calibration.azimuth_deg,
        "soundings": calibration.soundings,
        "error_db": calibration.error_db,
        "warnings": calibration.warnings,
    }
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
            content = file.read(_MOST_BYTES)
        entries = json.loads(content, object_pairs_hook=_without_repeats)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror or error}") from error
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not a calibration in JSON and UTF-8: {error}") from error
    if not isinstance(entries, dict) or entries.get("format") != _FORMAT:
        raise ValueError(f'{path} lacks "format": "{_FORMAT}"; make one with optipilot calibrate')
    if entries.get("version") != _VERSION:
        raise ValueError(
            f"{path} has version {entries.get('version')!r}; "
            f"expected the number {_VERSION}, the only one that this release reads"
        )
    return entries


def _is_number(value: Any, most: float) -> bool:
    return type(value) in (int, float) and abs(value) <= most


def _column(path: Path, entries: dict[str, Any], key: str, most: float) -> RealArray:
    values = entries.get(key)
    if not (isinstance(values, list) and values):
        raise ValueError(f'{path} has no list "{key}"; expected a number for each antenna')
    for antenna, value in enumerate(values):
        if not _is_number(value, most):
            raise ValueError(
                f"{key}[{antenna}] in {path} is {value!r}; expected a number within ±{most:g}"
            )
    return np.array(values, float)


def load_calibration(path: str | os.PathLike[str]) -> Calibration:
    """Only the gains must be there; notes on the measurement are kept if they are well formed."""
    path = Path(path)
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
        for key in ("azimuth_deg", "soundings", "error_db")
        if _is_number(entries.get(key), 1e9)
    }
    warnings = entries.get("warnings")
    return Calibration(
        10 ** (levels / 20) * np.exp(1j * np.radians(phases)),
        warnings=tuple(map(str, warnings)) if isinstance(warnings, list) else (),
        **notes,
    )
