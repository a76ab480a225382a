"""Loops over short arrays, where a call into NumPy would cost more than the work.

Cython compiles this file with the types in compiled_loops.pxd. Where nothing compiles, it runs as it stands.
"""

from __future__ import annotations

import math

from cpmonitor._common.values import Floats

#: A power of this compiles to C, where math.exp would be a call into Python.
_E = math.e
_INFINITY = math.inf


def sum_likelihoods(evidence: Floats, penalties: Floats, by_split: Floats, by_model: Floats) -> float:
    """Add up the likelihoods of several models at several splits, both for each split and for each model.

    The sums are relative to the largest likelihood, whose log is returned.
    """
    best = -_INFINITY
    for model in range(len(penalties)):
        for split in range(len(by_split)):
            best = max(best, evidence[model, split] - penalties[model])
    for model in range(len(penalties)):
        for split in range(len(by_split)):
            likelihood = _E ** (evidence[model, split] - penalties[model] - best)
            by_split[split] += likelihood
            by_model[model] += likelihood
    return float(best)


def within(values: Floats, low: float) -> tuple[int, int]:
    """The first and the last place at which the values reach a bound."""
    first, last = -1, -1
    for i in range(len(values)):
        if values[i] >= low:
            first, last = i if first < 0 else first, i
    return first, last
