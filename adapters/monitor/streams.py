"""Route batches of records to one detector for each value column and key."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpmonitor import Detector
from cpmonitor.adapters.feeds.records import Floats, Records
from cpmonitor.adapters.monitor.alerts import Alert, change_alert, stream_name, watch_alert
from cpmonitor.adapters.monitor.timeline import Timeline
from cpmonitor.adapters.monitor.trace import Chart, Recent, Times, Trace
from cpmonitor.adapters.monitor.watches import Episodes, Finding, Watch

Keys = tuple[tuple[str, str], ...]
Rows = NDArray[np.intp]


class StreamId(NamedTuple):
    """A value column, and the (name, value) of each key column."""

    field: str
    keys: Keys


@dataclass
class Stream:
    """All that must be saved for a stream to carry on."""

    detector: Detector
    timeline: Timeline = field(default_factory=Timeline)
    episodes: Episodes = field(default_factory=Episodes)
    #: When it last had a row, on the wall clock.
    seen: float | None = None
    #: What its chart shows, if one is wanted.
    trace: Trace | None = None
    #: Keeps its alerts' ids apart from those of a dropped stream of the same name, whose indices it repeats.
    life: int = 0

    def save(self) -> dict[str, Any]:
        """All but the detector, for JSON."""
        trace = self.trace.save() if isinstance(self.trace, Recent) else None
        own = {"episodes": asdict(self.episodes), "seen": self.seen, "trace": trace, "life": self.life}
        return self.timeline.save() | own

    @classmethod
    def load(cls, detector: Detector, saved: dict[str, Any]) -> "Stream":
        """Carry on from what `save` returned."""
        trace = Recent(saved["trace"]) if saved.get("trace") else None
        episodes = Episodes(**saved.get("episodes", {}))
        return cls(detector, Timeline(saved), episodes, saved.get("seen"), trace, saved.get("life", 0))


class Monitor:
    """The streams of one feed. How the rows are batched changes neither the alerts nor their order."""

    def __init__(
        self,
        feed: str,
        options: Mapping[str, Any],
        rows: int = 0,
        watches: Mapping[str, Watch] | None = None,
        max_streams: float = math.inf,
    ) -> None:
        """`options` are keywords of Detector, and `rows` counts those that the feed has had already.

        `watches` has an entry for every value column, in their order, or for none.
        """
        self.feed = feed
        self.rows = rows
        #: The `life` of streams that begin from now on. Whoever drops a stream must raise it, and save it.
        self.life = 0
        self.streams: dict[StreamId, Stream] = {}
        #: Is shown each stream's values before its detector takes them.
        self.onlooker: Callable[[StreamId, Floats], None] | None = None
        #: Makes a stream's trace.
        self.tracer: Callable[[StreamId], Trace] | None = None
        #: The charts that traces have given for alerts, by id, since the caller last emptied this.
        self.charts: dict[str, Chart] = {}
        self.options = Detector(**options).options
        #: The streams that have had values since the caller last emptied this.
        self.touched: dict[StreamId, Stream] = {}
        #: Values passed over because their streams found no room.
        self.unwatched = 0
        self._watches = watches or {}
        self._max_streams = max_streams

    def adopt(self, identity: StreamId, stream: Stream) -> bool:
        """Carry on with a saved stream, unless its detector has other options than this feed's."""
        fits = stream.detector.options == self.options
        if fits:
            stream.trace = self.tracer and (stream.trace or self.tracer(identity))
            self.streams[identity] = stream
        return fits

    def limits(self, name: str) -> tuple[float | None, float | None]:
        """The least and the most that a column's values may be."""
        watch = self._watches.get(name, Watch())
        return watch.min, watch.max

    def idle_since(self, moment: float) -> list[StreamId]:
        """The streams whose last row is known to have come before a moment."""
        return [name for name, stream in self.streams.items() if stream.seen is not None and stream.seen < moment]

    def process(self, records: Records, now: float | None = None) -> list[Alert]:
        """The alerts that a batch raises, in the order of their rows and then of the columns."""
        times = None if records.times is None else np.array(records.times, dtype=object)
        found: list[tuple[int, Alert]] = []
        # A column that the config names by its number comes back under its name.
        self._watches = {**dict(zip(records.values, self._watches.values(), strict=False)), **self._watches}
        for keys, rows in groups(records):
            own_times = None if times is None else times[rows]
            for name, column in records.values.items():
                if stream := self._stream(identity := StreamId(name, keys)):
                    stream.seen = now
                    batch = records.size * len(records.values)
                    found += self._advance(identity, stream, column[rows], own_times, self.rows + rows, batch)
                else:
                    self.unwatched += len(rows)
        self.rows += records.size
        return [alert for _, alert in sorted(found, key=lambda pair: pair[0])]

    def _advance(
        self, identity: StreamId, stream: Stream, values: Floats, times: Times | None, rows: Rows, batch: int
    ) -> list[tuple[int, Alert]]:
        """Give one stream its values, and return each alert with the number of its row in the feed."""
        (name, keys), detector, trace, found = identity, stream.detector, stream.trace, []
        start, time_at = detector.count, stream.timeline.at
        if self.onlooker:
            self.onlooker(identity, values)
        if times is not None:
            stream.timeline.extend(start, values, times)
        for change in trace.take(detector, values, times, batch) if trace else detector.update_many(values):
            alert = change_alert(change, feed=self.feed, field=name, keys=dict(keys), life=stream.life, time_at=time_at)
            found.append((int(rows[change.index - start]), alert))
        for finding in stream.episodes.follow(self._watches[name], values) if name in self._watches else ():
            row, index = int(rows[finding.offset]), start + finding.offset
            found.append((row, self._watch_alert(finding, identity, stream.life, index, time_at(index))))
        if trace:
            charts = trace.mark([alert for _, alert in found], stream.seen)
            self.charts |= {key: replace(chart, limits=self.limits(name)) for key, chart in charts.items()}
        if times is not None:
            stream.timeline.trim(detector.oldest, self.options["window"])
        return found

    def _watch_alert(self, finding: Finding, stream: StreamId, life: int, index: int, time: str | None) -> Alert:
        keys = dict(stream.keys)
        text = f"{stream_name(stream.field, keys)} {finding.predicate} at {time or f'index {index}'}"
        event = [life, index, time, finding.details]
        alert = watch_alert(finding.type, text, event, feed=self.feed, field=stream.field, keys=keys, time=time)
        return alert | {"index": index} | finding.details

    def _stream(self, identity: StreamId) -> Stream | None:
        stream = self.streams.get(identity)
        if stream is None:
            if len(self.streams) >= self._max_streams:
                return None
            trace = self.tracer(identity) if self.tracer else None
            stream = self.streams[identity] = Stream(Detector(**self.options), trace=trace, life=self.life)
        self.touched[identity] = stream
        return stream


def groups(records: Records) -> Iterator[tuple[Keys, Rows]]:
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
