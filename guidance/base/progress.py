"""How long work says what it is doing, without a callback passed through every function."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def report(activity: str) -> None:
    """Tell any listener in this thread what is about to be done."""
    if listener := _listener.get():
        listener(activity)


@contextmanager
def reported_to(listener: Callable[[str], None]) -> Iterator[None]:
    """Send the reports of the work inside to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def within(task: str) -> Iterator[None]:
    """Report `task`, and put it before each report of the work inside."""
    report(task)
    outer = _listener.get()
    with reported_to(lambda activity: outer(f"{task}: {activity}") if outer else None):
        yield
