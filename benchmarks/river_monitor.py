"""``python -m benchmarks.river_monitor``: the false alarms of a DriftMonitor over 50 simulated stable features."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from benchmarks.tables import print_table
from cpmonitor.adapters.river import DriftMonitor

FEATURES, ALARMS, BATCH = 50, 300, 10_000


def batch(rng: np.random.Generator, kind: str, length: int) -> NDArray[np.float64]:
    values = rng.normal(size=(length, FEATURES))
    if kind == "normal, counts and flags":
        values[:, 1::3] = rng.poisson(3, values[:, 1::3].shape)
        values[:, 2::3] = values[:, 2::3] > 1
    if kind == "normal, 70% missing":
        values[rng.random(values.shape) < 0.7] = np.nan
    return values


def realised(kind: str, arl0: int, run: int | None) -> str:
    """With ``run``, a new monitor takes over after that many samples."""
    rng, monitor, alarms = np.random.default_rng(arl0), DriftMonitor(arl0=arl0), 0
    for _ in range(ALARMS * arl0 // (run or BATCH)):
        monitor = monitor.clone() if run else monitor
        monitor.learn_many(pd.DataFrame(batch(rng, kind, run or BATCH)))
        alarms += len(monitor.drifts)
    ratio = ALARMS / alarms
    return f"{ratio:.2f} ± {ratio / alarms**0.5:.2f}"


if __name__ == "__main__":
    cases = [(1000, None), (10_000, None), (10_000, 2000)]
    print_table(
        "Realised ÷ stated samples per false alarm",
        ["Features", "`arl0` 1,000", "10,000", "10,000, streams of 2,000"],
        (
            [kind, *(realised(kind, *case) for case in cases)]
            for kind in ("normal", "normal, counts and flags", "normal, 70% missing")
        ),
    )
