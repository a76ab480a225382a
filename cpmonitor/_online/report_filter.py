"""Decides which located changes are reported: one event a change, in the wanted direction, large enough."""

import dataclasses
import math
from typing import Any

import numpy as np

from cpmonitor._common.change import Change, Direction, Kind, change_from, summarise
from cpmonitor._common.options import DEFAULT_MIN_WINDOW, MinShift, Options
from cpmonitor._common.values import Floats
from cpmonitor._engines.sizes import IN_DRIFT, LEVEL, TOO_BRIEF
from cpmonitor._online import fitted
from cpmonitor._online.candidates import Candidate, Reason


@dataclasses.dataclass(frozen=True)
class LevelEstimate:
    """A regime's median or mean, and the variance of that estimate."""

    value: float
    variance: float


@dataclasses.dataclass(frozen=True)
class UnconfirmedShift:
    """A change that is reported only once it has been measured well enough."""

    change: Change
    by_mean: bool
    before: LevelEstimate
    #: Whether the alarm itself was for this change in level, and not for one in spread that may hide it.
    alarmed: bool
    #: For a change in spread or shape, the 10%, 50% and 90% points before it; and the shift as last measured.
    points: list[float] | None = None
    shift: float = 0.0


class ReportFilter:
    __slots__ = ("_last", "_options", "dropped", "min_shift", "unconfirmed")

    def __init__(self, options: Options) -> None:
        self._options, self.min_shift = options, MinShift.of(options.min_shift)
        #: Index of the last alarm, and the kind and direction of the last change, reported or not.
        self._last: tuple[int, str, str] | None = None
        self.unconfirmed: UnconfirmedShift | None = None
        #: What was not reported, if anybody has asked.
        self.dropped: list[Candidate] | None = None

    def filter(self, change: Change, before: Floats, after: Floats, persistence: float, sure: bool) -> Change | None:
        """Return the change if it is to be reported now. One that may be too small is kept as ``unconfirmed``.

        ``sure`` says that the evidence is beyond what a false alarm would have.
        """
        if self._last and _continues(change, sure, *self._last):
            self._last = (change.index, *self._last[1:])
            self.drop(change, "repeat")
            return None
        self._last = (change.index, change.kind, change.direction)
        wanted, level, least = self._options.direction, change.kind == "level", self.min_shift
        if not (alarmed := wanted in ("both", change.direction)):
            self.drop(change, "direction")
        if not alarmed and not level:
            change = dataclasses.replace(change, kind="level", direction="up" if wanted == "up" else "down")
        elif not (alarmed and (level or least.every_kind) and (least.amount or least.share)):
            self._give_up(change.index)
            return change if alarmed else None

        # The median of flags, counts and mostly-zero amounts moves in jumps, or not at all.
        sizes = np.unique(np.concatenate((before, after)), return_counts=True)[1]
        by_mean = bool(5 * len(sizes) <= sizes.sum() or 5 * sizes.max() >= max(sizes.sum(), 15))
        points = None if change.kind == "level" else _points(before)
        earlier, latest = self.unconfirmed, UnconfirmedShift(change, by_mean, _level(before, by_mean), alarmed, points)
        same = alarmed and earlier and earlier.alarmed and earlier.change.direction == change.direction
        if not same:
            self._give_up(change.index)
        self.unconfirmed = latest
        report = self.measure_again(change.index, after, persistence)
        if not report and same:
            # A step that settles slowly raises several alarms, and is measured from where it began.
            self.unconfirmed = earlier
            report = self.measure_again(change.index, after, persistence)
        return report

    def wants(self, change: Change) -> bool:
        """For a change whose figures need no second look, such as a spike; or a drift, which asks again as it goes."""
        before, after, needed = change.before, change.after, self.min_shift.at(change.before.mean)
        shift, margin = abs(after.median - before.median), 0.0
        if change.gradual:
            # The median of flags and counts moves in jumps, or not at all.
            shift = min(shift or math.inf, abs(after.mean - before.mean))
            margin = fitted.MIN_SHIFT_ERRORS * min(before.spread, after.spread) * math.sqrt(1 / before.n + 1 / after.n)
        if change.kind == "spike" and not self._options.spikes:
            self.drop(change, "spike")
        elif self._options.direction not in ("both", change.direction):
            self.drop(change, "direction")
        elif needed and shift - margin < needed:
            self.drop(change, "min_shift", needed, shift)
        else:
            # A step that was still being measured is part of the drift.
            self.unconfirmed = None if change.gradual else self.unconfirmed
            return True
        return False

    def follows(self, index: int, direction: Direction) -> bool:
        """Whether the level has already moved this way within a window's length."""
        return bool(
            self._last and self._last[1:] == ("level", direction) and index - self._last[0] < self._options.window
        )

    def forget_last_change(self) -> None:
        """The next change is a new one, however soon it comes."""
        self._last = None

    def measure_again(self, index: int, after: Floats, persistence: float) -> Change | None:
        """Return the unconfirmed shift if it has proved large enough.

        An alarm overstates its shift, so that must clear a margin until a whole window has followed it.
        """
        assert self.unconfirmed is not None
        unconfirmed, level = self.unconfirmed, _level(after, self.unconfirmed.by_mean)
        shift = (level.value - unconfirmed.before.value) * (1 if unconfirmed.change.direction == "up" else -1)
        if unconfirmed.points:
            shift = max(
                abs(new - old) if new != old else 0.0
                for old, new in zip(unconfirmed.points, _points(after), strict=True)
            )
        error = math.sqrt((level.variance + unconfirmed.before.variance) * persistence)
        final, needed = len(after) >= self._options.window, self.min_shift.at(unconfirmed.before.value)
        large = shift - (0 if final else fitted.MIN_SHIFT_ERRORS * error) >= needed * (1 - 1e-9)
        large &= unconfirmed.alarmed or (
            len(after) >= fitted.HIDDEN_SHIFT_READINGS and shift > fitted.HIDDEN_SHIFT_ERRORS * error
        )
        self.unconfirmed = None if large else dataclasses.replace(unconfirmed, shift=shift)
        if final:
            self._give_up(index)
        return dataclasses.replace(unconfirmed.change, index=index, after=summarise(after)) if large else None

    def too_small(self, index: int) -> list[Candidate]:
        """The unconfirmed shift, as it stands."""
        if not (self.unconfirmed and self.unconfirmed.alarmed):
            return []
        change, needed = self.unconfirmed.change, self.min_shift.at(self.unconfirmed.before.value)
        facts = change.location, change.kind, change.direction, change.size
        return [Candidate(index, *facts, "min_shift", needed, self.unconfirmed.shift)]

    def _give_up(self, index: int) -> None:
        if self.dropped is not None:
            self.dropped += self.too_small(index)
        self.unconfirmed = None

    def drop(self, change: Change, reason: Reason, needed: float | None = None, shift: float | None = None) -> None:
        if self.dropped is not None:
            facts = change.index, change.location, change.kind, change.direction, change.size
            self.dropped.append(Candidate(*facts, reason, needed, shift))

    def note_candidate(
        self, index: int, location: int, why: float, column: float, shift: float, size: float, needed: float
    ) -> None:
        """Note one that the horizon's search has dropped."""
        if self.dropped is not None:
            small: Reason = "auto" if self.min_shift.auto else "wander"
            reason: Reason = "brief" if why == TOO_BRIEF else "drift" if why == IN_DRIFT else small
            kind: Kind = "level" if column == LEVEL else "spread"
            direction: Direction = "up" if shift > 0 else "down"
            self.dropped.append(Candidate(index, location, kind, direction, size, reason, needed if size < 1 else None))

    def state(self) -> dict[str, Any]:
        return {"last": self._last, "doubt": self.unconfirmed and dataclasses.asdict(self.unconfirmed)}

    def load(self, state: dict[str, Any]) -> None:
        self._last = state["last"] and tuple(state["last"])
        if unconfirmed := state["doubt"]:
            self.unconfirmed = UnconfirmedShift(
                **unconfirmed
                | {"change": change_from(unconfirmed["change"]), "before": LevelEstimate(**unconfirmed["before"])}
            )


def _continues(change: Change, sure: bool, index: int, kind: str, direction: str) -> bool:
    """Whether an alarm only places the last change better, or shows it still under way. A way back is new."""
    if change.kind == kind and change.direction != direction:
        return False
    replaced = change.location <= index and change.before.n < DEFAULT_MIN_WINDOW
    return replaced or (sure and change.kind == kind and change.index - index <= DEFAULT_MIN_WINDOW)


def _points(values: Floats) -> list[float]:
    return [float(point) for point in np.quantile(values, (0.1, 0.5, 0.9), method="nearest")]


def _level(values: Floats, by_mean: bool) -> LevelEstimate:
    summary = summarise(values)
    if by_mean:
        return LevelEstimate(summary.mean, summary.spread * summary.spread / summary.n)
    with np.errstate(all="ignore"):
        distances = np.where(values == summary.median, 0.0, np.abs(values - summary.median))
    # The median of normal values has a standard error of 1.86 median distances over √n.
    error = 1.86 * summarise(distances).median
    return LevelEstimate(summary.median, error * error / summary.n)
