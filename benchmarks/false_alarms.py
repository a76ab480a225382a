"""``python -m benchmarks.false_alarms [PART...]``: realised ÷ target ARL0 on simulated streams without a change.

The parts are "calibration", "range", "feeds", "limits" and "peers".
"""

import math
import sys
import warnings
from multiprocessing import Pool
from typing import Any

import numpy as np

from benchmarks import streams
from benchmarks.tables import print_table
from cpmonitor import Detector

STREAMS = streams.CONTINUOUS | streams.TIED | streams.RARE | streams.DEPENDENT | streams.AWKWARD | streams.OUT_OF_SCOPE
SHORT = 2000
_CHUNK = 1_000_000


def count_alarms(name: str, values: int, short: bool = False, seed: int = 0, **options: Any) -> int:
    """Alarms in so many values: of one stream, or of many that are each SHORT long."""
    rng = np.random.default_rng([seed, *name.encode(), int(options["arl0"]), short])
    if short:
        draws = (STREAMS[name](rng, SHORT) for _ in range(values // SHORT))
        return sum(len(Detector(**options).update_many(draw)) for draw in draws)
    independent = name in streams.CONTINUOUS | streams.TIED | streams.RARE
    sizes = [min(_CHUNK, values - done) for done in range(0, values, _CHUNK)] if independent else [values]
    detector = Detector(**options)
    return sum(len(detector.update_many(STREAMS[name](rng, size))) for size in sizes)


def _ratio(name: str, expected: int, short: bool, options: dict[str, Any]) -> str:
    alarms = count_alarms(name, int(expected * options["arl0"]), short, **options)
    return f"{expected / alarms:.2f}" if alarms else f"> {expected}"


def _print(title: str, header: list[str], rows: dict[str, list[tuple[Any, ...]]]) -> None:
    with Pool() as pool:
        pending = {label: pool.starmap_async(_ratio, cells, chunksize=1) for label, cells in rows.items()}
        print_table(title, header, ([label, *result.get()] for label, result in pending.items()))


def calibration() -> None:
    expected = {10**3: 4000, 10**4: 2000, 10**5: 800}
    rows = {
        f"{window}, {name}": [(name, n, False, {"window": window, "arl0": arl0}) for arl0, n in expected.items()]
        for window in (50, 300, 1000)
        for name in streams.CONTINUOUS
    }
    header = [f"{arl0:,} (± {100 / math.sqrt(n):.1f}%)" for arl0, n in expected.items()]
    _print("Wbar on continuous data, with standard errors", ["window, data", *header], rows)


def option_range() -> None:
    settings: list[dict[str, Any]] = [{"window": window} for window in (10, 17, 40, 120, 700, 4000)]
    settings += [{"min_window": 10}, {"min_window": 300}, {"direction": "up"}, {"dependence": "none"}]
    columns = [(test, arl0) for test in ("wbar", "wmax", "combined") for arl0 in (500, 7000)]
    rows = {
        str(setting): [("normal", 600, False, setting | {"test": test, "arl0": arl0}) for test, arl0 in columns]
        for setting in settings
    }
    _print("Between the table's points (± 4%)", ["options", *(f"{test} {arl0:,}" for test, arl0 in columns)], rows)


def feeds() -> None:
    columns = [(test, arl0, short) for test in ("wbar", "combined") for arl0 in (5000, 50_000) for short in (0, 1)]
    names = [*streams.CONTINUOUS, *streams.TIED, *streams.RARE, *streams.DEPENDENT]
    rows = {
        name: [
            (name, {5000: 400, 50_000: 150}[arl0] * (4 if name in streams.CONTINUOUS else 1), short, options)
            for test, arl0, short in columns
            for options in [{"test": test, "arl0": arl0}]
        ]
        for name in names
    }
    header = [f"{test} {arl0:,} {'short' if short else 'long'}" for test, arl0, short in columns]
    _print("Default settings (± 5% at 5,000, ± 8% at 50,000; half that for continuous data)", ["data", *header], rows)


def limits() -> None:
    columns = [(test, short) for test in ("wbar", "combined") for short in (False, True)]
    rows = {
        name: [(name, 200, short, {"test": test, "arl0": 10_000}) for test, short in columns]
        for name in streams.AWKWARD | streams.OUT_OF_SCOPE
    }
    header = [f"{test} {'short' if short else 'long'}" for test, short in columns]
    _print("Harder streams, at ARL0 10,000", ["data", *header], rows)


_PEER_STREAMS = ["normal", "lognormal", "Poisson(3)", "Bernoulli(0.1)", "AR(1) φ=0.5", "AR(1) φ=0.9", "held for 5"]


def _peer_row(label: str) -> list[str]:
    from benchmarks.peers import peers

    cells = [label]
    for name in _PEER_STREAMS:
        if label in ("wbar", "combined"):
            values, alarms = 2_000_000, count_alarms(name, 2_000_000, test=label, arl0=5000)
        else:
            monitor, values = peers()[label]
            with warnings.catch_warnings(action="ignore"):
                alarms = len(list(monitor(STREAMS[name](np.random.default_rng(0), values))))
        cells.append(f"{values // alarms:,} ({alarms})" if alarms else f"> {values:,}")
    return cells


def beside_peers() -> None:
    from benchmarks.peers import peers

    with Pool() as pool:
        rows = pool.imap(_peer_row, ["wbar", "combined", *peers()])
        print_table("Values per false alarm (and alarms counted), target 5,000", ["detector", *_PEER_STREAMS], rows)


PARTS = {"calibration": calibration, "range": option_range, "feeds": feeds, "limits": limits, "peers": beside_peers}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
