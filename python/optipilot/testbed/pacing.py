# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a radio's buffers nearly empty. They hold up to seconds, which would age every estimate."""

import math
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from gnuradio import gr

from .._native import BurstSchedule, burst_tagger, owners_of, schedule_of
from ..blocks.stations import BaseStation
from .radio import Radio
from .settings import RadioSettings
from .soapy import Soapy
from .usrp import Usrp

_INTERVAL_S = 0.1
_LONGEST_LEAD_S = 0.5
#: A host that keeps stalling then loses one burst in this time, or 1% of its frames.
_HALF_LIFE_S = 10.0
#: A clock that strays further from the host's between two readings stands or has jumped.
_PLAUSIBLE_SPEED = 0.2
_MOST_DOUBTS = 10  # implausible readings at the start, after which the host's clock serves
_HOST_DRIFT = 50e-6  # between the host's crystal and a radio's, at most


def keep_pace(device: Any, tagger: burst_tagger | BaseStation, lead_s: float = 0.02) -> None:
    """Let a Base Station or a Burst Tagger pass samples only `lead_s` before they are due.

    `device` is the UHD or Soapy sink that it feeds, whose real sample rate it takes. Call this
    before the flowgraph starts. Each fault doubles the lead, which then shrinks again.
    """
    kind = Usrp if hasattr(device, "get_time_now") else Soapy
    follow(kind(RadioSettings(lead_s=lead_s)), device, tagger)


def follow(radio: Radio, sink: Any, source: burst_tagger | BaseStation) -> None:
    """keep_pace() for any kind of radio. It lasts as long as a flowgraph holds the blocks."""
    if isinstance(source, BaseStation):  # whose parts outlast their flowgraph
        schedule, watched = schedule_of(source.framer), sink.to_basic_block()
    else:
        schedule, watched = schedule_of(source), source
    schedule.follow(radio.sample_rate(sink), radio.is_timed)
    pacer = Pacer(schedule, partial(radio.time, sink), radio.settings.lead_s)

    def run() -> None:
        while owners_of(watched) > 1:
            time.sleep(_INTERVAL_S)
            pacer.step()

    threading.Thread(target=run, daemon=True).start()


class Lead:
    """How early samples go to the radio. A fault shows that the host can stall for longer."""

    def __init__(self, least_s: float) -> None:
        self._least = self.seconds = least_s

    def update(self, faults: int, elapsed_s: float) -> None:
        shrunk = max(self.seconds * 2 ** (-elapsed_s / _HALF_LIFE_S), self._least)
        self.seconds = max(min(shrunk * 2 ** min(faults, 16), _LONGEST_LEAD_S), self._least)


class Pacer:
    """Tells a schedule the radio's time and the lead, at each step."""

    def __init__(
        self,
        schedule: BurstSchedule,
        radio_time: Callable[[], float | None],
        lead_s: float,
        host_time: Callable[[], float] = time.monotonic,
    ) -> None:
        self._schedule, self._radio_time, self._host_time = schedule, radio_time, host_time
        self._lead, self._faults, self._stepped = Lead(lead_s), 0, host_time()
        self._before = math.nan, math.nan  # the radio's time, and the host's
        self._offset: float | None = None  # of the radio's time from the host's
        self._doubts = 0
        self._drift_limit_s = lead_s / 2 / _HOST_DRIFT
        self._aligned = host_time()

    def step(self) -> None:
        if not self._schedule.is_streaming():
            self._offset, self._doubts, self._before = None, 0, (math.nan, math.nan)
            return
        if self._doubts < _MOST_DOUBTS:
            self._read_clock()
        now, faults = self._host_time(), self._schedule.faults()
        self._lead.update(faults - self._faults, now - self._stepped)
        self._faults, self._stepped = faults, now
        if self._doubts >= _MOST_DOUBTS:
            self._go_by_host(now)
        if self._offset is not None:
            self._schedule.pace(max(self._host_time() + self._offset, 0), self._lead.seconds)

    def _read_clock(self) -> None:
        asked = self._host_time()
        try:
            radio = self._radio_time()
        except (RuntimeError, ValueError):  # a radio that has failed says so in its own thread
            radio = math.nan
        if radio is None:
            self._doubts = _MOST_DOUBTS
            return
        now = self._host_time()
        speed = (radio - self._before[0]) / max(now - self._before[1], 1e-9)
        is_prompt = now - asked < self._lead.seconds / 4 or self._offset is None
        if abs(speed - 1) < _PLAUSIBLE_SPEED and is_prompt:
            self._offset = radio - (asked + now) / 2
        self._doubts += self._offset is None
        self._before = radio, now

    def _go_by_host(self, now: float) -> None:
        """The two clocks drift apart unseen, so the queue is emptied before that matters."""
        if self._offset is None:
            known = self._before[0] - self._before[1]
            self._offset, self._aligned = known if math.isfinite(known) else 0.0, now
            gr.logger("radio").info(
                "this radio has no running clock to read, so its stream pauses for a moment every "
                f"{self._drift_limit_s:.0f} s"
            )
        elif now > self._aligned + self._drift_limit_s:
            self._schedule.start_anew()
            self._aligned = now
