"""Reads the public series whose changes or anomalies people have labelled, and scores alarms against them.

``rtt`` holds round-trip times of RIPE Atlas probes, labelled by Wenqin Shao and colleagues (2017), and ``nab`` the
Numenta Anomaly Benchmark (Ahmad, Lavin, Purdy and Agha, 2017).
"""

import gzip
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.streams import Series

#: A location is right if a label is at most so many values away.
MARGIN = 5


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
