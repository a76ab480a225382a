"""Record a stream's values and evidence for its chart, while its detector works."""

import base64
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from cpmonitor import Change, Detector
from cpmonitor._for_adapters import block_means

from ..feeds.lazy_columns import EvenTexts
from ..feeds.records import Floats
from .alerts import Alert, begins_regime
from .chart_data import Chart, Points
from .timeline import Packed, unpack

#: A position, with the statistic and the threshold there.
Evidence = tuple[int, float, float]

#: Readings of the statistic in one batch of a feed, over all its streams. Each costs as much as 40 values.
_READINGS_A_BATCH = 1000
#: However large the batch, a chart has a reading after so many values.
_LONGEST_STRIDE = 128
_MOST_PARTS = 32


class Context(NamedTuple):
    """What a chart needs to know of a measure's next values, beside themselves."""

    #: The function that gave them, such as "mean" or "shares".
    function: str
    #: Whether the stream starts anew before the first.
    anew: bool
    #: For each: a mix's counts by category, or a subgroup's size, least, most and deviation.
    details: list[Any] | None

    def applied_to(self, chart: Chart, start: int) -> Chart:
        """`start` is the position of the first value. A mix's own values are the shares of its first category."""
        counts = self.details if self.function == "shares" and self.details else ()
        return replace(
            chart,
            resets=(*chart.resets, start) if self.anew else chart.resets,
            share=self.function in ("share", "rate", "shares"),
            category=next((name for record in counts for name in record), chart.category),
        )


class ChartRecorder(Protocol):
    def prepare(self, context: Context, start: int) -> None:
        """Comes before each `take` where there are measures."""

    def take(self, detector: Detector, values: Floats, times: Packed | None, batch: int) -> list[Change]:
        """Pass values to the detector, and record them. `batch` counts those of all the feed's streams."""

    def mark(self, alerts: list[Alert], now: float | None) -> dict[str, Chart]:
        """Record the alerts that those values raised. Return the charts to keep for them, by their ids."""


def update_and_read(detector: Detector, values: Floats, stride: int) -> tuple[list[Change], list[Evidence]]:
    """`update_many`, with the evidence after every `stride` values, at each alarm and at the end."""
    changes, readings = [], []
    for start in range(0, len(values), stride):
        for change in detector.update_many(values[start : start + stride]):
            changes.append(change)
            readings.append((change.index, change.statistic, change.threshold))
        if not readings or readings[-1][0] < detector.count - 1:
            readings.append((detector.count - 1, detector.statistic, detector.threshold))
    return changes, readings


class _Part(NamedTuple):
    start: int
    values: Floats
    #: How many of the values are not missing.
    numbers: int
    times: Packed | None
    readings: list[Evidence]

    def save(self) -> list[Any]:
        times = self.times.lines if isinstance(self.times, EvenTexts) else None
        values = base64.b64encode(self.values.astype("<f8").tobytes()).decode()
        return [self.start, values, self.numbers, times, self.readings]

    @classmethod
    def load(cls, saved: list[Any]) -> "_Part":
        start, values, numbers, times, readings = saved
        even = None if times is None else EvenTexts(times, times.index("\n") + 1)
        return cls(start, np.frombuffer(base64.b64decode(values), "<f8"), numbers, even, list(map(tuple, readings)))


class RecentValues:
    """A stream's latest values. Other threads may read its properties and attributes."""

    def __init__(self, saved: dict[str, Any] | None = None) -> None:
        saved = saved or {}
        #: A chart, and the batches since. It is replaced and never changed.
        self._held = Chart.load(saved["chart"]) if saved else Chart(), tuple(map(_Part.load, saved.get("parts", ())))
        self._most: int = saved.get("most", len(self._held[0].points))
        #: The latest lasting change, however long ago, and the numbers since its alarm.
        self.change: Alert | None = saved.get("change")
        self.since_change: int = saved.get("since_change", 0)
        #: When the stream last had a number, on the wall clock.
        self.heard: float | None = saved.get("heard")

    def save(self) -> dict[str, Any]:
        """Parts are saved as they are if they can be, since joining them would take much of a commit's time."""
        chart, parts = self._held
        even = all(part.times is None or isinstance(part.times, EvenTexts) for part in parts)
        if not even or len(chart.points) + sum(len(part.values) for part in parts) > 2 * self._most:
            chart, parts = self._held = self.chart, ()
        return {
            "chart": chart.save(),
            "parts": [part.save() for part in parts],
            "most": self._most,
            "change": self.change,
            "since_change": self.since_change,
            "heard": self.heard,
        }

    @property
    def first(self) -> int | None:
        """The position from which on it holds all values."""
        chart, parts = self._held
        return int(chart.points.positions[0]) if len(chart.points) else parts[0].start if parts else None

    @property
    def points(self) -> Points:
        """All that it holds, which may be more than the chart shows."""
        return self._joined().points

    @property
    def chart(self) -> Chart:
        chart = self._joined()
        return chart.ending(int(chart.evidence[-1, 0]), self._most) if len(chart.evidence) else chart

    @property
    def reading(self) -> tuple[float, float] | None:
        """The latest statistic and threshold, which are NaN while the detector warms up."""
        chart, parts = self._held
        readings = parts[-1].readings if parts else chart.evidence[-1:].tolist()
        return (readings[-1][1], readings[-1][2]) if readings else None

    def prepare(self, context: Context, start: int) -> None:
        self._held = context.applied_to(self._held[0], start), self._held[1]

    def take(self, detector: Detector, values: Floats, times: Packed | None, batch: int) -> list[Change]:
        (chart, parts), start = self._held, detector.count
        if not parts:
            options = detector.options
            chart, self._most = replace(chart, test=options["test"], filtered=is_filtered(options)), _span(options)
        changes, readings = update_and_read(detector, values, min(1 + batch // _READINGS_A_BATCH, _LONGEST_STRIDE))
        numbers = len(values) - int(np.count_nonzero(np.isnan(values)))
        self._held = chart, (*parts, _Part(start, values.copy(), numbers, times, readings))
        return changes

    def mark(self, alerts: list[Alert], now: float | None) -> dict[str, Chart]:
        parts = self._held[1]
        start, values, numbers = parts[-1][:3]
        if numbers:
            self.heard, self.since_change = now, self.since_change + numbers
        if not alerts and len(parts) < _MOST_PARTS:
            if start + len(values) - parts[0].start > self._most:
                self._drop_old_parts()
            return {}
        for alert in alerts:
            if begins_regime(alert):
                self.change, self.since_change = alert, int(np.sum(~np.isnan(values[alert["index"] - start + 1 :])))
        whole = self._joined()
        whole = replace(whole, alerts=(*whole.alerts, *sorted(alerts, key=lambda alert: alert["index"])))
        self._held = whole.ending(start + len(values) - 1, self._most), ()
        return {alert["id"]: whole.ending(alert["index"], self._most) for alert in alerts}

    def _drop_old_parts(self) -> None:
        """Most parts of a backlog pass out of the chart before anybody looks at it, and so are never unpacked."""
        chart, parts = self._held
        numbers = sum(part.numbers for part in parts)
        while numbers - parts[0].numbers >= self._most:
            numbers, parts = numbers - parts[0].numbers, parts[1:]
        if numbers >= self._most and (len(chart.points) or chart.resets):
            resets = tuple(reset for reset in chart.resets if reset > parts[0].start)
            chart = replace(chart, points=Points(), evidence=chart.evidence[:0], alerts=(), resets=resets)
        self._held = chart, parts

    def _joined(self) -> Chart:
        chart, parts = self._held
        if not parts:
            return chart
        values, times = np.concatenate([part.values for part in parts]), list[str]()
        for part in parts:
            times += [""] * len(part.values) if part.times is None else unpack(part.times)
        evidence = np.concatenate((chart.evidence, [reading for part in parts for reading in part.readings]))
        return replace(chart, points=chart.points + Points.of(parts[0].start, values, times), evidence=evidence)


def extend_to_change(chart: Chart, alert: Alert, detector: Detector, time_at: Callable[[int], str | None]) -> Chart:
    """An alert's chart; or if that does not show what came before its change, one of the means of many values."""
    if not begins_regime(alert) or not len(chart.points):
        return chart
    length = alert["index"] - alert["location"]
    # The end of a drift is shown with the whole drift.
    if alert["ended"] and alert["rate"] and None not in (ends := (alert["after"]["mean"], alert["before"]["mean"])):
        length += int(min(abs((ends[0] - ends[1]) / alert["rate"]), alert["location"]))
    if chart.points.positions[0] <= max(alert["index"] - length - length // 2, 0):
        return chart
    positions, means, size = block_means(
        detector, alert["index"] - (2 if alert["ended"] else 4) * length, alert["index"]
    )
    if len(positions) < 4 or positions[0] >= chart.points.positions[0]:
        return chart
    points = Points(positions, means, np.array([time_at(at) or "" for at in positions.tolist()], object))
    points = points[int((points.times != "").argmax()) :]
    changes = tuple(other for other in chart.alerts if begins_regime(other))
    return replace(chart, points=points, alerts=changes, limits=(None, None), averaged=size)


def of_named_category(chart: Chart, alert: Alert, shares: Mapping[int, tuple[Floats, Floats]]) -> Chart:
    """An alert's chart, with the shares of the category that it names. `shares` is `Scorer.shares_at`."""
    if "category" not in alert:
        return chart
    positions, values = shares[alert["index"]]
    _, ours, theirs = np.intersect1d(chart.points.positions, positions, return_indices=True)
    chart = replace(chart, points=replace(chart.points[ours], values=values[theirs]), category=alert["category"])
    return chart.ending(alert["index"], len(chart.evidence) + len(ours))


def is_filtered(options: dict[str, Any]) -> bool:
    return bool(options["direction"] != "both" or options["min_shift"])


def _span(options: dict[str, Any]) -> int:
    return int(min(max(2 * options["window"], 200), 2000))
