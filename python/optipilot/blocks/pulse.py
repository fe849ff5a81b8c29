# SPDX-License-Identifier: GPL-3.0-or-later
"""The air's pulse, for stock filters."""

from gnuradio import filter as filters
from gnuradio import gr

from .. import _native

SAMPLES_PER_SYMBOL: int = _native.SAMPLES_PER_SYMBOL
#: A root raised cosine of energy 1.
TAPS = _native.pulse()


def matched_filter() -> gr.basic_block:
    return filters.fir_filter_ccf(1, TAPS)
