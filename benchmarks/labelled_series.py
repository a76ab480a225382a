"""Reads the public series whose changes or anomalies people have labelled, and scores alarms against them.

``rtt`` holds round-trip times of RIPE Atlas probes, labelled by Wenqin Shao and colleagues (2017), ``nab`` the
Numenta Anomaly Benchmark (Ahmad, Lavin, Purdy and Agha, 2017), and ``cloud-monitoring`` Microsoft's telemetry, labelled
by its domain experts. ``skab`` is a pump rig (Katser and Kozitsin, 2020), ``tcpd`` the Turing Change Point Dataset
(van den Burg and Williams, 2020), and ``gas-turbine`` a turbine's hourly rows (Kaya, Tüfekci and Uzun, 2019).
"""

import csv
import gzip
import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.streams import Series

#: A location is right if a label is at most so many values away.
MARGIN = 5
#: An alarm within so many values of the last one is part of the same message.
MESSAGE = 24
#: Labelled values so near each other are one window, and an alarm so soon after a window has found it.
GRACE = 6
#: A window that begins among so many first values counts neither way.
LEARNING = 100


class Matches(NamedTuple):
    right: int
    reported: int
    labelled: int

    @property
    def f1(self) -> float:
        return 2 * self.right / (self.reported + self.labelled)

    @property
    def precision(self) -> float:
        return self.right / max(self.reported, 1)


def default_folder() -> Path | None:
    """Where the tests look too, when ``CPMONITOR_DATA`` is not set."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    return folder if (folder / "rtt").exists() else None


def data_folder() -> Path | None:
    return Path(given) if (given := os.environ.get("CPMONITOR_DATA")) else default_folder()


def round_trip_times(folder: Path) -> dict[str, tuple[Series, list[int]]]:
    """Each series, with NaN for a lost probe, and the positions of its labelled changes."""
    found = {}
    for path in sorted(folder.glob("*.csv.gz")):
        with gzip.open(path, "rt") as file:
            rows = [line.replace(",", ".").split(";") for line in file if line.strip()][1:]
        values = np.array([float(row[1]) for row in rows])
        labels = [at for at, row in enumerate(rows) if row[2].strip() == "1"]
        found[path.name.split(".")[0]] = np.where(values > 0, values, np.nan), labels
    return found


def real_nab(folder: Path) -> dict[str, tuple[Series, NDArray[np.bool_]]]:
    """Each real series, and which of its values lie in a labelled window."""
    windows, found = json.loads((folder / "labels/combined_windows.json").read_text()), {}
    for path in sorted(folder.glob("data/real*/*.csv")):
        times, values = np.loadtxt(path, str, delimiter=",", skiprows=1).T
        times, labelled = times.astype("M8[s]"), np.zeros(len(times), bool)
        for start, end in windows[f"{path.parent.name}/{path.name}"]:
            labelled |= (times >= np.datetime64(start)) & (times <= np.datetime64(end))
        found[path.stem] = values.astype(float), labelled
    return found


def cloud_monitoring(folder: Path) -> dict[str, tuple[Series, list[tuple[int, int]]]]:
    """Each series, with NaN for an empty cell, and the first and last position of each labelled window."""
    found = {}
    for path in sorted(folder.glob("*.csv.gz")):
        with gzip.open(path, "rt") as file:
            _, values, labels = zip(*list(filter(None, csv.reader(file)))[1:], strict=True)
        marked = np.flatnonzero(np.array(labels) == "1")
        groups = np.split(marked, np.flatnonzero(np.diff(marked) > GRACE) + 1)
        windows = [(int(group[0]), int(group[-1])) for group in groups if len(group)]
        found[path.name.split(".")[0]] = np.array([value or "nan" for value in values], float), windows
    return found


def gas_turbine(folder: Path) -> list[Series]:
    """Each column of each year."""
    return [x for path in sorted(folder.glob("*.csv.gz")) for x in np.loadtxt(path, delimiter=",", skiprows=1).T]


def skab(folder: Path) -> list[Series]:
    """Each sensor of each run."""
    runs = (np.loadtxt(path, delimiter=";", skiprows=1, usecols=range(1, 9)) for path in sorted(folder.glob("*/*.csv")))
    return [x for run in runs for x in run.T]


def tcpd(folder: Path) -> dict[str, tuple[Series, list[list[int]]]]:
    """The real series of one dimension, and the changes that each person marked. The Nile's is a test of ours."""
    marks, found = json.loads((folder / "annotations.json").read_text()), {}
    for path in sorted(folder.glob("datasets/*/*.json")):
        columns = json.loads(path.read_text())["series"]
        if len(columns) == 1 and not path.stem.startswith(("quality_control", "nile")):
            found[path.stem] = np.array(columns[0]["raw"], float), list(marks[path.stem].values())
    return found


def messages(alarms: Iterable[int]) -> list[list[int]]:
    """The alarms, in order, grouped into the messages that a person would get."""
    groups: list[list[int]] = []
    for alarm in alarms:
        if not groups or alarm - groups[-1][-1] > MESSAGE:
            groups.append([])
        groups[-1].append(alarm)
    return groups


def windows_f1(pairs: Iterable[tuple[Sequence[int], Sequence[tuple[int, int]]]]) -> float:
    """Pool pairs of alarms and windows: the windows that were found, against the messages that found none."""
    found = missed = false = 0
    for alarms, windows in pairs:
        hits = [{alarm for alarm in alarms if first <= alarm <= last + GRACE} for first, last in windows]
        scored = [bool(hit) for hit, (first, _) in zip(hits, windows, strict=True) if first >= LEARNING]
        found, missed, right = found + sum(scored), missed + scored.count(False), set().union(*hits)
        false += len(messages(alarm for alarm in alarms if alarm not in right))
    return 2 * found / max(2 * found + missed + false, 1)


def annotators_f1(locations: Sequence[int], marks: Sequence[Sequence[int]]) -> float:
    """Van den Burg and Williams's: precision on everyone's marks together, and the mean recall. 0 is a change too."""
    reported = sorted({0, *locations})
    precision = match([(reported, sorted({0}.union(*marks)))]).precision
    recall = float(np.mean([match([(reported, [0, *one])]).right / (len(one) + 1) for one in marks]))
    return 2 * precision * recall / (precision + recall)


def match(pairs: Iterable[tuple[Sequence[int], Sequence[int]]]) -> Matches:
    """Pool pairs of locations and labels. Each label takes the nearest location that is still free."""
    right = reported = labelled = 0
    for locations, labels in pairs:
        free, reported, labelled = list(locations), reported + len(locations), labelled + len(labels)
        for label in labels:
            distances = [abs(location - label) for location in free]
            if distances and min(distances) <= MARGIN:
                del free[distances.index(min(distances))]
                right += 1
    return Matches(right, reported, labelled)
