# SPDX-License-Identifier: GPL-3.0-or-later
"""Taking messages from a block's queue, while another thread may be adding to it."""

from collections.abc import Iterator
from typing import Any

from gnuradio import gr


def waiting(block: gr.basic_block, port: Any) -> Iterator[Any]:
    """Takes them one by one, until there is none.

    GNU Radio's `nmsgs` takes no lock, and may give any number while a message is being added.
    """
    while (message := block.delete_head_nowait(port)) is not None:
        yield message
