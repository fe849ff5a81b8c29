# SPDX-License-Identifier: GPL-3.0-or-later
"""The faults of a radio that no stock block makes. None depends on how the stream is cut."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from gnuradio import gr

from ..._types import Samples
from ..lifetime import Kept


def _phase_step(frequency: float) -> np.uint64:
    """In 2⁻⁶⁴ cycles the phase wraps by itself, and sums do not depend on the chunks."""
    return np.uint64(round(Fraction(frequency) * 2**64) % 2**64)


class oscillator(Kept, gr.sync_block):
    """The stock oscillators add up their phase in 32 bits, and drift. This one computes it."""

    def __init__(self, frequency: float, phase_noise: float, seed: int) -> None:
        super().__init__("oscillator", [np.complex64], [np.complex64])
        self._step = _phase_step(frequency)
        self._wander = phase_noise / (2 * np.pi) * 2.0**56
        self._random = np.random.default_rng(seed)
        self._phase = np.uint64(0)

    def work(self, inputs: list[Samples], outputs: list[Samples]) -> int:
        count = len(outputs[0])
        steps = np.full(count + 1, self._step)
        if self._wander:
            wander = (self._wander * self._random.standard_normal(count)).astype(np.int64)
            steps[1:] += (wander << 8).view(np.uint64)
        steps[0] = self._phase
        phases = np.cumsum(steps)
        self._phase = phases[-1]
        radians = (phases[:-1].view(np.int64) * (2 * np.pi / 2.0**64)).astype(np.float32)
        outputs[0].real, outputs[0].imag = np.cos(radians), np.sin(radians)
        outputs[0] *= inputs[0][:count]
        return count


class dropper(Kept, gr.basic_block):
    """The stock Keep M in N would hold back a whole period."""

    def __init__(self, period: int, length: int) -> None:
        super().__init__("dropper", [np.complex64], [np.complex64])
        self._period, self._kept, self._position = period, period - length, 0

    def general_work(self, inputs: list[Samples], outputs: list[Samples]) -> int:
        count = min(len(inputs[0]), len(outputs[0]))
        kept = inputs[0][:count][(self._position + np.arange(count)) % self._period < self._kept]
        outputs[0][: len(kept)] = kept
        self._position = (self._position + count) % self._period
        self.consume(0, count)
        return len(kept)


@dataclass(frozen=True)
class FrontEnd:
    """Amplitudes, each 0 for none."""

    tone: complex
    tone_frequency: float
    burst: float
    burst_every: int
    burst_length: int
    image: complex
    dc: complex
    swap_iq: bool

    def __bool__(self) -> bool:
        return any((self.tone, self.burst, self.image, self.dc, self.swap_iq))


class front_end(Kept, gr.sync_block):
    """Adds what others send, and then what a direct-conversion receiver does to it all."""

    def __init__(self, faults: FrontEnd, seed: int) -> None:
        super().__init__("front_end", [np.complex64], [np.complex64])
        self._faults, self._random, self._position = faults, np.random.default_rng(seed), 0
        self._step = _phase_step(faults.tone_frequency)

    def work(self, inputs: list[Samples], outputs: list[Samples]) -> int:
        faults, out = self._faults, outputs[0]
        out[:] = inputs[0][: len(out)]
        numbers = self._position + np.arange(len(out), dtype=np.uint64)
        self._position += len(out)
        if faults.tone:
            out += faults.tone * np.exp(2j * np.pi / 2.0**64 * (numbers * self._step))
        if faults.burst:
            hit = numbers % faults.burst_every >= faults.burst_every - faults.burst_length
            parts = self._random.standard_normal(2 * int(hit.sum()))
            out[hit] += faults.burst / np.sqrt(2) * parts.view(complex)
        out += faults.image * out.conj() + faults.dc
        if faults.swap_iq:
            out[:] = 1j * out.conj()
        return len(out)
