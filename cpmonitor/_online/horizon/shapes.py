"""Where a change began, and whether as a step or as a bend, by least squares."""

import math

from cpmonitor._engines import sizes
from cpmonitor._online.fitted import PLAUSIBLE
from cpmonitor._online.history.blocks import History
from cpmonitor._online.horizon import fitted


class Shape:
    """The best step or the best bend: its first reading and the plausible ones, and its height or its slope."""

    def __init__(self, start: int = 0) -> None:
        self.start, self.earliest, self.latest, self.size = start, start, start, 0.0
        #: The squares that it leaves, those worth one unit of log likelihood, and all places' likelihoods.
        self.left = self.unit = self.places = 1.0

    def odds_against(self, other: "Shape") -> float:
        return (other.left - self.left) / min(self.unit, other.unit) + math.log(self.places / other.places)

    def fit(
        self, past: History, tier: int, column: int, first: int, slope: float, base: float, shift: float, bend: bool
    ) -> None:
        """Fit the readings from ``first`` on, less a line. It goes from ``base`` the way of ``shift``, if any."""
        n, self.size = past.load(tier, column, first, past.count, slope), 0.0
        size, values = past.size(tier), past.values
        self.start = self.earliest = self.latest = past.loaded_from + (n - 1) * size
        if n < 2:
            return
        # A wild value is pulled in to the neighbourhood of the change.
        base, room = (
            base if shift else past.centre(0, n),
            3 * past.noise(0, n, fitted.USUAL_PERCENT) + math.fabs(shift) / 2,
        )
        low, high = (min(shift, 0.0) - room, max(shift, 0.0) + room) if room > 0 else (-1e308, 1e308)
        unit = mean = total = moves = 0.0
        for i in range(n):
            values[i] = min(max(values[i] - base, low), high)
            unit, mean = max(unit, math.fabs(values[i])), mean + values[i] / n
        for i in range(n):
            values[i] = (values[i] - mean) / (unit or 1.0)
            total += values[i] ** 2
            moves += (values[i] - values[i - 1]) ** 2 if i else 0.0

        # The shape grows by one value as its place moves back. ``work`` gets the squares that it explains.
        once = twice = plain = squares = best = 0.0
        place = n - 1
        for i in range(n - 1, 0, -1):
            height = n - i if bend else 1.0
            once += values[i]
            twice += once
            plain, squares = plain + height, squares + height * height
            product, norm = twice if bend else once, squares - plain * plain / n
            past.work[i] = product * product / norm if product * shift >= 0 else 0.0
            if past.work[i] > best * (1 + 1e-9):
                best, place, self.size = past.work[i], i, product / norm * unit / (size if bend else 1)
        # What is left counts for less if neighbours are alike.
        self.left = max(total - best, 1e-9)
        self.unit = 2 * self.left / max(n - 3, 1) * min(max(4 * self.left / max(moves, 1e-9) - 1, 1.0), n / 4)
        self.start = self.earliest = self.latest = past.loaded_from + place * size
        self.places = 0.0
        for i in range(1, n):
            shortfall = (best - past.work[i]) / self.unit
            if shortfall < PLAUSIBLE:
                self.places += math.exp(-shortfall)
                self.earliest = min(self.earliest, past.loaded_from + i * size)
                self.latest = max(self.latest, past.loaded_from + i * size)


def slope_since(past: History, start: int) -> float:
    """How far the level has moved with each reading, from the centres of the stretch's two ends."""
    tier = past.finest(start)
    n = past.load(tier, sizes.LEVEL, start, past.count, 0)
    third = (n + 2) // 3
    return (past.centre(n - third, n) - past.centre(0, third)) / ((n - third) * past.size(tier)) if n > 1 else 0.0


def level_since(past: History, start: int, slope: float) -> float:
    """The present level, by the readings since ``start`` and this slope."""
    n = past.load(past.finest(start), sizes.LEVEL, min(start, past.count - 1), past.count, slope)
    return past.centre(0, n)
