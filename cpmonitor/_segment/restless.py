"""A long series that wanders has far more significant changes than anyone would call changes.

The online detector says whether it is restless, and finds the short, sharp regimes that least squares passes over.
With hindsight, each change is then measured between its neighbours.
"""

import heapq
import itertools

import numpy as np

from cpmonitor._common.values import Floats
from cpmonitor._online.detector import Detector

# These were chosen on the tuning part of the round-trip times in benchmarks.real_series.
#: A shorter series is not judged. A longer one is asked so many times, and is restless if over a quarter say so.
SHORTEST_SERIES, CHECKS = 1000, 16
#: With hindsight, a shift of so many typical moves stands out from any wander.
LEAST_MOVES = 4.0
#: A regime that is shorter than the first number must differ by so many typical moves.
SHORT_REGIMES = (6, 50.0), (24, 20.0)
#: Regimes of at least this length also differ if their moves do by this factor.
SPREAD_LENGTH, SPREAD_RATIO = 128, 3.0
#: The share of the changes that must shift by a typical move for the series to need no judging.
PLAIN_SHARE = 0.75
_SIDE = 200


def filter_if_restless(values: Floats, changes: list[int]) -> list[int]:
    """The changes that stand out if the series is restless, and otherwise those given."""
    if len(values) < SHORTEST_SERIES or not changes:
        return changes
    with np.errstate(all="ignore"):
        y = np.clip(values / np.nanmedian(np.abs(np.diff(values))), -1e100, 1e100)
    # Flags and counts mostly do not move, and their rates have their own likelihood.
    if np.isnan(y).any() or np.count_nonzero(y[1:] == y[:-1]) > len(y) / 3:
        return changes
    # Where most changes are plain, wander has not made them, however they swing to and fro.
    sides = zip([0, *changes], changes, [*changes[1:], len(y)], strict=False)
    if np.mean([_strength(y, *edges, 1.0) >= 1 for edges in sides]) >= PLAIN_SHARE:
        return changes
    detector, online, verdicts = Detector(), [], []
    for part in np.array_split(y, CHECKS):
        online += [change.location for change in detector.update_many(part)]
        verdicts.append(detector.learned.restless)
    if 4 * sum(verdicts) <= CHECKS:
        return changes
    near = {place + step for place in online for step in range(-3, 4)}
    places = sorted({*online, *(place for place in changes if place not in near)} - {0})
    return _prune(y, places, LEAST_MOVES)


def _prune(y: Floats, places: list[int], least: float) -> list[int]:
    """Drop the weakest change, and measure its neighbours again, until all stand out."""
    edges = [0, *places, len(y)]
    before, after = dict(zip(edges[1:], edges, strict=False)), dict(itertools.pairwise(edges))

    def entry(place: int) -> tuple[float, int, int, int]:
        return round(_strength(y, before[place], place, after[place], least), 6), place, before[place], after[place]

    heap, kept = list(map(entry, places)), set(places)
    heapq.heapify(heap)
    while heap and heap[0][0] < 1:
        _, place, start, end = heapq.heappop(heap)
        if place in kept and (start, end) == (before[place], after[place]):
            kept.remove(place)
            after[start], before[end] = end, start
            for neighbour in kept & {start, end}:
                heapq.heappush(heap, entry(neighbour))
    return sorted(kept)


def _strength(y: Floats, start: int, place: int, end: int, least: float) -> float:
    """How far a change stands out, where 1 is just enough. The values are in units of a typical move."""
    early, late, length = (
        y[max(start, place - _SIDE) : place],
        y[place : min(end, place + _SIDE)],
        min(place - start, end - place),
    )
    needed = max([least, *(moves for shortest, moves in SHORT_REGIMES if length < shortest)])
    strength = float(abs(np.median(late) - np.median(early))) / max(needed, 1e-9)
    if length < SPREAD_LENGTH:
        return strength
    smaller, larger = sorted(float(np.median(np.abs(np.diff(side)))) for side in (early, late))
    return max(strength, larger / max(smaller * SPREAD_RATIO, 1e-9))
