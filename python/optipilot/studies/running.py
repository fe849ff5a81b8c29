# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a finite flowgraph so that it shows progress and can be interrupted."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gnuradio import gr
from tqdm import tqdm


def progress_bar(total: int, label: str, unit: str = "frame") -> tqdm:
    """A bar on a terminal, and nothing anywhere else."""
    return tqdm(total=total, desc=label, unit=unit, leave=False, disable=None)


class Ending(threading.Event):
    """Set when a flowgraph has ended, after `seconds`."""

    seconds = 0.0


@contextmanager
def running(graph: gr.top_block) -> Iterator[Ending]:
    """Start `graph`, and stop it on the way out unless it has ended."""
    ended = Ending()

    def wait() -> None:
        gr.top_block_wait_unlocked(graph._impl)  # top_block.wait() swallows Ctrl-C
        ended.seconds = time.perf_counter() - start_time
        ended.set()

    start_time = time.perf_counter()
    graph.start()
    threading.Thread(target=wait, daemon=True).start()
    try:
        yield ended
    finally:
        if not ended.is_set():
            graph.stop()
            ended.wait()


def run_to_end(graph: gr.top_block, done: Callable[[], int], total: int, label: str) -> float:
    """Run `graph` until it ends, and return the seconds that it took."""
    with running(graph) as ended, progress_bar(total, label) as bar:
        while not ended.wait(0.1):
            bar.update(done() - bar.n)
    return ended.seconds
