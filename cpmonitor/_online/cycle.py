"""Takes a fitted cycle out of one value at a time. Cython compiles it, with the types in cycle.pxd."""

import math
from typing import Any

from cpmonitor._common.values import Floats

_NAN = float("nan")


class Cycle:
    def __init__(self) -> None:
        #: The values since the season last stored them, and the latest one less the profile.
        self.recorded: list[float] = []
        self.plain = 0.0
        #: Position at which the next fit is due.
        self.due = 0

    def follow(self, profile: Floats, scale: Floats, idle: Floats, level: float, rounding_error: float) -> None:
        views: Any = [part.data for part in (profile, scale, idle)]
        self.profile, self.scale, self.idle = views
        self.level, self.rounding_error = level, rounding_error

    def take(self, x: float, position: int) -> float:
        """Record a value, and return what to rank. ``Season.adjust`` does the same for many."""
        self.recorded.append(x)
        phase = position % len(self.profile)
        self.plain = _NAN if x == self.idle[phase] else x - self.profile[phase]
        residual = self.plain - self.level
        if math.fabs(residual) <= self.rounding_error:
            self.plain, residual = self.level, 0.0
        return float(residual / self.scale[phase])
