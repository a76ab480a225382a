"""Changes are found soon, and described correctly."""

import math

import numpy as np
import pytest
from reference import events, needs_speed, public_data

from benchmarks import delay, streams
from benchmarks.public_data import nab, ours, plant_scores, with_small_shift
from cpmonitor import Detector

pytestmark = needs_speed


@pytest.mark.slow
@pytest.mark.parametrize(("test", "most"), [("wbar", 4.2), ("combined", 1.35)])
def test_regret(test, most):
    """With 300 runs a scenario, the regret has a standard error of 2.5%."""
    scored = [name for name, scenario in delay.SCENARIOS.items() if scenario.best]
    delays = {name: delay.mean_delay(delay.first_changes(test, name, 300, seed=1)) for name in scored}
    assert delay.regret(delays) <= most * (1 + 3 * 0.025)


@pytest.mark.slow
def test_a_rise_in_the_defect_rate_is_found_soon():
    changes = delay.first_changes("combined", "0.05→0.2", 2000, seed=1)
    assert delay.mean_delay(changes) <= 60 + 3 * 90 / math.sqrt(len(changes))


@pytest.mark.slow
@pytest.mark.parametrize("test", ["wbar", "combined"])
@pytest.mark.parametrize("name", ["+1σ", "−1σ", "×2", "×0.5"])
def test_kind_and_direction(test, name):
    changes = delay.first_changes(test, name, 600, seed=1)
    assert delay.named_correctly(changes, name) >= 0.9 - 2 * math.sqrt(0.09 / len(changes))


@pytest.mark.slow
@pytest.mark.parametrize("test", ["wbar", "combined"])
@pytest.mark.parametrize("at", [150, 1000])
def test_a_shift_in_dependent_values_is_not_learned_away(test, at):
    assert delay.found_in_autoregression(test, at, 400, seed=1) >= 0.95


@pytest.mark.parametrize("sign", [1, -1])
def test_a_large_step_after_a_few_spikes_is_called_level(sign):
    rng, named = np.random.default_rng(0), []
    for _ in range(100):
        values = rng.normal(size=400) + 6 * (np.arange(400) >= 300)
        values[rng.integers(0, 300, 3)] = 50
        named += [(c.kind, c.direction) for c in Detector().update_many(sign * values) if c.index >= 300][:1]
    assert named.count(("level", "up" if sign > 0 else "down")) >= 95


def test_a_vanishing_tail_is_called_shape_or_spread():
    rng, kinds = np.random.default_rng(0), []
    for _ in range(50):
        values = np.concatenate((rng.normal(1, 1, 300), rng.exponential(size=300)))
        kinds += [change.kind for change in Detector(test="combined", arl0=10**6).update_many(values)]
    assert kinds.count("shape") > len(kinds) / 3
    assert kinds.count("level") < len(kinds) / 10


@pytest.mark.parametrize("test", ["wbar", "combined"])
def test_direction_reports_a_rise_after_an_unreported_fall(test):
    values = np.random.default_rng(0).normal(size=1500) + np.repeat([0, -4, 0], 500)
    for direction, location in (("up", 1000), ("down", 500)):
        (change,) = Detector(test=test, arl0=10**6, direction=direction).update_many(values)
        assert change.direction == direction
        assert change.location == pytest.approx(location, abs=2)


@pytest.mark.parametrize(("shift", "least", "most"), [(0.6, 0, 10), (1.4, 95, 100)])
def test_min_shift_measures_again_until_it_is_sure(shift, least, most):
    rng, reported = np.random.default_rng(0), 0
    for _ in range(100):
        values = rng.normal(size=900) + shift * (np.arange(900) >= 400)
        changes = Detector(arl0=10**5, min_shift=1).update_many(values)
        reported += any(change.kind == "level" for change in changes)
    assert least <= reported <= most


def test_min_shift_on_flags_is_a_change_in_the_rate():
    values = np.random.default_rng(0).random(1500) < np.repeat([0.05, 0.2, 0.7], 500)
    (change,) = Detector(arl0=10**5, min_shift=0.3).update_many(values)
    assert change.location == pytest.approx(1000, abs=10)


def test_independent_values_are_left_alone():
    rng, untouched = np.random.default_rng(0), 0
    for stream in [*streams.CONTINUOUS.values(), *streams.TIED.values()] * 10:
        values, auto, plain = stream(rng, 2000), Detector(), Detector(dependence="none")
        untouched += events(auto.update_many(values)) == events(plain.update_many(values))
        assert (auto.learned.coefficients, auto.learned.hold) == ((), 1)
    assert untouched >= 0.9 * 120


@pytest.mark.parametrize("spoil", [lambda stream: stream, streams.spiked], ids=["clean", "spikes"])
def test_the_detector_says_what_it_learned(spoil):
    detector = Detector()
    detector.update_many(streams.held(spoil(streams.arma([0.7])), 4)(np.random.default_rng(0), 30_000))
    assert detector.learned.hold == pytest.approx(4, abs=0.1)
    assert sum(detector.learned.coefficients) == pytest.approx(0.7, abs=0.05)
    assert str(detector.learned).startswith("readings held for 4 samples; autoregression of order")


def test_events_in_dependent_held_values_keep_the_datas_units_and_positions():
    values = 100 + streams.held(streams.arma([0.7]), 5)(np.random.default_rng(0), 6000)
    start = 4000 + int(np.flatnonzero(np.diff(values[3999:]))[0])
    values[start:] += 15
    (change,) = Detector(arl0=10**6).update_many(values)
    assert change.location == start
    assert (change.before.mean, change.after.mean) == pytest.approx((100, 115), abs=2)


def test_dependence_that_begins_late_is_learned_soon():
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(30):
        detector = Detector()
        detector.update_many(streams.normal(rng, 10_000))
        alarms += len(detector.update_many(streams.arma([0.8])(rng, 3000) * 0.6))
    # The mean is 3.6 a run, and the standard deviation 2.7.
    assert alarms / 30 <= 3.6 + 2 * 2.7 / math.sqrt(30)


@pytest.mark.parametrize(("height", "settling", "share"), [(100, 50, 0.925), (20, 20, 0.99)])
def test_a_warm_up_does_not_hide_later_steps(height, settling, share):
    rng, t, found = np.random.default_rng(0), np.arange(1300), 0
    for _ in range(200):
        values = rng.normal(size=1300) + height * np.exp(-t / settling) + 3 * (t >= 1200)
        found += any(abs(change.location - 1200) <= 5 for change in Detector().update_many(values))
    assert found / 200 >= share - 2 * math.sqrt(share * (1 - share) / 200)


@pytest.mark.parametrize("test", ["wbar", "combined"])
def test_direction_sees_a_fall_that_comes_with_more_noise(test):
    rng, found = np.random.default_rng(0), 0
    for _ in range(40):
        values = np.concatenate((rng.normal(0, 1, 500), rng.normal(-5, 5, 300)))
        changes = Detector(test=test, direction="down", arl0=10**5).update_many(values)
        found += [change.direction for change in changes] == ["down"]
    assert found >= 37


def test_min_shift_measures_a_slowly_settling_step_from_its_start():
    rng, t = np.random.default_rng(0), np.maximum(np.arange(1600) - 1000, 0)
    for _ in range(10):
        (change,) = Detector(min_shift=6).update_many(rng.normal(size=1600) + 10 * (1 - np.exp(-t / 50)))
        assert change.after.median - change.before.median >= 6


def test_min_shift_on_mostly_zero_amounts_is_a_change_in_the_mean():
    rng = np.random.default_rng(0)
    values = (rng.random(1600) < np.repeat([0.1, 0.45], 800)) * rng.exponential(100, 1600)
    (change,) = Detector(min_shift=5, arl0=10**5).update_many(values)
    assert change.location == pytest.approx(800, abs=20)


def cycle(rng, period, n):
    wave = np.sin(2 * np.pi * np.arange(n) / period)
    return 50 + 20 * wave + rng.normal(size=n) * (1 + 0.6 * wave)


@pytest.mark.slow
@pytest.mark.parametrize("test", ["wbar", "combined"])
@pytest.mark.parametrize("period", [7, 24, 288])
def test_a_season_is_no_change_but_a_shift_on_top_of_it_is(period, test):
    rng, false, found = np.random.default_rng(period), 0, 0
    for _ in range(20):
        at = int(rng.integers(1500, 2500))
        values = cycle(rng, period, 5000) + 3 * (np.arange(5000) >= at)
        changes = Detector(season=period, test=test).update_many(values)
        right = [c for c in changes if abs(c.location - at) <= 10 and c.after.mean > c.before.mean + 1]
        found, false = found + len(right), false + len(changes) - len(right)
    assert 19 <= found <= 20
    assert false <= 10 / 0.6 + 3 * math.sqrt(10 / 0.6)


@pytest.mark.parametrize("gap", ["start", "nights"])
def test_a_season_with_missing_or_idle_phases_stays_quiet_until_it_changes(gap):
    rng, t, false = np.random.default_rng(0), np.arange(2200), 0
    for _ in range(20):
        values = cycle(rng, 24, 2200) + 5 * (t >= 2000)
        values = np.where(t < 100, np.nan, values) if gap == "start" else values * (t % 24 >= 10)
        changes = Detector(season=24).update_many(values)
        assert any(abs(change.location - 2000) <= 15 for change in changes)
        false += sum(change.index < 2000 for change in changes)
    assert false <= 4 / 0.6 + 3 * math.sqrt(4 / 0.6)


def test_a_change_while_the_season_is_first_learned_is_outgrown():
    values = cycle(np.random.default_rng(0), 100, 8000) + 30 * (np.arange(8000) >= 150)
    assert sum(change.index > 3000 for change in Detector(season=100).update_many(values)) <= 2


def test_tennessee_eastman():
    false, raised, valve = plant_scores(public_data("tennessee-eastman"), ours())
    assert false <= 12
    assert raised >= 25
    assert valve <= 25


@pytest.mark.parametrize(
    "name", ["daily_no_noise", "daily_perfect_square_wave", "daily_small_noise", "noisy", "flatline"]
)
def test_nab_series_without_anomalies(name):
    values = nab(public_data("nab"), f"art_{name}")
    assert len(Detector(season=288 if "daily" in name else None).update_many(values)) <= 2


@pytest.mark.parametrize("at", [1000, 2000, 2150, 3000])
def test_nab_small_shift_under_a_daily_cycle(at):
    values = with_small_shift(nab(public_data("nab"), "art_daily_small_noise"), at)
    changes = Detector(season=288).update_many(values)
    assert len(changes) <= 3
    # For the 108 values of each day's plateau the noise is four times as large, and can hide the start.
    assert any(at <= c.index < at + 288 and abs(c.location - at) <= 108 and c.direction == "up" for c in changes)


def test_nab_step_in_database_load():
    changes = Detector().update_many(nab(public_data("nab"), "rds_cpu_utilization_cc0c53"))
    assert any(abs(change.location - 3080) <= 2 and change.direction == "up" for change in changes)


@pytest.mark.parametrize("test", ["wbar", "combined"])
@pytest.mark.parametrize("arl0", [1e4, 1e5, 1e6, 1e8])
def test_a_step_from_one_constant_to_another_and_back_is_found_however_rare_alarms_must_be(test, arl0):
    for at in range(100, 900, 53):
        changes = Detector(test=test, arl0=arl0).update_many([3.0] * at + [0.0] * at + [3.0] * 100)
        assert [change.location for change in changes] == [at, 2 * at]
