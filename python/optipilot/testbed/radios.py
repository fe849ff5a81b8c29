# SPDX-License-Identifier: GPL-3.0-or-later
"""Connects a flowgraph to ZeroMQ, a USRP, a Soapy device or a radio of the user's own."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from .. import _native
from .._loading import described, run_file
from ..blocks.stations import BaseStation
from .pacing import follow
from .radio import Radio
from .settings import RADIOS, RadioSettings
from .soapy import Soapy
from .usrp import Usrp
from .zeromq import ZeroMq

__all__ = ["RADIOS", "Radio", "RadioSettings", "connect_receiver", "connect_transmitter", "rate_of"]

_KINDS = dict(zip(RADIOS, (ZeroMq, Usrp, Soapy), strict=True))
_RADIO_BUFFER = 1 << 18  # samples: two of a cheap radio's deliveries, so that none has to wait
_TOO_FEW_CHANNELS = re.compile(r"TX channel \d+ out of range|Only \d+ channels")  # UHD, gr-soapy


def connect_transmitter(
    graph: Any, source: Any, antennas: int, settings: RadioSettings, *, paced: bool = True
) -> Any:
    """Send `source`'s samples, and return the radio's block.

    `source` has one port of vectors of `antennas` samples or, but for ZeroMQ, a port for each.
    A radio's first sample is due a second after the flowgraph starts. ZeroMQ carries the vectors
    whole, at the sample rate if `paced`, and otherwise as fast as the receiver takes them.
    """
    if not 1 <= antennas <= _native.ANTENNA_LIMIT:
        raise ValueError(f"antennas is {antennas}; expected 1 to {_native.ANTENNA_LIMIT}")
    with _opening(settings) as radio:
        sink = radio.sink(antennas)
        if isinstance(radio, ZeroMq):
            graph.connect(source, *[radio.throttle(antennas)] * paced, sink)
            return sink
        chain = [source]
        if source.output_signature().sizeof_stream_item(0) > gr.sizeof_gr_complex:
            chain = [blocks.vector_to_streams(gr.sizeof_gr_complex, antennas)]
            graph.connect(source, *chain)
        if not isinstance(chain[0], BaseStation):  # which times its samples without a copy
            chain.append(_native.burst_tagger(antennas, settings.sample_rate, 0, streams=True))
        for channel in range(antennas):
            graph.connect(*((block, channel) for block in [*chain, sink]))
        if radio.is_timed:
            graph.msg_connect(sink, "async_msgs", chain[-1], "async_msgs")
        follow(radio, sink, chain[-1])
    return sink


def connect_receiver(graph: Any, sink: Any, settings: RadioSettings, *, vlen: int = 1) -> Any:
    """Feed `sink` one antenna's samples, and return the radio's block.

    Over ZeroMQ, `vlen` must equal the transmitter's `antennas`.
    """
    if vlen != 1 and settings.radio != "zmq":
        raise ValueError(f"vlen is {vlen}; a {settings.radio} receiver has one antenna")
    with _opening(settings) as radio:
        if isinstance(radio, ZeroMq):
            source = radio.source(vlen)
        else:
            source = radio.source()
            source.set_min_output_buffer(0, _RADIO_BUFFER)
        graph.connect(source, sink)
    return source


def rate_of(device: Any, settings: RadioSettings) -> float:
    """The samples a second of a radio that was opened with these settings."""
    return float(radio_for(settings).sample_rate(device))


@cache
def radio_for(settings: RadioSettings) -> Radio:
    if settings.radio in _KINDS:
        return _KINDS[settings.radio](settings)
    file, _, name = settings.radio.rpartition(":")
    kind = run_file(Path(file).expanduser()).get(name)
    if not (isinstance(kind, type) and issubclass(kind, Radio)):
        raise ValueError(f"{file} has no class {name} that derives from testbed.radios.Radio")
    return kind(settings)


@contextmanager
def _opening(settings: RadioSettings) -> Iterator[Radio]:
    """Makes one line of whatever a driver throws."""
    radio = radio_for(settings)
    try:
        yield radio
    except Exception as error:
        is_drivers = isinstance(error, (RuntimeError, LookupError, ValueError))
        cause = " ".join((str(error) if is_drivers else described(error)).split())
        what = f"the {settings.radio} radio {settings.device_args!r}"
        what = settings.address if settings.radio == "zmq" else what
        advice = radio.advice and f"; {radio.advice}"
        if _TOO_FEW_CHANNELS.search(cause):
            advice = "; it has too few channels, so lower --antennas"
        raise ValueError(f"cannot use {what}: {cause}{advice}") from error
