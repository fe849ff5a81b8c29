# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a recording so that it is whole at every instant: data first, then the line about it."""

import json
import math
import mmap
import os
import shutil
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timezone
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._native import ANTENNA_LIMIT, Array
from .arrays import describe
from .captures import Captures
from .recording import (
    ARRAYS,
    DESCRIPTION,
    FORMAT_VERSION,
    LOG,
    PAIRS,
    REMEMBERED_SPANS,
    SAMPLE,
    UNFINISHED,
    check_entry,
    data_file,
    meta_file,
)

_SIGMF_VERSION = "1.2.0"
_DESCRIPTIONS = {
    "samples": "The recorded stream.",
    "pilots": "Pilots M, a symbol to a sample. The antennas carried their conjugate.",
    "feedback": "The observations y that the user reported.",
    "estimates": "Channel estimates, one to a sample.",
    "in_use": "The channels that data was precoded on, one to a sample.",
}
_COPIED = {
    "sent": (
        *("frame", "azimuths", "elevations", "after"),
        *("in_use_error", "in_use_age", "strategy", "turns", "lead_s", "radio_faults"),
    ),
    "feedback": ("frame", "user", "lost", "noise_variance", "quantization_variance"),
    "estimate": (
        *("frame", "user", "users", "strategy", "turns", "serial", "lag", "steps", "state"),
        *("subcarriers", "delays", "elevations", "prior_elevations"),
        *("azimuths", "prior", "predicted_error", "noise_variance", "reported_noise_variance"),
        "quantization_variance",
    ),
    "score": (
        *("frame", "user", "strategy", "pilot_length", "error", "energy", "rate", "faults"),
        *("packets", "packet_errors", "evm_symbols", "evm_error", "snr"),
        *("bits", "air_length", "modulation"),
    ),
}


class _GrowingFile:
    """Grows by whole items or not at all. It appears with its first item: an empty data file is
    not SigMF."""

    def __init__(self, path: Path, item_size: int) -> None:
        self._path, self._item_size = path, item_size
        self._descriptor: int | None = None
        self._size = 0

    @property
    def items(self) -> int:
        return self._size // self._item_size

    def append(self, data: bytes | memoryview) -> int:
        """Returns the first new item's index."""
        start = self._size
        if self._descriptor is None:
            self._descriptor = os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o666)
        try:
            # A kill can end a write at any page, which would split an item of this size.
            if mmap.PAGESIZE % self._item_size:
                os.ftruncate(self._descriptor, start + len(data))
            done = 0
            while done < len(data):
                done += os.pwrite(self._descriptor, data[done:], start + done)
        except OSError:
            with suppress(OSError):
                os.ftruncate(self._descriptor, start)
                if start == 0:
                    self._path.unlink()
            self.close()
            raise
        self._size += len(data)
        return start // self._item_size

    def close(self) -> None:
        if self._descriptor is not None:
            descriptor, self._descriptor = self._descriptor, None
            os.close(descriptor)


def _plain(value: Any) -> Any:
    """For strict JSON, which has no NaN."""
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _make_folder(folder: Path, description: str) -> None:
    folder.mkdir()
    try:
        (folder / LOG).touch()
        (folder / DESCRIPTION).write_text(description, encoding="utf-8")
    except OSError:
        shutil.rmtree(folder, ignore_errors=True)  # or it would block the next attempt
        raise


class RecordingWriter:
    """Makes the folder and its description at once, and only appends after that. A stream's SigMF
    metadata waits for its first sample, since no end of a link has all streams, and that of
    `samples` is replaced after a gap.

    A message that makes no sense raises ValueError, and a write that fails OSError. The recording
    stays valid after either.
    """

    def __init__(
        self,
        folder: Path,
        array: Array,
        vlen: int = 0,
        sample_rate: float | None = None,
        frequency: float | None = None,
        notes: Mapping[str, Any] | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(array, Array):
            raise ValueError(f"array is {array!r}; expected a ULA, a UPA or an Array")
        if not isinstance(vlen, (int, np.integer)) or not 0 <= vlen <= ANTENNA_LIMIT:
            raise ValueError(
                f"vlen is {vlen!r}; expected 1 to {ANTENNA_LIMIT}, or 0 for no samples"
            )
        tuning = {"sample_rate": sample_rate, "frequency": frequency}
        for name, hertz in tuning.items():
            if hertz is not None and not 0 < hertz <= 1e12:
                raise ValueError(f"{name} is {hertz}; expected above 0 and up to 1e12, or None")
        self._widths = {"pilots": array.antennas, "feedback": 1, "estimates": array.antennas}
        self._widths["in_use"] = array.antennas
        if vlen:
            self._widths["samples"] = int(vlen)
        self._described = {
            "optipilot:format_version": FORMAT_VERSION,
            **{f"optipilot:{key}": value for key, value in describe(array).items()},
            "optipilot:notes": dict(notes or {}),
            "optipilot:settings": {
                **(settings or {}),
                **{name: hertz for name, hertz in tuning.items() if hertz is not None},
            },
            "optipilot:started": datetime.now(timezone.utc).isoformat(timespec="milliseconds"),
        }
        self._started = time.monotonic()
        self._captures = Captures(sample_rate, frequency)
        self._captures_due = math.inf  # when to write them next
        self._captures_written = 0.0
        self._without_metadata = set(self._widths)
        try:
            _make_folder(folder, json.dumps(_plain(self._described), indent=2, default=str) + "\n")
        except FileExistsError:
            raise ValueError(f"{folder} exists; choose a new name for the recording") from None
        except OSError as error:
            raise ValueError(f"cannot record to {folder}: {error.strerror or error}") from error
        self._folder = folder = folder.resolve()
        self._is_open = False
        self._log = _GrowingFile(folder / LOG, 1)
        self._data = {
            name: _GrowingFile(data_file(folder, name), width * SAMPLE.itemsize)
            for name, width in self._widths.items()
        }
        self._recent: dict[str, dict[bytes, list[int]]] = {name: {} for name in self._widths}

    def _metadata(self, name: str) -> str:
        extension = {"name": "optipilot", "version": f"{FORMAT_VERSION}.0.0", "optional": True}
        top = {
            "core:datatype": "cf32_le",
            "core:version": _SIGMF_VERSION,
            "core:num_channels": self._widths[name],
            "core:recorder": "gr-optipilot",
            "core:description": _DESCRIPTIONS[name],
            "core:extensions": [extension],
            **self._described,
        }
        if self._captures.sample_rate is not None and name == "samples":
            top["core:sample_rate"] = self._captures.sample_rate
        whole = {"global": top, "captures": self._captures.segments, "annotations": []}
        indent = 2 if len(self._captures.segments) < 100 else None
        return json.dumps(_plain(whole), indent=indent, default=str) + "\n"

    def _write_metadata(self, name: str) -> None:
        scratch = self._folder / f"{name}.part"  # a kill must not leave half of it
        scratch.write_text(self._metadata(name), encoding="utf-8")
        scratch.replace(meta_file(self._folder, name))
        self._without_metadata.discard(name)

    def _append(self, name: str, data: bytes | memoryview) -> int:
        if name in self._without_metadata:
            self._write_metadata(name)
        return self._data[name].append(data)

    def mark_time(
        self, ahead: int, seconds: Fraction, rate: float | None, frequency: float | None
    ) -> None:
        """What the radio said of the sample that is `ahead` of the next to be added."""
        self._captures.sample_rate = self._captures.sample_rate or rate
        if self._captures.mark(self._data["samples"].items + ahead, seconds, frequency):
            # The more gaps there are, the dearer each rewriting is, and the more it waits for.
            self._captures_due = self._captures_written + len(self._captures.segments) // 100 / 10

    def _write_captures(self, now: float) -> None:
        if now >= self._captures_due and "samples" not in self._without_metadata:
            self._write_metadata("samples")
            self._captures_due, self._captures_written = math.inf, time.monotonic()

    def _mark_unfinished(self) -> None:
        """Ahead of the data, since nothing can be written after a kill or on a full disk."""
        if not self._is_open:
            (self._folder / UNFINISHED).touch()
            self._is_open = True

    def add_samples(self, items: ArrayLike) -> None:
        self._mark_unfinished()
        self._append("samples", np.ascontiguousarray(items, SAMPLE).data.cast("B"))
        self._write_captures(time.monotonic())

    def add_message(self, port: str, message: Mapping[str, Any]) -> None:
        """`message` is a dictionary of Python values, and `port` a key of ARRAYS."""
        entry = {
            "port": port,
            **{k: _plain(message[k]) for k in (*_COPIED[port], "dropped") if k in message},
        }
        entry["time"] = round(time.monotonic() - self._started, 4)
        try:
            arrays = {
                key: self._checked(key, message[key]) for key in ARRAYS[port] if key in message
            }
            for key in message.keys() & PAIRS:
                values = np.asarray(message[key], complex).ravel()
                pairs = np.column_stack([values.real, values.imag])
                entry[key] = _plain(pairs.round(4) if key == "symbols" else pairs)
            json.dumps(entry)
        except TypeError as error:
            raise ValueError(f"the message holds a value of the wrong type: {error}") from error
        check_entry(entry | {key: [0, len(rows)] for key, rows in arrays.items()})
        self._mark_unfinished()
        for key, rows in arrays.items():
            entry[key] = self._store(ARRAYS[port][key], rows)
        self._log.append(json.dumps(entry, separators=(",", ":")).encode() + b"\n")

    def _checked(self, key: str, values: Any) -> NDArray[Any]:
        flat = np.asarray(values, SAMPLE).ravel()
        width = 1 if key == "observations" else self._widths["pilots"]
        if flat.size == 0 or flat.size % width:
            raise ValueError(f"{key} has {flat.size} numbers; expected a multiple of {width}")
        return flat.reshape(-1, width)

    def _store(self, name: str, rows: NDArray[Any]) -> list[int]:
        """An estimate repeats its frame's pilots and feedback, and designs repeat too."""
        recent, data = self._recent[name], rows.tobytes()
        if data not in recent:
            recent[data] = [self._append(name, data), len(rows)]
            if len(recent) > REMEMBERED_SPANS:
                del recent[next(iter(recent))]
        return recent[data]

    def close(self) -> None:
        """Marks the recording as finished. Writing again reopens the files."""
        for file in (self._log, *self._data.values()):
            file.close()
        self._write_captures(sys.float_info.max)
        (self._folder / UNFINISHED).unlink(missing_ok=True)
        self._is_open = False
