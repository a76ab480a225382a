"""The alert object."""

import dataclasses
import hashlib
import json
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, TypeAlias

from cpmonitor import Change

from ..text import counted, printable, quoted, strict

Alert: TypeAlias = dict[str, Any]


def change_alert(
    change: Change,
    *,
    feed: str,
    field: str,
    keys: Mapping[str, str],
    generation: int,
    time_at: Callable[[int], str | None],
    about: Mapping[str, Any] | None = None,
) -> Alert:
    """The alert for a change. `generation` tells its stream from earlier ones of the same name.

    `about` has further fields.
    """
    time, location_time = time_at(change.index), time_at(change.location)
    range_times = [time_at(position) for position in change.location_range]
    span = plausible_span(change.location_range, range_times)
    # Nothing here depends on other streams' rows, which a partitioned job never sees.
    # The time and the medians tell apart other data under the same feed name.
    medians = [float(change.before.median), float(change.after.median)]
    identity = [
        feed,
        field,
        sorted(keys.items()),
        generation,
        change.index,
        change.location,
        time_for_id(time),
        medians,
    ]
    facts = strict(dataclasses.asdict(change)) | dict(about or {})
    figure, before, after = moved_figure(facts)
    began, name = location_time or f"index {change.location}", stream_name(field, keys)
    if not change.gradual:
        event = f"{'changed' if change.kind == 'shape' else 'went ' + change.direction} at {began}"
    elif change.ended:
        event = f"stopped drifting {change.direction} at {began}, after moving by {rate_text(facts)}"
    else:
        event = f"has been drifting {change.direction} since {began}, by {rate_text(facts)}"
    finding = f"the {change.kind} of {name} {event} ({figure} {before} to {after})"
    if change.kind == "spike":
        finding = spike_text(facts, name, f" at {began}")
    elif "contributions" in facts:
        finding = (
            f"{stream_name('the columns', keys)} stopped behaving together at {began}, mostly {blamed_columns(facts)}"
        )
    elif about and "measure" in about and change.kind == "level":
        name, usual = _measure_and_usual(facts, name, before)
        drifted = f"{name} {event} (from {usual} to {after})"
        finding = drifted if change.gradual else f"{measure_moved(facts, stream_name(field, keys))} at {began}"
    finding += ", and is back at its baseline" if facts.get("returned") else ""
    finding += "" if change.kind == "spike" else f", noticed at {time or f'index {change.index}'}"
    message = f"{feed}: {finding}" + (
        f"; the {'end' if change.ended else 'start'} is plausibly from {span}." if span else "."
    )
    return {
        "id": id_of(identity),
        "type": "change",
        "feed": feed,
        "field": field,
        "keys": dict(keys),
        "message": printable(message),
        "time": time,
        "location_time": location_time,
        **facts,
        "location_range_time": range_times,
    }


def plausible_span(positions: Sequence[int], times: Sequence[str | None]) -> str:
    """'1897 to 1901' or 'index 26 to 30', and nothing if only one location is plausible."""
    if positions[0] == positions[1]:
        return ""
    return f"{times[0]} to {times[1]}" if all(times) else f"index {positions[0]} to {positions[1]}"


def watch_alert(
    kind: str, text: str, event: list[Any], *, feed: str, field: str | None, keys: Mapping[str, str], time: str | None
) -> Alert:
    """An alert of any other type. `event` tells it from the others of its type, feed and stream."""
    return {
        "id": id_of([kind, feed, field, sorted(keys.items()), event]),
        "type": kind,
        "feed": feed,
        "field": field,
        "keys": dict(keys),
        "message": printable(f"{feed}: {text}{'' if text.endswith('?') else '.'}"),
        "time": time,
    }


def to_json(alert: Alert) -> str:
    """One line of strict JSON, in ASCII."""
    return json.dumps(alert, allow_nan=False)


def stream_name(field: str, keys: Mapping[str, str]) -> str:
    """'diameter', or 'diameter [machine=A]'."""
    return f"{field} [{', '.join(f'{name}={key}' for name, key in keys.items())}]" if keys else field


def begins_regime(alert: Alert) -> bool:
    """Whether it is a change that lasts: no spike, and no alert of another type."""
    return bool(alert["type"] == "change" and alert["kind"] != "spike")


def tally(alerts: Sequence[Alert]) -> str:
    """'2 changes and 1 spike', or 'no change'."""
    spikes = sum(alert["kind"] == "spike" for alert in alerts)
    counts = ((len(alerts) - spikes, "change"), (spikes, "spike"))
    return " and ".join(counted(*count) for count in counts if count[0]) or "no change"


def spike_text(spike: Alert, name: str, when: str = "") -> str:
    """'x spiked to 169 at 10:05, where about 142 is usual'."""
    _, usual, value = moved_figure(spike)
    up = spike["direction"] == "up"
    if spike["after"]["median"] is None:
        value = "infinity" if up else "minus infinity"
    name, usually = (
        _measure_and_usual(spike, name, usual)[0],
        "usual for that time" if spike.get("seasonal") else "usual",
    )
    return f"{name} {'spiked' if up else 'dipped'} to {value}{when}, where about {usual} is {usually}"


def size_text(size: float | None) -> str:
    """'0.43', '2.5', '120' or '> 999'. One that falls short of 1 is never rounded up to it."""
    if size is None:
        return ""
    return (
        f"{min(size, 0.99):.2f}"
        if size < 1
        else f"{size:.1f}"
        if size < 9.95
        else f"{size:.0f}"
        if size < 999.5
        else "> 999"
    )


def headline(change: Alert) -> str:
    """'level up', 'spike up', 'shape', 'drift up' or 'drift up ended'. An older release's alert is no drift."""
    if "contributions" in change:
        return "together, mostly " + " and ".join(list(change["contributions"])[:2])
    if change.get("category") is not None:
        return f"{quoted(change['category'])} {'spike ' * (change['kind'] == 'spike')}{change['direction']}"
    if change.get("gradual"):
        return f"drift {change['direction']}" + (" ended" if change["ended"] else "")
    return "shape" if change["kind"] == "shape" else f"{change['kind']} {change['direction']}"


def measure_moved(change: Alert, name: str) -> str:
    """'errors rose from 0.2% to 5.1%'."""
    _, before, after = moved_figure(change)
    name, usual = _measure_and_usual(change, name, before)
    return f"{name} {'rose' if change['direction'] == 'up' else 'fell'} from {usual} to {after}"


def _measure_and_usual(change: Alert, name: str, before: str) -> tuple[str, str]:
    name = f"the share of {quoted(change['category'])} in {name}" if "category" in change else name
    return name, f"the usual {before} for that time" if change.get("seasonal") else before


def blamed_columns(change: Alert) -> str:
    """'flow (55%), level (8%)', for a change in the columns together."""
    shares = list(change["contributions"].items())[:3]
    return ", ".join(f"{column} ({share:.0%})" for column, share in shares if share >= shares[0][1] / 10)


def rate_text(change: Alert) -> str:
    """'about 0.012 per value', for a drift."""
    rate = change["rate"]
    if rate is not None and change.get("share"):
        return f"about {float(f'{100 * abs(rate):.2g}'):g} percentage points per value"
    return "an unknown amount" if rate is None else f"about {float(f'{abs(rate):.2g}'):g} per value"


def moved_figure(change: Alert) -> tuple[str, str, str]:
    """The name of the figure that shows a change, and its values before and after.

    A spike can pull the mean the other way, and the median of pass/fail data does not move.
    """
    before, after, sign = change["before"], change["after"], 1 if change["direction"] == "up" else -1

    def shift(name: str) -> float:
        return 0.0 if before[name] is None or after[name] is None else sign * (after[name] - before[name])

    if change["kind"] == "spike":
        name = "mean" if change.get("share") or change.get("seasonal") else "median"
    elif change["kind"] == "shape":
        name = max(("mean", "median", "spread"), key=lambda name: abs(shift(name)))
    else:
        name = "spread" if change["kind"] == "spread" else "median" if shift("mean") <= 0 < shift("median") else "mean"
    if change.get("share") and name != "spread" and None not in (before["mean"], after["mean"]) and after["mean"] <= 1:
        return "share", *percentages(before["mean"], after["mean"])
    digits = 3 if "measure" in change else 4
    return "value" if change["kind"] == "spike" else name, *figures(before[name], after[name], digits)


def percentages(before: float, after: float) -> tuple[str, str]:
    low, high = figures(100 * before, 100 * after, 2)
    return f"{low}%", f"{high}%"


def figures(before: float | None, after: float | None, digits: int = 4) -> tuple[str, str]:
    """Two figures, with enough digits to show their difference."""
    if before and after and 1e-14 * abs(before) < (gap := abs(after - before)) < math.inf:
        digits = min(15, max(digits, min(digits // 2, 2) + math.ceil(math.log10(max(abs(before), abs(after)) / gap))))

    def show(figure: float | None) -> str:
        if figure is None or not math.isfinite(figure):
            return "n/a"
        return f"{float(f'{figure:.{digits}g}'):.15g}"

    return show(before), show(after)


def time_for_id(time: str | None) -> str | None:
    """One spelling of a moment, as Spark gives it: 10:00:00.500Z is 10:00:00.500000+00:00."""
    if time and time[10:11] == "T" and (time.endswith("Z") or "." in time):
        with suppress(ValueError):
            return datetime.fromisoformat(time).isoformat()
    return time


def id_of(identity: list[Any]) -> str:
    return hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:32]
