# SPDX-License-Identifier: GPL-3.0-or-later
"""A recorded experiment: a folder of SigMF recordings, and a log that cuts them into frames."""

import json
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._native import ANTENNA_LIMIT
from .._types import Samples
from .arrays import described

Message = dict[str, Any]

FORMAT_VERSION = 3
DESCRIPTION = "recording.json"  # before version 3, the metadata of `pilots` served as this
LOG = "messages.jsonl"
UNFINISHED = "unfinished"  # an empty file, which stays unless the recorder stops in good order
SAMPLE = np.dtype("<c8")
# For each port, the keys whose numbers are in a SigMF recording, and its name.
ARRAYS = {
    "sent": {"pilots": "pilots", "in_use": "in_use"},
    "feedback": {"observations": "feedback"},
    "estimate": {"pilots": "pilots", "observations": "feedback", "channel": "estimates"},
    "score": {},
}
PAIRS = ("gains", "symbols")  # short complex lists, which stand in the log itself
REMEMBERED_SPANS = 256  # a line may point back at one of so many stretches of each recording

_LONGEST_TEXT = 1 << 24  # bytes of a line or of a metadata file
_LONGEST_SPAN = 1 << 24


def meta_file(folder: Path, name: str) -> Path:
    return folder / f"{name}.sigmf-meta"


def data_file(folder: Path, name: str) -> Path:
    return folder / f"{name}.sigmf-data"


def _is_count(value: Any) -> bool:
    return type(value) is int and 0 <= value < 1 << 62


def _is_real(value: Any) -> bool:
    return value is None or type(value) is float or (type(value) is int and abs(value) < 1 << 62)


def _is_list(value: Any, of: Callable[[Any], bool], length: int | None = None) -> bool:
    return isinstance(value, list) and length in (None, len(value)) and all(map(of, value))


def _is_reals(value: Any) -> bool:
    return _is_real(value) or _is_list(value, _is_real)


def _is_span(value: Any) -> bool:
    return _is_list(value, _is_count, 2) and 0 < value[1] <= _LONGEST_SPAN


def _is_step(value: Any) -> bool:
    return isinstance(value, list) and len(value) in (1, 2) and isinstance(value[0], str)


_FORMS: dict[str, tuple[Callable[[Any], bool], str]] = {
    **dict.fromkeys(
        (
            *("frame", "serial", "after", "lag", "user", "users", "turns", "pilot_length"),
            *("subcarriers", "dropped", "faults", "packets", "packet_errors", "evm_symbols"),
            *("bits", "air_length", "radio_faults"),
        ),
        (_is_count, "a whole number, 0 or more"),
    ),
    **dict.fromkeys(("strategy", "state", "modulation"), (lambda v: isinstance(v, str), "text")),
    **dict.fromkeys(
        ("azimuths", "elevations", "prior", "prior_elevations"), (_is_reals, "radians")
    ),
    "delays": (_is_reals, "seconds"),
    **dict.fromkeys(
        ("pilots", "observations", "channel", "in_use"), (_is_span, "[first sample, count]")
    ),
    **dict.fromkeys(
        (
            *("time", "predicted_error", "noise_variance", "reported_noise_variance"),
            *("error", "energy", "rate", "evm_error", "snr", "quantization_variance", "lead_s"),
        ),
        (_is_real, "a number"),
    ),
    **dict.fromkeys(
        ("in_use_error", "in_use_age"), (lambda v: _is_list(v, _is_real), "a list of numbers")
    ),
    **dict.fromkeys(
        PAIRS, (lambda v: _is_list(v, lambda pair: _is_list(pair, _is_real, 2)), "[re, im] pairs")
    ),
    "steps": (lambda v: _is_list(v, _is_step), "a list of [name] or [name, value]"),
}
_NEEDED = {"sent": "pilots", "feedback": "observations", "estimate": "channel", "score": "user"}


def check_counts(message: Message) -> None:
    """Refuses a live message that has no frame, or whose whole numbers are none."""
    for key in ("frame", *(message.keys() & {"user", "faults", "dropped"})):
        if not _is_count(message.get(key)):
            raise ValueError(f"{key} is {message.get(key)!r:.40}; expected {_FORMS[key][1]}")


def check_entry(entry: Any) -> None:
    """Refuses a line of the log that is not as the format says."""
    if not isinstance(entry, dict) or entry.get("port") not in tuple(ARRAYS):
        raise ValueError(f"expected an object whose port is one of {', '.join(ARRAYS)}")
    needed = _NEEDED[entry["port"]]
    for key in ("frame", "lost" if needed == "observations" and entry.get("lost") else needed):
        if key not in entry:
            raise ValueError(f"no '{key}' in this {entry['port']} message")
    for key, value in entry.items():
        if key in _FORMS and not _FORMS[key][0](value):
            raise ValueError(f"{key} is {value!r:.40}; expected {_FORMS[key][1]}")
    if "channel" in entry and entry["channel"][1] != (rows := entry.get("subcarriers", 1)):
        raise ValueError(f"channel holds {entry['channel'][1]} estimates; expected {rows}")


def _parse(text: bytes) -> Any:
    if len(text) >= _LONGEST_TEXT:
        raise ValueError(f"it is longer than {_LONGEST_TEXT} bytes")
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not JSON in UTF-8 ({error})") from error


def _read_description(path: Path) -> Message:
    """The keys of the folder's description, or the global ones of a stream's SigMF metadata."""
    try:
        with path.open("rb") as file:
            top = _parse(file.read(_LONGEST_TEXT))
        expected: dict[str, Sequence[Any]] = {
            "optipilot:format_version": range(1, FORMAT_VERSION + 1)
        }
        if path.name != DESCRIPTION:
            top = top.get("global") if isinstance(top, dict) else None
            expected["core:datatype"] = ["cf32_le"]
        if not isinstance(top, dict):
            raise ValueError(
                "it is no object" if len(expected) == 1 else "it has no 'global' object"
            )
        for key, known in expected.items():
            if top.get(key) not in known:
                read = " and ".join(map(str, known))
                raise ValueError(f"{key} is {top.get(key)!r:.40}; this release reads {read}")
        width = top.setdefault("core:num_channels", 1)
        if not _is_count(width) or not 1 <= width <= ANTENNA_LIMIT:
            raise ValueError(f"it states {width!r:.40} channels; expected 1 to {ANTENNA_LIMIT}")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ValueError(f"cannot read {path}: {cause}") from error
    return top


class Recording:
    """Reads a recording, up to its last whole message, in constant memory.

    `path` is its folder or any file in it. `array`, `notes` and `settings` are as given to the
    recorder. `started` is when that was made, in ISO 8601; version 1 has neither it nor settings.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        given = Path(path)
        self.folder = given.parent if given.is_file() else given
        if not self.folder.is_dir():
            raise ValueError(f"cannot read {given}: no such recording")
        if not (self.folder / LOG).is_file():
            raise ValueError(f"{given} is not an optipilot recording: {self.folder} has no {LOG}")
        origin = self.folder / DESCRIPTION
        if not origin.exists():
            origin = meta_file(self.folder, "pilots")
        top = _read_description(origin)
        try:
            self.array = described({key.removeprefix("optipilot:"): top[key] for key in top})
        except ValueError as error:
            raise ValueError(f"{origin}: {error}") from error
        self.notes: Message = top.get("optipilot:notes", {})
        self.settings: Message = top.get("optipilot:settings", {})
        self.started: str | None = top.get("optipilot:started")
        # Whether the recorder did not finish, or messages() found an unfinished end.
        self.cut_short = (self.folder / UNFINISHED).exists()
        self._widths = {"pilots": self.array.antennas, "feedback": 1}
        self._widths["estimates"] = self._widths["in_use"] = self.array.antennas
        for name, width in self._widths.items():
            meta = meta_file(self.folder, name)
            if not (meta.exists() or data_file(self.folder, name).exists()):
                continue
            if (stated := _read_description(meta)["core:num_channels"]) != width:
                raise ValueError(f"{meta} states {stated} channels; expected {width}")
        self.sample_rate: float | None = None
        if meta_file(self.folder, "samples").exists():
            top = _read_description(meta_file(self.folder, "samples"))
            self._widths["samples"] = top["core:num_channels"]
            self.sample_rate = top.get("core:sample_rate")

    @property
    def _has_packets(self) -> bool:
        """Whether its settings are those of a base station that sent packets."""
        settings = self.settings if isinstance(self.settings, dict) else {}
        return settings.get("modulation") not in (None, "none")

    def _rows(self, name: str) -> Samples:
        """Sized by the file itself, and mapped: no stated size is ever allocated."""
        path, width = data_file(self.folder, name), self._widths.get(name, 1)
        try:
            count = path.stat().st_size // (width * SAMPLE.itemsize) if path.exists() else 0
            if count == 0:
                return np.empty((0, width), SAMPLE)
            return np.asarray(np.memmap(path, SAMPLE, "r", shape=(count, width)))
        except OSError as error:
            raise ValueError(f"cannot read {path}: {error.strerror or error}") from error

    def samples(self) -> Samples:
        """The recorded stream, of shape (items, vlen), mapped from its file."""
        return self._rows("samples")

    def messages(self) -> Iterator[Message]:
        """Each message in the order of its arrival, with its `port`.

        `pilots` is M, of shape (N, T). `observations`, `channel`, `in_use`, `gains` and `symbols`
        are complex vectors. With several users, `in_use` holds their channels one after another.
        """
        rows = {name: self._rows(name) for name in self._widths if name != "samples"}
        self.cut_short = (self.folder / UNFINISHED).exists()
        cut_ports = set()  # each on its own, since a busy recorder serves one port for long
        for entry in self._entries():
            for key, name in ARRAYS[entry["port"]].items():
                if key in entry:
                    first, count = entry[key]
                    if first + count > len(rows[name]):
                        self.cut_short = True
                        cut_ports.add(entry["port"])
                    piece = rows[name][first : first + count]
                    entry[key] = piece.T if key == "pilots" else piece.ravel()
            for key in entry.keys() & PAIRS:
                entry[key] = np.array(entry[key], float).reshape(-1, 2) @ [1, 1j]
            # The rest is still checked, which tells a false size from a file that ends early.
            if entry["port"] not in cut_ports:
                yield entry

    def _entries(self) -> Iterator[Message]:
        spans = {name: _Spans() for name in self._widths}
        path = self.folder / LOG
        with path.open("rb") as file:
            for number, line in enumerate(iter(lambda: file.readline(_LONGEST_TEXT), b""), 1):
                if not line.strip():
                    continue
                entry = None
                try:
                    entry = _parse(line)
                    check_entry(entry)
                    for key, name in ARRAYS[entry["port"]].items():
                        if key in entry:
                            spans[name].add(key, *entry[key])
                except ValueError as error:
                    if entry is None and not line.endswith(b"\n") and not file.read(1):
                        self.cut_short = True
                        return
                    raise ValueError(f"{path}, line {number}: {error}") from error
                yield entry


class _Spans:
    """Each stretch of a recording follows the last, or repeats a recent one."""

    def __init__(self) -> None:
        self._end = 0
        self._recent: dict[int, int] = {}

    def add(self, key: str, first: int, count: int) -> None:
        if first == self._end:
            self._end += count
            self._recent[first] = count
            if len(self._recent) > REMEMBERED_SPANS:
                del self._recent[next(iter(self._recent))]
        elif self._recent.get(first) != count:
            raise ValueError(
                f"{key} is [{first}, {count}], but the lines before it end at sample {self._end}; "
                "one of these sizes is wrong"
            )
