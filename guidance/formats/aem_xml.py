"""AEM in XML. A document type is refused, so no entity is ever expanded or fetched."""

from __future__ import annotations

import re
from collections.abc import Sequence
from xml.parsers import expat
from xml.sax.saxutils import escape

from guidance.formats import aem, atomic, records
from guidance.formats.history import Segment
from guidance.formats.text import FilePath

_XSI = "http://www.w3.org/2001/XMLSchema-instance"
_QUATERNION = ("Q1", "Q2", "Q3", "QC")
_ANGLES = ("ANGLE_1", "ANGLE_2", "ANGLE_3")
_ANGVEL = ("ANGVEL_X", "ANGVEL_Y", "ANGVEL_Z")
# Version 1.0 uses the same three element names for angles and for rates.
_ROTATIONS = ("ROTATION1", "ROTATION2", "ROTATION3")
_VALUES = {"EPOCH", *_QUATERNION, *_ANGLES, *_ANGVEL, *_ROTATIONS}
_VALUES |= {f"{name}_DOT" for name in _QUATERNION + _ANGLES}


def _element(name: str, text: str) -> str:
    legal = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    return f"<{name}>{escape(legal, {chr(10): '&#10;'})}</{name}>"


def write(segments: Sequence[Segment], path: FilePath, *, rotate: bool = True) -> None:
    """Write version 2.0; and `rotate` to a well-known frame."""

    def group(tag: str, names: Sequence[str]) -> str:
        return f"<{tag}>" + "".join(f"<{name}>%.15e</{name}>" for name in names) + f"</{tag}>"

    def stated(keywords: dict[str, str], indent: int) -> str:
        return "".join(f"{' ' * indent}{_element(k, v)}\n" for k, v in keywords.items())

    with atomic.writing(path) as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n')
        file.write(f'<aem xmlns:xsi="{_XSI}" id="CCSDS_AEM_VERS" version="2.0">\n')
        file.write(f"  <header>\n{stated(aem.header(), 4)}  </header>\n  <body>\n")
        for keywords, labels, columns in aem.contents(segments, rotate=rotate):
            file.write(f"    <segment>\n      <metadata>\n{stated(keywords, 8)}      </metadata>\n")
            tag, values = "quaternionEphemeris", group("quaternion", _QUATERNION)
            if len(columns) > 1:
                tag, values = "quaternionAngVel", values + group("angVel", _ANGVEL)
            state = f"<attitudeState><{tag}><EPOCH>%s</EPOCH>{values}</{tag}></attitudeState>"
            file.write("      <data>\n")
            file.writelines(records.formatted(f"        {state}\n", columns, labels))
            file.write("      </data>\n    </segment>\n")
        file.write("  </body>\n</aem>\n")


def _fields(kind: str, version: int) -> list[str]:
    """The elements of a record, in the order of the keyword notation."""
    first: tuple[str, ...] = _ANGLES if version == 2 else _ROTATIONS
    if kind.startswith("QUATERNION"):
        first = _QUATERNION
    dotted = [f"{name}_DOT" for name in first]
    rates = {"": [], "DERIVATIVE": dotted, "ANGVEL": _ANGVEL}
    rates["RATE"] = _ROTATIONS if first == _QUATERNION else dotted
    return [*first, *rates[kind.partition("/")[2]]]


class _Reader:
    """Expat's handlers. Starts are watched outside the data only, which halves the time."""

    def __init__(self, wanted: int | None, first_line: int) -> None:
        self.wanted, self.first_line = wanted, first_line
        self.segments: list[Segment | None] = []
        self.version = 0
        self.block: aem.Block | None = None
        self.in_metadata = False
        self.fields: list[str] = []
        self.record: dict[str, str] = {}
        self.text: list[str] = []
        self.plain: dict[str, str] = {}
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.CharacterDataHandler = self.text.append
        self.parser.StartDoctypeDeclHandler = self.refuse_doctype
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self.first_line

    def refuse_doctype(self, *_: object) -> None:
        raise records.at_line(
            self.line, "a DOCTYPE is not allowed: entities are never expanded", "Delete it."
        )

    def name(self, tag: str) -> str:
        self.plain[tag] = tag.rpartition(":")[2].upper()
        return self.plain[tag]

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = self.name(tag)
        self.text.clear()
        if name == "AEM":
            stated = {key.lower(): value for key, value in attributes.items()}.get("version", "")
            self.version = aem.major_version(stated, self.line)
        elif name == "METADATA" and self.version:
            self.in_metadata = self.wanted in (None, len(self.segments) + 1)
            self.block = aem.Block(self.version, self.line) if self.in_metadata else None
        elif name == "DATA" and self.block:
            self.block.begin_data(";")
            self.fields = _fields(self.block.kind, self.version)
            self.parser.StartElementHandler = None

    def end(self, tag: str) -> None:
        name = self.plain.get(tag) or self.name(tag)
        if name in _VALUES:
            if name in self.record:
                name += "_DOT"
            self.record[name] = "".join(self.text)
        elif name == "ATTITUDESTATE":
            self.end_record()
        elif name == "METADATA":
            self.in_metadata = False
        elif name == "SEGMENT" and self.block:
            raise records.at_line(self.block.line, "this segment has no data", "Delete it.")
        elif name == "AEM":  # what follows in an NDM is another kind of message
            self.version = 0
        elif self.in_metadata and self.block and name != "COMMENT":
            self.block.state(name, "".join(self.text), self.line)
        elif name == "DATA" and self.version:  # Orekit puts no <segment> round it
            segment = self.block.segment(self.line, by_name=True) if self.block else None
            self.segments.append(segment)
            self.block, self.fields = None, []
            self.parser.StartElementHandler = self.start
        self.text.clear()

    def end_record(self) -> None:
        record, self.record = self.record, {}
        if self.block and self.fields:
            try:
                self.block.labels.append(record["EPOCH"].strip())
                self.block.rows.add(self.line, ";".join([record[name] for name in self.fields]))
            except KeyError as missing:
                cause = f"this {self.block.kind} record has no {missing.args[0]}"
                raise records.at_line(self.line, cause, "Add it.") from None


def read(text: str, wanted: int | None) -> list[Segment | None]:
    """Every segment. If one is `wanted`, by its number from 1, the others are passed over."""
    if unit := re.search(r"""units\s*=\s*["'](?!(?:deg|deg/s|1/s|s)["'])([^"']{0,20})""", text):
        line = text.count("\n", 0, unit.start()) + 1
        raise records.at_line(line, f"the unit {unit[1]!r} is not AEM's", "Use deg and deg/s.")
    start = text.index("<")
    reader = _Reader(wanted, text.count("\n", 0, start))
    try:
        reader.parser.Parse(text[start:], True)
    except expat.ExpatError as error:
        raise records.at_line(
            error.lineno + reader.first_line,
            f"the XML is broken: {expat.ErrorString(error.code)}",
            "Correct the line; if it is the last, the file is truncated.",
        ) from None
    if not reader.segments:
        raise records.at_line(
            1, "this XML holds no AEM segment", "Check that it is the right file."
        )
    return reader.segments
