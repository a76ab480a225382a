"""What was open when a release stored its state is carried through.

The tests beyond the window may alarm at other times in later releases, so these hold them to the true changes of each
stream, and not to the released alarms.
"""

import dataclasses
import json
import pickle
import zipfile

import numpy as np
import open_cases as cases
import pytest
from open_cases import HORIZON_CASES, LAST_STEPS
from record import FIXTURES, facts_of, positions
from stored_cases import CASES, daemon_config, daemon_resumed, river_changes, spark_batch

from cpmonitor import Detector, JointDetector

#: The first release had no horizon, measures, incidents or joint detector.
RELEASES = [path for path in sorted(FIXTURES.glob("*.zip")) if path.stem != "72e093f"]


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def read(request):
    with zipfile.ZipFile(request.param) as archive:
        yield archive.read


def the_drift_ends_and_is_not_announced_again(found):
    assert [(change["gradual"], change["ended"], change["direction"]) for change in found] == [(True, True, "up")]
    assert found[0]["location"] == pytest.approx(cases.DRIFT_END, abs=100)
    assert found[0]["rate"] == pytest.approx(cases.DRIFT_RATE, rel=0.25)
    assert found[0]["before"]["mean"] == pytest.approx(0, abs=1), "the level that it left; at the cut it is at 7"


def the_wander_stays_quiet(found):
    assert len(found) <= 1, "a window that starts at the cut raises five"


def the_slow_shift_is_found_from_the_history(found):
    assert [(change["kind"], change["direction"]) for change in found] == [("level", "up")]
    # So small a shift may be taken for a drift that began earlier. What is promised is the range.
    assert found[0]["location_range"][0] <= cases.SLOW_START <= found[0]["location_range"][1] < cases.SLOW_START + 1000
    assert found[0]["before"]["n"] >= 250
    assert found[0]["before"]["mean"] == pytest.approx(0, abs=0.14)


def the_waiting_change_is_reported_once(found):
    assert [(change["kind"], change["direction"]) for change in found] == [("level", "up")]
    earliest, latest = found[0]["location_range"]
    assert earliest <= cases.UNDECIDED_START <= latest
    assert found[0]["location"] == pytest.approx(cases.UNDECIDED_START, abs=15)
    assert found[0]["before"]["n"] >= 200
    assert found[0]["before"]["mean"] == pytest.approx(0, abs=0.3)


PROMISES = {
    "drift": the_drift_ends_and_is_not_announced_again,
    "restless": the_wander_stays_quiet,
    "slow shift": the_slow_shift_is_found_from_the_history,
    "undecided": the_waiting_change_is_reported_once,
}


def assert_promises_kept(name, found):
    """`found` has the changes after the cut, as dicts."""
    (step,) = (change for change in found if abs(change["location"] - LAST_STEPS[name]) <= 2)
    assert (step["kind"], step["direction"], step["gradual"]) == ("level", "up", False)
    if name in ("restless", "undecided"):  # the others' steps come more than a window after the cut
        assert step["location"] - step["before"]["n"] < HORIZON_CASES[name].cut - 10
    PROMISES[name]([change for change in found if change is not step])


@pytest.mark.parametrize("name", CASES | HORIZON_CASES)
def test_the_window_alone_goes_on_exactly(read, name):
    case, detector = (CASES | HORIZON_CASES)[name], Detector.from_bytes(read(f"{name}/window.bin"))
    released = json.loads(read(f"{name}/facts.json"))["window alone"]
    assert positions(detector.update_many(case.values[case.cut :])) == released


@pytest.mark.parametrize("name", HORIZON_CASES)
def test_detector_bytes(backend, read, name):
    (values, options, cut), released = HORIZON_CASES[name], json.loads(read(f"{name}/facts.json"))
    detector = Detector.from_bytes(read(f"{name}/detector.bin"))
    assert detector.options == Detector(**options).options
    assert released["options"].items() <= detector.options.items()
    for fact, value in facts_of(detector).items():
        assert value == pytest.approx(released[fact], nan_ok=True), fact
    assert_promises_kept(name, list(map(dataclasses.asdict, detector.update_many(values[cut:]))))


@pytest.mark.parametrize("name", HORIZON_CASES)
def test_what_is_open_outlasts_being_saved_again(read, name):
    values, _, cut = HORIZON_CASES[name]
    saved_again = Detector.from_bytes(read(f"{name}/detector.bin")).to_bytes()
    changes = Detector.from_bytes(saved_again).update_many(values[cut:])
    assert_promises_kept(name, list(map(dataclasses.asdict, changes)))


@pytest.mark.parametrize("name", HORIZON_CASES)
def test_pickles_of_the_public_classes(read, name):
    changes, learned, detector = pickle.loads(read(f"{name}/public.pickle"))
    for change, released in zip(changes, json.loads(read(f"{name}/facts.json"))["later"], strict=True):
        assert released.items() <= json.loads(json.dumps(dataclasses.asdict(change))).items()
    assert dataclasses.replace(learned) == learned
    assert (detector.count, detector.learned.coefficients) == (len(HORIZON_CASES[name].values), learned.coefficients)


@pytest.mark.parametrize("name", HORIZON_CASES)
def test_river_pickles(read, name):
    (values, options, cut), (drift, monitor) = HORIZON_CASES[name], pickle.loads(read(f"{name}/river.pickle"))
    earlier = json.loads(read(f"{name}/facts.json"))["earlier"]
    assert drift.n_detections == len(earlier)
    assert positions(monitor.last_changes.values()) == earlier[-1:]
    assert drift.clone()._get_params() == type(drift)(**options)._get_params()
    assert_promises_kept(name, list(map(dataclasses.asdict, river_changes(drift, monitor, values[cut:]))))


@pytest.mark.parametrize("name", HORIZON_CASES)
def test_sparks_state(read, name):
    case = HORIZON_CASES[name]
    alerts, _ = spark_batch(case, case.cut, len(case.values), read(f"{name}/spark.bin"))
    assert [alert["location_time"] for alert in alerts] == [str(alert["location"]) for alert in alerts]
    assert_promises_kept(name, alerts)


@pytest.mark.parametrize("name", HORIZON_CASES)
def test_the_daemons_state(tmp_path, read, name):
    case, earlier = HORIZON_CASES[name], json.loads(read(f"{name}/facts.json"))["earlier"]
    alerts = daemon_resumed(daemon_config(case, tmp_path), read(f"{name}/daemon.sql"), len(case.values) - case.cut)
    assert [[alert["index"], alert["location"]] for alert in alerts[: len(earlier)]] == earlier
    assert [alert["location_time"] for alert in alerts] == [f"t{alert['location']}" for alert in alerts]
    assert_promises_kept(name, alerts[len(earlier) :])


def assert_buckets_kept(alerts):
    """The limits tell each measure of the cut's minute. A row too few or too many in any other would break one too."""
    rows = np.char.startswith(cases.REQUESTS["t"], cases.minute(cases.CUT_MINUTE)[:16])
    whole = {
        "slow": np.percentile(cases.REQUESTS["took"][rows], 95),
        "errors": np.mean(cases.REQUESTS["status"][rows] >= 500),
        "traffic": rows.sum(),
    }
    limits = [alert for alert in alerts if alert["type"] == "limit"]
    assert [alert["time"] for alert in limits] == [cases.minute(cases.CUT_MINUTE)] * 3
    assert {alert["field"]: alert["value"] for alert in limits} == pytest.approx(whole)
    (slower,) = (alert for alert in alerts if alert["type"] == "change" and alert["index"] >= cases.SLOWER_MINUTE)
    assert (slower["field"], slower["direction"]) == ("slow", "up")
    assert slower["location"] == pytest.approx(cases.SLOWER_MINUTE, abs=2)
    assert slower["location_time"] == cases.minute(slower["location"])
    assert slower["location"] - slower["before"]["n"] < cases.CUT_MINUTE - 10


def test_open_buckets_in_spark(read):
    assert_buckets_kept(cases.requests_batch(cases.REQUESTS_CUT, None, read("buckets/spark.bin"))[0])


def test_open_buckets_in_the_daemon(tmp_path, read):
    new_rows = len(cases.REQUESTS["t"]) - cases.REQUESTS_CUT
    assert_buckets_kept(daemon_resumed(cases.requests_config(tmp_path), read("buckets/daemon.sql"), new_rows))


def test_an_open_incident_keeps_its_id_takes_in_another_stream_and_closes(tmp_path, read):
    opened, new_rows = json.loads(read("incident/opened.json")), len(cases.FAULT["x"]) - cases.FAULT_CUT
    first, *later = daemon_resumed(cases.fault_config(tmp_path), read("incident/daemon.sql"), new_rows)
    assert (first["id"], first["incident"], first["state"]) == (opened["id"], opened["incident"], "open")
    assert {message["incident"] for message in later} == {opened["incident"]}
    assert [message["state"] for message in later] == ["update"] * (len(later) - 1) + ["closed"]
    assert len({message["id"] for message in [first, *later]}) == 1 + len(later)
    x, y = later[-1]["streams"]
    assert (x["field"], x["alert"], x["location"]) == ("x", opened["streams"][0]["alert"], cases.X_MOVES)
    assert (y["field"], y["location"]) == ("y", pytest.approx(cases.Y_MOVES, abs=2))
    assert x["back"] and y["back"]


def assert_gauges_part(found):
    (change,) = found
    assert change["location"] == pytest.approx(cases.GAUGES_PART, abs=3)
    assert change["location"] - change["before"]["n"] < cases.GAUGES_CUT - 10
    assert set(list(change["contributions"])[:2]) == {"left", "right"}


def test_joint_detector_bytes(backend, read):
    detector = JointDetector.from_bytes(read("joint/detector.bin"))
    assert detector.count == cases.GAUGES_CUT
    assert detector.options == JointDetector(**cases.QUIET).options
    assert json.loads(read("joint/facts.json"))["options"].items() <= detector.options.items()
    assert_gauges_part(map(dataclasses.asdict, detector.update_many(cases.GAUGE_ROWS[cases.GAUGES_CUT :])))


def test_pickles_of_the_joint_classes(read):
    change, detector = pickle.loads(read("joint/public.pickle"))
    released = json.loads(read("joint/facts.json"))["change"]
    assert released.items() <= json.loads(json.dumps(dataclasses.asdict(change))).items()
    assert detector.count == len(cases.GAUGE_ROWS)


def test_joint_drifts_pickle(read):
    drift, found = pickle.loads(read("joint/river.pickle")), []
    assert list(drift.watched) == list(cases.GAUGES)
    for row in cases.GAUGE_ROWS[cases.GAUGES_CUT :]:
        drift.update(row)
        found += [drift.last_change] * drift.drift_detected
    assert_gauges_part(map(dataclasses.asdict, found))


def test_joint_watching_in_the_daemon(tmp_path, read):
    new_rows = len(cases.GAUGE_ROWS) - cases.GAUGES_CUT
    assert_gauges_part(daemon_resumed(cases.gauges_config(tmp_path), read("joint/daemon.sql"), new_rows))
