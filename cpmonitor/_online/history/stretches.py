"""Reads the history for reports: the positions of readings, and the figures of a stretch of them."""

import numpy as np

from cpmonitor._common.change import Summary, summarise
from cpmonitor._common.values import Floats, Integers
from cpmonitor._engines.sizes import BLOCKS, LARGEST, LEVEL, MEDIAN, POSITION, SPREAD
from cpmonitor._online.history.blocks import History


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
    first = end - BLOCKS // 2 if 0 < tier < past.tiers - 1 else 0
    return range(max(first, past.first(tier) // past.size(tier)), end)


def position(past: History, reading: int) -> int:
    """That of a reading, or of the nearest one that begins a block."""
    for tier in range(past.tiers):
        if held := _locations(past, tier):
            block = (reading + past.size(tier) // 2) // past.size(tier)
            row, slot = past.row(tier, POSITION), min(max(block, held.start), held.stop - 1) % BLOCKS
            if block >= held.start:
                break
    return int(past.array.item(row, slot))


def positions(past: History) -> Integers:
    """Every one that ``position`` can return now. Later it returns only these, or newer ones."""
    spans = enumerate(_locations(past, tier) for tier in range(past.tiers))
    parts = [past.array[past.row(tier, POSITION), np.arange(held.start, held.stop) % BLOCKS] for tier, held in spans]
    return np.concatenate(parts).astype(np.int64)


def readings(past: History, start: int, end: int) -> Floats:
    """The readings; or if only blocks reach so far back, two for each block that have its mean and its spread."""
    values = blocks(past, tier := past.finest(start), LEVEL, start, end)
    if tier:
        spreads = blocks(past, tier, SPREAD, start, end)
        # Pulling in outliers takes a tenth from the deviation of normal values, and nothing from that of rare flags.
        factor = (1.1 if spreads.all() else 1) * (1 - 1 / past.size(tier)) ** 0.5
        values = (values[:, None] + spreads[:, None] * (-factor, factor)).ravel()
    return _infinite_again(past, values)


def _infinite_again(past: History, values: Floats) -> Floats:
    """What was cut off at the largest number, or is a block with such a reading, was most likely infinite."""
    if not past.cut_off:
        return values
    return np.where(np.abs(values) > LARGEST / 1e4, np.copysign(np.inf, values), values)


def summary(past: History, start: int, end: int) -> Summary:
    """From blocks, the figures are estimates."""
    whole = summarise(readings(past, start, end))
    if not (tier := past.finest(start)):
        return whole
    median = summarise(_infinite_again(past, blocks(past, tier, MEDIAN, start, end))).median
    return Summary(whole.n // 2 * past.size(tier), whole.mean, median, whole.spread)
