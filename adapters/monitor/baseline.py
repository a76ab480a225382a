"""A stream's normal level and spread, and whether it is away from them."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cpmonitor import Change, Summary
from cpmonitor._for_adapters import summarise

from ..feeds.records import Floats
from .value_checks import ValueChecks

#: A regime is steady enough to be the baseline if it has so many values.
STEADY_VALUES = 20
#: While a stream is off, its last 100 values are compared with the baseline after every 50.
CHECK_EVERY, _CHECKED = 50, 100
_SPREAD_RATIO = 1.35


@dataclass
class Baseline:
    """With `follows_changes`, as for a season or a share, single values say little, and only changes move the level."""

    follows_changes: bool = False
    mean: float | None = None
    median: float = 0.0
    spread: float = 0.0
    n: int = 0
    #: Whether it is off, and whether it seems to be back, which the next check will tell for sure.
    off: bool = False
    returning: bool = False
    #: The level and spread after its last change, and how far off that level is.
    level: float = 0.0
    level_spread: float = 0.0
    farthest: float = 0.0
    #: Whether it left in its spread, and where and when it left.
    in_spread: bool = False
    since: int = 0
    since_time: str | None = None
    #: The position at which its values last showed it to be back.
    back_at: int = -1
    #: Whether a limit, `stuck` or a spike has raised an alert whose end is awaited.
    troubled: bool = False
    #: The latest values while any of that lasts, and how many have come since the last check.
    recent: list[float] = field(default_factory=list)
    unchecked: int = 0

    def save(self) -> dict[str, Any]:
        return dict(vars(self))

    @property
    def settled(self) -> bool:
        return not (self.off or self.returning or self.troubled)

    def learn(self, values: Floats) -> None:
        if len(values := values[np.isfinite(values)]):
            self._set(summarise(values))

    def _set(self, regime: Summary) -> None:
        self.mean, self.spread, self.n, self.level = regime.mean, regime.spread, regime.n, regime.mean
        self.median = regime.median

    def note_trouble(self) -> None:
        """A limit is broken, or the value is stuck."""
        self.unchecked, self.troubled = 0, True

    def accept(self) -> None:
        """The present regime is the baseline, as the next change will measure it."""
        self.mean, self.off, self.returning, self.troubled, self.recent = None, False, False, False, []
        self.back_at = -1

    def facts(self) -> dict[str, Any] | None:
        """For people and the status page; None unless it is off."""
        if not self.off or self.mean is None:
            return None
        recent, level, spread = self.recent, self.level, self.level_spread
        if len(recent) >= CHECK_EVERY and not self.follows_changes:
            level, spread = (now := summarise(np.array(recent))).mean, now.spread
        return {
            "kind": "spread" if self.in_spread else "level",
            "since": self.since,
            "since_time": self.since_time,
            "baseline": self.mean,
            "level": level,
            "baseline_spread": self.spread,
            "spread": spread,
            "deviations": (level - self.mean) / self.spread if self.spread and not self.follows_changes else None,
        }

    def take_change(self, change: Change, time: str | None, seasonal: bool) -> bool:
        """Note a change, and say whether it brings the stream back."""
        if change.kind == "spike":  # It moves nothing, and is over at the next check.
            if self.settled:
                self.note_trouble()
            return False
        if self.mean is None or (self.n < STEADY_VALUES <= change.before.n):
            self._set(change.before)
            self.off = False
        assert self.mean is not None
        before, after = change.before, change.after
        level = after.mean
        if seasonal:  # Its figures are those of one time of day.
            start = self.level if self.off else self.mean
            level = (
                start * after.mean / before.mean
                if min(start, before.mean, after.mean) > 0
                else start + after.mean - before.mean
            )
        in_spread = self.in_spread if self.off or change.location <= self.back_at else change.kind == "spread"
        start = self.level if seasonal else before.mean
        if in_spread:
            towards = (after.spread - before.spread) * (self.spread - before.spread) > 0
        else:
            towards = (level - start) * (self.mean - start) > 0
        if not self.off:  # The alert of a return may come after the values have shown it.
            back = towards and (change.location <= self.back_at or (change.ended and self._seems_back(change)))
        elif in_spread or self.follows_changes:
            back = towards and self._is_normal(level, after.spread, after.n, abs(start - self.mean), in_spread)
        else:
            back = towards and self._seems_back(change)
        back = bool(back)
        if not (back or self.off):
            self.since, self.since_time, self.in_spread = change.location, time, change.kind == "spread"
        self.farthest = self.farthest if back else abs(level - self.mean)
        self.returning = back and not self.follows_changes
        self.off, self.level, self.level_spread, self.recent, self.unchecked = not back, level, after.spread, [], 0
        return back

    def _seems_back(self, change: Change) -> bool:
        """By the few values that raised an alarm. They tend to overshoot, and the next check will tell for sure."""
        assert self.mean is not None
        before, after = change.before, change.after
        gap, sign = abs(before.mean - self.mean), math.copysign(1, before.mean - self.mean)
        short = sign * (after.mean - self.mean)
        if sign * (before.median - self.median) > gap / 2:  # The mean may still hold a few values of the old level.
            short = min(short, max(sign * (after.median - self.median), 0))
        allowed = max(1.3 * self._chance_gap(after.n), min(gap / 8, self.spread or math.inf))
        return -min(1.5 * allowed, 1.5 * gap) <= short <= min(allowed, gap / 2)

    def _is_normal(self, mean: float, spread: float, n: int, gap: float, in_spread: bool = False) -> bool:
        """`gap` is how far off the level has been: it must have come most of that way back."""
        assert self.mean is not None
        away = abs(mean - self.mean)
        if in_spread:
            alike = spread > 0 < self.spread and abs(math.log(spread) - math.log(self.spread)) <= self._widest_ratio(n)
            return alike and away <= 2 * self._chance_gap(n)
        return away <= (gap / 3 if self.follows_changes else self._widest_gap(n, gap))

    def _error(self, n: int) -> float:
        """The standard error of a comparison with so many values, in deviations."""
        return math.sqrt(1 / max(self.n, 1) + 1 / max(n, 1))

    def _chance_gap(self, n: int) -> float:
        return self.spread * (0.1 + 2.5 * self._error(n))

    def _widest_gap(self, n: int, gap: float) -> float:
        return min(max(self._chance_gap(n), min(gap / 8, self.spread or math.inf)), gap / 2)

    def _widest_ratio(self, n: int) -> float:
        """Of two spreads, as a logarithm."""
        return math.log(_SPREAD_RATIO) + self._error(n)

    def watch(self, values: Floats, checks: ValueChecks, start: int) -> int | None:
        """Look at values that come while it is not settled. Returns the offset of the one that settles it.

        `start` is the position of the first.
        """
        if self.settled or (self.follows_changes and not self.troubled):
            return None
        offsets = np.flatnonzero(np.isfinite(values))
        new, held = values[offsets], len(self.recent)
        first, self.unchecked = CHECK_EVERY - self.unchecked, (self.unchecked + len(new)) % CHECK_EVERY
        if first <= len(new):
            known = np.concatenate((self.recent, new))
            for end in self._worth_checking(known, held + first):
                was_off, offset = self.off, int(offsets[end - held - 1])
                self._check(known[max(end - _CHECKED, 0) : end], checks)
                self.back_at = start + offset if was_off and not self.off else self.back_at
                if self.settled:
                    self.recent = []
                    return offset
        self.recent = (self.recent + new[-_CHECKED:].tolist())[-_CHECKED:]
        return None

    def _worth_checking(self, known: Floats, first: int) -> list[int]:
        """The ends of those checks that may find a return. A stream that stays off should cost next to nothing."""
        ends = np.arange(first, len(known) + 1, CHECK_EVERY)
        if not (self.troubled or self.returning or self.mean is None):
            with np.errstate(all="ignore"):
                unit = self.spread or 1.0
                parts = (known[first % CHECK_EVERY : ends[-1]].reshape(-1, CHECK_EVERY) - self.mean) / unit
                means, squares = parts.sum(axis=1), np.einsum("ij,ij->i", parts, parts)
                means, squares = (means[1:] + means[:-1]) / _CHECKED, (squares[1:] + squares[:-1]) / _CHECKED
                if self.in_spread:
                    far = np.abs(np.log(squares - means**2)) / 2 > 1.1 * self._widest_ratio(_CHECKED)
                else:
                    far = np.abs(means) * unit > 1.01 * self._widest_gap(_CHECKED, self.farthest) + 1e-12 * abs(
                        self.mean
                    )
            # The last pair of parts is the last check.
            count = min(len(far), len(ends))
            ends = ends[len(ends) - count :][~far[len(far) - count :]]
        return list(ends.tolist())

    def _check(self, recent: Floats, checks: ValueChecks) -> None:
        low, high = recent[-CHECK_EVERY:].min(), recent[-CHECK_EVERY:].max()
        within = (checks.min is None or low >= checks.min) and (checks.max is None or high <= checks.max)
        self.troubled &= not within or (checks.stuck is not None and bool(low == high))
        if self.follows_changes or self.mean is None or not (self.off or self.returning):
            return
        found = summarise(recent)
        if self.returning:
            self.returning = False
            self.off = not self._is_normal(found.mean, found.spread, found.n // 4, self.farthest, self.in_spread)
        elif len(recent) == _CHECKED:
            # A stream that swings widely passes its baseline on the way.
            calm = self.in_spread or found.spread <= 1.5 * self.spread
            self.off = not (calm and self._is_normal(found.mean, found.spread, found.n, self.farthest, self.in_spread))
