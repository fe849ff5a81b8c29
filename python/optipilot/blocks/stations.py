# SPDX-License-Identifier: GPL-3.0-or-later
"""Both ends of a link over the air, each as one block."""

from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from .. import _native as native
from .._own import Choice, Choices
from .._settings import FULL_SCALE, HEADROOM_DB, PATIENCE_S, StationSettings
from .._trackers import channel_tracker
from . import pulse
from .bands import usual_band_budget, usual_frame_length, with_guards
from .calibration import Source, gains_and_skew
from .lifetime import Hierarchy

#: Symbols of preamble and header before each frame.
LEAD_LENGTH: int = native.LEAD_LENGTH
#: Enough to measure all directions of 8 antennas in each frame, and 3% of the usual frame.
CHECK_SYMBOLS = 32
MODULATIONS = ("auto", *native.CODING_SCHEMES)

#: The tracker's share of the processor. The samples need one thread, whatever the array.
_TRACKER_SHARE = 0.5


class _Unset(int):
    """A default that can be told from the same number given."""


_CARRIER_BUDGET = _Unset(16)


def _is_even_line(array: native.Array) -> bool:
    steps = np.diff(array.positions, axis=0)
    return bool(np.allclose(steps, steps[:1], atol=1e-3))


class _Transmitter(native.transmitter):
    """Takes calibrations in any form, as calibration_corrector does, and their skew too."""

    def __init__(
        self, array: native.Array, settings: StationSettings, follower: gr.basic_block
    ) -> None:
        gains, skew = gains_and_skew(settings.calibration, array.antennas)
        super().__init__(array, settings, gains, skew, follower)
        self._antennas = array.antennas

    def set_calibration(self, calibration: Source) -> None:  # type: ignore[override]
        super().set_calibration(*gains_and_skew(calibration, self._antennas))


def completed(settings: StationSettings) -> StationSettings:
    """With the band's guards, and with the usual value of each size that is None."""
    tracker = settings.tracker
    band = with_guards(tracker.band)
    checks = not (tracker.shifters or (tracker.compare is None and settings.modulation is None))
    usual = {
        "frame_length": usual_frame_length(band),
        "pilot_budget": usual_band_budget(tracker.users) if band else None,
        "check_symbols": CHECK_SYMBOLS if checks else 0,
    }
    given = settings.keywords()
    return settings.changed(band=band, **{key: usual[key] for key in usual if given[key] is None})


class BaseStation(Hierarchy):
    """A base_station, from its settings as one object."""

    decoder: native.feedback_decoder
    monitor: native.calibration_monitor

    def __init__(self, array: native.Array, settings: StationSettings) -> None:
        settings = completed(settings)
        self.band = band = settings.tracker.band
        users, modulation = settings.tracker.users, settings.modulation
        self.tracker = channel_tracker(
            array, max_backlog=None, cpu_share=_TRACKER_SHARE, **settings.tracker.keywords()
        )
        assert settings.check_symbols is not None
        antennas, self.decoder = array.antennas, native.feedback_decoder(settings.check_symbols)
        transmitter = _Transmitter(array, settings, self.decoder.to_basic_block())
        self.precoder = self.inserter = self.corrector = self.framer = transmitter
        self.monitor = native.calibration_monitor(antennas, settings.check_every)
        air_length = transmitter.frame_samples() // (1 if band else pulse.SAMPLES_PER_SYMBOL)
        self.scorer = native.scorer(
            antennas, len(band.probes) if band else 1, transmitter.places(), air_length, users
        )
        self.sender = None if modulation is None else transmitter
        outputs = transmitter.output_signature()
        super().__init__("base_station", transmitter.input_signature(), outputs)
        if not self.sender:
            self.connect(self, transmitter)
        for output in range(outputs.max_streams()):
            self.connect((transmitter, output), (self, output))

        watches = not (band or settings.tracker.shifters) and _is_even_line(array)
        self.msg_connect(self.tracker, "pilots", self.precoder, "pilots")
        for listener in (self.tracker, self.monitor) if watches else (self.tracker,):
            self.msg_connect(self.inserter, "sent", listener, "sent")
            self.msg_connect(self.corrector, "applied", listener, "applied")
        self.msg_connect(self.decoder, "feedback", self.tracker, "feedback")
        self._listeners: dict[str, list[tuple[Any, str]]] = {}
        for port, block, inner in [
            ("feedback", self.decoder, "packet"),
            ("azimuths", self.tracker, "azimuths"),
            ("sound", self.tracker, "sound"),
            ("leave", self.tracker, "leave"),
            ("calibration", self.corrector, "calibration"),
            ("async_msgs", self.framer, "async_msgs"),
        ]:
            self._pass_in(port, block, inner)
        if watches:
            # An estimate carries the feedback that it was made from.
            heard = (self.decoder, "feedback") if users == 1 else (self.tracker, "estimate0")
            self.msg_connect(*heard, self.monitor, "feedback")
            self.msg_connect(self.monitor, "sound", self.tracker, "sound")
            self._pass_in("sound", self.monitor, "measure")
        for port, block, inner in [
            ("estimate", self.tracker, "estimate"),
            ("sent", self.inserter, "sent"),
            ("reports", self.decoder, "feedback"),
            ("applied", self.corrector, "applied"),
            ("phases", self.framer, "phases"),
            ("warning", self.monitor, "warning"),
            ("score", self.scorer, "score"),
        ]:
            self.message_port_register_hier_out(port)
            self.msg_connect(block, inner, self, port)
        if settings.check_symbols or self.sender:
            self.msg_connect(self.inserter, "sent", self.scorer, "sent")
            for port in ("feedback", "receipt"):
                self.msg_connect(self.decoder, port, self.scorer, port)
        if self.sender:
            self._pass_in("pdu", self.sender, "pdu")
            self.msg_connect(self.decoder, "receipt", self.sender, "receipt")
        self._free_buffers_of(transmitter)

    def _pass_in(self, port: str, block: Any, inner: str) -> None:
        if port not in self._listeners:
            self.message_port_register_hier_in(port)
        self._listeners.setdefault(port, []).append((block, inner))
        self.msg_connect(self, port, block, inner)

    def _post(self, port: Any, message: Any) -> None:
        """GNU Radio gives a hierarchical block no queue, so this posts to the parts."""
        if str(port) not in self._listeners:
            raise ValueError(f"port is {port}; expected one of {', '.join(self._listeners)}")
        for block, inner in self._listeners[str(port)]:
            block._post(pmt.intern(inner), message)


class base_station(BaseStation):
    """Data symbols and `feedback` packets in; samples for the array out.

    The output is one stream of vectors, or with `streams` a port for each antenna, of which the
    first has the tags. 6 × `buffer_length` samples wait for the radio, and more while it cannot
    keep up.
    After `testbed.pacing.keep_pace`, it times its samples for a radio as a burst_tagger does, and
    takes a UHD sink's `async_msgs`. No sample's modulus exceeds `full_scale`. After `check_every`
    frames without a sounding, it spends one on checking the calibration; 0 is never.

    The parts are attributes, for their counters, ports and live settings: `decoder`, `tracker`,
    `monitor`, and one block that is `sender`, `precoder`, `inserter`, `corrector` and `framer`.

    The preamble follows the users' beams, and sweeps for those that are not heard.

    With several `users`, an input item holds a symbol for each, and the monitor follows user 0.
    In lockstep, frame k's pilots and precoder know the reports up to frame k − `delay`.

    A message on `azimuths` is a hint. One that is posted there with `_post` before the flowgraph
    starts is taken before the first pilots are designed. The keyword `seed` is Tracker's.

    `strategy` and `estimator` may be your own functions, as for Tracker. The strategies in
    `compare` take turns. With a `modulation` there is no stream input: `sender` makes packets of
    what arrives on `pdu`, and resends them until the user has them. The modulation is a scheme from
    "qpsk-1/16" to "64qam-5/6", or "auto" to adapt it to each user. `check_symbols` in each frame
    measure the error in use, which `scorer` puts out on `score`. None is 32 with `compare` or a
    `modulation`, and otherwise 0.

    With a `band` it sends OFDM, precoded on each subcarrier, and the monitor rests. A band without
    guards gets some, and `band` is then the one in use. `pilot_budget` counts resource elements,
    and `frame_length` is a multiple of the subcarriers. None is 1,024 symbols on one carrier, and
    over a band at least 14 OFDM symbols.

    With `phase_bits`, as for design_pilots(), the output is that of the radio `chains`. A `phases`
    tag on the first port sets the shifters, and the `phases` port has each frame's settings ahead
    of its samples. There are no check symbols then, and the monitor rests, as it does on any array
    but a ULA.
    """

    def __init__(
        self,
        array: native.Array,
        frame_length: int | None = None,
        strategy: Choice = "robust",
        pilot_budget: int | None = _CARRIER_BUDGET,
        reacquire_every: int | None = None,
        calibration: Source = None,
        check_every: int = 100,
        full_scale: float = FULL_SCALE,
        headroom_db: float = HEADROOM_DB,
        timing: str = "free-running",
        timeout_s: float = 1.0,
        buffer_length: int = 512,
        frames: int = 0,
        users: int = 1,
        delay: int = 1,
        streams: bool = False,
        estimator: Choice | None = None,
        compare: Choices | None = None,
        check_symbols: int | None = None,
        modulation: str | None = None,
        patience_s: float = PATIENCE_S,
        band: native.Band | None = None,
        self_calibration: bool = True,
        phase_bits: int | None = None,
        chains: int | None = None,
        subarrays: bool = False,
        **more: Any,
    ) -> None:
        if band is not None and pilot_budget is _CARRIER_BUDGET:
            pilot_budget = None
        super().__init__(array, StationSettings.of(locals(), **more))


class user_terminal(Hierarchy):
    """Received samples in; `feedback` packets out, and the equalised payload if `payload` is set.

    `user` is its number at a base station that serves several, and `band` that station's, for OFDM.
    The parts are attributes: `encoder`, and one block that is `synchronizer`, `extractor`,
    `equalizer` and `receiver` at once.

    With `packets`, `receiver` decodes what a base station with a modulation sends. Each PDU comes
    out on `pdu`, once and in order. Each frame's EVM, SNR and packet errors come out on `score`,
    and go to the base station with the feedback.
    """

    def __init__(
        self,
        feedback_bits: int = 32,
        payload: bool = True,
        user: int = 0,
        packets: bool = False,
        band: native.Band | None = None,
        *,
        _due: tuple[float, int] = (0.0, 0),  # a simulation's first frame and their spacing
    ) -> None:
        self.encoder = native.feedback_encoder(feedback_bits)
        self.synchronizer = self.extractor = self.equalizer = receiver = native.terminal(
            user, with_guards(band), bool(packets), *_due
        )
        ports = int(bool(payload))
        super().__init__(
            "user_terminal",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(ports, ports, gr.sizeof_gr_complex),
        )
        self.receiver = receiver if packets else None
        sink = None if payload else blocks.null_sink(gr.sizeof_gr_complex)
        self.connect(self, receiver, sink or self)
        self.msg_connect(self.extractor, "feedback", self.encoder, "feedback")
        self.message_port_register_hier_out("feedback")
        self.msg_connect(self.encoder, "packet", self, "feedback")
        if self.receiver:
            self.msg_connect(self.receiver, "receipt", self.encoder, "receipt")
            for port in ("pdu", "score"):
                self.message_port_register_hier_out(port)
                self.msg_connect(self.receiver, port, self, port)
        self._free_buffers_of(receiver, sink)
