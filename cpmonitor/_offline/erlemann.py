"""The Wbar test of a finished series."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from cpmonitor import _backend, _law, _statistic
from cpmonitor._values import Floats, Integers, Value, as_values

_MOST_GAPS = 200


@dataclass(frozen=True, eq=False)
class WbarResult:
    """The outcome of ``wbar_test``."""

    statistic: float
    pvalue: float
    #: Position in the series, missing values counted, of the first value after the split with the largest W(c).
    location: int
    #: W(c) for c = 1..n−1, where n counts the values that are not missing.
    profile: Floats = field(repr=False)


def wbar_test(xs: Iterable[Value]) -> WbarResult:
    """Test a series for one change in distribution, in O(n log n).

    Wbar is the two-sample Cramér–von Mises statistic W(c) of the first c values against the rest, averaged
    over c (Erlemann, Lockhart and Yao, 2021). The p-value is asymptotic, allows for ties, and assumes that
    the values are independent. None and NaN are skipped.

    >>> result = wbar_test([3, 1, 4, 1.5, 5, 9, 2, 6, 5.5, 3.5])
    >>> round(result.statistic, 5), result.location
    (0.20674, 4)
    """
    values = as_values(xs)
    positions = np.flatnonzero(~np.isnan(values))
    n = len(positions)
    if n < 2:
        raise ValueError(f"the test needs at least 2 values that are not missing, got {n}")
    below, up_to, sizes = _statistic.rank_bounds(values[positions])
    if len(sizes) == 1:
        return WbarResult(0.0, 1.0, int(positions[1]), np.zeros(n - 1))
    v = 2 * n - below - up_to
    profile = _statistic.profile(v + 2 * _backend.earlier_minima(v), n * n - below * up_to)
    statistic = float(profile.mean())
    # The first of equal maxima, whatever the rounding.
    split = int(np.argmax(profile >= profile.max() * (1 - 1e-12))) + 1
    pvalue = _law.wbar_pvalue(statistic) if len(sizes) == n else _tied_pvalue(statistic, sizes)
    return WbarResult(statistic, pvalue, int(positions[split]), profile)


def _tied_pvalue(statistic: float, sizes: Integers) -> float:
    F, mass = _statistic.gaps(sizes)
    trace = float(np.sum(mass * F * (1 - F)))
    if len(F) > _MOST_GAPS:
        # Gaps that lie close together act as one.
        bins = ((F - 0.5) * _MOST_GAPS).round().astype(int) + _MOST_GAPS // 2
        firsts = np.flatnonzero(np.diff(bins, prepend=-1))
        moment, mass = np.add.reduceat(mass * F, firsts), np.add.reduceat(mass, firsts)
        F = moment / mass
    covariance = (np.minimum.outer(F, F) - np.outer(F, F)) * np.sqrt(np.outer(mass, mass))
    eigenvalues = np.linalg.eigvalsh(covariance).astype(float)
    log_tail = _law.exact_log_tail(statistic, eigenvalues[eigenvalues > 0], trace, terms=1000)
    return max(math.exp(log_tail), _law.SMALLEST_PVALUE)
