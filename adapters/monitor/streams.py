"""Route batches of records to one detector for each value column and key."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpmonitor import Detector
from cpmonitor.adapters.feeds.records import Records
from cpmonitor.adapters.monitor.alerts import Alert, change_alert
from cpmonitor.adapters.monitor.timeline import Timeline

Keys = tuple[tuple[str, str], ...]


class StreamId(NamedTuple):
    """A value column, and the (name, value) of each key column."""

    field: str
    keys: Keys


@dataclass
class Stream:
    """All that must be saved for a stream to carry on."""

    detector: Detector
    timeline: Timeline = field(default_factory=Timeline)

    def save(self) -> dict[str, Any]:
        """All but the detector, for JSON."""
        return self.timeline.save()

    @classmethod
    def load(cls, detector: Detector, saved: dict[str, Any]) -> "Stream":
        """Carry on from what `save` returned."""
        return cls(detector, Timeline(saved))


class Monitor:
    """The streams of one feed. How the rows are batched changes neither the alerts nor their order."""

    def __init__(self, feed: str, options: Mapping[str, Any], rows: int = 0) -> None:
        """`options` are keywords of Detector, and `rows` counts those that the feed has had already."""
        self.feed = feed
        self.rows = rows
        self.streams: dict[StreamId, Stream] = {}
        #: Is shown each stream's values before its detector takes them.
        self.onlooker: Callable[[StreamId, NDArray[np.float64]], None] | None = None
        self.options = Detector(**options).options
        self._touched: dict[StreamId, Stream] = {}

    def adopt(self, identity: StreamId, stream: Stream) -> bool:
        """Carry on with a saved stream, unless its detector has other options than this feed's."""
        fits = stream.detector.options == self.options
        if fits:
            self.streams[identity] = stream
        return fits

    def take_touched(self) -> dict[StreamId, Stream]:
        """The streams that have had values since the last call."""
        touched, self._touched = self._touched, {}
        return touched

    def process(self, records: Records) -> list[Alert]:
        """The alerts that a batch raises, in the order of their rows and then of the columns."""
        times = None if records.times is None else np.array(records.times, dtype=object)
        found: list[tuple[int, Alert]] = []
        for keys, rows in _groups(records):
            for name, column in records.values.items():
                stream = self._stream(StreamId(name, keys))
                values, start = column[rows], stream.detector.count
                if self.onlooker:
                    self.onlooker(StreamId(name, keys), values)
                if times is not None:
                    stream.timeline.extend(start, values, times[rows])
                for change in stream.detector.update_many(values):
                    row = self.rows + int(rows[change.index - start])
                    alert = change_alert(
                        change,
                        feed=self.feed,
                        field=name,
                        keys=dict(keys),
                        row=row,
                        time=stream.timeline.at(change.index),
                        location_time=stream.timeline.at(change.location),
                    )
                    found.append((row, alert))
                if times is not None:
                    stream.timeline.trim(stream.detector.oldest, self.options["window"])
        self.rows += records.size
        return [alert for _, alert in sorted(found, key=lambda pair: pair[0])]

    def _stream(self, identity: StreamId) -> Stream:
        stream = self.streams.get(identity)
        if stream is None:
            stream = self.streams[identity] = Stream(Detector(**self.options))
        self._touched[identity] = stream
        return stream


def _groups(records: Records) -> Iterator[tuple[Keys, NDArray[np.intp]]]:
    """Each combination of keys in a batch, with its rows in order."""
    if not records.size:
        return
    if not records.keys:
        yield (), np.arange(records.size)
        return
    combinations = list(zip(*records.keys.values(), strict=True))
    code_of = {combination: code for code, combination in enumerate(dict.fromkeys(combinations))}
    codes = np.fromiter(map(code_of.__getitem__, combinations), np.intp, records.size)
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for combination, rows in zip(code_of, groups, strict=True):
        yield tuple(zip(records.keys, combination, strict=True)), rows
