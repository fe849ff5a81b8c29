# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph so that it shows progress, can be interrupted, and never hangs on a fault."""

import math
import multiprocessing
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gnuradio import gr
from tqdm import tqdm

from .._native import _Waiter, thread_failures, watch_threads

_POLL_S = 0.1
_PATIENCE_S = 2.0  # with a flowgraph of which a block has failed


def progress_bar(total: int, label: str, unit: str = "frame") -> tqdm:
    """A bar on a terminal, and nothing anywhere else. A worker leaves the bar to its parent."""
    hidden = True if multiprocessing.parent_process() else None
    return tqdm(total=total, desc=label, unit=unit, leave=False, disable=hidden)


class Ending(threading.Event):
    """Set when a flowgraph has ended, after `seconds`."""

    seconds = 0.0

    def wait(self, timeout: float | None = None) -> bool:
        """Raises ValueError if a block has thrown, since its flowgraph would never end."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while True:
            ended = super().wait(max(min(deadline - time.monotonic(), _POLL_S), 0))
            _check_threads()
            if ended or time.monotonic() >= deadline:
                return ended


def _check_threads() -> None:
    for line in thread_failures():
        text = line.decode(errors="replace")
        found = re.search(r"<block (.*?) ?\(\d+\)>\]: (.*?)(\n\nAt:|$)", text, re.DOTALL)
        raise ValueError(f"the block {found[1]} failed: {found[2]}" if found else text)


@contextmanager
def running(graph: gr.top_block) -> Iterator[Ending]:
    """Start `graph`, and stop it on the way out unless it has ended.

    If a block throws in its start() or work(), the flowgraph's Ending raises that.
    """
    started, ended, waiter, refusals = Ending(), Ending(), _Waiter(), []

    def run() -> None:
        start_time = time.perf_counter()
        try:
            graph.start()  # which never returns if a block's start() throws
            started.set()
            waiter.wait(graph.to_basic_block())
        except Exception as error:
            refusals.append(error)
        ended.seconds = time.perf_counter() - start_time
        ended.set()
        started.set()

    watch_threads(True)
    try:
        threading.Thread(target=run, daemon=True).start()
        started.wait()
        if refusals:
            raise refusals[0]
        yield ended
        _check_threads()
    finally:
        patience = _PATIENCE_S if thread_failures() else None
        waiter.stop()
        if threading.Event.wait(started, _PATIENCE_S):
            threading.Event.wait(ended, patience)
        watch_threads(False)


def run_to_end(graph: gr.top_block, done: Callable[[], int], total: int, label: str) -> float:
    """Run `graph` until it ends, and return the seconds that it took."""
    with running(graph) as ended, progress_bar(total, label) as bar:
        while not ended.wait(0.1):
            bar.update(done() - bar.n)
    return ended.seconds
