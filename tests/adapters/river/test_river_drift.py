"""WbarDrift by itself."""

import copy
import pickle
import tracemalloc

import numpy as np
import pytest
from reference import drifts, needs_speed, nile
from river import drift

from benchmarks.river_hosts import WORSE
from cpmonitor import Detector
from cpmonitor.adapters.river import WbarDrift


def errors(seed, *stretches):
    rng = np.random.default_rng(seed)
    return np.concatenate([rng.random(length) < rate for rate, length in stretches]).tolist()


def recorder(detector, values):
    """For each value, whether the warning is on and whether a drift is detected."""
    return np.array([detector.update(x) or (detector.warning_detected, detector.drift_detected) for x in values]).T


@needs_speed
@pytest.mark.parametrize(
    ("options", "lead"), [({}, 12), ({"test": "wmax"}, 8), ({"test": "combined"}, 8), (WORSE, 20)], ids=str
)
def test_the_warning_leads_the_drift_and_is_off_when_it_comes(options, lead):
    leads = []
    for seed in range(60):
        warned, drifted = recorder(WbarDrift(**options), errors(seed, (0.1, 1000), (0.3, 300)))
        assert not (warned & drifted).any()
        if drifted[1000:].any():
            leads.append(warned[1000 : 1000 + drifted[1000:].argmax()].sum())
    assert len(leads) >= 40
    assert np.median(leads) >= lead
    assert np.mean(np.array(leads) > 0) >= 0.95


@needs_speed
@pytest.mark.parametrize("options", [{}, {"test": "wmax"}, {"test": "combined"}, WORSE], ids=str)
@pytest.mark.parametrize("flags", [True, False])
def test_a_warning_that_nothing_follows_lapses(options, flags):
    values = errors(1, (0.2, 60_000)) if flags else np.random.default_rng(1).normal(size=60_000).tolist()
    warned, _ = recorder(WbarDrift(**options), values)
    starts, ends = np.flatnonzero(np.diff(warned, prepend=False, append=False)).reshape(-1, 2).T
    assert 0 < warned.mean() < 0.1
    assert (ends - starts).max() < options.get("window", 300)


@pytest.mark.parametrize("test", ["wbar", "wmax"])
@pytest.mark.parametrize("levels", [2, 4, 10**9])
def test_the_warning_is_the_statistic_above_a_share_of_its_threshold(backend, test, levels):
    values = np.random.default_rng(levels).integers(0, levels, 700)
    detector, twin = WbarDrift(100, test=test, horizon=0, warning_threshold=0.4), Detector(100, test=test, horizon=0)
    warned, drifted = recorder(detector, values)
    above = np.array([not twin.update(x) and twin.statistic > 0.4 * twin.threshold for x in values])
    assert warned.any()
    assert warned.tolist() == (above & ~drifted).tolist()


@needs_speed
@pytest.mark.parametrize("levels", [2, 4, 10**9])
def test_the_horizon_adds_few_warnings_to_a_steady_stream(levels):
    """It warns of a run of far values, which may prove a jump."""
    values = np.random.default_rng(levels).integers(0, levels, 20_000).tolist()
    (warned, _), (alone, _) = (recorder(WbarDrift(horizon=horizon), values) for horizon in (None, 0))
    assert warned.mean() <= alone.mean() + 0.03


@pytest.mark.parametrize("test", ["wbar", "combined"])
@pytest.mark.parametrize("flags", [True, False])
def test_only_a_worsening_warns_and_drifts_when_the_direction_is_up(backend, test, flags):
    rng = np.random.default_rng(5)
    worse = np.repeat([0.1, 0.6], [200, 100])
    worse = (rng.random(300) < worse).astype(float) if flags else rng.normal(worse, 0.3)
    up, down = (recorder(WbarDrift(direction="up", test=test), values)[:, 203:] for values in (worse, 1 - worse))
    alarm = up[1].argmax()
    assert up[1].sum() == 1
    assert up[0, :alarm].any()
    assert not down[1].any()
    # To the combined test, the first few lower values look like a wider spread.
    assert not down[0, 5 if test == "combined" else 0 : alarm + 20].any()
    assert (recorder(WbarDrift(direction="down", test=test), 1 - worse)[1, 203:] == up[1]).all()


def test_a_change_that_is_being_measured_warns_until_it_proves_too_small():
    values = np.random.default_rng(0).normal(np.repeat([0, 1], [300, 900]), 0.5)
    warned, drifted = recorder(WbarDrift(min_shift=2), values)
    assert not drifted.any()
    assert warned[350:550].all()
    assert not warned[600:700].all()


def test_it_has_the_attributes_of_adwin():
    ours, theirs = WbarDrift(), drift.ADWIN()
    assert ours, "ARF would replace a false detector"
    assert ours.estimation == theirs.estimation == 0
    for detector in (ours, theirs):
        drifts(detector, errors(0, (0.3, 200)))
    for name in ("width", "total", "estimation", "variance", "n_detections"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name))
    assert len(drifts(ours, [5.0] * 100)) == ours.n_detections == 1
    assert (ours.width, ours.estimation) == (100, 5)


def test_a_mutated_rate_or_direction_applies_to_the_window_that_is_there():
    values = np.random.default_rng(0).normal(np.repeat([0, -1.5], [300, 100]))
    detector = WbarDrift(arl0=10**9, direction="up")
    assert not drifts(detector, values[:300])
    detector.mutate({"alpha": 1e-4, "direction": "down"})
    assert (detector.arl0, detector.alpha) == (None, 1e-4)
    assert len(drifts(detector, values[300:])) == 1
    assert [detector.last_change] == Detector(alpha=1e-4).update_many(values)
    assert detector.clone()._get_params() == detector._get_params()


@pytest.mark.parametrize("change", [{"window": 20}, {"test": "combined"}, {"season": 7}])
def test_a_mutated_window_starts_anew_and_positions_count_on(change):
    detector = WbarDrift(arl0=1000)
    drifts(detector, np.random.default_rng(0).normal(size=100))
    detector.mutate(change)
    assert detector.width == 0
    drifts(detector, np.random.default_rng(1).normal(np.repeat([0, 9], [150, 30])))
    assert detector.last_change.location == 250


@pytest.mark.parametrize(
    ("change", "error"),
    [({"arl0": 5}, ValueError), ({"warning_threshold": 0}, ValueError), ({"warning_threshold": "1"}, TypeError)],
)
def test_a_bad_parameter_is_named_and_changes_nothing(change, error):
    detector = WbarDrift()
    drifts(detector, nile()[:40])
    before = pickle.dumps(detector)
    for attempt in (lambda: detector.mutate(change), lambda: WbarDrift(**change), lambda: detector.clone(change)):
        with pytest.raises(error, match=next(iter(change))):
            attempt()
    assert pickle.dumps(detector) == before


def test_mutate_takes_all_its_changes_at_once_or_none():
    detector = WbarDrift()
    drifts(detector, nile()[:40])
    with pytest.raises(ValueError, match="arl0"):
        detector.mutate({"window": 100, "arl0": 5})
    with pytest.raises(ValueError, match="delta"):
        detector.mutate({"window": 100, "delta": 5})
    assert (detector.window, detector.width) == (300, 40)
    detector.mutate({"min_window": 500, "window": 1000})
    assert (detector.min_window, detector.window) == (500, 1000)


def test_setting_a_parameter_takes_effect():
    detector = WbarDrift()
    detector.direction = "up"
    assert not drifts(detector, nile())


class Labelled(WbarDrift):
    def __init__(self, label="", window=300, **options):
        super().__init__(window, **options)
        self.label = label


def test_a_subclass_clones_and_pickles_with_its_own_parameters():
    detector = Labelled("press", 100)
    drifts(detector, nile())
    for twin in (detector.clone(), detector.clone(include_attributes=True), copy.deepcopy(detector)):
        assert (type(twin), twin.label, twin.window) == (Labelled, "press", 100)
    detector.note = [1]
    twin = detector.clone(include_attributes=True)
    assert (twin.last_change.location, twin.note) == (28, [1])


def test_it_passes_rivers_checks():
    pytest.importorskip("sklearn")
    from river import checks

    checks.check_estimator(WbarDrift())
    checks.check_estimator(WbarDrift(**WORSE))


def test_river_counts_the_memory_of_the_window():
    def usage(window):
        tracemalloc.start()
        try:
            detector = WbarDrift(window=window)
            detector.update(0.5)
            return detector._raw_memory_usage, tracemalloc.get_traced_memory()[0]
        finally:
            tracemalloc.stop()

    usage(5000)  # What all detectors share is made now.
    counted, allocated = usage(5000)
    assert counted >= 0.9 * allocated
