"""Decide whether an alarm is a change, and describe it in the measure's own units.

An alarm is only a suspicion until the measure itself is seen to have moved. That also makes one change of what
several channels notice.
"""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from cpmonitor import Change, Summary
from cpmonitor._for_adapters import MinShift, change_from

from ....feeds.records import Floats
from .. import fitted
from ..history import CLOCK, POSITION
from ..percentiles import INNER
from ..regime import Regime
from .comparison import Comparison, compare, split_errors, summary

_MOST_SUSPECTS = 4
#: How far the 90% point of normal values moves with their deviation.
_POINT_A_DEVIATION = 1.28


def _moved_most(errors: Floats) -> int:
    """Of two categories that mirror each other, the one that rose."""
    return int((np.abs(errors) + 1e-6 * errors).argmax())


class Judge:
    """Moves the regime's `start` to each change that it confirms."""

    def __init__(self, regime: Regime, options: dict[str, Any], saved: dict[str, Any] | None = None) -> None:
        saved = saved or {}
        self._regime, self.scoring, self.options = regime, regime.scoring, options
        #: Alarms that are not confirmed yet, each with its channel and the records that it may still wait.
        self.suspects = [(change_from(change), channel, left) for change, channel, left in saved.get("suspects", [])]
        #: Whether a change has been confirmed in this block, and the level that an open drift has left.
        self.changed: bool = saved.get("changed", False)
        self._drift = Summary(**saved["drift"]) if saved.get("drift") else None
        #: By a change's index: its further fields, and for a mix its category's latest positions and shares.
        self.facts_at: dict[int, dict[str, Any]] = {}
        self.shares_at: dict[int, tuple[Floats, Floats]] = {}

    def save(self) -> dict[str, Any]:
        return {
            "suspects": [(asdict(change), channel, left) for change, channel, left in self.suspects],
            "changed": self.changed,
            "drift": self._drift and asdict(self._drift),
        }

    def changes(self, positions: Floats, alarms: list[tuple[Change, int]]) -> list[Change]:
        """Those to report, from the records at some positions and their alarms, each with its channel."""
        changes: list[Change] = []
        spikes = {alarm.index: (alarm, channel) for alarm, channel in alarms if alarm.kind == "spike"}
        alarms = [pair for pair in alarms if pair[0].kind != "spike"]
        for index in positions.astype(int).tolist() if alarms or spikes or self.suspects else ():
            self.suspects += [(alarm, channel, fitted.PATIENCE) for alarm, channel in alarms if alarm.index <= index]
            alarms = [pair for pair in alarms if pair[0].index > index]
            suspects, self.suspects = self.suspects[-_MOST_SUSPECTS:], []
            for alarm, channel, left in suspects:
                if alarm.location_range[1] < self._regime.start and not alarm.ended:
                    continue  # Another channel has told of it.
                if change := self._confirm(alarm, channel, index, late=left < fitted.PATIENCE):
                    self._regime.begin(change.location)
                    self.changed, self.suspects = True, []
                    changes += [change] if self._is_wanted(change) else []
                    break
                if left > 1 and not alarm.ended:
                    self.suspects.append((alarm, channel, left - 1))
            if index in spikes and not (changes and changes[-1].index == index):
                changes += self._spike(*spikes[index])
        return changes

    def _spike(self, alarm: Change, channel: int) -> list[Change]:
        """A spike of the scores in the measure's own units, if the measure went the same way. It moves no regime."""
        regime, history = self._regime, self._regime.history
        first, cut = history.at(max(regime.start, regime.since)), history.at(alarm.location)
        if not first < cut < len(history):
            return []
        before, after = history.latest(alarm.before.n, first, cut), slice(cut, cut + 1)
        found = self._compare(before, after)
        mix = self.scoring.kind == "categories"
        channel = _moved_most(found.errors) if mix else channel
        old, new = self._summaries(before, after, channel, found, alarm.location)
        spike = replace(alarm, before=old, after=new, direction="up" if new.mean > old.mean else "down")
        self._note_facts(alarm.index, channel)
        return [spike] if (mix or spike.direction == alarm.direction) and self._is_wanted(spike) else []

    @property
    def chance_errors(self) -> float:
        """About as many standard errors as chance gives once in the ARL0."""
        return math.sqrt(2 * math.log(self.options["arl0"] or 1 / self.options["alpha"]))

    @property
    def _records_before(self) -> int:
        """Rare events need many records to show their rate."""
        return fitted.LEVEL_RECORDS if self.scoring.kind in ("share", "categories") else int(self.options["window"])

    @property
    def _shows_usual(self) -> bool:
        """Whether a season's figure before a change is what would have been usual at the times after it."""
        return not self._regime.tails or self.scoring.statistic not in ("min", "max")

    def _note_facts(self, index: int, channel: int) -> None:
        regime = self._regime
        self.facts_at[index] = {"category": regime.categories[channel]} if regime.categories else {}
        if regime.categories:
            self.shares_at[index] = regime.history.latest_values(channel)
        if regime.season and not regime.season.flat[0 if regime.tails else channel] and self._shows_usual:
            self.facts_at[index]["seasonal"] = True

    def _is_wanted(self, change: Change) -> bool:
        least, shift = MinShift.of(self.options["min_shift"]), abs(change.after.mean - change.before.mean)
        if change.kind == "spread":
            shift += (
                _POINT_A_DEVIATION * abs(change.after.spread - change.before.spread) if least.every_kind else math.inf
            )
        large = shift >= least.at(change.before.mean)
        return large and self.options["direction"] in ("both", change.direction)

    def _confirm(self, alarm: Change, channel: int, index: int, late: bool) -> Change | None:
        """The change in the measure's own units, if the records up to `index` show one."""
        regime, history = self._regime, self._regime.history
        first, end = history.at(max(regime.start, regime.since)), history.at(index + 0.25)
        if end <= first or (self.changed and alarm.location <= regime.start + 1):
            return None
        cut = min(max(history.at(alarm.location), first + bool(regime.tails)), end - 1)
        before, after = (
            history.latest(max(self._records_before, 2 * (index - alarm.location)), first, cut),
            slice(cut, end),
        )
        if alarm.ended:
            return self._end_of_drift(alarm, channel, index, after)
        if cut - first < (1 if regime.tails else 3):
            return None
        found = self._compare(before, after)
        errors, kind = found.errors, "level"
        if regime.departures:
            errors = errors / regime.departures.usual(alarm.location, end - cut)
        if self.scoring.kind == "categories":
            channel = _moved_most(errors)
        up = errors[channel] > 0
        # A detector that missed the last change still holds it, and may now place it anywhere within its range.
        echo = alarm.location <= regime.settled + 2 or alarm.location_range[0] <= regime.settled
        least = self._least_errors(late or self.changed or echo)
        in_tail = fitted.TAIL_ERRORS_FROM_INSIDE if channel == INNER else fitted.TAIL_ERRORS
        if abs(errors[channel]) < least or (regime.tails and errors[0] * np.sign(errors[channel]) < in_tail):
            if not self._is_change_in_spread(alarm, found, least):
                return None
            kind, up = "spread", found.spread_ratio[0] > 1
        if kind == "level" and (moved := self._relocated(alarm, before, after, channel, up)):
            alarm, cut = moved, history.at(moved.location)
            before, after = slice(before.start, cut), slice(cut, end)
            found = self._compare(before, after)
        old, new = self._summaries(before, after, channel, found, index)
        if kind == "level" and not (new.mean > old.mean if up else new.mean < old.mean):
            return None
        # Where there is no noise, the least error of a season's fit is far beyond chance.
        constant = not summary(history, slice(before.start, end), None).spread
        if constant and regime.season and math.isclose(old.mean, new.mean, rel_tol=0.01):
            return None
        gradual = alarm.gradual and kind == "level" and end - cut >= fitted.SHORTEST_DRIFT
        self._drift = (self._drift or old) if gradual else None
        self._note_facts(index, channel)
        rate = 2 * (new.mean - old.mean) / max(index - alarm.location, 1) if gradual else None
        changed: dict[str, Any] = {"kind": kind, "direction": "up" if up else "down", "gradual": gradual, "rate": rate}
        return replace(alarm, index=index, before=old, after=new, **changed)

    def _relocated(self, alarm: Change, before: slice, after: slice, channel: int, up: bool) -> Change | None:
        """The alarm at the place where the measure itself moved, if that is clearly another.

        An alarm may have been confirmed by a later change than its own, and the new regime would then be learned
        from records of the old one.
        """
        regime, history = self._regime, self._regime.history
        first = max(history.at(alarm.location_range[0]), before.start + 1)
        if alarm.gradual or alarm.raised_by not in ("window", "combined") or not history.blocks < first <= after.start:
            return None
        gain = regime.model.gain[channel] if self.scoring.kind == "mean" else None
        own = slice(None) if regime.tails else slice(channel, channel + 1)
        errors = split_errors(history.sums[before.start : after.stop, :, own], gain, regime.model.facts.get("scale", 1))
        squares = (np.maximum(errors * (1 if up else -1), 0) ** 2).sum(axis=1)[first - before.start - 1 :]
        plausible = np.flatnonzero(squares >= squares.max() - fitted.PLAUSIBLE_SQUARES)
        if after.start - first in plausible:
            return None
        best, *span = (
            history.own[first + np.array([squares.argmax(), *plausible[[0, -1]]]), POSITION].astype(int).tolist()
        )
        return replace(alarm, location=best, location_range=(span[0], span[1]))

    def _compare(self, before: slice, after: slice) -> Comparison:
        regime, model = self._regime, self._regime.model
        if self.scoring.kind != "mean":
            return compare(regime.history, before, after, None, None, model.facts.get("bounded", True))
        scale, season = model.facts.get("scale", 1.0), regime.season
        found = compare(regime.history, before, after, model.gain, scale)
        clock = regime.history.own[:, CLOCK]
        if (
            season
            and season.positive
            and "gain" in model.facts
            and clock[before.stop] - clock[before.start] < season.period / 2
        ):
            # It has yet to show whether the cycle has grown with the level since the last change.
            others = (
                compare(regime.history, before, after, gain, scale) for gain in (None, np.array([model.facts["gain"]]))
            )
            return min((found, *others), key=lambda one: abs(one.errors[0]))
        return found

    def _least_errors(self, unaided: bool) -> float:
        """More is asked if the alarm is no evidence: it has been tried before, or the model changed where it lies."""
        season = self._regime.season
        chance = self.chance_errors
        if not season or season.flat.all():
            return chance if unaided else fitted.LEAST_ERRORS
        # A smoothed season errs in the same way over many records, which a detector takes for a change.
        if self._regime.departures and season.cycles >= 2:
            return chance
        return chance * math.sqrt(1 + 1 / min(max(math.floor(season.cycles), 1), fitted.SEASON_CYCLES))

    def _is_change_in_spread(self, alarm: Change, found: Comparison, least_errors: float) -> bool:
        if self.scoring.kind != "mean" or self.scoring.statistic in ("stdev", "range") or alarm.kind != "spread":
            return False
        same_sizes = abs(math.log(found.size_ratio)) < math.log(fitted.MOST_SIZE_RATIO)
        ratio = (
            float(found.spread_ratio[0]) ** (1 if alarm.direction == "up" else -1)
            if found.spread_ratio[0]
            else math.inf
        )
        least = fitted.LEAST_SPREAD_RATIO ** (2 if self._regime.season else 1)
        return same_sizes and ratio > max(least, math.exp(least_errors * found.spread_error))

    def _summaries(
        self, before: slice, after: slice, channel: int, found: Comparison, index: int
    ) -> tuple[Summary, Summary]:
        """With a season, the mean before is what would have been usual at the times after."""
        regime, history = self._regime, self._regime.history
        own = channel if self.scoring.kind == "categories" else None
        old, new = summary(history, before, own), summary(history, after, own)
        if regime.tails and self.scoring.statistic not in ("min", "max"):
            cut = history.own[after.start, POSITION]
            usual = regime.tails.percentile(regime.start, cut, 4 * fitted.FIRST_ROWS)
            now = regime.tails.percentile(cut, index + 1)
            usual, now = regime.tails.usual if usual is None else usual, new.mean if now is None else now
            if regime.season and not regime.season.flat[0]:
                usual = regime.tails.usual_in_place_of(now, regime.start, cut, index + 1)
            return replace(old, mean=usual, median=usual), replace(new, mean=now, median=now)
        if regime.season and not regime.tails:
            usual = new.mean + float(found.expected[channel] - found.found[channel]) * (
                new.mean / found.found[channel] if self.scoring.statistic in ("stdev", "range") else 1
            )
            return replace(old, mean=usual, median=usual), new
        return old, new

    def _end_of_drift(self, alarm: Change, channel: int, index: int, after: slice) -> Change | None:
        if self._drift is None:
            return None
        history, mix = self._regime.history, self.scoring.kind == "categories"
        old, new, self._drift = self._drift, summary(history, after, channel if mix else None), None
        self._note_facts(index, channel)
        rate = (new.mean - old.mean) / max(alarm.location - self._regime.start, 1)
        return replace(alarm, index=index, before=old, after=new, rate=rate, direction="up" if rate > 0 else "down")
