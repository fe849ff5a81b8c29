# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens and tunes a Soapy device, and reads back what it did."""

from functools import partial
from typing import Any

from .settings import RadioSettings, settle_rate

_TUNING_TOLERANCE = 0.01  # of the sample rate: a tuner's steps are coarse, and the receiver follows
_RTL_BUFFER = "bufflen=16384"  # bytes. By default 131,072 samples come at a time, and that late.


def open_soapy(make: Any, channels: int, settings: RadioSettings) -> Any:
    stream_args = _RTL_BUFFER if "rtlsdr" in settings.device_args else ""
    device = make(settings.device_args, "fc32", channels, "", stream_args, [""], [""])
    if settings.clock_source:
        device.set_clock_source(settings.clock_source)
    if settings.time_source:
        device.set_time_source(settings.time_source)
    rate = settle_rate(settings, partial(_ask_for_rate, device, channels))
    for channel in range(channels):
        if settings.antenna_port:
            device.set_antenna(channel, settings.antenna_port)
        _tune(device, channel, rate, settings)
        device.set_gain(channel, settings.gain_db)
    return device


def _ask_for_rate(device: Any, channels: int, rate: float) -> float:
    taken = []
    for channel in range(channels):
        try:
            device.set_sample_rate(channel, rate)
        except ValueError:  # gr-soapy refuses what is outside the driver's ranges
            ranges = device.get_sample_rate_range(channel)
            nearest = (min(max(rate, each.minimum()), each.maximum()) for each in ranges)
            if (found := min(nearest, key=lambda each: abs(each - rate), default=rate)) == rate:
                raise
            return float(found)
        taken.append(float(device.get_sample_rate(channel)))
    return max(taken, key=lambda each: abs(each - rate))


def _tune(device: Any, channel: int, rate: float, settings: RadioSettings) -> None:
    frequency = settings.frequency
    assert frequency is not None

    def is_tuned() -> bool:
        return bool(abs(device.get_frequency(channel) - frequency) <= _TUNING_TOLERANCE * rate)

    offset = rate if settings.lo_offset is None else settings.lo_offset
    if offset and {"RF", "BB"} <= set(device.list_frequencies(channel) or ()):
        device.set_frequency(channel, "RF", frequency + offset)
        device.set_frequency(channel, "BB", frequency - device.get_frequency(channel, "RF"))
        if is_tuned():
            return
    if settings.lo_offset:
        raise ValueError("it cannot shift so far in its baseband; leave out --lo-offset")
    device.set_frequency(channel, frequency)
    if not is_tuned():
        raise ValueError(
            f"channel {channel} tunes to {device.get_frequency(channel):.10g} Hz, "
            f"not {frequency:.10g}; choose a frequency within its range"
        )
