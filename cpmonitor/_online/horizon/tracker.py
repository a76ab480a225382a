"""Turns what the search has found into reported changes: a step, a spike, or news of a drift."""

import math
from dataclasses import replace
from typing import NamedTuple

from cpmonitor._common.change import Change, Kind, Source, summaries_agree, summarise, with_evidence
from cpmonitor._common.options import DEFAULT_ARL0, Options
from cpmonitor._engines.interface import Alarm
from cpmonitor._engines.sizes import BLOCK, DROPPED, DUE, JUMP, LEVEL, SLOW, SPIKE, SPREAD
from cpmonitor._online.history import stretches
from cpmonitor._online.horizon import fitted
from cpmonitor._online.horizon.drifts import Drift
from cpmonitor._online.horizon.search import Search
from cpmonitor._online.horizon.shapes import Shape, level_since, slope_since
from cpmonitor._online.report_filter import ReportFilter
from cpmonitor._online.window_view import LocatedChange, WindowView

_SOURCES: dict[int, Source] = {Alarm.SPLITS: "window", Alarm.RATIOS: "combined", JUMP: "jump", SLOW: "slow"}


class Undecided(NamedTuple):
    """A change in level from ``base`` by ``shift`` that may be a step at ``start``, or a bend after ``first``."""

    change: Change
    first: int
    start: int
    base: float
    shift: float


class HorizonTracker:
    __slots__ = ("_filter", "_options", "drift", "search", "undecided", "waiting")

    def __init__(self, options: Options, report_filter: ReportFilter) -> None:
        self._options, self._filter, sides = options, report_filter, 1 + (options.direction == "both")
        self.search = search = Search(options.window, options.horizon, options.arl0 or DEFAULT_ARL0, sides)
        search.learns, search.reports_spikes = options.dependence == "auto", options.spikes
        search.visible_only = report_filter.min_shift.auto
        self.drift: Drift | None = None
        self.undecided: Undecided | None = None
        #: A value can report only one change, so a second waits for the next.
        self.waiting: list[Change] = []

    def take(self, window: WindowView, found: int, measured: Change | None) -> Change | None:
        """Do all that is due after a value. ``measured`` has just been found to reach ``min_shift``."""
        search, alarm = self.search, found & (JUMP - 1)
        self.waiting += [measured] if measured else []
        if found & DROPPED:
            location = stretches.position(search.past, int(search.dropped[2]))
            self._filter.note_candidate(window.position, location, *search.dropped[:2], *search.dropped[3:])
        if found & (JUMP | SLOW) or alarm:
            ranked = None if found & (JUMP | SLOW) else window.explain(alarm)
            self._take_change(window, _SOURCES[alarm or found & (JUMP | SLOW)], ranked)
        elif found & DUE and self.undecided:
            self._decide(window, self.undecided, search.past.count)
        elif found & DUE and self.drift:
            self._follow(window, self.drift)
        if found & SPIKE and not found & (JUMP | SLOW):
            at = search.past.count - 1
            spike = window.describe(search.past, "jump", "spike", search.spikes.size, at - 4 * BLOCK, Shape(at))
            self.waiting += [spike] if self._filter.wants(spike) else []
        change = self.waiting.pop(0) if self.waiting else None
        return replace(change, index=window.position) if change and change.index != window.position else change

    def _take_change(self, window: WindowView, source: Source, ranked: LocatedChange | None) -> None:
        """The search's candidate is a change, or the window has located one."""
        search, now = self.search, self.search.past.count
        if ranked:
            search.measure(SPREAD if ranked.change.kind == "spread" else LEVEL, max(now - len(ranked.after), 1), 0)
            ranked = ranked._replace(change=replace(ranked.change, size=search.size))
        first, start, base, shift = search.first, search.cut, search.base, search.shift
        if (last := self.undecided) and self._decide(window, last, now if (shift > 0) == (last.shift > 0) else start):
            return
        kind: Kind = ranked.change.kind if ranked else "level" if search.column == LEVEL else "spread"
        again = self._filter.follows(window.position, "up" if shift > 0 else "down")
        step, bend, odds = self._shapes(search.column, first, start, base, shift)
        if self.drift and not ranked and kind == "level" and 0 < odds <= (fitted.SHORT_DRIFT / (now - bend.start)) ** 2:
            return  # It comes again, and is clearer then.
        if not ranked:
            ranked, start = self._locate(window, source, kind, step), step.start
        change = ranked.change
        odds = odds if kind == "level" and (shift > 0) == (change.direction == "up") else -math.inf
        # A small step and a slow ramp look alike at first. A quick test, or a rate, waits only the second time.
        due = min(2 * now - start, start + 3 * fitted.SHORT_DRIFT)
        hurried = (self._options.test != "wbar" or change.before.median == change.after.median) and not again
        if odds > 0 and due > now and not (hurried or self.drift):
            self._begin_regime(start, None)
            self.undecided, search.due = Undecided(change, first, start, base, shift), due
        elif odds > max((fitted.SHORT_DRIFT / (now - bend.start)) ** 2, hurried * fitted.HURRIED_ODDS):
            self._take_bend(window, change, first, base, bend)
        else:
            drift, forget = self.drift, (kind, change.direction) == ("spread", "down")
            if drift and kind == "level" and drift.is_undone_by(change, start, base, shift):
                self.drift, search.past.slope, forget = None, 0.0, drift.confirmed
            self._begin_regime(start, drift, forget)
            # If only the neighbours have grown more or less alike, the spread of the readings does not show it.
            told = drift and kind == "level" and drift.sign * shift > 0 and start < drift.reported_at
            if told or (kind == "spread" and source in ("jump", "slow") and not summaries_agree(change)):
                self._filter.drop(change, "drift" if told else "dependence")
            else:
                self.waiting += filter(None, [self._filter.filter(*ranked)])

    def _shapes(self, column: int, first: int, start: int, base: float, shift: float) -> tuple[Shape, Shape, float]:
        """The best step and the best bend, and the log odds of the bend."""
        past, slope, step, bend = self.search.past, self.search.past.slope, Shape(), Shape()
        tier = max(past.finest(max(first, 2 * start - past.count)), column - LEVEL)
        step.fit(past, tier, column, first, slope, base, shift, False)
        bend.fit(past, tier, column, first, slope, base, shift, True)
        # A climb that has plainly stopped already was a blunt step.
        half = (past.count - bend.start) // 2
        moving = abs(bend.size) * half <= 2 * self.search.ordinary.noise or bool(self.drift)
        moving = moving or slope_since(past, past.count - half) / bend.size > 1 / fitted.DRIFT_FACTOR
        return step, bend, bend.odds_against(step) if bend.size and shift and moving else -math.inf

    def _decide(self, window: WindowView, undecided: Undecided, end: int) -> bool:
        """Report it, and tell whether it is a drift. It is not if the readings from ``end`` on have gone back."""
        (change, first, start, base, shift), past, self.undecided = undecided, self.search.past, None
        (_, bend, odds), self.search.due = self._shapes(LEVEL, first, start, base, 2 * shift), -1
        if end == past.count and odds > (fitted.SHORT_DRIFT / (end - bend.start)) ** 2:
            self._take_bend(window, change, first, base, bend)
            return True
        before, after = stretches.readings(past, first, start), stretches.readings(past, start, end)
        change = replace(change, index=window.position, after=summarise(after))
        self.waiting += filter(None, [self._filter.filter(change, before, after, window.persistence(), False)])
        return False

    def _locate(self, window: WindowView, source: Source, kind: Kind, step: Shape) -> LocatedChange:
        """Describe the search's candidate, and begin the window anew at it."""
        search, past, start = self.search, self.search.past, step.start
        size = math.copysign(search.size, search.shift)
        change = window.describe(past, source, kind, size, search.first, step)
        before, longer = stretches.readings(past, search.first, start), window.readings()[0][: start - past.count]
        if past.slope and kind == "level":
            # Over a longer stretch, the drift would outweigh the step in the figures.
            near = int(min(abs(search.shift / past.slope) / 2 + 1, past.count - start))
            sides = stretches.summary(past, start - near, start), stretches.summary(past, start, start + near)
            change, longer = replace(change, before=sides[0], after=sides[1]), longer[:0]
        # A stream that wanders was at another level not long before.
        room = abs(change.after.median - change.before.median) / 4
        if len(longer) > change.before.n and abs((whole := summarise(longer)).median - change.before.median) < room:
            change, before = replace(change, before=whole), longer
        window.restart(past.count - start, change.location)
        self._filter.forget_last_change()
        return LocatedChange(change, before, stretches.readings(past, start, past.count), window.persistence(), True)

    def _begin_regime(self, start: int, drift: Drift | None, forget: bool = False) -> None:
        """``drift`` has led up to it. After a drift is undone, or the spread has shrunk, the usual is forgotten."""
        search, past, spikes = self.search, self.search.past, self.search.spikes
        search.start, search.run, search.warning, search.level = (
            start,
            0,
            0.0,
            level_since(past, start, search.past.slope),
        )
        search.due = self.drift.due(start, past.count) if self.drift else -1
        search.ordinary.note_break(start, forget)
        if drift:
            search.ordinary.drift_start, search.ordinary.drift_end = drift.start, start
        # What the change itself has shown is no spike, and no step of the gauge.
        spikes.forget(start, past.count)
        if spikes.last_far > start:
            spikes.far, spikes.far_in_spike, spikes.began = spikes.far - spikes.far_in_spike, 0, -fitted.RUN
        past.gauge *= past.gauge_at < start

    def _take_bend(self, window: WindowView, step: Change, first: int, base: float, bend: Shape) -> None:
        self.search.past.slope += bend.size
        if not self.drift:
            size = math.copysign(step.size or 1e-9, bend.size)
            change = window.describe(self.search.past, step.raised_by, "level", size, first, bend)
            # It may still be the step that it was first taken for.
            ends, alarm = change.location_range + step.location_range, (step.statistic, step.pvalue, step.threshold)
            change = replace(with_evidence(change, *alarm), location_range=(min(ends), max(ends)))
            self.drift = Drift(change, bend.start, base, bend.size)
            self._report_drift(window, self.drift, abs(bend.size) * (self.search.past.count - bend.start))
        self._begin_regime(bend.start, self.drift)

    def _follow(self, window: WindowView, drift: Drift) -> None:
        search, now = self.search, self.search.past.count
        if (distance := drift.follow(search)) is not None:
            self._report_drift(window, drift, distance, max((now - search.start) // BLOCK, BLOCK))
            return
        end, sequel = drift.end(search, window)
        self.drift, search.past.slope = (sequel, sequel.slope) if isinstance(sequel, Drift) else (None, 0.0)
        if not drift.reported_distance:  # It may have reached ``min_shift`` only now.
            self._report_drift(window, drift, math.inf, now - end)
        if isinstance(sequel, Drift):
            self._report_drift(window, sequel, abs(sequel.slope) * (now - end))
        elif sequel and (sequel.ended or self._filter.wants(sequel)):
            self.waiting.append(sequel)
        # A curve that settles slowly is flat only where it has been seen to be.
        self._begin_regime(end if self.drift else max(end, drift.newer_half(search)), drift)

    def _report_drift(self, window: WindowView, drift: Drift, distance: float, readings: int = 0) -> None:
        now = self.search.past.count
        if drift.is_news(distance, now) and self._filter.wants(change := drift.report(self.search, window, readings)):
            drift.reported_distance, drift.reported_at = distance, now
            self.waiting.append(change)

    def least_shift(self, window: WindowView) -> float:
        """About how large a step must be, if wander is well beyond chance; else 0. Asking changes nothing."""
        search, ordinary = self.search, self.search.ordinary
        learned = list(ordinary.usuals), list(ordinary.dues)
        search.persistence, search.stride = window.persistence(), window.engine.learned()[1]
        needed = search.size_needed(LEVEL, 0)
        least = needed * ordinary.bound(LEVEL, 4 * BLOCK, 12 * BLOCK) if needed > 0.75 * fitted.SIZE_IN_WANDER else 0.0
        ordinary.usuals, ordinary.dues = learned
        return least
