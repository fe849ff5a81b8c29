# SPDX-License-Identifier: GPL-3.0-or-later
"""Independent jobs on this process, on the local cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from typing import TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")


def usable_cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)  # only Linux has it
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and ends when the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()

    def watch() -> None:
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Processes started meanwhile never hear Ctrl-C, not even while they import."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def on_processes(
    work: Callable[[Job], Result], jobs: Sequence[Job], processes: int
) -> Generator[tuple[Job, Result], None, None]:
    """Results as they finish."""
    if min(processes, len(jobs)) <= 1:
        yield from ((job, work(job)) for job in jobs)
        return
    # Each worker has one core; a threaded BLAS in each would only fight the others.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(min(processes, len(jobs)), context, _follow_parent) as pool:
        try:
            with interrupts_held():
                futures = {pool.submit(work, job): job for job in jobs}
            yield from ((futures[future], future.result()) for future in as_completed(futures))
        except BaseException as error:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            if isinstance(error, BrokenExecutor):
                raise OSError("a worker process died; run the same command to resume") from error
            raise


def on_dask(
    work: Callable[[Job], Result], jobs: Sequence[Job], address: str
) -> Generator[tuple[Job, Result], None, None]:
    """Results as they finish. The cluster's workers need this module installed."""
    try:
        import distributed
    except ImportError as error:
        raise ValueError(f"--scheduler needs Dask (python3-distributed): {error}") from error
    with distributed.Client(address, timeout=10) as client:
        futures = {client.submit(work, job, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures):
            try:
                result = future.result()
            except Exception as error:
                raise OSError(f"a job failed on the cluster at {address}: {error!r}") from error
            yield futures[future], result
