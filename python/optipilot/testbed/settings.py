# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio is asked for, and the choice of a rate that it has."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from gnuradio import gr

RADIOS = ("zmq", "uhd", "soapy")
#: With `shared`, the first motherboard is an N321 that gives its oscillator to all channels.
LO_SOURCES = ("internal", "external", "shared")

#: Near 1 MS/s. The clocks of USRPs divide down to some, and an RTL-SDR makes the first seven.
_USUAL_RATES = (1e6, 1.024e6, 0.96e6, 1.25e6, 1.92e6, 2e6, 2.5e6, 3.84e6, 4e6, 5e6)
RATE_TOLERANCE = 100e-6  # a third of the clock offset that the receiver follows


@dataclass(frozen=True)
class RadioSettings:
    """A radio and its tuning. An empty string leaves that setting to the driver."""

    radio: str = "zmq"
    address: str = "tcp://127.0.0.1:5555"  # ZeroMQ only: the transmitter binds it
    device_args: str = ""
    subdev: str = ""  # UHD only
    sample_rate: float = 1e6
    frequency: float | None = None  # Hz. No default is legal everywhere.
    gain_db: float = 0.0
    antenna_port: str = ""
    clock_source: str = ""
    time_source: str = ""
    lo_offset: float | None = None  # Hz. By default the sample rate, where the radio can.
    lead_s: float = 0.02  # by which a transmitter's samples leave the host early, at least
    choose_rate: bool = False  # take another rate, if the radio does not make this one well
    stream_args: str = ""
    lo_source: str = ""  # a UHD transmitter's: one of LO_SOURCES

    def __post_init__(self) -> None:
        if self.radio not in RADIOS and ".py:" not in str(self.radio):
            raise ValueError(
                f"radio is {self.radio!r}; expected one of {', '.join(RADIOS)}, or FILE.py:CLASS"
            )
        if self.lo_source not in ("", *LO_SOURCES):
            raise ValueError(f"lo_source is {self.lo_source!r}; expected {', '.join(LO_SOURCES)}")
        if self.lo_source and self.radio in ("zmq", "soapy"):
            raise ValueError("--lo-source needs --radio uhd")
        if not 1 <= self.sample_rate <= 1e12:
            raise ValueError(f"sample_rate is {self.sample_rate}; expected 1 to 1e12 a second")
        if not math.isfinite(self.gain_db):
            raise ValueError(f"gain_db is {self.gain_db}; expected a finite number")
        if self.frequency is None and self.radio != "zmq":
            raise ValueError(f"a {self.radio} radio needs a frequency in Hz; set --frequency")
        if self.frequency is not None and not 0 < self.frequency <= 1e12:
            raise ValueError(f"frequency is {self.frequency}; expected Hz, above 0 and up to 1e12")
        if self.lo_offset is not None and not abs(self.lo_offset) <= 1e9:
            raise ValueError(f"lo_offset is {self.lo_offset}; expected Hz, within ±1e9")
        if not 0 < self.lead_s <= 10:
            raise ValueError(f"lead_s is {self.lead_s}; expected above 0 and up to 10 seconds")


def settle_rate(
    settings: RadioSettings,
    ask_for: Callable[[float], float],
    droops: Callable[[float], bool] = lambda rate: False,
) -> float:
    """Drivers round the rate in silence, and the other end of the link would not know.

    `ask_for` sets a rate, and returns the one that the radio took.
    """
    wanted, log = settings.sample_rate, gr.logger("radio")

    def is_made(rate: float) -> bool:
        return math.isclose(ask_for(rate), rate, rel_tol=RATE_TOLERANCE)

    for rate in dict.fromkeys((wanted, *_USUAL_RATES)) if settings.choose_rate else ():
        if is_made(rate) and not droops(rate):
            if rate != wanted:
                log.warn(
                    f"this radio does not make {wanted:.10g} samples a second well, and runs at "
                    f"{rate:.10g}; give the other end --sample-rate {rate:.10g}"
                )
            return rate
    if not math.isclose(nearest := ask_for(wanted), wanted, rel_tol=RATE_TOLERANCE):
        raise ValueError(
            f"it samples at {nearest:.10g} a second, not {wanted:.10g}; "
            "choose a --sample-rate that both ends can make"
        )
    if droops(wanted):
        log.warn(
            f"{wanted:.10g} samples a second is an odd fraction of this radio's clock, so its band "
            "droops; an even one is flat"
        )
    return wanted
