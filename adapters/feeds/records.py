"""What the stages of reading hand to each other. Rows travel in batches, a column at a time."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Format: TypeAlias = Literal["auto", "csv", "jsonl"]
Floats: TypeAlias = NDArray[np.float64]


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
    """The columns to read. No `values` means every column, which serves to survey a file."""

    values: tuple[str, ...] = ()
    time: str | None = None
    by: tuple[str, ...] = ()
    format: Format = "auto"


@dataclass
class Cells:
    """Rows as text. Every column is as long as `lines`, which holds the rows' line numbers."""

    lines: list[int] = field(default_factory=list)
    values: dict[str, list[str]] = field(default_factory=dict)
    times: list[str] | None = None
    keys: dict[str, list[str]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)


@dataclass
class Records:
    """Rows as numbers, NaN where missing. Every column has `size` entries."""

    size: int = 0
    values: dict[str, Floats] = field(default_factory=dict)
    times: list[str] | None = None
    keys: dict[str, list[str]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
