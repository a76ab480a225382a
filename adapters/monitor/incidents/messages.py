"""What an incident says: its streams, the likeliest origin first, and a sentence for people."""

import statistics
from dataclasses import dataclass

from ...text import counted, printable
from ..alerts import Alert, blamed_columns, id_of, measure_moved, moved_figure, spike_text, stream_name
from ..joint import JOINT
from ..stream import StreamId

_NAMED = 4
#: An alarm that came so many values before the others began is likely to have been chance, unless it is large.
_CHANCE_LEAD, _LARGE = 10, 3
#: A column with this share of a joint change is where it began.
_BLAMED_SHARE = 0.25
_ENTRY = ("field", "keys", "location", "index", "kind", "direction", "location_time")


@dataclass
class Member:
    """A stream in an incident, by its first alert there. A lasting change takes the place of a spike."""

    #: What the messages list.
    entry: Alert
    #: The feed's row at the alarm.
    row: int
    #: In the stream's own deviations.
    size: float = 0.0
    back: bool = False
    beyond_limit: bool = False
    #: The message of an alert that is to be told at once.
    news: str = ""
    #: Whether it counts as back only because it was accepted or dropped.
    released: bool = False

    @classmethod
    def of(cls, alert: Alert, row: int) -> "Member":
        entry = {name: alert.get(name) for name in _ENTRY} | {"alert": alert["id"]}
        name = stream_name(f"column {alert['field']}" if alert["field"].isdigit() else alert["field"], alert["keys"])
        if alert["type"] != "change":
            summary = f"{name} got stuck"
            if alert["type"] == "limit":
                side = "above" if alert["direction"] == "up" else "below"
                summary = f"{name} went {side} its limit of {alert['limit']:.15g}"
            own = {"location": alert["index"], "kind": alert["type"], "location_time": alert["time"]}
            return cls(entry | own | {"summary": summary}, row)
        figure, before, after = moved_figure(alert)
        entry["summary"] = f"{_event(alert, name)} ({figure} {before} to {after})"
        if "measure" in alert and alert["kind"] == "level":
            entry["summary"] = measure_moved(alert, name)
        if alert["kind"] == "spike":
            entry["summary"] = spike_text(alert, name)
        if "category" in alert:
            entry["category"] = alert["category"]
        if "contributions" in alert:
            entry["contributions"] = dict(list(alert["contributions"].items())[:_NAMED])
            together = stream_name("the columns", alert["keys"])
            entry["summary"] = f"{together} stopped behaving together, mostly {blamed_columns(alert)}"
        old, new = alert["before"], alert["after"]
        moved, spread = abs((new["mean"] or 0) - (old["mean"] or 0)), old["spread"] or new["spread"]
        return cls(entry, row, min(moved / spread, 1e6) if spread else 2 * _LARGE)

    @property
    def stream(self) -> StreamId:
        return StreamId(self.entry["field"], tuple(self.entry["keys"].items()))

    @property
    def rows_a_value(self) -> float:
        """How many rows the feed has had for each value of this stream."""
        return float((self.row + 1) / (self.entry["index"] + 1))

    @property
    def began_row(self) -> float:
        return float(self.row - (self.entry["index"] - self.entry["location"]) * self.rows_a_value)


def _event(change: Alert, name: str) -> str:
    verb = (
        "changed"
        if change["kind"] == "shape"
        else f"{'drifted' if change['gradual'] else 'went'} {change['direction']}"
    )
    return f"the {change['kind']} of {name} {verb}"


def likeliest_first(members: list[Member]) -> list[Member]:
    """The columns that a joint change blames, then the earliest. A lone alarm well before the rest goes last."""
    joint = _first_joint(members)
    blamed = joint.entry["contributions"] if joint else {}
    first = [member for member in members if member.size >= _LARGE][:1] or members[:5]
    onset = joint.began_row if joint else statistics.median_high([member.began_row for member in first])

    def rank(member: Member) -> tuple[bool, bool, float, float, float]:
        share = blamed.get(member.entry["field"], 0) if joint and member.entry["keys"] == joint.entry["keys"] else 0
        early = member.row < onset - _CHANCE_LEAD * member.rows_a_value and member.entry["kind"] not in (
            "limit",
            "stuck",
        )
        chance = early and (member.back or member.size < _LARGE)
        # Nothing can be dated far before the fault by the fault's own doing.
        began = max(member.began_row, onset) if member.row >= onset else member.began_row
        together = member.entry["field"] == JOINT
        return chance, together, -share * (share >= _BLAMED_SHARE), (began + member.row) / 2, -member.size

    return sorted(members, key=rank)


def _first_joint(members: list[Member]) -> Member | None:
    """Unless it was slight, and long before the first large change."""
    joint = next((member for member in members if member.entry["field"] == JOINT), None)
    large = next((member for member in members if member.size >= _LARGE), None)
    slight = joint and large and joint.size < 1.5 and joint.row < large.began_row - _CHANCE_LEAD * joint.rows_a_value
    return None if slight else joint


def _how_it_ended(members: list[Member]) -> str:
    released = sum(member.released for member in members)
    if 0 < released < len(members):
        return f"{released:,} of {len(members):,} streams accepted or dropped, and the rest back"
    which = "its stream is" if len(members) == 1 else f"all {len(members):,} streams are"
    return f"{which} {'accepted or dropped' if released else 'back'}"


def message_of(
    feed: str, incident: str, number: int, state: str, time: str | None, alerts: int, members: list[Member], told: int
) -> Alert:
    """The first `told` of the members were in the message before."""
    ranked, joint = likeliest_first(members), _first_joint(members)
    origin = ranked[0]
    start = (joint if joint and joint.row <= origin.row else origin).entry
    began, first = start["location_time"] or f"index {start['location']}", origin.entry["summary"]
    others = [stream_name(one.entry["field"], one.entry["keys"]) for one in ranked[1:] if one.entry["field"] != JOINT]
    more = f" and {len(others) - _NAMED:,} more" if len(others) > _NAMED else ""
    rest = f" Also affected: {', '.join(others[:_NAMED])}{more}." if others else ""
    if state == "closed":
        ended = f" at {time}" if time else ""
        text = f"the incident of {began} is over{ended}: {_how_it_ended(members)}. It began when {first}."
    elif state == "open":
        noticed = f", noticed at {time}" if time and not number and len(members) == 1 else ""
        text = f"incident since {began}: {first}{noticed}.{rest}"
    else:
        news = [f" New: {member.news.removeprefix(f'{feed}: ')}" for member in members if member.news][:1]
        largest = sorted(members[told:], key=lambda member: (member is origin, -member.size))[:1]
        news = news or [f" New: {member.entry['summary']}." for member in largest if member is not origin]
        off = counted(sum(not member.back for member in members), "stream")
        text = f"the incident of {began} goes on, with {off} off. It began when {first}.{rest}{''.join(news)}"
    return {
        "id": id_of([incident, number, state]),
        "type": "incident",
        "incident": incident,
        "state": state,
        "feed": feed,
        "field": None,
        "keys": {},
        "message": printable(f"{feed}: {text}"),
        "time": time,
        "location": start["location"],
        "location_time": start["location_time"],
        "alerts": alerts,
        "streams": [member.entry | {"back": member.back} for member in ranked],
    }
