"""Takes a cycle of known period out of a stream.

    value = level of the regime + profile[phase] + scale[phase] × noise

The profile and the scale are refitted now and then from the latest cycles, and each value is adjusted with a fit
that has not seen it.
"""

import itertools
import math
from typing import Any

import numpy as np

from cpmonitor._common.values import Floats, Integers
from cpmonitor._online.cycle import Cycle

_CYCLES = 24
_LEAST_VALUES = 4096
#: Deviations that a phase's scale is averaged over.
_SCALE_SAMPLE = 48


class Season:
    def __init__(self, period: int, sparing: bool) -> None:
        """A ``sparing`` one is fitted less often as it ages, and between those fits follows only the level."""
        self.period, self._sparing = period, sparing
        self.capacity = period * max(_CYCLES, math.ceil(_LEAST_VALUES / period))
        self.cycle = Cycle()
        # Nothing is tested before the first fit.
        self.cycle.due = period * max(2, math.ceil(16 / period))
        #: Positions where regimes began.
        self.starts = [0]
        self.level = 0.0
        #: Below this, a residual is rounding error.
        self.rounding_error = 0.0
        self.profile: Floats = np.full(period, math.nan)
        self.scale: Floats = np.ones(period)
        #: The value that a phase always has, as while a machine is off, or NaN. It says nothing, and is skipped.
        self.idle: Floats = np.full(period, math.nan)
        #: The latest values as they came.
        self.raw: Floats = np.empty(0)
        #: One row each of position, value less the profile, and scale, for the readings that may be in the window.
        self.adjusted: Floats = np.empty((3, 0))
        #: Position from which the next of those fits is a whole one.
        self._fit_due = 0
        self._update_cycle()

    def _update_cycle(self) -> None:
        self.cycle.follow(self.profile, self.scale, self.idle, self.level, self.rounding_error)

    def adjust(self, values: Floats, position: int) -> tuple[Floats, Floats]:
        """What to rank, and the values less the profile. They start at ``position``, and end before the next fit."""
        phases = np.arange(position, position + len(values)) % self.period
        with np.errstate(over="ignore"):
            adjusted = np.where(values == self.idle[phases], math.nan, values - self.profile[phases])
        residuals = self._residuals(adjusted, self.scale[phases])
        return residuals, np.where(residuals == 0, self.level, adjusted)

    def record(self, values: list[float]) -> None:
        """Record values that the engine has taken."""
        self.cycle.recorded += values

    def begin_regime(self, location: int, count: int) -> None:
        """Note where a new regime begins, which makes a fit due at once."""
        self.starts.append(max(location, self.starts[-1]))
        # Until it has shown a whole cycle, a new regime tells the profile nothing.
        self.cycle.due, self._fit_due = count, min(self._fit_due, count + self.period)

    def without_cycle(self, positions: Integers, count: int) -> Floats:
        """The readings at these positions less the profile, in the data's units."""
        self._store_recorded(count)
        readings: Floats = self.adjusted[1, np.searchsorted(self.adjusted[0], positions)]
        return readings

    def refit(self, positions: Integers, count: int) -> Floats:
        """Fit again after ``count`` values, and return what to rank for the readings at ``positions``."""
        self._store_recorded(count)
        self.adjusted = self.adjusted[:, np.searchsorted(self.adjusted[0], positions)]
        first = count - len(self.raw)
        self.starts = [max(s for s in self.starts if s <= first), *(s for s in self.starts if s > first)]
        age = count - self.starts[-1]
        with np.errstate(all="ignore"):
            if count >= self._fit_due or not self._sparing:
                self._fit(np.where(np.abs(self.raw) < 1e300, self.raw, math.nan), first)
                self._fit_due = count + min(max(count // 2, 16), self.capacity)
            else:
                self._follow_level(self.adjusted[1][np.abs(self.adjusted[1]) < 1e300])
        if self._sparing:
            self.cycle.due = min(count + max(16, 3 * age), self._fit_due)
        else:
            self.cycle.due = count + min(max(16, age // 2), max(self.period, 256))
        self._update_cycle()
        return self._residuals(self.adjusted[1], self.adjusted[2])

    def _store_recorded(self, count: int) -> None:
        values, self.cycle.recorded = np.array(self.cycle.recorded, float), []
        positions = np.arange(count - len(values), count)
        phases = positions % self.period
        self.raw = np.concatenate((self.raw, values))[-self.capacity :]
        with np.errstate(over="ignore"):
            rows = np.stack((positions, values - self.profile[phases], self.scale[phases]))
        self.adjusted = np.concatenate((self.adjusted, rows), axis=1)

    def _residuals(self, adjusted: Floats, scale: Floats) -> Floats:
        with np.errstate(over="ignore"):
            residuals = adjusted - self.level
            return np.where(np.abs(residuals) <= self.rounding_error, 0.0, residuals / scale)

    def _fit(self, raw: Floats, first: int) -> None:
        phases = np.arange(first, first + len(raw)) % self.period
        self.idle = _idle_values(self._cycles(raw, first))
        raw = np.where(raw == self.idle[phases], math.nan, raw)
        edges = [0, *(start - first for start in self.starts[1:]), len(raw)]
        centred, plain, level = raw.copy(), raw - np.nan_to_num(self.profile[phases]), math.nan
        for begin, end in itertools.pairwise(edges):
            # Only a whole cycle can tell a level of its own from a wrong profile.
            if end - begin >= self.period or math.isnan(level):
                level = _middle(plain[begin:end], level)
            elif end == len(raw):
                level = math.nan
            centred[begin:end] -= level

        cycles = self._cycles(centred, first)
        profile, counts = _trimmed_means(cycles)
        if not counts.any():
            return
        self.scale = _scales(cycles - profile, profile, counts)
        profile -= profile[counts > 0].mean()
        # Phases seen for the first time move the profile's centre, and with it the values that were adjusted.
        known = ~np.isnan(self.profile) & (counts > 0)
        moved = float(np.mean((profile - self.profile)[known])) if known.any() else 0.0
        self.adjusted[1] -= moved
        self.profile = np.where(counts > 0, profile, self.profile + moved)
        self._follow_level((raw - self.profile[phases])[edges[-2] :])
        self.profile = np.where(np.isnan(self.idle), self.profile, self.idle - self.level)
        self.rounding_error = 1e-13 * (abs(self.level) + float(np.abs(profile[counts > 0]).max()))

    def _follow_level(self, adjusted: Floats) -> None:
        level = _middle(adjusted, self.level)
        self.level = level if abs(level - self.level) > self.rounding_error else self.level

    def _cycles(self, values: Floats, first: int) -> Floats:
        """One row a cycle."""
        lead = first % self.period
        ends = np.full(lead, math.nan), np.full(-(lead + len(values)) % self.period, math.nan)
        return np.concatenate((ends[0], values, ends[1])).reshape(-1, self.period)

    def state(self, count: int) -> tuple[dict[str, Any], dict[str, Floats]]:
        self._store_recorded(count)
        arrays = {
            "profile": self.profile,
            "scale": self.scale,
            "idle": self.idle,
            "raw": self.raw,
            "adjusted": self.adjusted.ravel(),
        }
        facts = {"due": self.cycle.due, "starts": self.starts, "level": self.level, "dust": self.rounding_error}
        return facts | {"fit_due": self._fit_due}, arrays

    def load(self, facts: dict[str, Any], arrays: dict[str, Any]) -> None:
        self.cycle.due, self.starts, self.level, self.rounding_error = (
            facts["due"],
            facts["starts"],
            facts["level"],
            facts["dust"],
        )
        self.profile, self.scale, self.raw = arrays["profile"], arrays["scale"], arrays["raw"]
        self.idle, self.adjusted = arrays["idle"], arrays["adjusted"].reshape(3, -1)
        if not len(self.profile) == len(self.scale) == len(self.idle) == self.period:
            raise ValueError("its parts do not fit together")
        self._fit_due = facts.get("fit_due", 0)
        self._update_cycle()


def _idle_values(cycles: Floats) -> Floats:
    """The value of each phase that never varies, if the other phases hardly ever repeat one."""
    ordered, counts = np.sort(cycles, axis=0), np.sum(~np.isnan(cycles), axis=0)
    repeats = np.sum(ordered[1:] == ordered[:-1], axis=0)
    fixed = (counts > 1) & (repeats == counts - 1)
    chances = np.maximum(counts - 1, 0)[~fixed].sum()
    return np.where(fixed & (2 * repeats[~fixed].sum() < chances), ordered[0], math.nan)


def _middle(values: Floats, default: float) -> float:
    means, counts = _trimmed_means(values[:, None])
    return float(means[0]) if counts[0] else default


def _trimmed_means(columns: Floats) -> tuple[Floats, Integers]:
    """Each column's mean without its highest and lowest quarter, and how many values it had."""
    counts = np.sum(~np.isnan(columns), axis=0)
    trim, rank = (counts + 1) // 4, np.arange(len(columns))[:, None]
    kept = np.where((rank >= trim) & (rank < counts - trim), np.sort(columns, axis=0), 0.0)
    return kept.sum(axis=0) / (counts - 2 * trim), counts


def _scales(deviations: Floats, profile: Floats, counts: Integers) -> Floats:
    """Each phase's noise relative to the rest: all equal, or following the profile, or following the clock."""
    period = len(profile)
    # A phase fitted from few cycles predicts less well.
    uncertainty = np.sqrt(1 + 1 / np.maximum(counts, 1))
    sizes = np.abs(deviations[:, counts > 1])
    sizes = sizes[~np.isnan(sizes)]
    if len(sizes) < 2 * _SCALE_SAMPLE or not (ceiling := 2 * float(np.quantile(sizes, 0.9))) > 0:
        return uncertainty
    freedom = np.sqrt(counts * np.maximum(counts - 1, 0))
    totals = np.nansum(np.minimum(np.abs(deviations), ceiling), axis=0)
    overall = totals.sum() / freedom.sum()
    reach = min(math.ceil(_SCALE_SAMPLE * period / freedom.sum()) // 2, (period - 1) // 2)

    def cost(scale: Floats) -> float:
        """Minus the Laplace log likelihood."""
        return float(np.sum(freedom * np.log(scale) + totals / scale))

    best = np.full(period, overall)
    lowest = cost(best) - 6 - period / (2 * reach + 1)
    for order, ends in ((np.argsort(profile, kind="stable"), "reflect"), (np.arange(period), "wrap")):
        sums = [np.cumsum(np.pad(part[order], (reach + 1, reach), ends)) for part in (totals, freedom)]  # type: ignore[call-overload]
        total, weight = (part[2 * reach + 1 :] - part[:period] for part in sums)
        scale = np.empty(period)
        scale[order] = np.maximum((total + overall) / (weight + 1), overall / 20)
        if cost(scale) < lowest:
            best, lowest = scale, cost(scale)
    relative: Floats = best / np.exp(np.log(best).mean()) * uncertainty
    return relative
