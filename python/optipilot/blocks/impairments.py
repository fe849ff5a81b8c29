# SPDX-License-Identifier: GPL-3.0-or-later
"""What real radios do to a signal, for simulation."""

import math
from fractions import Fraction

import numpy as np
from gnuradio import analog, blocks, filter, gr
from numpy.typing import ArrayLike

from .._checks import complexes, real, reals, whole_number
from .._native import ANTENNA_LIMIT
from .._types import ComplexArray, RealArray, Samples
from .lifetime import keep_alive

_SAMPLE = gr.sizeof_gr_complex
_REACH = 8  # samples on each side of an interpolated one
_MOST_SKEW = 32
_MOST_SEED = 2**63 - 1


def _check_length(name: str, values: ComplexArray | RealArray, antennas: int) -> None:
    if values.shape != (antennas,):
        raise ValueError(f"{name} has shape {values.shape}; expected {antennas}, one an antenna")


def _interpolator(times: RealArray) -> list[float]:
    """A Kaiser-windowed sinc at these times, in samples. It is flat to 0.34 cycles a sample."""
    window = np.i0(8 * np.sqrt(np.maximum(1 - (times / _REACH) ** 2, 0))) / np.i0(8)
    return [float(tap) for tap in np.sinc(times) * window * (np.abs(times) < _REACH)]


def _delay_stages(delay: float) -> list[gr.basic_block]:
    whole = math.floor(delay)
    stages = []
    if delay != whole:
        taps = _interpolator(np.arange(2 * _REACH + 1) - _REACH - (delay - whole))
        stages.append(filter.fir_filter_ccf(1, taps))
        whole -= _REACH
    if whole:
        stages.append(
            blocks.delay(_SAMPLE, whole) if whole > 0 else blocks.skiphead(_SAMPLE, -whole)
        )
    return stages


def _clock_stages(ppm: float) -> list[gr.basic_block]:
    """The stock resampler is flat to only a quarter of its rate, so it runs at twice ours."""
    resampler_lead = 3
    return [
        filter.interp_fir_filter_ccf(2, _interpolator(np.arange(4 * _REACH + 1) / 2 - _REACH)),
        blocks.skiphead(_SAMPLE, 2 * _REACH - resampler_lead),
        filter.mmse_resampler_cc(0.0, 2 / (1 + ppm * 1e-6)),
    ]


class _oscillator(gr.sync_block):
    """The stock oscillators add up their phase in 32 bits, and drift. This one computes it."""

    def __init__(self, frequency: float, phase_noise: float, seed: int) -> None:
        super().__init__("oscillator", [np.complex64], [np.complex64])
        keep_alive(self)
        # In 2⁻⁶⁴ cycles the phase wraps by itself, and sums do not depend on the chunks.
        self._step = np.uint64(round(Fraction(frequency) * 2**64) % 2**64)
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


class _dropper(gr.basic_block):
    """The stock Keep M in N would hold back a whole period."""

    def __init__(self, period: int, length: int) -> None:
        super().__init__("dropper", [np.complex64], [np.complex64])
        keep_alive(self)
        self._period, self._kept, self._position = period, period - length, 0

    def general_work(self, inputs: list[Samples], outputs: list[Samples]) -> int:
        count = min(len(inputs[0]), len(outputs[0]))
        kept = inputs[0][:count][(self._position + np.arange(count)) % self._period < self._kept]
        outputs[0][: len(kept)] = kept
        self._position = (self._position + count) % self._period
        self.consume(0, count)
        return len(kept)


class radio_impairments(gr.hier_block2):
    """The path between two radios, on one stream. In the order in which they apply:

    `delay`: in samples, whole or not.
    `frequency_offset`: in cycles a sample.
    `phase_noise`: the standard deviation of the phase's random step, in radians a sample.
    `clock_offset_ppm`: by how much the receiver's sample clock is fast.
    `drop_every`, `drop_length`: the last `drop_length` of every `drop_every` samples are lost.
    `noise_variance`: of complex white Gaussian noise.

    A delay, a clock offset or drops remove all tags, as the air does.
    """

    def __init__(
        self,
        delay: float = 0.0,
        frequency_offset: float = 0.0,
        clock_offset_ppm: float = 0.0,
        phase_noise: float = 0.0,
        drop_every: int = 0,
        drop_length: int = 0,
        noise_variance: float = 0.0,
        seed: int = 1,
    ) -> None:
        delay = real("delay", delay, 0, 1e9)
        frequency_offset = real("frequency_offset", frequency_offset, -0.5, 0.5)
        clock_offset_ppm = real("clock_offset_ppm", clock_offset_ppm, -1e4, 1e4)
        phase_noise = real("phase_noise", phase_noise, 0, math.pi)
        drop_every = whole_number("drop_every", drop_every, 0, 2**62)
        drop_length = whole_number("drop_length", drop_length, 0, 2**62)
        if drop_length and drop_length >= drop_every:
            raise ValueError(
                f"drop_length is {drop_length}; expected less than drop_every, {drop_every}"
            )
        noise_variance = real("noise_variance", noise_variance, 0, 1e30)
        seeds = np.random.default_rng(whole_number("seed", seed, 0, _MOST_SEED)).integers(
            1, 2**31, 2
        )
        port = gr.io_signature(1, 1, _SAMPLE)
        super().__init__("radio_impairments", port, port)

        stages = _delay_stages(delay)
        if frequency_offset or phase_noise:
            stages.append(_oscillator(frequency_offset, phase_noise, int(seeds[0])))
        if clock_offset_ppm:
            stages += _clock_stages(clock_offset_ppm)
        if drop_length:
            stages.append(_dropper(drop_every, drop_length))
        if delay or clock_offset_ppm or drop_length:
            # On a copy: some stock ones move tags by hand, whatever their policy.
            stages.append(blocks.copy(_SAMPLE))
            stages[-1].set_tag_propagation_policy(gr.TPP_DONT)
        if noise_variance:
            stages.append(blocks.add_cc())
            noise = analog.noise_source_c(analog.GR_GAUSSIAN, noise_variance**0.5, int(seeds[1]))
            self.connect(noise, (stages[-1], 1))
        self.connect(self, *(stages or [blocks.copy(_SAMPLE)]), self)


class array_impairments(gr.hier_block2):
    """An uncalibrated transmitter, on the stream of N-vectors. In the order in which they apply:

    `clip_level`: I and Q are each limited to ± this, as by a converter.
    `skew`: each antenna's delay, in samples of either sign.
    `gains`: each antenna's complex gain. `set_gains` replaces them while running.

    Tags keep their places.
    """

    def __init__(
        self,
        antennas: int,
        gains: ArrayLike | None = None,
        skew: ArrayLike | None = None,
        clip_level: float | None = None,
    ) -> None:
        self._antennas = antennas = whole_number("antennas", antennas, 1, ANTENNA_LIMIT)
        port = gr.io_signature(1, 1, antennas * _SAMPLE)
        super().__init__("array_impairments", port, port)
        self._items = min(max((2 << 20) // (antennas * _SAMPLE), 256), 8192)  # in each buffer
        self._multiplier = self._widened(blocks.multiply_const_vcc([1] * antennas))
        self.set_gains(gains)
        last = self
        if clip_level is not None:
            last = self._clip(last, real("clip_level", clip_level, 1e-30, 1e30))
        if skew is not None:
            last = self._skew(last, reals("skew", skew))
        self.connect(last, self._multiplier, self)

    def set_gains(self, gains: ArrayLike | None) -> None:
        """None is a perfect array."""
        values = complexes("gains", np.ones(self._antennas) if gains is None else gains)
        _check_length("gains", values, self._antennas)
        self._multiplier.set_k(values.tolist())

    def _widened(self, block: gr.basic_block, items_a_vector: int = 1) -> gr.basic_block:
        block.set_min_output_buffer(0, self._items * items_a_vector)
        return block

    def _clip(self, source: gr.basic_block, level: float) -> gr.basic_block:
        floats = 2 * self._antennas
        split = self._widened(blocks.vector_to_stream(gr.sizeof_float, floats), floats)
        rail = self._widened(analog.rail_ff(-level, level), floats)
        merge = self._widened(blocks.stream_to_vector(gr.sizeof_float, floats))
        self.connect(source, split, rail, merge)
        return merge

    def _skew(self, source: gr.basic_block, skew: RealArray) -> gr.basic_block:
        _check_length("skew", skew, self._antennas)
        for antenna, samples in enumerate(skew):
            real(f"skew[{antenna}]", float(samples), -_MOST_SKEW, _MOST_SKEW)
        if not skew.any():
            return source
        centre = _REACH + math.ceil(np.abs(skew).max())
        split = blocks.vector_to_streams(_SAMPLE, self._antennas)
        merge = self._widened(blocks.streams_to_vector(_SAMPLE, self._antennas))
        for antenna, samples in enumerate(skew):
            line = filter.fir_filter_ccf(
                1, _interpolator(np.arange(2 * centre + 1) - centre - samples)
            )
            line.declare_sample_delay(centre)
            if antenna:  # one copy of each tag is enough
                line.set_tag_propagation_policy(gr.TPP_DONT)
            self.connect((split, antenna), line, (merge, antenna))
        align = self._widened(blocks.skiphead(self._antennas * _SAMPLE, centre))
        self.connect(source, split)
        self.connect(merge, align)
        return align


def random_gains(antennas: int, spread_db: float = 2.0, seed: int = 1) -> ComplexArray:
    """An uncalibrated array's gains: uniform phases, and levels uniform within ±`spread_db`."""
    antennas = whole_number("antennas", antennas, 1, ANTENNA_LIMIT)
    spread_db = real("spread_db", spread_db, 0, 100)
    random = np.random.default_rng(whole_number("seed", seed, 0, _MOST_SEED))
    levels = 10 ** (random.uniform(-spread_db, spread_db, antennas) / 20)
    gains: ComplexArray = levels * np.exp(2j * np.pi * random.random(antennas))
    return gains
