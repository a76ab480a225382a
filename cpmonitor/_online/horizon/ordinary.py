"""What a stream ordinarily does at each time scale.

A contrast is the level, or the log of the spread, of some readings less that of three times as many before them.
Scale k has contrasts of 2^k readings. What is usual there is the 80% point of the stream's own earlier contrasts.
"""

import math

from cpmonitor._engines import sizes
from cpmonitor._online.history import blocks
from cpmonitor._online.history.blocks import History, zeros
from cpmonitor._online.horizon import fitted


class Ordinary:
    def __init__(self, past: History) -> None:
        #: What is usual for one reading, and for each column and scale; and when each is to be learned again.
        self.past, self.noise, self.noise_due = past, 0.0, 0
        self.usuals, self.dues = zeros(2 * sizes.SCALES), zeros(2 * sizes.SCALES)
        #: Where the latest regimes began, in order. Contrasts across them are left out.
        self.breaks = zeros(sizes.BREAKS)
        #: Nothing is learned from readings before ``since``, or from the finished part of the latest drift.
        self.since = self.drift_start = self.drift_end = 0

    def note_break(self, start: int, forget: bool) -> None:
        """Older changes are no longer left out, so swings that keep coming back become ordinary."""
        for i in range(sizes.BREAKS - 1):
            self.breaks[i] = min(self.breaks[i + 1], start)
        self.breaks[sizes.BREAKS - 1] = start
        if forget:
            self.since, self.noise_due = start, 0
            for i in range(2 * sizes.SCALES):
                self.dues[i] = 0

    def _next_due(self, length: int) -> int:
        return self.past.count + min((self.past.count - self.since) // 4, max(fitted.MEMORY, length))

    def learn_noise(self) -> None:
        n = self.past.load(0, sizes.LEVEL, self.since, self.past.count - 1, 0)
        self.noise, self.noise_due = self.past.noise(0, n, fitted.USUAL_PERCENT), self._next_due(0)

    def usual(self, column: int, scale: int) -> float:
        at = (column - sizes.LEVEL) * sizes.SCALES + scale
        if self.past.count >= self.dues[at]:
            # It rises at once and falls half-way, so that a quiet night does not make the morning news.
            recent = self.dues[at] > max(self.past.count - fitted.MEMORY, fitted.MEMORY)
            usual = self._learn(column, scale)
            self.usuals[at] = max(usual, (usual + self.usuals[at]) / 2 * recent)
            self.dues[at] = self._next_due(1 << scale)
        return float(self.usuals[at])

    def _learn(self, column: int, scale: int) -> float:
        """While there are few contrasts, it leans on the finer scales, whose growth is taken to go on at half pace."""
        length, tier = 1 << scale, min(scale // 3, self.past.tiers - 1)
        step = length >> 3 * tier
        # In independent noise. The log of the deviation of n values has a variance of about 1 / n.
        independent = (self.noise if column == sizes.LEVEL else sizes.NORMAL_USUAL) * math.sqrt(4 / (3 * length))
        if not scale or tier < column - sizes.LEVEL:
            return independent
        expected, finer = self.usual(column, scale - 1) / math.sqrt(2), self.usual(column, max(scale - 2, 0)) / 2
        if expected > finer > 0 and scale > 1:
            expected *= math.sqrt(min(expected / finer, 2.0))  # a random walk's would double
        n = self.past.load(tier, column, self.since, self.past.count - max(length, fitted.RUN), 0)
        n = self._contrasts(n, step, self.past.size(tier), self.past.slope * (column == sizes.LEVEL))
        if not n:
            return max(expected, independent)
        # About their own median, so that a steady climb is not its own excuse.
        centre = blocks.select(self.past.work, n, (n - 1) // 2) / 2 + blocks.select(self.past.work, n, n // 2) / 2
        for i in range(n):
            self.past.work[i] = math.fabs(self.past.work[i] - centre)
        weight = (n - 1) / (n - 1 + fitted.PRIOR * step)
        found = blocks.select(self.past.work, n, fitted.USUAL_PERCENT * n // 100)
        return max(weight * found + (1 - weight) * expected, independent)

    def _contrasts(self, n: int, length: int, size: int, slope: float) -> int:
        """Write to ``work`` the contrasts among the loaded blocks that lie within one regime, and count them."""
        count = first = next_break = 0
        for end in range(1, n + 1):
            while next_break < sizes.BREAKS and self.breaks[next_break] < self.past.loaded_from + end * size:
                first = max(first, (self.breaks[next_break] - self.past.loaded_from + size - 1) // size)
                next_break += 1
            before = min(end - length - first, 3 * length)
            if before >= length and not self.drift_start < self.past.loaded_from + end * size <= self.drift_end:
                late = early = 0.0
                for i in range(end - length, end):
                    late += self.past.values[i]
                for i in range(end - length - before, end - length):
                    early += self.past.values[i]
                # Only the latest drift is no wander, or a cycle would never be learned.
                drift = slope * size * (length + before) / 2 if next_break == sizes.BREAKS else 0.0
                self.past.work[count] = late / length - early / before - drift
                count += 1
        return count

    def least(self, column: int) -> float:
        """However long it lasts, a shift is ordinary if single readings stray as far. A doubled spread does that."""
        return math.log(2) if column == sizes.SPREAD else self.noise

    def flicker(self, start: int) -> float:
        """The most that the gauge's steps explain. One that moves between 0 and one other value counts events."""
        events = not (self.past.is_graded() or (self.past.lowest and self.past.highest))
        return 0.0 if events or self.past.gauge_at >= start else fitted.GAUGE_STEPS * self.past.gauge

    def bound(self, column: int, after: int, before: int) -> float:
        """The largest ordinary contrast of the latest readings with so many before them."""
        length, scale, start = min(after + before, self.past.reach) / 4, 0, self.past.count - after
        while 2 << scale <= length:
            scale += 1
        usual, share = self.usual(column, scale), math.log2(length) - scale
        if share > 0:
            usual += share * (self.usual(column, scale + 1) - usual)
        # Uneven sides vary more; and a young stream has shown the less, the more its readings depend on each other.
        usual *= math.sqrt(max(3 * length * length / after / before, 1.0))
        dependence = self.usual(column, 3) / (self.usual(column, 0) / math.sqrt(8)) if self.usual(column, 0) else 1.0
        young = fitted.YOUNG / max(start, 1)
        bound = fitted.ORDINARY * usual * (1 + young * young * dependence)
        if column == sizes.LEVEL:
            bound = min(bound, fitted.RANGES * (self.past.highest - self.past.lowest) * (1 + young**4))
        return max(bound, self.least(column))

    def wander(self, column: int, length: int, persistence: float) -> float:
        """The contrasts' variance, at scales up to this length, ÷ what the learned dependence explains."""
        # Flags are too lumpy at the finest scale. And among few contrasts, the change itself would pass for wander.
        finest, most, scale = self.usual(column, 3), 1.0, 4
        length = min(length, min(self.past.count, self.past.reach) // fitted.PRIOR)
        while 1 << scale <= length and finest > 0 and self.past.is_graded():
            most = max(most, min(self.usual(column, scale) / finest, 1e9) ** 2 * (1 << scale) / sizes.BLOCK)
            scale += 1
        # In an autoregression, contrasts go on growing until they are about as long as its persistence.
        return max(most / (1 + (min(persistence, fitted.MOST_PERSISTENCE) - 1) / fitted.SETTLING) ** 2, 1.0)
