"""Runs on this machine's cores: in this process, and in fresh ones beside it.

The workers are not forked. A fork copies the locks of the caller's threads, and of the solvers'
own, without the threads that would release them. Nor do they import the caller's script, as those
of `multiprocessing` do. While they start, this process is already at work.

loky's pool does that too. But it cannot start from a daemonic process, it imports from the current
folder, and a Ctrl-C while its workers start prints their tracebacks.
"""

from __future__ import annotations

import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from queue import SimpleQueue
from typing import IO, Any, TypeVar

from guidance.base.errors import SlewError, log

T = TypeVar("T")

RESUME = "Run the command again to resume; finished rows are kept."
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve()"
)


def _send(value: object, pipe: IO[bytes]) -> None:
    pickle.dump(value, pipe)
    pipe.flush()


def serve() -> None:
    """Be a worker: take a function, and then answer each argument. End when the pipe does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not get among the answers
    log.addHandler(logging.NullHandler())  # the parent gives the notes
    work = pickle.load(sys.stdin.buffer)
    asked: SimpleQueue[int] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                asked.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        _send("ready", answers)
        while True:
            _send(work(asked.get()), answers)
    os._exit(0)


def _feed(worker: subprocess.Popen[bytes], work: bytes, due: deque[int], done: SimpleQueue) -> None:
    """Keep one worker busy while there are runs. Its results, or its loss, go to `done`."""
    assert worker.stdin
    assert worker.stdout
    try:
        _send(sys.path, worker.stdin)
        worker.stdin.write(work)
        worker.stdin.flush()
        pickle.load(worker.stdout)
        while (run := _next(due)) is not None:
            _send(run, worker.stdin)
            done.put(pickle.load(worker.stdout))
    except (OSError, EOFError, pickle.UnpicklingError):
        done.put(SlewError(f"a worker was lost (exit status {worker.wait()})", RESUME))


def _next(due: deque[int]) -> int | None:
    with suppress(IndexError):
        return due.popleft()
    return None


def _stop(worker: subprocess.Popen[bytes], feeder: threading.Thread) -> None:
    worker.kill()
    feeder.join()
    with suppress(OSError), worker:
        pass


@contextmanager
def _heeding_ctrl_c() -> Iterator[None]:
    """CasADi's bindings can swallow a `KeyboardInterrupt`, so it is raised again at the end."""
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed = []

    def handle(number: int, frame: object) -> None:
        pressed.append(number)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt


def results(work: Callable[[int], T], runs: Sequence[int], jobs: int) -> Generator[T, None, None]:
    """`work` of each run, as they finish, from `jobs` processes of which this is one."""
    due, done = deque(runs), SimpleQueue[Any]()
    with ExitStack() as workers:
        for _ in range(min(jobs, len(runs)) - 1):
            pickled = pickle.dumps(work)
            # In a session of its own, a worker is not sent the terminal's Ctrl-C.
            worker = subprocess.Popen(
                [sys.executable, "-P", "-c", _START],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,
            )
            feeder = threading.Thread(target=_feed, args=(worker, pickled, due, done), daemon=True)
            feeder.start()
            workers.callback(_stop, worker, feeder)
        for _ in runs:
            run = _next(due) if done.empty() else None
            with _heeding_ctrl_c():
                result = done.get() if run is None else work(run)
            if isinstance(result, SlewError):
                raise result
            yield result
