"""What any release stored opens whole and carries on, and the window's own alarms stay where they were."""

import dataclasses
import json
import pickle
import zipfile

import pytest
from record import FIXTURES, facts_of, positions, window_alone, window_cases
from reference import needs_speed
from stored_cases import (
    CASES,
    CUT,
    FIRST_STEP,
    LAST_STEP,
    LENGTH,
    daemon_config,
    daemon_resumed,
    river_changes,
    spark_batch,
)

from cpmonitor import Detector
from cpmonitor.adapters.daemon.state.queries import read_alert


@pytest.fixture(params=sorted(FIXTURES.glob("*.zip")), ids=lambda path: path.stem)
def read(request):
    with zipfile.ZipFile(request.param) as archive:
        yield archive.read


def assert_carries_on(found, read, name):
    """`found` has the location and the count before it of each change. A restart would lose those counts."""
    later = json.loads(read(f"{name}/facts.json"))["later"]
    assert later[-1]["location"] == LAST_STEP
    assert len(later) == len(found)
    for (location, before), released in zip(found, later, strict=True):
        assert location == pytest.approx(released["location"], abs=2)
        assert before >= 0.9 * released["before"]["n"]


@needs_speed
def test_the_window_alone_alarms_at_the_released_positions(read):
    released = json.loads(read("alarms.json"))
    assert sum(map(len, released.values())) > 200
    for name, (values, options) in window_cases().items():
        assert positions(Detector(**window_alone(options)).update_many(values)) == released[name], name


@pytest.mark.parametrize("name", CASES)
def test_detector_bytes(backend, read, name):
    (values, options, _), released = CASES[name], json.loads(read(f"{name}/facts.json"))
    detector = Detector.from_bytes(read(f"{name}/detector.bin"))
    assert detector.options == Detector(**options).options
    assert released.get("options", {}).items() <= detector.options.items()
    assert detector.warns(1) == (name == "pending")
    for fact, value in facts_of(detector).items():
        assert value == pytest.approx(released[fact], nan_ok=True), fact
    if "window alone" not in released:  # a release without a horizon
        alone = detector.with_options(**window_alone({})).update_many(values[CUT:])
        assert positions(alone) == [[change["index"], change["location"]] for change in released["later"]]
    assert_carries_on([(c.location, c.before.n) for c in detector.update_many(values[CUT:])], read, name)


@pytest.mark.parametrize("name", CASES)
def test_pickles_of_the_public_classes(read, name):
    changes, learned, detector = pickle.loads(read(f"{name}/public.pickle"))
    for change, released in zip(changes, json.loads(read(f"{name}/facts.json"))["later"], strict=True):
        assert released.items() <= json.loads(json.dumps(dataclasses.asdict(change))).items()
    assert dataclasses.replace(learned) == learned
    assert (detector.count, detector.learned.coefficients) == (LENGTH, learned.coefficients)


@pytest.mark.parametrize("name", CASES)
def test_river_pickles(read, name):
    drift, monitor = pickle.loads(read(f"{name}/river.pickle"))
    assert drift.last_change.location == monitor.last_changes["x"].location == FIRST_STEP
    assert drift.clone()._get_params() == type(drift)(**CASES[name].options)._get_params()
    drifts = river_changes(drift, monitor, CASES[name].values[CUT:])
    assert_carries_on([(change.location, change.before.n) for change in drifts], read, name)


@pytest.mark.parametrize("name", CASES)
def test_sparks_state(read, name):
    alerts, _ = spark_batch(CASES[name], CUT, LENGTH, read(f"{name}/spark.bin"))
    assert [alert["location_time"] for alert in alerts] == [str(alert["location"]) for alert in alerts]
    assert_carries_on([(alert["location"], alert["before"]["n"]) for alert in alerts], read, name)


@pytest.mark.parametrize("name", CASES)
def test_the_daemons_state(tmp_path, read, name):
    alerts = daemon_resumed(daemon_config(CASES[name], tmp_path), read(f"{name}/daemon.sql"), LENGTH - CUT)
    waited, later = ([alert for alert in alerts if (alert["index"] >= CUT) == side] for side in (False, True))
    assert waited[-1]["location"] == FIRST_STEP
    assert FIRST_STEP in read_alert(tmp_path / "state.db", waited[-1]["id"])[2].points.positions
    assert [alert["location_time"] for alert in later] == [f"t{alert['location']}" for alert in later]
    assert_carries_on([(alert["location"], alert["before"]["n"]) for alert in later], read, name)
