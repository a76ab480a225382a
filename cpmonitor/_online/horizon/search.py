"""Looks for changes after every reading. All candidates are measured alike, and only those that pass reach Python.

size = the contrast ÷ the largest that is ordinary for this stream over as many readings

A lasting contrast of size 1 is a change. A smaller one is too if it is beyond chance, by the window's test or over a
longer time, and the size that it needs then grows with the stream's wander, from 0 to a bound under 1.
"""

import math

from cpmonitor._engines import sizes
from cpmonitor._online.fitted import WINDOW_SHARE
from cpmonitor._online.history.blocks import History
from cpmonitor._online.horizon import fitted
from cpmonitor._online.horizon.ordinary import Ordinary
from cpmonitor._online.horizon.shapes import Shape
from cpmonitor._online.horizon.spikes import Spikes


class Search:
    def __init__(self, window: int, horizon: int, arl0: float, sides: int) -> None:
        self.past, self.spikes, self.shape = History(horizon, fitted.RUN), Spikes(arl0), Shape()
        self.ordinary, self.window, self.arl0 = Ordinary(self.past), window, arl0 * sides / 2
        self.learns = self.visible_only = self.reports_spikes = self.explains = False
        #: Where the regime began, its present level, and how many readings in a row lie to one side.
        self.start, self.level, self.run = 0, 0.0, 0
        #: The count at which Python wants control, and how near a slow change is, with its sign.
        self.due, self.warning = -1, 0.0
        #: The number of recent alarms under size 1, how many readings are worth one, and the values in a reading.
        self.habit, self.persistence, self.stride = 0.0, 1.0, 1.0
        #: The last candidate: the readings from ``cut`` on are ``shift`` from the ``base`` of those from ``first`` on.
        self.column = self.first = self.cut = 0
        self.base = self.shift = self.size = self.needed = 0.0
        #: Whether it lasts, and its size were the gauge's steps infinitely fine.
        self.lasting, self.rarity = False, 0.0
        #: If ``explains``: the reason, column, cut, shift, size and needed size of the last one that was dropped.
        self.dropped = [0.0] * 6

    def take(self, x: float, position: int, alarm: int, readings: int) -> int:
        """Take a reading, with the alarm of a window that holds so many. Return the bits of what it has brought."""
        self.past.add(x, position)
        now, found, self.dropped[0] = self.past.count, 0, 0
        if now >= self.ordinary.noise_due:
            self.ordinary.learn_noise()
            self.habit *= math.exp((now - self.ordinary.noise_due) / fitted.LONG_MEMORY)
            self.spikes.expire(now - fitted.MEMORY)
        x, excursion = self.past.latest[0], self.past.excursion()
        if math.fabs(excursion) > self.spikes.lowest and now > 3:
            least = max(fitted.ORDINARY * self.ordinary.noise, self.ordinary.flicker(now - 1))
            self.spikes.take(excursion, now, least)
            found = sizes.SPIKE * (self.spikes.began == now and (self.reports_spikes or self.explains))

        # A run to one side is held against the level before it, and a spike that has stayed against its neighbours.
        self.level = self.level + self.past.slope if now > 1 else x
        side = (x > self.level + self.ordinary.noise) - (x < self.level - self.ordinary.noise)
        self.run = self.run * (self.run * side > 0) + side
        if (self.run * side >= fitted.RUN and self._is_far(x) and self._stands_out(sizes.LEVEL, fitted.RUN)) or (
            now == self.spikes.began + fitted.RUN - 1 > sizes.MAX_HOLD and self._has_stayed()
        ):
            found |= sizes.JUMP
        elif not now & (sizes.BLOCK - 1):
            found |= self._close_block()
        if alarm and not found & (sizes.JUMP | sizes.SLOW):
            found |= self._judge_window(alarm, readings)
        return found | sizes.DUE * (0 <= self.due <= now) | sizes.DROPPED * (self.dropped[0] > 0)

    def _is_far(self, x: float) -> bool:
        """A quick test of whether the latest reading is half-way to what stands out."""
        usual = self.ordinary.usual(sizes.LEVEL, 3)
        return 2 * math.fabs(x - self.level) > min(fitted.ORDINARY * usual, self.past.highest - self.past.lowest)

    def _has_stayed(self) -> bool:
        """A spike is a rare event already, so it needs less size."""
        own = self.measure(sizes.LEVEL, self.spikes.began - 1, fitted.RUN // 2)
        self.size = max(own, math.fabs(self.spikes.size))
        return self.lasting and own >= fitted.SIZE_IN_WANDER and self.shift * self.spikes.size > 0

    def _close_block(self) -> int:
        now, latest = self.past.count, self.past.work
        for i in range(4):
            start = now - (i + 1) * sizes.BLOCK
            moved = self.past.slope * (i + 0.5) * sizes.BLOCK
            latest[i] = self.past.get(1, sizes.MEDIAN, start >> 3) + moved if start >= self.start else self.level
        self.level = max(min(latest[0], latest[1]), min(latest[2], latest[3])) / 2
        self.level += min(max(latest[0], latest[1]), max(latest[2], latest[3])) / 2

        # Each scale is looked at whenever half of its readings are new. A spread needs several blocks.
        scale = 4
        while not now & ((1 << scale - 1) - 1) and 1 << scale < min(now - self.start, self.past.reach // 2):
            for column in range(sizes.LEVEL, sizes.SPREAD + (scale > 4 and self.past.is_graded())):
                if self._may_stand_out(column, scale) and self._stands_out(column, 1 << scale):
                    return sizes.JUMP if 1 << scale <= self.window else sizes.SLOW
            scale += 1
        tier = 2
        while not now & (self.past.size(tier) - 1) and tier < self.past.tiers and not self.visible_only:
            for column in range(sizes.LEVEL, sizes.SPREAD + (self.past.is_graded() and not now & 511)):
                if self._is_beyond_chance(tier, column):
                    self.needed = self.size_needed(column, now - self.cut)
                    if self.measure(column, self.cut, 0) and self._passes():
                        self.habit += self.rarity < 1
                        return sizes.SLOW
            tier += 1
        return 0

    def _may_stand_out(self, column: int, scale: int) -> bool:
        """A quick test, by plain means of blocks."""
        tier = (scale - 1) // 3
        end, length = self.past.count >> 3 * tier, (1 << scale) >> 3 * tier
        first = max(end - 4 * length, (self.start + self.past.size(tier) - 1) >> 3 * tier)
        if first >= end - length or tier >= self.past.tiers:
            return False
        after = self.past.average(tier, column, end - length, end)
        before = self.past.average(tier, column, first, end - length)
        if column == sizes.LEVEL:
            contrast = math.fabs(after - before - self.past.slope * self.past.size(tier) * (end - first) / 2)
        else:
            ratio = (max(after, before) + self.past.gauge) / (min(after, before) + self.past.gauge)
            contrast = math.log(ratio) if 2 * ratio > 3 else 0.0
        # The closer look pulls outliers in, and may find a little more.
        most = contrast / fitted.LASTING
        return most > self.ordinary.least(column) and most > fitted.ORDINARY * self.ordinary.usual(column, scale)

    def measure(self, column: int, cut: int, before: int) -> float:
        """Make the readings from ``cut`` on the candidate, and return its size."""
        now = self.past.count
        first = max(self.start, cut - (before or max(3 * (now - cut), 4 * sizes.BLOCK)), now - self.past.reach)
        self.column, self.first, self.cut, self.shift, self.lasting = column, first, cut, 0.0, False
        self.size = self.rarity = 0.0
        if cut - first < fitted.RUN // 2:
            return 0.0
        bound = self.ordinary.bound(column, now - cut, cut - first)
        tier = max(self.past.finest(first), column - sizes.LEVEL)
        n, size = self.past.load(tier, column, first, now, self.past.slope), self.past.size(tier)
        split = min((cut - self.past.loaded_from + size // 2) // size, n - 1)
        if split < 1:
            return 0.0
        self.base = self.past.centre(0, split)
        self.shift, early, late = self.past.centre(split, n) - self.base, 0, 0
        for i in range(n):
            passed = (self.past.values[i] - self.base - self.shift / 2) * math.copysign(1, self.shift) > 0
            early, late = early + passed * (i < split), late + passed * (i >= split)
        self.lasting = min(late / (n - split), 1 - early / split) >= fitted.LASTING and late * size >= fitted.RUN
        if not self.past.is_graded():
            # A run of flags must be too long for chance, and a stream that has not moved may be a held reading.
            span = self.past.highest - self.past.lowest
            chance = min(self.ordinary.noise / (span or 1.0), 1.0) ** (2 * late * size)
            self.lasting &= chance * self.arl0 < 1 - WINDOW_SHARE and (now > sizes.MAX_HOLD or span > 0)
        # The new readings may be noisier than any before; half of them stray by about half of what is usual.
        bound = max(bound, fitted.ORDINARY * 2 * self.past.noise(split, n, 50) / math.sqrt(n - split))
        third = (n - split + 2) // 3
        fading = self.past.centre(split, split + third) - self.past.centre(n - third, n)
        self.lasting &= fading * math.copysign(1, self.shift) <= fitted.FADING * math.fabs(self.shift)
        bound, flicker = max(bound, math.fabs(self.shift) / sizes.LARGEST_SIZE) or 1.0, self.ordinary.flicker(cut)
        self.rarity = math.fabs(self.shift) / bound
        self.size = math.fabs(self.shift) / max(bound, flicker * (column == sizes.LEVEL))
        return self.size

    def _stands_out(self, column: int, after: int) -> bool:
        if self.measure(column, self.past.count - after, 0) >= 1 and not self.lasting:
            self._drop(sizes.TOO_BRIEF)
        return self.size >= 1 and self.lasting

    def _drop(self, reason: int) -> None:
        if self.explains:
            self.dropped[0], self.dropped[1], self.dropped[2] = reason, self.column, self.cut
            self.dropped[3], self.dropped[4], self.dropped[5] = self.shift, self.size, self.needed

    def size_needed(self, column: int, length: int) -> float:
        """For a change that is beyond chance in a steady stream. Wander shows in contrasts, and in small alarms."""
        expected = self.stride * min(self.past.count, fitted.LONG_MEMORY) / self.arl0
        wander = self.ordinary.wander(column, max(length, self.window), self.persistence) if self.learns else 0.0
        wander = max(wander * (1 + self.habit) / (1 + expected * min(expected, 1.0)), fitted.STEADY)
        return max(fitted.SIZE_IN_WANDER * (1 - (fitted.STEADY / wander) ** 2), self._drifting(length))

    def _drifting(self, length: int) -> float:
        """A drift that shows over so many readings is beyond chance itself, so there only size counts."""
        return min(math.fabs(self.past.slope) * length / (self.ordinary.noise or 1e-307), 1.0)

    def _judge_window(self, alarm: int, readings: int) -> int:
        """Measure the window's alarm at its best place. It is a JUMP if it would pass without the window."""
        best, column, cut = -1.0, sizes.LEVEL, self.past.count - 1
        first = max(self.start, self.past.count - readings)
        for each in range(sizes.LEVEL, sizes.SPREAD + self.past.is_graded()):
            for tier in range(each - sizes.LEVEL, max(self.past.finest(first), each - sizes.LEVEL) + 1):
                self.shape.fit(self.past, tier, each, first, self.past.slope, 0.0, 0.0, False)
                if self.shape.start > first and self.measure(each, self.shape.start, 0) and self.rarity > best:
                    best, column, cut = self.rarity, each, self.cut
                    if self.size >= 1 and self.lasting:
                        return alarm | sizes.JUMP
        self.measure(column, cut, 0)
        self.needed = 1.0 if self.visible_only else self.size_needed(sizes.LEVEL, readings)
        self.habit += min(max(2 - 2 * self.rarity, 0.0), 1.0) * (self._drifting(readings) < 1)
        if self._passes():
            return alarm
        # A drift that has fallen behind its line is measured again first. If it is over, the alarm then passes.
        behind = column == sizes.LEVEL and self.past.slope != 0 and self.shift / self.past.slope < cut - self.past.count
        return sizes.DUE if behind else sizes.RESTART

    def _passes(self) -> bool:
        """For a candidate that is beyond chance. Where it needs a size of 1, only the test of size reports it."""
        if self.needed <= self.rarity and self.needed < 1:
            return True
        reason = sizes.IN_DRIFT if self.past.slope and self.needed > fitted.SIZE_IN_WANDER else sizes.TOO_SMALL
        self._drop(sizes.TOO_BRIEF if self.size >= 1 else reason)
        return False

    def _is_beyond_chance(self, tier: int, column: int) -> bool:
        """Compare the regime's latest blocks with all the rest, and leave the best place in ``cut``.

        The likelihood is a binomial's between the lowest and the highest block, with the dispersion of neighbours.
        That is right for rare events, where a normal one would overrate a few, and close to normal otherwise.
        """
        values, n = self.past.values, self.past.load(tier, column, self.start, self.past.count, self.past.slope)
        low, high, total, moves, ties = 1e307, -1e307, 0.0, 0.0, 0
        for i in range(n):
            # Spreads are least skewed as roots, half-way between themselves and their logarithms.
            values[i] = math.exp(values[i] / 2) if column == sizes.SPREAD else values[i]
            low, high = min(low, values[i]), max(high, values[i])
        if n < sizes.BLOCK or high - low < 1e-307:
            return False
        unit, last = 1 / (high - low), values[0]
        for i in range(n):
            move, last, values[i] = (values[i] - last) * unit, values[i], (values[i] - low) * unit
            total, moves, ties = total + values[i], moves + move * move, ties + (move == 0)
        # The window cannot see rare events, so its false alarms may be spent here.
        threshold = math.log(self.arl0) + math.log(1 - WINDOW_SHARE) * (ties - 1) / n
        mean, late, best, sign = total / n, values[n - 1], 0.0, 0.0
        # Few blocks, and blocks that depend on each other, understate it.
        variance = moves / (2 * (n - 1)) * (1 + threshold / n) * (1 + (self.persistence - 1) / self.past.size(tier))
        for after in range(2, n // 2 + 1):
            late += values[n - after]
            excess = late - after * mean
            if 2 * excess * excess * n > threshold * variance * after * (n - after):
                evidence = _deviance(late, after, mean) + _deviance(total - late, n - after, mean)
                if evidence > best:
                    best, sign, self.cut = evidence, excess, self.past.count - after * self.past.size(tier)
        share = best * mean * (1 - mean) / (variance * threshold)
        if tier == 2 and column == sizes.LEVEL:
            self.warning = math.copysign(share, sign)
        return share > 1


def _deviance(total: float, n: int, mean: float) -> float:
    share = min(max(total / n, 1e-12), 1 - 1e-12)
    return n * (share * math.log(share / mean) + (1 - share) * math.log((1 - share) / (1 - mean)))
