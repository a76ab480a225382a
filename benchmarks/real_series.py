"""``python -m benchmarks.real_series [--ours] [FOLDER]``: the changes that people mean, at every time scale.

FOLDER holds the sets that ``labelled_series`` reads, and is ``CPMONITOR_DATA`` by default. The rows of a set that is
absent are left out. The detector was tuned on rtt, nab and cloud-monitoring, and not on gas-turbine, skab or tcpd.
``--ours`` leaves out the other detectors, which take most of the time.
"""

import argparse
import functools
import warnings
from collections.abc import Callable, Sequence
from multiprocessing import Pool
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks import labelled_series, streams
from benchmarks.streams import Series, Stream
from benchmarks.tables import print_table
from cpmonitor import Detector, segment

ARL0, SLOW_ARL0, STEADY = 10_000, 10**6, 30_000
#: The length of a plain change, and how many values come before it.
PLAIN, AGES = 12, {"young": (50, 300), "old": (1000, 4000)}
TUNED = ("rtt", "nab", "cloud-monitoring")
UNSEEN = {"gas-turbine": labelled_series.gas_turbine, "skab": labelled_series.skab}


class Event(NamedTuple):
    at: int
    location: int
    gradual: bool = False


#: From a series and a target ARL0 to the events.
Finder = Callable[[Series, float], list[Event]]
#: From the full number of runs to that which a finder gets.
Runs = Callable[[int], int]


def ours(**options: Any) -> Finder:
    def find(values: Series, arl0: float) -> list[Event]:
        detector = Detector(**{"arl0": arl0} | options)
        return [Event(c.index, c.location, c.gradual) for c in detector.update_many(values)]

    return find


def peer(name: str) -> Finder:
    """With its defaults, on the values standardised by their first hundred. It never sees a missing value."""

    def find(values: Series, arl0: float) -> list[Event]:
        from benchmarks import peers

        positions = np.flatnonzero(~np.isnan(values))
        present = values[positions]
        scaled = (present - present[:100].mean()) / (present[:100].std() or present.std() or 1)
        with warnings.catch_warnings(action="ignore"):
            return [Event(positions[at], positions[start]) for at, start in peers.LOCATING[name](scaled, arl0)]

    return find


#: Each with the share of the runs that it gets.
FINDERS: dict[str, tuple[Finder, float]] = {
    "cpmonitor": (ours(), 1),
    "auto": (ours(min_shift="auto"), 1),
    "auto, spikes, arl0=1000": (ours(min_shift="auto", spikes=True, arl0=1000), 1),
    "combined": (ours(test="combined"), 1),
    "horizon=0": (ours(horizon=0), 1),
}
PEERS: dict[str, tuple[Finder, float]] = {
    "ADWIN": (peer("ADWIN"), 0.5),
    "Page–Hinkley": (peer("Page–Hinkley"), 0.5),
    "FOCuS": (peer("FOCuS"), 0.1),
}


_rtt = functools.cache(lambda folder: list(labelled_series.round_trip_times(folder / "rtt").values()))
_nab = functools.cache(lambda folder: list(labelled_series.real_nab(folder / "nab").values()))
_cloud = functools.cache(lambda folder: list(labelled_series.cloud_monitoring(folder / "cloud-monitoring").values()))


@functools.cache
def series_of(folder: Path, name: str) -> list[Series]:
    """The values of a set, without its labels and its missing values."""
    if name in UNSEEN:
        return UNSEEN[name](folder / name)
    return [x[~np.isnan(x)] for x, _ in {"rtt": _rtt, "nab": _nab, "cloud-monitoring": _cloud}[name](folder)]


def rtt_matches(locate: Callable[[Series], Sequence[int]], folder: Path) -> labelled_series.Matches:
    return labelled_series.match((locate(x), labels) for x, labels in _rtt(folder))


def rtt_score(find: Finder, folder: Path) -> labelled_series.Matches:
    return rtt_matches(lambda x: [event.location for event in find(x, ARL0)], folder)


def nab_alarms(find: Finder, folder: Path) -> tuple[float, float]:
    """Alarms, and the messages that they make, in 10,000 values outside the labelled windows."""
    alarms = [[e.at for e in find(x, ARL0) if not (marked[e.at] or marked[e.location])] for x, marked in _nab(folder)]
    unit = 1e4 / sum(int((~marked).sum()) for _, marked in _nab(folder))
    return unit * sum(map(len, alarms)), unit * sum(len(labelled_series.messages(each)) for each in alarms)


def cloud_f1(find: Finder, folder: Path) -> float:
    return labelled_series.windows_f1(([e.at for e in find(x, ARL0)], windows) for x, windows in _cloud(folder))


def tcpd_f1(find: Finder, folder: Path) -> float:
    series = labelled_series.tcpd(folder / "tcpd").values()
    return float(np.mean([labelled_series.annotators_f1([e.location for e in find(x, ARL0)], m) for x, m in series]))


def alarm_rate(find: Finder, series: Sequence[Series]) -> float:
    """In 10,000 values."""
    return 1e4 * sum(len(find(x, ARL0)) for x in series) / sum(map(len, series))


def injected_found(find: Finder, series: Sequence[Series], size: float, runs: int, seed: int = 0) -> float:
    """Steps of so many times the 5–95% range of the last 1,000 values, found within 100; `runs` in each series."""
    rng, found = np.random.default_rng([seed, int(size)]), []
    for values in series:
        for at in rng.integers(1000, len(values) - 100, runs):
            step = size * np.ptp(np.quantile(values[at - 1000 : at], [0.05, 0.95])) * rng.choice([-1, 1])
            if step:
                found.append(_found(find, values[: at + 100], at, step))
    return float(np.mean(found))


def plain_found(find: Finder, series: Sequence[Series], age: str, runs: int, seed: int = 0) -> float:
    """Twelve values moved by twice the range so far, found before they end; `runs` in each series that is so long."""
    rng, (least, most), found = np.random.default_rng([seed, *age.encode()]), AGES[age], []
    for values in (x for x in series if len(x) > least + PLAIN):
        for at in rng.integers(least, min(most, len(values) - PLAIN), runs):
            if step := 2 * np.ptp(values[:at]) * rng.choice([-1, 1]):
                found.append(_found(find, values[: at + PLAIN], at, step))
    return float(np.mean(found))


def _found(find: Finder, values: Series, at: int, step: float) -> bool:
    return any(event.at >= at for event in find(values + step * (np.arange(len(values)) >= at), ARL0))


def sine(rng: np.random.Generator, n: int) -> Series:
    return 5 * np.sin(2 * np.pi * np.arange(n) / 100) + rng.normal(size=n)


JUMPS: dict[str, tuple[Stream, float]] = {
    "30 innovations in a random walk": (lambda rng, n: rng.normal(size=n).cumsum(), 30),
    "4 marginal σ in AR(0.99)": (streams.arma([0.99]), 4 / np.sqrt(1 - 0.99**2)),
    "10σ on an undeclared sine": (sine, 10),
}


def jump_found(find: Finder, name: str, runs: int, seed: int = 0) -> float:
    rng, (stream, size) = np.random.default_rng([seed, *name.encode()]), JUMPS[name]
    starts = rng.integers(500, 3000, runs)
    return float(np.mean([_found(find, stream(rng, at + 100), at, size * rng.choice([-1, 1])) for at in starts]))


#: From the time since the change, which is 0 before it.
SLOW: dict[str, Callable[[np.random.Generator, Series], Series]] = {
    "a creep of 10⁻⁴σ a value": lambda rng, t: rng.normal(1e-4 * t),
    "a step of 0.2σ": lambda rng, t: rng.normal(0.2 * (t > 0)),
    "defects from 0.2% to 2%": lambda rng, t: (rng.random(len(t)) < np.where(t > 0, 0.02, 0.002)) * 1.0,
}


def slow_delay(find: Finder, name: str, runs: int, seed: int = 0) -> float:
    """The median. A change that is not found within 8,000 values counts as never."""
    rng, time = np.random.default_rng([seed, *name.encode()]), np.maximum(np.arange(1.0, 8001 + STEADY) - STEADY, 0)
    draws = (find(SLOW[name](rng, time), SLOW_ARL0) for _ in range(runs))
    return float(np.median([next((e.at - STEADY + 1 for e in events if e.at >= STEADY), np.inf) for events in draws]))


def ramp_events(find: Finder, slope: float, runs: int, seed: int = 0) -> list[list[Event]]:
    """From the start of a ramp of 1,500 values until 1,000 after its end."""
    rng, level = np.random.default_rng([seed, int(1000 * slope)]), slope * np.clip(np.arange(3500) - 1000, 0, 1500)
    return [[event for event in find(rng.normal(level), ARL0) if event.at >= 1000] for _ in range(runs)]


def long_memory_ratio(find: Finder, d: float, runs: int, seed: int = 0) -> float:
    """Realised ÷ target ARL0, over streams of 200,000 values. Infinite if there is no alarm."""
    rng = np.random.default_rng([seed, int(10 * d)])
    alarms = sum(len(find(streams.long_memory(d)(rng, 200_000), ARL0)) for _ in range(runs))
    return 200_000 * runs / ARL0 / alarms if alarms else np.inf


def _plain_cell(find: Finder, series: Sequence[Series], runs: int) -> str:
    return ", ".join(f"{plain_found(find, series, age, runs):.3f}" for age in AGES)


def _steps_cell(find: Finder, series: Sequence[Series], runs: int) -> str:
    return ", ".join(f"{injected_found(find, series, size, runs):.3f}" for size in (1, 2))


def _tuned_cells(find: Finder, runs: Runs, folder: Path) -> dict[str, str]:
    cells, sets = {}, [name for name in TUNED if (folder / name).exists()]
    if "rtt" in sets:
        score = rtt_score(find, folder)
        cells["rtt: F1 (precision)"] = f"{score.f1:.3f} ({score.precision:.2f})"
    if "nab" in sets:
        cells["NAB: alarms (messages) in 10,000 unlabelled values"] = "{:.1f} ({:.1f})".format(
            *nab_alarms(find, folder)
        )
        cells["NAB: steps of 1 and 2 × the range found"] = _steps_cell(find, series_of(folder, "nab"), runs(50))
    if "cloud-monitoring" in sets:
        cells["cloud: F1"] = f"{cloud_f1(find, folder):.3f}"
    if series := [x for name in sets for x in series_of(folder, name)]:
        cells["all of these: plain changes found, young and old"] = _plain_cell(find, series, runs(10))
    return cells


def _unseen_cells(find: Finder, runs: Runs, folder: Path) -> dict[str, str]:
    cells = {}
    for name in (name for name in UNSEEN if (folder / name).exists()):
        series = series_of(folder, name)
        cells[f"{name}: steps of 1 and 2 × the range found"] = _steps_cell(find, series, runs(20))
        cells[f"{name}: plain changes found, young and old"] = _plain_cell(find, series, runs(20))
        cells[f"{name}: alarms in 10,000 untouched values"] = f"{alarm_rate(find, series):.1f}"
    if (folder / "tcpd").exists():
        cells[f"tcpd: mean F1 (no alarms at all score {tcpd_f1(lambda *_: [], folder):.3f})"] = (
            f"{tcpd_f1(find, folder):.3f}"
        )
    return cells


def _simulated_cells(find: Finder, runs: Runs) -> dict[str, str]:
    cells = {}
    for jump in JUMPS:
        cells[f"a step of {jump}: found"] = f"{jump_found(find, jump, runs(400)):.1%}"
    for change in SLOW:
        delay = slow_delay(find, change, runs(200))
        cells[f"{change}: median delay"] = f"{delay:,.0f}" if delay < np.inf else "not found"
    for slope in (0.01, 0.03, 0.1, 0.3):
        events = ramp_events(find, slope, runs(200))
        counts, gradual = list(map(len, events)), np.mean([bool(run) and run[0].gradual for run in events])
        label = f"a ramp of {slope}σ a value: median alerts (runs with ≤ 3; with the first gradual)"
        cells[label] = f"{np.median(counts):.0f} ({np.mean(np.less_equal(counts, 3)):.0%}; {gradual:.0%})"
    for d in (0.2, 0.4):
        cells[f"long memory, d = {d}: values per alarm ÷ 10,000"] = f"{long_memory_ratio(find, d, runs(20)):.2f}"
    return cells


def _column(name: str, folder: Path | None) -> dict[str, dict[str, str]]:
    """For each table, a finder's cells."""
    find, share = (FINDERS | PEERS)[name]

    def runs(most: int) -> int:
        return max(round(most * share), 1)

    return {
        "Real series that were not used for tuning": _unseen_cells(find, runs, folder) if folder else {},
        "Real series that were used for tuning": _tuned_cells(find, runs, folder) if folder else {},
        "Simulated series": _simulated_cells(find, runs),
    }


def main(folder: Path | None, with_peers: bool = True) -> None:
    names = list(FINDERS | PEERS if with_peers else FINDERS)
    with Pool() as pool:  # the slowest first
        columns = pool.starmap(_column, [(name, folder) for name in names[::-1]], 1)[::-1]
    for title, labels in columns[0].items():
        if labels:
            print_table(title, ["", *names], ([label, *(one[title][label] for one in columns)] for label in labels))
    if folder and (folder / "rtt").exists():
        score = rtt_matches(segment, folder)
        print(f"\nsegment on rtt: F1 {score.f1:.3f}, precision {score.precision:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=labelled_series.data_folder())
    parser.add_argument("--ours", action="store_true")
    arguments = parser.parse_args()
    main(arguments.folder, not arguments.ours)
