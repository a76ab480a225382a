"""Take a measure's records a block at a time: score them, test the scores, and have the alarms judged."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from cpmonitor import Change, Detector, Summary
from cpmonitor._for_adapters import Locations, Primed, counted, possible_locations, with_counted_positions

from ...feeds.records import Floats
from . import fitted
from .alarms.channels import Channels
from .alarms.judge import Judge
from .alarms.rare_events import RareEvents
from .history import EXPECTED, POSITION
from .kinds import Scoring
from .regime import Lots, Regime


class Scorer:
    """Has as much of `Detector`'s interface as a chart needs. `prepare` comes before each `update_many`."""

    def __init__(self, scoring: Scoring, options: dict[str, Any], start: int = 0) -> None:
        """`options` are the feed's, with their defaults filled in. `start` is the position of the first value."""
        self.scoring, self.options, self._regime = scoring, options, Regime(scoring)
        self._channels = Channels(scoring, options, self._regime.channels, start)
        self._judge, self._rare = Judge(self._regime, options), RareEvents()
        self._sizes = self._clock = np.empty(0)
        self._details: list[Any] = []
        #: Records that it was primed with have positions inside it, and none for the caller.
        self._primed: Primed = ()

    def save(self) -> dict[str, Any]:
        """All but the first detector, for JSON."""
        return self._judge.save() | {
            "scoring": list(self.scoring),
            "options": self.options,
            "regime": self._regime.save(),
            "detectors": self._channels.save(),
            "rare": asdict(self._rare),
            "primed": self._primed,
        }

    @classmethod
    def load(cls, detector: Detector, saved: dict[str, Any]) -> "Scorer":
        scorer = cls(Scoring(*saved["scoring"]), Detector(**saved["options"]).options)  # with any newer ones
        scorer._regime = Regime(scorer.scoring, saved["regime"])
        scorer._channels.load(detector, saved["detectors"])
        scorer._judge, scorer._rare = Judge(scorer._regime, scorer.options, saved), RareEvents(**saved["rare"])
        scorer._primed = tuple(map(tuple, saved.get("primed", ())))
        return scorer

    @property
    def detector(self) -> Detector:
        """That of the first channel."""
        return self._channels.detectors[0]

    @property
    def count(self) -> int:
        return int(counted(self._channels.count, self._primed))

    @property
    def statistic(self) -> float:
        return self._channels.nearest_to_alarm.statistic

    @property
    def threshold(self) -> float:
        return self._channels.nearest_to_alarm.threshold

    @property
    def facts_at(self) -> dict[int, dict[str, Any]]:
        """Further fields of each change since the last `prepare`, by the change's index."""
        return {int(counted(index, self._primed)): facts for index, facts in self._judge.facts_at.items()}

    @property
    def shares_at(self) -> dict[int, tuple[Floats, Floats]]:
        """For each such change in a mix, the positions of the latest records and its category's shares in them."""
        found = {}
        for index, (positions, shares) in self._judge.shares_at.items():
            own = positions >= sum(self._primed[0]) if self._primed else slice(None)
            found[int(counted(index, self._primed))] = counted(positions[own], self._primed), shares[own]
        return found

    def possible_locations(self) -> Locations:
        found = list(map(possible_locations, self._channels.detectors))
        run = [self._rare.began] if self._rare.evidence else []
        run += [max(self._channels.count - 8 * fitted.DEPARTURE_LENGTHS[-1], 0)] if self._regime.departures else []
        first = min(
            [one.first for one in found] + run + [change.location_range[0] for change, _, _ in self._judge.suspects]
        )
        places = np.unique(np.concatenate([part for one in found for part in one[1:]]))
        first, places = int(counted(first, self._primed)), counted(places, self._primed)
        return Locations(first, places[places < first], places[places >= first])

    def prepare(self, sizes: Floats, clock: Floats, details: list[Any] | None) -> None:
        """Take what is known of the next values beside themselves."""
        self._sizes, self._clock, self._details = sizes, clock, details or []
        self._judge.facts_at, self._judge.shares_at = {}, {}

    def prime(self, values: Floats) -> None:
        """Like `Detector.prime`, for a new scorer."""
        start = self.count
        self._take(values)
        self._primed, self._judge.suspects = ((start, len(values)),), []

    def update_many(self, values: Floats) -> list[Change]:
        return [with_counted_positions(change, self._primed) for change in self._take(values)]

    def _take(self, values: Floats) -> list[Change]:
        count, start, regime = len(values), self._channels.count, self._regime
        (sizes, self._sizes), (clock, self._clock) = np.split(self._sizes, [count]), np.split(self._clock, [count])
        details, self._details = self._details[:count], self._details[count:]
        usable = np.flatnonzero(np.isfinite(values) & (sizes > 0) & (~np.isnan(clock) if self.scoring.season else True))
        picked = [details[at] for at in usable.tolist()] if details else []
        lots, changes = Lots((start + usable).astype(float), values[usable], sizes[usable], clock[usable], picked), []
        done = 0
        with np.errstate(all="ignore"):
            while done < len(usable):
                ahead = lots.part(done, done + fitted.LONGEST_BLOCK)
                if not (size := regime.fitting(ahead)):
                    regime.make_room_for(ahead)
                    self._channels.grow_to(regime.channels, regime.history.own[regime.history.blocks :, POSITION])
                    continue
                changes += self._test(block := ahead.part(0, size), regime.score(block))
                done += size
                if regime.block_is_over:
                    regime.end_block(self._judge.changed, bool(self._judge.suspects), self._reach)
                    self._judge.changed = False
        self._channels.skip_to(start + count)
        return changes

    @property
    def _reach(self) -> int:
        return int(
            max(self.options["horizon"], self.options["window"], fitted.LEVEL_RECORDS)
            * self.scoring.values_a_record
            * 2
        )

    def _test(self, lots: Lots, scores: Floats) -> list[Change]:
        alarms = self._channels.alarms(lots.positions, scores)
        alarms += self._rare_alarms(lots, scores) + self._departure_alarms(lots)
        return self._judge.changes(lots.positions, alarms)

    def _rare_alarms(self, lots: Lots, scores: Floats) -> list[tuple[Change, int]]:
        history, scored = self._regime.history, ~np.isnan(scores[:, 0])
        if self.scoring.kind != "share" or not self.options["arl0"] or not scored.any():
            return []
        expected = history.sums[-int(scored.sum()) :, EXPECTED, 0] * lots.sizes[scored]
        found = self._rare.take(lots.positions[scored], lots.shown[scored] > 0, expected, self.options["arl0"])
        return [(_bare_alarm(index, began), 0) for index, began in found]

    def _departure_alarms(self, lots: Lots) -> list[tuple[Change, int]]:
        regime = self._regime
        if not (regime.departures and regime.block_is_over) or self._judge.changed:
            return []
        start = regime.departures.latest(max(regime.start, regime.settled), self._judge.chance_errors)
        return [] if start is None else [(_bare_alarm(int(lots.positions[-1]), start), 0)]


def _bare_alarm(index: int, location: int) -> Change:
    """One that no detector has raised, and that has yet to be described."""
    nothing, nan = Summary(0, 0, 0, 0), math.nan
    return Change(
        index, location, nan, nan, "level", "up", nothing, nothing, (location, location), nan, raised_by="jump"
    )
