"""Bytes -> lines, wherever the bytes are cut."""

import codecs
import re
from dataclasses import dataclass
from typing import Any

from cpmonitor.adapters.feeds.records import FeedError, Problem

MAX_LINE_BYTES = 1 << 20

_SAVE_AS_UTF8 = "save it as UTF-8"
_SIGNATURES = {
    codecs.BOM_UTF16_LE: f"is UTF-16 or UTF-32 text; {_SAVE_AS_UTF8}",
    codecs.BOM_UTF16_BE: f"is UTF-16 text; {_SAVE_AS_UTF8}",
    codecs.BOM_UTF32_BE: f"is UTF-32 text; {_SAVE_AS_UTF8}",
    b"\x1f\x8b": "is compressed with gzip; unpack it first",
    b"PK\x03\x04": "is a workbook or a zip archive; save the table as CSV",
    b"\xd0\xcf\x11\xe0": "is an Excel workbook; save the table as CSV",
}


_SURROGATE = re.compile("[\ud800-\udfff]")


def mend(text: str) -> str:
    """Spell the bytes that were not UTF-8 as \\xNN, so that different keys stay different."""
    return _SURROGATE.sub(lambda match: f"\\x{ord(match[0]) & 0xFF:02x}", text)


@dataclass
class Lines:
    """Consecutive lines without their ends. One that was too long is blank, and in `problems`."""

    first: int
    texts: list[str]
    problems: list[Problem]


class LineSplitter:
    """Holds back an unfinished last line until its end arrives. LF, CRLF and CR all end a line."""

    def __init__(self, source: str, saved: dict[str, Any] | None = None) -> None:
        self._source = source
        self.count: int = saved["count"] if saved else 0
        self._rest: bytes = saved["rest"].encode("latin-1") if saved else b""
        self._after_cr: bool = saved["after_cr"] if saved else False

    def save(self) -> dict[str, Any]:
        """JSON-ready state from which another splitter carries on."""
        return {"count": self.count, "rest": self._rest.decode("latin-1"), "after_cr": self._after_cr}

    @property
    def unfinished(self) -> bool:
        """Whether part of a line is waiting for its end."""
        return bool(self._rest.strip())

    def feed(self, data: bytes) -> Lines:
        """The lines that these bytes complete."""
        if data:
            ends_in_cr = data.endswith(b"\r")
            data = data.removeprefix(b"\n") if self._after_cr else data
            self._after_cr = ends_in_cr
        data = self._rest + data
        if self.count == 0:
            self._refuse_other_than_text(data)
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if b"\0" in data:
            # A writer that keeps its offset across a truncation leaves a run of NULs before its next row.
            data = b"\n".join(line.lstrip(b"\0") for line in data.split(b"\n"))
        block, newline, rest = data.rpartition(b"\n")
        # One byte over the limit is enough to know, when the line ends, that it was too long.
        self._rest = rest[: MAX_LINE_BYTES + 1]
        return self._decode(block) if newline else Lines(self.count + 1, [], [])

    def finish(self) -> Lines:
        """The last line of a finished file, if it has no line end."""
        rest, self._rest = self._rest, b""
        return self._decode(rest) if rest else Lines(self.count + 1, [], [])

    def _refuse_other_than_text(self, start: bytes) -> None:
        for signature, complaint in _SIGNATURES.items():
            if start.startswith(signature):
                raise FeedError(f"{self._source} {complaint}")
        first_line = b"".join(start.lstrip(b"\0")[:256].splitlines()[:1])
        if b"\0" in first_line:
            raise FeedError(f"{self._source} is binary, or UTF-16 text; {_SAVE_AS_UTF8} CSV or JSON Lines")

    def _decode(self, block: bytes) -> Lines:
        first = self.count + 1
        problems = []
        if len(block) > MAX_LINE_BYTES:
            raw = block.split(b"\n")
            for index, line in enumerate(raw):
                if len(line) > MAX_LINE_BYTES:
                    raw[index] = b""
                    problems.append(Problem(self._source, first + index, "longer than 1 MiB; line skipped"))
            block = b"\n".join(raw)
        # Bytes that are not UTF-8 do no harm in a column that is not read, so they wait for `mend`.
        # Byte-order marks also turn up in mid-file, where files were joined.
        texts = block.decode("utf-8", "surrogateescape").replace("\ufeff", "").split("\n")
        self.count += len(texts)
        return Lines(first, texts, problems)
