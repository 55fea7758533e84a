"""Output files that appear whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TextIO

from guidance.base.errors import InputError
from guidance.formats.text import FilePath

_group: ContextVar[ExitStack | None] = ContextVar("group", default=None)


def require_writable(path: FilePath, inputs: Iterable[FilePath] = ()) -> None:
    """Refuse, before any work is done, a path that cannot be written or that names an input."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise InputError("its folder does not exist", "Create the folder first.", str(path))
    if target.exists():
        if not target.is_file():
            raise InputError("is not a regular file", "Name a file to write.", str(path))
        if any(Path(source).exists() and target.samefile(source) for source in inputs):
            raise InputError("is an input of this command", "Choose another name.", str(path))
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError("cannot be written", "Check its permissions.", str(path))


@contextmanager
def _staged(path: FilePath) -> Iterator[Path]:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{secrets.token_hex(4)}.part")
    try:
        require_writable(path)
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"cannot be written: {error.strerror}", "Check the folder and the disk.", str(path)
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def together() -> Iterator[ExitStack]:
    """Hold back every file written inside until all of them are complete."""
    if (outer := _group.get()) is not None:
        yield outer
        return
    with ExitStack() as stack:
        token = _group.set(stack)
        try:
            yield stack
        finally:
            _group.reset(token)


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """A scratch path beside `path`, which takes its place if nothing goes wrong."""
    with together() as stack:
        yield stack.enter_context(_staged(path))


@contextmanager
def writing(path: FilePath) -> Iterator[TextIO]:
    """`replacing`, opened for UTF-8 text."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        yield file
