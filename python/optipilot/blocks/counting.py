# SPDX-License-Identifier: GPL-3.0-or-later
"""Counters for Python blocks, as the C++ blocks have them."""

from collections.abc import Iterable

from gnuradio import gr


class Counters(dict[str, int]):
    def __init__(self, block: str, names: Iterable[str]) -> None:
        super().__init__(dict.fromkeys(names, 0))
        self._logger = gr.logger(block)

    def complain(self, name: str, text: str) -> None:
        """Counts, and logs the first few times and ever more rarely after that."""
        total = self[name] = self[name] + 1
        if total <= 8 or total & (total - 1) == 0:
            self._logger.warn(f"{text} ({name}: {total})")
