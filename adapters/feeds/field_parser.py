"""Lines that name their own fields -> cells."""

import re
from typing import Any

from cpmonitor.adapters.feeds.fields import Fields, splitter
from cpmonitor.adapters.feeds.lines import Lines
from cpmonitor.adapters.feeds.names import fold, matches, near_names
from cpmonitor.adapters.feeds.records import Cells, FeedError, Problem, Selection, compile_pattern
from cpmonitor.adapters.feeds.rows import is_comment
from cpmonitor.adapters.text import quoted

# Ids used as keys would otherwise make a column of each.
_MOST_COLUMNS = 1000


def guess_format(source: str, lines: Lines, selection: Selection) -> str:
    """The format of most lines. In a log that mixes two, the one with the wanted fields."""
    if selection.format != "auto":
        return "csv" if selection.format == "xlsx" else selection.format
    if selection.delimiter is not None or selection.header is not None:
        return "csv"
    texts = [text.strip() for text in lines.texts if text.strip() and not is_comment(text, ("#", "```"))][:400]
    opening = " ".join(text[:40] for text in texts[:2])
    if re.match(r'\[\s*[{\["]|\[[\d., ]*$|\[[\d.]+,|\{ "', opening) and texts[0][:2] != "{ ":
        raise FeedError(f"{source}, line {lines.first}: this is a JSON array or document; write one object a line")
    if re.match(r"<(\?xml|!doctype|html)", opening, re.IGNORECASE):
        raise FeedError(f"{source}, line {lines.first}: this is XML or HTML; export the table as CSV")
    texts = texts[len(texts) // 2 :] if len(texts) > 20 else texts  # Past a table's preamble of settings.
    merits = {}
    for form in ("jsonl", "combined", "ltsv", "logfmt"):
        split, found = splitter(form, selection), []
        for text in texts:
            try:
                fields = split(text)
            except ValueError:
                continue
            if _is_telling(form, text, fields):
                found.append(fields)
        if found and (3 if form in ("jsonl", "combined") else 1.5) * len(found) >= len(texts):
            names = {fold(name) for fields in found for name in fields}
            merits[form] = sum(fold(name) in names for name in selection.values)
    return max(merits, key=merits.__getitem__, default="jsonl" if opening.startswith("{") else "csv")


def _is_telling(form: str, text: str, fields: Fields) -> bool:
    """A table may well have a colon or an equals sign in a cell."""
    if form == "ltsv":
        return len(fields) > 1 or bool(re.fullmatch(r"\w+:[-\d.]+", text))
    if form == "logfmt":
        return all(re.fullmatch(r"[\w.@/\-\[\]]+", key) for key in fields) and list(fields) != ["sep"]
    return True


class FieldParser:
    """JSON Lines, logfmt, LTSV, access logs and patterns. A field that a line lacks is missing."""

    unfinished = False

    def __init__(self, source: str, selection: Selection, saved: dict[str, Any]) -> None:
        self._source = source
        self._selection = selection
        self._form: str = saved["format"]
        self._split = splitter(self._form, selection)
        default = [] if self._form == "regex" else ["#", "```"]
        self._comments = default if selection.comment is None else list(filter(None, [selection.comment]))

    def save(self) -> dict[str, Any]:
        """Nothing carries over from one line to the next."""
        return {"format": self._form}

    def label(self, name: str) -> str:
        """Any field may yet turn up, except a group that the pattern lacks."""
        if self._form == "regex":
            groups = list(compile_pattern(self._selection.pattern or "").groupindex)
            if not matches(name, groups):
                raise FeedError(f"{self._source}: the pattern has no group {quoted(name)}; {near_names(name, groups)}")
        return name

    def parse(self, lines: Lines, final: bool) -> Cells:
        """The rows in these lines."""
        cells, selection = Cells(), self._selection
        entries = []
        for number, text in enumerate(lines.texts, lines.first):
            if text.strip() and not is_comment(text, self._comments):
                try:
                    entries.append(self._entry(text))
                    cells.lines.append(number)
                except ValueError as error:
                    cells.problems.append(Problem(self._source, number, f"{error}; line skipped"))

        def column(name: str) -> list[str]:
            return [entry[name] if name in entry else _lookup(entry, name) or "" for entry in entries]

        if selection.values:
            cells.values = {name: column(name) for name in selection.values}
        else:
            names = list(dict.fromkeys(name for entry in entries for name in entry))[:_MOST_COLUMNS]
            cells.values = {name: [entry.get(name, "") for entry in entries] for name in names}
        cells.keys = {name: column(name) for name in selection.by}
        if selection.times:
            cells.add_times([column(name) for name in selection.times])
        return cells

    def _entry(self, text: str) -> Fields:
        entry = self._split(text)
        for name in self._selection.by:
            if name not in entry and _lookup(entry, name) in (None, _NESTED):
                raise ValueError(f"no text or number under the key {quoted(name)}")
        return entry


_NESTED = "{...}"


def _lookup(entry: Fields, name: str) -> str | None:
    """A field that is not there under its exact name."""
    folded = fold(name)
    for key, value in entry.items():
        if fold(key) == folded:
            return value
    return _NESTED if any(key.startswith(name + ".") for key in entry) else None
