# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a USRP's buffers nearly empty. They hold up to seconds, which would age every estimate."""

import threading
import time
from contextlib import suppress
from typing import Any

from .._native import burst_tagger, owners_of

_INTERVAL_S = 0.25
_LONGEST_LEAD_S = 0.5


def keep_pace(device: Any, tagger: burst_tagger, lead_s: float = 0.02) -> None:
    """Let `tagger` pass samples only `lead_s` before `device` is to send them.

    Each underflow doubles the lead. It lasts as long as a flowgraph holds the tagger.
    """

    def reading() -> tuple[float, float]:
        return device.get_time_now().get_real_secs(), time.monotonic()

    def follow(before: tuple[float, float]) -> None:
        # A radio that has failed says so in its own thread, and the pace then lapses.
        with suppress(RuntimeError):
            while owners_of(tagger) > 1:
                time.sleep(_INTERVAL_S)
                now = reading()
                # A clock that stands or jumps is nothing to go by.
                if abs((now[0] - before[0]) / (now[1] - before[1]) - 1) < 0.2:
                    doubled = lead_s * 2 ** min(tagger.counters()["faults"], 16)
                    tagger.pace(now[0], max(lead_s, min(doubled, _LONGEST_LEAD_S)))
                before = now

    threading.Thread(target=follow, args=[reading()], daemon=True).start()
