"""A whole stream in bounded memory: its extremes, a fair sample, and its alerts."""

import itertools
import math
from dataclasses import replace

import numpy as np

from cpmonitor import Change, Detector
from cpmonitor._for_adapters import possible_locations

from ..feeds.records import Floats
from ..measures.scoring.scorer import Scorer
from ..monitor.alerts import Alert, begins_regime
from ..monitor.chart_data import Chart, Points
from ..monitor.chart_recorder import Context, is_filtered, update_and_read
from ..monitor.timeline import Packed, unpack
from .capability import Capability, RegimeSums
from .whole_mix import WholeMix

_POINTS, _SAMPLE, _READINGS = 3000, 40_000, 500


class WholeStream:
    """A `ChartRecorder` that keeps the lowest and highest value of each stretch, so that no spike is lost."""

    def __init__(self, limits: tuple[float | None, float | None] = (None, None)) -> None:
        self._limits, self._test, self._filtered = limits, "wbar", False
        self._points, self._sample = Points(), Points()
        #: Positions in a stretch, and the share of values in the sample.
        self._stretch, self._share = 1, 1.0
        self._evidence: Floats = np.empty((0, 3))
        self._alerts: list[Alert] = []
        self.numbers = self.missing = self.beyond_limits = 0
        #: What is known of a measure's next values, and what such contexts have said of the chart.
        self._context, self._described = Context("column", False, None), Chart()
        self._ranges: Points | None = None
        self._mix, self._sums = WholeMix(), RegimeSums()
        #: The times of the first value, and of the first after each reset.
        self._began: dict[int, str] = {}

    @property
    def chart(self) -> Chart:
        sample = self._sample if self._stretch > 1 else None
        chart = Chart(
            self._points, self._evidence, tuple(self._alerts), self._test, self._limits, self._filtered, sample
        )
        return replace(chart, resets=self._described.resets, share=self._described.share, ranges=self._ranges)

    @property
    def charts(self) -> list[Chart]:
        """A mix has one for each category that moved."""
        return self._mix.charts(self.chart) if self._context.function == "shares" else [self.chart]

    @property
    def in_percent(self) -> bool:
        return self.chart.in_percent

    @property
    def in_subgroups(self) -> bool:
        return self._ranges is not None

    @property
    def capabilities(self) -> list[Capability]:
        """One for each regime, if there are limits."""
        return self._sums.capabilities(self._starts, self._limits)

    def beginning(self, position: int) -> tuple[str, str | None]:
        """What began the regime whose first value is at a position, and the time."""
        if position in self._began:
            return "start" if position == min(self._began) else "reset", self._began[position]
        changes = enumerate(filter(begins_regime, self._alerts), 1)
        number, change = min(changes, key=lambda pair: abs(pair[1]["location"] - position))
        return f"change {number}", change["location_time"]

    @property
    def _starts(self) -> list[int]:
        """A drift that is reported again goes back to its start."""
        locations = (alert["location"] for alert in self._alerts if begins_regime(alert))
        return [*itertools.accumulate(locations, max), *self._described.resets]

    def prepare(self, context: Context, start: int) -> None:
        self._context, self._described = context, context.applied_to(self._described, start)

    def take(self, detector: Detector, values: Floats, times: Packed | None, batch: int) -> list[Change]:
        points = Points.of(detector.count, values, None if times is None else unpack(times))
        self.numbers, self.missing = self.numbers + len(points), self.missing + len(values) - len(points)
        options, total = detector.options, detector.count + len(values)
        self._test, self._filtered = options["test"], is_filtered(options)

        if self.numbers > _POINTS:
            while 2 * total > _POINTS * self._stretch:
                self._stretch *= 2
        self._points = extremes(self._points + points, self._stretch)
        self._take_details(detector, points, values)
        self._share = min(self._share, _SAMPLE / max(self.numbers, 1))
        self._sample += Points(points.positions, points.values, np.full(len(points), "", object))
        self._sample = self._sample[_chance(self._sample.positions) < self._share]

        stride = 1 + total // _READINGS
        changes, evidence = update_and_read(detector, values, stride)
        self._evidence = np.concatenate((self._evidence, evidence))
        if len(self._evidence) > 2 * _READINGS + len(self._alerts):
            at = self._evidence[:, 0]
            alarms = [alert["index"] for alert in self._alerts] + [change.index for change in changes]
            self._evidence = self._evidence[(np.diff(at // stride, append=math.inf) > 0) | np.isin(at, alarms)]
        return changes

    def _take_details(self, detector: Detector | Scorer, points: Points, values: Floats) -> None:
        """Record what lies behind the values: a mix's counts, or a subgroup's single values."""
        (function, _, details), start, (low, high) = self._context, detector.count, self._limits
        if function == "shares" and details:
            self._mix.add(points, [details[at] for at in (points.positions - start).tolist()])
            return
        least = most = values
        subgroups = function == "mean" and details
        if subgroups:
            sizes, least, most, deviations = np.array(details).T
            with np.errstate(all="ignore"):
                ranges = np.where(sizes > 1, most - least, np.nan)
            self._ranges = extremes((self._ranges or Points()) + Points.of(start, ranges, None), self._stretch)
        if low is None and high is None:
            return
        outside = (least < (-math.inf if low is None else low)) | (most > (math.inf if high is None else high))
        self.beyond_limits += int(outside.sum())
        finite = points[np.isfinite(points.values)]
        if len(finite) and next(reversed(self._began), -1) < (self._described.resets or (0,))[-1]:
            self._began[int(finite.positions[0])] = finite.times[0]
        if self._sums.due:
            wanted = detector.possible_locations() if isinstance(detector, Scorer) else possible_locations(detector)
            self._sums.trim(self._starts, wanted)
        if subgroups:
            self._sums.add_subgroups(start, values, sizes, ranges, deviations)
        else:
            self._sums.add_values(start, values)

    def mark(self, alerts: list[Alert], now: float | None) -> dict[str, Chart]:
        self._alerts += alerts
        return {}


def extremes(points: Points, stretch: int) -> Points:
    """The lowest and the highest point in each stretch of positions, and the two ends."""
    if stretch == 1 or not len(points):
        return points
    starts = np.flatnonzero(np.diff(points.positions // stretch, prepend=-1))
    kept, sizes = [np.array([0, len(points) - 1])], np.diff(starts, append=len(points))
    for extreme in (np.minimum, np.maximum):
        hits = np.flatnonzero(points.values == extreme.reduceat(points.values, starts).repeat(sizes))
        kept.append(hits[np.searchsorted(hits, starts)])
    return points[np.unique(np.concatenate(kept))]


def _chance(positions: np.ndarray) -> Floats:
    """Evenly spread from 0 to 1, and in step with no cycle, as every k-th value could be."""
    spread: Floats = positions * ((math.sqrt(5) - 1) / 2) % 1
    return spread
