"""What a detector does beyond its window: drifts, slow changes, jumps and wander."""

import copy
import dataclasses
import gc
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import events, needs_speed
from simulated_changes import eventful, ramp, runs_of, share, step

from benchmarks import streams
from benchmarks.real_series import sine
from cpmonitor import Detector


def test_the_default_horizon_follows_the_window_and_alpha():
    assert Detector().options["horizon"] == 76_800
    assert Detector(alpha=0.01).options["horizon"] == 0
    assert Detector().with_options(window=100).options["horizon"] == 25_600
    assert Detector().with_options(alpha=0.01).options["horizon"] == 0
    assert Detector(horizon=5000).with_options(window=100).options["horizon"] == 5000
    assert (repr(Detector(50)), repr(Detector(horizon=0))) == ("Detector(window=50)", "Detector(window=300, horizon=0)")


@pytest.mark.parametrize("wrong", [-1, 2.5, "long", True, 10**9])
def test_a_wrong_horizon_is_named(wrong):
    with pytest.raises((TypeError, ValueError), match=r"^horizon must"):
        Detector(horizon=wrong)


@needs_speed
class TestDrift:
    @pytest.mark.parametrize("sign", [1, -1])
    def test_it_is_reported_at_its_start_and_its_end_with_its_rate(self, sign):
        def as_expected(changes):
            begun, ended = changes[0], changes[-1]
            return (
                [(c.gradual, c.ended) for c in changes] == [(True, False), (True, True)]
                and abs(begun.location - 1000) < 25
                and abs(ended.location - 2000) < 25
                and 0.4 < begun.rate / (sign * 0.1) < 2.5
                and ended.rate == pytest.approx(sign * 0.1, rel=0.05)
                and ended.after.mean - ended.before.mean == pytest.approx(sign * 100, abs=2)
            )

        assert share(runs_of(ramp(3000, 1000, 1000, sign * 0.1)), as_expected) >= 0.8

    def test_one_that_goes_on_is_reported_again_at_growing_intervals(self):
        for changes in runs_of(ramp(60_000, 1000, 60_000, 0.02), 10):
            drifts = [change for change in changes if change.gradual]
            assert 3 <= len(drifts) <= len(changes) <= 5
            assert drifts[-1].index > 15_000
            assert drifts[-1].rate == pytest.approx(0.02, rel=0.05)
            assert drifts[-1].location == drifts[-2].location < 1200

    def test_a_turn_is_a_new_drift(self):
        def turns(changes):
            return len(changes) <= 4 and any(
                c.gradual and not c.ended and c.direction == "down" and abs(c.location - 1800) < 30 for c in changes
            )

        assert share(runs_of(ramp(2600, 1000, 800, 0.05) - ramp(2600, 1800, 800, 0.05)), turns) >= 0.85

    @pytest.mark.parametrize("sign", [1, -1])
    @pytest.mark.parametrize(("length", "height"), [(300, 15), (1000, 10), (1000, 100)])
    def test_each_ramp_of_a_saw_tooth_is_reported_and_each_return(self, length, height, sign):
        time, starts = np.arange(600 + 5 * length + 50), range(600, 600 + 5 * length, length)
        runs = runs_of(sign * height * (np.maximum(time - 600, 0) % length) / length, 20)
        way = "up" if sign > 0 else "down"
        for start in starts:
            end = start + length
            assert (
                share(runs, lambda cs, a=start, b=end: any(a < c.index < b and c.direction == way for c in cs)) >= 0.9
            )
            assert (
                share(runs, lambda cs, b=end: any(abs(c.location - b) <= 3 and c.direction != way for c in cs)) >= 0.9
            )
        assert np.mean(list(map(len, runs))) <= 3 * len(starts)

    @pytest.mark.parametrize("size", [4, -4, 30])
    @pytest.mark.parametrize("slope", [0.01, 0.2])
    def test_a_step_on_top_is_its_own_event(self, slope, size):
        # One that undoes most of the drift ends it, and the drift is then found anew.
        most = 4 if -2 * size > 700 * slope else 3

        def found(changes):
            steps = [c for c in changes if abs(c.location - 1700) <= 3 and not c.gradual]
            return len(changes) <= most and [(c.after.mean > c.before.mean) for c in steps] == [size > 0]

        assert share(runs_of(ramp(2200, 1000, 1200, slope) + step(2200, 1700, size)), found) >= 0.85

    @pytest.mark.parametrize(("size", "spacing"), [(1.5, 400), (3, 150), (10, 40), (20, 30)])
    def test_each_step_of_a_staircase_is_its_own_event(self, size, spacing):
        starts = range(500, 500 + 10 * spacing, spacing)
        runs = runs_of(sum(step(starts.stop, start, size) for start in starts), 20, arl0=10**4)
        found = [any(abs(c.location - start) <= spacing / 10 for c in changes) for changes in runs for start in starts]
        assert np.mean(found) >= 0.93
        assert np.mean(list(map(len, runs))) <= 10.6

    @pytest.mark.parametrize("size", [2, 5])
    def test_a_step_is_not_called_one(self, size):
        assert share(runs_of(step(1500, 1000, size), 100), lambda cs: [c.gradual for c in cs] == [False]) >= 0.9

    def test_direction_and_min_shift_apply(self):
        falling = ramp(3000, 1000, 1000, -0.02)
        assert share(runs_of(falling, direction="up"), len) <= 0.05
        assert share(runs_of(falling, direction="down"), lambda cs: 1 <= len(cs) <= 3) >= 0.95
        assert share(runs_of(falling, min_shift=30), len) <= 0.05
        assert share(runs_of(falling, min_shift=10), lambda cs: cs and 1450 < cs[0].index < 2000) >= 0.9

    def test_it_is_found_under_a_season(self):
        cycle = 20 * np.sin(2 * np.pi * np.arange(30_000) / 48)
        runs = runs_of(cycle + ramp(30_000, 20_000, 10_000, 2e-4), 10, season=48)
        assert share(runs, lambda cs: cs and cs[0].direction == "up" and 20_000 < cs[0].index < 22_500) >= 0.9


@needs_speed
class TestSlowChange:
    def test_its_figures_and_its_range_are_right(self):
        rows = np.random.default_rng(26_000).normal(10 + step(26_000, 20_000, 0.25), size=(60, 26_000))
        firsts = [Detector(arl0=10**6).update_many(values)[0] for values in rows]
        assert np.mean([c.raised_by == "slow" for c in firsts]) >= 0.9
        assert np.mean([c.location_range[0] - 64 <= 20_000 <= c.location_range[1] + 64 for c in firsts]) >= 0.9
        errors = [
            np.subtract(dataclasses.astuple(side)[1:], (part.mean(), np.median(part), part.std()))
            for c, values in zip(firsts, rows, strict=True)
            for side, part in (
                (c.before, values[max(c.location - c.before.n, 0) : c.location]),
                (c.after, values[c.location : c.index + 1]),
            )
        ]
        # The median is one of blocks' medians, so it differs by about the standard error of 500 values.
        assert np.all(np.quantile(np.abs(errors), 0.9, axis=0) <= (0.05, 0.08, 0.05))

    @pytest.mark.parametrize("noise", [streams.student(2), streams.spiked(streams.normal), streams.poisson(1)])
    def test_wild_values_and_ties_do_not_hide_it(self, noise):
        def shifted(rng, n):
            values = noise(rng, n)
            return values + step(n, 20_000, 1) * (rng.random(n) < 0.3)

        assert share(runs_of(np.zeros(24_000), 20, shifted), lambda cs: cs and cs[0].direction == "up") >= 0.9

    def test_a_small_change_in_spread_is_found(self):
        def widening(rng, n):
            return rng.normal(0, 1 + step(n, 20_000, 0.2))

        runs = runs_of(np.zeros(26_000), 20, widening)
        assert share(runs, lambda cs: [(c.kind, c.direction) for c in cs] == [("spread", "up")]) >= 0.9

    def test_nothing_older_than_the_horizon_is_compared(self):
        for changes in runs_of(step(30_000, 20_000, 0.3), 10, horizon=3000):
            assert all(change.before.n + change.after.n <= 3000 for change in changes)
            assert changes

    def test_it_warns_before_its_alarm(self):
        values = np.random.default_rng(0).normal(ramp(40_000, 30_000, 10_000, 1e-4))
        detector, warned = Detector(arl0=10**6), []
        for part in np.split(values, 2500):
            if detector.update_many(part):
                break
            warned.append(detector.warns())
        assert all(warned[-3:])
        assert np.mean(warned[:1800]) < 0.05


@needs_speed
class TestJump:
    def test_a_short_regime_has_both_its_ends_reported(self):
        runs = runs_of(step(1200, 1000, 30) - step(1200, 1010, 30))
        assert share(runs, lambda cs: [(c.location, c.direction) for c in cs] == [(1000, "up"), (1010, "down")]) == 1

    @pytest.mark.parametrize("length", [1, 3, 5])
    def test_a_burst_of_five_is_still_no_change(self, length):
        assert share(runs_of(step(1300, 1000, 1000) - step(1300, 1000 + length, 1000), 100), len) <= 0.05

    def test_spikes_that_are_common_do_not_add_up_to_one(self):
        def slow_requests(rng, n):
            return rng.normal(size=n) + 100 * (rng.random(n) < 0.2)

        # Six in a row come 50 times in these values.
        assert sum(map(len, runs_of(np.zeros(10**6), 1, slow_requests))) <= 4

    def test_the_figures_are_those_next_to_it(self):
        # A step within the sine's own swing must be a rare event too, so this holds for the default arl0 only.
        found = [changes[-1] for changes in runs_of(step(1100, 1000, 10), 40, sine, arl0=10**4) if changes]
        assert len(found) >= 35
        assert all(7 < change.after.mean - change.before.mean < 15 for change in found)


@needs_speed
class TestRestlessStream:
    def wandering(self, seed, n=12_000):
        return streams.long_memory(0.4)(np.random.default_rng(seed), n)

    def test_learned_says_so_and_its_least_shift_is_about_right(self):
        small, large = [], []
        for seed in range(30):
            values, detector = 5 * self.wandering(seed), Detector()
            detector.update_many(values[:-200])
            if (learned := detector.learned).restless:
                assert "restless, so a shift must be about" in str(learned)
                for found, share_of_least in ((small, 0.25), (large, 1.5)):
                    found.append(
                        bool(copy.copy(detector).update_many(values[-200:] + share_of_least * learned.least_shift))
                    )
        assert len(large) >= 20
        assert np.mean(small) <= 0.1
        assert np.mean(large) >= 0.9

    @pytest.mark.parametrize("name", ["normal", "Poisson(0.5)", "Bernoulli(0.1)", "AR(1) φ=0.9", "held for 5"])
    def test_a_steady_stream_seldom_is(self, name):
        stream = (streams.CONTINUOUS | streams.TIED | streams.DEPENDENT)[name]
        detector, verdicts = Detector(), []
        for part in np.split(stream(np.random.default_rng(1), 10**6), 1000):
            detector.update_many(part)
            verdicts.append(detector.learned.restless)
        assert np.mean(verdicts) <= 0.06
        assert detector.learned.least_shift == 0 or verdicts[-1]

    @pytest.mark.parametrize("size", [1, 3, 30])
    @pytest.mark.parametrize(("n", "at"), [(400, 200), (2000, 1000)])
    def test_nor_is_plain_noise_with_one_clean_step(self, n, at, size):
        rng, detectors = np.random.default_rng(0), [Detector() for _ in range(100)]
        for detector in detectors:
            detector.update_many(rng.normal(step(n, at, size)))
        assert np.mean([detector.learned.restless for detector in detectors]) <= (0.15 if size == 1 else 0.05)

    @pytest.mark.slow
    @pytest.mark.parametrize("test", ["wbar", "combined"])
    @pytest.mark.parametrize("factor", [3, 1 / 3])
    def test_a_change_in_spread_is_still_found(self, test, factor, request):
        if test == "combined" and factor < 1:
            reason = "found in 80%: the alarm comes before the narrower spread fills enough blocks to show its size"
            request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
        found = []
        for seed in range(20):
            noise = np.random.default_rng([seed, 1]).normal(0, np.where(np.arange(12_000) < 11_000, 2, 2 * factor))
            level = np.convolve(self.wandering(seed), np.ones(50) / 25, "same")
            changes = Detector(test=test).update_many(level + noise)
            found.append(
                any(c.index >= 11_000 and (c.kind, c.direction == "up") == ("spread", factor > 1) for c in changes)
            )
        assert np.mean(found) >= 0.9

    def test_a_change_in_the_defect_rate_is_still_found(self):
        found = []
        for seed in range(30):
            rate = 0.03 * np.exp(0.9 * np.convolve(self.wandering(seed, 20_000), np.ones(200) / 200, "same"))
            values, detector = (
                np.random.default_rng(seed).random(20_000) < rate + step(20_000, 19_000, 0.35),
                Detector(),
            )
            detector.update_many(values[:19_000])
            found.append(any(change.direction == "up" for change in detector.update_many(values[19_000:])))
        assert np.mean(found) >= 0.9

    def test_one_large_step_does_not_hide_a_small_one(self):
        runs = runs_of(step(2200, 600, 50) + step(2200, 1500, 1), 100, arl0=10**4)
        assert share(runs, lambda cs: any(1500 <= c.index < 1700 for c in cs)) >= 0.93

    @pytest.mark.slow
    def test_one_false_alarm_in_a_young_stream_does_not_hide_a_plain_step(self):
        runs = runs_of(step(1100, 1000, 2.3), 1500, streams.arma([0.5]), arl0=5000)
        after_false_alarm = [changes for changes in runs if changes and changes[0].index < 1000]
        assert len(after_false_alarm) > 150
        assert share(after_false_alarm, lambda cs: cs[-1].index >= 1000) >= 0.846 - 2 * 0.025

    def test_none_is_when_the_values_are_declared_independent(self):
        detector = Detector(dependence="none")
        detector.update_many(self.wandering(0))
        assert not detector.learned.restless


@needs_speed
@pytest.mark.parametrize("test", ["wbar", "combined"])
def test_every_change_agrees_with_its_own_figures(test):
    rng, checked = np.random.default_rng(0), 0
    for stream in [*streams.CONTINUOUS.values(), *streams.TIED.values(), *streams.AWKWARD.values()]:
        for change in Detector(test=test, arl0=300).update_many(stream(rng, 30_000)):
            moves = np.subtract(*(dataclasses.astuple(side)[1:] for side in (change.after, change.before)))
            mean, median, spread = moves * (1 if change.direction == "up" else -1) > 0
            assert {"level": mean or median, "spread": spread, "shape": True}[change.kind], change
            assert change.raised_by != "window" or change.statistic > change.threshold
            checked += 1
    assert checked > 1000


@needs_speed
@pytest.mark.parametrize("change", [lambda x: -x, lambda x: 1000 * x + 7, lambda x: x * 1e-300, lambda x: x * 1e300])
def test_units_and_sign_do_not_matter(change):
    expected = Detector().update_many(eventful())
    assert {c.raised_by for c in expected} >= {"window", "jump", "slow", "drift"}
    found = Detector().update_many(change(eventful()))
    assert [(c.index, c.location, c.gradual) for c in found] == [(c.index, c.location, c.gradual) for c in expected]


@needs_speed
def test_missing_values_change_nothing_but_positions():
    values = eventful()
    positions = np.sort(np.random.default_rng(0).choice(12_000, len(values), replace=False))
    spread_out = np.full(12_000, np.nan)
    spread_out[positions] = values
    expected = [(positions[index], positions[at], *rest) for index, at, *rest in events(Detector().update_many(values))]
    assert events(Detector().update_many(spread_out)) == expected


@needs_speed
@pytest.mark.parametrize("seed", range(3))
def test_no_location_precedes_an_earlier_oldest(seed):
    detector, oldest = Detector(horizon=4000), 0
    for part in np.split(eventful(seed), 900):
        assert all(oldest <= change.location_range[0] for change in detector.update_many(part))
        oldest = max(oldest, detector.oldest)
    assert oldest > 3000


EXTREMES = st.sampled_from([0.0, 1.0, -1e308, 1e308, 1e-320, np.inf, -np.inf, np.nan, 1e15])


@needs_speed
@given(
    st.lists(
        st.tuples(EXTREMES, st.sampled_from([0, 1, 1e-200, 1e200]), st.sampled_from([0, 0.1]), st.integers(1, 900)),
        max_size=10,
    ),
    st.sampled_from(
        [
            {},
            {"window": 10, "arl0": 100},
            {"test": "combined", "min_shift": 1},
            {"window": 40, "horizon": 41},
            {"direction": "up"},
        ]
    ),
)
def test_any_regimes_give_sound_changes_across_a_save(regimes, options):
    rng, detector, saved = np.random.default_rng(0), Detector(**options), Detector(**options)
    for level, noise, slope, length in regimes:
        values = level + noise * (rng.normal(size=length) + slope * np.arange(length))
        changes, saved = detector.update_many(values), Detector.from_bytes(saved.to_bytes())
        assert repr(saved.update_many(values)) == repr(changes)
        assert all(c.location_range[0] <= c.location <= c.location_range[1] <= c.index for c in changes)
        assert detector.learned.least_shift >= 0


@pytest.mark.slow
@needs_speed
def test_memory_is_bounded_from_the_first_values_on():
    def held_by_each(values, **options):
        Detector(**options).update_many(values)
        gc.collect()
        tracemalloc.start()
        detectors = [Detector(**options) for _ in range(20)]
        for detector in detectors:
            detector.update_many(values)
        gc.collect()
        size = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        return size / 20

    young = np.random.default_rng(0).normal(size=299)
    assert held_by_each(young, horizon=0) < held_by_each(young) <= 40_000
    busy = np.random.default_rng(0).normal(
        sum(step(9000, 200 * k, 30) for k in range(2, 30)) + ramp(9000, 8000, 1000, 0.1)
    )
    assert held_by_each(busy) <= 40_000
