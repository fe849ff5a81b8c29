# SPDX-License-Identifier: GPL-3.0-or-later
"""A flowgraph holds only the C++ half of a Python block, and crashes if the other half has gone."""

from gnuradio import gr

_KEPT: list[gr.basic_block] = []


def keep_alive(block: gr.basic_block) -> None:
    """For as long as the process runs: nothing tells when the last flowgraph has let go."""
    _KEPT.append(block)
