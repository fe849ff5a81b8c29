# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's cells, structs and sparse matrices as plain tables, for every version of its files."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .table import NO_NUMBERS, Array, Refusal, Table, check_size, is_complex, is_numeric

DEEPEST = 8
MOST_MEMBERS = 1 << 17

Members = dict[str, Table]
"""By what follows the container's name: "" for an array itself, "/h" for a field, "{2}" a cell."""


def _stacked(tables: Sequence[Table], shape: tuple[int, ...]) -> Table:
    """MATLAB counts along the first axis first."""
    first, stated = tables[0], 16 * len(tables) * math.prod(tables[0].shape)
    whole = (*(length for length in shape if length > 1), *first.shape)
    dtype = np.dtype("c16" if any(is_complex(table.dtype) for table in tables) else "f8")

    def fetch() -> Array:
        check_size(first.name, stated, stated)
        stack = np.stack([table.whole() for table in tables]).astype(dtype)
        return stack.reshape(whole, order="F")

    return Table(first.name, whole, dtype, fetch)


def gathered(entries: Sequence[Members], shape: tuple[int, ...]) -> Members:
    """Of a cell or a struct array. Arrays of one shape are stacked along its own axes."""
    if len(entries) == 1:
        return entries[0]
    found = {}
    for key in dict.fromkeys(key for entry in entries for key in entry):
        having = {k: entry[key] for k, entry in enumerate(entries, 1) if key in entry}
        alike = len(having) == len(entries) and len({t.shape for t in having.values()}) == 1
        if alike and all(is_numeric(table.dtype) for table in having.values()):
            found[key] = _stacked(list(having.values()), shape)
        else:
            found |= {f"{{{k}}}{key}": table for k, table in having.items()}
    return found


def whole_of(key: str) -> str:
    """What the entry `c{2}/h` would be a part of, were all entries alike: `c/h`."""
    return re.sub(r"\{\d+\}", "", key)


def why_unstacked(tables: Members, whole: str) -> str | None:
    """Why the entries of `whole` are no one array, if it has entries."""
    entries = {key: table for key, table in tables.items() if whole_of(key) == whole != key}
    if not entries:
        return None
    kinds = {
        key: f"has shape {table.shape}" if is_numeric(table.dtype) else "has no numbers"
        for key, table in entries.items()
    }
    usual = Counter(kinds.values()).most_common(1)[0][0]
    model = next(key for key in kinds if kinds[key] == usual)
    if odd := next((key for key in kinds if kinds[key] != usual), None):
        return f"{odd} {kinds[odd]}, and {model} {usual}"
    return "not all of them hold such an array of numbers"


def closed(key: str, path: object, shape: tuple[int, ...], read: Callable[[], Members]) -> Table:
    """A cell or a struct, whose entries are read only when they are asked for."""

    def members() -> dict[str, Table]:
        return {
            key + inner: replace(
                t, name=f"{key}{inner} in {path}", variable=key + inner, minor=True
            )
            for inner, t in read().items()
        }

    return Table(f"{key} in {path}", shape, NO_NUMBERS, partial(np.empty, 0), members=members)


def dense(name: str, shape: tuple[int, ...], rows: Array, starts: Array, values: Array) -> Array:
    """From compressed columns."""
    check_size(name, 16 * math.prod(shape), values.nbytes)
    counts = np.diff(starts.astype(np.int64))
    if len(counts) != shape[1] or (counts < 0).any() or counts.sum() > min(len(rows), len(values)):
        raise Refusal(f"{name} is a sparse matrix whose indices do not fit its shape {shape}")
    columns = np.repeat(np.arange(shape[1]), counts)
    whole = np.zeros(shape, values.dtype)
    whole[rows[: len(columns)], columns] = values[: len(columns)]
    return whole
