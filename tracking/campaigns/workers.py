"""Where runs are flown: in this process, on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent import futures
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar

from guidance.base.errors import InputError, SlewError

T = TypeVar("T")

_SCHEDULER_TIMEOUT = 10  # s
_RESUME = "Run the command again to resume; finished rows are kept."


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _processes(jobs: int) -> Iterator[tuple[Executor, int]]:
    # A forked worker starts at once, with the imports and the plan's kernels already loaded.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (os.getpid(),))
    try:
        yield pool, jobs
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError:
        remedy = 'Install slewkit with its dask extra: pip install ".[dask]".'
        raise InputError("needs Dask", remedy, "--scheduler") from None
    try:
        client = Client(address, timeout=_SCHEDULER_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error})",
            "Check the address, as in tcp://host:8786, and that `dask scheduler` runs there.",
            "--scheduler",
        ) from None
    with client:
        if not client.nthreads():
            logging.getLogger("slewkit").warning(
                "The cluster has no workers yet; waiting for some."
            )
        yield client.get_executor(pure=False), max(sum(client.nthreads().values()), 32)


def results(
    work: Callable[[int], T], runs: Sequence[int], jobs: int, scheduler: str | None
) -> Generator[T, None, None]:
    """`work` of each run, as they finish. Only a few are queued at a time, to bound the memory."""
    jobs = min(jobs, len(runs))
    if scheduler is None and jobs <= 1:
        yield from map(work, runs)
        return
    with _cluster(scheduler) if scheduler is not None else _processes(jobs) as (executor, slots):
        waiting = iter(runs)
        pending = {executor.submit(work, run) for run in islice(waiting, 2 * slots)}
        while pending:
            done, pending = futures.wait(pending, return_when=futures.FIRST_COMPLETED)
            try:
                finished = [future.result() for future in done]
                pending |= {executor.submit(work, run) for run in islice(waiting, len(done))}
            except (Exception, futures.CancelledError) as error:
                raise SlewError(
                    f"a worker was lost ({type(error).__name__}: {error})", _RESUME
                ) from error
            yield from finished
