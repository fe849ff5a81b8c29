# SPDX-License-Identifier: GPL-3.0-or-later
"""Bare samples: a File Sink's output, and SigMF as a pair of files or as an archive."""

import hashlib
import json
import re
import tarfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .table import OnDisk, OpenFile, Refusal, Table, blaming, pair_of

META, DATA = ".sigmf-meta", ".sigmf-data"

_LONGEST_META = 1 << 24
_RAW_TYPES = {
    **dict.fromkeys((".cf64", ".fc64", ".c128"), "cf64_le"),
    **dict.fromkeys((".ci16", ".cs16", ".sc16"), "ci16_le"),
    **dict.fromkeys((".ci8", ".cs8", ".sc8"), "ci8"),
    ".cu8": "cu8",
}
_WIDEST_DECADES = 12

Extent = tuple[Path, int, int]  # a file, and the start and size of a stretch of it


def _samples(name: str, extent: Extent, datatype: Any, width: int) -> Table:
    found = re.fullmatch(
        r"([cr])(?:([iu])8(?:_[lb]e)?|([iu](?:16|32)|f32|f64)_([lb])e)", str(datatype)
    )
    if not found:
        raise Refusal(f"{name} has core:datatype {datatype!r:.40}; expected one such as cf32_le")
    kind = found[3] or f"{found[2]}8"
    part = np.dtype(f"{'>' if found[4] == 'b' else '<'}{kind[0]}{int(kind[1:]) // 8}")
    dtype = pair_of(part) if found[1] == "c" else part
    middle = np.iinfo(part).max / 2 if part.kind == "u" else 0
    path, start, size = extent
    count, rest = divmod(size, width * dtype.itemsize)
    if rest or size < 0:
        raise Refusal(
            f"{name} has {size:,} bytes of data, which is not a whole number of {datatype} samples"
            + (f" of {width} channels" if width > 1 else "")
        )
    values = OnDisk(OpenFile(path), start, dtype, (count, width) if width > 1 else (count,))
    zero = complex(middle, middle if found[1] == "c" else 0)
    form = "rows" if width > 1 else "stream"
    return Table(name, values.shape, dtype, lambda: values, form, zero=zero)


def read_raw(path: Path, head: bytes) -> Table:
    """Nothing in the file says what it is, so values that no signal has are refused."""
    datatype = _RAW_TYPES.get(path.suffix.lower(), "cf32_le")
    if datatype == "cf32_le":
        parts = np.frombuffer(head[: len(head) // 4 * 4], "<u4")
        exponents = (parts >> 23 & 0xFF)[parts << 1 != 0]
        if exponents.size >= 16:
            least, low, high = np.percentile(exponents, [10, 60, 95])
            # Rounding leaves tiny values in true signals too, but never huge or subnormal ones.
            if least == 0 or (high - low) * np.log10(2) > _WIDEST_DECADES:
                raise Refusal(
                    f"{path} is in no known format, and its bytes make no sense as complex64; "
                    "for other raw samples, end the name in .cf64, .ci16, .ci8 or .cu8"
                )
    return _samples(str(path), (path, 0, path.stat().st_size), datatype, 1)


def _count(name: str, entries: dict[str, Any], key: str, default: int = 0) -> int:
    value = entries.get(key, default)
    if type(value) is not int or value < default:
        raise Refusal(f"{name} has {key} {value!r:.40}; expected a whole number, {default} or more")
    return value


def _check_hash(name: str, extent: Extent, stated: Any) -> None:
    (path, start, size), digest = extent, hashlib.sha512()
    file = OpenFile(path)
    for done in range(0, size, 1 << 20):
        digest.update(file.read(start + done, min(1 << 20, size - done)))
    if digest.hexdigest() != str(stated).lower():
        raise Refusal(f"the data of {name} does not match its core:sha512; it has been changed")


def _recording(name: str, meta: Extent, find_data: Callable[[str | None], Extent]) -> Table:
    if meta[2] > _LONGEST_META:
        raise Refusal(f"{name} has {meta[2]:,} bytes of metadata; the limit is 16 MiB")
    whole = json.loads(OpenFile(meta[0]).read(*meta[1:]))
    if not isinstance(whole, dict) or not isinstance(top := whole.get("global"), dict):
        raise Refusal(f'{name} has no "global" object; expected SigMF metadata')
    captures = whole.get("captures") or [{}]
    header, *later = (_count(name, capture, "core:header_bytes") for capture in captures)
    if any(later):
        raise Refusal(f"{name} has core:header_bytes between its captures; expected bare samples")
    extent = path, start, size = find_data(top.get("core:dataset"))
    table = _samples(
        name,
        (path, start + header, size - header - _count(name, top, "core:trailing_bytes")),
        top.get("core:datatype"),
        _count(name, top, "core:num_channels", 1),
    )
    # Some recorders count from the radio's start, and leave out core:offset.
    first = _count(name, captures[0], "core:sample_start")
    offset = _count(name, top, "core:offset") or (first if first >= table.shape[0] else 0)
    stated = (
        max(
            _count(name, each, "core:sample_start") + _count(name, each, "core:sample_count")
            for each in (*captures, *whole.get("annotations", []))
        )
        - offset
    )
    if stated > table.shape[0]:
        raise Refusal(
            f"{name} describes {stated:,} samples, and its data has {table.shape[0]:,}; the data "
            "is cut short, or core:offset is missing"
        )

    def fetch() -> Any:
        if "core:sha512" in top:
            _check_hash(name, extent, top["core:sha512"])
        return table.fetch()

    return replace(table, fetch=fetch)


def beside(path: Path, suffix: str) -> Path | None:
    """The file with the same stem and this suffix, in any letter case."""
    if path.with_suffix(suffix).is_file():
        return path.with_suffix(suffix)
    same = (p for p in path.parent.iterdir() if (p.stem, p.suffix.lower()) == (path.stem, suffix))
    return next((each for each in same if each.is_file()), None)


def read_pair(meta: Path) -> Table:
    def find_data(dataset: str | None) -> Extent:
        data = meta.with_name(dataset) if dataset else beside(meta, DATA)
        if data is None or not data.is_file():
            raise Refusal(f"{meta} has no {dataset or meta.stem + DATA} beside it")
        return data, 0, data.stat().st_size

    with blaming(meta, "SigMF recording"):
        return _recording(str(meta), (meta, 0, meta.stat().st_size), find_data)


def read_archive(path: Path) -> dict[str, Table]:
    """Read in place: nothing is extracted."""

    def find_data(meta: Path, dataset: str | None) -> Extent:
        data = meta.with_name(dataset) if dataset else meta.with_suffix(DATA)
        if data not in members:
            raise Refusal(f"{path} holds {meta} and not {data}")
        return members[data]

    members, tables = {}, {}
    with blaming(path, "SigMF archive"), tarfile.open(path, "r:") as archive:
        for member in archive:
            if member.offset_data + member.size > path.stat().st_size:
                raise Refusal(f"{path} is too short for the {member.size:,} bytes of {member.name}")
            inner = Path(member.name)
            if member.isfile() and not member.issparse() and not inner.name.startswith("._"):
                known = inner.suffix.lower() in (META, DATA)
                inner = inner.with_suffix(inner.suffix.lower()) if known else inner
                members[inner] = path, member.offset_data, member.size
        metas = [inner for inner in members if inner.suffix == META]
        distinct = len({meta.stem for meta in metas}) == len(metas)
        for meta in metas:
            key = meta.stem if distinct else str(meta.with_suffix(""))
            tables[key] = _recording(f"{key} in {path}", members[meta], partial(find_data, meta))
    return tables
