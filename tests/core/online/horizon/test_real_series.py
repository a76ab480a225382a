"""The table of ``benchmarks.real_series``, with its simulated rows on other seeds."""

import math

import numpy as np
import pytest
from reference import needs_speed, public_data

from benchmarks import labelled_series, real_series
from benchmarks.real_series import ours
from cpmonitor import segment

pytestmark = needs_speed

AUTO = {"min_shift": "auto"}


def error_of(share, runs):
    return math.sqrt(share * (1 - share) / runs)


def test_each_label_takes_one_location_within_the_margin():
    assert labelled_series.match([([10, 12, 50, 106], [11, 14, 15, 100]), ([], [3])]) == (2, 4, 5)


def test_alarms_that_follow_each_other_closely_are_one_message():
    assert labelled_series.messages([0, 24, 48, 73]) == [[0, 24, 48], [73]]


def test_a_window_is_found_once_and_a_false_message_counts_once():
    alarms, windows = [5, 110, 112, 156, 200, 210, 407], [(5, 5), (60, 60), (110, 120), (150, 150), (400, 400)]
    assert labelled_series.windows_f1([(alarms, windows)]) == 2 * 2 / (2 * 2 + 1 + 2)


def test_a_location_is_right_if_anyone_marked_it():
    precision, recall = 2 / 3, (2 / 2 + 1 / 2) / 2
    expected = 2 * precision * recall / (precision + recall)
    assert labelled_series.annotators_f1([22, 90], [[20], [50]]) == pytest.approx(expected)


@pytest.mark.parametrize(("options", "least"), [({}, 0.58), ({"test": "combined"}, 0.54), (AUTO, 0.62)], ids=str)
def test_round_trip_times(options, least):
    score = real_series.rtt_score(ours(**options), public_data("rtt").parent)
    assert score.labelled == 508
    assert score.f1 >= least


@pytest.mark.slow
def test_segment_on_round_trip_times():
    assert real_series.rtt_matches(segment, public_data("rtt").parent).f1 >= 0.66


@pytest.mark.parametrize(("options", "most"), [({}, 10), (AUTO, 7)], ids=str)
def test_few_messages_on_real_metrics(options, most):
    _, messages = real_series.nab_alarms(ours(**options), public_data("nab").parent)
    assert 0 < messages <= most


def test_spikes_find_the_events_in_cloud_telemetry():
    """Without them the score is about 0.15. One window more or less moves it by 0.005."""
    assert real_series.cloud_f1(ours(**AUTO, spikes=True, arl0=1000), public_data("cloud-monitoring").parent) >= 0.4


@pytest.mark.parametrize("options", [{}, AUTO], ids=str)
@pytest.mark.parametrize("age", real_series.AGES)
def test_plain_changes_in_real_series_are_found(age, options):
    series = [x for name in real_series.TUNED for x in real_series.series_of(public_data(name).parent, name)]
    assert real_series.plain_found(ours(**options), series, age, 4, seed=1) >= 0.97


@pytest.mark.slow
@pytest.mark.parametrize(("size", "least"), [(1, 0.88), (2, 0.96)])
def test_steps_in_real_metrics_are_found(size, least):
    series = real_series.series_of(public_data("nab").parent, "nab")
    assert real_series.injected_found(ours(), series, size, 20, seed=1) >= least - 2 * error_of(least, 300)


@pytest.mark.slow
@pytest.mark.parametrize("name", real_series.JUMPS)
def test_a_jump_in_a_wandering_stream_is_found(name):
    assert real_series.jump_found(ours(), name, 200, seed=1) >= 0.95


@pytest.mark.slow
@pytest.mark.parametrize(("name", "most"), list(zip(real_series.SLOW, (2500, 1200, 700), strict=True)))
def test_slow_changes_are_found(name, most):
    assert real_series.slow_delay(ours(), name, 60, seed=1) <= most


def test_the_window_alone_misses_them():
    assert real_series.slow_delay(ours(horizon=0), "a step of 0.2σ", 20, seed=1) == math.inf


@pytest.mark.slow
@pytest.mark.parametrize("slope", [0.01, 0.05, 0.3])
def test_a_ramp_is_one_drift(slope):
    """A false alarm or an early step comes on top of a few of the runs."""
    runs = real_series.ramp_events(ours(), slope, 100, seed=1)
    assert all(runs)
    assert np.mean([len(events) <= 3 for events in runs]) >= 0.94 - 3 * error_of(0.94, 100)
    assert np.mean([events[0].gradual for events in runs]) >= 0.83 - 3 * error_of(0.83, 100)
    assert all(any(event.gradual for event in events) for events in runs)


@pytest.mark.slow
@pytest.mark.parametrize("d", [0.2, 0.4])
def test_long_memory_keeps_the_promise(d):
    assert real_series.long_memory_ratio(ours(), d, 10, seed=1) >= 0.6
