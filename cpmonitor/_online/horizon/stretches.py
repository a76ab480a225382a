"""Reads the history for reports: the positions of readings, the figures of a stretch, and a change between two."""

import numpy as np

from cpmonitor._common.change import Change, Kind, Source, Summary, summarise
from cpmonitor._common.values import Floats, Integers
from cpmonitor._engines.sizes import BLOCKS, LEVEL, MEDIAN, POSITION, SPREAD
from cpmonitor._online.horizon.history import History
from cpmonitor._online.horizon.shapes import Shape
from cpmonitor._online.window_view import WindowView


def blocks(past: History, tier: int, column: int, start: int, end: int) -> Floats:
    """The whole blocks between two readings, or else the nearest one."""
    size, ring = past.size(tier), past.array[past.row(tier, column)]
    first = min(-(-max(start, past.first(tier)) // size), past.count // size - 1)
    at, length = first % BLOCKS, max(end // size - first, 1)
    part: Floats = ring[at : at + length]
    return part if len(part) == length else np.concatenate((part, ring[: length - len(part)]))


def _locations(past: History, tier: int) -> range:
    """The middle tiers give only their newer blocks, so that callers need to remember the times of fewer positions."""
    end = past.count // past.size(tier)
    return range(max(end - (BLOCKS // 2 if 0 < tier < past.tiers - 1 else BLOCKS), 0), end)


def position(past: History, reading: int) -> int:
    """That of a reading, or of the nearest one that begins a block."""
    for tier in range(past.tiers):
        if (block := (reading + past.size(tier) // 2) // past.size(tier)) >= (held := _locations(past, tier)).start:
            break
    return int(past.array.item(past.row(tier, POSITION), min(max(block, held.start), held.stop - 1) % BLOCKS))


def positions(past: History) -> Integers:
    """Every one that ``position`` can return now. Later it returns only these, or newer ones."""
    spans = enumerate(_locations(past, tier) for tier in range(past.tiers))
    parts = [past.array[past.row(tier, POSITION), np.arange(held.start, held.stop) % BLOCKS] for tier, held in spans]
    return np.concatenate(parts).astype(np.int64)


def readings(past: History, start: int, end: int) -> Floats:
    """The readings; or if only blocks reach so far back, two for each block that have its mean and its spread."""
    levels = blocks(past, tier := past.finest(start), LEVEL, start, end)
    return (levels[:, None] + blocks(past, tier, SPREAD, start, end)[:, None] * (-1, 1)).ravel() if tier else levels


def summary(past: History, start: int, end: int) -> Summary:
    """From blocks, the figures are estimates."""
    whole = summarise(readings(past, start, end))
    if not (tier := past.finest(start)):
        return whole
    median = summarise(blocks(past, tier, MEDIAN, start, end)).median
    return Summary(whole.n // 2 * past.size(tier), whole.mean, median, whole.spread)


def describe(
    past: History, window: WindowView, source: Source, kind: Kind, signed_size: float, first: int, shape: Shape
) -> Change:
    """The change between the readings from ``first`` to where the shape starts, and those since."""
    (statistic, pvalue, threshold), start = window.evidence(), shape.start
    sides = summary(past, min(first, start - 1), start), summary(past, start, past.count)
    location, early, late = position(past, start), position(past, shape.earliest), position(past, shape.latest)
    return Change(
        *(window.position, location, statistic, pvalue, kind, "up" if signed_size > 0 else "down", *sides),
        *((min(early, location), max(late, location)), threshold, False, None, False, source),
        size=abs(signed_size),
    )
