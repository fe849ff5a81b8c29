# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens one or more USRPs, and brings their channels into step."""

import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

from .settings import RadioSettings, settle_rate

_LOCK_PATIENCE_S = 5.0
_POLL_S = 0.05
_TUNING_DELAY_S = 0.2  # for every channel's command to reach its board
_TUNING_TOLERANCE_HZ = 100.0


def open_usrp(uhd: Any, make: Any, channels: int, settings: RadioSettings) -> Any:
    assert settings.frequency is not None
    stream = uhd.stream_args(cpu_format="fc32", channels=list(range(channels)))
    device = make(settings.device_args, stream)
    boards = device.get_num_mboards()
    shared = "external" if boards > 1 else ""
    clock_source, time_source = settings.clock_source or shared, settings.time_source or shared
    for board in range(boards):
        if clock_source:
            device.set_clock_source(clock_source, board)
        if time_source:
            device.set_time_source(time_source, board)
        if settings.subdev:
            device.set_subdev_spec(settings.subdev, board)

    def ask_for(rate: float) -> float:
        device.set_samp_rate(rate)
        return float(device.get_samp_rate())

    def droops(rate: float) -> bool:
        """An odd factor leaves out the half-band filters, and the CIC filter works alone."""
        factor = round(_clock_rate(device) / rate)
        return factor > 1 and factor % 2 == 1

    settle_rate(settings, ask_for, droops)
    for channel in range(channels):
        if settings.antenna_port:
            device.set_antenna(settings.antenna_port, channel)
    align(device, channels, settings.frequency, bool(time_source), settings.lo_offset)
    for channel in range(channels):
        device.set_gain(settings.gain_db, channel)
    return device


def _clock_rate(device: Any) -> float:
    """Ask after setting the rate: a B210 changes its clock with it."""
    return float(device.get_clock_rate(0) or 0)


def align(
    device: Any, channels: int, frequency: float, pps: bool = True, lo_offset: float | None = None
) -> None:
    """Check the reference, set all clocks to 0, and tune all channels at one instant.

    `device` is a UHD sink or source whose clock and time sources are set. Without `pps` the
    time is set at once, which suits a single motherboard only. `lo_offset` moves the oscillator's
    leakage and the I/Q image out of the band. By default it is the sample rate, if there is room.
    """
    uhd = import_module("gnuradio.uhd")
    if lo_offset is None:
        rate = device.get_samp_rate()
        lo_offset = rate if _clock_rate(device) >= 4 * rate else 0.0
    request = uhd.tune_request(frequency, lo_offset) if lo_offset else uhd.tune_request(frequency)
    boards = range(device.get_num_mboards())
    for board in boards:
        external = device.get_clock_source(board) != "internal"
        if external and "ref_locked" in device.get_mboard_sensor_names(board):
            _await_lock(
                device.get_mboard_sensor,
                "ref_locked",
                board,
                f"motherboard {board} does not lock to its reference; check the 10 MHz cable",
            )
    if pps:
        device.set_time_unknown_pps(uhd.time_spec(0.0))
        _check_same_second(device, boards)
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
        if "lo_locked" in device.get_sensor_names(channel):
            _await_lock(
                device.get_sensor,
                "lo_locked",
                channel,
                f"the oscillator of channel {channel} does not lock; check the reference",
            )


def _tune(device: Any, channels: int, request: Any) -> None:
    for channel in range(channels):
        device.set_center_freq(request, channel)


def _await_lock(sensor: Callable[[str, int], Any], name: str, index: int, failure: str) -> None:
    for _ in range(round(_LOCK_PATIENCE_S / _POLL_S)):
        if sensor(name, index).to_bool():
            return
        time.sleep(_POLL_S)
    raise ValueError(failure)


def _check_same_second(device: Any, boards: range) -> None:
    """UHD only warns when a board has missed the pulse."""
    for _ in range(2):  # a pulse may fall between two readings, but not twice
        pulses = [device.get_time_last_pps(board).get_real_secs() for board in boards]
        if max(pulses) - min(pulses) < 1e-6:
            return
    raise ValueError(f"the motherboards saw their last PPS at {pulses} s; check the PPS cables")
