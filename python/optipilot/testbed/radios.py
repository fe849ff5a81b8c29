# SPDX-License-Identifier: GPL-3.0-or-later
"""Connects a flowgraph to ZeroMQ, a USRP or a Soapy device."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from gnuradio import blocks, gr

from .. import _native
from .pacing import keep_pace
from .settings import RADIOS, RadioSettings
from .soapy import open_soapy
from .usrp import open_usrp

__all__ = ["RADIOS", "RadioSettings", "connect_receiver", "connect_transmitter", "rate_of"]

_START_DELAY_S = 1.0  # for the caller to start the flowgraph
_POLL_MS = 2  # a source waits this long for more, even with samples in hand
_QUEUED_MESSAGES = 4  # ZeroMQ's default of 1,000 would put seconds into the feedback loop
_RADIO_BUFFER = 1 << 18  # samples: two of a cheap radio's deliveries, so that none has to wait


def connect_transmitter(
    graph: Any, source: Any, antennas: int, settings: RadioSettings, *, paced: bool = True
) -> Any:
    """Send `source`'s samples, and return the radio's block.

    `source` has one port of vectors of `antennas` samples or, but for ZeroMQ, a port for each.
    Call it last: a USRP's first sample is due a second later. ZeroMQ carries the vectors whole,
    at the sample rate if `paced`, and otherwise as fast as the receiver takes them.
    """
    if not 1 <= antennas <= _native.ANTENNA_LIMIT:
        raise ValueError(f"antennas is {antennas}; expected 1 to {_native.ANTENNA_LIMIT}")
    with _opening(settings) as driver:
        if settings.radio == "zmq":
            sink = driver.push_sink(*_socket(antennas, settings))
            pace = [_throttle(antennas, settings.sample_rate)] if paced else []
            graph.connect(source, *pace, sink)
            return sink
        chain = [source]
        if source.output_signature().sizeof_stream_item(0) > gr.sizeof_gr_complex:
            chain = [blocks.vector_to_streams(gr.sizeof_gr_complex, antennas)]
            graph.connect(source, *chain)
        if settings.radio == "uhd":
            sink = open_usrp(driver, driver.usrp_sink, antennas, settings)
            start = math.ceil((sink.get_time_now().get_real_secs() + _START_DELAY_S) * 10) / 10
            sink.set_start_time(driver.time_spec(start))
            tagger = _native.burst_tagger(antennas, sink.get_samp_rate(), start, streams=True)
            graph.msg_connect(sink, "async_msgs", tagger, "async_msgs")
            keep_pace(sink, tagger, settings.lead_s)
            chain.append(tagger)
        else:
            sink = open_soapy(driver.sink, antennas, settings)
    for channel in range(antennas):
        graph.connect(*((block, channel) for block in [*chain, sink]))
    return sink


def connect_receiver(graph: Any, sink: Any, settings: RadioSettings, *, vlen: int = 1) -> Any:
    """Feed `sink` one antenna's samples, and return the radio's block.

    Over ZeroMQ, `vlen` must equal the transmitter's `antennas`.
    """
    if vlen != 1 and settings.radio != "zmq":
        raise ValueError(f"vlen is {vlen}; a {settings.radio} receiver has one antenna")
    with _opening(settings) as driver:
        if settings.radio == "zmq":
            source = driver.pull_source(*_socket(vlen, settings))
            source.set_blkd_input_timer_value(1)  # or it sleeps for 250 ms after a pause
            source.set_min_output_buffer(0, max(min(8192, (4 << 20) // (8 * vlen)), 256))
        elif settings.radio == "uhd":
            source = open_usrp(driver, driver.usrp_source, 1, settings)
        else:
            source = open_soapy(driver.source, 1, settings)
            # A gain that moves by itself would look like a fading channel.
            if source.has_gain_mode(0):
                source.set_gain_mode(0, False)
                source.set_gain(0, settings.gain_db)
    if settings.radio != "zmq":
        source.set_min_output_buffer(0, _RADIO_BUFFER)
    graph.connect(source, sink)
    return source


def rate_of(device: Any, settings: RadioSettings) -> float:
    """The samples a second of a radio that was opened with these settings."""
    if settings.radio == "zmq":
        return settings.sample_rate
    return float(device.get_samp_rate() if settings.radio == "uhd" else device.get_sample_rate(0))


@contextmanager
def _opening(settings: RadioSettings) -> Iterator[Any]:
    """Yields GNU Radio's module for the radio, and makes one line of whatever that throws."""
    zmq = settings.radio == "zmq"
    module = f"gnuradio.{'zeromq' if zmq else settings.radio}"
    try:
        driver = import_module(module)
    except ImportError as error:
        raise ValueError(f"this GNU Radio has no {module}; install it: {error}") from error
    try:
        yield driver
    except (RuntimeError, LookupError, ValueError) as error:
        what = settings.address if zmq else f"the {settings.radio} radio {settings.device_args!r}"
        advice = {
            "zmq": "choose a free --address, such as tcp://127.0.0.1:5565",
            "uhd": "uhd_usrp_probe shows what is attached and what it can do",
            "soapy": "SoapySDRUtil --probe shows what is attached and what it can do",
        }[settings.radio]
        raise ValueError(f"cannot use {what}: {' '.join(str(error).split())}; {advice}") from error


def _socket(vlen: int, settings: RadioSettings) -> tuple[int, int, str, int, bool, int]:
    return gr.sizeof_gr_complex, vlen, settings.address, _POLL_MS, False, _QUEUED_MESSAGES


def _throttle(vlen: int, sample_rate: float) -> Any:
    throttle = blocks.throttle(vlen * gr.sizeof_gr_complex, sample_rate)
    throttle.set_max_noutput_items(max(1, min(int(sample_rate / 200), 1 << 16)))  # 5 ms at a time
    return throttle
