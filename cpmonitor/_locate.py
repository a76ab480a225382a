"""Where in the window a change began, and what kind it is.

The split with the largest W(c) is a poor guess while the new regime is short: it tends to take in a few old
values. So each split gets log likelihood ratios, all from ranks, for several accounts of what changed.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from cpmonitor._change import Direction, Kind
from cpmonitor._statistic import rank_bounds
from cpmonitor._values import Floats

_LEVEL, _SPREAD, _CUT, _APART = range(4)
#: Each account's cost for its free parameters.
_PENALTY = np.array([[1.5], [1.5], [4.0], [0.7]])
#: A wider spread often raises its alarm on a few values that happen to fall on one side, like a level change.
_SPREAD_FAVOUR = 1.8
_CUT_SHARES = np.array([[0.015], [0.05], [0.13], [0.28], [0.5]])


class Finding(NamedTuple):
    split: int
    kind: Kind
    direction: Direction
    #: The largest log likelihood ratio.
    evidence: float


def locate(readings: Floats, residuals: Floats | None, persistence: float) -> Finding:
    """Explain an alarm. Dependent readings come with residuals, and count as 1 / ``persistence`` each."""
    evidence, shift, spread, floored = _evidence(readings)
    if residuals is not None:
        own, _, spread, _ = _evidence(residuals)
        # Residuals show a step as one spike and a small shift, so either series can vouch for a level change.
        own[_APART] = np.maximum(own[_APART], own[_LEVEL]) * (evidence[_APART] > 0)
        evidence = own + evidence / max(persistence, 1.0)
    evidence -= _PENALTY
    best = float(evidence.max())
    likelihood = np.exp(evidence - best)
    total = likelihood.sum(axis=0)
    at = int(np.argmax(total >= total.max() * (1 - 1e-9)))

    level, scale, cut, apart = np.log(likelihood.sum(axis=1) + 1e-300) + best
    kind: Kind = "level"
    if not floored and apart < max(scale + _SPREAD_FAVOUR + 1.5, cut):
        if cut > max(level, scale) + 1.5 and max(level, scale) < 0.75 * cut:
            kind = "shape"
        elif scale + _SPREAD_FAVOUR > level:
            kind = "spread"
    return Finding(at + 1, kind, "up" if (spread if kind == "spread" else shift)[at] > 0 else "down", best)


def _evidence(values: Floats) -> tuple[Floats, Floats, Floats, bool]:
    """Each account's evidence at each split; the signs of the changes in level and spread; and whether most
    values sit at one end of the range, where level and spread are one and the same."""
    n = len(values)
    below, up_to, sizes = rank_bounds(values)
    c = np.arange(1, n)
    d = n - c
    evidence = np.empty((4, n - 1))

    # The mean and the mean square of a standard normal variable over each value's share of the ranks.
    grid, first, second = _normal_moments()
    edges, width = np.arange(n + 1) / n, (up_to - below) / n
    first, second = np.interp(edges, grid, first), np.interp(edges, grid, second)
    shift = -np.cumsum((first[up_to] - first[below]) / width)[:-1]
    excess = np.cumsum((second[up_to] - second[below]) / width)[:-1]
    evidence[_LEVEL] = -n / 2 * np.log1p(-shift * shift / (c * d))
    evidence[_SPREAD] = -(c * np.log1p(excess / c) + d * np.log1p(-excess / d)) / 2

    # Binomial likelihood ratios for the share of values in the tail beyond each of several cuts.
    xlogx = np.arange(n + 1.0)
    xlogx[1:] *= np.log(xlogx[1:])
    middle = below + up_to
    cuts = np.ceil(2 * n * _CUT_SHARES)
    counts = np.cumsum(np.concatenate((middle < cuts, 2 * n - middle < cuts)), axis=1)
    whole, early = counts[:, -1:], counts[:, :-1]
    late = whole - early
    fit = xlogx[early] + xlogx[c - early] + xlogx[late] + xlogx[d - late] - (xlogx[whole] + xlogx[n - whole])
    orderings = xlogx[n] - xlogx[c] - xlogx[d]
    evidence[_CUT] = fit.max(axis=0) + orderings

    # The two sides do not overlap in 2 of n-choose-c orderings.
    apart = (np.maximum.accumulate(up_to)[:-1] == c) | (np.minimum.accumulate(below)[:-1] == d)
    evidence[_APART] = np.where(apart, orderings - np.log(2 * math.pi * c * d / n) / 2, 0.0)
    return evidence, shift, -excess, bool(2 * max(sizes[0], sizes[-1]) >= n)


@functools.cache
def _normal_moments() -> tuple[Floats, Floats, Floats]:
    """Shares u, and the integrals of z and of z² − 1 over the lowest u of a standard normal variable."""
    from statistics import NormalDist

    grid = np.linspace(0, 1, 2049)
    z = np.array([NormalDist().inv_cdf(u) for u in grid[1:-1]])
    density = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    return grid, np.pad(-density, 1), np.pad(-z * density, 1)
