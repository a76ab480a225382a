"""What the stages of reading hand to each other. Rows travel in batches, a column at a time."""

import codecs
import functools
import operator
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from cpmonitor.adapters.text import listed, quoted

Format: TypeAlias = Literal["auto", "csv", "jsonl", "logfmt", "ltsv", "combined", "regex", "xlsx"]
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]
Floats: TypeAlias = NDArray[np.float64]

#: Names for the characters that are awkward to type. The delimiter " " stands for any run of blanks.
CHARACTERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "point": ".", "none": ""}
#: Units in a second.
EPOCH_FORMATS = {"epoch": 1, "epoch_ms": 10**3, "epoch_us": 10**6, "epoch_ns": 10**9}


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """A user's pattern, without Python's warning that a set such as [[a] may mean something else one day."""
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        return re.compile(pattern)


class FeedError(Exception):
    """A file cannot be read at all. The message names the place, the cause and the remedy."""


class Problem(NamedTuple):
    """A line, or one value of it, that had to be left out."""

    source: str
    line: int
    reason: str

    def __str__(self) -> str:
        return f"{self.source}, line {self.line}: {self.reason}"


@dataclass(frozen=True)
class Selection:
    """The columns to read, and how. Each default means "guess". No `values` means the measurement columns.

    A bad option raises ValueError, with a message that starts with the option's name.
    """

    values: tuple[str, ...] = ()  # names or 1-based numbers
    time: str | tuple[str, ...] | None = None  # one column, or two: the date and the time of day
    by: tuple[str, ...] = ()
    format: Format = "auto"
    pattern: str | None = None  # a regular expression with named groups; implies the format "regex"
    encoding: str | None = None  # the name of a Python codec
    delimiter: str | None = None  # one character, or "tab", "space", "comma", "semicolon", "none"
    decimal: str | None = None  # "." or ","
    thousands: str | None = None  # ",", ".", "'", "space" or "none"
    header: int | None = None  # the number of the line that holds the column names; 0 if none does
    comment: str | None = None  # lines that start with this text are passed over; "none" if no line is
    missing: tuple[str, ...] = ()  # further texts or numbers that mark a missing value
    date_order: DateOrder | None = None
    time_format: str | None = None  # a strptime format, "text" (as written), "excel", or one of EPOCH_FORMATS
    sheet: str | None = None  # the name or 1-based number of a workbook's sheet
    unit: str | None = None  # the unit to read values in, such as "ms"; bare numbers are taken to be in it

    def __post_init__(self) -> None:
        for name in ("delimiter", "decimal", "thousands", "comment"):
            given = getattr(self, name)
            object.__setattr__(self, name, CHARACTERS.get(given, given))
        if self.time is not None and not isinstance(self.time, str):
            object.__setattr__(self, "time", self.time[0] if len(self.time) == 1 else tuple(self.time) or None)
        if self.pattern is not None and self.format == "auto":
            object.__setattr__(self, "format", "regex")
        self._check_choices()
        self._check_combinations()
        self._check_languages()

    @property
    def times(self) -> tuple[str, ...]:
        """The time columns: none, one or two."""
        return (self.time,) if isinstance(self.time, str) else self.time or ()

    def _check_choices(self) -> None:
        choices = {
            "format": get_args(Format),
            "date_order": get_args(DateOrder),
            "decimal": (".", ","),
            "thousands": (",", ".", "'", " ", ""),
        }
        for name, known in choices.items():
            if (given := getattr(self, name)) is not None and given not in known:
                names = ({" ": "space", "": "none"}.get(choice, choice) for choice in known)
                raise ValueError(f"{name} cannot be {quoted(str(given))}; choose from {listed(names)}")
        if self.delimiter and (len(self.delimiter) > 1 or self.delimiter in '"\r\n\0' or self.delimiter.isalnum()):
            raise ValueError(f"delimiter cannot be {quoted(self.delimiter)}; give one sign, 'tab', 'space' or 'none'")
        if self.header is not None and self.header < 0:
            raise ValueError("header must be the number of the line with the column names, or 0 if there is none")
        if len(self.times) > 3:
            raise ValueError("time takes one column, or up to three: the date, the time of day, and AM or PM")

    def _check_combinations(self) -> None:
        if self.decimal and self.decimal == self.thousands:
            raise ValueError(f"thousands and decimal cannot both be {quoted(self.decimal)}")
        if self.date_order and self.time_format:
            raise ValueError("date_order has no effect beside time_format; give one of them")
        if self.format == "regex" and self.pattern is None:
            raise ValueError("format 'regex' needs a pattern, such as 'took (?P<took>\\S+)'")
        formats = {"pattern": ["regex"], "sheet": ["xlsx"], "delimiter": ["csv"], "header": ["csv", "xlsx"]}
        for name, fitting in formats.items():
            if getattr(self, name) is not None and self.format not in ("auto", *fitting):
                raise ValueError(f"{name} has no meaning in the format {quoted(self.format)}; leave it out")

    def _check_languages(self) -> None:
        if self.encoding is not None:
            try:
                "\n".encode(self.encoding)
                codecs.getincrementaldecoder(self.encoding)("replace").decode(b"a")
            except (LookupError, ValueError):
                raise ValueError(f"encoding {quoted(self.encoding)} is unknown; try utf-8, utf-16 or cp1252") from None
        if self.pattern is not None:
            try:
                groups = compile_pattern(self.pattern).groupindex
            except (re.error, OverflowError, RecursionError) as error:
                raise ValueError(f"pattern {quoted(self.pattern)} is no regular expression: {error}") from None
            if not groups:
                raise ValueError("pattern has no named group; write each column as (?P<name>...)")
        if self.time_format is not None and self.time_format not in ("text", "excel", *EPOCH_FORMATS):
            try:
                datetime.strptime(datetime(2001, 2, 3, tzinfo=UTC).strftime(self.time_format), self.time_format)
                valid = "%" in self.time_format
            except (ValueError, re.error):
                valid = False
            if not valid:
                raise ValueError(
                    f"time_format cannot be {quoted(self.time_format)}; "
                    f"give a format such as '%d.%m.%Y %H:%M', or one of {listed(['text', 'excel', *EPOCH_FORMATS])}"
                )


@dataclass
class Cells:
    """Rows as text. Every column is as long as `lines`, which holds the rows' line numbers."""

    lines: list[int] = field(default_factory=list)
    values: dict[str, list[str]] = field(default_factory=dict)
    times: list[str] | None = None
    keys: dict[str, list[str]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add_times(self, columns: list[list[str]]) -> None:
        """Add the cells of the time column, or those of a date, a time and an AM/PM column joined."""
        times = columns[0]
        if len(columns) > 1:
            # A spreadsheet gives a date the time of midnight.
            dates = (date.strip().removesuffix(" 00:00:00") for date in times)
            times = [" ".join(map(str.strip, parts)) for parts in zip(dates, *columns[1:], strict=True)]
        self.times = (self.times or []) + times


@dataclass
class Records:
    """Rows as numbers, NaN where missing. Every column has `size` entries, and so has `lines`."""

    size: int = 0
    values: dict[str, Floats] = field(default_factory=dict)
    times: list[str] | None = None
    keys: dict[str, list[str]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    #: What the user should know, though nothing was left out.
    notes: list[str] = field(default_factory=list)


def joined(batches: list[Records]) -> Records:
    """Consecutive batches of one reader, as one."""
    if len(batches) == 1:
        return batches[0]
    # Those from before the reader knew its columns have none.
    read = [batch for batch in batches if batch.values] or batches[-1:]
    return Records(
        sum(batch.size for batch in read),
        {name: np.concatenate([batch.values[name] for batch in read]) for name in read[0].values},
        None if read[0].times is None else _chained(batch.times or [] for batch in read),
        {name: _chained(batch.keys[name] for batch in read) for name in read[0].keys},
        sorted(_chained(batch.problems for batch in batches), key=lambda problem: problem.line),
        _chained(batch.lines for batch in read),
        _chained(batch.notes for batch in batches),
    )


def _chained(lists: Iterable[list[Any]]) -> list[Any]:
    return functools.reduce(operator.iadd, lists, [])
