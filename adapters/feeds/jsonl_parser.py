"""Lines of JSON -> cells."""

import json
from typing import Any

from cpmonitor.adapters.feeds.lines import Lines
from cpmonitor.adapters.feeds.records import Cells, Problem, Selection
from cpmonitor.adapters.text import quoted

# Numbers stay text, so that a time or a key reads exactly as written, as it does in CSV.
_decode = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str).decode


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    return "{...}" if isinstance(value, dict) else "[...]"


def _column(objects: list[dict[str, Any]], name: str) -> list[str]:
    return [value if isinstance(value := entry.get(name), str) else _text(value) for entry in objects]


class JsonLinesParser:
    """One JSON object a line. A value that is absent or null is missing."""

    unfinished = False

    def __init__(self, source: str, selection: Selection, saved: dict[str, Any] | None = None) -> None:
        self._source = source
        self._selection = selection

    def save(self) -> dict[str, Any]:
        """Nothing carries over from one line to the next."""
        return {}

    def parse(self, lines: Lines, final: bool) -> Cells:
        """The rows in these lines."""
        cells = Cells()
        objects = []
        for number, text in enumerate(lines.texts, lines.first):
            if text.strip():
                try:
                    objects.append(self._object(text))
                    cells.lines.append(number)
                except ValueError as error:
                    cells.problems.append(Problem(self._source, number, f"{error}; line skipped"))
        selection = self._selection
        names = selection.values or dict.fromkeys(name for entry in objects for name in entry)
        cells.values = {name: _column(objects, name) for name in names}
        cells.keys = {name: list(map(str.strip, _column(objects, name))) for name in selection.by}
        cells.times = None if selection.time is None else _column(objects, selection.time)
        return cells

    def _object(self, text: str) -> dict[str, Any]:
        try:
            entry = _decode(text)
        except json.JSONDecodeError as error:
            raise ValueError(f"not valid JSON at character {error.colno}") from None
        except RecursionError:
            raise ValueError("JSON nested too deeply") from None
        if not isinstance(entry, dict):
            raise ValueError("not a JSON object")
        for name in self._selection.by:
            if name not in entry or isinstance(entry[name], dict | list):
                raise ValueError(f"no text or number under the key {quoted(name)}")
        return entry
