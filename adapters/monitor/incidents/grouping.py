"""Decide which incident an alert belongs to, and when to tell of it.

Everything here goes by the feed's rows and their own times, so a replay gives the same messages.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np

from ...feeds.records import Floats, Records
from ...measures.moments import NO_TIME, SECOND, moments_of
from ..alerts import Alert, begins_regime, id_of
from ..stream import Event, StreamId
from .messages import Member, message_of
from .within import Within

#: By default an alert joins within so many values of its stream. If the rows have times, it must also come within two
#: hours, or half a day if there is further reason to link it. Any time will do for the first few values.
_DEFAULT_VALUES, _FEWEST_VALUES, _SOON_SECONDS, _SAME_DAY_SECONDS = 200, 20, 2 * 3600, 12 * 3600
#: The pause after the first message, as a share of `within`, and its growth with each further one.
_FIRST_PAUSE, _GROWTH = 0.1, 5
#: For how many times `within` it takes in further streams. Chance alarms among many streams would never let it end.
_TAKES_IN_FOR = 5
_WIDESPREAD = 3
#: A stream does not wait for the next update if it joins after a lull, as a share of `within`. Nor does a change of so
#: many deviations and twice any before it, after a few quiet values.
_LULL, _LARGE, _QUIET_VALUES = 0.15, 3, 10
_LONG_AGO = -1e18


@dataclass
class Incident:
    """Moments are counts of the feed's rows, or seconds if `within` is a length of time."""

    id: str
    #: The length of `within` on that scale.
    reach: float
    #: When it opened or flared up again, and when a stream last joined (with the time, if that is known).
    began: float
    joined: float
    joined_seconds: float | None
    #: When the last alert came, and the last message went.
    alerted: float
    told: float
    time: str | None
    members: list[Member] = field(default_factory=list)
    alerts: int = 0
    messages: int = 0
    #: How many of the members have been told of.
    members_told: int = 0
    closed: bool = False

    @classmethod
    def load(cls, saved: dict[str, Any]) -> "Incident":
        incident = cls(**saved)
        incident.members = [Member(**member) for member in saved["members"]]
        return incident

    def save(self) -> dict[str, Any]:
        return vars(self) | {"members": list(map(vars, self.members))}

    def message(self, feed: str, state: str | None = None) -> Alert:
        """By default, the incident as it stands."""
        state = state or ("closed" if self.closed else "open")
        return message_of(
            feed, self.id, self.messages, state, self.time, self.alerts, list(self.members), self.members_told
        )

    @property
    def due(self) -> float | None:
        """When the members that have joined since the last message are to be told of."""
        pause = self.reach * _FIRST_PAUSE * _GROWTH ** min(self.messages - 1, 2)
        return self.told + pause if len(self.members) > self.members_told else None


class Incidents:
    """A stream is in one open incident at most."""

    def __init__(
        self, feed: str, within: Within, saved: dict[str, Any] | None = None, still_open: Iterable[Incident] = ()
    ) -> None:
        self._feed, self._within = feed, within
        #: The oldest first. It is replaced and never changed, so other threads may read it.
        self.open: list[Incident] = list(still_open)
        #: The messages to send and the incidents that have changed, since the caller last emptied these.
        self.messages: list[Alert] = []
        self.touched: dict[str, Incident] = {}
        #: The moment and the time of the latest row.
        self._now: float = saved["now"] if saved else 0.0
        self._time: str | None = saved.get("time") if saved else None
        self._of = {member.stream: (incident, member) for incident in self.open for member in incident.members}
        if saved and saved["by_time"] != (within.seconds is not None):  # Their moments are on another scale.
            for incident in self.open:
                incident.began = incident.joined = incident.alerted = incident.told = _LONG_AGO
                incident.reach, self.touched[incident.id] = within.seconds or within.rows or _DEFAULT_VALUES, incident

    def save(self) -> dict[str, Any]:
        """All but the incidents themselves."""
        return {"now": self._now, "time": self._time, "by_time": self._within.seconds is not None}

    def take(self, events: list[Event], records: Records, first_row: int) -> None:
        """Follow a batch. `first_row` counts the feed's rows before it."""
        if not records.size:
            return
        clock, done = self._clock(records, first_row), 0
        for row, group in groupby(events, lambda event: event.row):
            self._tell_updates(clock, records, done, row)
            now, done, urgent = float(clock[row]), row, dict[str, Incident]()
            for event in group:
                if event.alert:
                    incident = self._take_alert(event, now, first_row + row, _time_at(records, row))
                else:
                    incident = self._take_return(event.stream)
                urgent |= {incident.id: incident} if incident else {}
            for incident in urgent.values():
                self._tell(incident, now, _time_at(records, row))
        self._tell_updates(clock, records, done, records.size)
        self._time = _time_at(records, records.size - 1)

    def release(self, streams: Iterable[StreamId]) -> None:
        """These streams were accepted or dropped."""
        closing = {}
        for stream in streams:
            if stream in self._of and not (member := self._of[stream][1]).back:
                member.released = True
            if incident := self._take_return(stream):
                closing[incident.id] = incident
        for incident in closing.values():
            self._tell(incident, self._now, self._time or incident.time)

    def tell_the_rest(self) -> None:
        """Send the updates that wait for further rows, since none are coming."""
        for incident in self.open:
            if incident.due is not None:
                self._tell(incident, self._now, incident.time)

    def _clock(self, records: Records, first_row: int) -> Floats:
        clock: Floats = np.arange(first_row, first_row + records.size, dtype=float)
        if self._within.seconds is not None:
            moments = moments_of(records.times or [""] * records.size)
            seconds = moments.local / SECOND - np.where(np.abs(moments.zones) < 86400, moments.zones, 0)
            # Each row takes the time of the latest that has one.
            latest = np.maximum.accumulate(np.where(moments.local == NO_TIME, -1, np.arange(records.size)))
            clock = np.where(latest < 0, self._now, seconds[latest])
        self._now = float(clock[-1])
        return clock

    def _tell_updates(self, clock: Floats, records: Records, start: int, end: int) -> None:
        """Those that fall due in these rows."""
        found = []
        for incident in self.open if start < end else ():
            if (due := incident.due) is not None and (reached := clock[start:end] >= due).any():
                found.append((start + int(reached.argmax()), incident))
        for row, incident in sorted(found, key=lambda pair: pair[0]):
            self._tell(incident, float(clock[row]), _time_at(records, row))

    def _take_alert(self, event: Event, now: float, row: int, time: str | None) -> Incident | None:
        """The incident, if it is to be told of at once."""
        alert = event.alert or {}
        incident, member = self._of.get(event.stream, (None, None))
        if alert.get("returned"):
            if incident:
                incident.alerts, self.touched[incident.id] = incident.alerts + 1, incident
            return None
        seconds = _seconds(time)
        if incident is None or member is None:
            member = Member.of(alert, row)
            incident = self._incident_for(member, alert, now, seconds)
            lull = now - incident.alerted > _LULL * incident.reach
            news = not incident.messages or lull or _outweighs(member, incident)
            incident.members.append(member)
            self._of[event.stream], incident.joined, incident.joined_seconds = (incident, member), now, seconds
        elif news := member.entry["kind"] == "spike" and begins_regime(alert):
            lasting = Member.of(alert, row)
            member.entry, member.row, member.size = lasting.entry, lasting.row, lasting.size
        # A further change is news after a quiet spell, and the incident may then take in others again.
        elif news := now - incident.alerted > incident.reach and now - incident.told > 2 * incident.reach:
            incident.began, incident.joined, incident.joined_seconds = now, now, seconds
        if alert["type"] == "limit" and not member.beyond_limit:
            member.beyond_limit = news = True
        member.back, member.released, incident.alerted, incident.time = False, False, now, time
        member.news = alert["message"] if news else member.news
        incident.alerts, self.touched[incident.id] = incident.alerts + 1, incident
        return incident if news else None

    def _incident_for(self, member: Member, alert: Alert, now: float, seconds: float | None) -> Incident:
        """The one that a stream's first alert belongs to, or a new one."""
        for incident in reversed(self.open):
            if abs(now - incident.joined) <= incident.reach if any(self._within) else _fits(member, incident, seconds):
                return incident
        reach = self._within.seconds or self._within.rows or _DEFAULT_VALUES * member.rows_a_value
        incident = Incident(id_of(["incident", alert["id"]]), reach, now, now, seconds, now, now, None)
        self.open = [*self.open, incident]
        return incident

    def _take_return(self, stream: StreamId) -> Incident | None:
        """The incident, if that was its last stream."""
        if stream not in self._of:
            return None
        incident, member = self._of[stream]
        member.back, self.touched[incident.id] = True, incident
        return incident if all(other.back for other in incident.members) else None

    def _tell(self, incident: Incident, now: float, time: str | None) -> None:
        incident.closed, incident.time = all(member.back for member in incident.members), time
        state = "closed" if incident.closed else "update" if incident.messages else "open"
        self.messages.append(incident.message(self._feed, state))
        incident.messages, incident.members_told, incident.told = incident.messages + 1, len(incident.members), now
        self.touched[incident.id] = incident
        for member in incident.members:
            member.news = ""
            if incident.closed:
                del self._of[member.stream]
        if incident.closed:
            self.open = [other for other in self.open if other is not incident]


def _time_at(records: Records, row: int) -> str | None:
    return records.times[row].strip() or None if records.times else None


def _seconds(time: str | None) -> float | None:
    moment = moments_of([time or ""]).local[0]
    return None if moment == NO_TIME else float(moment / SECOND)


def _fits(member: Member, incident: Incident, seconds: float | None) -> bool:
    """The default rule, under which moments are rows."""
    now, gap = member.row, member.row - incident.joined
    elapsed = 0.0
    if seconds is not None and incident.joined_seconds is not None and gap >= _FEWEST_VALUES * member.rows_a_value:
        elapsed = seconds - incident.joined_seconds
    if now - incident.began > _TAKES_IN_FOR * incident.reach or elapsed > _SAME_DAY_SECONDS:
        return False
    # A slow change is noticed long after it began, and a fault that has spread goes on spreading.
    began_in_it = incident.began <= member.began_row <= incident.joined + incident.reach / 2
    spreading = len(incident.members) >= _WIDESPREAD and now - incident.alerted <= incident.reach / 2
    return began_in_it or spreading or (gap <= incident.reach and elapsed <= _SOON_SECONDS)


def _outweighs(member: Member, incident: Incident) -> bool:
    quiet = member.row - incident.members[-1].row >= _QUIET_VALUES * member.rows_a_value
    return quiet and member.size > max(_LARGE, *(2 * other.size for other in incident.members))
