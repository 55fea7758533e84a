"""The decorator that compiles kernels, the notice that explains the wait, and threads."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from guidance.base import checks, progress
from guidance.base.errors import log

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile `function` on first use, with IEEE arithmetic, and keep the result on disk.

    Numba caches beside the source, or in the user's cache folder where that is read-only. It
    watches only the file that defines a kernel: after editing one, delete the `*.nbi` files.
    """
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # nowhere is writable
        _Notice.text = (
            "Compiling the planner. No cache folder is writable, so every run will wait for "
            "this: set NUMBA_CACHE_DIR to a folder that is."
        )
        return cast(F, numba.njit(**options)(function))


def in_parts(
    work: Callable[[slice], None], count: int, size: int, threads: int | None, activity: str
) -> None:
    """Do `work` on `count` items, `size` at a time, on `threads` threads or on every core."""
    cores = numba.config.NUMBA_NUM_THREADS
    workers = cores if threads is None else checks.count(threads, "threads")
    # In rounds, so that an error or Ctrl-C does not wait for all the rest.
    per_round = 16 * workers * size
    with ThreadPoolExecutor(workers) as pool:
        each = map if workers == 1 or count <= size else pool.map
        for first in range(0, count, per_round):
            if first:
                progress.report(f"{activity}: {first:,} of {count:,}")
            starts = range(first, min(first + per_round, count), size)
            list(each(work, [slice(at, min(at + size, count)) for at in starts]))


class _Notice(event.Listener):
    """Logs one line when a kernel of ours is not found in the cache."""

    text = "Compiling kernels for this machine. That takes some seconds, once: they are cached."
    given = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("guidance.") and not self.given:
            self.given = True
            log.warning(self.text)

    def on_end(self, ended: Any) -> None:
        """Required by the listener interface; there is nothing to say at the end."""


event.register("numba:compile", _Notice())
