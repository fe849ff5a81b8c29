# SPDX-License-Identifier: GPL-3.0-or-later
"""The air's pulse: a root raised cosine at two samples a symbol, from stock filters."""

import numpy as np
from gnuradio import blocks, gr
from gnuradio import filter as filters

SAMPLES_PER_SYMBOL = 2

_shape = np.array(filters.firdes.root_raised_cosine(1, SAMPLES_PER_SYMBOL, 1, 0.35, 33))

#: Of energy 1, so that the matched filter returns the symbols and leaves the noise's variance.
TAPS = _shape / np.linalg.norm(_shape)
#: The most that any sequence of symbols of modulus up to 1 can reach between them.
OVERSHOOT = float(max(abs(TAPS[k::SAMPLES_PER_SYMBOL]).sum() for k in range(SAMPLES_PER_SYMBOL)))


def connect_shaper(
    graph: gr.hier_block2, source: gr.basic_block, sink: gr.basic_block, antennas: int
) -> list[gr.basic_block]:
    """Shape each antenna of a stream of vectors, and return the blocks that do it."""
    split = blocks.vector_to_streams(gr.sizeof_gr_complex, antennas)
    join = blocks.streams_to_vector(gr.sizeof_gr_complex, antennas)
    shapers = [filters.interp_fir_filter_ccf(SAMPLES_PER_SYMBOL, TAPS) for _ in range(antennas)]
    graph.connect(source, split)
    for antenna, shaper in enumerate(shapers):
        graph.connect((split, antenna), shaper, (join, antenna))
        if antenna > 0:  # or each tag would arrive once for every antenna
            shaper.set_tag_propagation_policy(gr.TPP_DONT)
    graph.connect(join, sink)
    return [split, *shapers, join]


def matched_filter() -> gr.basic_block:
    return filters.fir_filter_ccf(1, TAPS)
