"""``python -m benchmarks.river_hosts``: river's adaptive models with their default detectors and with WbarDrift.

Each sample of a simulated stream is predicted and then learned. The gain is ours less the default's, with its
standard error over the seeds.
"""

import argparse
import itertools
import math
import multiprocessing
import random
import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any

from river import drift, ensemble, forest, tree
from river.datasets import synth

from benchmarks.tables import print_table
from cpmonitor.adapters.river import WbarDrift

Samples = list[tuple[dict[Any, Any], Any]]

#: The settings of docs/river.md.
WORSE: dict[str, Any] = {"window": 1000, "arl0": 1_000_000, "direction": "up", "dependence": "none"}
IN_ENSEMBLE: dict[str, Any] = WORSE | {"window": 2500}
EARLY: dict[str, Any] = IN_ENSEMBLE | {"arl0": 100_000}

#: Each family's concept before and after the drift.
CONCEPTS: dict[str, Callable[[int, bool], Any]] = {
    "SEA": lambda seed, after: synth.SEA(variant=3 if after else 2, noise=0.1, seed=seed),
    "Agrawal": lambda seed, after: synth.Agrawal(classification_function=2 if after else 0, seed=seed),
    "Sine": lambda seed, after: synth.Sine(classification_function=1 if after else 0, seed=seed),
}
DRIFTS = ("none", "abrupt", "gradual")


def samples(family: str, kind: str, seed: int, length: int) -> Samples:
    """A drift is centred on the middle of the stream. A gradual one takes a third of it."""
    middle, width = length // 2, length // 3
    if family == "Friedman":
        start = {"none": length, "abrupt": middle, "gradual": middle - width // 2}[kind]
        shape = {"drift_type": "gsg", "transition_window": width} if kind == "gradual" else {"drift_type": "gra"}
        return list(synth.FriedmanDrift(position=(start, 3 * length), seed=seed, **shape).take(length))
    old, new = (iter(CONCEPTS[family](2 * seed + after, after)) for after in (False, True))
    rng = random.Random(seed)

    def share_of_new(i: int) -> float:
        if kind == "gradual":
            return 1 / (1 + math.exp(-4 * (i - middle) / width))  # as in river's ConceptDriftStream
        return float(kind == "abrupt" and i >= middle)

    return [next(new if rng.random() < share_of_new(i) else old) for i in range(length)]


def _ensemble(kind: type, n_models: int, **more: Any) -> Callable[[int, bool], Any]:
    def build(seed: int, ours: bool) -> Any:
        late, early = (WbarDrift(**options, **more) for options in (IN_ENSEMBLE, EARLY))
        detectors = {"drift_detector": late, "warning_detector": early}
        return kind(n_models=n_models, seed=seed, **detectors if ours else {})

    return build


def _single(kind: type) -> Callable[[int, bool], Any]:
    return lambda seed, ours: kind(seed=seed, drift_detector=WbarDrift(**WORSE) if ours else None)


HOSTS: dict[str, Callable[[int, bool], Any]] = {
    "DriftRetrainingClassifier": lambda _, ours: drift.DriftRetrainingClassifier(
        tree.HoeffdingTreeClassifier(), WbarDrift(**WORSE, warning_threshold=0.6) if ours else None
    ),
    "HoeffdingAdaptiveTreeClassifier": _single(tree.HoeffdingAdaptiveTreeClassifier),
    "ARFClassifier": _ensemble(forest.ARFClassifier, 10),
    "SRPClassifier": _ensemble(ensemble.SRPClassifier, 10),
    "HoeffdingAdaptiveTreeRegressor": _single(tree.HoeffdingAdaptiveTreeRegressor),
    # It passes signed residuals, so a worse model shows as a wider spread.
    "ARFRegressor": _ensemble(forest.ARFRegressor, 3, test="combined"),
}


def race(models: list[Any], stream: Samples, regression: bool) -> list[tuple[float, float]]:
    """Each model's accuracy or R² in points, and its CPU seconds. They take turns, so that load hits all alike."""
    losses, seconds = [0.0] * len(models), [0.0] * len(models)
    for start in range(0, len(stream), 100):
        for i, model in enumerate(models):
            began = time.process_time()
            for x, y in stream[start : start + 100]:
                guess = model.predict_one(x)
                losses[i] += (guess - y) ** 2 if regression else guess != y
                model.learn_one(x, y)
            seconds[i] += time.process_time() - began
    worst = len(stream) * (statistics.pvariance([y for _, y in stream]) if regression else 1)
    return [(100 * (1 - loss / worst), spent) for loss, spent in zip(losses, seconds, strict=True)]


def _run(job: tuple[str, str, str, int, int]) -> list[tuple[float, float]]:
    host, family, kind, seed, length = job
    models = [HOSTS[host](seed, ours) for ours in (False, True)]
    return race(models, samples(family, kind, seed, length), family == "Friedman")


def rows(hosts: list[str], seeds: range, length: int) -> Iterator[list[str]]:
    with multiprocessing.Pool() as pool:
        for host in hosts:
            for family, kind in itertools.product(["Friedman"] if "Regressor" in host else CONCEPTS, DRIFTS):
                runs = pool.map(_run, [(host, family, kind, seed, length) for seed in seeds], 1)
                default, ours = ([run[side][0] for run in runs] for side in (0, 1))
                gains = [b - a for a, b in zip(default, ours, strict=True)]
                error = statistics.stdev(gains) / math.sqrt(len(gains))
                ratio = sum(run[1][1] for run in runs) / sum(run[0][1] for run in runs)
                scores = [f"{statistics.mean(side):.2f}" for side in (default, ours)]
                yield [host, family, kind, *scores, f"{statistics.mean(gains):+.2f} ± {error:.2f}", f"{ratio:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--length", type=int, default=10_000)
    parser.add_argument("--hosts", nargs="+", choices=HOSTS, default=list(HOSTS))
    args = parser.parse_args()
    header = ["Host", "Stream", "Drift", "Default", "WbarDrift", "Gain", "Time ÷ default"]
    # The settings were chosen on other seeds.
    print_table(
        "Accuracy, or R² of a regressor, in points",
        header,
        rows(args.hosts, range(1000, 1000 + args.seeds), args.length),
    )


if __name__ == "__main__":
    main()
