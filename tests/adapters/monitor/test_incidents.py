"""Baselines, and how alerts are grouped."""

import json

import numpy as np
import pytest
from reference import public_data

from benchmarks.incidents import joint_delay, plant_run
from cpmonitor import Detector
from cpmonitor.adapters.feeds.records import Records
from cpmonitor.adapters.monitor.incidents import Incident, Incidents, Within
from cpmonitor.adapters.monitor.stream import Stream
from cpmonitor.adapters.monitor.streams import Monitor
from cpmonitor.adapters.monitor.value_checks import ValueChecks


def columns(size, seed=0, **steps):
    """Each keyword is a column, with the level that it takes from each position on."""
    rng, found = np.random.default_rng(seed), {}
    for name, levels in steps.items():
        found[name] = rng.normal(size=size)
        for (start, level), before in zip(levels.items(), [0, *levels.values()], strict=False):
            found[name][start:] += level - before
    return found


def watch(values, seconds=None, within=None, batch=10**6, **keywords):
    """The alerts and the messages. All is saved and loaded between batches."""
    size, alerts, messages, monitor = len(next(iter(values.values()))), [], [], None
    times = seconds and (np.datetime64("2025-03-03T00:00:00") + seconds * np.arange(size)).astype(str).tolist()
    for start in range(0, size, batch):
        saved = (
            [None, []]
            if monitor is None
            else [monitor.incidents.save(), [one.save() for one in monitor.incidents.open]]
        )
        progress, still_open = json.loads(json.dumps(saved))
        incidents = Incidents("f", Within.parse(within), progress, map(Incident.load, still_open))
        streams, monitor = (
            monitor.streams if monitor else {},
            Monitor("f", {"arl0": 1e6}, start, incidents=incidents, **keywords),
        )
        for name, stream in streams.items():
            copy = Stream.load(Detector.from_bytes(stream.detector.to_bytes()), json.loads(json.dumps(stream.save())))
            assert monitor.adopt(name, copy)
        part = {name: column[start : start + batch] for name, column in values.items()}
        alerts += monitor.process(Records(min(batch, size - start), part, times and times[start : start + batch]))
        messages += incidents.messages
    return alerts, messages


def states(messages):
    order = list(dict.fromkeys(message["incident"] for message in messages))
    return [(order.index(message["incident"]), message["state"]) for message in messages]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("size", "length"), [(2, 300), (5, 60), (3, 3000)])
def test_a_step_and_a_step_back_are_one_incident(seed, size, length):
    alerts, messages = watch(columns(900 + length, seed, x={500: size, 500 + length: 0}))
    assert [alert["returned"] for alert in alerts] == [False, True]
    assert "back at its baseline" in alerts[1]["message"]
    assert states(messages) == [(0, "open"), (0, "closed")]


def test_a_step_half_way_back_or_past_the_baseline_is_no_return():
    alerts, messages = watch(columns(2500, x={500: 6, 1000: 3, 1500: -3}))
    assert [alert["returned"] for alert in alerts] == [False] * 3
    assert {state for _, state in states(messages)} == {"open", "update"}


def test_a_spread_that_comes_back_closes_its_incident():
    noise = columns(1500, x={})["x"] * np.repeat([1, 6, 1], 500)
    assert states(watch({"x": noise})[1])[-1] == (0, "closed")


def test_a_drift_back_that_raises_no_alert_closes_it_too():
    values = columns(3000, x={500: 3})["x"] - np.clip(np.arange(3000) - 1000, 0, 1000) * 0.003
    assert states(watch({"x": values})[1])[-1] == (0, "closed")


def test_two_unrelated_steps_are_two_incidents():
    _, messages = watch(columns(6000, x={500: 3}, y={5500: 3}))
    assert states(messages) == [(0, "open"), (1, "open")]


@pytest.mark.parametrize(("seconds", "later"), [(600, 144), (3600, 24), (60, 180)])
def test_a_fault_hours_or_a_day_later_is_another_though_few_rows_have_passed(seconds, later):
    alerts, messages = watch(columns(900, x={500: 3}, y={500 + later: 3}), seconds=seconds)
    assert states(messages) == [(0, "open"), (1, "open")]
    assert [message["time"] for message in messages] == [alert["time"] for alert in alerts]


@pytest.mark.parametrize(("within", "incidents"), [("10m", 2), ("2h", 1), (20, 2), (100, 1)])
def test_within_is_a_length_of_time_or_of_rows(within, incidents):
    _, messages = watch(columns(900, x={500: 4}, y={560: 4}), seconds=60, within=within)
    assert len({message["incident"] for message in messages}) == incidents


def test_a_spreading_fault_is_a_few_messages_with_its_origin_first():
    values = columns(1500, **{f"c{at}": {500 + 8 * (29 - at): 4} for at in range(30)})
    alerts, messages = watch(values, seconds=60)
    assert states(messages) == [(0, "open"), *[(0, "update")] * (len(messages) - 1)] and len(messages) <= 5
    assert messages[0]["time"] == alerts[0]["time"]
    assert (messages[-1]["alerts"], len(messages[-1]["streams"])) == (30, 30)
    assert messages[-1]["streams"][0]["field"] == "c29"


def test_a_broken_limit_is_told_at_once_and_is_over_when_the_values_are_within_it():
    values = columns(1200, x={500: 3, 800: 0}, y={})
    values["y"][530] = 50
    alerts, messages = watch(values, seconds=1, watches={"x": ValueChecks(), "y": ValueChecks(max=10)})
    assert states(messages) == [(0, "open"), (0, "update"), (0, "closed")]
    assert messages[1]["time"] == alerts[1]["time"] and "above its limit of 10" in messages[1]["message"]


def test_a_slight_early_alarm_is_not_taken_for_the_origin_and_does_not_delay_a_large_one():
    values = columns(900, early={380: 1.2}, second={400: 1.2}, big={520: 8}, next={530: 4})
    alerts, messages = watch(values, seconds=1)
    assert messages[-1]["streams"][0]["field"] == "big"
    assert next(alert["time"] for alert in alerts if alert["field"] == "big") in {one["time"] for one in messages}


@pytest.mark.parametrize("within", [None, "30m"])
@pytest.mark.parametrize("batch", [37, 250])
def test_batches_and_saving_change_nothing(batch, within):
    values = columns(1500, a={300: 3, 700: 0}, b={320: -3, 800: 0}, c={380: 2, 600: 0, 1200: 3})
    values["b"][::17] = np.nan
    options = {"seconds": 60, "within": within, "joint": True, "watches": dict.fromkeys("abc", ValueChecks(max=5))}
    whole = watch(values, **options)
    assert watch(values, batch=batch, **options) == whole
    assert {state for _, state in states(whole[1])} == {"open", "update", "closed"}


@pytest.mark.slow
def test_tennessee_eastman():
    folder, delays = public_data("tennessee-eastman"), []
    for fault in (1, 4, 8, 10, 11, 13, 19):
        alerts, messages = plant_run(folder, f"d{fault:02}", arl0=1e5)
        assert len({message["incident"] for message in messages}) <= 2 and len(messages) <= 7
        delays.append(joint_delay(alerts))
        if fault == 4:
            *_, last = (message for message in messages if message["incident"] == messages[0]["incident"])
            assert "51" in list(alerts[0]["contributions"])[:2] and last["streams"][0]["field"] == "51"
    assert max(delays) <= 45 and np.median(delays) <= 18
    assert len({message["incident"] for message in plant_run(folder, "d00", arl0=1e5)[1]}) <= 2
