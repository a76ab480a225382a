"""``python -m benchmarks.public_data FOLDER``: alarms on public data sets.

FOLDER holds ``tennessee-eastman`` (the Braatz group's runs of Downs and Vogel's simulated plant) and ``nab``
(the Numenta Anomaly Benchmark), as published.
"""

import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.streams import Series
from benchmarks.tables import print_table
from cpmonitor import Detector

FAULT_AT, XMV_10 = 160, 50


def ours(**options: Any) -> Callable[[Series], list[int]]:
    return lambda values: [change.index for change in Detector(**options).update_many(values)]


def plant_alarms(folder: Path, run: str, monitor: Callable[[Series], Iterable[int]]) -> list[list[int]]:
    """For each column, the alarms within a run that follows the 500 normal samples of d00."""
    normal, later = np.loadtxt(folder / "d00.dat"), np.loadtxt(folder / f"{run}_te.dat").T
    columns = (np.concatenate(pair) for pair in zip(normal, later, strict=True))
    return [[i - 500 for i in monitor((x - x[:500].mean()) / x[:500].std()) if i >= 500] for x in columns]


def plant_scores(folder: Path, monitor: Callable[[Series], Iterable[int]]) -> tuple[int, int, int | None]:
    """False alarms; columns that fault 1 raises within 100 samples; the delay of XMV 10 in fault 4."""
    false = sum(map(len, plant_alarms(folder, "d00", monitor)))
    raised = sum(any(0 <= i - FAULT_AT < 100 for i in alarms) for alarms in plant_alarms(folder, "d01", monitor))
    valve = plant_alarms(folder, "d04", monitor)[XMV_10]
    return false, raised, next((i - FAULT_AT + 1 for i in valve if i >= FAULT_AT), None)


def nab(folder: Path, name: str) -> Series:
    return np.loadtxt(next(folder.glob(f"data/*/{name}.csv")), delimiter=",", skiprows=1, usecols=1)


def with_small_shift(values: Series, at: int) -> Series:
    """Add one standard deviation of the noise around the daily profile."""
    noise = np.sqrt(values.reshape(-1, 288).var(axis=0, ddof=1).mean())
    return values + noise * (np.arange(len(values)) >= at)


def main(folder: Path) -> None:
    from benchmarks.peers import peers

    monitors = {test: ours(test=test) for test in ("wbar", "combined")}
    others = {label: monitor for label, (monitor, values) in peers().items() if values > 100_000}
    rows = ([label, *plant_scores(folder / "tennessee-eastman", m)] for label, m in (monitors | others).items())
    header = ["detector", "false alarms in d00_te", "columns raised by fault 1", "delay for fault 4"]
    print_table("Tennessee Eastman, 52 standardised columns", header, rows)

    names = ["art_daily_no_noise", "art_daily_perfect_square_wave", "art_daily_small_noise", "art_noisy"]
    series = {name: nab(folder / "nab", name) for name in [*names, "art_flatline", "rds_cpu_utilization_cc0c53"]}
    series["art_daily_small_noise + 1σ at 2,000"] = with_small_shift(series["art_daily_small_noise"], 2000)
    rows = (
        [
            name,
            *(
                [c.location for c in Detector(test=t, season=288 if "daily" in name else None).update_many(x)]
                for t in monitors
            ),
        ]
        for name, x in series.items()
    )
    print_table("NAB: locations of the changes, with season=288 for the daily series", ["series", *monitors], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
