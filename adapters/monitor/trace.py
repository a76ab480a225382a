"""What a chart shows of a stream, and how that is recorded while its detector works."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from cpmonitor import Change, Detector
from cpmonitor.adapters.feeds.records import Floats
from cpmonitor.adapters.monitor.alerts import Alert

Times = NDArray[np.object_]

#: Readings of the statistic in one batch of a feed, over all its streams. Each costs as much as 40 values.
_READINGS_A_BATCH = 1000


@dataclass(frozen=True)
class Points:
    """Values that are not missing, with their positions in the stream and their times, or "" for none."""

    positions: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    values: Floats = field(default_factory=lambda: np.empty(0))
    times: Times = field(default_factory=lambda: np.empty(0, object))

    @classmethod
    def of(cls, start: int, values: Floats, times: Times | None) -> Self:
        present = np.flatnonzero(~np.isnan(values))
        return cls(
            start + present, values[present], np.full(len(present), "", object) if times is None else times[present]
        )

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, which: Any) -> "Points":
        return Points(self.positions[which], self.values[which], self.times[which])

    def __add__(self, later: "Points") -> "Points":
        return Points(*(np.concatenate(pair) for pair in zip(vars(self).values(), vars(later).values(), strict=True)))


@dataclass(frozen=True)
class Chart:
    points: Points = field(default_factory=Points)
    #: A row of position, statistic and threshold for each time they were read.
    evidence: Floats = field(default_factory=lambda: np.empty((0, 3)))
    #: The stream's alerts within the chart.
    alerts: tuple[Alert, ...] = ()
    test: str = "wbar"
    #: The least and the most that a value may be.
    limits: tuple[float | None, float | None] = (None, None)
    #: A fair sample, where `points` holds only extremes.
    sample: Points | None = None

    def ending(self, last: int, most: int) -> "Chart":
        """The `most` points up to a position."""
        end = int(np.searchsorted(self.points.positions, last, "right"))
        points = self.points[np.arange(max(end - most, 0), end)]
        first, read_at = points.positions[0] if len(points) else last, self.evidence[:, 0]
        alerts = tuple(alert for alert in self.alerts if first <= alert["index"] <= last)
        evidence = self.evidence[(first <= read_at) & (read_at <= last)][-most:]
        return replace(self, points=points, evidence=evidence, alerts=alerts)

    def save(self) -> dict[str, Any]:
        """For JSON that allows NaN and infinity."""
        columns = {name: column.tolist() for name, column in vars(self.points).items()}
        return columns | {
            "evidence": self.evidence.tolist(),
            "alerts": self.alerts,
            "test": self.test,
            "limits": self.limits,
        }

    @classmethod
    def load(cls, saved: dict[str, Any]) -> Self:
        kinds = {"positions": np.int64, "values": float, "times": object}
        points = Points(**{name: np.array(saved[name], kind) for name, kind in kinds.items()})
        evidence = np.array(saved["evidence"], float).reshape(-1, 3)
        return cls(points, evidence, tuple(saved["alerts"]), saved["test"], tuple(saved["limits"]))


class Trace(Protocol):
    def take(self, detector: Detector, values: Floats, times: Times | None, batch: int) -> list[Change]:
        """Pass values to the detector, and record them. `batch` counts those of all the feed's streams."""

    def mark(self, alerts: list[Alert], now: float | None) -> dict[str, Chart]:
        """Record the alerts that those values raised. Return the charts to keep for them, by their ids."""


def update_and_read(detector: Detector, values: Floats, stride: int) -> tuple[list[Change], Floats]:
    """`update_many`, with the evidence after every `stride` values, at each alarm and at the end."""
    changes, rows = [], []
    for start in range(0, len(values), stride):
        for change in detector.update_many(values[start : start + stride]):
            changes.append(change)
            rows.append((change.index, change.statistic, change.threshold))
        if not rows or rows[-1][0] < detector.count - 1:
            rows.append((detector.count - 1, detector.statistic, detector.threshold))
    return changes, np.array(rows, float).reshape(-1, 3)


class Recent:
    """A stream's latest values. Other threads may read its attributes, which are replaced and never changed."""

    def __init__(self, saved: dict[str, Any] | None = None) -> None:
        self.chart = Chart.load(saved["chart"]) if saved else Chart()
        #: The latest change, however long ago.
        self.change: Alert | None = saved["change"] if saved else None
        #: When the stream last had a number, on the wall clock.
        self.heard: float | None = saved["heard"] if saved else None
        self._grown, self._most, self._has_numbers = self.chart, 0, False

    def save(self) -> dict[str, Any]:
        return {"chart": self.chart.save(), "change": self.change, "heard": self.heard}

    @property
    def reading(self) -> tuple[float, float]:
        """The latest statistic and threshold, which are NaN while the detector warms up."""
        evidence = self.chart.evidence
        return (float(evidence[-1, 1]), float(evidence[-1, 2])) if len(evidence) else (math.nan, math.nan)

    def take(self, detector: Detector, values: Floats, times: Times | None, batch: int) -> list[Change]:
        points, options = Points.of(detector.count, values, times), detector.options
        changes, evidence = update_and_read(detector, values, 1 + batch // _READINGS_A_BATCH)
        evidence = np.concatenate((self.chart.evidence, evidence))
        self._grown = replace(self.chart, points=self.chart.points + points, evidence=evidence, test=options["test"])
        self._most, self._has_numbers = min(max(2 * options["window"], 200), 2000), bool(points)
        return changes

    def mark(self, alerts: list[Alert], now: float | None) -> dict[str, Chart]:
        grown = replace(self._grown, alerts=(*self._grown.alerts, *sorted(alerts, key=lambda alert: alert["index"])))
        self.chart = self._grown = grown.ending(int(grown.evidence[-1, 0]), self._most)
        self.change = next((alert for alert in reversed(alerts) if alert["type"] == "change"), self.change)
        self.heard = now if self._has_numbers else self.heard
        return {alert["id"]: grown.ending(alert["index"], self._most) for alert in alerts}
