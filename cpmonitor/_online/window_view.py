"""The window's test, seen from Python: its figures, and the change behind an alarm."""

import math
from typing import NamedTuple, Protocol

from cpmonitor._common.change import Change, Kind, Source, summarise
from cpmonitor._common.options import Options
from cpmonitor._common.rank_statistics import rank_bounds
from cpmonitor._common.values import Floats, Integers
from cpmonitor._engines.interface import Alarm, Engine
from cpmonitor._null_laws import wbar_law
from cpmonitor._online import thresholds
from cpmonitor._online.history import stretches
from cpmonitor._online.history.blocks import History
from cpmonitor._online.locate import BestSplit, locate
from cpmonitor._online.season import Season


class Place(Protocol):
    """The likeliest first reading of a change, and the earliest and the latest plausible one."""

    start: int
    earliest: int
    latest: int


class LocatedChange(NamedTuple):
    """A change that has not been filtered yet, with the readings on its two sides."""

    change: Change
    before: Floats
    after: Floats
    persistence: float
    #: Whether the evidence is beyond what a false alarm would have.
    sure: bool


class WindowView(NamedTuple):
    """The engine's window in the data's units. It is made for one use, by a caller that holds the engine's lock."""

    engine: Engine
    season: Season | None
    options: Options

    @property
    def position(self) -> int:
        """The position of the latest value."""
        return self.engine.count - 1

    def regime(self) -> tuple[Floats, Integers]:
        """The regime's latest readings in the data's units, and their positions."""
        values, positions, _ = self.engine.history()
        return self.season.without_cycle(positions, self.engine.count) if self.season else values, positions

    def readings(self) -> tuple[Floats, Integers]:
        """The readings that are in the window, and their positions."""
        values, positions = self.regime()
        first = len(values) - self.engine.size
        return values[first:], positions[first:]

    def persistence(self) -> float:
        return self.engine.persistence()

    def statistic(self) -> float:
        if self.engine.size < self.options.min_window:
            return math.nan
        return self.engine.statistics()[self.options.test == "wmax"]

    def pvalue(self, statistic: float) -> float:
        if math.isnan(statistic):
            return math.nan
        untied = wbar_law.as_untied(statistic / self.engine.learned()[2], *self.engine.ties())
        if self.options.test == "wmax":
            return wbar_law.wmax_pvalue(untied, self.engine.size)
        return wbar_law.wbar_pvalue(untied)

    def evidence(self) -> tuple[float, float, float]:
        """The statistic, its p-value and its threshold, however short the window is."""
        statistic = self.engine.statistics()[self.options.test == "wmax"]
        return statistic, self.pvalue(statistic) if statistic else 1.0, self.engine.limit()

    def locate(self) -> BestSplit:
        engine = self.engine
        if engine.learned()[0]:
            return locate(rank_bounds(engine.history()[0][-engine.size :])[:2], engine.ranks(), self.persistence())
        return locate(engine.ranks(), None, self.persistence())

    def explain(self, alarm: int) -> LocatedChange:
        """Describe the change behind an alarm, and begin a new regime at it."""
        (readings, positions), persistence = self.readings(), self.persistence()
        split, (first, last), kind, direction, evidence = self.locate()
        sides = summarise(readings[:split]), summarise(readings[split:])
        before, after = readings[:split], readings[split:]
        location, span = int(positions[split]), (int(positions[first]), int(positions[last]))
        statistic, pvalue, threshold = self.evidence()
        change = Change(
            *(self.position, location, statistic, pvalue, kind, direction, *sides, span, threshold),
            raised_by="window" if alarm & Alarm.SPLITS else "combined",
        )
        sure = evidence >= thresholds.chance_evidence(self.options)
        self.restart(len(after), location, by_chance=not sure)
        return LocatedChange(change, before, after, persistence, sure)

    def describe(
        self, past: History, source: Source, kind: Kind, signed_size: float, first: int, place: Place
    ) -> Change:
        """A change in the history from the reading ``first`` on."""
        (statistic, pvalue, threshold), start = self.evidence(), place.start
        location = early = late = stretches.position(past, start)
        if place.earliest < place.latest:
            early, late = stretches.position(past, place.earliest), stretches.position(past, place.latest)
        before, after = (
            stretches.summary(past, min(first, start - 1), start),
            stretches.summary(past, start, past.count),
        )
        return Change(
            *(self.position, location, statistic, pvalue, kind, "up" if signed_size > 0 else "down", before, after),
            *((min(early, location), max(late, location)), threshold, False, None, False, source),
            size=abs(signed_size),
        )

    def restart(self, keep: int, location: int, by_chance: bool = False) -> None:
        """Begin a new regime with the latest readings."""
        self.engine.restart(min(keep, self.engine.size), by_chance)
        if self.season:
            self.season.begin_regime(location, self.engine.count)
