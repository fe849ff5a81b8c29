# SPDX-License-Identifier: GPL-3.0-or-later
"""ZeroMQ in a radio's place. It carries all antennas as one stream of vectors."""

from typing import Any

from gnuradio import blocks, gr

from .radio import Radio, driver

_POLL_MS = 2  # a source waits this long for more, even with samples in hand
_QUEUED_MESSAGES = 4  # ZeroMQ's default of 1,000 would put seconds into the feedback loop


class ZeroMq(Radio):
    advice = "choose a free --address, such as tcp://127.0.0.1:5565"

    def sink(self, antennas: int) -> Any:
        return driver("zeromq").push_sink(*self._socket(antennas))

    def source(self, vlen: int = 1) -> Any:
        source = driver("zeromq").pull_source(*self._socket(vlen))
        source.set_blkd_input_timer_value(1)  # or it sleeps for 250 ms after a pause
        source.set_min_output_buffer(0, max(min(8192, (4 << 20) // (8 * vlen)), 256))
        return source

    def throttle(self, vlen: int) -> Any:
        rate = self.settings.sample_rate
        throttle = blocks.throttle(vlen * gr.sizeof_gr_complex, rate)
        throttle.set_max_noutput_items(max(1, min(int(rate / 200), 1 << 16)))  # 5 ms at a time
        return throttle

    def _socket(self, vlen: int) -> tuple[int, int, str, int, bool, int]:
        return gr.sizeof_gr_complex, vlen, self.settings.address, _POLL_MS, False, _QUEUED_MESSAGES
