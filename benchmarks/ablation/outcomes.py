"""Runs probes, and compares what they gave. The package is imported late, once a number has been moved."""

import logging
import logging.handlers
import warnings
import zlib
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from benchmarks import labelled_series

DETECTOR, MEASURES, SEGMENT, JOINT = "Detector", "detect_changes", "segment", "JointDetector"


class Probe(NamedTuple):
    #: The entry point that it goes through.
    through: str
    data: Any
    options: dict[str, Any]
    #: The headline figure that it counts for. The words before the comma say how.
    figure: str = ""
    #: The positions of the true changes, or of the labelled values.
    truth: tuple[int, ...] = ()
    #: How often a detector is stopped to read ``warns()``, ``threshold`` and the like.
    looks: int = 4


class Outcome(NamedTuple):
    #: Each begins with its index and its location.
    alerts: list[tuple[Any, ...]]
    #: A checksum of all else that a user can see: p-values, sizes, thresholds, warnings and what was learned.
    readouts: int
    #: The values or records that were watched.
    length: int


def _detector(probe: Probe) -> tuple[list[tuple[Any, ...]], Any, int]:
    from cpmonitor import Detector

    detector, changes, seen = Detector(**probe.options), [], []
    for part in np.array_split(probe.data, probe.looks):
        changes += detector.update_many(part)
        seen += [detector.threshold, detector.warns(), detector.warns(0.8)]
        seen += [detector.learned] if probe.looks <= 20 else []
    alerts = [(c.index, c.location, c.location_range, c.kind, c.direction, c.gradual, c.ended) for c in changes]
    return alerts, (seen, [(c.pvalue, c.threshold, c.size, c.rate, c.raised_by) for c in changes]), len(probe.data)


def _measures(probe: Probe) -> tuple[list[tuple[Any, ...]], Any, int]:
    import pandas as pd

    from cpmonitor.adapters.frames import detect_changes

    rows = detect_changes(pd.DataFrame(probe.data), **probe.options).to_dict("records")
    names = ("location_range", "kind", "direction", "gradual", "ended", "category")
    alerts = [(row["index"], row["location"], *(str(row.get(name)) for name in names)) for row in rows]
    # The buckets are not counted, so a miss is charged as many records again as came before the change.
    return alerts, rows, 2 * sum(probe.truth)


def _segment(probe: Probe) -> tuple[list[tuple[Any, ...]], Any, int]:
    from cpmonitor import segment

    return [(at, at) for at in segment(probe.data)], None, len(probe.data)


def _joint(probe: Probe) -> tuple[list[tuple[Any, ...]], Any, int]:
    from cpmonitor import JointDetector

    changes = JointDetector().update_many(probe.data)
    return [(change.index, change.location) for change in changes], changes, len(probe.data)


def run(probes: Sequence[Probe]) -> list[Outcome]:
    runners = {DETECTOR: _detector, MEASURES: _measures, SEGMENT: _segment, JOINT: _joint}
    log, outcomes = logging.handlers.BufferingHandler(10**6), []
    logging.getLogger("cpmonitor").addHandler(log)
    for probe in probes:
        with warnings.catch_warnings(record=True, action="always") as caught:
            alerts, seen, length = runners[probe.through](probe)
        told = [str(one.message) for one in caught] + [record.getMessage() for record in log.buffer]
        log.flush()
        outcomes.append(Outcome(alerts, zlib.crc32(repr((seen, told)).encode()), length))
    return outcomes


def figures(probes: Sequence[Probe], outcomes: Sequence[Outcome]) -> dict[str, float]:
    groups = defaultdict(list)
    for probe, outcome in zip(probes, outcomes, strict=True):
        if probe.figure:
            groups[probe.figure].append((probe.truth, outcome))
    return {name: _figure(name.partition(",")[0], group) for name, group in groups.items()}


def _figure(how: str, group: list[tuple[tuple[int, ...], Outcome]]) -> float:
    if how == "F1":
        return labelled_series.match(([alert[1] for alert in one.alerts], truth) for truth, one in group).f1
    if how == "delay":  # a geometric mean, so that the slowest changes do not decide it alone
        delays = [next((a[0] for a in one.alerts if a[0] >= at), one.length) - at + 1 for (at,), one in group]
        return float(np.exp(np.log(delays).mean()))
    if how == "unlabelled alarms":
        pairs = ((set(truth), one.alerts) for truth, one in group)
        return sum(marked.isdisjoint(alert[:2]) for marked, alerts in pairs for alert in alerts)
    return sum(len(one.alerts) for _, one in group)


def share_moved(before: Sequence[Outcome], after: Sequence[Outcome]) -> float:
    """Of the alerts of both runs, those that the other run does not have with the same places, kind and direction."""
    pairs = [(set(old.alerts), set(new.alerts)) for old, new in zip(before, after, strict=True)]
    return sum(len(old ^ new) for old, new in pairs) / max(sum(len(old) + len(new) for old, new in pairs), 1)
