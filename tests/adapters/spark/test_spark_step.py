"""The step that Spark runs for each key, without Spark. Run as a script, this writes the fixture of the state."""

import math
from datetime import timedelta
from pathlib import Path

import numpy as np
import private_modules  # noqa: F401
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpmonitor.adapters.feeds.records import Records
from cpmonitor.adapters.monitor.keywords import column_names
from cpmonitor.adapters.monitor.streams import Monitor
from cpmonitor.adapters.spark import state as spark_state
from cpmonitor.adapters.spark.settings import make_settings
from cpmonitor.adapters.spark.state import KeyState
from cpmonitor.adapters.spark.step import Rows, advance, expire, scan

FIXTURES = Path(__file__).parent / "fixtures"
KEYS = {"machine": "Süd"}
# Not from a random generator, whose values a later NumPy may change under the fixture.
STEPS = np.arange(400) ** 3 % 1009 / 1009 + np.repeat([0, 2, 0, 2], 100)
STEPS[[5, 150]] = np.nan
LIMITS = {"x": {"max": 2}}
PLAIN = make_settings("f", ["x"], "integer", limits=LIMITS)


def rows(times, *values, order=None):
    return Rows(
        np.array([time is not None for time in times], dtype=bool),
        np.array([time or 0 for time in times]),
        None if order is None else np.array(order),
        [np.array(column, dtype=float) for column in values],
    )


def part(start, stop, columns=1):
    at = np.random.default_rng(0).permutation(np.arange(start, stop))
    return rows(at.tolist(), *[STEPS[at]] * columns)


def ids(alerts):
    return {alert["id"] for alert in alerts}


@given(st.sets(st.integers(1, 399), max_size=8))
def test_alerts_are_the_monitors_however_rows_are_batched_and_shuffled(cuts):
    settings, edges = make_settings("f", ["x", "y"], "integer", limits=LIMITS), [0, *sorted(cuts), 400]
    alerts, saved = [], None
    for at in range(len(edges) - 1):
        found, saved = advance(settings, KEYS, part(*edges[at : at + 2], columns=2), saved)
        alerts += found
    records = Records(400, {"x": STEPS, "y": STEPS}, list(map(str, range(400))), {"machine": ["Süd"] * 400})
    assert {alert["type"] for alert in alerts} == {"change", "limit"}
    assert alerts == Monitor("f", {}, watches=settings.watches).process(records)
    assert alerts == scan(settings, KEYS, part(0, 400, columns=2))


row = st.tuples(st.none() | st.integers(-3, 6), st.integers(0, 2), st.sampled_from([-0.0, 0.0, 1.0, math.nan]))


@given(st.lists(st.lists(row, min_size=1, max_size=12), min_size=1, max_size=5), st.booleans())
def test_every_row_is_taken_or_counted_by_the_plain_rule(batches, ordered):
    settings, saved, taken, seen = make_settings("f", ["x"], "integer", ordered), None, [], []

    def run(batch):
        times, order, values = zip(*batch, strict=True)
        return advance(settings, KEYS, rows(times, values, order=order if ordered else None), saved)

    for batch in batches:
        places = sorted((time, rank * ordered) for time, rank, _ in batch if time is not None)
        dropped = {"late": 0, "repeated": 0, "untimed": len(batch) - len(places)}
        for place in places:
            if taken and place <= taken[-1]:
                dropped["late" if place < taken[-1] else "repeated"] += 1
            else:
                taken.append(place)
        assert run(batch) == run(batch[::-1])
        alerts, saved = run(batch)
        assert [alert["dropped"] for alert in alerts] == ([dropped] if any(dropped.values()) else [])
        assert sum(stream.detector.count for stream in KeyState.from_bytes(saved).streams.values()) == len(taken)
        seen += alerts
    assert len(ids(seen)) == len(seen)


def test_of_repeats_the_least_value_that_is_present_is_kept():
    limit, dropped = scan(PLAIN, KEYS, rows([1, 1, 1], [math.nan, 9, 5]))
    assert limit["value"] == 5
    assert dropped["message"].startswith("f: dropped 2 rows [machine=Süd]: 2 repeated; if readings can share a time")


def test_large_integer_times_stay_apart():
    _, saved = advance(PLAIN, KEYS, rows([2**62], [0]), None)
    [alert], _ = advance(PLAIN, KEYS, rows([2**62 + 1], [3]), saved)
    assert (alert["type"], alert["time"]) == ("limit", str(2**62 + 1))


@pytest.mark.parametrize(
    ("clock", "time", "text"),
    [
        ("utc", 10**6, "1970-01-01T00:00:01+00:00"),
        ("local", -1, "1969-12-31T23:59:59.999999"),
        ("date", 31, "1970-02-01"),
        ("real", 0.5, "0.5"),
    ],
)
def test_times_as_text(clock, time, text):
    assert scan(make_settings("f", ["x"], clock, limits=LIMITS), KEYS, rows([time], [3]))[0]["time"] == text


def test_a_quiet_key_expires_without_a_trace():
    alerts, saved = advance(PLAIN, KEYS, part(0, 20), None)
    assert (alerts, expire(saved)) == ([], None)


def test_a_key_that_expires_never_repeats_an_id():
    alerts, saved = [], None
    for stop in (400, 20, 400, 400):
        found, saved = advance(PLAIN, KEYS, part(0, stop), saved)
        alerts += found
        saved = expire(saved)
        assert len(saved) < 100
    assert len(ids(alerts)) == len(alerts) == 3 * len(scan(PLAIN, KEYS, part(0, 400)))


def test_other_options_start_anew_and_old_rows_stay_late():
    _, saved = advance(PLAIN, KEYS, part(0, 50), None)
    other = make_settings("f", ["x"], "integer", options={"window": 100})
    (change, dropped), _ = advance(other, KEYS, part(40, 200), saved)
    assert (change["location"], change["location_time"]) == (50, "100")
    assert dropped["dropped"] == {"late": 9, "repeated": 1, "untimed": 0}


def test_another_kind_of_time_starts_anew_with_new_ids():
    first, saved = advance(PLAIN, KEYS, part(0, 400), None)
    again, _ = advance(PLAIN._replace(ordered=True), KEYS, part(0, 400)._replace(order=np.zeros(400, int)), saved)
    assert [alert["message"] for alert in again] == [alert["message"] for alert in first]
    assert not ids(first) & ids(again)


def test_columns_come_and_go_without_disturbing_the_others():
    alerts, saved = [], None
    for at, values in enumerate((["x", "y"], ["x"], ["y", "x"])):
        settings = make_settings("f", values, "integer", limits=LIMITS)
        found, saved = advance(settings, KEYS, part(130 * at, 130 * at + 130, len(values)), saved)
        alerts += found
    assert [alert for alert in alerts if alert["field"] == "x"] == scan(PLAIN, KEYS, part(0, 390))
    assert KeyState.from_bytes(saved).streams["y"].detector.count == 130


@pytest.mark.parametrize("version", range(1, spark_state.VERSION + 1))
def test_stored_state_carries_on(version):
    saved = (FIXTURES / f"spark-state-{version}.bin").read_bytes()
    *alerts, dropped = advance(PLAIN, KEYS, part(200, 400), saved)[0]
    expected = [alert for alert in scan(PLAIN, KEYS, part(0, 400)) if alert["index"] > 201]
    if version == spark_state.VERSION:
        assert alerts == expected
    # An older state has less of what a size rests on, so an alarm may move a little. Version 1 holds no baseline.
    same = ["type", "kind", "direction", "location", "location_time", "before", "value"] + ["returned"] * (version > 1)
    for alert, fresh in zip(alerts, expected, strict=True):
        assert [alert.get(name) for name in same] == [fresh.get(name) for name in same]
        assert alert["index"] == pytest.approx(fresh["index"], abs=3)
    assert alerts[0]["location_time"] == "200"
    assert dropped["dropped"] == {"late": 1, "repeated": 1, "untimed": 0}


def test_state_that_cannot_be_read_says_why():
    _, saved = advance(PLAIN, KEYS, part(0, 50), None)
    for data, message in ((b"other", "not cpmonitor's"), (b"CPMS\xff\0", "upgrade"), (saved[:-1], "damaged")):
        with pytest.raises(ValueError, match=message):
            advance(PLAIN, KEYS, part(50, 60), data)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"feed": None}, "feed must be"),
        ({"feed": " "}, "feed must not"),
        ({"values": []}, "at least one"),
        ({"limits": [0, 1]}, "limits must be like"),
        ({"limits": {"X": {}}}, "did you mean 'x'"),
        ({"limits": {"x": (0, 1)}}, "must be like"),
        ({"limits": {"x": {"min": math.nan}}}, "finite"),
        ({"limits": {"x": {"min": 2, "max": 1}}}, "above max"),
        ({"stuck": 1}, "at least 2"),
        ({"expire": "1h"}, "timedelta"),
        ({"expire": timedelta(0)}, "positive"),
        ({"options": {"windw": 100}}, "did you mean 'window'"),
        ({"options": {"arl0": 1}}, "arl0 must be"),
    ],
)
def test_wrong_arguments_are_named(wrong, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make_settings(**{"feed": "f", "values": ["x"], "clock": "utc"} | wrong)


@pytest.mark.parametrize("wrong", [None, [1], {"a"}, ["a", "a"]])
def test_wrong_lists_of_columns_are_refused(wrong):
    with pytest.raises((TypeError, ValueError), match=r"^by "):
        column_names("by", wrong)


if __name__ == "__main__":
    (FIXTURES / f"spark-state-{spark_state.VERSION}.bin").write_bytes(advance(PLAIN, KEYS, part(0, 202), None)[1])
