"""``python -m benchmarks.real_series [FOLDER]``: the changes that people mean, at every time scale.

FOLDER holds ``rtt`` and ``nab`` (see ``labelled_series``), and is ``CPMONITOR_DATA`` by default. Without it, only
the simulated rows are printed. Every fourth series of each set is held out: no setting was chosen by its score.
"""

import functools
import os
import sys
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


class Event(NamedTuple):
    at: int
    location: int
    gradual: bool = False


#: From a series and a target ARL0 to the events.
Finder = Callable[[Series, float], list[Event]]


def ours(**options: Any) -> Finder:
    def find(values: Series, arl0: float) -> list[Event]:
        return [Event(c.index, c.location, c.gradual) for c in Detector(arl0=arl0, **options).update_many(values)]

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
    "combined": (ours(test="combined"), 1),
    "horizon=0": (ours(horizon=0), 1),
    "ADWIN": (peer("ADWIN"), 0.5),
    "Page–Hinkley": (peer("Page–Hinkley"), 0.5),
    "FOCuS": (peer("FOCuS"), 0.1),
}


def part_of(series: dict[str, Any], part: str) -> list[Any]:
    return [one for at, one in enumerate(series.values()) if part in ("all", "held out" if at % 4 == 1 else "tuning")]


def rtt_matches(locate: Callable[[Series], Sequence[int]], folder: Path, part: str = "all") -> labelled_series.Matches:
    return labelled_series.match((locate(x), labels) for x, labels in part_of(_rtt(folder), part))


def rtt_score(find: Finder, folder: Path, part: str = "all") -> labelled_series.Matches:
    return rtt_matches(lambda x: [event.location for event in find(x, ARL0)], folder, part)


def nab_alarms(find: Finder, folder: Path, part: str = "all") -> float:
    """In 10,000 values outside the labelled windows."""
    series = part_of(_nab(folder), part)
    alarms = sum(not (marked[e.at] or marked[e.location]) for x, marked in series for e in find(x, ARL0))
    return 1e4 * alarms / sum(int((~marked).sum()) for _, marked in series)


def injected_found(find: Finder, folder: Path, size: float, runs: int, seed: int = 0) -> float:
    """Steps of so many times the 5–95% range of the last 1,000 values, found within 100; `runs` in each series."""
    rng, found = np.random.default_rng([seed, int(size)]), []
    for values, _ in _nab(folder).values():
        for at in rng.integers(1000, len(values) - 100, runs):
            step = size * np.ptp(np.quantile(values[at - 1000 : at], [0.05, 0.95])) * rng.choice([-1, 1])
            if step:
                found.append(_found(find, values[: at + 100], at, step))
    return float(np.mean(found))


_rtt = functools.cache(lambda folder: labelled_series.round_trip_times(folder / "rtt"))
_nab = functools.cache(lambda folder: labelled_series.real_nab(folder / "nab"))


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
    """Realised ÷ target ARL0, over streams of 200,000 values."""
    rng = np.random.default_rng([seed, int(10 * d)])
    alarms = sum(len(find(streams.long_memory(d)(rng, 200_000), ARL0)) for _ in range(runs))
    return 200_000 * runs / ARL0 / max(alarms, 1)


def _column(name: str, folder: Path | None) -> dict[str, str]:
    (find, share), cells = FINDERS[name], {}

    def runs(most: int) -> int:
        return max(round(most * share), 1)

    if folder:
        for part in ("all", "tuning", "held out"):
            score = rtt_score(find, folder, part)
            cells[f"rtt, {part}: F1 (precision)"] = f"{score.f1:.3f} ({score.precision:.2f})"
        for part in ("all", "tuning", "held out"):
            cells[f"NAB, {part}: alarms in 10,000 unlabelled values"] = f"{nab_alarms(find, folder, part):.1f}"
        for size in (1, 2):
            cells[f"NAB with a step of {size} × its range: found"] = (
                f"{injected_found(find, folder, size, runs(50)):.3f}"
            )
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
        cells[f"long memory, d = {d}: realised ÷ target ARL0"] = f"{long_memory_ratio(find, d, runs(20)):.2f}"
    return cells


def main(folder: Path | None) -> None:
    with Pool() as pool:
        names = list(FINDERS)[::-1]  # the slowest first
        columns = pool.starmap(_column, [(name, folder) for name in names], 1)[::-1]
    rows = ([label, *(column[label] for column in columns)] for label in columns[0])
    print_table("With default options, unless the column says otherwise", ["", *FINDERS], rows)
    if folder:
        scores = {part: rtt_matches(segment, folder, part) for part in ("all", "tuning", "held out")}
        rows = ([part, f"{score.f1:.3f}", f"{score.precision:.2f}"] for part, score in scores.items())
        print_table("segment on rtt", ["series", "F1", "precision"], rows)


if __name__ == "__main__":
    given = sys.argv[1] if len(sys.argv) > 1 else os.environ.get("CPMONITOR_DATA")
    main(Path(given) if given else labelled_series.default_folder())
