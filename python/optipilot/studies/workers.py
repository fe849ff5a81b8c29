# SPDX-License-Identifier: GPL-3.0-or-later
"""Independent jobs on this process, on the local cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from typing import TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")

_WORKERLESS_S = 30  # after which a cluster is given up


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
        finished, staffed = distributed.as_completed(futures), time.monotonic()
        has_said = False
        while futures:
            if not finished.has_ready():
                if client.scheduler_info()["workers"]:
                    staffed, has_said = time.monotonic(), False
                elif time.monotonic() > staffed + _WORKERLESS_S:
                    raise OSError(
                        f"the cluster at {address} has had no workers for {_WORKERLESS_S} s; start "
                        "some, and run the same command to resume"
                    )
                elif not has_said:
                    print(f"the cluster at {address} has no workers; waiting", file=sys.stderr)
                    has_said = True
                time.sleep(0.1)
                continue
            future = next(finished)
            try:
                result = future.result()
            except Exception as error:
                raise OSError(f"a job failed on the cluster at {address}: {error!r}") from error
            yield futures.pop(future), result


def on_any(
    work: Callable[[Job], Result], jobs: Sequence[Job], processes: int | None, scheduler: str | None
) -> Generator[tuple[Job, Result], None, None]:
    """On the cluster if one is named, or else on so many processes, by default all cores."""
    if scheduler and jobs:
        return on_dask(work, jobs, scheduler)
    return on_processes(work, jobs, processes or usable_cores())
