"""Levels to add to noise, and many runs of a detector on them."""

import numpy as np

from benchmarks import streams
from cpmonitor import Detector


def ramp(n, start, length, slope):
    return slope * np.clip(np.arange(n) - start, 0, length)


def step(n, start, size):
    return size * (np.arange(n) >= start)


def runs_of(level, count=40, noise=streams.normal, **options):
    rng = np.random.default_rng(len(level))
    return [Detector(**{"arl0": 10**6} | options).update_many(noise(rng, len(level)) + level) for _ in range(count)]


def share(runs, holds):
    return np.mean([bool(holds(changes)) for changes in runs])


def eventful(seed=0):
    """A slow step, a jump and its return, a drift with a step on top, and a stretch of wander."""
    rng, n = np.random.default_rng(seed), 9000
    level = step(n, 2500, 0.25) + step(n, 4000, 40) - step(n, 4012, 40) + ramp(n, 4500, 900, 0.03) + step(n, 5000, 6)
    return rng.normal(level) + np.concatenate((np.zeros(6000), streams.long_memory(0.45)(rng, 3000)))
