"""The stated rate of false alarms, on seeds that neither the calibration nor the benchmarks use."""

import numpy as np
import pytest
from reference import assert_rate, needs_speed

from benchmarks.false_alarms import count_alarms
from cpmonitor import Detector, wbar_test
from cpmonitor._null_laws import table_files
from cpmonitor._online import thresholds

pytestmark = needs_speed


def check(name, expected, low, high, short=False, **options):
    values = expected * options["arl0"]
    assert_rate(values, count_alarms(name, values, short, seed=1, **options), options["arl0"], low, high)


@pytest.mark.parametrize(("name", "window"), [("normal", 50), ("Cauchy", 300), ("lognormal", 1000)])
@pytest.mark.parametrize(("arl0", "expected"), [(1000, 1500), pytest.param(10_000, 400, marks=pytest.mark.slow)])
def test_wbar_meets_its_target(name, window, arl0, expected):
    check(name, expected, 0.9, 1.1, window=window, arl0=arl0)


@pytest.mark.slow
@pytest.mark.parametrize("test", ["wbar", "wmax", "combined"])
@pytest.mark.parametrize("options", [{"window": 70}, {"min_window": 300}, {"direction": "down"}], ids=str)
def test_other_options_meet_it_too(test, options):
    check("normal", 500, 0.85, 1.2, test=test, arl0=1500, **options)


@pytest.mark.slow
@pytest.mark.parametrize("short", [False, True])
@pytest.mark.parametrize("test", ["wbar", "combined"])
@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("normal", 0.85, 1.2),
        *((name, 0.7, 1.6) for name in ("Poisson(0.5)", "normal rounded to 1σ", "Bernoulli(0.05)", "90% zeros")),
        # With so few events in a window, it errs on the quiet side.
        ("Bernoulli(0.01)", 0.6, 4),
        ("Bernoulli(0.002)", 0.6, 6),
        *((f"AR(1) φ={kind}", 0.6, 2) for kind in ("-0.5", "0.95", "0.5, t(3) noise", "0.5, rounded to 1")),
        ("ARMA(0.5, 0.5)", 0.6, 2),
        ("held for 5", 0.6, 2),
    ],
)
def test_real_kinds_of_feed_keep_the_promise(name, low, high, test, short):
    check(name, 120, low, high, short, test=test, arl0=5000)


def test_a_few_rare_events_in_a_young_stream_are_no_slow_change():
    check("Bernoulli(0.002)", 100, 1, 5, short=True, arl0=50_000)


@pytest.mark.slow
def test_the_first_alarm_takes_as_long_as_later_ones():
    rng, waits = np.random.default_rng(5), []
    for _ in range(1000):
        detector = Detector(1000, arl0=1000)
        while not (changes := detector.update_many(rng.random(500))):
            pass
        waits.append(changes[0].index + 1)
    assert np.mean(waits) == pytest.approx(1000, abs=100 + 3 * np.std(waits) / np.sqrt(1000))


@pytest.mark.parametrize("test", ["wbar", "wmax", "combined"])
def test_thresholds_never_fall_as_the_target_rises(test):
    assert np.all(np.diff(table_files.load(f"arl0_{test}")["thresholds"]) >= 0)


@pytest.mark.parametrize("n", [10, 11, 45])
def test_the_ceiling_is_the_statistic_of_sorted_values(n):
    result = wbar_test(range(n))
    assert thresholds.ceiling("wbar", n) == pytest.approx(result.statistic)
    assert thresholds.ceiling("wmax", n) == pytest.approx(result.profile.max())


def test_a_window_too_short_for_its_target_says_so(caplog):
    detector = Detector(10, arl0=999_999_999, dependence="none")
    assert "too short" in caplog.text
    assert detector.update_many(range(100)) == []
