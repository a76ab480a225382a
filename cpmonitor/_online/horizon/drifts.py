"""A drift is one event: a line whose newer half is measured again as it ages, until it flattens or turns."""

from dataclasses import dataclass, replace

from cpmonitor._common.change import Change
from cpmonitor._engines.sizes import BLOCK, LEVEL
from cpmonitor._online.horizon import fitted, stretches
from cpmonitor._online.horizon.search import Search
from cpmonitor._online.horizon.shapes import Shape, level_since, slope_since
from cpmonitor._online.window_view import WindowView


@dataclass(slots=True)
class Drift:
    """Times are readings. The present line is the search's regime, with its slope."""

    #: Its beginning, as it was or would have been reported.
    change: Change
    start: int
    #: The level that it left, plus the steps since; and its mean slope.
    origin: float
    slope: float
    #: The distance and the time of the last report; 0 if there has been none.
    reported_distance: float = 0.0
    reported_at: int = 0

    @property
    def sign(self) -> int:
        return 1 if self.change.direction == "up" else -1

    def report(self, search: Search, window: WindowView, distance: float) -> Change:
        now, change = search.past.count, self.change
        if change.index < window.position:
            statistic, pvalue, threshold = window.evidence()
            after = stretches.summary(search.past, now - max((now - search.start) // BLOCK, BLOCK), now)
            change = replace(change, statistic=statistic, pvalue=pvalue, threshold=threshold, after=after)
            size = distance / max(search.ordinary.bound(LEVEL, after.n, 3 * after.n), distance / 1e6)
            change = replace(change, raised_by="drift", size=max(size, change.size or 0.0))
        self.reported_distance, self.reported_at = distance, now
        rate = search.slope * (now - self.start) / (window.position + 1 - change.location)
        return replace(change, gradual=True, rate=rate)

    def follow(self, search: Search) -> float | None:
        """Measure the line again. Return how far the drift has gone, or None if it has flattened."""
        now, age = search.past.count, search.past.count - search.start
        search.slope = slope_since(search.past, now - max(age // 2, 2))
        if self.sign * search.slope < abs(self.slope) / fitted.DRIFT_FACTOR:
            return None
        search.level = level_since(search.past, now - max(age // BLOCK, min(age, BLOCK)), search.slope)
        search.due, distance = now + max(age // 2, BLOCK), max(self.sign * (search.level - self.origin), 0.0)
        self.slope = self.sign * distance / (now - self.start) or self.slope
        return distance

    def is_news(self, distance: float, now: int) -> bool:
        far = distance >= fitted.DRIFT_FACTOR * self.reported_distance and now - self.reported_at >= fitted.DRIFT_WAIT
        return distance > 0 and (far or not self.reported_distance)

    def end(self, search: Search, window: WindowView) -> tuple[int, "Drift | Change | None"]:
        """Where it ended; and the drift that it has turned into, or the report of its end if that tells anything."""
        past, bend, first = search.past, Shape(), max(self.start, 2 * search.start - search.past.count)
        bend.fit(past, past.finest(first), LEVEL, first, self.slope, 0.0, 0.0, True)
        slope, search.slope, search.start = search.slope, 0.0, bend.start
        size = search.measure(LEVEL, (bend.start + past.count) // 2, 0)
        turned = size >= 1 and self.sign * search.shift < 0 > self.sign * slope
        distance = self.sign * (level_since(past, bend.start, 0.0) - self.origin)
        if not (turned or distance >= 2 * self.reported_distance > 0):
            return bend.start, None
        change = stretches.describe(past, window, "drift", "level", -self.sign * size, bend.start - BLOCK, bend)
        if turned:
            return bend.start, Drift(change, bend.start, change.before.median, slope)
        size = max(
            distance / max(search.ordinary.bound(LEVEL, change.after.n, 3 * change.after.n), distance / 1e6),
            self.change.size or 0.0,
        )
        rate = self.sign * distance / max(change.location - self.change.location, 1)
        change = replace(change, direction=self.change.direction, before=self.change.before, size=size)
        return bend.start, replace(change, gradual=True, rate=rate, ended=True)
