"""Where runs are flown: on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import os
import pickle
import time
from collections.abc import Callable, Generator, Sequence
from concurrent import futures
from importlib.metadata import version
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

from guidance.base.errors import InputError, SlewError, log
from tracking.campaigns import processes

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")

_SCHEDULER_TIMEOUT = 10  # s
# While no run finishes, the workers are counted this often. If there are none, that is said
# this often.
_LOOK_EVERY, _SAY_EVERY = 1.0, 30.0  # s
# So many runs are queued at least, for the workers that are still to join.
_QUEUED = 64


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _connected(address: str) -> Client:
    try:
        from distributed import Client
    except ImportError:
        remedy = 'Install slewkit with its dask extra: pip install ".[dask]".'
        raise InputError("needs Dask", remedy, "--scheduler") from None
    try:
        return Client(address, timeout=_SCHEDULER_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error})",
            "Check the address, as in tcp://host:8786, and that `dask scheduler` runs there.",
            "--scheduler",
        ) from None


def _task(work: Callable[[int], T]) -> Callable[[int], tuple[str, Any]]:
    """A function that gives a worker's release of slewkit and, if that is ours, `work` of a run.

    The scheduler unpickles every task. This one is nested and refers to no module, so it is sent
    as code, and the scheduler does without slewkit.
    """
    ours, pickled = version("slewkit"), pickle.dumps(work)

    def slewkit_run(run: int) -> tuple[str, Any]:
        from importlib import metadata
        from pickle import loads

        try:
            theirs = metadata.version("slewkit")
        except metadata.PackageNotFoundError:
            theirs = "none"
        return theirs, loads(pickled)(run) if theirs == ours else None

    return slewkit_run


def _finished(client: Client, pending: set[futures.Future]) -> set[futures.Future]:
    """Wait until some of `pending` are done. A cluster without workers is reported meanwhile."""
    began = due = time.monotonic()
    while not (done := futures.wait(pending, _LOOK_EVERY, futures.FIRST_COMPLETED).done):
        if time.monotonic() >= due and not client.nthreads():
            due = time.monotonic() + _SAY_EVERY
            log.warning(
                "The cluster has no workers; waiting for some, %.0f s so far. Start one with "
                "`dask worker`, or stop with Ctrl-C.",
                time.monotonic() - began,
            )
    return done


def _on_cluster(
    work: Callable[[int], T], runs: Sequence[int], address: str
) -> Generator[T, None, None]:
    """Only a few runs are queued at a time, to bound the memory."""
    task, waiting, ours = _task(work), iter(runs), version("slewkit")
    with _connected(address) as client:
        executor = client.get_executor(pure=False)
        queued = max(2 * sum(client.nthreads().values()), _QUEUED)
        pending = {executor.submit(task, run) for run in islice(waiting, queued)}
        while pending:
            try:
                done = _finished(client, pending)
                answers = [future.result() for future in done]
                pending -= done
                pending |= {executor.submit(task, run) for run in islice(waiting, len(done))}
            except (Exception, futures.CancelledError) as error:
                cause = f"a worker was lost ({type(error).__name__}: {error})"
                raise SlewError(cause, processes.RESUME) from error
            for theirs, result in answers:
                if theirs != ours:
                    cause = f"a worker's release of slewkit is {theirs}, and this one is {ours}"
                    raise InputError(cause, f"Install {ours} on every worker.", "--scheduler")
                yield result


def results(
    work: Callable[[int], T], runs: Sequence[int], jobs: int, scheduler: str | None
) -> Generator[T, None, None]:
    """`work` of each run, as they finish."""
    if scheduler is None:
        return processes.results(work, runs, jobs)
    return _on_cluster(work, runs, scheduler)
