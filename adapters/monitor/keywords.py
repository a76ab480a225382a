"""A feed's keys as the keywords of a Python function, checked: what `detect_changes` takes in Spark and for frames."""

import inspect
import math
import re
from collections.abc import Mapping, Sequence
from datetime import timedelta
from numbers import Integral, Real
from typing import Any

from cpmonitor import Detector

from ..measures.plan import MeasurePlan
from ..text import quoted, suggestion
from .value_checks import ValueChecks


def check_feed_name(feed: str) -> None:
    if not isinstance(feed, str):
        raise TypeError(f"feed must be the name that the alerts carry, got {feed!r}")
    if not feed.strip():
        raise ValueError("feed must not be empty")


def column_names(argument: str, given: str | Sequence[str]) -> tuple[str, ...]:
    """One column name or several, as a tuple."""
    columns = (given,) if isinstance(given, str) else given
    if not isinstance(columns, Sequence) or not all(isinstance(name, str) for name in columns):
        raise TypeError(f"{argument} must be a column name or a list of them, got {given!r}")
    if twice := [name for name in columns if columns.count(name) > 1]:
        raise ValueError(f"{argument} names {quoted(twice[0])} twice")
    return tuple(columns)


def make_plan(
    *,
    where: str | None = None,
    measures: Mapping[str, str] | None = None,
    every: str | int | timedelta | None = None,
    lateness: str | timedelta | None = None,
    reset: str | None = None,
    season: Any = None,
    by: Sequence[str] = (),
) -> MeasurePlan:
    """A `season` that counts values is left to the detector to check."""
    for name, given, example in (("where", where, "speed > 0"), ("reset", reset, "tool_id")):
        if given is not None and not isinstance(given, str):
            raise TypeError(f"{name} must be an expression as text, such as {example!r}, got {type(given).__name__}")
    if measures is not None and not (
        isinstance(measures, Mapping) and all(isinstance(text, str) for pair in measures.items() for text in pair)
    ):
        raise TypeError(f"measures must be like {{'slow': 'p95(took)'}}, got {measures!r}")
    season = as_in_a_config(season) if isinstance(season, str | timedelta) else None
    every, lateness = as_in_a_config(every), as_in_a_config(lateness)
    return MeasurePlan(
        where=where,
        measures=measures,
        every=every,
        lateness=None if lateness is None else str(lateness),
        reset=reset,
        season=season,
        by=by,
    )


def make_watches(
    values: Sequence[str], plan: MeasurePlan, limits: Mapping[str, Mapping[str, float | None]] | None, stuck: int | None
) -> dict[str, ValueChecks]:
    """An entry for every value column and then every measure."""
    if clash := plan.measures.keys() & set(values):
        raise ValueError(f"measures: {quoted(min(clash))} is also among the values; rename the measure")
    if not (values := [*values, *plan.measures]):
        raise ValueError("values must name at least one column, unless there are measures")
    if stuck is not None and (not isinstance(stuck, Integral) or stuck < 2):
        raise ValueError(f"stuck must be a whole number of at least 2, got {stuck!r}")
    limits = {} if limits is None else limits
    if not isinstance(limits, Mapping):
        raise TypeError(f"limits must be like {{{values[0]!r}: {{'min': 0, 'max': 1}}}}, got {limits!r}")
    if unknown := [str(name) for name in limits if name not in values]:
        raise ValueError(f"limits: {quoted(unknown[0])} is not among the values; {suggestion(unknown[0], values)}")
    repeats = None if stuck is None else int(stuck)
    return {name: ValueChecks(*_bounds(name, limits.get(name, {})), repeats) for name in values}


def _bounds(name: str, limit: Any) -> tuple[float | None, float | None]:
    if not isinstance(limit, Mapping) or set(limit) - {"min", "max"}:
        raise TypeError(f"limits of {quoted(name)} must be like {{'min': 0, 'max': 1}}, got {limit!r}")
    for side, bound in limit.items():
        if bound is not None and (isinstance(bound, bool) or not isinstance(bound, Real) or not math.isfinite(bound)):
            raise ValueError(f"limits of {quoted(name)}: {side} must be a finite number, got {bound!r}")
    low, high = (None if limit.get(side) is None else float(limit[side]) for side in ("min", "max"))
    if low is not None and high is not None and low > high:
        raise ValueError(f"limits of {quoted(name)}: min ({low:g}) is above max ({high:g})")
    return low, high


def checked_options(options: Mapping[str, Any], others: Sequence[str] = ()) -> dict[str, Any]:
    """Those of `Detector`. `others` are the caller's own keywords, one of which may have been meant."""
    known = inspect.signature(Detector.__init__).parameters.keys() - {"self"}
    if unknown := sorted(options.keys() - known):
        raise TypeError(f"there is no option {quoted(unknown[0])}; {suggestion(unknown[0], [*sorted(known), *others])}")
    Detector(**options)
    return dict(options)


def parse_min_shift(texts: Sequence[str]) -> list[float | str]:
    """The entries of `min_shift` as people type them, with commas between several. `Detector` checks them."""
    for text in texts:
        if re.search(r"(?<![\d.])\d+,\d+(?![\d.])", text):
            raise ValueError(
                "min_shift takes numbers like 0.5 and 1000; between two entries, put a space after the comma"
            )
    entries = [_number_or_word(entry.strip()) for text in texts for entry in text.split(",")]
    if sum(isinstance(entry, float) for entry in entries) > 1:
        raise ValueError("min_shift takes one number at most, and a comma ends it; write it like 0.5 or 1000")
    return entries


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return " ".join(text.lower().split())


def as_in_a_config(length: Any) -> Any:
    if isinstance(length, timedelta):
        return f"{length.total_seconds():f}s"
    return int(length) if isinstance(length, Integral) and not isinstance(length, bool) else length
