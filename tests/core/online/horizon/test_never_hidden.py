"""What must not hide a change: its being larger, the stream's age, earlier changes, the units, or being watched."""

import itertools

import numpy as np
import pytest
from reference import events, needs_speed
from simulated_changes import eventful, step

from benchmarks import streams
from benchmarks.real_series import sine
from cpmonitor import Detector
from cpmonitor._online import detector_queries

pytestmark = needs_speed

MODES = {"default": {}, "auto": {"min_shift": "auto"}, "spikes": {"min_shift": "auto", "spikes": True, "arl0": 1000}}
NOISES = {
    "normal": streams.normal,
    "t(3)": streams.student(3),
    "counts": streams.poisson(3),
    "AR(0.9)": streams.arma([0.9]),
    "long memory": streams.long_memory(0.4),
    "sine": sine,
}
RUNS, PATIENCE = 30, 100
each_mode = pytest.mark.parametrize("mode", MODES)


def delay(values, mode):
    """Until the first alarm among the last values, or one more than there are."""
    at = len(values) - PATIENCE
    return next((c.index - at for c in Detector(**MODES[mode]).update_many(values) if c.index >= at), PATIENCE)


def delays(noise, age, mode, change):
    """The same noise for every change. That gets the last values, and the deviation of those before."""
    rng = np.random.default_rng(age)
    draws = (np.split(noise(rng, age + PATIENCE), [age]) for _ in range(RUNS))
    return np.array([delay(np.append(before, change(after, before.std())), mode) for before, after in draws])


def assert_no_worse(smaller, larger, label):
    """A run may have been found by a false alarm, which another change replaces."""
    assert np.sum(larger < PATIENCE) >= np.sum(smaller < PATIENCE) - 1, label
    assert np.median(larger) <= np.median(smaller) + 1, label


@each_mode
@pytest.mark.parametrize("age", [80, 1500])
@pytest.mark.parametrize("name", NOISES)
def test_a_larger_step_is_found_as_often_and_as_soon(name, age, mode):
    found = {
        size: delays(NOISES[name], age, mode, lambda x, sd, k=size: x + k * sd) for size in (1, 2, 4, 10, 100, 1e6)
    }
    for smaller, larger in itertools.combinations(found, 2):
        assert_no_worse(found[smaller], found[larger], (smaller, larger))
    assert found[100].max() < 12


@each_mode
@pytest.mark.parametrize("factors", [(2, 4, 10, 1000), (1 / 2, 1 / 4, 1 / 10, 1 / 1000)], ids=["up", "down"])
@pytest.mark.parametrize("name", ["normal", "t(3)"])
def test_a_larger_change_in_spread_is_too(name, factors, mode):
    found = {factor: delays(NOISES[name], 1500, mode, lambda x, _, k=factor: k * x) for factor in factors}
    for smaller, larger in itertools.combinations(found, 2):
        assert_no_worse(found[smaller], found[larger], (smaller, larger))
    assert found[factors[-1]].max() < PATIENCE


@each_mode
@pytest.mark.parametrize("age", [60, 300, 3000, pytest.param(100_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", ["normal", "AR(0.9)", "long memory"])
def test_a_plain_step_is_found_at_once_at_any_age(name, age, mode):
    assert np.sum(delays(NOISES[name], age, mode, lambda x, sd: x + 15 * sd) < 12) >= RUNS - 1


@each_mode
@pytest.mark.parametrize("starts", [[600], [300, 500, 700, 900, 1100]], ids=["one", "five"])
@pytest.mark.parametrize("earlier", [20, 1e6])
def test_earlier_large_steps_do_not_hide_a_smaller_one(earlier, starts, mode):
    def stepping(rng, n):
        return rng.normal(size=n) + sum(step(n, start, earlier * (-1) ** k) for k, start in enumerate(starts))

    after_steps, undisturbed = (delays(noise, 1500, mode, lambda x, _: x + 3) for noise in (stepping, streams.normal))
    assert np.sum(after_steps < PATIENCE) >= RUNS - 1
    assert np.median(after_steps) <= 1.5 * np.median(undisturbed)


@each_mode
@pytest.mark.parametrize("units", [lambda x: 1.8 * x + 32, lambda x: -x / 3, lambda x: x * 1e-200, lambda x: x * 1e200])
def test_a_change_of_units_changes_nothing(units, mode):
    values = eventful(1)
    values[[700, 3300]] += 30, -50
    expected, found = (Detector(**MODES[mode]).update_many(x) for x in (values, units(values)))
    assert len(expected) >= 4
    assert [(c.index, c.location, c.kind) for c in found] == [(c.index, c.location, c.kind) for c in expected]
    assert [c.size for c in found] == pytest.approx([c.size for c in expected], rel=0.02)


@each_mode
@pytest.mark.parametrize("seed", range(3))
def test_asking_what_is_learned_changes_no_alarm(seed, mode):
    asked, left, changes = Detector(**MODES[mode]), Detector(**MODES[mode]), []
    for part in np.split(eventful(seed), 900):
        changes += asked.update_many(part)
        assert asked.learned.least_shift >= 0
    assert changes == left.update_many(eventful(seed)) != []
    assert asked.to_bytes() == left.to_bytes()


@each_mode
@pytest.mark.parametrize("seed", range(3))
def test_keeping_the_dropped_candidates_changes_no_alarm(seed, mode):
    values, explaining = eventful(seed), Detector(**MODES[mode])
    values[[700, 3300]] += 30, -50
    detector_queries.keep_candidates(explaining)
    assert events(explaining.update_many(values)) == events(Detector(**MODES[mode]).update_many(values)) != []
    assert detector_queries.take_candidates(explaining)
