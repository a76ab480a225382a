"""Records a release for the tests in this folder. Run it with that release installed:

PYTHONPATH=.:tests:tests/adapters python tests/release/record.py NAME
"""

import dataclasses
import json
import pickle
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import stored_cases
from adapter_helpers import steps
from interface import describe
from scipy.signal import lfilter
from scipy.special import ndtri

from cpmonitor import Detector

FIXTURES = Path(__file__).with_name("fixtures")


def window_cases():
    """Streams and options on which the window's own alarms must never move."""
    uniform, time = np.array(steps(0, length=12_000)), np.arange(12_000)
    noise = ndtri(np.clip(uniform, 1e-4, 1 - 1e-4))
    level = np.repeat([0, 1, 0, 8, 7.5, 30], 2000) + np.clip(time - 7000, 0, 1000) * 0.02
    streams = {
        "steps and a ramp": noise + level,
        "flags": uniform < np.repeat([0.05, 0.3, 0.01], 4000),
        "counts": np.floor(noise + level / 4),
        "wander": lfilter([1], [1, -0.9], noise),
    }
    settings = [{"test": test, "arl0": 2000} for test in ("wbar", "wmax", "combined")]
    settings += [{"window": 50, "direction": "up"}, {"min_shift": 0.8}, {"season": 24}, {"alpha": 1e-4}]
    return {
        f"{name}, {options}": (np.round(values * 1.0, 3), options | {"dependence": "none"})
        for name, values in streams.items()
        for options in settings
    }


def window_alone(options):
    return options | ({"horizon": 0} if "horizon" in Detector().options else {})


def positions(changes):
    return [[change.index, change.location] for change in changes]


def facts_of(detector):
    learned = detector.learned
    return {
        "count": detector.count,
        "readings": detector.readings.tolist(),
        "learned": [*learned.coefficients, learned.hold, learned.inflation],
        "statistic": detector.statistic,
    }


def _an_entry_a_line(interface):
    parts = []
    for name, part in interface.items():
        keyed = isinstance(part, dict)
        entries = [json.dumps({key: part[key]})[1:-1] if keyed else json.dumps(key) for key in part]
        parts.append(f'"{name}": ' + ("{\n %s\n}" if keyed else "[\n %s\n]") % ",\n ".join(entries))
    return "{\n" + ",\n".join(parts) + "\n}\n"


def record(release):
    with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(FIXTURES / f"{release}.zip", "w", 8) as archive:
        interface = describe(Path(scratch))
        alarms = {n: positions(Detector(**window_alone(o)).update_many(x)) for n, (x, o) in window_cases().items()}
        archive.writestr("alarms.json", json.dumps(alarms))
        for name, (values, _) in stored_cases.CASES.items():
            detector, folder = stored_cases.detector_at_cut(name), Path(scratch, name)
            folder.mkdir()
            archive.writestr(f"{name}/detector.bin", detector.to_bytes())
            archive.writestr(f"{name}/river.pickle", stored_cases.river_at_cut(name))
            archive.writestr(f"{name}/spark.bin", stored_cases.spark_batch(name, 0, stored_cases.CUT, None)[1])
            archive.writestr(f"{name}/daemon.sql", stored_cases.daemon_at_cut(name, folder))
            facts, warns = facts_of(detector), detector.warns(1)
            later = detector.update_many(values[stored_cases.CUT :])
            archive.writestr(f"{name}/public.pickle", pickle.dumps((later, detector.learned, detector), 4))
            archive.writestr(f"{name}/facts.json", json.dumps(facts | {"later": list(map(dataclasses.asdict, later))}))
            print(name, f"pending: {warns}", positions(later), file=sys.stderr)
    (FIXTURES / f"{release}.json").write_text(_an_entry_a_line(interface))


if __name__ == "__main__":
    record(sys.argv[1])
