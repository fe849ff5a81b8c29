# SPDX-License-Identifier: GPL-3.0-or-later
"""The unbroken stretches of a recorded stream, and when each began."""

import time
from datetime import datetime, timedelta, timezone
from fractions import Fraction
from typing import Any

_MOST_CAPTURES = 100_000  # whose metadata is about as long as a reader takes
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_CALENDAR_S = (1e9, 4e9)  # a radio's clock within these years was set to UTC


def datetime_text(seconds: Fraction) -> str:
    whole, nanoseconds = divmod(round(seconds * 10**9), 10**9)
    return f"{_EPOCH + timedelta(seconds=whole):%Y-%m-%dT%H:%M:%S}.{nanoseconds:09d}Z"


def host_time() -> Fraction:
    return Fraction(time.time_ns(), 10**9)


class Captures:
    """SigMF's `captures`, as `segments`. A radio's times tell how many samples each gap lost."""

    def __init__(self, sample_rate: float | None, frequency: float | None) -> None:
        self.sample_rate, self._frequency = sample_rate, frequency
        self.segments = [self._segment(0, host_time())]
        self._last: tuple[int, int, Fraction] | None = None  # a sample, its global index and time
        self._to_utc = Fraction(0)
        self._counts = True  # whether global indices are still known

    def _segment(self, sample: int, utc: Fraction) -> dict[str, Any]:
        tuned = {} if self._frequency is None else {"core:frequency": self._frequency}
        return {"core:sample_start": sample, "core:datetime": datetime_text(utc), **tuned}

    def mark(self, sample: int, seconds: Fraction, frequency: float | None = None) -> bool:
        """The radio took this sample at `seconds` on its clock. Returns whether that is news."""
        retuned = frequency is not None and abs(frequency - (self._frequency or 0)) > 1
        self._frequency = frequency if retuned else self._frequency
        index, follows = sample, False
        if self._last is not None:
            then, index, began = self._last
            passed = round((seconds - began) * Fraction(self.sample_rate or 0))
            if self.sample_rate and passed == sample - then and not retuned:
                return False
            index += passed
            follows = passed >= sample - then if self.sample_rate else seconds >= began
        if not follows:  # the first time, or the clock was set back
            is_utc = _CALENDAR_S[0] < seconds < _CALENDAR_S[1]
            self._to_utc = Fraction(0) if is_utc else host_time() - seconds
            self._counts = self._last is None
        segment = self._segment(sample, min(seconds + self._to_utc, Fraction(_CALENDAR_S[1])))
        if self._counts and self.sample_rate and index < 1 << 63:
            segment["core:global_index"] = index
        if self.segments[-1]["core:sample_start"] == sample:
            self.segments.pop()
        elif len(self.segments) == _MOST_CAPTURES:
            raise OSError(f"it has {_MOST_CAPTURES:,} gaps, which is the limit")
        self.segments.append(segment)
        self._last = sample, index, seconds
        return True
