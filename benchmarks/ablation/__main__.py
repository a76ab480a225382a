"""``python -m benchmarks.ablation [NAME or FILE]...``: move each fitted number by half either way; print what changes.

The numbers are those of every ``fitted.py``. The package is compiled once, in a scratch copy, and the installed one
stays as it is. The public data is taken from ``CPMONITOR_DATA``, as in ``real_series``.

A cell gives the share of the probes' alerts that moved, and the headline figures that moved by 1% or more. Those come
from few runs: they show where to look, and the other benchmarks measure. A number that moves no alert is tried again
with other seeds. If it then changes nothing, its rule may still matter: a bound can be far from where it bites.
"""

import argparse
import multiprocessing
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

# Before NumPy loads: threads would only compete with the other processes, and do not survive a fork.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks import labelled_series
from benchmarks.ablation import numbers, scratch_build
from benchmarks.ablation.numbers import Number
from benchmarks.ablation.outcomes import DETECTOR, JOINT, MEASURES, SEGMENT, Probe
from benchmarks.ablation.trials import Effect, Trial, forked
from benchmarks.tables import print_table

#: A number barely matters if it moves less than this share of the alerts either way.
BARELY = 0.002

#: One for each seed. Global, so that the pool's processes inherit them.
_trials: list[Trial] = []


def _entry_points(file: str) -> tuple[str, ...]:
    """The detector's numbers also reach the other entry points, but only through a detector."""
    if file.startswith(("cpmonitor/_engines/", "cpmonitor/_online/")):
        return (DETECTOR,)
    return (MEASURES,) if file.startswith("adapters/measures/") else (DETECTOR, MEASURES, SEGMENT, JOINT)


def _draw(seed: int) -> list[Probe]:
    from benchmarks.ablation import probes  # imports the package, so only a forked process may

    given = os.environ.get("CPMONITOR_DATA")
    return probes.draw(seed, Path(given) if given else labelled_series.default_folder())


def _judge(number: Number) -> tuple[int, list[Effect]]:
    """The first seed at which an alert moves, or else the one at which most readouts do; and both moves' effects."""
    tried = []
    for seed, trial in enumerate(_trials):
        effects = [trial.effect(move) for move in numbers.moves(number)]
        if any(effect.alerts or effect.failure for effect in effects):
            return seed, effects
        tried.append((seed, effects))
    return max(tried, key=lambda pair: sum(effect.readouts for effect in pair[1]))


def _verdict(seed: int, effects: list[Effect]) -> str | None:
    if any(effect.failure for effect in effects):
        return "Fail when moved"
    if most := max(effect.alerts for effect in effects):
        return "Barely matter" if seed or most < BARELY else None
    return "Move only readouts" if any(effect.readouts for effect in effects) else "Change nothing at all"


def _rows(chosen: list[Number], processes: int, verdicts: dict[str, list[Number]]) -> Iterator[list[str]]:
    with ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool:
        for number, (seed, effects) in zip(chosen, pool.map(_judge, chosen), strict=True):
            if verdict := _verdict(seed, effects):
                verdicts[verdict].append(number)
            cells = (f"{move.value:.4g}: {effect}" for move, effect in zip(numbers.moves(number), effects, strict=True))
            yield [f"`{number.label}` = {number.value:.4g}", str(seed), *cells]


def ablate(chosen: list[Number], folder: Path, processes: int, seeds: int) -> None:
    sources, library = scratch_build.build(folder)
    sys.path.insert(0, str(library))
    drawn = forked(lambda: [_draw(seed) for seed in range(seeds)])
    titles = ("Fail when moved", "Barely matter", "Move only readouts", "Change nothing at all")
    verdicts: dict[str, list[Number]] = {title: [] for title in titles}
    for file in dict.fromkeys(number.file for number in chosen):
        _trials[:] = (Trial(sources, [one for one in probes if one.through in _entry_points(file)]) for probes in drawn)
        first, figures = _trials[0].unmoved, _trials[0].figures.items()
        title = f"{file}: {len(first):,} probes with {sum(len(one.alerts) for one in first):,} alerts at seed 0; "
        title += "; ".join(f"{name} {value:.4g}" for name, value in figures)
        rows = _rows([number for number in chosen if number.file == file], processes, verdicts)
        print_table(title, ["number", "seed", "× 0.5", "× 1.5"], rows)
    for title, found in verdicts.items():
        print(f"\n{title}: {len(found)}")
        for file in dict.fromkeys(number.file for number in found):
            print(f"- {file}: {', '.join(number.label for number in found if number.file == file)}")


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.ablation", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "wanted", nargs="*", metavar="NAME or FILE", help="such as PLAUSIBLE or horizon; by default all"
    )
    parser.add_argument("--processes", type=int, default=os.cpu_count(), help="by default one for each core")
    parser.add_argument("--seeds", type=int, default=3, help="the most that are tried for a number; by default 3")
    parser.add_argument("--build", type=Path, metavar="FOLDER", help="keep the scratch build here, for the next run")
    given = parser.parse_args()
    if min(given.processes, given.seeds) < 1:
        parser.error("--processes and --seeds must be at least 1")
    try:
        chosen = numbers.select(numbers.all_numbers(numbers.ROOT), given.wanted)
    except ValueError as error:
        parser.error(str(error))
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as temporary:
        ablate(chosen, (given.build or Path(temporary)).resolve(), given.processes, given.seeds)
    print(f"{len(chosen)} numbers in {time.monotonic() - began:.0f} s", file=sys.stderr)


if __name__ == "__main__":
    main()
