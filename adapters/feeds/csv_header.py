"""The header of a CSV file: whether it is one, and where the selected columns are."""

import csv
import re
from dataclasses import dataclass

from cpmonitor.adapters.feeds.records import FeedError, Selection
from cpmonitor.adapters.text import quoted, suggestion

_OTHER_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars"}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_READABLE = "only comma-separated values with a header, and JSON Lines, can be read"


@dataclass(frozen=True)
class Layout:
    """The 0-based positions of the selected columns, under their names in the header."""

    values: dict[str, int]
    time: int | None
    by: dict[str, int]


def parse_header(line: str, place: str) -> list[str]:
    """The column names in a file's first line."""
    unquoted = re.sub(r'"[^"]*"', "", line).strip()
    for separator, name in _OTHER_SEPARATORS.items():
        if unquoted.count(separator) > unquoted.count(","):
            raise FeedError(f"{place}: the columns are separated by {name}; {_READABLE}")
    if re.match(r'\s*\[\s*([{\["\d]|$)', line):
        raise FeedError(f"{place}: this is a JSON array; write one object a line (JSON Lines)")
    if line.lower().lstrip('"').startswith("sep="):
        raise FeedError(f"{place}: {quoted(line)} stands before the header; remove that line")
    try:
        return [name.strip() for name in next(csv.reader([line], skipinitialspace=True, strict=True))]
    except csv.Error as error:
        raise FeedError(f"{place}: the header is not valid CSV ({error}); {_READABLE}") from None


def locate(header: list[str], selection: Selection, place: str) -> Layout:
    """Find each selected column, by name or else by its 1-based number."""
    if not any(name in header for name in selection.values):
        _refuse_doubtful(header, place)

    def find(name: str) -> int:
        if name in header:
            position = header.index(name)
        elif re.fullmatch("[1-9][0-9]{0,5}", name) and int(name) <= len(header):
            position = int(name) - 1
        else:
            remedy = suggestion(name, filter(None, header))
            if any("\\x" in known for known in header):
                remedy += " (the header is not UTF-8; save the file as UTF-8)"
            raise FeedError(f"{place}: the header has no column {quoted(name)}; {remedy}")
        if header[position] and header.count(header[position]) > 1:
            raise FeedError(f"{place}: several columns are named {quoted(header[position])}; rename them")
        return position

    def named(names: tuple[str, ...]) -> dict[str, int]:
        return {header[position] or str(position + 1): position for position in map(find, names)}

    return Layout(
        values=named(selection.values or tuple(filter(None, header))),
        time=None if selection.time is None else find(selection.time),
        by=named(selection.by),
    )


def _refuse_doubtful(header: list[str], place: str) -> None:
    """With no column named, nothing but its looks shows that the first line is a header."""
    remedy = "put the column names in the first line or, if these are they, select columns by name"
    for name in header:
        if _NUMBER.fullmatch(name):
            raise FeedError(f"{place}: {quoted(name)} looks like data, not like a column name; {remedy}")
    if header[0].startswith("#") or (len(header) > 1 and not any(header[1:])):
        raise FeedError(f"{place}: {quoted(header[0])} looks like a title or a comment; {remedy}")
