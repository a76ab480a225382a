"""Read a file's streams whole, and print what a method says of each."""

import json
import math
from typing import Any

import click
import numpy as np

from cpmonitor.adapters.cli.methods import answer
from cpmonitor.adapters.cli.progress import Progress
from cpmonitor.adapters.cli.remarks import Remarks
from cpmonitor.adapters.cli.scanning import read_files
from cpmonitor.adapters.cli.series import Series
from cpmonitor.adapters.feeds.records import FeedError, Floats, Selection
from cpmonitor.adapters.monitor.alerts import stream_name
from cpmonitor.adapters.monitor.streams import StreamId, groups
from cpmonitor.adapters.text import printable


def test_file(file: str, selection: Selection, method: str, options: dict[str, Any], as_json: bool) -> list[str]:
    """Return a fault for each stream that could not be tested. The others are tested all the same."""
    faults, streams = [], _read(file, selection)
    for (field, keys), series in streams.items():
        try:
            with Progress() as progress:
                found = answer(method, series, options, progress.show)
        except ValueError as error:
            faults.append(f"{series.name}: {error}")
            continue
        if as_json:
            head = {"field": field, "keys": dict(keys), "method": method, "n": len(series.present)}
            click.echo(json.dumps(_strict(head | found.facts | {"message": " ".join(found.sentences)})))
        else:
            click.echo("\n".join(map(printable, found.sentences)) + "\n" * (len(streams) > 1))
    return faults


def _read(file: str, selection: Selection) -> dict[StreamId, Series]:
    values: dict[StreamId, list[Floats]] = {}
    times: dict[tuple[tuple[str, str], ...], list[str]] = {}
    complaints: list[str] = []
    remarks = Remarks()
    with Progress([file]) as progress:
        for records in read_files([file], selection, progress, complaints, "Testing"):
            if remarks.would_show(records):
                progress.clear()
            remarks.show(records)
            for keys, rows in groups(records):
                if records.times is not None:
                    times.setdefault(keys, []).extend(map(records.times.__getitem__, rows.tolist()))
                for name, column in records.values.items():
                    values.setdefault(StreamId(name, keys), []).append(column[rows])
    remarks.conclude()
    if complaints or not values:
        raise FeedError(". ".join(complaints) or f"{file} has no rows")
    return {
        stream: Series(stream_name(stream.field, dict(stream.keys)), np.concatenate(parts), times.get(stream.keys))
        for stream, parts in values.items()
    }


def _strict(fact: Any) -> Any:
    """JSON has no infinity or NaN."""
    if isinstance(fact, dict):
        return {name: _strict(part) for name, part in fact.items()}
    if isinstance(fact, list | tuple):
        return [_strict(part) for part in fact]
    return None if isinstance(fact, float) and not math.isfinite(fact) else fact
