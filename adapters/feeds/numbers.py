"""Text -> numbers."""

import math

import numpy as np

from cpmonitor.adapters.feeds.records import Floats

_WORDS = dict.fromkeys(["", "na", "n/a", "#n/a", "null", "none", "-"], math.nan) | {"true": 1.0, "false": 0.0}


def parse_number(cell: str) -> float | None:
    """The cell's value: NaN if it is marked as missing, None if it is no number."""
    try:
        # float() would read the lot number 12_3 as 123.
        return None if "_" in cell else float(cell)
    except ValueError:
        return _WORDS.get(cell.strip().lower())


def parse_column(cells: list[str]) -> tuple[Floats, list[int]]:
    """The cells' values, and the positions of those that are no number. These count as missing."""
    if "_" not in "".join(cells):
        try:
            return np.fromiter(map(float, cells), np.float64, len(cells)), []
        except ValueError:
            pass  # Take the slower way below, which knows the words and finds the culprits.
    numbers = list(map(parse_number, cells))
    unreadable = [index for index, number in enumerate(numbers) if number is None]
    return np.array(numbers, dtype=np.float64), unreadable
