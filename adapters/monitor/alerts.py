"""The alert object."""

import dataclasses
import hashlib
import json
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from cpmonitor import Change
from cpmonitor.adapters.text import printable, strict

Alert: TypeAlias = dict[str, Any]


def change_alert(
    change: Change, *, feed: str, field: str, keys: Mapping[str, str], life: int, time_at: Callable[[int], str | None]
) -> Alert:
    """The alert for a change. `life` tells its stream from earlier ones of the same name."""
    time, location_time = time_at(change.index), time_at(change.location)
    range_times = [time_at(position) for position in change.location_range]
    span = plausible_span(change.location_range, range_times)
    # Nothing here depends on other streams' rows, which a partitioned job never sees.
    # The time and the medians tell apart other data under the same feed name.
    medians = [float(change.before.median), float(change.after.median)]
    identity = [feed, field, sorted(keys.items()), life, change.index, change.location, time, medians]
    before, after = figures(*(getattr(side, figure_name(change.kind)) for side in (change.before, change.after)))
    moved = "changed" if change.kind == "shape" else "went " + change.direction
    message = (
        f"{feed}: the {change.kind} of {stream_name(field, keys)} {moved} "
        f"at {location_time or f'index {change.location}'} "
        f"({figure_name(change.kind)} {before} to {after}), noticed at {time or f'index {change.index}'}"
        + (f"; the start is plausibly from {span}." if span else ".")
    )
    return {
        "id": _id(identity),
        "type": "change",
        "feed": feed,
        "field": field,
        "keys": dict(keys),
        "message": printable(message),
        "time": time,
        "location_time": location_time,
        **strict(dataclasses.asdict(change)),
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
        "id": _id([kind, feed, field, sorted(keys.items()), event]),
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


def figure_name(kind: str) -> str:
    """The figure of `before` and `after` to show. The median would not move on pass/fail data."""
    return "spread" if kind == "spread" else "mean"


def figures(before: float | None, after: float | None) -> tuple[str, str]:
    """Two figures, with enough digits to show their difference."""
    digits = 4
    if before and after and 1e-14 * abs(before) < (gap := abs(after - before)) < math.inf:
        digits = min(15, max(digits, 2 + math.ceil(math.log10(max(abs(before), abs(after)) / gap))))

    def show(figure: float | None) -> str:
        if figure is None or not math.isfinite(figure):
            return "n/a"
        return f"{float(f'{figure:.{digits}g}'):.15g}"

    return show(before), show(after)


def _id(identity: list[Any]) -> str:
    return hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:32]
