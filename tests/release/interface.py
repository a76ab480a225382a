"""Describes everything public as JSON, so that today's description can be held against a release's."""

import ast
import importlib
import inspect
import json
import re
from pathlib import Path

import click
import polars as pl
from adapter_helpers import alerts_in, append, catch_up, csv_lines, steps, write_config
from page_helpers import SERVED, facts, fetch, serving
from prometheus_client.parser import text_string_to_metric_families
from pydantic import BaseModel

import cpmonitor.adapters
from cpmonitor.adapters.cli import main
from cpmonitor.adapters.daemon.config import Config
from cpmonitor.adapters.frames import detect_changes

MODULES = ("cpmonitor", "cpmonitor.adapters.frames", "cpmonitor.adapters.river", "cpmonitor.adapters.report")
#: What is there or not by the order and the times of the alarms: the marks in a drawing, and an origin's extras.
_BY_TIMING = re.compile(r"\.(sketch|axis)\.\w+[.:\[]|attention\.incidents.*\.(category|contributions)")


def signatures():
    """Each public name's parameters as [name, kind, default], or None for a property."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            found[f"{module.__name__}.{name}"] = _parameters(thing.__init__ if inspect.isclass(thing) else thing)
            for member in _own_members(thing) if inspect.isclass(thing) else ():
                found[f"{module.__name__}.{name}.{member}"] = _parameters(getattr(thing, member))
    found["cpmonitor.adapters.spark.detect_changes"] = _parameters(_spark_function())
    return found


def _own_members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("cpmonitor")]
    return sorted({name for base in ours for name in vars(base) if not name.startswith("_")})


def _parameters(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # a property, or a compiled method
        return None
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters]


def _spark_sources():
    folder = Path(cpmonitor.adapters.__file__).parent
    return [path.read_text() for path in sorted([*folder.glob("spark*.py"), *folder.glob("spark/*.py")])]


def _spark_function():
    """Its signature alone, from the source, as the module cannot be imported without Spark."""
    nodes = (node for source in _spark_sources() for node in ast.parse(source).body)
    (node,) = (node for node in nodes if getattr(node, "name", "") == "detect_changes")
    names = {}
    exec(f"from __future__ import annotations\ndef function({ast.unparse(node.args)}): ...", names)
    return names["function"]


def spark_columns():
    (schema,) = (found for source in _spark_sources() for found in re.findall(r'ALERT = f"""(.*?)"""', source, re.S))
    return [" ".join(column.split()) for column in re.split(r",(?![^<]*>)", schema)]


def frame_columns():
    """The result's columns in their order, with their types, for each kind of call."""
    table = pl.DataFrame({"t": range(200), "machine": "A", "x": steps(0, 5), "y": steps(5, 0)})
    calls = {"plain": {}, "joint": {"joint": True}, "incidents": {"incidents": True}}
    results = {
        name: detect_changes(table, values=["x", "y"], time="t", by="machine", **more) for name, more in calls.items()
    }
    return {
        name: [found for column, kind in result.schema.items() for found in _columns(column, kind)]
        for name, result in results.items()
    }


def _columns(name, kind):
    if isinstance(kind, pl.Struct):
        return [found for field in kind.fields for found in _columns(f"{name}.{field.name}", field.dtype)]
    return _columns(f"{name}[]", kind.inner) if isinstance(kind, pl.List) else [f"{name} {kind}"]


def flags():
    return {
        f"{name} {spelling}": [
            getattr(p, "is_flag", False),
            p.multiple,
            p.nargs,
            sorted(getattr(p.type, "choices", [])),
        ]
        for name, command in main.commands.items()
        for p in command.params
        for spelling in (p.opts + p.secondary_opts if isinstance(p, click.Option) else [p.name.upper()])
    }


def config_keys(model=Config, prefix=""):
    """Each key's default, as text."""
    keys = {}
    for name, field in model.model_fields.items():
        inner = [kind for kind in _kinds(field.annotation) if inspect.isclass(kind) and issubclass(kind, BaseModel)]
        keys[prefix + name] = "required" if field.is_required() else "section" if inner else repr(field.default)
        for section in inner:
            keys |= config_keys(section, f"{prefix}{name}.")
    return keys


def _kinds(annotation):
    return [annotation, *(kind for part in getattr(annotation, "__args__", ()) for kind in _kinds(part))]


def _fields(fact, prefix):
    """The path and the JSON type of everything that is not null."""
    if isinstance(fact, dict):
        return {found for name, part in fact.items() for found in _fields(part, f"{prefix}.{name}")}
    if isinstance(fact, list):
        return {found for part in fact for found in _fields(part, f"{prefix}[]")}
    kinds = {bool: "boolean", str: "text", int: "number", float: "number"}
    return {prefix} if fact is None else {prefix, f"{prefix}: {kinds[type(fact)]}"}


def served(folder):
    """The fields of each type of alert, and what a running daemon answers on each route."""
    now, lines = [1000.0], csv_lines([*steps(0, 5), 99, *[5] * 6])
    append(folder / "feed.csv", "".join(lines) + "t,broken\n" * 40)
    feed = "values: x, time: t, limits: {x: {max: 50}}, stuck: 5, silence: 1m"
    with serving(write_config(folder, feed, SERVED), clock=lambda: now[0]) as (daemon, url):
        now[0] += 100
        catch_up(daemon)
        stream = facts(url, "streams")["streams"][0]["id"]
        (change,) = (alert["id"] for alert in facts(url, "alerts")["alerts"] if alert["type"] == "change")
        routes = {name: name for name in ("status", "streams", "alerts")}
        routes |= {"streams/ID": f"streams/{stream}", "alerts/ID": f"alerts/{change}"}
        found = {field for name, path in routes.items() for field in _fields(facts(url, path), f"/api/{name}")}
        pages = {path: path for path in ("/", "/status.js", "/style.css", "/metrics", "/healthz")}
        pages |= {"/charts/streams/ID.svg": f"/charts/streams/{stream}.svg"}
        pages |= {"/charts/alerts/ID.svg": f"/charts/alerts/{change}.svg"}
        found |= {f"{name} answers {fetch(url, path)[0]}" for name, path in pages.items()}
        families = text_string_to_metric_families(fetch(url, "/metrics")[1])
        samples = (sample for family in families for sample in family.samples if sample.name.startswith("cpmonitor"))
        found |= {f"/metrics {sample.name} {sorted(sample.labels)}" for sample in samples}
        daemon.conclude()
    alerts = alerts_in((folder / "alerts.jsonl").read_text())
    return found | {field for alert in alerts for field in _fields(alert, f"alert {alert['type']}")}


def _faulty_table():
    """A row a minute. Half-way x steps and comes back, and then y drifts off and the mix of codes changes."""
    noise = steps(0, length=3 * 1200)
    lines = ["t,machine,x,y,code\n"]
    for row, (a, b, c) in enumerate(zip(noise[::3], noise[1::3], noise[2::3], strict=True)):
        x, y = a + 5 * (500 <= row < 700), b + 0.01 * max(row - 800, 0)
        code = "scratch" if c < (0.9 if row >= 800 else 0.1) else "dent"
        lines.append(f"2025-03-03T{row // 60:02}:{row % 60:02}:00,A,{x:.4f},{y:.4f},{code}\n")
    return "".join(lines)


def served_incidents(folder):
    """The same for incidents, baselines, drifts, measures and the columns together."""
    append(folder / "feed.csv", _faulty_table())
    measures = "time: t, every: 5m, measures: {high: share(x > 2), mix: shares(code), level: mean(x)}"
    sinks = "[{type: file, path: alerts.jsonl}, {type: file, path: incidents.jsonl, send: incidents}]"
    rest = f"  - {{name: measured, path: feed.csv, {measures}, detector: {{season: 1h}}}}\n"
    rest += f"http: 127.0.0.1:0\ndetector: {{arl0: 1e6}}\nalerts: {sinks}\n"
    with serving(write_config(folder, "values: [x, y], time: t, by: machine, joint: true", rest)) as (daemon, url):
        answers = [(name, facts(url, f"{name}?limit=200")) for name in ("status", "streams", "alerts", "attention")]
        for one in facts(url, "attention?incidents=200")["incidents"]:
            answers.append(("incidents/ID", facts(url, f"incidents/{one['incident']}?limit=200")))
        daemon.conclude()
    found = {field for name, answer in answers for field in _fields(answer, f"/api/{name}")}
    found = {field for field in found if not _BY_TIMING.search(field)}
    alerts = alerts_in((folder / "alerts.jsonl").read_text() + (folder / "incidents.jsonl").read_text())
    return found | {field for alert in alerts for field in _fields(alert, f"alert {alert['type']}")}


def describe(folder):
    parts = {"signatures": signatures(), "flags": flags(), "config": config_keys(), "spark": spark_columns()}
    (folder / "incidents").mkdir()
    parts |= {"frames": frame_columns(), "served": sorted(served(folder) | served_incidents(folder / "incidents"))}
    return json.loads(json.dumps(parts))
