"""Lines of CSV -> cells."""

import csv
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import Any

from cpmonitor.adapters.feeds.csv_header import Layout, locate, parse_header
from cpmonitor.adapters.feeds.lines import Lines, mend
from cpmonitor.adapters.feeds.records import Cells, Problem, Selection
from cpmonitor.adapters.text import counted, quoted

# A quote that stays open for longer is taken for a stray one, so that it cannot swallow the file.
MAX_RECORD_LINES = 20

_SUMMARY_LABELS = {"Total", "TOTAL", "Totals", "Grand Total", "Sum", "SUM", "Average", "AVERAGE"}


def _rows(lines: Iterable[str]) -> Iterator[list[str]]:
    return csv.reader(lines, skipinitialspace=True, strict=True)


class CsvParser:
    """Comma-separated values under a header, with quoted commas and line breaks."""

    def __init__(self, source: str, selection: Selection, saved: dict[str, Any] | None = None) -> None:
        self._source = source
        self._selection = selection
        self._header: list[str] = saved["header"] if saved else []
        self._header_line: int = saved["header_line"] if saved else 0
        self._held: list[str] = saved["held"] if saved else []
        self._layout: Layout | None = None

    def save(self) -> dict[str, Any]:
        """JSON-ready state from which another parser carries on."""
        return {"header": self._header, "header_line": self._header_line, "held": self._held}

    @property
    def unfinished(self) -> bool:
        """Whether lines are waiting for a quote to close."""
        return bool(self._held)

    def parse(self, lines: Lines, final: bool) -> Cells:
        """The rows that these lines complete; `final` says that no more lines follow."""
        first, texts = lines.first - len(self._held), self._held + lines.texts
        self._held = []
        if not self._header:
            start = next((index for index, text in enumerate(texts) if text.strip(", \t")), None)
            if start is None:
                return Cells()
            self._header_line = first + start
            self._header = parse_header(mend(texts[start]), self._place)
            first, texts = first + start + 1, texts[start + 1 :]
        self._layout = layout = self._layout or locate(self._header, self._selection, self._place)

        cells = Cells()
        rows = self._parse_regular(texts)
        if rows is None:
            rows = self._parse_irregular(first, texts, final, cells)
        else:
            cells.lines = list(range(first, first + len(rows)))

        def column(position: int) -> list[str]:
            return list(map(itemgetter(position), rows))

        cells.values = {name: column(position) for name, position in layout.values.items()}
        cells.keys = {name: list(map(str.strip, column(position))) for name, position in layout.by.items()}
        cells.times = None if layout.time is None else column(layout.time)
        return cells

    @property
    def _place(self) -> str:
        return f"{self._source}, line {self._header_line}"

    def _parse_regular(self, texts: list[str]) -> list[list[str]] | None:
        """The usual batch, one full row a line, without a Python step for each; None for any other."""
        try:
            rows = list(_rows(texts))
        except csv.Error:
            return None
        if len(rows) != len(texts) or set(map(len, rows)) != {len(self._header)}:
            return None
        starts = set(map(str.strip, map(itemgetter(0), rows)))
        if ("" in starts or self._header[0] in starts) and any(map(self._is_filler, rows)):
            return None
        return None if any(map(self._is_summary, starts & _SUMMARY_LABELS)) else rows

    def _parse_irregular(self, first: int, texts: list[str], final: bool, cells: Cells) -> list[list[str]]:
        """Go record by record, noting line numbers and problems in `cells`."""
        rows = []
        index = 0
        while index < len(texts):
            ahead = texts[index : index + MAX_RECORD_LINES]
            row, used = _first_record(ahead)
            if used > len(ahead) and len(ahead) < MAX_RECORD_LINES and not final:
                self._held = ahead
                break
            if row is None or (used > 1 and len(row) != len(self._header)):
                reason = "a stray quote, or a field over 128 KiB; line skipped"
                cells.problems.append(Problem(self._source, first + index, reason))
                used = 1
            elif row and self._is_summary(row[0].strip()):
                reason = f"{quoted(row[0])} marks a summary, not a measurement; line skipped"
                cells.problems.append(Problem(self._source, first + index, reason))
            elif not self._is_filler(row):
                if len(row) == len(self._header):
                    rows.append(row)
                    cells.lines.append(first + index)
                else:
                    reason = f"{counted(len(row), 'field')} where the header has {len(self._header)}"
                    cells.problems.append(Problem(self._source, first + index, f"{reason}; line skipped"))
            index += used
        return rows

    def _is_summary(self, label: str) -> bool:
        """A spreadsheet's footer, known by its first cell. In a key column the same word is a key."""
        return label in _SUMMARY_LABELS and not (self._layout and 0 in self._layout.by.values())

    def _is_filler(self, row: list[str]) -> bool:
        """An empty row, or the header again as a restarted logger writes it."""
        stripped = list(map(str.strip, row))
        return not any(stripped) or stripped == self._header


def _first_record(texts: list[str]) -> tuple[list[str] | None, int]:
    """The first record, None if malformed, and the lines it asked for: one too many if a quote stays open."""
    used = 0

    def lines() -> Iterator[str]:
        nonlocal used
        for text in texts:
            used += 1
            yield text + "\n"
        used += 1

    try:
        return next(_rows(lines())), used
    except csv.Error:
        return None, used
