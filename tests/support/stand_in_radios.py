# SPDX-License-Identifier: GPL-3.0-or-later
"""Stand-ins for what the virtual radio cannot show: several motherboards, timed tuning, shared
oscillators and an RTL-SDR's ranges. Calls are checked against the real classes' signatures.
"""

import re
from types import SimpleNamespace

from gnuradio import soapy, uhd

TYPES = {
    "str": str,
    **dict.fromkeys(("int", "SupportsInt"), int),  # the second names are pybind11 3's
    **dict.fromkeys(("float", "SupportsFloat"), (int, float)),
    "bool": bool,
    **dict.fromkeys(("List[str]", "list[str]", "Sequence[str]"), list),
    "time_spec_t": uhd.time_spec_t,
    "tune_request_t": uhd.tune_request_t,
    "stream_args_t": uhd.stream_args_t,
}


def check_call(real, name, arguments):
    """Fails unless an overload of the real method takes these arguments."""
    for overload in re.findall(rf"{name}\(self: [\w.]+(.*)\) ->", getattr(real, name).__doc__):
        parameters = re.findall(r", \w+: ([\w.\[\]]+)( =)?", overload)
        kinds = [TYPES.get(kind.split(".")[-1], ()) for kind, _ in parameters]
        needed = sum(not default for _, default in parameters)
        if needed <= len(arguments) <= len(kinds) and all(map(isinstance, arguments, kinds)):
            return
    raise AssertionError(f"{real.__name__}.{name} does not take {arguments}")


def plain(value):
    if isinstance(value, uhd.time_spec_t):
        return value.get_real_secs()
    if not isinstance(value, uhd.tune_request_t):
        return value
    return (value.target_freq, value.rf_freq) if value.rf_freq else value.target_freq


class Device:
    """Keeps its calls, and gives these answers."""

    def __init__(self, real, arguments, answers):
        check_call(real, "__init__", arguments)
        self.calls, self.arguments, self._real, self._answers = [], arguments, real, answers

    def last(self, name, place=1):
        return next(call[place] for call in reversed(self.calls) if call[0] == name)

    def __getattr__(self, name):
        def call(*arguments):
            check_call(self._real, name, arguments)
            self.calls.append((name, *map(plain, arguments)))
            return self._answers.get(name, lambda *_: None)(self, *arguments)

        return call


def sensor(value):
    return lambda *_: SimpleNamespace(to_bool=lambda: value)


def uhd_module(boards=1, clock_rate=200e6, **answers):
    def source(key):
        def answer(device, board):
            given = re.search(rf"{key}=(\w+)", device.arguments[0])
            was_set = any(call[0] == f"set_{key}" and call[2] == board for call in device.calls)
            return device.last(f"set_{key}") if was_set else given[1] if given else "internal"

        return answer

    def frequency(device, channel):
        request = device.last("set_center_freq")
        return request[0] if isinstance(request, tuple) else request

    answers = {
        "get_num_mboards": lambda _: boards,
        "get_clock_source": source("clock_source"),
        "get_time_source": source("time_source"),
        "get_mboard_sensor_names": lambda *_: ["ref_locked"],
        "get_sensor_names": lambda *_: ["lo_locked"],
        "get_mboard_sensor": sensor(True),
        "get_sensor": sensor(True),
        "get_time_now": lambda _: uhd.time_spec(0.25),
        "get_time_last_pps": lambda *_: uhd.time_spec(0.0),
        "get_clock_rate": lambda *_: clock_rate,
        "get_samp_rate": lambda it: clock_rate / round(clock_rate / it.last("set_samp_rate")),
        "get_center_freq": frequency,
    } | answers
    values = ("stream_args", "time_spec", "tune_request", "ALL_MBOARDS", "ALL_LOS")
    return SimpleNamespace(
        usrp_sink=lambda *given: Device(uhd.usrp_sink, given, answers),
        **{name: getattr(uhd, name) for name in values},
    )


def rtl_sdr_module():
    """Two ranges of rates, a tuner with coarse steps, and no shift in its baseband."""
    ranges = [
        SimpleNamespace(minimum=lambda a=a: a, maximum=lambda b=b: b)
        for a, b in ((225001, 3e5), (900001, 3.2e6))
    ]

    def set_sample_rate(device, channel, rate):
        if not any(each.minimum() <= rate <= each.maximum() for each in ranges):
            raise ValueError(f"source: Unsupported sample rate ({rate})")

    answers = {
        "set_sample_rate": set_sample_rate,
        "get_sample_rate": lambda it, _: it.last("set_sample_rate", 2),
        "get_sample_rate_range": lambda *_: ranges,
        "list_frequencies": lambda *_: ["RF", "CORR"],
        "get_frequency": lambda it, _: min(it.last("set_frequency", 2), 1.766e9) // 440 * 440,
        "has_gain_mode": lambda *_: True,
    }
    return SimpleNamespace(source=lambda *given: Device(soapy.source, given, answers))
