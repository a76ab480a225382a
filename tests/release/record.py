"""Records a release for the tests in this folder. Run it with that release installed:

PYTHONPATH=tests:tests/adapters python tests/release/record.py NAME

It refuses if that release is not, at a cut, in the condition that the case is there for.
"""

import dataclasses
import json
import pickle
import sys
import tempfile
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import open_cases
import stored_cases
from adapter_helpers import steps
from interface import describe
from scipy.signal import lfilter
from scipy.special import ndtri

from cpmonitor import Detector, JointDetector
from cpmonitor._online.detector_queries import unreported_change
from cpmonitor.adapters.river import JointDrift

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


def _assert_condition(name, case, detector, earlier, later):
    """`detector` stands at the cut, and `earlier` and `later` are its changes on each side."""
    assert (unreported_change(detector) is not None) == (name == "undecided"), name
    assert detector.warns(1) == (name in ("pending", "drift")), name
    window_finds = Detector(**window_alone(case.options)).update_many(case.values)
    if name in ("under way", "pending", "undecided", "slow shift"):
        assert later[0].location < case.cut <= later[0].index, name
    if name == "drift":
        assert [(change.gradual, change.ended) for change in earlier] == [(True, False)]
        assert later[0].ended
    elif name == "restless":
        assert detector.learned.restless
        assert len(Detector(**window_alone(case.options)).update_many(case.values[case.cut :])) >= len(later) + 4
    elif name == "slow shift":
        assert not earlier and later[0].raised_by == "slow"
        assert case.cut - len(detector.readings) > open_cases.SLOW_START
        restarted = Detector(**case.options).update_many(case.values[case.cut - len(detector.readings) :])
        assert len(window_finds) == len(restarted) == 1
    elif name == "undecided":
        assert not earlier and window_finds[0].index < case.cut


def _stream_files(name, case, folder):
    detector = Detector(**case.options)
    earlier, saved = detector.update_many(case.values[: case.cut]), detector.to_bytes()
    facts = facts_of(detector) | {"options": detector.options, "earlier": positions(earlier)}
    later = detector.update_many(case.values[case.cut :])
    _assert_condition(name, case, Detector.from_bytes(saved), earlier, later)
    print(name, positions(earlier), positions(later), file=sys.stderr)
    window = stored_cases.detector_at_cut(case, horizon=0)
    files = {
        "detector.bin": saved,
        "window.bin": window.to_bytes(),
        "river.pickle": stored_cases.river_at_cut(case),
        "spark.bin": stored_cases.spark_batch(case, 0, case.cut, None)[1],
        "daemon.sql": stored_cases.daemon_state(stored_cases.daemon_config(case, folder, case.cut)),
        "public.pickle": pickle.dumps((later, detector.learned, detector), 4),
    }
    facts |= {"window alone": positions(window.update_many(case.values[case.cut :]))}
    return files | {"facts.json": json.dumps(facts | {"later": list(map(dataclasses.asdict, later))})}


def _sent_by_the_cut(configure, cut, folder):
    """The daemon's state at a cut, and the alerts that wait in it."""
    state = stored_cases.daemon_state(configure(folder, cut))
    (folder / "copy").mkdir()
    return state, stored_cases.daemon_resumed(configure(folder / "copy", cut), state.encode(), 0)


def _bucket_files(folder):
    cut, times = open_cases.REQUESTS_CUT, open_cases.REQUESTS["t"]
    assert times[cut - 1][:16] == times[cut][:16] == open_cases.minute(open_cases.CUT_MINUTE)[:16]
    alerts, saved = open_cases.requests_batch(0, cut, None)
    state, sent = _sent_by_the_cut(open_cases.requests_config, cut, folder)
    assert alerts == sent == [], "the burst must still be in an open bucket"
    return {"spark.bin": saved, "daemon.sql": state}


def _incident_files(folder):
    state, (opened,) = _sent_by_the_cut(open_cases.fault_config, open_cases.FAULT_CUT, folder)
    assert (opened["state"], [stream["field"] for stream in opened["streams"]]) == ("open", ["x"])
    return {"daemon.sql": state, "opened.json": json.dumps(opened)}


def _joint_files(folder):
    cut, rows = open_cases.GAUGES_CUT, open_cases.GAUGE_ROWS
    detector, drift = JointDetector(**open_cases.QUIET), JointDrift(**open_cases.QUIET)
    for row in rows[:cut]:
        drift.update(row)
    state, sent = _sent_by_the_cut(open_cases.gauges_config, cut, folder)
    assert detector.update_many(rows[:cut]) == sent == [] and not drift.n_detections
    assert not JointDetector(**open_cases.QUIET).update_many(rows[cut:]), "only the stored model may find it"
    files = {"detector.bin": detector.to_bytes(), "river.pickle": pickle.dumps(drift, 4), "daemon.sql": state}
    (change,) = detector.update_many(rows[cut:])
    facts = {"options": detector.options, "change": dataclasses.asdict(change)}
    return files | {"public.pickle": pickle.dumps((change, detector), 4), "facts.json": json.dumps(facts)}


def record(release):
    streams = stored_cases.CASES | open_cases.HORIZON_CASES
    makers = {name: partial(_stream_files, name, case) for name, case in streams.items()}
    makers |= {"buckets": _bucket_files, "incident": _incident_files, "joint": _joint_files}
    alarms = {n: positions(Detector(**window_alone(o)).update_many(x)) for n, (x, o) in window_cases().items()}
    files = {"alarms.json": json.dumps(alarms)}
    with tempfile.TemporaryDirectory() as scratch:
        interface = _an_entry_a_line(describe(Path(scratch)))
        for name, make in makers.items():
            (folder := Path(scratch, name)).mkdir()
            files |= {f"{name}/{file}": content for file, content in make(folder).items()}
    for name, content in (files | {"the interface": interface}).items():
        data = content.encode() if isinstance(content, str) else content
        assert scratch.encode() not in data and scratch.encode().hex().upper().encode() not in data, name
    with zipfile.ZipFile(FIXTURES / f"{release}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    (FIXTURES / f"{release}.json").write_text(interface)


if __name__ == "__main__":
    record(sys.argv[1])
