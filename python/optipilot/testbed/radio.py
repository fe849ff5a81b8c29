# SPDX-License-Identifier: GPL-3.0-or-later
"""What a kind of radio must provide."""

from importlib import import_module
from typing import Any

from .settings import RadioSettings


class Radio:
    """A kind of radio. A subclass in a file of your own is named as `--radio file.py:Class`.

    It needs `sink` to transmit, or `source` to receive. Each returns a GNU Radio block, tuned as
    `settings` ask, with a port of complex samples for each antenna. The other methods ask about
    such a block.
    """

    #: Whether the sink starts at its `tx_time` tags, and reports faults on `async_msgs`, as UHD's.
    is_timed = False
    #: What to try if the radio cannot be opened.
    advice = ""

    def __init__(self, settings: RadioSettings) -> None:
        self.settings = settings

    def sink(self, antennas: int) -> Any:
        raise ValueError("it cannot transmit")

    def source(self) -> Any:
        raise ValueError("it cannot receive")

    def sample_rate(self, block: Any) -> float:
        """The samples a second that the radio really makes."""
        return self.settings.sample_rate

    def time(self, block: Any) -> float | None:
        """The seconds on the radio's clock, or None if it has none to read."""
        return None

    def locks(self, block: Any) -> dict[str, bool]:
        """Whether each of its references and oscillators is locked, by name."""
        return {}


def driver(name: str) -> Any:
    """One of GNU Radio's optional modules."""
    try:
        return import_module(f"gnuradio.{name}")
    except ImportError as error:
        raise ValueError(f"this GNU Radio has no gnuradio.{name}; install it: {error}") from error


def arguments_in(text: str) -> dict[str, str]:
    """Of a driver's `key=value,key=value`."""
    pairs = (each.partition("=") for each in text.split(",") if each.strip())
    return {key.strip(): value.strip() for key, _, value in pairs}
