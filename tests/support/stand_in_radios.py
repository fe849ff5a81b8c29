# SPDX-License-Identifier: GPL-3.0-or-later
"""Stand-ins for gr-uhd and gr-soapy. The real classes are read for their signatures and never
constructed, since that searches the network.

They round rates and frequencies as the drivers do. What they model is the same in GNU Radio 3.10.5
and 3.10.12, but for how a list's type is spelled in a signature.
"""

import re
from types import SimpleNamespace

import numpy as np
import pmt
from gnuradio import gr, soapy, uhd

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


def rtl_sdr():
    """Two ranges of rates, a tuner with coarse steps, and no shift in its baseband."""
    ranges = [
        SimpleNamespace(minimum=lambda a=a: a, maximum=lambda b=b: b)
        for a, b in ((225001, 3e5), (900001, 3.2e6))
    ]
    tuned = []

    def set_sample_rate(channel, rate):
        if not any(each.minimum() <= rate <= each.maximum() for each in ranges):
            raise ValueError(f"source: Unsupported sample rate ({rate})")

    return {
        "set_sample_rate": set_sample_rate,
        "get_sample_rate_range": lambda channel: ranges,
        "list_frequencies": lambda channel: ["RF", "CORR"],
        "set_frequency": lambda channel, hertz: tuned.append(min(hertz, 1.766e9) // 440 * 440),
        "get_frequency": lambda channel: tuned[-1],
    }


class Device(gr.sync_block):
    """Keeps its calls. As a sink, it sorts samples into bursts by the tags on input 0."""

    def __init__(self, real, channels, clock_rate=200e6, **answers):
        ports = [np.complex64] * channels
        is_sink = "sink" in real.__name__
        super().__init__("device", ports if is_sink else None, None if is_sink else ports)
        self.message_port_register_out(pmt.intern("async_msgs"))
        self.calls, self.bursts, self.misplaced = [], [], []
        self._real = real
        locked = SimpleNamespace(to_bool=lambda: True)
        self._answers = {
            "get_num_mboards": lambda: 1,
            "get_clock_source": lambda board: self._last("set_clock_source", "internal"),
            "get_mboard_sensor_names": lambda board: ["ref_locked"],
            "get_sensor_names": lambda channel: ["lo_locked"],
            "get_mboard_sensor": lambda name, board: locked,
            "get_sensor": lambda name, channel: locked,
            "get_time_now": lambda: uhd.time_spec(0.25),
            "get_time_last_pps": lambda board: uhd.time_spec(0.0),
            "get_clock_rate": lambda board: clock_rate,
            "get_samp_rate": lambda: clock_rate / round(clock_rate / self._last("set_samp_rate")),
            "get_center_freq": lambda channel: np.ravel(self._last("set_center_freq"))[0],
            "get_sample_rate": lambda channel: self._last("set_sample_rate", place=2),
            "list_frequencies": lambda channel: ["RF", "BB"],
            "get_frequency": self._soapy_frequency,
            "has_gain_mode": lambda channel: True,
        } | answers

    def _soapy_frequency(self, channel, part=None):
        """The parts add up, and the first moves in steps."""
        asked = {
            call[2:-1]: call[-1] for call in self.calls if call[:2] == ("set_frequency", channel)
        }
        parts = {"RF": asked.get(("RF",), 0) // 3e4 * 3e4, "BB": asked.get(("BB",), 0)}
        return parts[part] if part else asked.get((), sum(parts.values()))

    def _last(self, name, default=None, place=1):
        return next((call[place] for call in reversed(self.calls) if call[0] == name), default)

    def __getattr__(self, name):
        if name.startswith("_") or hasattr(gr.block, name):
            return super().__getattr__(name)

        def call(*arguments):
            check_call(self._real, name, arguments)
            self.calls.append((name, *map(plain, arguments)))
            return self._answers.get(name, lambda *_: None)(*arguments)

        return call if hasattr(vars(self).get("_real"), name) else super().__getattr__(name)

    def work(self, input_items, output_items):
        if output_items:
            output_items[0][:] = 1j
            return len(output_items[0])
        first, count = self.nitems_read(0), len(input_items[0])
        tags = self.get_tags_in_window(0, 0, count)
        # The sink sends up to the next start, or up to and including the next end.
        cuts = [t.offset - first + (str(t.key) == "tx_eob") for t in tags if "tx_" in str(t.key)]
        count = min([cut for cut in cuts if cut > 0], default=count)
        here = {str(t.key): t.value for t in tags if t.offset < first + count}
        if pmt.to_bool(here.get("tx_sob", pmt.PMT_F)):
            if self.bursts and not self.bursts[-1].ended:
                self.misplaced.append(first)
            whole, fraction = (pmt.tuple_ref(here["tx_time"], i) for i in (0, 1))
            assert pmt.is_uint64(whole)
            time = pmt.to_uint64(whole) + pmt.to_double(fraction)
            self.bursts.append(SimpleNamespace(time=time, first=first, pieces=[], ended=False))
        if not self.bursts or self.bursts[-1].ended:
            self.misplaced.append(first)
        else:
            self.bursts[-1].pieces.append(np.transpose([port[:count] for port in input_items]))
            self.bursts[-1].ended = pmt.to_bool(here.get("tx_eob", pmt.PMT_F))
        return count

    def report(self, event, time):
        body = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), pmt.list1(pmt.intern(event)))
        when = pmt.cons(pmt.from_long(int(time)), pmt.from_double(time % 1))
        body = pmt.dict_add(body, pmt.intern("time_spec"), when)
        self.message_port_pub(pmt.intern("async_msgs"), pmt.cons(pmt.intern("uhd_async_msg"), body))


def stand_in_modules(failure=None, **answers):
    """What to put into sys.modules."""

    def maker(real, count_channels):
        def make(*arguments):
            check_call(real, "__init__", arguments)
            if failure:
                raise failure
            device = Device(real, count_channels(arguments), **answers)
            device.device_args, device.arguments = arguments[0], arguments
            return device

        return make

    values = ("stream_args", "time_spec", "tune_request", "ALL_MBOARDS")
    return {
        "gnuradio.uhd": SimpleNamespace(
            usrp_sink=maker(uhd.usrp_sink, lambda given: len(given[1].channels)),
            usrp_source=maker(uhd.usrp_source, lambda given: len(given[1].channels)),
            **{name: getattr(uhd, name) for name in values},
        ),
        "gnuradio.soapy": SimpleNamespace(
            sink=maker(soapy.sink, lambda given: given[2]),
            source=maker(soapy.source, lambda given: given[2]),
        ),
    }
