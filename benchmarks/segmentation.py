"""``python -m benchmarks.segmentation FOLDER [RUNS]``: accuracy, false changes and speed of ``segment``.

FOLDER holds ``tcpd`` (the Turing Change Point Dataset of van den Burg and Williams, arXiv:2003.06222) and
``tcpdbench/default_scores.csv`` (their published scores, with columns dataset, method, cover and f1).
"""

import csv
import itertools
import json
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import lfilter

from benchmarks.tables import print_table
from cpmonitor._segment import segment

Source = Callable[[np.random.Generator, int], Any]
PEERS = ("binseg", "pelt", "zero")


def cover(labels: Sequence[Sequence[int]], found: Sequence[int], n: int) -> float:
    """Each labelled segment's best Jaccard overlap, weighted by its length and averaged over annotators."""

    def pieces(changes: Sequence[int]) -> list[tuple[int, int]]:
        return list(itertools.pairwise(sorted({0, *changes, n})))

    return sum(
        (b - a) * max((min(b, d) - max(a, c)) / (max(b, d) - min(a, c)) for c, d in pieces(found))
        for marks in labels
        for a, b in pieces(marks)
    ) / (n * len(labels))


def f1(labels: Sequence[Sequence[int]], found: Sequence[int], margin: int = 5) -> float:
    """Precision against all annotators together and recall against each; position 0 counts as a change."""

    def hits(marks: set[int]) -> int:
        free = {0, *found}
        for mark in sorted(marks):
            if near := [(abs(place - mark), place) for place in free if abs(place - mark) <= margin]:
                free.remove(min(near)[1])
        return len({0, *found}) - len(free)

    truths = [{0, *marks} for marks in labels]
    precision = hits(set().union(*truths)) / len({0, *found})
    recall = sum(hits(marks) / len(marks) for marks in truths) / len(truths)
    return 2 * precision * recall / (precision + recall)


def labelled_scores(tcpd: Path, tcpdbench: Path) -> dict[str, list[float]]:
    """Cover and F1 of segment, then of each peer, on each real univariate series that has published scores."""
    annotations = json.loads((tcpd / "annotations.json").read_text())
    rows = csv.DictReader((tcpdbench / "default_scores.csv").read_text().splitlines())
    published = {(row["dataset"], row["method"]): [row["cover"], row["f1"]] for row in rows}
    scores = {}
    for path in sorted(tcpd.glob("datasets/*/*.json")):
        data, name = json.loads(path.read_text()), path.stem
        peers = [figure for peer in PEERS for figure in published[name, peer]]
        if data["n_dim"] > 1 or name.startswith("quality_control") or not all(peers):
            continue
        labels, n, found = list(annotations[name].values()), data["n_obs"], segment(data["series"][0]["raw"])
        scores[name] = [cover(labels, found, n), f1(labels, found), *map(float, peers)]
        if not np.allclose([cover(labels, [], n), f1(labels, [])], scores[name][-2:], rtol=0, atol=0.00051):
            raise ValueError(f"{name}: the score of reporting nothing differs from the published one")
    return scores


def ar(phi: float, freedom: float | None = None) -> Source:
    def draw(rng: np.random.Generator, n: int) -> Any:
        shocks = rng.standard_t(freedom, n + 200) if freedom else rng.normal(size=n + 200)
        return lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks)[200:]

    return draw


STABLE: dict[str, Source] = {
    "normal": ar(0),
    **{f"AR(1) {phi}": ar(phi) for phi in (-0.5, 0.5, 0.8, 0.95)},
    "AR(1) 0.8, t(3)": ar(0.8, 3),
    "t(3)": ar(0, 3),
    "lognormal": lambda rng, n: rng.lognormal(size=n),
    "Poisson(1)": lambda rng, n: rng.poisson(1, n),
    "Bernoulli(0.3)": lambda rng, n: rng.random(n) < 0.3,
    "Bernoulli(0.02)": lambda rng, n: rng.random(n) < 0.02,
    "rounded AR(1) 0.8": lambda rng, n: np.round(ar(0.8)(rng, n)),
    "2% spikes": lambda rng, n: rng.normal(size=n) + 30 * (rng.random(n) < 0.02),
    "trend": lambda rng, n: rng.normal(size=n) + np.linspace(0, 10, n),
    "faint trend": lambda rng, n: rng.normal(size=n) + np.linspace(0, 15 / np.sqrt(n), n),
}


def steps(size: float, length: int, count: int, noise: Source = STABLE["normal"]) -> tuple[Source, int, list[int]]:
    n = length * (count + 1)
    return lambda rng, n: noise(rng, n) + size * (np.arange(n) // length % 2), n, list(range(length, n, length))


def regimes(
    levels: list[float], spreads: list[float], sizes: list[int], noise: Source = STABLE["normal"]
) -> tuple[Source, int, list[int]]:
    *truth, n = itertools.accumulate(sizes)
    return lambda rng, n: np.repeat(levels, sizes) + np.repeat(spreads, sizes) * noise(rng, n), n, truth


UNEQUAL: dict[str, tuple[Source, int, list[int]]] = {
    "spread × 10 in the last 100 of 400": regimes([0, 0], [1, 10], [300, 100]),
    "spread × 3 in the last 100 of 1,000": regimes([0, 0], [1, 3], [900, 100]),
    "spread × 10 in the middle 60 of 460": regimes([0, 0, 0], [1, 10, 1], [200, 60, 200]),
    "spread × 10 in AR(1) 0.8": regimes([0, 0], [1, 10], [300, 100], ar(0.8)),
    "Poisson 1 to 100 in the last 100 of 1,000": (
        lambda rng, n: rng.poisson(np.repeat([1, 100], [900, 100])),
        1000,
        [900],
    ),
    "a quiet step of 30σ after noise × 100": regimes([100, 1, 4], [10, 0.1, 0.1], [200, 200, 200]),
    "a quiet step of 3σ before noise × 10": regimes([0, 3, 3], [1, 1, 10], [100, 100, 200]),
}

CHANGING: dict[str, tuple[Source, int, list[int]]] = {
    "one step of 3σ in 30": steps(3, 15, 1),
    "one step of 1.5σ in 200": steps(1.5, 100, 1),
    "one step of 1σ in 200": steps(1, 100, 1),
    "4 steps of 1.5σ, 100 apart": steps(1.5, 100, 4),
    "19 steps of 1.5σ, 50 apart": steps(1.5, 50, 19),
    "19 steps of 2σ, 30 apart": steps(2, 30, 19),
    "19 steps of 3σ, 20 apart": steps(3, 20, 19),
    "4 steps of 3σ in AR(1) 0.5": steps(3, 100, 4, ar(0.5)),
    "4 steps of 2 in t(3)": steps(2, 100, 4, ar(0, 3)),
    "stairs of 2σ, 50 apart": (lambda rng, n: rng.normal(size=n) + np.arange(n) // 50 * 2, 500, [*range(50, 500, 50)]),
    "slope 0 to 0.2σ": (lambda rng, n: rng.normal(size=n) + 0.2 * np.maximum(np.arange(n) - 100, 0), 200, [100]),
    "defects 5% to 25%": (lambda rng, n: rng.random(n) < np.repeat([0.05, 0.25], n // 2), 600, [300]),
    "spread × 3": (lambda rng, n: rng.normal(size=n) * np.repeat([1, 3], n // 2), 300, [150]),
    **UNEQUAL,
}


def quiet_share(source: Source, n: int, runs: int) -> float:
    rng = np.random.default_rng(n)
    return sum(not segment(source(rng, n)) for _ in range(runs)) / runs


def recovery(source: Source, n: int, truth: list[int], runs: int) -> tuple[float, float, float]:
    """The share of runs with the right number of changes, and of changes placed within 5 and within 20 values."""
    rng = np.random.default_rng(n)
    results = [segment(source(rng, n)) for _ in range(runs)]
    errors = np.array([min((abs(at - true) for at in found), default=n) for found in results for true in truth])
    return sum(len(found) == len(truth) for found in results) / runs, (errors <= 5).mean(), (errors <= 20).mean()


def seconds(n: int) -> str:
    values = steps(2, n // 10, 9)[0](np.random.default_rng(0), n)
    start = time.perf_counter()
    segment(values)
    return f"{time.perf_counter() - start:.2f}"


def main(folder: Path, runs: int = 200) -> None:
    scores = labelled_scores(folder / "tcpd", folder / "tcpdbench")
    scores["**mean**"] = np.mean(list(scores.values()), axis=0).tolist()
    rows = ([name, *(f"{s[i]:.3f} / {s[i + 1]:.3f}" for i in range(0, 8, 2))] for name, s in scores.items())
    print_table("Cover / F1", ["series", "segment", *PEERS], rows)
    plan = {20: runs, 50: runs, 200: runs, 1000: max(runs // 2, 1), 10_000: max(runs // 10, 1)}
    rows = ([name, *(f"{quiet_share(s, n, r):.1%}" for n, r in plan.items())] for name, s in STABLE.items())
    print_table(
        "Stable series with nothing found", ["series", *(f"n = {n:,} ({r} runs)" for n, r in plan.items())], rows
    )
    rows = ([name, *(f"{share:.0%}" for share in recovery(*case, plan[1000]))] for name, case in CHANGING.items())
    print_table("Simulated changes", ["series", "right number", "within 5", "within 20"], rows)
    print_table("Time", ["values", "seconds"], ([f"{n:,}", seconds(n)] for n in (1000, 100_000, 1_000_000)))


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
