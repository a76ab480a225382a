"""``python -m benchmarks.location``: how often the plausible locations hold the true one, and the offline speed."""

import time
import timeit
from collections.abc import Callable
from multiprocessing import Pool

import numpy as np
from scipy import stats

from benchmarks import streams
from benchmarks.streams import Series, Stream
from benchmarks.tables import print_table
from cpmonitor import Detector, confidence_set, wbar_test

AT = 300


def _changed(stream: Stream, shift: float = 0, scale: float = 1) -> Callable[[np.random.Generator], Series]:
    def draw(rng: np.random.Generator) -> Series:
        values = stream(rng, 3 * AT)
        values[AT:] = scale * values[AT:] + shift
        return values

    return draw


CHANGES: dict[str, Callable[[np.random.Generator], Series]] = {
    "+0.5σ": _changed(streams.normal, 0.5),
    "+1σ": _changed(streams.normal, 1),
    "+3σ": _changed(streams.normal, 3),
    "×2": _changed(streams.normal, scale=2),
    "t(3) + 1": _changed(streams.student(3), 1),
    "defects 5% → 20%": lambda rng: 1.0 * (rng.random(3 * AT) < np.repeat([0.05, 0.2], [AT, 2 * AT])),
    "AR(1) φ=0.2, +1σ": _changed(streams.arma([0.2]), 1.02),
    "AR(1) φ=0.5, +1σ": _changed(streams.arma([0.5]), 1.155),
    "AR(1) φ=0.9, +3σ": _changed(streams.arma([0.9]), 6.88),
    "held for 3, +1.5σ": _changed(streams.held(streams.normal, 3), 1.5),
}


def alarm_ranges(name: str, test: str, runs: int, seed: int = 1) -> list[tuple[int, int]]:
    """The range of each run's first alarm, unless that comes before the change."""
    rng = np.random.default_rng([seed, *name.encode()])
    found = (Detector(test=test).update_many(CHANGES[name](rng)) for _ in range(runs))
    return [changes[0].location_range for changes in found if changes and changes[0].index >= AT]


def confidence_sets(shift: float, at: int, runs: int, seed: int = 0, resamples: int = 1999) -> list[list[int]]:
    rng, step = np.random.default_rng([seed, at]), shift * (np.arange(100) >= at)
    return [confidence_set(rng.normal(step), resamples=resamples, seed=rng) for _ in range(runs)]


def _alarm_cell(name: str, test: str) -> str:
    first, last = np.array(alarm_ranges(name, test, 2000)).T
    return f"{np.mean((first <= AT) & (last >= AT)):.1%} ({np.median(last - first + 1):.0f})"


def _set_cell(shift: float, at: int) -> str:
    sets = confidence_sets(shift, at, 400)
    return f"{np.mean([at in found for found in sets]):.1%} ({np.median([len(found) for found in sets]):.0f})"


def main() -> None:
    from statsmodels.datasets import nile

    flow, began = nile.load_pandas().data["volume"], time.perf_counter()
    print(f"The Nile's set is {confidence_set(flow, seed=0)}, in {time.perf_counter() - began:.2f} s.")
    for digits in (15, 1):
        x = np.random.default_rng(0).normal(size=10**6).round(digits)
        ours, ranks = (min(timeit.repeat(lambda f=f, x=x: f(x), number=1)) for f in (wbar_test, stats.rankdata))
        print(f"wbar_test of 10⁶ values to {digits} digits: {ours:.2f} s, {ours / ranks:.1f} × scipy's rankdata.")
    with Pool() as pool:
        rows = ([name, *pool.starmap(_alarm_cell, [(name, "wbar"), (name, "combined")])] for name in CHANGES)
        print_table("Coverage (median width) of an alarm's range", ["change", "wbar", "combined"], rows)
        rows = ([f"{shift}σ", *pool.starmap(_set_cell, [(shift, 50), (shift, 20)])] for shift in (1, 2))
        print_table("Coverage (median size) of 95% sets, n = 100", ["shift", "at 50", "at 20"], rows)


if __name__ == "__main__":
    main()
