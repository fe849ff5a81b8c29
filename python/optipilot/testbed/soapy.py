# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens and tunes a Soapy device, and reads back what it did."""

from functools import partial
from typing import Any

from .radio import Radio, arguments_in, driver
from .settings import RadioSettings, settle_rate
from .virtual_radio import check_built

_TUNING_TOLERANCE = 0.01  # of the sample rate: a tuner's steps are coarse, and the receiver follows
_RTL_BUFFER = "bufflen=16384"  # bytes. By default 131,072 samples come at a time, and that late.


class Soapy(Radio):
    advice = "SoapySDRUtil --probe shows what is attached and what it can do"

    def sink(self, antennas: int) -> Any:
        return self._open(driver("soapy").sink, antennas)

    def source(self) -> Any:
        source = self._open(driver("soapy").source, 1)
        if source.has_gain_mode(0):  # a gain that moves by itself would look like a fading channel
            source.set_gain_mode(0, False)
            source.set_gain(0, self.settings.gain_db)
        return source

    def sample_rate(self, block: Any) -> float:
        return float(block.get_sample_rate(0))

    def time(self, block: Any) -> float | None:
        return float(block.get_hardware_time("")) / 1e9 if block.has_hardware_time("") else None

    def locks(self, block: Any) -> dict[str, bool]:
        # In Python, gr-soapy returns a sensor's description, in which few drivers put its reading.
        if arguments_in(self.settings.device_args).get("driver") not in ("uhd", "optipilot"):
            return {}
        is_shared = block.get_clock_source() not in ("", "internal")
        found = {}
        if is_shared and "ref_locked" in block.list_sensors():
            found["the reference"] = block.read_sensor("ref_locked")
        for channel in range(max(_ports(block), 1)):
            if "lo_locked" in block.list_sensors(channel):
                found[f"the oscillator of channel {channel}"] = block.read_sensor(
                    channel, "lo_locked"
                )
        return {name: str(value).lower() == "true" for name, value in found.items()}

    def _open(self, make: Any, channels: int) -> Any:
        settings = self.settings
        check_built(settings.device_args)
        stream_args = settings.stream_args
        if "rtlsdr" in settings.device_args and "bufflen" not in arguments_in(stream_args):
            stream_args = ",".join(filter(None, [_RTL_BUFFER, stream_args]))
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


def _ports(block: Any) -> int:
    return int(block.input_signature().max_streams())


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
        rest = frequency - device.get_frequency(channel, "RF")
        for sign in (1, -1):  # SoapyUHD's receiver subtracts its baseband's shift
            device.set_frequency(channel, "BB", sign * rest)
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
