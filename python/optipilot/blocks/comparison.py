# SPDX-License-Identifier: GPL-3.0-or-later
"""What apps/dashboard.grc plots: two links on one channel, scored frame by frame."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._native import to_python
from .._types import ComplexArray, RealArray
from ..files.recording import Message
from ..results.scores import Scorer
from .lifetime import Kept

#: Azimuths in a beam pattern, evenly spaced from −90° to 90°.
BEAM_POINTS = 512
#: Values in a plot of spectral efficiency against time.
HISTORY_POINTS = 128
_LINKS = ("designed", "random")
_MOST_WAITING = 1024  # messages on a port, or results; far more frames than a stream buffer holds
_OVERSAMPLING = 16  # FFT bins in a beamwidth, between which a pattern is interpolated
# Of each vector. GNU Radio 3.10's Vector Sink draws the second item of its input, even if there is
# only one, and would then show what the buffer held a whole turn earlier.
_COPIES = 2
_LEAST_GAIN = 1e-6  # a plot cannot take the −∞ dB of a null


def spectral_efficiency(
    truths: Sequence[Message], sent: Sequence[Message] | None, frame_length: int
) -> float:
    """The mean over these frames, in bit/s/Hz. Without `sent`, that of perfect knowledge."""
    channels = np.array([each["channel"] for each in truths])[:, None, None]
    in_use, pilots = channels, np.zeros(len(truths))
    if sent is not None:
        antennas = channels.shape[-1]
        known = [each.get("in_use", np.zeros(antennas, np.complex64)) for each in sent]
        in_use = np.array(known)[:, None, None]
        pilots = np.array([each["pilots"].size // antennas for each in sent], float)
    scorer = Scorer()
    scorer.add_served(channels, in_use, pilots, truths[-1]["noise_variance"], frame_length)
    return scorer.scores(len(truths)).spectral_efficiency


def beam_db(symbols: ComplexArray) -> RealArray:
    """The mean gain of (T, N) symbols on a half-wavelength ULA, over one antenna of equal power."""
    size = _OVERSAMPLING * symbols.shape[1]
    powers = np.sum(np.abs(np.fft.fft(symbols, size)) ** 2, axis=0)
    sines = np.sin(np.linspace(-np.pi / 2, np.pi / 2, BEAM_POINTS))
    gains = np.interp(sines / 2, np.fft.fftfreq(size, 1), powers / (powers.mean() or 1), period=1)
    decibels: RealArray = 10 * np.log10(np.maximum(gains, _LEAST_GAIN))
    return decibels


class ComparisonProbe(Kept, gr.basic_block):
    """Scores two links whose channels are equal in every frame.

    It takes either channel's `truth`, and each link's `sent` on `designed` and `random`. The two
    received streams are only consumed, at one pace, so that neither link runs ahead.

    Each output gives a vector, twice, for every `interval` frames. Outputs 0 to 2 are the recent
    spectral efficiencies of each link and of perfect knowledge, with the newest last. Outputs 3 to
    5 are the beam patterns of each link's pilots, and of maximum ratio on the true channel.
    """

    def __init__(self, antennas: int = 64, frame_length: int = 200, interval: int = 20) -> None:
        outputs = 3 * [(np.float32, HISTORY_POINTS)] + 3 * [(np.float32, BEAM_POINTS)]
        super().__init__("Comparison Probe", 2 * [np.complex64], outputs)
        self.set_output_multiple(_COPIES)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._antennas, self._frame_length, self._interval = antennas, frame_length, interval
        self._waiting: dict[str, deque[Message]] = {}
        self._history, self._scored = np.zeros((3, HISTORY_POINTS)), 0
        self._results: deque[list[Any]] = deque(maxlen=_MOST_WAITING)
        for name in ("truth", *_LINKS):
            self._waiting[name] = deque(maxlen=_MOST_WAITING)
            self.message_port_register_in(pmt.intern(name))
            self.set_msg_handler(pmt.intern(name), getattr(self, f"_take_{name}"))

    def mean_efficiencies(self) -> RealArray:
        """Of outputs 0 to 2, over the part of their vectors that has been filled."""
        means: RealArray = self._history.sum(axis=1) / np.clip(self._scored, 1, HISTORY_POINTS)
        return means

    def forecast(self, room: int, inputs: int) -> list[int]:
        return inputs * [0 if self._results else 1]

    def general_work(self, inputs: Any, outputs: Any) -> int:
        self.consume_each(min(map(len, inputs)))
        count = _COPIES * min(len(self._results), min(map(len, outputs)) // _COPIES)
        for first in range(0, count, _COPIES):
            for output, value in zip(outputs, self._results.popleft(), strict=True):
                output[first : first + _COPIES] = value
        return count

    def _take_truth(self, message: Any) -> None:
        self._take("truth", message)

    def _take_designed(self, message: Any) -> None:
        self._take("designed", message)

    def _take_random(self, message: Any) -> None:
        self._take("random", message)

    def _take(self, port: str, message: Any) -> None:
        self._waiting[port].append(to_python(message))
        queues = self._waiting.values()
        while min(map(len, queues)) >= self._interval:
            oldest = min(queues, key=lambda queue: queue[0]["frame"])
            if any(queue[0]["frame"] > oldest[0]["frame"] for queue in queues):
                oldest.popleft()
            else:
                self._score(*([queue.popleft() for _ in range(self._interval)] for queue in queues))

    def _score(self, truths: list[Message], *links: list[Message]) -> None:
        efficiencies = [
            spectral_efficiency(truths, each, self._frame_length) for each in (*links, None)
        ]
        symbols = [np.concatenate([each["pilots"].ravel() for each in sent]) for sent in links]
        beams = [
            beam_db(each.reshape(-1, self._antennas)) for each in (*symbols, truths[-1]["channel"])
        ]
        self._history = np.column_stack([self._history[:, 1:], efficiencies])
        self._scored += 1
        self._results.append([*self._history, *beams])
