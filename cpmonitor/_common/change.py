"""What a detector reports."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from cpmonitor._common.values import Floats

Kind = Literal["level", "spread", "shape", "spike"]
Direction = Literal["up", "down"]
Source = Literal["window", "combined", "jump", "slow", "drift"]


@dataclass(frozen=True)
class Summary:
    """The readings on one side of a change, in the data's units.

    ``spread`` is the standard deviation. It and ``mean`` leave out infinite readings.
    """

    n: int
    mean: float
    median: float
    spread: float


@dataclass(frozen=True)
class Change:
    """One change. Positions are 0-based and count every value passed in, missing ones too."""

    #: The value that raised the alarm.
    index: int
    #: The first value of the new regime.
    location: int
    #: Wbar of the window at the alarm, or Wmax for ``test="wmax"``.
    statistic: float
    #: Of that statistic in that window alone.
    pvalue: float
    kind: Kind
    #: Of the spread if that is what changed, otherwise of the level.
    direction: Direction
    before: Summary
    after: Summary
    #: The earliest and the latest plausible ``location``. They enclose the true one at least 95 times in 100.
    location_range: tuple[int, int]
    #: What ``statistic`` has to exceed. Only an alarm that was raised by "window" is sure to be above it.
    threshold: float
    #: True for a drift, False for a step.
    gradual: bool = False
    #: Of a drift: how far the level moves with each value.
    rate: float | None = None
    #: Whether this is the end of a drift. ``location`` is then where it ended, and ``before`` the level that it left.
    ended: bool = False
    #: The test: "window" (Wbar or Wmax), "combined" (that option's other tests), "jump", "slow", or "drift" for
    #: what is found while a drift is followed.
    raised_by: Source = "window"
    #: Its shift ÷ the most that is ordinary for this stream over as many values. From 1 up, a person would see it on
    #: a chart. None with ``horizon=0``.
    size: float | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class Dependence:
    """What a detector has learned about a stream's serial dependence."""

    #: Weights of the previous readings, latest first, whose sum is taken from each reading before it is ranked.
    coefficients: tuple[float, ...]
    #: Mean number of samples for which a reading is held. Each reading is ranked once.
    hold: float
    #: Factor on the thresholds for the dependence that is left.
    inflation: float
    #: Whether the stream wanders more than that explains, so that only changes which stand out are reported.
    restless: bool = False
    #: About how large a step in level must then be, in the data's units. 0 unless the stream is restless.
    least_shift: float = 0.0

    def __str__(self) -> str:
        parts = []
        if self.hold > 1:
            parts.append(f"readings held for {self.hold:.3g} samples")
        if self.coefficients:
            weights = ", ".join(f"{weight:.2f}" for weight in self.coefficients)
            parts.append(f"autoregression of order {len(self.coefficients)} ({weights})")
        if self.inflation != 1:
            parts.append(f"thresholds × {self.inflation:.2f}")
        if self.restless:
            parts.append(f"restless, so a shift must be about {float(f'{self.least_shift:.2g}'):g} or more")
        return "; ".join(parts) or "none"


def change_from(fields: dict[str, Any]) -> Change:
    """The reverse of ``dataclasses.asdict``."""
    parts: dict[str, Any] = {side: Summary(**fields[side]) for side in ("before", "after")}
    parts["location_range"] = tuple(fields["location_range"])
    return Change(**fields | parts)


def with_evidence(change: Change, statistic: float, pvalue: float, threshold: float) -> Change:
    return replace(change, statistic=statistic, pvalue=pvalue, threshold=threshold)


def summaries_agree(change: Change) -> bool:
    """Whether the spread, or else the mean or the median, has moved in the change's direction."""
    before, after, sign = change.before, change.after, 1 if change.direction == "up" else -1
    if change.kind == "spike":
        return True
    if change.kind == "spread":
        return sign * (after.spread - before.spread) > 0
    return sign * (after.mean - before.mean) > 0 or sign * (after.median - before.median) > 0


def consistent_with_summaries(change: Change, may_turn: bool) -> Change:
    """Return the change, as one in shape if its summaries have not moved in its direction.

    The ranks can move one way and the mean and the median the other, as when only a tail moves. With ``may_turn``,
    the direction then becomes that of the mean.
    """
    if summaries_agree(change):
        return change
    shift = change.after.mean - change.before.mean
    turned: Direction = "up" if shift > 0 else "down" if shift < 0 else change.direction
    return replace(change, kind="shape", direction=turned if may_turn else change.direction, gradual=False, rate=None)


def summarise(values: Floats) -> Summary:
    ordered, n = values.copy(), len(values)
    ordered.sort()
    low, high = float(ordered[(n - 1) // 2]), float(ordered[n // 2])
    median = low if low == high else 0.0 if low == -high else low / 2 + high / 2
    if not math.isfinite(ordered[0]) or not math.isfinite(ordered[-1]):
        ordered = ordered[np.isfinite(ordered)]
    if not len(ordered):
        return Summary(n, median, median, 0.0)
    if ordered[0] == ordered[-1]:
        return Summary(n, float(ordered[0]), median, 0.0)
    # A power of two rescales exactly, and keeps the squares of huge and tiny values in range.
    unit = math.ldexp(0.5, math.frexp(max(-ordered[0], ordered[-1]))[1])
    scaled = ordered / unit
    mean = float(np.add.reduce(scaled)) / len(scaled)
    scaled -= mean
    return Summary(n, mean * unit, median, math.sqrt(float(np.add.reduce(scaled * scaled)) / (len(scaled) - 1)) * unit)
