# SPDX-License-Identifier: GPL-3.0-or-later
"""A running base station's calibrations: asking for them, and saying how they went."""

import os
import signal
import sys
import threading
from contextlib import suppress
from typing import Any

import click
import numpy as np

from ..blocks.calibration import calibrator
from ..files.calibration import Calibration

_HARMLESS_DB = -30.0


def outcome_text(found: Calibration) -> str:
    parts = [f"predicted error {found.error_db} dB"]
    if found.reflection_db is not None and found.reflection_db > max(
        found.error_db or 0, _HARMLESS_DB
    ):
        parts.append(f"or up to {found.reflection_db} dB if the levels ripple by a reflection")
    if found.skew is not None:
        parts.append(f"skew {np.ptp(found.skew):.2f} samples")
    return ", ".join(parts)


class Calibrating:
    """The first starts by itself. SIGUSR1 starts another, and so does Enter on a terminal."""

    def __init__(self, meter: calibrator) -> None:
        self._meter, self._asked = meter, threading.Event()
        self._measuring, self._count, self._earlier = True, 0, 0
        self._newest: Calibration | None = None
        signal.signal(signal.SIGUSR1, lambda *_: self._asked.set())
        if sys.stdin is not None and sys.stdin.isatty():
            signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # or it would stop in the background
            threading.Thread(target=self._watch_keys, daemon=True).start()

    def _watch_keys(self) -> None:
        with suppress(OSError):
            while os.read(0, 256):
                self._asked.set()

    def poll(self) -> None:
        if self._asked.is_set():
            self._asked.clear()
            self._meter.measure()
            self._measuring, self._earlier = True, self._meter.counters()["soundings"]
            click.echo("calibrating again; keep the user still", err=True)
        if not self._measuring:
            return
        try:
            if (found := self._meter.wait(0)) is None:
                return
            self._newest, self._count = found, self._count + 1
            doubts = "".join(f"; but {warning}" for warning in found.warnings)
            said = f"calibrated: {outcome_text(found)}{doubts or '; the user may move'}"
        except ValueError as error:
            said = str(error)
        self._measuring = False
        click.echo(f"{said}. Enter, or kill -USR1 {os.getpid()}, measures again", err=True)

    def status(self) -> dict[str, Any]:
        return {
            "calibrating": self._measuring,
            "calibrations": self._count,
            "soundings": self._meter.counters()["soundings"] - self._earlier,
            "calibration_reflection_db": self._newest and self._newest.reflection_db,
            "calibration_error_db": self._newest and self._newest.error_db,
        }
