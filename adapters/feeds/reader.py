"""Bytes -> records, for one file."""

from collections.abc import Callable
from typing import Any, Protocol

from cpmonitor.adapters.feeds.csv_parser import CsvParser
from cpmonitor.adapters.feeds.jsonl_parser import JsonLinesParser
from cpmonitor.adapters.feeds.lines import Lines, LineSplitter, mend
from cpmonitor.adapters.feeds.numbers import parse_column
from cpmonitor.adapters.feeds.records import Cells, Problem, Records, Selection
from cpmonitor.adapters.text import quoted

CHUNK_BYTES = 1 << 19


class Parser(Protocol):
    """Lines -> cells, for one format."""

    @property
    def unfinished(self) -> bool: ...
    def parse(self, lines: Lines, final: bool) -> Cells: ...
    def save(self) -> dict[str, Any]: ...


_PARSERS: dict[str, Callable[[str, Selection, dict[str, Any] | None], Parser]] = {
    "csv": CsvParser,
    "jsonl": JsonLinesParser,
}


class Reader:
    """Takes a file's bytes in order and does no I/O. Where the bytes are cut makes no difference.

    `feed` and `finish` raise FeedError for a file that cannot be read at all; the reader is then spent.
    """

    def __init__(self, source: str, selection: Selection, saved: dict[str, Any] | None = None) -> None:
        self._source = source
        self._selection = selection
        self._splitter = LineSplitter(source, saved["lines"] if saved else None)
        self._format: str | None = saved["format"] if saved else None
        self._parser: Parser | None = None
        if saved and self._format:
            self._parser = _PARSERS[self._format](source, selection, saved["parser"])

    def save(self) -> dict[str, Any]:
        """JSON-ready state from which another reader carries on with the next byte."""
        parser = self._parser.save() if self._parser else None
        return {"lines": self._splitter.save(), "format": self._format, "parser": parser}

    @property
    def unfinished(self) -> bool:
        """Whether the bytes so far end inside a record."""
        return self._splitter.unfinished or (self._parser is not None and self._parser.unfinished)

    def feed(self, data: bytes) -> Records:
        """The records that these bytes complete."""
        return self._records(self._splitter.feed(data), final=False)

    def finish(self) -> Records:
        """What is left at the end of a finished file, whose last line needs no line end."""
        return self._records(self._splitter.finish(), final=True)

    def abandon(self) -> Records:
        """What is left of a log that will grow no more. A last line without an end may be cut short."""
        lines = Lines(self._splitter.count + 1, [], [])
        if self._splitter.unfinished:
            lines.problems.append(Problem(self._source, lines.first, "never finished; line skipped"))
        return self._records(lines, final=True)

    def _records(self, lines: Lines, final: bool) -> Records:
        if self._parser is None:
            opening = next(filter(None, map(str.strip, lines.texts)), None)
            if opening is None:
                return Records(problems=lines.problems)
            self._format = self._selection.format
            if self._format == "auto":
                self._format = "jsonl" if opening.startswith("{") else "csv"
            self._parser = _PARSERS[self._format](self._source, self._selection, None)
        cells = self._parser.parse(lines, final)
        records = Records(len(cells.lines), {}, cells.times, cells.keys, lines.problems + cells.problems)
        for name, column in cells.values.items():
            records.values[name], unreadable = parse_column(column)
            for row in unreadable:
                reason = f"{quoted(column[row])} in {quoted(name)} is not a number; taken as missing"
                records.problems.append(Problem(self._source, cells.lines[row], reason))
        for labels in filter(None, [cells.times, *cells.keys.values()]):
            records.problems += self._mend(labels, cells.lines)
        records.problems.sort(key=lambda problem: problem.line)
        return records

    def _mend(self, labels: list[str], lines: list[int]) -> list[Problem]:
        """Make times or keys valid text, in place, and name those that were not."""
        if "".join(labels).isascii():
            return []
        problems = []
        for row, label in enumerate(labels):
            labels[row] = mend(label)
            if labels[row] != label:
                reason = f"{quoted(labels[row])} is not UTF-8 and is kept in this form; save the file as UTF-8"
                problems.append(Problem(self._source, lines[row], reason))
        return problems
