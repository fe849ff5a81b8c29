# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of every command that uses a radio."""

from typing import Any

import click

from ...testbed.settings import LO_SOURCES, RADIOS, RadioSettings
from ..options import Finite, Hertz
from .groups import is_given, option_group

_DEFAULT = RadioSettings()


class _Radio(click.Choice):
    """A built-in kind, or file.py:Class. RadioSettings refuses any other."""

    def convert(self, value: Any, *_: Any, **__: Any) -> Any:
        return value


_OPTIONS = (
    click.option(
        "--radio",
        type=_Radio(RADIOS),
        metavar=f"[{'|'.join(RADIOS)}|FILE.py:CLASS]",
        default=_DEFAULT.radio,
        help="What carries samples.",
    ),
    click.option(
        "--address",
        default=_DEFAULT.address,
        help="For zmq: the base station sends from this, and a user reads this, or `air`'s --user.",
    ),
    click.option(
        "--device-args",
        default="",
        help="Such as addr0=…,addr1=… or driver=rtlsdr. The virtual radio is driver=optipilot.",
    ),
    click.option(
        "--stream-args", default="", help="The driver's, for its stream, such as spp=200."
    ),
    click.option("--subdev", default="", help="For uhd: each motherboard's, such as 'A:0 B:0'."),
    click.option(
        "--sample-rate",
        type=Hertz(1, 1e12),
        default=_DEFAULT.sample_rate,
        help="Such as 1M, the same at both ends. Left out, a radio takes one that it makes "
        "well.",
    ),
    click.option(
        "--frequency",
        type=Hertz(0, 1e12, min_open=True),
        help="Such as 2.45G; uhd and soapy need it.",
    ),
    click.option(
        "--lo-offset",
        type=Hertz(-1e9, 1e9),
        help="In Hz.  [default: the sample rate, where the radio can]",
    ),
    click.option(
        "--lead-s",
        type=Finite(0, 10, min_open=True),
        default=_DEFAULT.lead_s,
        help="How early samples go to the radio. A fault doubles it for a while.",
    ),
    click.option(
        "--gain-db", type=Finite(-200, 200), default=_DEFAULT.gain_db, help="Of every channel."
    ),
    click.option("--antenna-port", default="", help="The connector, such as TX/RX."),
    click.option("--clock-source", default="", help="Of 10 MHz: internal, external or gpsdo."),
    click.option("--time-source", default="", help="Of the PPS: internal, external or gpsdo."),
    click.option(
        "--lo-source",
        metavar=f"[{'|'.join(LO_SOURCES)}]",
        default="",
        help="The transmit oscillator of an N310, N320 or N321. An N321 can share its own.",
    ),
)


#: Hands a command one `radio: RadioSettings`.
radio_options = option_group(
    "radio", _OPTIONS, lambda given: RadioSettings(**given, choose_rate=not is_given("sample_rate"))
)
