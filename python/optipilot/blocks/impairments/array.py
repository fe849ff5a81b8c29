# SPDX-License-Identifier: GPL-3.0-or-later
"""An uncalibrated transmitter."""

import math

import numpy as np
from gnuradio import analog, blocks, filter, gr
from numpy.typing import ArrayLike

from ..._checks import complexes, real, reals, whole_number
from ..._native import ANTENNA_LIMIT
from ..._types import ComplexArray, RealArray
from .common import REACH, SAMPLE, interpolator, seeded

_MOST_SKEW = 32


def _check_length(name: str, values: ComplexArray | RealArray, antennas: int) -> None:
    if values.shape != (antennas,):
        raise ValueError(f"{name} has shape {values.shape}; expected {antennas}, one an antenna")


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
        port = gr.io_signature(1, 1, antennas * SAMPLE)
        super().__init__("array_impairments", port, port)
        self._items = min(max((2 << 20) // (antennas * SAMPLE), 256), 8192)  # in each buffer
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
        centre = REACH + math.ceil(np.abs(skew).max())
        split = blocks.vector_to_streams(SAMPLE, self._antennas)
        merge = self._widened(blocks.streams_to_vector(SAMPLE, self._antennas))
        for antenna, samples in enumerate(skew):
            line = filter.fir_filter_ccf(
                1, interpolator(np.arange(2 * centre + 1) - centre - samples)
            )
            line.declare_sample_delay(centre)
            if antenna:  # one copy of each tag is enough
                line.set_tag_propagation_policy(gr.TPP_DONT)
            self.connect((split, antenna), line, (merge, antenna))
        align = self._widened(blocks.skiphead(self._antennas * SAMPLE, centre))
        self.connect(source, split)
        self.connect(merge, align)
        return align


def random_gains(antennas: int, spread_db: float = 2.0, seed: int = 1) -> ComplexArray:
    """An uncalibrated array's gains: uniform phases, and levels uniform within ±`spread_db`."""
    antennas = whole_number("antennas", antennas, 1, ANTENNA_LIMIT)
    spread_db = real("spread_db", spread_db, 0, 100)
    random = seeded(seed)
    levels = 10 ** (random.uniform(-spread_db, spread_db, antennas) / 20)
    gains: ComplexArray = levels * np.exp(2j * np.pi * random.random(antennas))
    return gains
