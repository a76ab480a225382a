"""Faults that users of other change-point libraries have met."""

import numpy as np
import pytest
from reference import events, needs_speed, nile, one_by_one

from benchmarks import streams
from cpmonitor import Detector

TESTS = ["wbar", "wmax", "combined"]


def three_levels(seed, noise=streams.normal):
    return noise(np.random.default_rng(seed), 3000) + np.repeat([0.0, 4.0, 1.0], 1000)


@pytest.fixture(params=["continuous", "errors", "dependent"])
def eventful(request):
    if request.param == "errors":
        return (np.random.default_rng(1).random(3000) < np.repeat([0.1, 0.5, 0.2], 1000)).astype(float)
    return three_levels(1, streams.arma([0.6]) if request.param == "dependent" else streams.normal)


@needs_speed
@pytest.mark.parametrize("test", TESTS)
def test_three_levels_give_one_event_for_each_change(test):
    for seed in range(30):
        changes = Detector(arl0=10**7, test=test).update_many(three_levels(seed))
        assert [change.direction for change in changes] == ["up", "down"]
        assert [change.location for change in changes] == pytest.approx([1000, 2000], abs=4)


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("mirror", [np.negative, lambda x: 1 - x])
def test_mirrored_values_alarm_at_the_same_times(eventful, mirror, test):
    plain, mirrored = (Detector(test=test).update_many(x) for x in (eventful, mirror(eventful)))
    assert len(plain) >= 2
    assert [event[:3] for event in events(plain)] == [event[:3] for event in events(mirrored)]
    for a, b in zip(plain, mirrored, strict=True):
        assert (a.direction == b.direction) == (a.kind == "spread")


def test_two_runs_give_the_same_events(eventful):
    first = Detector().update_many(eventful)
    assert first
    assert Detector().update_many(eventful) == first


def test_missing_values_change_nothing_but_the_positions(eventful):
    positions = np.sort(np.random.default_rng(2).choice(4000, len(eventful), replace=False))
    gappy = [None if i % 2 else float("nan") for i in range(4000)]
    for position, x in zip(positions, eventful, strict=True):
        gappy[position] = x
    expected = [(positions[c.index], positions[c.location], c.before) for c in Detector().update_many(eventful)]
    assert expected
    assert [(c.index, c.location, c.before) for c in one_by_one(Detector(), gappy)] == expected


@pytest.mark.parametrize("test", TESTS)
def test_a_constant_is_quiet_until_it_steps(backend, test):
    detector = Detector(test=test)
    assert detector.update_many([5.0] * 500) == []
    (change,) = detector.update_many([6.0] * 500)
    assert (change.location, change.kind, change.direction) == (500, "level", "up")
    assert (change.before.mean, change.before.spread, change.after.median) == (5, 0, 6)


@pytest.mark.parametrize("rescale", [lambda x: 1000 * x + 7, lambda x: 0.001 * x])
def test_units_do_not_matter(eventful, rescale):
    assert events(Detector().update_many(rescale(eventful))) == events(Detector().update_many(eventful))


@pytest.mark.parametrize("values", [np.zeros(3), np.zeros(1), [1.0, 2.0], (1.0,)])
def test_an_array_passed_to_update_is_sent_to_update_many(backend, values):
    with pytest.raises(TypeError, match="update_many"):
        Detector().update(values)


@pytest.mark.parametrize("test", TESTS)
def test_min_shift_is_quiet_for_a_small_step_and_reports_a_large_one(test):
    values = np.random.default_rng(3).normal(0, 0.05, 3000) + np.repeat([0, 0.1, 1.1], 1000)
    assert len(Detector(arl0=10**6, test=test).update_many(values)) == 2
    (change,) = Detector(arl0=10**6, test=test, min_shift=0.5).update_many(values)
    assert change.location == 2000


@needs_speed
@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize(("position", "gap"), [(100, 0), (250, 1), (1000, 0)])
def test_a_step_between_separate_ranges_is_reported_once_and_exactly(position, gap, test):
    rng, exact = np.random.default_rng(position), 0
    for _ in range(400):
        values = rng.random(position + 100)
        values[position:] += 1 + gap
        changes = Detector(test=test).update_many(values)
        exact += [change.location for change in changes if change.index >= position] == [position]
    # Where the ranges touch, Wbar is exact in 94.3% of runs, which 400 runs measure to within 1.2%.
    assert exact >= (0.92 if (position, test) == (1000, "wbar") else 0.95) * 400


@pytest.mark.parametrize("options", [{}, {"dependence": "none"}, {"test": "wmax"}, {"test": "combined"}])
def test_the_nile_has_one_change_in_1899(backend, options):
    (change,) = Detector(**options).update_many(nile())
    assert abs(change.location - 28) <= 2
    assert (change.kind, change.direction) == ("level", "down")
    assert change.before.mean == pytest.approx(nile()[: change.location].mean())
    assert change.after.spread == pytest.approx(nile()[change.location : change.index + 1].std(ddof=1))
