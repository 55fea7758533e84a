"""AEM in keyword = value notation."""

from __future__ import annotations

from collections.abc import Sequence

from guidance.formats import aem, atomic, records
from guidance.formats.history import Segment
from guidance.formats.text import FilePath, ascii_line

# Each marker, by the one that must come before it.
_NEXT = {
    "": "META_START",
    "META_START": "META_STOP",
    "META_STOP": "DATA_START",
    "DATA_START": "DATA_STOP",
    "DATA_STOP": "META_START",
}
# The standard allows 254 characters in a line.
_LONGEST_VALUE = 200


def write(segments: Sequence[Segment], path: FilePath, *, rotate: bool = True) -> None:
    """Write version 2.0, with the 16 digits that it allows; and `rotate` to a well-known frame."""

    def stated(keywords: dict[str, str]) -> str:
        return "".join(
            f"{key}{' ' if key == 'COMMENT' else ' = '}{ascii_line(value)[:_LONGEST_VALUE]}\n"
            for key, value in keywords.items()
        )

    with atomic.writing(path) as file:
        file.write("CCSDS_AEM_VERS = 2.0\n" + stated(aem.header()))
        for keywords, labels, columns in aem.contents(segments, rotate=rotate):
            file.write(f"\nMETA_START\n{stated(keywords)}META_STOP\n\nDATA_START\n")
            width = sum(column.shape[1] for column in columns)
            file.writelines(records.formatted("%s" + " %.15e" * width + "\n", columns, labels))
            file.write("DATA_STOP\n")


def read(text: str, wanted: int | None) -> list[Segment | None]:
    """Every segment. If one is `wanted`, by its number from 1, the others are passed over."""
    segments: list[Segment | None] = []
    marker, version, last = "", 0, 1
    block, skipping = aem.Block(0, 0), False
    for number, line in enumerate(text.split("\n"), 1):
        fields = line.split(None, 1)
        if not fields:
            continue
        last = number
        if marker == "DATA_START" and fields[0][0].isdigit():
            if not skipping:
                block.rows.add(number, "".join(fields[1:]))
                block.labels.append(fields[0])
            continue
        keyword, equals, value = line.partition("=")
        keyword = keyword.strip().upper()
        if fields[0].upper() == "COMMENT" or fields[0].startswith("#"):
            continue
        if not version:  # anything above the version is a title
            version = aem.major_version(value, number) if keyword == "CCSDS_AEM_VERS" else 0
        elif keyword == _NEXT[marker] and not equals:
            marker = keyword
            if marker == "META_START":
                block = aem.Block(version, number)
                skipping = wanted not in (None, len(segments) + 1)
            elif marker == "DATA_START" and not skipping:
                block.begin_data()
            elif marker == "DATA_STOP":
                segments.append(None if skipping else block.segment(number, by_name=False))
        elif equals and marker == "META_START":
            block.state(keyword, value, number)
        elif not (equals and marker == ""):
            raise records.at_line(
                number,
                f"{line.strip()[:40]!r} stands before {_NEXT[marker]}, where it does not belong",
                "Correct the line; if it is the last, the file is truncated.",
            )
    if marker != "DATA_STOP":
        raise records.ends_early(last, _NEXT[marker])
    return segments
