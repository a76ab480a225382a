"""DriftMonitor's categories, and JointDrift."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reference import assert_rate, needs_speed
from river import checks, datasets

from benchmarks.incidents import unchanging
from cpmonitor import JointDetector
from cpmonitor.adapters.river import DriftMonitor, JointDrift
from cpmonitor.adapters.river.parameters import PICKLE_VERSION

FIXTURES = Path(__file__).with_name("fixtures")
#: Version 1 had neither categories nor JointDrift.
VERSIONS = range(2, PICKLE_VERSION + 1)


def colours():
    """Red rises from 10% to 55% at 800. Some values are missing."""
    rng, names = np.random.default_rng(0), ["red", "b", "c", "d", None]
    laws = [[0.1, 0.3, 0.3, 0.2, 0.1], [0.55, 0.15, 0.1, 0.1, 0.1]]
    return [{"colour": names[rng.choice(5, p=laws[i >= 800])], "size": rng.normal()} for i in range(1200)]


def test_one_report_names_the_category_by_row_by_frame_and_across_a_pickle():
    monitor, found = DriftMonitor(categorical=True, arl0=100_000), []
    for i, x in enumerate(colours()):
        monitor = pickle.loads(pickle.dumps(monitor)) if i == 810 else monitor
        monitor.learn_one(x)
        found += monitor.drifts
    assert [(name, change.category, change.direction) for name, change in found] == [("colour", "red", "up")]
    batched = monitor.clone()
    batched.learn_many(pd.DataFrame(colours()))
    assert batched.drifts == found


def test_ids_take_bounded_room():
    monitor = DriftMonitor(categorical=["id"], max_categories=3)
    monitor.learn_many(pd.DataFrame({"id": range(1000)}))
    assert monitor.watched == ["id"] and len(pickle.dumps(monitor)) < 4 * 40_000


@needs_speed
def test_categories_keep_to_arl0():
    monitor = DriftMonitor(categorical=["code"], arl0=1000)
    monitor.learn_many(pd.DataFrame({"code": np.random.default_rng(1).integers(5, size=60_000)}))
    assert_rate(60_000, len(monitor.drifts), 1000, 0.9, 1.9)


def test_joint_drift_takes_up_a_late_feature_and_learns_anew_after_each_drift():
    detector, found = JointDrift(arl0=1_000_000), []
    for i, (level, noise) in enumerate(np.random.default_rng(0).normal(size=(1800, 2))):
        late = {"right": (-level if 900 <= i < 1500 else level) + 0.1 * noise} if i >= 250 else {}
        detector = pickle.loads(pickle.dumps(detector)) if i in (700, 1000) else detector
        detector.update({"left": level, "line": "A"} | late)
        found += [detector.last_change.location] if detector.drift_detected else []
    assert found == pytest.approx([900, 1500], abs=10)


@needs_speed
@pytest.mark.slow
def test_joint_drift_keeps_to_arl0_on_shuffled_yeast():
    alarms = samples = 0
    for seed in range(1000, 1008):
        detector = JointDrift()
        for row in unchanging("Yeast", seed, 2000).tolist():
            samples += bool(detector.watched)
            detector.update(dict(enumerate(row)))
        alarms += detector.n_detections
    assert_rate(samples, alarms, 10_000, 1, np.inf)


def test_joint_drift_passes_rivers_checks():
    checks.check_estimator(JointDrift())
    assert JointDrift(learn=50).clone().learn == 50


def test_the_cores_joint_detector_takes_rivers_samples(caplog):
    detector = JointDetector()
    for i, (x, _) in enumerate(datasets.ChickWeights()):
        change = detector.update(x | {"farm": "A"} | ({"late": 1.0} if i else {}))
        assert detector.drift_detected == (change is not None)
    assert detector.count == 578 and caplog.text.count("does not watch 'late'") == 1


def category_drifts(monitor, samples):
    found = []
    for x in samples:
        monitor.learn_one(x)
        found += [(name, change.category, change.index, change.location) for name, change in monitor.drifts]
    return found


def stored_monitor():
    """It has more categories than places, and a change is under way."""
    monitor = DriftMonitor(categorical=["colour"], max_categories=3, arl0=100_000)
    category_drifts(monitor, colours()[:805])
    return monitor


@pytest.mark.parametrize("version", VERSIONS)
def test_pickled_categories_of_each_version_go_on_like_a_new_monitor(version):
    monitor, new = pickle.loads((FIXTURES / f"categories_v{version}.pickle").read_bytes()), stored_monitor()
    assert (monitor.categorical, monitor.max_categories, monitor.watched) == (["colour"], 3, new.watched)
    rest = colours()[805:] + colours()[:400]
    assert category_drifts(monitor, rest) == category_drifts(new, rest) != []


def flipping_gauges():
    """Their correlation flips at every 400th sample."""
    draws = np.random.default_rng(0).normal(size=(1400, 2)).tolist()
    return [{"left": x, "right": (-1) ** (i // 400) * x + 0.1 * noise} for i, (x, noise) in enumerate(draws)]


def joint_drifts(detector, samples):
    changes = [detector.last_change for x in samples if detector.update(x) is None and detector.drift_detected]
    return [(change.index, change.location) for change in changes]


def stored_joint_drifts():
    """After one drift: by the samples seen, one that still learns anew and one that watches again."""
    detectors = {seen: JointDrift(arl0=1_000_000) for seen in (500, 700)}
    for seen, detector in detectors.items():
        joint_drifts(detector, flipping_gauges()[:seen])
    return detectors


@pytest.mark.parametrize("version", VERSIONS)
def test_pickled_joint_drifts_of_each_version_go_on_like_a_new_one(version):
    detectors = pickle.loads((FIXTURES / f"joint_drift_v{version}.pickle").read_bytes())
    first, *later = joint_drifts(JointDrift(arl0=1_000_000), flipping_gauges())
    assert len(later) == 2 and [detector.watched for detector in detectors.values()] == [[], ["left", "right"]]
    for seen, detector in detectors.items():
        change = detector.last_change
        # The stored change is as the release of the time placed it.
        assert (change.index, change.location) == pytest.approx(first, abs=0 if version == PICKLE_VERSION else 5)
        assert set(change.contributions) == {"left", "right"}
        assert joint_drifts(detector, flipping_gauges()[seen:]) == later and detector.n_detections == 3


if __name__ == "__main__":
    (FIXTURES / f"categories_v{PICKLE_VERSION}.pickle").write_bytes(pickle.dumps(stored_monitor()))
    (FIXTURES / f"joint_drift_v{PICKLE_VERSION}.pickle").write_bytes(pickle.dumps(stored_joint_drifts()))
