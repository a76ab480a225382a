"""Independent answers, and data, for the tests to check against."""

import functools
import math
import os
from pathlib import Path

import numpy as np
import pytest

from cpmonitor import backend

needs_speed = pytest.mark.skipif(backend() == "numpy", reason="millions of values need the C kernel")


def brute_profile(x):
    """W(c) straight from the two empirical distribution functions, averaging their ≤ and < versions."""
    x = np.asarray(x, dtype=float)
    n = len(x)
    c = np.arange(1, n)[:, None]
    total = np.zeros(n - 1)
    for under in (x[:, None] <= x, x[:, None] < x):
        counts = under.cumsum(axis=0)
        first, second = counts[:-1] / c, (counts[-1] - counts[:-1]) / (n - c)
        total += (c * (n - c) / n * (first - second) ** 2).mean(axis=1)
    return total / 2


@functools.cache
def nile():
    """The yearly flow at Aswan, 1871-1970 (Cobb 1978, public domain)."""
    from statsmodels.datasets import nile

    return nile.load_pandas().data["volume"].to_numpy()


def public_data(name):
    path = Path(os.environ.get("CPMONITOR_DATA", Path(__file__).parents[2] / "shared" / "data")) / name
    if not path.exists():
        pytest.skip(f"the public data set {name} is absent; CPMONITOR_DATA names the folder that holds it")
    return path


def one_by_one(detector, values):
    return [change for change in map(detector.update, values) if change]


def drifts(detector, values):
    return [i for i, x in enumerate(values) if detector.update(x) is None and detector.drift_detected]


def events(changes):
    return [(change.index, change.location, change.kind, change.direction) for change in changes]


def assert_rate(values, alarms, arl0, low, high):
    """Realised ÷ target ARL0 lies in the range, give or take three standard errors of the count."""
    slack = 3 * math.sqrt(max(alarms, 1))
    expected = values / arl0
    assert expected / high - slack <= alarms <= expected / low + slack, f"{alarms} alarms, {expected:.0f} expected"
