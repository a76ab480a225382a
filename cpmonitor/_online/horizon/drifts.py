"""A drift is one event: a line whose newer half is measured again as it ages, until it flattens or turns."""

from dataclasses import dataclass, replace

from cpmonitor._common.change import Change, with_evidence
from cpmonitor._engines.sizes import BLOCK, LARGEST_SIZE, LEVEL
from cpmonitor._online.history import stretches
from cpmonitor._online.horizon import fitted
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
    #: The distance and the time of the last report, or 0.
    reported_distance: float = 0.0
    reported_at: int = 0
    #: Where the last step on top of it was, and whether it has gone on so far that it cannot have been one itself.
    stepped_at: int = 0
    confirmed: bool = False

    @property
    def sign(self) -> int:
        return 1 if self.change.direction == "up" else -1

    def report(self, search: Search, window: WindowView, readings: int = 0) -> Change:
        """As it stands, by so many of the latest readings; or as it was found."""
        now, change = search.past.count, self.change
        if readings:
            after = stretches.summary(search.past, now - readings, now)
            change = replace(with_evidence(change, *window.evidence()), after=after, raised_by="drift")
            change = replace(change, size=max(_size(search, after.mean - self.origin, readings), change.size or 0.0))
        rate = (search.past.slope or self.slope) * (now - self.start) / (window.position + 1 - change.location)
        return replace(change, gradual=True, rate=rate)

    def is_undone_by(self, step: Change, start: int, base: float, shift: float) -> bool:
        """Note a step, from which later figures start. Tell whether it ends the drift, as a fresh filter does."""
        undone = self.sign * (base + shift - self.origin) < -self.sign * shift / fitted.DRIFT_FACTOR
        self.origin, self.change, self.stepped_at = self.origin + shift, replace(self.change, before=step.after), start
        return undone

    def due(self, line_start: int, now: int) -> int:
        """A new drift gets time to show that it is no step. A bend shows as soon again, and a slow slope only late."""
        if line_start == self.start:
            return now + 2 * (now - line_start)
        return now + ((now - self.start) // 2 if line_start == self.stepped_at else now - line_start)

    def newer_half(self, search: Search) -> int:
        """Where the stretch begins that shows its present slope."""
        return min(max(search.start, (self.start + search.past.count) // 2), search.past.count - 2)

    def follow(self, search: Search) -> float | None:
        """Measure the line again. Return how far the drift has gone, or None if it has flattened."""
        past, now, age = search.past, search.past.count, search.past.count - search.start
        slope = slope_since(past, first := self.newer_half(search))
        if self.sign * slope < min(abs(self.slope) / fitted.DRIFT_FACTOR, search.ordinary.noise / (now - first)):
            return None
        past.slope, search.level = slope, level_since(past, now - (age + 1) // 2, slope)
        search.due, distance = now + max(age // 4, BLOCK), max(self.sign * (search.level - self.origin), 0.0)
        self.slope = self.sign * distance / (now - self.start) or self.slope
        self.confirmed |= distance >= 2 * self.reported_distance > 0
        return distance

    def is_news(self, distance: float, now: int) -> bool:
        far = distance >= fitted.DRIFT_FACTOR * self.reported_distance and now - self.reported_at >= fitted.LONG_MEMORY
        return distance > 0 and (far or not self.reported_distance)

    def end(self, search: Search, window: WindowView) -> tuple[int, "Drift | Change | None"]:
        """Where it ended; and the drift that it has turned into, or whatever makes its last report true again."""
        past, bend, now, sign = search.past, Shape(), search.past.count, self.sign
        first = max(self.start, self.stepped_at, 2 * search.start - now)
        bend.fit(past, past.finest(first), LEVEL, first, self.slope, 0.0, 0.0, True)
        end, slope, level = bend.start, slope_since(past, bend.start), level_since(past, bend.start, 0.0)
        change = window.describe(past, "drift", "level", -sign, end - BLOCK, bend)
        # The new line's readings are on average half its length from where it began.
        size = _size(search, slope * (now - end) / 2, now - end)
        if -sign * slope > abs(self.slope) / fitted.DRIFT_FACTOR and size >= 1:
            return end, Drift(replace(change, size=size), end, change.before.median, slope)
        if sign * (moved := level - self.origin) >= 2 * self.reported_distance > 0:
            rate, size = moved / max(change.location - self.change.location, 1), _size(search, moved, now - end)
            change = replace(change, direction=self.change.direction, before=self.change.before, size=size)
            return end, replace(change, gradual=True, rate=rate, ended=True)
        told = self.change.before if self.stepped_at else self.change.after
        size = _size(search, max(sign * (told.median - level), 0.0), now - end)
        return end, replace(change, before=told, size=size) if self.reported_distance and size >= 1 else None


def _size(search: Search, shift: float, readings: int) -> float:
    return abs(shift) / (max(search.ordinary.bound(LEVEL, readings, 3 * readings), abs(shift) / LARGEST_SIZE) or 1.0)
