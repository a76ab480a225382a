"""Runs the probes in a forked process for each move, and tells what changed."""

import contextlib
import importlib
import multiprocessing
import signal
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.ablation import numbers, outcomes
from benchmarks.ablation.numbers import Move
from benchmarks.ablation.outcomes import Outcome, Probe

#: A move hangs if it takes so many times the processor time of the unmoved run, and these seconds more.
HANG_FACTOR, HANG_SECONDS = 5, 2
#: A headline figure is shown if it moved by this share of itself.
LEAST_SHOWN = 0.01


class Failure(Exception):
    """A forked process raised, was killed or ran out of time."""


def forked(work: Callable[[], Any], seconds: float = 0) -> Any:
    """The limit is on processor time, so that a busy machine does not pass for a hang."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def child() -> None:
        signal.setitimer(signal.ITIMER_PROF, seconds)  # its default action ends a loop in C too
        try:
            sender.send(work())
        except Exception as error:
            sender.send(Failure(f"raises {type(error).__name__}: {str(error).partition(chr(10))[0][:80]}"))

    process = context.Process(target=child)
    process.start()
    sender.close()
    try:
        with receiver:
            result = receiver.recv()
    except EOFError:
        process.join()
        result = Failure("hangs" if process.exitcode == -signal.SIGPROF else f"crashes with {process.exitcode}")
    process.join()
    if isinstance(result, Failure):
        raise result
    return result


class Effect(NamedTuple):
    #: The share of the alerts that moved.
    alerts: float = 0.0
    #: The number of probes whose other readouts changed.
    readouts: int = 0
    #: Each headline figure that moved, before and after.
    figures: tuple[tuple[str, float, float], ...] = ()
    failure: str = ""

    def __str__(self) -> str:
        if not self.alerts:
            return self.failure or (
                f"no alert; readouts in {self.readouts} of the probes" if self.readouts else "nothing"
            )
        shown = [(name, old, new) for name, old, new in self.figures if abs(new - old) >= LEAST_SHOWN * old]
        return "; ".join([f"{self.alerts:.2%}", *(f"{name} {old:.4g} → {new:.4g}" for name, old, new in shown)])


class Trial:
    """Some probes, and what they give when nothing is moved. The caller must not have imported the package."""

    def __init__(self, root: Path, probes: Sequence[Probe]) -> None:
        self._root, self._probes = root, probes
        self.unmoved, self.seconds, modules = forked(self._first_run)
        self.figures = outcomes.figures(probes, self.unmoved)
        # Every move imports the package anew, but inherits the libraries below it.
        for name in modules:
            if name.partition(".")[0] in ("numpy", "scipy", "pandas", "pyarrow", "narwhals", "pydantic", "river"):
                with contextlib.suppress(ImportError):
                    importlib.import_module(name)
        if forked(lambda: outcomes.run(probes)) != self.unmoved:
            raise RuntimeError("the probes give other results each time, so every move would seem to matter")

    def _first_run(self) -> tuple[list[Outcome], float, list[str]]:
        return outcomes.run(self._probes), time.process_time(), list(sys.modules)

    def effect(self, move: Move) -> Effect:
        def work() -> list[Outcome]:
            numbers.apply(self._root, move)
            return outcomes.run(self._probes)

        try:
            moved = forked(work, HANG_FACTOR * self.seconds + HANG_SECONDS)
        except Failure as failure:
            return Effect(failure=str(failure))
        figures = outcomes.figures(self._probes, moved)
        return Effect(
            outcomes.share_moved(self.unmoved, moved),
            sum(old.readouts != new.readouts for old, new in zip(self.unmoved, moved, strict=True)),
            tuple((name, old, figures[name]) for name, old in self.figures.items() if figures[name] != old),
        )
