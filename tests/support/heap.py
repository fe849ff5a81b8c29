# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs `optipilot`, and on SIGUSR2 says how much of its heap is in use.

On a busy machine a scoreboard falls behind, and its queue fills slowly up to its bound. That would
pass for a leak, so the queue is emptied first. Python's objects count with PYTHONMALLOC=malloc.
"""

import ctypes
import gc
import os
import signal

from gnuradio.optipilot.blocks.listening import Listener
from gnuradio.optipilot.blocks.queues import waiting
from gnuradio.optipilot.cli import main


class MallocInfo(ctypes.Structure):
    """glibc's `struct mallinfo2`."""

    _fields_ = tuple(
        (name, ctypes.c_size_t)
        for name in (
            *("arena", "ordblks", "smblks", "hblks", "hblkhd"),
            *("usmblks", "fsmblks", "uordblks", "fordblks", "keepcost"),
        )
    )


def report(*_):
    gc.collect()
    for listener in [each for each in gc.get_objects() if isinstance(each, Listener)]:
        for port in listener._ports.values():
            for _ in waiting(listener, port):
                pass
    mallinfo = ctypes.CDLL(None).mallinfo2
    mallinfo.restype = MallocInfo
    heap = mallinfo()
    os.write(2, f"heap {heap.uordblks + heap.hblkhd}\n".encode())


if __name__ == "__main__":
    signal.signal(signal.SIGUSR2, report)
    main()
