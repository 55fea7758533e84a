"""The one decorator that compiles kernels, and the notice that explains the wait."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

_log = logging.getLogger("slewkit")


def kernel(function: F) -> F:
    """Compile `function` on first use, with IEEE arithmetic, and keep the result on disk.

    Numba caches beside the source, or in the user's cache folder where that is read-only. It
    watches only the file that defines a kernel: after editing one, delete the `*.nbi` files.
    """
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # nowhere is writable
        _Notice.text = (
            "Compiling the planner. No cache folder is writable, so every run will wait for "
            "this: set NUMBA_CACHE_DIR to a folder that is."
        )
        return cast(F, numba.njit(**options)(function))


class _Notice(event.Listener):
    """Logs one line when a kernel of ours is not found in the cache."""

    text = "Compiling kernels for this machine. That takes some seconds, once: they are cached."
    given = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("guidance.") and not self.given:
            self.given = True
            _log.warning(self.text)

    def on_end(self, ended: Any) -> None:
        """Required by the listener interface; there is nothing to say at the end."""


event.register("numba:compile", _Notice())
