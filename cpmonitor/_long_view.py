"""What the adapters need of a detector's long history, to date, chart and account for its changes."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpmonitor._change import Change
from cpmonitor._horizon.layout import LEVEL, POSITION
from cpmonitor._values import Floats, Integers

if TYPE_CHECKING:
    from cpmonitor._detector import Detector


class Locations(NamedTuple):
    """Where a later change, and the ends of its range, may lie: from a position on, and at some earlier ones."""

    first: int
    #: Sorted.
    earlier: Integers
    #: The history's own, from ``first`` on.
    later: Integers

    def include(self, positions: Integers) -> NDArray[np.bool_]:
        if not len(self.earlier):
            return positions >= self.first
        listed = self.earlier.take(self.earlier.searchsorted(positions), mode="clip") == positions
        found: NDArray[np.bool_] = listed | (positions >= self.first)
        return found


def possible_locations(detector: "Detector") -> Locations:
    with detector._engine:
        doubt, tracker, first = detector._screen.doubt, detector._tracker, detector._engine.oldest
        first = min(first, doubt.change.location_range[0]) if doubt else first
        places = np.sort(tracker.locations()) if tracker else np.empty(0, np.int64)
    cut = places.searchsorted(first)
    return Locations(first, places[:cut], places[cut:])


def has_tested(detector: "Detector") -> bool:
    """Whether it has had enough values for a test, even if its window has just begun anew."""
    return detector._tracker is not None or not math.isnan(detector.statistic)


def unreported_change(detector: "Detector") -> Change | None:
    """One that has raised its alarm, and waits for a few more values."""
    with detector._engine:
        return detector._tracker.unreported if detector._tracker else None


def block_means(detector: "Detector", start: int, end: int) -> tuple[Integers, Floats, int]:
    """The first positions and the means of the smallest blocks that reach from one position to another; their size."""
    with detector._engine:
        if not detector._tracker:
            return np.empty(0, np.int64), np.empty(0), 1
        history = detector._tracker.history
        first = history.reading_at(max(start, 0))
        tier = max(history.finest(first), 1)
        positions, means = (history.stretch(tier, first, history.now, column).values for column in (POSITION, LEVEL))
        return positions[positions <= end].astype(np.int64), means[positions <= end] / history.unit, history.size(tier)
