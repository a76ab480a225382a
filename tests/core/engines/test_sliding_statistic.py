"""The incremental statistic against brute force, on every back end."""

import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import brute_profile, needs_speed

from cpmonitor import Detector, wbar_test
from cpmonitor._engines.numpy.window import Window
from cpmonitor._online.detector_queries import unreported_change

NEVER = {"alpha": 1e-300, "dependence": "none"}
series = st.one_of(
    st.lists(st.floats(allow_nan=False), min_size=20, max_size=150),
    st.lists(st.integers(0, 3), min_size=20, max_size=150),
    st.lists(st.sampled_from([0.0, -0.0, 1.0, np.inf, -np.inf, 5e-324]), min_size=20, max_size=150),
)


@given(values=series, window=st.integers(10, 70), test=st.sampled_from(["wbar", "wmax"]))
def test_every_step_equals_brute_force_through_restarts(backend, values, window, test):
    detector = Detector(window, min_window=2, alpha=0.02, test=test, dependence="none")
    for seen in range(1, len(values) + 1):
        detector.update(values[seen - 1])
        held = values[max(detector.oldest, seen - window) : seen]
        if len(held) < 2:
            assert np.isnan(detector.statistic)
        else:
            profile = brute_profile(held)
            assert detector.statistic == pytest.approx(profile.mean() if test == "wbar" else profile.max(), abs=1e-9)


@pytest.mark.parametrize("levels", [2, 7, 10**9])
@pytest.mark.parametrize("window", [31, 32, 33, 300])
def test_a_change_leaves_exactly_the_new_regime_in_the_window(backend, window, levels):
    rng = np.random.default_rng([window, levels])
    values = rng.integers(0, levels, 660) + levels * (np.arange(660) // 220)
    detector, start, restarts = Detector(window, dependence="none"), 0, 0
    for index, x in enumerate(values):
        if change := detector.update(x):
            start, restarts = change.location, restarts + 1
        elif waiting := unreported_change(detector):
            start = waiting.location
        held = values[max(start, index + 1 - window) : index + 1]
        if len(held) >= 30:
            assert detector.statistic == pytest.approx(brute_profile(held).mean(), abs=1e-9)
    assert restarts >= 2


@pytest.mark.parametrize("test", ["wbar", "wmax"])
@pytest.mark.parametrize("levels", [2, 5, 10**9])
@pytest.mark.parametrize("window", [10, 47, 300, 1100])
def test_the_quick_screen_misses_no_window_above_the_threshold(backend, window, levels, test):
    """The kernel screens in single precision. Its first alarm must be the first exact exceedance."""
    options = {"min_window": 10, "test": test, "dependence": "none"}
    for seed in range(2 if backend == "numpy" else 12):
        values = np.random.default_rng([seed, window]).integers(0, levels, 6000).astype(float)
        detector = Detector(window, alpha=0.03, **options)
        for x in values:
            if change := detector.update(x):
                assert change.pvalue <= 0.03 * (1 + 1e-6)
                break
            assert not detector.statistic > detector.threshold


@pytest.mark.parametrize("repeats", [0, 3])
@pytest.mark.parametrize("window", [20, 64, 300, 1100])
def test_no_window_above_the_threshold_passes_while_the_kernel_skips_estimates(backend, window, repeats):
    """Far below its threshold the kernel skips the statistic. These streams make it climb as fast as it can."""
    if backend == "numpy":
        pytest.skip("never rests")
    rng, options = np.random.default_rng([window, repeats]), {"min_window": window, "dependence": "none"}
    compared = 0
    for _ in range(15):
        calm = rng.random(window + rng.integers(0, 40))
        calm[rng.integers(0, len(calm), repeats)] = 0.5
        leaving = len(calm) - window + np.arange(rng.integers(0, 8))
        calm[leaving] = 2 + rng.random(len(leaving))  # extremes that hide the rise until they are dropped
        values = np.concatenate([calm, 3 + rng.choice([-1, 1]) * np.arange(window // 2) / window])
        for alpha in np.geomspace(0.3, 1e-9, 12):
            detector = Detector(window, alpha=alpha, **options)
            detector.update_many(values[: window - 1])
            for x in values[window - 1 :]:
                if detector.update(x):
                    compared += 1
                    break
                assert detector.statistic <= detector.threshold
    assert compared > 30


@pytest.mark.parametrize("window", [4000, 4001, pytest.param(20_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", ["continuous", "tied", "almost constant"])
def test_long_windows_overflow_nothing(backend, window, kind):
    if backend == "numpy" and window > 4000:
        pytest.skip("64-bit integers throughout, and slow")
    rng = np.random.default_rng(window)
    draws = rng.random(2 * window + 77)
    values = {"continuous": draws, "tied": np.floor(3 * draws), "almost constant": draws < 0.001}[kind]
    detector = Detector(window, **NEVER)
    assert not detector.update_many(values)
    assert detector.statistic == pytest.approx(wbar_test(values[-window:]).statistic, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("digits", [1, 15])
def test_nothing_drifts_over_ten_million_values(backend, digits):
    values = np.random.default_rng(digits).normal(size=10**7).round(digits)
    if backend == "numpy":
        if not os.environ.get("CPMONITOR_SLOW"):
            pytest.skip("takes minutes in NumPy; set CPMONITOR_SLOW=1")
        window = Window(100)
        for x in values:
            window.push(x)
        statistic = window.statistics()[0]
    else:
        detector = Detector(100, **NEVER)
        assert not detector.update_many(values)
        statistic = detector.statistic
    assert statistic == pytest.approx(brute_profile(values[-100:]).mean(), abs=1e-9)


@pytest.mark.parametrize("third", [0.5, 7.0, -0.0])
@pytest.mark.parametrize("flags", [5, 64, 1000])
def test_a_window_of_flags_takes_a_third_value_at_any_time(backend, flags, third):
    rng = np.random.default_rng(flags)
    values = np.concatenate([rng.random(flags) < 0.3, [third], rng.random(90) < 0.5])
    detector = Detector(64, min_window=2, **NEVER)
    detector.update_many(values[: flags - 3])
    for seen in range(flags - 2, len(values) + 1):
        detector.update(values[seen - 1])
        assert detector.statistic == pytest.approx(brute_profile(values[:seen][-64:]).mean(), abs=1e-9)


@pytest.mark.parametrize("centre", [1.0, -1e9, 0.0])
def test_values_that_differ_only_in_their_last_bits_are_told_apart(backend, centre):
    """The kernel compares the high halves of the values first."""
    rng = np.random.default_rng(0)
    close = centre + np.spacing(centre) * rng.choice([-(2**32), -(2**31), -1, 0, 1, 2**31 - 1, 2**31, 2**32], 400)
    values, detector = np.where(rng.random(400) < 0.3, close, rng.normal(centre, 1, 400)), Detector(45, **NEVER)
    for seen in range(5, 401, 5):
        detector.update_many(values[seen - 5 : seen])
        if seen >= 30:
            assert detector.statistic == pytest.approx(brute_profile(values[:seen][-45:]).mean(), abs=1e-9)


@pytest.fixture
def screen(backend):
    if backend == "numpy":
        pytest.skip("has no screen")


def assert_warns_only_below_the_statistic(detector, *gaps):
    share = detector.statistic / detector.threshold
    for gap in gaps:
        assert (detector.warns(share * (1 - gap)), detector.warns(share * (1 + gap))) == (True, False)


@needs_speed
@pytest.mark.parametrize("levels", [2, 50, 10**15])
@pytest.mark.parametrize("window", [33, 300, 3999, 4500])
def test_the_screen_decides_rightly_just_beside_the_statistic(screen, window, levels):
    """A warning uses the single-precision estimate wherever its margin allows, so this checks that margin."""
    values, detector = np.random.default_rng(window).integers(0, levels, 3 * window), Detector(window, **NEVER)
    for part in np.array_split(values, 12):
        detector.update_many(part)
        if detector.statistic > 0:
            assert_warns_only_below_the_statistic(detector, 1e-6, 1e-3, 0.03, 0.3)


@needs_speed
@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("events", [2, 10, 100])
@pytest.mark.parametrize("window", [300, 2500, 20_000])
def test_the_screen_decides_rightly_on_rare_events(screen, window, events, first):
    """The margin shrinks with the statistic. Rounding is worst if the stream opens with an event."""
    values = (np.random.default_rng(window).random(3 * window) < events / window).astype(float)
    values[0], detector, checked = first, Detector(window, **NEVER), 0
    for part in np.array_split(values, 60):
        detector.update_many(part)
        if detector.statistic > 0:
            assert_warns_only_below_the_statistic(detector, 1e-8, 1e-6, 1e-4, 1e-2)
            checked += 1
    assert checked >= 20


@needs_speed
@pytest.mark.parametrize("window", [3000, 19_999])
def test_the_screen_allows_for_the_rounding_of_a_share_near_one(screen, window):
    """Evenly spaced events leave the smallest gaps, beside which that rounding counts the most."""
    for spacing in (2, 3, 7, 50, 333, 1000):
        detector = Detector(window, **NEVER)
        for part in np.array_split(np.arange(2 * window) % spacing == 0, 8):
            detector.update_many(part)
            assert_warns_only_below_the_statistic(detector, 1e-5)
