"""DriftMonitor. Run as a script, this writes the pickles that every later release must open."""

import contextlib
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import assert_rate, drifts, needs_speed, nile
from river import checks, compose, linear_model, preprocessing

from cpmonitor import Detector
from cpmonitor.adapters.river import DriftMonitor, WbarDrift
from cpmonitor.adapters.river.parameters import PICKLE_VERSION

FIXTURES = Path(__file__).with_name("fixtures")


def frame(seed=0, length=600):
    """``heat`` rises at 400."""
    rng = np.random.default_rng(seed)
    heat = rng.normal(np.where(np.arange(length) < 400, 20, 24))
    return pd.DataFrame({"speed": rng.normal(size=length), "heat": heat, "ok": rng.random(length) < 0.5, "who": "A"})


def learn(monitor, rows, targets=None):
    found = []
    for i, x in enumerate(rows):
        monitor.learn_one(x, None if targets is None else targets[i])
        assert monitor.drift_detected == bool(monitor.drifts)
        found += monitor.drifts
    return found


ROWS = frame().to_dict("records")


def test_it_names_the_feature_and_calls_back_as_a_detector_with_its_share_of_the_budget_would():
    calls = []
    monitor = DriftMonitor(on_drift=lambda *call: calls.append(call))
    (expected,) = Detector(arl0=30_000).update_many(frame()["heat"])
    assert learn(monitor, ROWS) == calls == [("heat", expected)]
    assert monitor.last_changes == {"heat": expected}
    assert monitor.watched == ["speed", "heat", "ok"]
    assert monitor.transform_one(ROWS[0]) == ROWS[0]


@pytest.mark.parametrize(("features", "found"), [(["speed", "absent"], []), ("heat", ["heat"]), ((), [])])
def test_only_chosen_features_are_watched(features, found):
    assert [name for name, _ in learn(DriftMonitor(features).clone(), ROWS)] == found


@pytest.mark.parametrize("batch", [False, True])
def test_a_chosen_feature_that_is_no_number_is_refused_and_nothing_is_taken(batch):
    monitor = DriftMonitor(["speed", "heat"])
    learn(monitor, ROWS[:5])
    before, bad = pickle.dumps(monitor), {"speed": 1.0, "heat": "hot"}
    with pytest.raises(TypeError, match=r"feature 'heat' of sample 5 is not a number or None: 'hot'"):
        monitor.learn_many(pd.DataFrame([bad])) if batch else monitor.learn_one(bad)
    assert pickle.dumps(monitor) == before


@pytest.mark.parametrize("bad", [{"on_drift": 3}, {"forget_after": 0}, {"arl0": 1}, {"test": "ks"}])
def test_a_bad_parameter_is_named_at_once(bad):
    with pytest.raises((TypeError, ValueError), match=next(iter(bad))):
        DriftMonitor(**bad)


def test_positions_count_samples_for_a_feature_that_comes_late_and_seldom():
    rng = np.random.default_rng(0)
    rows = [{"a": rng.normal()} for _ in range(2000)]
    for i in range(500, 2000, 5):
        rows[i]["late"] = rng.normal(0 if i < 1500 else 9)
    ((name, change),) = learn(DriftMonitor(), rows)
    assert (name, change.location, change.index % 5) == ("late", 1500, 0)


def test_features_that_have_gone_are_forgotten():
    monitor = DriftMonitor(forget_after=50)
    learn(monitor, [{"stays": 1.0, f"word{i}": 1} for i in range(2000)])
    assert len(monitor.watched) == 52
    assert len(monitor._state()["panel"]["streams"]) < 52 + 256


@pytest.mark.parametrize(
    ("targets", "names"),
    [
        (frame()["heat"].tolist(), {"<target>"}),
        ([{"t": heat, "u": 1} for heat in frame()["heat"]], {"<target>[t]"}),
        (np.where(frame()["heat"] > 21, "hot", "cold").tolist(), {"<target>=hot", "<target>=cold"}),
    ],
    ids=["number", "several", "labels"],
)
def test_the_target_is_watched_if_asked(targets, names):
    one, many = DriftMonitor([], watch_target=True), DriftMonitor([], watch_target=True)
    found = learn(one, ROWS, targets)
    many.learn_many(frame(), (pd.DataFrame if isinstance(targets[0], dict) else pd.Series)(targets))
    assert dict(found) == dict(many.drifts)
    assert {name for name, change in found if abs(change.location - 400) < 5} == names
    assert not learn(DriftMonitor([]), ROWS, targets)


@pytest.mark.parametrize("watch_target", [False, True])
@pytest.mark.parametrize("during_predict", [False, True])
def test_a_pipeline_feeds_each_sample_once_and_predicts_as_without_it(watch_target, during_predict):
    monitor = DriftMonitor(watch_target=watch_target)
    plain = compose.Select("speed", "heat") | preprocessing.StandardScaler() | linear_model.LinearRegression()
    watched = monitor | plain.clone()
    with compose.learn_during_predict() if during_predict else contextlib.nullcontext():
        for x in ROWS:
            assert watched.predict_one(x) == plain.predict_one(x)
            for model in (watched, plain):
                model.learn_one(x, -x["heat"])
    found = {name: (change.location, change.direction) for name, change in monitor.last_changes.items()}
    assert found == {"heat": (400, "up")} | ({"<target>": (400, "down")} if watch_target else {})


def test_drift_features_jump_and_fade():
    monitor = DriftMonitor(add_features=True, window=100)
    seen = pd.DataFrame([monitor.learn_one(x) or monitor.transform_one(x) for x in ROWS])
    alarm = monitor.last_changes["heat"].index
    assert list(seen) == [*frame(), "speed_drift", "heat_drift", "ok_drift", "any_drift"]
    assert seen["heat_drift"][[alarm - 1, alarm, alarm + 50, alarm + 100]].tolist() == [0, 1, 0.5, 0]
    assert seen["any_drift"].equals(seen[["speed_drift", "heat_drift", "ok_drift"]].abs().max(axis=1))
    assert "any_drift" not in ROWS[0]


@pytest.mark.parametrize("x", [{"a": 1, "a_drift": "text"}, {"any": 1}, {"any_drift": 1}])
def test_drift_features_overwrite_nothing(x):
    with pytest.raises(ValueError, match=r"would overwrite '\w+_drift'"):
        DriftMonitor(add_features=True).transform_one(x)


def test_a_pipeline_takes_mini_batches_and_keeps_their_index():
    monitor, X = DriftMonitor(add_features=True), frame().drop(columns="who").set_axis(range(1000, 1600))
    model = monitor | preprocessing.StandardScaler() | linear_model.LinearRegression()
    for start in range(0, 600, 100):
        model.learn_many(X[start : start + 100].astype(float), X["heat"][start : start + 100])
    assert monitor.last_changes["heat"].location == 400
    out = monitor.transform_many(X)
    assert out[list(X)].equals(X)
    assert out.iloc[-1].to_dict() == monitor.transform_one(X.iloc[-1].to_dict())


def test_rivers_scaler_takes_the_drift_features_of_any_batch():
    for length in range(430, 600, 7):
        X = frame()[["heat"]][:length]
        model = DriftMonitor(add_features=True) | preprocessing.StandardScaler() | linear_model.LinearRegression()
        model.learn_many(X, X["heat"])
        assert np.isfinite(model.predict_many(X)).all()


def test_a_missing_value_has_a_drift_feature_only_if_the_feature_is_watched():
    monitor, x = DriftMonitor(add_features=True), {"who": None, "heat": None}
    learn(monitor, ROWS[:3])
    assert list(monitor.transform_one(x)) == list(monitor.transform_many(pd.DataFrame([x])))
    assert list(monitor.transform_one(x)) == ["who", "heat", "heat_drift", "any_drift"]


def test_frames_may_have_numbered_and_nullable_columns():
    heat = frame()["heat"].round()
    X = pd.DataFrame({0: heat.astype("Int64").mask(heat.index == 7), 1: (heat > 22).astype("boolean").mask(heat == 20)})
    monitor = DriftMonitor(add_features=True)
    monitor.learn_many(X)
    assert sorted(name for name, _ in monitor.drifts) == [0, 1]
    assert list(monitor.transform_many(X)) == [0, 1, "0_drift", "1_drift", "any_drift"]


@needs_speed
@given(
    seed=st.integers(0, 10**6),
    size=st.integers(1, 700),
    forget_after=st.sampled_from([3, 90, 10_000]),
    options=st.sampled_from([{}, {"min_shift": 0.5}, {"season": 4}, {"test": "combined"}]),
)
@pytest.mark.slow
def test_batches_and_pickles_change_nothing_while_features_come_and_go(seed, size, forget_after, options):
    rng = np.random.default_rng(seed)
    values = rng.normal(rng.integers(0, 4, (7, 4)).repeat(100, axis=0))
    values[rng.random(values.shape) > rng.choice([0, 0.5, 1, 1, 1], (7, 4)).repeat(100, axis=0)] = np.nan
    one, found = DriftMonitor(forget_after=forget_after, window=60, arl0=500, **options), []
    many, expected = one.clone(), learn(one, [dict(enumerate(row)) for row in values])
    for start in range(0, 700, max(size, 20)):
        many.learn_many(pd.DataFrame(values[start : start + max(size, 20)]))
        many = pickle.loads(pickle.dumps(many))
        found += many.drifts
    assert set(found) == set(expected)
    assert (set(many.watched), many.last_changes) == (set(one.watched), one.last_changes)


@needs_speed
@pytest.mark.parametrize("present", [1, 0.3])
@pytest.mark.slow
def test_fifty_stable_features_share_the_stated_rate(present):
    rng, monitor, alarms, samples = np.random.default_rng(7), DriftMonitor(arl0=1000), 0, 400_000
    for _ in range(samples // 20_000):
        values = rng.normal(size=(20_000, 50))
        monitor.learn_many(pd.DataFrame(np.where(rng.random(values.shape) < present, values, np.nan)))
        alarms += len(monitor.drifts)
    assert_rate(samples, alarms, 1000, 0.95, 1.05)


def test_a_clone_shares_the_callback_and_mutation_takes_effect():
    class Log:
        def __init__(self):
            self.names = []

        def note(self, name, change):
            self.names.append(name)

    log = Log()
    model = (DriftMonitor(on_drift=log.note, direction="down") | preprocessing.StandardScaler()).clone()
    learn(model["DriftMonitor"], ROWS[:390])
    model.mutate({"DriftMonitor": {"direction": "up", "features": ("heat",)}})
    learn(model["DriftMonitor"], ROWS[390:])
    assert log.names == ["heat"]


@needs_speed
@pytest.mark.parametrize("params", [{}, {"watch_target": True, "add_features": True}], ids=str)
def test_it_passes_rivers_checks(params):
    checks.check_estimator(DriftMonitor(**params))


def stored():
    detector, monitor = WbarDrift(100, direction="down"), DriftMonitor(watch_target=True, add_features=True)
    drifts(detector, nile()[:60])
    learn(monitor, ROWS[:430], ["a" if x["ok"] else "b" for x in ROWS])
    return detector, monitor


@pytest.mark.parametrize("version", range(1, PICKLE_VERSION + 1))
def test_pickles_of_each_version_go_on_like_new_objects(version):
    detector, monitor = pickle.loads((FIXTURES / f"river_v{version}.pickle").read_bytes())
    new_detector, new_monitor = stored()
    assert detector.last_change.location == 28
    rest = [*nile()[60:], *nile()[30:] / 2]
    # An older release raised the stored alarms at its own times, and kept less of what a size rests on.
    slack = 0 if version == PICKLE_VERSION else 10
    assert drifts(detector, rest) == pytest.approx(drifts(new_detector, rest), abs=slack)
    assert detector.last_change.location == new_detector.last_change.location == 100
    assert monitor.transform_one(ROWS[0]) == pytest.approx(new_monitor.transform_one(ROWS[0]), abs=slack / 300)
    old, new = (learn(each, ROWS, ["a"] * 600) for each in (monitor, new_monitor))
    assert [(name, c.location) for name, c in old] == [(name, c.location) for name, c in new] != []
    assert [c.index for _, c in old] == pytest.approx([c.index for _, c in new], abs=slack)


def test_a_pickle_from_a_later_release_says_so():
    with pytest.raises(ValueError, match=r"format version 99.*upgrade"):
        WbarDrift().__setstate__(WbarDrift().__getstate__() | {"version": 99})


if __name__ == "__main__":
    (FIXTURES / f"river_v{PICKLE_VERSION}.pickle").write_bytes(pickle.dumps(stored()))
