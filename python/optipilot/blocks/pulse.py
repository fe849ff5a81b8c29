# SPDX-License-Identifier: GPL-3.0-or-later
"""The air's pulse in stock filters, for a link that is drawn from the separate blocks."""

from gnuradio import blocks, gr
from gnuradio import filter as filters

from .. import _native

SAMPLES_PER_SYMBOL: int = _native.SAMPLES_PER_SYMBOL
#: A root raised cosine of energy 1.
TAPS = _native.pulse()
#: The most that any sequence of symbols of modulus up to 1 can reach between them.
OVERSHOOT: float = 1 / _native.symbol_peak_for(1.0)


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
