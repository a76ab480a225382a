"""``python -m benchmarks.delay``: how soon simulated changes are found, and whether they are named correctly.

The change comes after 300 values. A run that alarms before then is dropped, an alarm on the first changed value
is a delay of 1, and a miss counts as 1,000.
"""

import math
import warnings
from dataclasses import dataclass
from multiprocessing import Pool

import numpy as np

from benchmarks import streams
from benchmarks.streams import Stream, normal
from benchmarks.tables import print_table
from cpmonitor import Change, Detector

ARL0, BEFORE, MISS = 5000, 300, 1000
TESTS = ("wbar", "wmax", "combined")


@dataclass
class Scenario:
    before: Stream
    after: Stream
    #: The shortest mean delay measured for any of ADWIN, KSWIN, NPFocus, alibi-detect and R's cpm at this ARL0.
    best: float | None = None
    #: The right kind and direction.
    truth: tuple[str, str] | None = None


def _normal(mean: float = 0, spread: float = 1) -> Stream:
    return lambda rng, n: rng.normal(mean, spread, n)


SCENARIOS = {
    "+0.5σ": Scenario(normal, _normal(0.5), 59),
    "+1σ": Scenario(normal, _normal(1), 17.3, ("level", "up")),
    "+3σ": Scenario(normal, _normal(3), 3.6, ("level", "up")),
    "×2": Scenario(normal, _normal(0, 2), 19.8, ("spread", "up")),
    "×0.5": Scenario(normal, _normal(0, 0.5), 34, ("spread", "down")),
    "t(3)+1": Scenario(streams.student(3), lambda rng, n: rng.standard_t(3, n) + 1, 24.2),
    "→Exp": Scenario(_normal(1), lambda rng, n: rng.exponential(size=n), 89),
    "−1σ": Scenario(normal, _normal(-1), None, ("level", "down")),
    "0.05→0.2": Scenario(streams.bernoulli(0.05), streams.bernoulli(0.2)),
}


def _draws(name: str, runs: int, seed: int) -> list[streams.Series]:
    rng, scenario = np.random.default_rng([seed, *name.encode()]), SCENARIOS[name]
    return [np.concatenate((scenario.before(rng, BEFORE), scenario.after(rng, MISS))) for _ in range(runs)]


def first_changes(test: str, name: str, runs: int, seed: int = 0) -> list[Change | None]:
    firsts = (next(iter(Detector(arl0=ARL0, test=test).update_many(x)), None) for x in _draws(name, runs, seed))
    return [change for change in firsts if not change or change.index >= BEFORE]


def mean_delay(changes: list[Change | None]) -> float:
    return float(np.mean([change.index - BEFORE + 1 if change else MISS for change in changes]))


def named_correctly(changes: list[Change | None], name: str) -> float:
    """Among the alarms raised while the window still held values from before the change."""
    found = [change for change in changes if change and change.index < 2 * BEFORE]
    return float(np.mean([(change.kind, change.direction) == SCENARIOS[name].truth for change in found]))


def regret(delays: dict[str, float]) -> float:
    """The geometric mean of delay ÷ the best peer's."""
    return math.exp(np.mean([math.log(delays[name] / s.best) for name, s in SCENARIOS.items() if s.best]))


def found_in_autoregression(test: str, at: int, runs: int, seed: int = 0) -> float:
    """How often a shift of 2 marginal σ in an AR(1) with φ = 0.5 is found within 100 values."""
    rng, found = np.random.default_rng([seed, at]), 0
    for _ in range(runs):
        values = streams.arma([0.5])(rng, at + 100)
        values[at:] += 2 / math.sqrt(0.75)
        found += any(change.index >= at for change in Detector(arl0=ARL0, test=test).update_many(values))
    return found / runs


def _peer_delay(label: str, name: str) -> float:
    from benchmarks.peers import peers

    monitor, values = peers()[label]
    with warnings.catch_warnings(action="ignore"):
        firsts = [next(monitor(x), BEFORE + MISS - 1) for x in _draws(name, min(values // 400, 500), 0)]
    return float(np.mean([index - BEFORE + 1 for index in firsts if index >= BEFORE]))


def main() -> None:
    from benchmarks.peers import peers

    with Pool() as pool:
        runs = {
            t: dict(zip(SCENARIOS, pool.starmap(first_changes, [(t, n, 5000) for n in SCENARIOS], 1), strict=True))
            for t in TESTS
        }
        delays = {test: {name: mean_delay(changes) for name, changes in runs[test].items()} for test in TESTS}
        for label in (label for label in peers() if label.endswith("tuned")):
            delays[label] = dict(
                zip(SCENARIOS, pool.starmap(_peer_delay, [(label, n) for n in SCENARIOS], 1), strict=True)
            )
    rows = ([label, *(f"{delay:.1f}" for delay in row.values()), f"{regret(row):.2f}"] for label, row in delays.items())
    print_table(f"Mean delay at ARL0 {ARL0:,}", ["detector", *SCENARIOS, "regret"], rows)

    named = [name for name, scenario in SCENARIOS.items() if scenario.truth]
    rows = ([test, *(f"{named_correctly(runs[test][name], name):.1%}" for name in named)] for test in TESTS)
    print_table("Right kind and direction", ["test", *named], rows)

    rows = ([test, *(f"{found_in_autoregression(test, at, 2000):.1%}" for at in (150, 1000))] for test in TESTS)
    print_table("AR(1) with φ = 0.5: a shift of 2σ found within 100 values", ["test", "at 150", "at 1,000"], rows)


if __name__ == "__main__":
    main()
