"""Decides which located changes are reported: one event a change, in the wanted direction, large enough."""

import dataclasses
import math
from typing import Any

import numpy as np

from cpmonitor._change import Change, Summary, summarise
from cpmonitor._options import DEFAULT_MIN_WINDOW, Options
from cpmonitor._values import Floats


@dataclasses.dataclass(frozen=True)
class Level:
    """A regime's median or mean, and the variance of that estimate."""

    value: float
    variance: float


@dataclasses.dataclass(frozen=True)
class Doubt:
    """A level change that may or may not reach ``min_shift``."""

    change: Change
    by_mean: bool
    before: Level


class Screen:
    def __init__(self, options: Options) -> None:
        self._options = options
        #: Index, kind and direction of the last change, reported or not.
        self._last: tuple[int, str, str] | None = None
        self.doubt: Doubt | None = None

    def admit(self, change: Change, before: Floats, after: Floats, persistence: float) -> Change | None:
        if self._is_echo(change):
            return None
        self._last, self.doubt = (change.index, change.kind, change.direction), None
        if self._options.direction not in ("both", change.direction):
            return None
        if change.kind != "level" or not self._options.min_shift:
            return change
        # The median of flags and counts moves in jumps, or not at all.
        by_mean = len(np.unique(np.concatenate((before, after)))) <= (len(before) + len(after)) / 5
        self.doubt = Doubt(change, by_mean, _level(before, by_mean))
        return self.review(change.index, after, persistence)

    def review(self, index: int, after: Floats, persistence: float) -> Change | None:
        """Measure a doubtful change again. An alarm overstates the shift, so that must clear a margin at first."""
        assert self.doubt is not None
        doubt, level = self.doubt, _level(after, self.doubt.by_mean)
        shift = (level.value - doubt.before.value) * (1 if doubt.change.direction == "up" else -1)
        final = len(after) >= self._options.window
        margin = 0 if final else 1.5 * math.sqrt((level.variance + doubt.before.variance) * persistence)
        large = shift - margin >= self._options.min_shift * (1 - 1e-9)
        if large or final:
            self.doubt = None
        return dataclasses.replace(doubt.change, index=index, after=summarise(after)) if large else None

    def _is_echo(self, change: Change) -> bool:
        """Whether this is the last change again, placed better. Only a return counts as new so soon."""
        if self._last is None:
            return False
        index, kind, direction = self._last
        returned = change.kind == kind and change.direction != direction
        return change.location <= index and change.before.n < DEFAULT_MIN_WINDOW and not returned

    def state(self) -> dict[str, Any]:
        return {"last": self._last, "doubt": self.doubt and dataclasses.asdict(self.doubt)}

    def load(self, state: dict[str, Any]) -> None:
        self._last = state["last"] and tuple(state["last"])
        if doubt := state["doubt"]:
            sides = {side: Summary(**doubt["change"][side]) for side in ("before", "after")}
            self.doubt = Doubt(Change(**doubt["change"] | sides), doubt["by_mean"], Level(**doubt["before"]))


def _level(values: Floats, by_mean: bool) -> Level:
    summary = summarise(values)
    if by_mean:
        return Level(summary.mean, summary.spread * summary.spread / summary.n)
    with np.errstate(all="ignore"):
        distances = np.where(values == summary.median, 0.0, np.abs(values - summary.median))
    # The median of normal values has a standard error of 1.86 median distances over √n.
    error = 1.86 * summarise(distances).median
    return Level(summary.median, error * error / summary.n)
