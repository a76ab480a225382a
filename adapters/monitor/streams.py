"""Route batches of records to one detector for each value column and key."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from cpmonitor import Change, Detector
from cpmonitor._for_adapters import DEFAULT_LEARN, MOST_COLUMNS, detector_options

from ..feeds.records import Floats, Keys, Records, by_keys
from ..measures.plan import MeasurePlan
from ..measures.scoring.scorer import Scorer
from ..text import listed
from .alerts import Alert, change_alert, stream_name, time_for_id, watch_alert
from .chart_data import Chart
from .chart_recorder import ChartRecorder, Context, extend_to_change, of_named_category
from .incidents import Incidents
from .joint import JOINT, Joint
from .reference import Reference
from .stream import Event, Heard, Stream, StreamId, details_of, prepare
from .timeline import Packed, pack, unpack
from .value_checks import Finding, ValueChecks


class Onlooker(Protocol):
    """Sees a stream on both sides of each run of its values, while its timeline still has their times."""

    def before(self, identity: StreamId, stream: Stream) -> None: ...

    def after(self, identity: StreamId, stream: Stream) -> None: ...


class Monitor:
    """The streams of one feed. How the rows are batched changes neither the alerts nor their order."""

    def __init__(
        self,
        feed: str,
        options: Mapping[str, Any],
        rows: int = 0,
        watches: Mapping[str, ValueChecks] | None = None,
        max_streams: float = math.inf,
        plan: MeasurePlan | None = None,
        *,
        joint: bool = False,
        reference: Reference | None = None,
        incidents: Incidents | None = None,
    ) -> None:
        """`options` are keywords of Detector, and `rows` counts those that the feed has had already.

        `watches` has an entry for every value column, in their order, or for none. `plan` is that of the
        measures, whose records this takes. `incidents` is told all that happens, and collects its messages.
        """
        self.feed = feed
        self.rows = rows
        #: The `generation` of streams that begin from now on. Whoever drops a stream must raise it, and save it.
        self.generation = 0
        self.streams: dict[StreamId, Stream] = {}
        #: Is shown each stream's values before its detector takes them.
        self.on_values: Callable[[StreamId, Floats], None] | None = None
        self.onlooker: Onlooker | None = None
        #: Makes what records a stream for its chart.
        self.make_recorder: Callable[[StreamId], ChartRecorder] | None = None
        #: The charts that recorders have given for alerts, by id, since the caller last emptied this.
        self.charts: dict[str, Chart] = {}
        self.plan = plan or MeasurePlan()
        self.options = Detector(**options).options
        # Lots and buckets come seldom, and the combined test needs far fewer of them.
        self._scored_options = Detector(**{"test": "combined", **options}).options
        self._joint_options = Detector(**detector_options(self.options)).options if joint else None
        self.joint, self.reference, self.incidents = joint, reference, incidents
        #: The streams that have had values since the caller last emptied this.
        self.touched: dict[StreamId, Stream] = {}
        #: Values passed over because their streams found no room.
        self.unwatched = 0
        self._watches = watches or {}
        self.max_streams = max_streams

    def adopt(self, identity: StreamId, stream: Stream) -> bool:
        """Carry on with a saved stream, unless its detector has other options than this feed's."""
        wanted = self._joint_options if stream.joint else self._scored_options if stream.scorer else self.options
        definition = self.plan.definition(None if stream.joint else identity.field)
        if fits := stream.definition == definition and (stream.scorer or stream.detector).options == wanted:
            stream.recorder = self.make_recorder and (stream.recorder or self.make_recorder(identity))
            self.streams[identity] = stream
        return fits

    def accept(self, identities: list[StreamId]) -> None:
        """Make these streams' present levels their baselines. A key's joint stream goes with its last column."""
        known = [identity for identity in identities if identity in self.streams]
        still_off = {
            name.keys
            for name in self.streams.keys() - set(known)
            if name.field != JOINT and self.streams[name].off_baseline
        }
        was_off = {name.keys for name in known if self.streams[name].off_baseline}
        known += [name for keys in was_off - still_off if (name := StreamId(JOINT, keys)) in self.streams]
        for identity in known:
            self.streams[identity].accept()
            self.touched[identity] = self.streams[identity]
        if self.incidents:
            self.incidents.release(known)

    def remarks(self) -> list[str]:
        """What the user should know of a reference or of joint watching that falls short."""
        found = list(self.reference.notes) if self.reference else []
        if self.reference and self.reference.lacking:
            names = listed(stream_name(field, dict(keys)) for field, keys in self.reference.lacking)
            found.append(f"The reference has too few values for {names}, which learn from their own first rows.")
        joints = [stream.joint for stream in self.streams.values() if stream.joint]
        if self._joint_options and self.streams and not joints:
            found.append(f"Joint watching takes 2 to {MOST_COLUMNS:,} columns, so it is off.")
        elif joints and not any(joint.model.fit for joint in joints):
            found.append(f"Joint watching is still learning from the first {DEFAULT_LEARN} rows.")
        return found

    def limits(self, name: str) -> tuple[float | None, float | None]:
        """The least and the most that a column's values may be."""
        watch = self._watches.get(name, ValueChecks())
        return watch.min, watch.max

    def idle_since(self, moment: float) -> list[StreamId]:
        """The streams whose last row is known to have come before a moment."""
        return [name for name, stream in self.streams.items() if stream.seen is not None and stream.seen < moment]

    def process(self, records: Records, now: float | None = None, heard: Heard | None = None) -> list[Alert]:
        """The alerts that a batch raises, in the order of their rows and then of the columns.

        Each stream that has a number in it is marked as `heard`.
        """
        events: list[Event] = []
        # A column that the config names by its number comes back under its name.
        self._watches = {**dict(zip(records.values, self._watches.values(), strict=False)), **self._watches}
        batch, order, spans = records.size * len(records.values), *by_keys(records)
        times = pack(records.times, order if records.keys or records.resets else None) if records.times else None
        columns = [(name, column[order]) for name, column in records.values.items()]
        resets = np.flatnonzero(np.isin(order, records.resets)) if records.resets else None
        together = self._joint_columns(records)
        if together:
            columns.insert(0, (JOINT, np.column_stack([column for name, column in columns if name in together])))
        for keys, start, end, anew in spans_between(spans, resets):
            own_times = times(start, end) if times else None
            for name, column in columns:
                # A plain tuple finds the same entry, and is quicker to make.
                stream = self.touched.get((name, keys)) or self._stream(StreamId(name, keys), together)  # type: ignore[call-overload]
                if stream is None:
                    self.unwatched += end - start
                    continue
                stream.seen = now
                if anew:
                    stream.start_anew()
                    events.append(Event(int(order[start]), StreamId(name, keys), None))
                if heard and not stream.joint and not np.isnan(column[start:end]).all():
                    stream.heard = heard
                if stream.scorer:
                    prepare(stream.scorer, name, records, order[start:end])
                if stream.recorder and self.plan.active and not stream.joint:
                    details = details_of(name, records, order[start:end])
                    stream.recorder.prepare(Context(self.plan.expression(name).kind, anew, details), stream.count)
                advance = self._advance_joint if stream.joint else self._advance
                for offset, alert in advance(name, keys, stream, column[start:end], own_times, batch):
                    events.append(Event(int(order[start + offset]), StreamId(name, keys), alert))
        events.sort(key=lambda event: event.row)
        if self.incidents:
            self.incidents.take(events, records, self.rows)
        self.rows += records.size
        return [event.alert for event in events if event.alert]

    def _joint_columns(self, records: Records) -> list[str]:
        """None unless there are several. A mix of categories is no number."""
        names = (
            [name for name in records.values if self.plan.expression(name).kind != "shares"]
            if self._joint_options
            else []
        )
        return names if 1 < len(names) <= MOST_COLUMNS else []

    def _advance_joint(
        self, name: str, keys: Keys, stream: Stream, rows: Floats, times: Packed | None, batch: int
    ) -> list[tuple[int, Alert | None]]:
        assert stream.joint
        found, done, texts = [], 0, None if times is None else unpack(times)
        for distances in stream.joint.model.distances(rows, stream.detector):
            if stream.baseline is None and stream.joint.model.fit:
                stream.own_baseline().learn(stream.joint.model.usual)
            part = texts and texts[done : done + len(distances)]
            found += [(done + at, alert) for at, alert in self._advance(name, keys, stream, distances, part, batch)]
            done += len(distances)
        return found

    def _advance(
        self, name: str, keys: Keys, stream: Stream, values: Floats, times: Packed | None, batch: int
    ) -> list[tuple[int, Alert | None]]:
        """Give one stream its values. Return each alert, or None where it is normal again, with the value's offset."""
        detector: Any = stream.scorer or stream.detector
        timeline, recorder = stream.timeline, stream.recorder
        start = detector.count
        if self.on_values and not stream.joint:
            self.on_values(StreamId(name, keys), values)
        if times is not None:
            timeline.extend(start, values, times)
        if self.onlooker:
            self.onlooker.before(StreamId(name, keys), stream)
        changes = recorder.take(detector, values, times, batch) if recorder else detector.update_many(values)
        stream.detector = stream.scorer.detector if stream.scorer else stream.detector
        if self.onlooker:
            self.onlooker.after(StreamId(name, keys), stream)
        findings = list(stream.episodes.follow(self._watches[name], values)) if name in self._watches else ()
        found: list[tuple[int, Alert | None]] = []
        if changes or findings or (stream.baseline and not stream.baseline.settled):
            happened = [(change.index - start, change) for change in changes] + [(one.offset, one) for one in findings]
            found = self._follow_baseline(StreamId(name, keys), stream, start, values, happened)
        if recorder and (charts := recorder.mark(alerts := [alert for _, alert in found if alert], stream.seen)):
            for alert in alerts:
                chart = replace(charts[alert["id"]], limits=self.limits(name))
                self.charts[alert["id"]] = (
                    of_named_category(chart, alert, stream.scorer.shares_at)
                    if stream.scorer
                    else extend_to_change(chart, alert, detector, timeline.at)
                )
        if timeline.due:
            timeline.trim(stream.locations, self.options["window"])
        return found

    def _follow_baseline(
        self,
        identity: StreamId,
        stream: Stream,
        start: int,
        values: Floats,
        happened: Sequence[tuple[int, Change | Finding]],
    ) -> list[tuple[int, Alert | None]]:
        """Make alerts of what has happened, and between them look for the stream's return."""
        found: list[tuple[int, Alert | None]] = []
        baseline, checks, done = stream.own_baseline(), self._watches.get(identity.field, ValueChecks()), 0
        for offset, what in [*sorted(happened, key=lambda pair: pair[0]), (len(values), None)]:
            if (back := baseline.watch(values[done:offset], checks, start + done)) is not None:
                found.append((done + back, None))
            done = offset
            if isinstance(what, Finding):
                baseline.note_trouble()
                found.append((offset, self._watch_alert(what, identity, stream, start + offset)))
            elif what:
                returned = baseline.take_change(what, stream.timeline.at(what.location), stream.seasonal)
                alert = change_alert(
                    what,
                    feed=self.feed,
                    field=identity.field,
                    keys=dict(identity.keys),
                    generation=stream.generation,
                    time_at=stream.timeline.at,
                    about=self._about(identity.field, stream, what) | {"returned": returned},
                )
                found += [(offset, alert), (offset, None)] if baseline.settled else [(offset, alert)]
        return found

    def _about(self, name: str, stream: Stream, change: Change) -> dict[str, Any]:
        """The further fields of a change in a measure, or in the columns together."""
        if stream.joint:
            return {"contributions": stream.joint.contributions(change.location, change.index, stream.detector.count)}
        if name not in self.plan.measures and not stream.scorer:
            return {}
        about = {
            "measure": self.plan.written.get(name),
            "share": self.plan.expression(name).kind in ("share", "rate", "shares"),
        }
        return about | (stream.scorer.facts_at[change.index] if stream.scorer else {})

    def _watch_alert(self, finding: Finding, identity: StreamId, stream: Stream, index: int) -> Alert:
        keys, time = dict(identity.keys), stream.timeline.at(index)
        text = f"{stream_name(identity.field, keys)} {finding.predicate} at {time or f'index {index}'}"
        event = [stream.generation, index, time_for_id(time), finding.details]
        alert = watch_alert(finding.type, text, event, feed=self.feed, field=identity.field, keys=keys, time=time)
        return alert | {"index": index} | finding.details

    def _stream(self, identity: StreamId, together: list[str]) -> Stream | None:
        stream = self.streams.get(identity)
        if stream is None:
            if len(self.streams) >= self.max_streams:
                return None
            stream = self.streams[identity] = self._new_stream(identity, together)
        elif stream.joint and stream.joint.columns != together:
            stream.joint, stream.primed_with = Joint(together), ""
            stream.start_anew()
        if self.reference:
            self.reference.prime(identity, stream)
        self.touched[identity] = stream
        return stream

    def _new_stream(self, identity: StreamId, together: list[str]) -> Stream:
        recorder = self.make_recorder(identity) if self.make_recorder else None
        if self._joint_options and identity.field == JOINT:
            stream = Stream(Detector(**self._joint_options), definition=self.plan.definition(), joint=Joint(together))
        else:
            scoring = self.plan.scoring(identity.field) if self.plan.active else None
            scorer = scoring and Scorer(scoring, self._scored_options)
            detector = scorer.detector if scorer else Detector(**self.options)
            stream = Stream(detector, definition=self.plan.definition(identity.field), scorer=scorer)
        stream.recorder, stream.generation = recorder, self.generation
        return stream


def spans_between(spans: list[tuple[Keys, int, int]], resets: Any) -> Iterator[tuple[Keys, int, int, bool]]:
    """Each key's rows, cut at its resets, and whether each part begins with one."""
    for keys, start, end in spans:
        own = [] if resets is None else resets[slice(*resets.searchsorted([start, end]))].tolist()
        if not own:
            yield keys, start, end, False
        for first, last in pairwise(sorted({start, *own, end})) if own else ():
            yield keys, first, last, first > start or own[0] == start
