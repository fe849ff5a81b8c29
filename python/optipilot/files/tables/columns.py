# SPDX-License-Identifier: GPL-3.0-or-later
"""What a header says that its columns are."""

import re
from typing import NamedTuple

import numpy as np

from ..._types import ComplexArray, RealArray
from .axes import advice_on
from .table import Array, Refusal, Table

_ROLES = {
    "real": {"re", "real"},
    "imag": {"im", "imag", "imaginary", "q"},
    "phase": {"phase", "angle", "arg"},
    "level": {"gain", "level", "mag", "magnitude", "amp", "amplitude", "abs", "modulus"},
}
_ANTENNA = {"antenna", "ant", "element", "chain", "port"}
_FRAME = {"frame", "time", "t", "timestamp", "date", "datetime", "snapshot", "sample", "step"}
_INDEX = {"index", "idx", "id", "n", "k", "no", "nr", "row", "unnamed", "number", "path"}
_CHANNEL = {"channel", "chan", "ch", "rx", "tx"}  # numbers the antennas, or holds the values
_SUBCARRIER = {"subcarrier", "subcarriers", "sc", "tone", "tones"}
_USER = {"user", "ue", "pol", "polarization", "polarisation"}
_LINEAR = {"mag", "magnitude", "amp", "amplitude", "abs", "modulus", "linear", "lin"}


def words_of(label: str) -> set[str]:
    return set(re.findall("[a-z]+|°", re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", label).lower()))


def angle_unit(label: str) -> str | None:
    words = words_of(label)
    if words & {"°", "deg", "degree", "degrees"}:
        return "deg"
    return "rad" if words & {"rad", "radian", "radians"} else None


def column(table: Table, index: int) -> Array:
    if index in table.faults:
        raise Refusal(table.faults[index])
    return table.whole()[:, index]


def radians(name: str, angles: RealArray, unit: str) -> RealArray:
    most = 360 if unit == "deg" else 2 * np.pi * (1 + 1e-6)
    for angle in angles[~(np.abs(angles) <= most)][:1]:
        hint = ". Is it in degrees?" if unit == "rad" and np.isfinite(angle) else ""
        expected = "degrees within ±360" if unit == "deg" else "radians within 2π"
        raise Refusal(f"{name} has {angle:g}; expected {expected}{hint}")
    return np.radians(angles) if unit == "deg" else angles


def is_counting(values: Array) -> bool:
    """0, 1, 2, … or 1, 2, 3, …"""
    return bool(values[0] in (0, 1) and (values == values[0] + np.arange(len(values))).all())


def roles_of(labels: tuple[str, ...]) -> list[str]:
    """Each is a key of _ROLES, "antenna", "frame", "index" or "value"."""
    has_q = any("q" in words_of(label) for label in labels)

    def role(position: int, label: str) -> str:
        words = words_of(label)
        for name, known in _ROLES.items():
            if words & known or (name == "real" and has_q and "i" in words):
                return name
        if len(labels) == 1 or (re.search(r"\d", label) and "unnamed" not in words):
            return "value"
        if words & _ANTENNA:
            return "antenna"
        if words & _FRAME:
            return "frame"
        return "index" if words & _INDEX or (position == 0 and words <= {"i"}) else "value"

    return [role(*each) for each in enumerate(labels)]


def _polar(table: Table, level: int, phase: int, given: str | None) -> ComplexArray:
    sizes, angles = column(table, level).real, column(table, phase).real
    words, unit = words_of(table.labels[level]), angle_unit(table.labels[phase]) or given
    if given not in (None, unit):
        raise Refusal(f"{table.name} has {table.labels[phase]!r}; leave out --columns")
    if not words & {"db", *_LINEAR}:
        raise Refusal(
            f"{table.labels[level]!r} in {table.name} may be in decibels or linear; "
            "name it gain_db or magnitude"
        )
    if unit is None:
        raise Refusal(
            f"{table.labels[phase]!r} in {table.name} may be in degrees or radians; "
            "name it phase_deg or phase_rad"
        )
    if "db" not in words and (sizes < 0).any():
        raise Refusal(f"{table.labels[level]!r} in {table.name} is negative. Is it gain_db?")
    name = f"{table.labels[phase]!r} in {table.name}"
    with np.errstate(all="ignore"):
        turns = np.exp(1j * (np.radians(angles) if unit == "deg" else radians(name, angles, unit)))
        return np.asarray((10 ** (sizes / 20) if "db" in words else sizes) * turns)


class Labelled(NamedTuple):
    values: Array
    """Without index columns, and complex if the header names the parts."""
    keys: dict[str, int]
    """Where the "frame" and "antenna" columns are."""


def _by_number(table: Table, columns: list[int]) -> tuple[list[int], list[tuple[int, ...]]]:
    """h0, h1, h10, h2, as a sorted header has them, go back in the array's order."""
    numbers = {k: tuple(map(int, re.findall(r"\d{1,9}", table.labels[k]))) for k in columns}
    if len(set(numbers.values())) == len(columns) and all(numbers.values()):
        columns = sorted(columns, key=numbers.__getitem__)
    return columns, [numbers[k] for k in columns]


def _numbers_antennas(table: Table, index: int, roles: list[str]) -> bool:
    """A column such as `channel` does, if it counts and each row has one value."""
    words = words_of(table.labels[index])
    if not (words & _CHANNEL and words <= _CHANNEL | _INDEX) or index in table.faults:
        return False
    others = roles[:index] + roles[index + 1 :]
    if (others.count("real") or others.count("level") or others.count("value")) != 1:
        return False
    values = column(table, index)
    if re.search(r"\d", table.labels[index]) or (values != np.round(values.real)).any():
        return False
    steps = np.diff(np.unique(values.real))
    return len(steps) > 0 and bool((steps == 1).all() or (np.diff(values.real) < 0).any())


def check_one_subcarrier(table: Table, axis_is_given: bool) -> None:
    """Subcarriers are taken for neither frames nor antennas."""
    numbers = set()
    for k, label in enumerate(table.labels):
        if found := re.search(rf"(?i)(?<![a-z])(?:{'|'.join(_SUBCARRIER)})[\W_]*(\d+)", label):
            numbers.add(found[1])
        elif words_of(label) & _SUBCARRIER and len(np.unique(column(table, k))) > 1:
            raise Refusal(f"{table.name} has rows for several subcarriers; keep those of one")
    if len(numbers) > 1 and not axis_is_given:
        raise Refusal(
            f"the columns of {table.name} are named for {len(numbers)} subcarriers; expected "
            "antennas on one. If they are antennas, give --antenna-axis 1"
        )


def named_antenna_axis(table: Table) -> int | None:
    """From the names of a NetCDF file's axes."""
    named = zip(table.axis_names, table.shape, strict=False)
    words = [{word.rstrip("s") for word in words_of(name)} if n > 1 else set() for name, n in named]
    if any(each & _SUBCARRIER for each in words) or (words and words[-1] & _USER):
        raise Refusal(advice_on(table))
    antennas = [k for k, each in enumerate(words) if each & _ANTENNA]
    return antennas[0] if len(antennas) == 1 else None


def read_labelled(table: Table, skip: int = 0, unit: str | None = None) -> Labelled:
    """`unit` is that of the phases, where the header has none."""
    roles = roles_of(table.labels)
    for k in range(len(roles)):
        if "antenna" not in roles and _numbers_antennas(table, k, roles):
            roles[k] = "antenna"

    def having(*names: str) -> list[int]:
        return [k for k, role in enumerate(roles) if role in names and k >= skip]

    keys = {role: having(role)[0] for role in ("frame", "antenna") if len(having(role)) == 1}
    for first, second in (("real", "imag"), ("level", "phase")):
        (left, ours), (right, theirs) = (_by_number(table, having(r)) for r in (first, second))
        if not (left and right) and not (first == "real" and (left or right)):
            continue
        if ours != theirs:
            raise Refusal(
                f"the header of {table.name} has {len(left)} {first} and {len(right)} {second} "
                "columns that do not pair up; expected one of each for each antenna"
            )
        with np.errstate(all="ignore"):
            parts = [
                column(table, a) + 1j * column(table, b)
                if first == "real"
                else _polar(table, a, b, unit)
                for a, b in zip(left, right, strict=True)
            ]
        return Labelled(np.transpose(parts), keys)
    wanted = _by_number(table, having("value", "level", "phase"))[0]
    if not wanted:
        raise Refusal(f"{table.name} has only the columns {', '.join(table.labels):.80}")
    values = np.transpose([column(table, k) for k in wanted])
    for k, each in zip(wanted, values.T, strict=True):
        usual = table.labels[wanted[len(wanted) // 2]]
        if (
            words_of(table.labels[k]) != words_of(usual)
            and np.iscomplexobj(values)
            and not each.imag.any()
        ):
            raise Refusal(
                f"column {table.labels[k]!r} of {table.name} is real among complex ones; "
                "remove it, or name it like the others if it is an antenna"
            )
    return Labelled(values, keys)


def positions(table: Table, index: int) -> Array:
    """Each row's place among the distinct values of a "frame" or "antenna" column."""
    return np.asarray(np.unique(column(table, index).real, return_inverse=True)[1])


def in_antenna_order(table: Table, found: Labelled) -> Array:
    """Rows that are numbered by antenna, sorted. Rows with names keep their order."""
    index = found.keys.get("antenna")
    if index is None and (roles := roles_of(table.labels)).count("index") == 1:
        index = roles.index("index")  # the antennas' numbers, if it has each once
        if index in table.faults or not is_counting(np.sort(column(table, index).real)):
            index = None
    if index is None or index in table.faults:
        return found.values
    numbers = column(table, index).real
    if not (np.diff(np.sort(numbers)) == 1).all():
        raise Refusal(f"{table.name} skips or repeats an antenna; expected a row for each")
    return np.asarray(found.values[np.argsort(numbers)])
