"""Choose the measurement columns of a file from its first bytes."""

import re

import numpy as np

from cpmonitor.adapters.feeds.reader import Reader
from cpmonitor.adapters.feeds.records import FeedError, Floats, Selection
from cpmonitor.adapters.text import listed

SURVEY_BYTES = 1 << 17

_TIME_NAME = re.compile(r"time|timestamp|ts|date|datetime|epoch|year|month|day", re.IGNORECASE)


def _only_counts_up(values: Floats) -> bool:
    """Row counters and clocks; noise would not rise a dozen times running."""
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(values)
    return bool((steps >= 0).all() and np.count_nonzero(steps) >= 12)


def survey(source: str, selection: Selection, start: bytes) -> tuple[list[str], list[str]]:
    """The columns to watch and those left out, judged by the first SURVEY_BYTES of a file."""
    reader = Reader(source, selection)
    # A shorter start is the whole file, and its last line may lack an end.
    records = reader.feed(start + b"\n" if len(start) < SURVEY_BYTES else start)
    if not records.size:
        cause = f" ({records.problems[0]})" if records.problems else ""
        raise FeedError(f"{source} has no rows that can be read as CSV with a header or JSON Lines{cause}")
    chosen, left_out = [], []
    for position, (name, column) in enumerate(records.values.items(), 1):
        if name in records.keys or selection.time in (name, str(position)):
            continue
        values = column[~np.isnan(column)]
        if len(values) and not _TIME_NAME.fullmatch(name) and not _only_counts_up(values):
            chosen.append(name)
        else:
            left_out.append(name)
    if not chosen:
        cause = f" ({records.problems[0]})" if records.problems else ""
        raise FeedError(
            f"{source}: none of {listed(records.values)} looks like a measurement{cause}; name one with --column"
        )
    return chosen, left_out
