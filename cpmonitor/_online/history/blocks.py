"""A stream's past: its latest readings one by one, and older ones as ever longer blocks. Times count readings."""

import math
from typing import Any

import numpy as np

from cpmonitor._engines import sizes


def zeros(n: int) -> list[Any]:
    """A list, which Cython copies into a C array."""
    return [0] * n


def select(values: list[float], n: int, k: int) -> float:
    """The k-th smallest of the first n values, which it reorders. The partition has no branch to mispredict."""
    low, high = 0, n
    while True:
        pivot, below = values[(low + high) // 2], low
        for i in range(low, high):
            value = values[i]
            values[i], values[below] = values[below], value
            below += value < pivot
        if k < below:
            high = below
            continue
        low = below
        for i in range(below, high):
            value = values[i]
            values[i], values[low] = values[low], value
            low += value <= pivot
        if k < low:
            return pivot


def fenced_mean(values: list[float], n: int, low: float, high: float) -> float:
    """Pull the values in to the fences of these quartiles, and return their mean. Rare events are left as they are."""
    room, total = sizes.FENCE * (high - low) if high > low else 2 * sizes.LARGEST, 0.0
    for i in range(n):
        values[i] = min(max(values[i], low - room), high + room)
        total += values[i] - low
    return low + total / n


class History:
    """Tier 0 is the single readings, with a position and a level. A ring holds block k at k mod its length."""

    def __init__(self, reach: int, lag: int) -> None:
        #: Readings so far, and the most that are compared.
        self.count, self.reach, self.tiers = 0, max(reach, sizes.BLOCKS), 3
        while self.size(self.tiers - 1) * sizes.BLOCKS < reach:
            self.tiers += 1
        self.array = np.zeros((self.row(self.tiers, 0), sizes.BLOCKS))
        self.rings: Any = self.array.data
        #: The gauge's smallest step, or 0, and the reading that showed it.
        self.gauge, self.gauge_at = 0.0, 0
        #: The latest readings, newest first, and the range of all but the last ``lag``.
        self.latest, self.lag, self.lowest, self.highest = zeros(4), lag, sizes.LARGEST, -sizes.LARGEST
        #: Whether any reading was too large to keep, and the present regime's slope.
        self.cut_off, self.slope = False, 0.0
        #: What ``load`` has copied, the reading at which that begins, and room to reorder a part of it.
        self.values, self.loaded_from, self.work = zeros(sizes.BLOCKS), 0, zeros(sizes.BLOCKS)

    def size(self, tier: int) -> int:
        return 1 << 3 * tier

    def row(self, tier: int, column: int) -> int:
        return max(4 * tier - 2, 0) + column

    def get(self, tier: int, column: int, block: int) -> float:
        return float(self.rings[self.row(tier, column), block % sizes.BLOCKS])

    def add(self, x: float, position: int) -> None:
        if math.fabs(x) > sizes.LARGEST:
            x, self.cut_off = math.copysign(sizes.LARGEST, x), True
        slot, last = self.count % sizes.BLOCKS, self.latest[0]
        self.latest[0], self.latest[1], self.latest[2], self.latest[3] = x, last, self.latest[1], self.latest[2]
        step = math.fabs(x - last) * (self.count > 0)
        # A step that differs from the gauge's only by rounding is the same one.
        if (step > 0) & ((self.gauge == 0) | (sizes.FENCE * step < self.gauge)):
            self.gauge, self.gauge_at = step, self.count
        self.rings[sizes.POSITION, slot], self.rings[sizes.LEVEL, slot] = position, x
        older = self.rings[sizes.LEVEL, max(self.count - self.lag, 0) % sizes.BLOCKS]
        self.lowest, self.highest = min(self.lowest, older), max(self.highest, older)
        self.count += 1
        tier = 1
        while not self.count & (self.size(tier) - 1) and tier < self.tiers:
            self._close(tier)
            tier += 1

    def excursion(self) -> float:
        """The latest reading less the median of the three before it."""
        a, b, c = self.latest[1], self.latest[2], self.latest[3]
        return float(self.latest[0] - max(min(a, b), min(max(a, b), c)))

    def is_graded(self) -> bool:
        """Whether it has shown more than two values, unlike flags or a constant."""
        return self.highest - self.lowest > sizes.FENCE * self.gauge > 0

    def _close(self, tier: int) -> None:
        """Sum up the latest blocks of the tier below."""
        block = (self.count >> 3 * tier) - 1
        below, row, work = self.row(tier - 1, 0), self.row(tier, 0), self.work
        part, slot = block * sizes.BLOCK % sizes.BLOCKS, block % sizes.BLOCKS
        self.rings[row + sizes.POSITION, slot] = self.rings[below + sizes.POSITION, part]
        self.rings[row + sizes.MEDIAN, slot] = self._sorted_block(
            below + (sizes.MEDIAN if below else sizes.LEVEL), part
        )
        if below:
            self._sorted_block(below + sizes.LEVEL, part)
        self.rings[row + sizes.LEVEL, slot] = centre = fenced_mean(work, sizes.BLOCK, work[2], work[5])
        if below:
            self._sorted_block(below + sizes.SPREAD, part)
            fenced_mean(work, sizes.BLOCK, work[2], work[5])
            centre = 0.0
        # In units of the largest distance, since squares may overflow.
        unit, squares = 1 / max(work[sizes.BLOCK - 1] - centre, centre - work[0], 1e-307), 0.0
        for i in range(sizes.BLOCK):
            squares += ((work[i] - centre) * unit) ** 2
        self.rings[row + sizes.SPREAD, slot] = math.sqrt(squares / (sizes.BLOCK - (not below))) / unit

    def _sorted_block(self, row: int, slot: int) -> float:
        """Put a block's parts in order in ``work``, and return their median."""
        work = self.work
        for i in range(sizes.BLOCK):
            value = self.rings[row, slot + i]
            for j in range(i):
                work[j], value = min(work[j], value), max(work[j], value)
            work[i] = value
        return float(work[3] + work[4]) / 2

    def first(self, tier: int) -> int:
        """The oldest reading that a tier holds within the horizon."""
        within = (max(self.count - self.reach, 0) + self.size(tier) - 1) >> 3 * tier
        return max((self.count >> 3 * tier) - sizes.BLOCKS, within) << 3 * tier

    def finest(self, start: int) -> int:
        """The first tier that reaches back to a reading, or as far as the horizon allows."""
        tier = 0
        while tier + 1 < self.tiers and self.first(tier) > max(start, self.first(tier + 1)):
            tier += 1
        return tier

    def load(self, tier: int, column: int, start: int, end: int, slope: float) -> int:
        """Copy the whole blocks between two readings to ``values``, and count them.

        Levels are moved to the present along the slope. Spreads become logarithms.
        """
        size, row = self.size(tier), self.row(tier, column)
        first = (max(start, self.first(tier)) + size - 1) >> 3 * tier
        n, slot, self.loaded_from = max((end >> 3 * tier) - first, 0), first % sizes.BLOCKS, first * size
        for i in range(n):
            self.values[i] = self.rings[row, slot + i - sizes.BLOCKS * (slot + i >= sizes.BLOCKS)]
        for i in range(n if column == sizes.SPREAD else 0):
            self.values[i] = math.log(self.values[i] + (self.gauge or 1e-307))
        for i in range(n if slope and column == sizes.LEVEL else 0):
            self.values[i] += slope * (self.count - self.loaded_from - (i + 0.5) * size)
        return n

    def average(self, tier: int, column: int, start: int, end: int) -> float:
        """The plain mean of some blocks, by their numbers."""
        row, slot, total = self.row(tier, column), start % sizes.BLOCKS, 0.0
        for i in range(slot, slot + end - start):
            total += self.rings[row, i - sizes.BLOCKS * (i >= sizes.BLOCKS)]
        return total / (end - start)

    def centre(self, first: int, end: int) -> float:
        """The mean of some of the loaded values, with outliers pulled in."""
        n = end - first
        for i in range(n):
            self.work[i] = self.values[first + i]
        low = select(self.work, n, n // 4)
        return fenced_mean(self.work, n, low, select(self.work, n, n - 1 - n // 4))

    def noise(self, first: int, end: int, percent: int) -> float:
        """What so many percent of some loaded values stray by, from the moves between neighbours that differ."""
        n = 0
        for i in range(first + 1, end):
            self.work[n] = math.fabs(self.values[i] - self.values[i - 1])
            n += self.work[n] > 0
        return select(self.work, n, percent * n // 100) * math.sqrt(n / (2 * (end - first - 1))) if n else 0.0
