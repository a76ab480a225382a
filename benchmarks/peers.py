"""Other detectors behind one interface: a function from a series to the indices of its alarms."""

import importlib.util
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from river import drift
from scipy.signal import lfilter

from benchmarks.streams import Series

Monitor = Callable[[Series], Iterator[int]]
PROBATION = 100


def from_river(make: Callable[[], Any]) -> Monitor:
    def alarms(values: Series) -> Iterator[int]:
        detector = make()
        for index, x in enumerate(values.tolist()):
            detector.update(x)
            if detector.drift_detected:
                yield index

    return alarms


def ewma(limit: float, weight: float = 0.1) -> Monitor:
    """A self-starting EWMA chart: each value is standardised by the mean and deviation since the last alarm."""

    def alarms(values: Series) -> Iterator[int]:
        start, length = 0, 4096
        while start + 30 < len(values):
            x = values[start : start + length] - values[start]
            seen = np.arange(1, len(x) + 1)
            mean = np.cumsum(x) / seen
            spread = np.sqrt(np.maximum(np.cumsum(x * x) / seen - mean * mean, 1e-300))
            smooth = lfilter([weight], [1, weight - 1], (x[30:] - mean[29:-1]) / spread[29:-1])
            beyond = np.flatnonzero(np.abs(smooth) > limit * math.sqrt(weight / (2 - weight)))
            if len(beyond):
                start, length = start + 31 + int(beyond[0]), 4096
                yield start - 1
            elif start + length >= len(values):
                return
            else:
                length *= 4

    return alarms


def npfocus(total: float, largest: float) -> Monitor:
    """changepoint-online's NPFocus at 15 tail-weighted quantiles of the first values after each alarm."""
    from changepoint_online import NPFocus

    shares = 1 / (1 + (2 * PROBATION - 1) ** (1 - (2 * np.arange(1, 16) - 1) / 15))

    def alarms(values: Series) -> Iterator[int]:
        start = 0
        while start + PROBATION < len(values):
            detector = NPFocus(np.quantile(values[start : start + PROBATION], shares).tolist())
            for index in range(start, len(values)):
                detector.update(float(values[index]))
                statistics = detector.statistic()
                if index >= start + PROBATION and (sum(statistics) > total or max(statistics) > largest):
                    yield index
                    break
            start = index + 1

    return alarms


def _adwin_located(values: Series, arl0: float) -> Iterator[tuple[int, int]]:
    detector = drift.ADWIN()
    for index, x in enumerate(values.tolist()):
        detector.update(x)
        if detector.drift_detected:
            yield index, index + 1 - int(detector.width)


def _page_hinkley_located(values: Series, arl0: float) -> Iterator[tuple[int, int]]:
    return ((index, index) for index in from_river(drift.PageHinkley)(values))


def _focus_located(values: Series, arl0: float) -> Iterator[tuple[int, int]]:
    """For a change in a normal mean. A threshold of log(arl0) + 0.1 gives about that ARL0 on normal values."""
    from changepoint_online import Focus, Gaussian

    detector, start, threshold = Focus(Gaussian()), 0, math.log(arl0) + 0.1
    for index, x in enumerate(values.tolist()):
        detector.update(x)
        if detector.statistic() > threshold:
            yield index, min(start + detector.changepoint()["changepoint"], index)
            detector, start = Focus(Gaussian()), index + 1


#: From standardised values and a target ARL0, which only FOCuS can use, to each alarm and its location.
LOCATING = {"ADWIN": _adwin_located, "Page–Hinkley": _page_hinkley_located, "FOCuS": _focus_located}


def peers() -> dict[str, tuple[Monitor, int]]:
    """Each peer, and how many values it is given where cpmonitor gets millions.

    Those marked "tuned" have thresholds that give an ARL0 near 5,000 on normal data. The first row of the
    false-alarm table shows how near.
    """
    found = {
        "ADWIN": (from_river(drift.ADWIN), 600_000),
        "ADWIN tuned": (from_river(lambda: drift.ADWIN(delta=0.19, clock=1)), 300_000),
        "PageHinkley": (from_river(drift.PageHinkley), 200_000),
        "KSWIN": (from_river(lambda: drift.KSWIN(seed=0)), 4000),
        "EWMA tuned": (ewma(3.56), 1_000_000),
    }
    if importlib.util.find_spec("changepoint_online"):
        found["NPFocus tuned"] = (npfocus(71, 13.5), 20_000)
    return found
