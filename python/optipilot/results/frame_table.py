# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording as CSV: a row for each frame and user."""

import csv
import heapq
from pathlib import Path
from typing import Any, TextIO

from ..files.recording import Message
from ..files.spreadsheets import escape_formula
from .ratios import is_number

_VERSION = 1
_MOST_OPEN = 1 << 15  # frames; a busy recorder serves one port for long
_SCORED = ("error", "energy", "rate", "snr", "evm_error", "evm_symbols", "packets", "packet_errors")
_DELIVERED = ("bits", "air_length", "modulation")
_COLUMNS = (
    *("frame", "user", "time_s", "strategy", "pilots", "reported", "state"),
    *("noise_variance", "predicted_error", *_SCORED, "format_version", *_DELIVERED),
)
_COPIED = {
    "sent": ("strategy",),
    "feedback": ("noise_variance",),
    "estimate": ("strategy", "state", "predicted_error"),
    "score": ("strategy", *_SCORED, *_DELIVERED),
}


def _cell(value: Any) -> str:
    if isinstance(value, str):
        text = "".join(each if each.isprintable() else " " for each in value[:200])
        return escape_formula(text)
    if not is_number(value):
        return ""
    return f"{value:.9g}" if isinstance(value, float) else str(value)


def is_frame_table(path: Path) -> bool:
    with path.open("rb") as file:
        return ",".join(_COLUMNS[:4]).encode() in file.read(100)


class FrameTable:
    def __init__(self, file: TextIO) -> None:
        self._writer = csv.writer(file)
        self._writer.writerow(_COLUMNS)
        self._open: dict[int, dict[int | None, Message]] = {}  # None holds what the users share
        self._order: list[int] = []

    def add(self, message: Message) -> None:
        frame, port = message["frame"], message["port"]
        if frame not in self._open:
            self._open[frame] = {}
            heapq.heappush(self._order, frame)
        row = self._open[frame].setdefault(None if port == "sent" else message.get("user", 0), {})
        row.update((key, message[key]) for key in _COPIED[port] if key in message)
        if "time" in message:
            row.setdefault("time_s", message["time"])
        if "pilots" in message:
            row["pilots"] = message["pilots"].shape[1]
        if port in ("feedback", "estimate") and not message.get("lost"):
            row["reported"] = 1
        if len(self._order) > _MOST_OPEN:
            self._write_oldest()

    def finish(self) -> None:
        while self._order:
            self._write_oldest()

    def _write_oldest(self) -> None:
        frame = heapq.heappop(self._order)
        users = self._open.pop(frame)
        shared = users.pop(None, {}) | {"frame": frame, "format_version": _VERSION}
        for user in sorted(users, key=lambda each: each or 0) or [None]:
            row = {"user": user, "reported": 0, **users.get(user, {}), **shared}
            self._writer.writerow([_cell(row.get(name)) for name in _COLUMNS])
