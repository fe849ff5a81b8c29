# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens one or more USRPs, and brings their channels into step."""

import re
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from .n321 import enable_oscillator_outputs
from .radio import Radio, arguments_in, driver
from .settings import RadioSettings, settle_rate
from .virtual_radio import check_built

_LOCK_PATIENCE_S = 5.0
_POLL_S = 0.05
_TUNING_DELAY_S = 0.2  # for every channel's command to reach its board
_TUNING_TOLERANCE_HZ = 100.0
_SOURCES = ("clock_source", "time_source")


class Usrp(Radio):
    is_timed = True
    advice = "uhd_usrp_probe shows what is attached and what it can do"

    def sink(self, antennas: int) -> Any:
        return self._open(driver("uhd").usrp_sink, antennas, self.settings.lo_source)

    def source(self) -> Any:
        if self.settings.lo_source:
            raise ValueError("--lo-source is for a transmitter")
        return self._open(driver("uhd").usrp_source, 1, "")

    def sample_rate(self, block: Any) -> float:
        return float(block.get_samp_rate())

    def time(self, block: Any) -> float:
        return float(block.get_time_now().get_real_secs())

    def locks(self, block: Any) -> dict[str, bool]:
        channels = max(block.input_signature().max_streams(), 1)
        sensors = _references(block) | _oscillators(block, channels)
        return {name: is_locked() for name, is_locked in sensors.items()}

    def _open(self, make: Any, channels: int, lo_source: str) -> Any:
        settings = self.settings
        assert settings.frequency is not None
        check_built(settings.device_args)
        stream = driver("uhd").stream_args(
            cpu_format="fc32", args=settings.stream_args, channels=list(range(channels))
        )
        arguments = _full_arguments(settings, lo_source)
        if lo_source == "shared":
            enable_oscillator_outputs(arguments)
        device = make(arguments, stream)
        named = arguments_in(arguments)
        if device.get_num_mboards() > 1:
            named = dict.fromkeys(_SOURCES, "external") | named
        _select_references(device, named)
        for board in range(device.get_num_mboards()) if settings.subdev else ():
            device.set_subdev_spec(settings.subdev, board)

        def ask_for(rate: float) -> float:
            device.set_samp_rate(rate)
            return float(device.get_samp_rate())

        def droops(rate: float) -> bool:
            """An odd factor leaves out the half-band filters, and the CIC filter works alone."""
            factor = round(_clock_rate(device) / rate)
            return factor > 1 and factor % 2 == 1

        settle_rate(settings, ask_for, droops)
        for channel in range(channels) if settings.antenna_port else ():
            device.set_antenna(settings.antenna_port, channel)
        if lo_source:
            _select_oscillator(device, channels, lo_source)
        # An outside oscillator stands where the lab has set it.
        lo_offset = settings.lo_offset or 0.0 if lo_source == "external" else settings.lo_offset
        has_pps = any(key.startswith("time_source") for key in named)
        align(device, channels, settings.frequency, has_pps, lo_offset)
        for channel in range(channels):
            device.set_gain(settings.gain_db, channel)
        return device


def _full_arguments(settings: RadioSettings, lo_source: str) -> str:
    """With all that a USRP must know while it opens.

    Only then does an X310 synchronise its DACs, which a later change of clock source undoes, and
    an N310 calibrate itself with its oscillator.
    """
    given = arguments_in(settings.device_args)
    has_boards = any(re.fullmatch(r"(addr|serial|name|resource)[1-9]\d*", key) for key in given)
    added = {"type": "soapy"} if "driver" in given else {}  # or UHD takes any USRP that it finds
    for key in _SOURCES:
        flag, named = getattr(settings, key), {given[k] for k in given if k.startswith(key)}
        if flag and named - {flag}:
            raise ValueError(
                f"--{key.replace('_', '-')} is {flag}, but the device arguments differ"
            )
        if not named and (flag or has_boards):
            added[key] = flag or "external"
    if lo_source == "external":
        added["tx_lo_source"] = lo_source
    more = (f"{key}={value}" for key, value in added.items() if key not in given)
    return ",".join(filter(None, [settings.device_args, *more]))


def _select_references(device: Any, named: dict[str, str]) -> None:
    """For a USRP that does not read its sources from its arguments, as a B210 does not."""
    for board in range(device.get_num_mboards()):
        for key in _SOURCES:
            wanted = named.get(f"{key}{board}", named.get(key))
            if wanted and getattr(device, f"get_{key}")(board) != wanted:
                getattr(device, f"set_{key}")(wanted, board)


def _select_oscillator(device: Any, channels: int, lo_source: str) -> None:
    """Even the N321 that exports its oscillator takes it back by cable, for equal delays."""
    if lo_source == "shared":
        device.set_lo_export_enabled(True, "lo1", 0)
    for channel in range(channels):
        source = "internal" if lo_source == "internal" else "external"
        device.set_lo_source(source, driver("uhd").ALL_LOS, channel)


def _clock_rate(device: Any) -> float:
    """Ask after setting the rate: a B210 changes its clock with it."""
    return float(device.get_clock_rate(0) or 0)


def align(
    device: Any,
    channels: int,
    frequency: float,
    pps: bool = True,
    lo_offset: float | None = None,
    *,
    device_args: str = "",
) -> None:
    """Check the reference, set all clocks to 0, and tune all channels at one instant.

    `device` is a UHD sink or source whose clock and time sources are set, or are named in the
    `device_args` that opened it. Without `pps` the time is set at once, which suits a single
    motherboard only. `lo_offset` moves the oscillator's leakage and the I/Q image out of the band.
    By default it is the sample rate, if there is room.
    """
    uhd = driver("uhd")
    _select_references(device, arguments_in(device_args))
    if lo_offset is None:
        rate = device.get_samp_rate()
        lo_offset = rate if _clock_rate(device) >= 4 * rate else 0.0
    request = uhd.tune_request(frequency, lo_offset) if lo_offset else uhd.tune_request(frequency)
    _await_locks(_references(device), "check the 10 MHz cable")
    if pps:
        device.set_time_unknown_pps(uhd.time_spec(0.0))
        _check_same_second(device)
    else:
        device.set_time_now(uhd.time_spec(0.0), uhd.ALL_MBOARDS)

    # Some daughterboards change band outside the timed queue, so that is done first.
    _tune(device, channels, request)
    if channels > 1:
        due = device.get_time_now().get_real_secs() + _TUNING_DELAY_S
        device.set_command_time(uhd.time_spec(due), uhd.ALL_MBOARDS)
        try:
            _tune(device, channels, request)
        finally:
            device.clear_command_time(uhd.ALL_MBOARDS)
        time.sleep(_TUNING_DELAY_S)
    for channel in range(channels):
        tuned = device.get_center_freq(channel)
        if abs(tuned - frequency) > _TUNING_TOLERANCE_HZ:
            raise ValueError(
                f"channel {channel} tunes to {tuned:.10g} Hz, not {frequency:.10g}; "
                "choose a frequency within its range"
            )
    _await_locks(_oscillators(device, channels), "check the reference")


def _tune(device: Any, channels: int, request: Any) -> None:
    for channel in range(channels):
        device.set_center_freq(request, channel)


def _references(device: Any) -> dict[str, Callable[[], bool]]:
    """What tells whether each motherboard that has an outside reference is locked to it."""
    return {
        f"the reference of motherboard {n}": partial(
            _is_on, device.get_mboard_sensor, "ref_locked", n
        )
        for n in range(device.get_num_mboards())
        if device.get_clock_source(n) != "internal"
        and "ref_locked" in device.get_mboard_sensor_names(n)
    }


def _oscillators(device: Any, channels: int) -> dict[str, Callable[[], bool]]:
    return {
        f"the oscillator of channel {n}": partial(_is_on, device.get_sensor, "lo_locked", n)
        for n in range(channels)
        if "lo_locked" in device.get_sensor_names(n)
    }


def _is_on(sensor: Callable[[str, int], Any], name: str, index: int) -> bool:
    return bool(sensor(name, index).to_bool())


def _await_locks(sensors: dict[str, Callable[[], bool]], cure: str) -> None:
    for name, is_locked in sensors.items():
        for _ in range(round(_LOCK_PATIENCE_S / _POLL_S)):
            if is_locked():
                break
            time.sleep(_POLL_S)
        else:
            raise ValueError(f"{name} does not lock; {cure}")


def _check_same_second(device: Any) -> None:
    """UHD only warns when a board has missed the pulse."""
    boards = range(device.get_num_mboards())
    for _ in range(2):  # a pulse may fall between two readings, but not twice
        pulses = [device.get_time_last_pps(board).get_real_secs() for board in boards]
        if max(pulses) - min(pulses) < 1e-6:
            return
    raise ValueError(f"the motherboards saw their last PPS at {pulses} s; check the PPS cables")
