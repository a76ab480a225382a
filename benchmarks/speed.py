"""``python -m benchmarks.speed``: time and memory at window 300, beside river's ADWIN in the same run.

The real sets are taken from ``CPMONITOR_DATA``, as in ``real_series``, and are left out where they are absent.
"""

import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from river import drift

from benchmarks import labelled_series, real_series, streams
from benchmarks.tables import print_table
from cpmonitor import Detector
from cpmonitor._engines import backends
from cpmonitor.adapters.river import WbarDrift

VALUES, ROUNDS, SEASON = 300_000, 21, 288
Task = Callable[[], object]


def looping(make: Callable[[], Any], *series: streams.Series) -> Task:
    """Each series gets a detector of its own."""
    lists = [values.tolist() for values in series]

    def task() -> None:
        for items in lists:
            detector = make()
            for x in items:
                detector.update(x)

    return task


def at_once(values: streams.Series) -> Task:
    return lambda: Detector().update_many(values)


def timed(task: Task) -> float:
    """Seconds of processor time."""
    start = time.thread_time()
    task()
    return time.thread_time() - start


def best_times(tasks: dict[str, Task], rounds: int = ROUNDS) -> dict[str, float]:
    """The tasks take turns, so that a busy spell slows them alike."""
    times = [[timed(task) for task in tasks.values()] for _ in range(rounds)]
    return dict(zip(tasks, np.min(times, axis=0).tolist(), strict=True))


def against(reference: Task, tasks: dict[str, Task], values: int = VALUES) -> list[str]:
    """The reference's time a value, then the median and quartiles of each task's time ÷ the reference's just before."""
    times = np.array([[(timed(reference), timed(task)) for task in tasks.values()] for _ in range(ROUNDS)])
    quartiles = np.quantile(times[..., 1] / times[..., 0], [0.5, 0.25, 0.75], axis=0).T
    each = np.median(times[..., 0]) / values
    return [f"{each * 1e9:.0f} ns", *(f"{median:.2f} ({low:.2f}–{high:.2f})" for median, low, high in quartiles)]


def recompute(x: streams.Series) -> float:
    """Wbar of one window from scratch, in vectorised NumPy."""
    n, c = len(x), np.arange(1, len(x))
    counts = np.cumsum(x[:, None] <= x, axis=0)
    bridge = counts[:-1] - np.outer(c / n, counts[-1])
    return float(np.mean((bridge * bridge).sum(axis=1) / (c * (n - c))))


def per_value() -> None:
    rng = np.random.default_rng(0)
    x = streams.normal(rng, VALUES)
    others = {
        "Bernoulli(0.1)": streams.bernoulli(0.1)(rng, VALUES).astype(float),
        "Poisson(3)": streams.poisson(3)(rng, VALUES).astype(float),
        "AR(1) φ=0.8": streams.arma([0.8])(rng, VALUES),
        "random walk": streams.normal(rng, VALUES).cumsum(),
    }
    tasks = {
        "update": looping(Detector, x),
        "update, horizon=0": looping(lambda: Detector(horizon=0), x),
        **{f"update, {name}": looping(Detector, values) for name, values in others.items()},
        "update_many": at_once(x),
        **{f"update_many, {name}": at_once(values) for name, values in others.items()},
        "WbarDrift.update": looping(WbarDrift, x),
        "update, combined": looping(lambda: Detector(test="combined"), x),
        "update, wmax": looping(lambda: Detector(test="wmax"), x),
    }
    columns = {}
    for name in backends.AVAILABLE[:-1]:
        backends.chosen = name
        columns[name] = against(looping(drift.ADWIN, x), tasks)
    backends.chosen = backends.AVAILABLE[0]
    rows = zip(["ADWIN.update", *tasks], *columns.values(), strict=True)
    print_table("Time a value ÷ ADWIN's", ["", *columns], rows)

    scratch = best_times({"": lambda: [recompute(x[i : i + 300]) for i in range(300)]})[""] / 300
    fastest = best_times({"": tasks["update"]})[""] / VALUES
    print(f"\nRecomputing a window in NumPy: {scratch * 1e6:.0f} µs, {scratch / fastest:,.0f} times an update")
    construction = best_times({"": lambda: [Detector().count for _ in range(20_000)]})[""] / 20_000
    print(f"Construction: {construction * 1e6:.1f} µs")


def on_real_series(folder: Path | None) -> None:
    """ADWIN gets the same values."""
    sets = {
        name: real_series.series_of(folder, name) for name in real_series.TUNED if folder and (folder / name).exists()
    }
    cycle = 5 * np.sin(2 * np.pi * np.arange(VALUES) / SEASON) + streams.normal(np.random.default_rng(0), VALUES)
    seasonal = {"a sine in noise": [cycle]} | ({"nab": sets["nab"]} if "nab" in sets else {})
    cases: list[tuple[str, list[streams.Series], Callable[[], Detector]]] = [
        *((name, series, Detector) for name, series in sets.items()),
        *((f"{name}, season={SEASON}", series, lambda: Detector(season=SEASON)) for name, series in seasonal.items()),
    ]
    rows = (
        [label, *against(looping(drift.ADWIN, *series), {"": looping(make, *series)}, sum(map(len, series)))]
        for label, series, make in cases
    )
    print_table("On real series, and with a season", ["", "ADWIN.update", "update ÷ ADWIN's"], rows)


def flat_memory() -> None:
    rng, detector, sizes = np.random.default_rng(0), Detector(), []
    detector.update_many(streams.normal(rng, 100_000))
    tracemalloc.start()  # the kernel allocates through Python, so this sees it
    for _ in range(10):
        detector.update_many(streams.normal(rng, 1_000_000))
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    print(f"Bytes newly held after each million of 10⁷ values: {sizes}")


if __name__ == "__main__":
    per_value()
    on_real_series(labelled_series.data_folder())
    flat_memory()
