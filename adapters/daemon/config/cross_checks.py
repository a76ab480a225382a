"""Faults that the schema cannot see: ranges that Detector and Selection own, and clashes between entries.

The rules look at whatever is sound in a config, so that one run names every fault.
"""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from cpmonitor import Detector

from ...feeds.formats import CONVERSIONS
from ...feeds.selection import Selection
from ...measures.plan import MeasurePlan
from ...monitor.incidents import Within
from ...text import quoted
from ..tailing.globs import would_match
from .addresses import is_loopback, split_address
from .schema import Config, DetectorConfig, FeedConfig, is_clock_season
from .sink_schema import SinkConfig
from .value_types import Section
from .yaml_source import Location, YamlSource

Faults = Iterator[tuple[Location, str]]
S = TypeVar("S", bound=Section)

# Fills a required key that has a fault of its own. No name or path that is typed holds this non-character.
_STAND_IN = "\ufdd1"


def cross_check(source: YamlSource, path: Path) -> Faults:
    """The faults of the config at `path`, beyond those of single values."""
    given = _entries(source.data)
    shared = _sound_part(DetectorConfig, given.get("detector")) or DetectorConfig()
    feeds = {("feeds", index): _sound_feed(entry) for index, entry in enumerate(_items(given.get("feeds")))}
    # A shared min_window is judged against each feed's window.
    yield from _detector(shared.model_copy(update={"min_window": None}), DetectorConfig(), (), source)
    names: dict[str, Location] = {}
    for at, feed in feeds.items():
        if feed.name != _STAND_IN and (first := names.setdefault(feed.name, at)) != at:
            name = _shown(source, (*at, "name"))
            yield (*at, "name"), f"two feeds are named {name}, the first in line {source.line(first)}; rename one"
        yield from _detector(feed.detector, shared, at, source)
        yield from _reading(feed, at, source)
        yield from _columns(feed, at, source)
        yield from _measures(feed, shared, at, source)
        yield from _joint_and_incidents(feed, at)

    yield from _exposure(given)
    config = _sound_part(Config, {"state": given.get("state")}, feeds=[_sound_feed({})])
    assert config is not None
    config._folder = path.parent
    sinks = {("alerts", index): _sound_part(SinkConfig, sink) for index, sink in enumerate(_items(given.get("alerts")))}
    yield from _files(config, path, dict(feeds.items()), dict(sinks.items()), source)
    yield from _sink_names(dict(sinks.items()), source)
    if all(sinks.values()):
        sink_names = [sink.name for sink in [*sinks.values()] or config.alerts if sink]
        yield from _routes(dict(feeds.items()), sink_names, source)


def _exposure(given: dict[str, Any]) -> Faults:
    keys = [key for key in given if key in ("http", "http_token", "http_public", "http_url")]
    config = _sound_part(Config, {key: given[key] for key in keys}, feeds=[_sound_feed({})])
    assert config is not None
    if "http" not in keys:
        yield from (((key,), f"{key!r} has no effect without 'http'; add that, or leave it out") for key in keys)
    elif config.http_public and "http_token" in keys:
        yield ("http_public",), "'http_public' says that no token is needed; leave out either it or 'http_token'"
    elif config.http and not (is_loopback(split_address(config.http)[0]) or config.http_public or "http_token" in keys):
        remedy = "add 'http_token', or say 'http_public: true', or listen on 127.0.0.1"
        yield ("http",), f"other machines can reach this 'http' address, which shows your data; {remedy}"


def _entries(given: object) -> dict[str, Any]:
    return {key: value for key, value in given.items() if value is not None} if isinstance(given, dict) else {}


def _items(given: object) -> list[Any]:
    return given if isinstance(given, list) else []


def _sound_part(section: type[S], given: object, **stand_ins: object) -> S | None:
    """A section without its faulty keys, or None if it cannot do without them."""
    entries = _entries(given)
    while True:
        try:
            return section.model_validate(stand_ins | entries)
        except ValidationError as error:
            faulty = entries.keys() & {details["loc"][0] for details in error.errors() if details["loc"]}
            if not faulty:
                return None
            entries = {key: value for key, value in entries.items() if key not in faulty}


def _sound_feed(given: object) -> FeedConfig:
    entries = _entries(given)
    entries["detector"] = _sound_part(DetectorConfig, entries.get("detector"))
    faulty = {"values": [_STAND_IN]} if entries.keys() & {"values", "measures"} != {"measures"} else {}
    feed = _sound_part(FeedConfig, entries, name=_STAND_IN, path=_STAND_IN, **faulty)
    assert feed is not None
    return feed


def _shown(source: YamlSource, location: Location) -> str:
    return quoted(source.written(location) or "")


def _refusals(build: Callable[..., object], keywords: Mapping[str, Any]) -> Iterator[tuple[str | None, str]]:
    """Each keyword that `build` refuses, and why. It stops at its first, which is the first that its message names."""
    left = dict(keywords)
    while True:
        try:
            build(**left)
        except (TypeError, ValueError) as error:
            key = next((word for word in re.findall(r"\w+", str(error)) if word in left), None)
            yield key, str(error)
            if key is None:
                return
            del left[key]
            # What depends on a refused keyword would be refused for want of it.
            if key == "window":
                left.pop("min_window", None)
            if key == "pattern" and left.get("format") == "regex":
                del left["format"]
        else:
            return


def _detector(own: DetectorConfig, shared: DetectorConfig, at: Location, source: YamlSource) -> Faults:
    for key, message in _refusals(Detector, {k: v for k, v in own.over(shared).items() if not is_clock_season(k, v)}):
        inherited = key is not None and getattr(own, key) is None
        location = (*(() if inherited else at), "detector", key or "")
        cause, got, _ = message.partition(", got ")
        windows = {(*at, "detector", "window"), ("detector", "window")}
        if key == "min_window" and windows & source.variables.keys():
            cause = "min_window must be a whole number from 2 to the window"
        given = f", not {_shown(source, location)}" if got else ""
        if " needs " in cause:  # What it got is another key's value.
            given = ""
            cause = f"{cause.partition(', so ')[0]}; give a 'horizon' beyond the window, or leave out it and 'alpha'"
        elif got and source.written(location) is None:  # A list, of which it names the entry at fault.
            secret = any(place[: len(location)] == location for place in source.variables)
            given = "" if secret else f", not {message.partition(got)[2]}"
        yield location, f"detector: {cause}{given}"


def _reading(feed: FeedConfig, at: Location, source: YamlSource) -> Faults:
    for key, message in _refusals(Selection, feed.reading):
        location = (*at, key or "")
        if location in source.variables:
            # The reason may quote any part of the value.
            message = f"{key} cannot be what {_shown(source, location)} stands for; check the environment"
        yield location, message
    if conversion := CONVERSIONS.get(feed.format if feed.sheet is None else "xlsx"):
        location = (*at, "format" if feed.sheet is None else "sheet")
        yield (
            location,
            f"the daemon cannot follow {conversion.noun}; export it as CSV, or read it with 'cpmonitor scan'",
        )


def _columns(feed: FeedConfig, at: Location, source: YamlSource) -> Faults:
    seen: dict[str, str] = {}
    for key, names in (("values", feed.values), ("by", feed.by)):
        for index, name in enumerate(names):
            if name in seen:
                location = (*at, key, index)
                yield location, f"the column {_shown(source, location)} is already in {seen[name]!r}; keep one"
            seen.setdefault(name, key)
    for name in feed.limits:
        if name not in feed.streams and _STAND_IN not in feed.values:
            yield (
                (*at, "limits", name),
                f"{quoted(name)} has limits but is not in 'values' or 'measures'; name it alike in both",
            )


def _measures(feed: FeedConfig, shared: DetectorConfig, at: Location, source: YamlSource) -> Faults:
    written = _entries(_items(_entries(source.data).get("feeds"))[int(at[1])])
    season = feed.detector.over(shared).get("season")
    parts = [{key: value} for key, value in feed.measuring.items() if key in ("where", "reset", "by")]
    shape = {key: value for key, value in feed.measuring.items() if key in ("every", "lateness")}
    parts += [
        shape | {"season": season},
        *({"measures": {name: text}, **shape} for name, text in feed.measures.items()),
    ]
    faults = {}
    for keywords in parts:
        try:
            MeasurePlan(**keywords)
        except ValueError as error:
            key = re.split(r"\W", str(error), maxsplit=1)[0]
            faults[(*at, key, *keywords["measures"]) if key == "measures" else (*at, key)] = str(error)
    if not faults and written.get("time", feed.time) and not feed.time:
        return
    try:
        if not faults:
            feed.plan(season).selection(Selection(tuple(feed.values), "time" if feed.time else None, tuple(feed.by)))
    except ValueError as error:
        faults[at] = str(error)
    for location, message in faults.items():
        hidden = location in source.variables  # The reason may quote any part of the value.
        yield location, f"{location[2]} cannot be what {_shown(source, location)} stands for" if hidden else message


def _joint_and_incidents(feed: FeedConfig, at: Location) -> Faults:
    if feed.joint and len(feed.streams) < 2 and _STAND_IN not in feed.values:
        yield (*at, "joint"), "'joint' watches columns together, and this feed has one; add another, or leave it out"
    if Within.parse(feed.incidents.within).seconds and not feed.time:
        yield (*at, "incidents"), "within is a length of time, so it needs 'time'; add that, or give a number of rows"


def _sink_names(sinks: Mapping[Location, SinkConfig | None], source: YamlSource) -> Faults:
    """Waiting alerts are filed by name. Unnamed sinks with one file are left to `_files`."""
    first: dict[str, tuple[Location, SinkConfig]] = {}
    for at, sink in sinks.items():
        if sink is None:
            continue
        other_at, other = first.setdefault(sink.name, (at, sink))
        if other_at != at and (sink.url or other.url or sink.path != other.path):
            yield at, f"this sink and that in line {source.line(other_at)} go by one name; give each its own 'name'"


def _routes(feeds: Mapping[Location, FeedConfig], names: list[str], source: YamlSource) -> Faults:
    """A feed may choose only among the sinks that there are."""
    for at, feed in feeds.items():
        for index, name in enumerate(feed.alerts or ()):
            if name not in names:
                location = (*at, "alerts", index)
                shown = source.written(location) or source.written(location[:-1]) or ""
                label = "by this URL" if "://" in shown else quoted(shown)  # It may hold a password.
                yield location, f"no sink is named {label}; give a sink under 'alerts' that 'name'"


def _files(
    config: Config,
    path: Path,
    feeds: Mapping[Location, FeedConfig],
    sinks: Mapping[Location, SinkConfig | None],
    source: YamlSource,
) -> Faults:
    """No output may land on another file of the config, under whatever name."""
    taken: dict[str | None, str] = {os.path.realpath(path): "the config"}
    for at, feed in feeds.items():
        if (*at, "path") in source.spoiled:
            continue
        file = config.resolve(feed.path)
        taken[os.path.realpath(file)] = "a feed"
        if feed.reference:
            taken.setdefault(os.path.realpath(config.resolve(feed.reference)), "a reference")
        if feed.path == "-":
            yield (*at, "path"), "the daemon follows files, not standard input; name a file, or use 'cpmonitor scan -'"

    outputs: list[tuple[Location, str | None, str]] = [(("state",), config.state, "the state")]
    outputs += [((*at, "path"), sink.path, "a sink") for at, sink in sinks.items() if sink and sink.url is None]
    patterns = [config.resolve(feed.path) for feed in feeds.values()]
    for location, written, user in outputs:
        if location in source.spoiled:
            continue
        target = None if written is None else os.path.realpath(config.resolve(written))
        if target in taken:
            name = quoted(source.written(location) or written or "stdout")
            yield location, f"{name} is already used by {taken[target]}; choose another"
        elif written and any(would_match(pattern, config.resolve(written)) for pattern in patterns):
            name = quoted(source.written(location) or written)
            yield location, f"{name} matches a feed's 'path', and would be read as data; choose another"
        taken[target] = user
