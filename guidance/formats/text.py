"""The one place where input files are opened and decoded."""

from __future__ import annotations

import codecs
import os
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from guidance.base.errors import InputError, log

FilePath = str | os.PathLike[str]


_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors, web pages and old editors put in place of plain characters.
_PLAIN = {
    "\r\n": "\n",
    "\r": "\n",
    "\u00a0": " ",
    "\u202f": " ",
    "\u2212": "-",
    "\u200b": "",
    "\ufeff": "",
    "\x1a": "",
}
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def checked_path(path: FilePath, key: str = "path") -> Path:
    """`path`, which must be text or a path."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"is of type {type(path).__name__}", "Pass a file's name.", key)
    return Path(path)


def plain(text: str) -> str:
    """`text` with plain spaces, signs and line ends, and without the fences of Markdown."""
    for typed, meant in _PLAIN.items():
        if typed in text:
            text = text.replace(typed, meant)
    text = text if text.isascii() else unicodedata.normalize("NFC", text)
    return re.sub(r"(?m)^[ \t]*```\w*[ \t]*$", "", text) if "`" in text else text


def read_text(path: FilePath, limit: int) -> str:
    """The text of a file of at most `limit` bytes, made `plain`."""
    source = checked_path(path)
    try:
        with source.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", "Check the path.") from None
    except ValueError:
        raise InputError("is not a file's name", "Check the path.") from None
    if too_large or len(data) > limit:
        raise InputError(
            f"is larger than the limit for this kind of file, {limit / 2**20:g} MiB",
            "Check that it is the right file, or split it.",
        )
    text = _decoded(data, path)
    if "\0" in text:
        raise InputError("is not a text file", "Save it as plain text.")
    text = plain(text)
    if not text or text.isspace():
        raise InputError("is empty", "Check that it was saved.")
    return text


def _decoded(data: bytes, path: FilePath) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:  # UTF-16 without its mark
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
            raise InputError(
                f"is not valid {encoding.upper()}", "Check that the file is whole.", f"line {line}"
            ) from None
    if declared := re.match(rb"""\s*<\?xml[^>]{0,80}encoding=["']([\w-]+)""", data):
        with suppress(LookupError, UnicodeError):
            return data.decode(declared[1].decode())
    if b"\0" not in data:
        log.warning("%s is not UTF-8; accented letters are read as Windows-1252.", path)
    # Where an editor has mixed the two, what is UTF-8 stays so.
    return data.decode(errors="surrogateescape").translate(_WINDOWS)


def one_line(name: str) -> str:
    """`name` with its line breaks and other control characters turned to spaces."""
    return " ".join("".join(c if c.isprintable() else " " for c in name).split())


def ascii_line(name: str) -> str:
    """`one_line` in ASCII, for the formats that allow nothing else: accents are dropped."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return one_line("".join(letters)).encode("ascii", errors="replace").decode()


def cell(value: object) -> object:
    """`value` for a CSV cell: text that a spreadsheet would run as a formula gets a quote."""
    if not isinstance(value, str):
        return value
    text = one_line(value)
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
