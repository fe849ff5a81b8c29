# SPDX-License-Identifier: GPL-3.0-or-later
"""How old a run's estimates were when they were used, and what the radio added to that."""

import math
from collections import Counter
from typing import Any

import numpy as np

from ..files.recording import Message
from .ratios import is_number


class _Spread:
    """Quantiles in bounded memory, of values that are kept to three digits."""

    def __init__(self) -> None:
        self._counts: Counter[float] = Counter()

    def add(self, value: Any) -> None:
        if is_number(value) and 0 <= value < 1e9:
            self._counts[float(f"{round(value, 4):.3g}")] += 1

    def quantile(self, share: float) -> float:
        values = sorted(self._counts)
        reached = np.cumsum([self._counts[each] for each in values])
        return values[int(np.searchsorted(reached, share * reached[-1]))] if values else math.nan


class Delays:
    """From `sent` messages. Only a station that feeds a radio has a lead time and faults."""

    def __init__(self) -> None:
        self._ages, self._leads = _Spread(), _Spread()
        self._faults: int | None = None

    def add(self, sent: Message) -> None:
        for age in np.ravel(sent.get("in_use_age", ())).tolist():
            self._ages.add(age)
        self._leads.add(sent.get("lead_s"))
        self._faults = sent.get("radio_faults", self._faults)

    def as_json(self) -> dict[str, Any]:
        return {
            "estimate_age_frames": self._ages.quantile(0.5),
            "estimate_age_p99_frames": self._ages.quantile(0.99),
            "lead_s": self._leads.quantile(0.5),
            "longest_lead_s": self._leads.quantile(1),
            "radio_faults": self._faults,
        }

    def rows(self) -> list[list[str]]:
        """For a table of counts."""
        age, old_age, lead_s, longest_s, faults = self.as_json().values()
        rows = []
        if math.isfinite(age):
            rows.append(
                ["age of the estimates in use (frames)", f"median {age:g}, 99% up to {old_age:g}"]
            )
        if math.isfinite(lead_s):
            rows.append(
                [
                    "radio's lead time (ms)",
                    f"median {1000 * lead_s:g}, at most {1000 * longest_s:g}",
                ]
            )
        return rows + ([] if faults is None else [["radio faults", f"{faults:,}"]])
