# SPDX-License-Identifier: GPL-3.0-or-later
"""Both ends of a link over the air, each as one block."""

from gnuradio import blocks, gr

from .. import _checks
from .. import _native as native
from . import pulse
from .calibration import Source, calibration_corrector

#: Symbols of preamble and header before each frame.
LEAD_LENGTH = 256
FULL_SCALE = 0.7
HEADROOM_DB = 10.0


def shaped_framer(antennas: int, full_scale: float, headroom_db: float) -> native.air_framer:
    """A framer whose symbols stay within `full_scale` after pulse shaping."""
    full_scale = _checks.real("full_scale", full_scale, 1e-9, 1e9)
    peak = full_scale / pulse.OVERSHOOT * (1 - 1e-5)  # the filters round too
    return native.air_framer(antennas, peak, headroom_db)


def _size_buffers(block: gr.basic_block, antennas: int, items: int) -> None:
    """A maximum can only shrink the default of 64 KiB, and it disables any minimum."""
    signature = block.output_signature()
    for port in range(1 if signature.max_streams() == 1 else antennas):
        if items * signature.sizeof_stream_item(0) < 1 << 16:
            block.set_max_output_buffer(port, items)
        else:
            block.set_min_output_buffer(port, items)


class base_station(gr.hier_block2):
    """Data symbols and `feedback` packets in; samples for the array out, as one stream of vectors.

    No sample's modulus exceeds `full_scale`. After `check_every` frames without a sounding, it
    spends one on checking the calibration; 0 is never. The parts are attributes, for their
    counters and live settings: `precoder`, `inserter`, `corrector`, `framer`, `decoder`,
    `tracker` and `monitor`.

    With several `users`, an input item holds a symbol for each, and the monitor follows user 0.
    In lockstep, frame k's pilots and precoder know the reports up to frame k − `delay`.
    """

    inserter: native.pilot_inserter
    decoder: native.feedback_decoder
    monitor: native.calibration_monitor

    def __init__(
        self,
        array: native.ULA,
        frame_length: int = 1024,
        strategy: str = "robust",
        pilot_budget: int = 16,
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
    ) -> None:
        self.tracker = native.channel_tracker(
            array, None, strategy, pilot_budget, reacquire_every, users=users
        )
        antennas = array.antennas
        self.precoder = native.precoder(
            antennas, frame_length, timing, delay, timeout_s, users=users
        )
        if not antennas + 16 < frame_length <= min(2**20, 2**25 // antennas):
            raise ValueError(
                f"frame_length is {frame_length}; with {antennas} antennas, expected "
                f"{antennas + 17} (a sounding and some data) to {min(2**20, 2**25 // antennas)}"
            )
        buffer_length = _checks.whole_number("buffer_length", buffer_length, 512, 65536)
        self.inserter = native.pilot_inserter(antennas, frame_length, frames=frames)
        self.framer = shaped_framer(antennas, full_scale, headroom_db)
        self.corrector = calibration_corrector(antennas, calibration)
        self.monitor = native.calibration_monitor(antennas, check_every)
        self.decoder = native.feedback_decoder()
        super().__init__(
            "base_station",
            gr.io_signature(1, 1, int(users) * gr.sizeof_gr_complex),
            gr.io_signature(1, 1, antennas * gr.sizeof_gr_complex),
        )
        chain = [self.precoder, self.inserter, self.corrector, self.framer]
        self.connect(self, *chain)
        # A radio keeps every buffer full, so each one makes the estimates older.
        for block in [*chain, *pulse.connect_shaper(self, self.framer, self, antennas)]:
            _size_buffers(block, antennas, buffer_length)

        self.msg_connect(self.tracker, "pilots", self.precoder, "pilots")
        self.msg_connect(self.corrector, "applied", self.monitor, "applied")
        self.msg_connect(self.monitor, "sound", self.tracker, "sound")
        for listener in (self.tracker, self.monitor):
            self.msg_connect(self.inserter, "sent", listener, "sent")
        self.msg_connect(self.decoder, "feedback", self.tracker, "feedback")
        # An estimate carries the feedback that it was made from.
        heard = (self.decoder, "feedback") if users == 1 else (self.tracker, "estimate0")
        self.msg_connect(*heard, self.monitor, "feedback")
        for port, block, inner in [
            ("feedback", self.decoder, "packet"),
            ("azimuths", self.tracker, "azimuths"),
            ("leave", self.tracker, "leave"),
            ("calibration", self.corrector, "calibration"),
        ]:
            self.message_port_register_hier_in(port)
            self.msg_connect(self, port, block, inner)
        for port, block, inner in [
            ("estimate", self.tracker, "estimate"),
            ("sent", self.inserter, "sent"),
            ("reports", self.decoder, "feedback"),
            ("warning", self.monitor, "warning"),
        ]:
            self.message_port_register_hier_out(port)
            self.msg_connect(block, inner, self, port)


class user_terminal(gr.hier_block2):
    """Received samples in; `feedback` packets out, and the equalised payload if `payload` is set.

    `user` is its number at a base station that serves several.
    The parts are attributes: `synchronizer`, `extractor`, `equalizer`, `encoder`.
    """

    def __init__(self, feedback_bits: int = 32, payload: bool = True, user: int = 0) -> None:
        self.encoder = native.feedback_encoder(feedback_bits)
        self.synchronizer = native.synchronizer()
        self.extractor = native.pilot_extractor(user)
        self.equalizer = native.equalizer(user=user)
        ports = int(bool(payload))
        super().__init__(
            "user_terminal",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(ports, ports, gr.sizeof_gr_complex),
        )
        end = self if payload else blocks.null_sink(gr.sizeof_gr_complex)
        chain = [pulse.matched_filter(), self.synchronizer, self.extractor, self.equalizer]
        self.connect(self, *chain, end)
        self.msg_connect(self.extractor, "feedback", self.encoder, "feedback")
        self.message_port_register_hier_out("feedback")
        self.msg_connect(self.encoder, "packet", self, "feedback")
