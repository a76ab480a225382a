"""`size`, `spikes` and the forms of `min_shift`, through every adapter."""

import json
import pickle
import re
from contextlib import closing
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from adapter_helpers import alerts_in, append, catch_up, command, csv_lines, steps, write_config

from cpmonitor.adapters import frames, report
from cpmonitor.adapters.daemon.config import load_config
from cpmonitor.adapters.daemon.loop import Daemon
from cpmonitor.adapters.daemon.web.page_data import PageData
from cpmonitor.adapters.monitor.alerts import size_text
from cpmonitor.adapters.river import DriftMonitor, WbarDrift
from cpmonitor.adapters.spark.settings import make_settings
from cpmonitor.adapters.spark.step import Rows, advance

#: A spike at 400, a step of 2% at 600, and one of 20% at 900.
VALUES = np.array(steps(100, 100, 102, 122, length=300))
VALUES[400] = 130
SPIKE_ONLY = VALUES[:600]
QUIET = {"arl0": 100_000}


def scan(values, *options):
    return command("scan", "-", "--time", "t", "--arl0", 100_000, *options, stdin="".join(csv_lines(values)))


def found(alerts):
    return [(alert["kind"], alert["location"]) for alert in alerts]


def in_frame(table, **keywords):
    return list(map(json.loads, frames.detect_changes(table, **QUIET | keywords)["json"]))


@pytest.mark.parametrize(
    ("flags", "locations"),
    [
        (["auto"], [600, 900]),
        (["5%"], [900]),
        (["5"], [900]),
        (["auto,5"], [900]),
        (["Auto, 1 %"], [600, 900]),
        (["5%", "auto"], [900]),
        (["5", "1"], [600, 900]),  # the last number counts, as it always has
    ],
)
def test_scan_takes_each_form_of_min_shift(flags, locations):
    result = scan(VALUES, "--json", *(word for flag in flags for word in ("--min-shift", flag)))
    assert [alert["location"] for alert in alerts_in(result.stdout)] == locations


@pytest.mark.parametrize("flags", ["--min-shift 0,5", "--min-shift 2,5%", "--min-shift big", "--spikes --horizon 0"])
def test_scan_refuses_what_it_would_have_to_guess(flags):
    result = scan(VALUES, *flags.split())
    assert result.exit_code == 2 and re.search("min_shift|spikes", result.stderr)


def test_the_table_has_sizes_unless_there_is_no_horizon():
    heading, _, first, *_ = scan(VALUES).stdout.splitlines()
    assert heading.split()[-1] == "Size" and float(first.split()[-1]) >= 1
    assert "Size" not in scan(VALUES, "--horizon", 0).stdout
    assert list(map(size_text, [None, 0.999, 2.54, 12.3, 1e6])) == ["", "0.99", "2.5", "12", "> 999"]


def test_far_values_are_counted_on_the_last_line_unless_they_are_shown(tmp_path):
    line = "1 value was far beyond the usual: --spikes shows it."
    assert scan(VALUES).stdout.splitlines()[-2:] == ["2 changes in 1,200 rows (1 stream).", line]
    assert line in (result := scan(VALUES, "--json")).stderr and len(alerts_in(result.stdout)) == 2
    assert "far beyond" not in scan(VALUES, "--spikes").output
    (tmp_path / "good.csv").write_text("".join(csv_lines(SPIKE_ONLY)))
    assert "far beyond" not in scan(VALUES[:300], "--reference", tmp_path / "good.csv").output


@pytest.mark.parametrize(("value", "words"), [(130, "spiked to 130"), (70, "dipped to 70")])
def test_a_spike_reads_well(value, words):
    (spike,) = alerts_in(scan(np.where(SPIKE_ONLY == 130, value, SPIKE_ONLY), "--spikes", "--json").stdout)
    assert re.fullmatch(rf"stdin: x {words} at t400, where about 100\.\d is usual\.", spike["message"])
    assert spike["size"] >= 1 and not spike["returned"]


def test_spikes_leave_the_other_alerts_and_the_baseline_as_they_are():
    values = np.array(steps(0, 5, 0, length=400))
    values[[300, 700]] = 30, -60
    with_spikes, without = (alerts_in(scan(values, "--json", *flag).stdout) for flag in (["--spikes"], []))
    assert ("spike", 300) in found(with_spikes)
    assert [alert for alert in with_spikes if alert["kind"] != "spike"] == without
    assert [alert["returned"] for alert in without] == [False, True]


def test_a_spikes_incident_closes_and_a_step_is_told_as_a_step(tmp_path):
    (tmp_path / "feed.csv").write_text("".join(csv_lines([*SPIKE_ONLY, *steps(100, 200, length=300)])))
    rest = "detector: {spikes: true, arl0: 100000}\nalerts: [{type: stdout, send: incidents}]"
    messages = alerts_in(command("run", write_config(tmp_path, rest=rest), "--once").stdout)
    told = [(message["state"], *found(message["streams"])[0]) for message in messages]
    assert told == [("open", "spike", 400), ("closed", "spike", 400), ("open", "spike", 900), ("update", "level", 900)]


def test_the_status_page_lists_a_spike_and_calls_its_stream_stable(tmp_path):
    (tmp_path / "feed.csv").write_text("".join(csv_lines(VALUES[:420])))
    config = write_config(tmp_path, rest="http: 127.0.0.1:0\ndetector: {spikes: true, min_shift: [auto, 0.3]}")
    with closing(Daemon(load_config(config))) as daemon:
        catch_up(daemon)
        (stream,) = PageData(daemon).streams("", "", "", 10)["streams"]
    assert (stream["condition"], stream["change"], stream["off_baseline"]) == ("stable", None, None)


def test_a_spike_splits_no_regime_in_the_report(tmp_path):
    scan(VALUES[:900], "--spikes", "--min-shift", "auto,1", "--report", tmp_path / "r.html", "--limit", "x=0:200")
    page = (tmp_path / "r.html").read_text()
    assert re.findall(r"<tr><td>(start|change \d+)</td>", page) == ["start", "change 1"]
    rows = re.findall(r"<tr><td>(\d*)</td><td>(.)&nbsp;", page)
    assert (rows[0], rows[-1]) == (("", "○"), ("1", "▲"))
    assert "1 change and " in page and "min_shift [auto, 1]" in page and "spikes true" in page


def test_charts_ring_a_spike():
    series = pd.Series(SPIKE_ONLY, name="x")
    figures = report.plot_changes(SPIKE_ONLY, name="x", spikes=True), frames.plot_changes(series, spikes=True)
    assert figures[0].get_suptitle() == figures[1].axes[0].get_title("left") == "x: 1 spike"
    for figure in figures:
        (ring,) = (line for line in figure.axes[0].lines if line.get_label() == "spike")
        assert ring.get_xydata().tolist() == [[400, 130]]
        assert "change began" not in figure.axes[0].get_legend_handles_labels()[1]
    frames.plot_changes(series, spikes=True, incidents=True)


@pytest.mark.parametrize(
    ("written", "option"),
    [("auto", ["auto"]), ("5%", ["5%"]), ("1e-3", [0.001]), ("[auto, 0.3]", ["auto", 0.3]), ("auto, 2", ["auto", 2])],
)
def test_the_config_takes_each_form(tmp_path, written, option):
    config = load_config(write_config(tmp_path, rest=f"detector:\n  min_shift: {written}\n  spikes: true"))
    assert config.options(config.feeds[0]) == {"min_shift": option, "spikes": True}


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("min_shift: atuo", "not 'atuo'"),
        ("min_shift: [auto, big]", "not 'big'"),
        ("min_shift: -1", "at least 0"),
        ("min_shift: 0,3", "like 0.5"),
        ("min_shift: [auto, 0,3]", "one number at most"),
        ("min_shift: {auto: 1}", "a list like [auto, 0.3]"),
        ("spikes: often", "true or false"),
        ("spikes: true\n  alpha: 0.001", "leave out"),
    ],
)
def test_a_fault_in_the_config_is_named_with_its_line(tmp_path, entry, words):
    result = command("check", write_config(tmp_path, rest=f"detector:\n  {entry}"))
    assert result.exit_code == 2 and words in result.stderr and re.search(r"(:|line )5\b", result.stderr)


def test_a_reload_keeps_a_stream_only_if_its_options_mean_the_same(tmp_path):
    def config(options):
        return load_config(write_config(tmp_path, rest=f"detector: {{{options}}}"))

    lines = csv_lines(VALUES)
    (tmp_path / "feed.csv").write_text("".join(lines[:101]))
    with closing(Daemon(config("min_shift: auto"))) as daemon:
        for start, options, count in ((101, "min_shift: [auto], spikes: no", 200), (201, "min_shift: [auto, 5%]", 100)):
            catch_up(daemon)
            assert daemon.reload(lambda options=options: config(options))
            append(tmp_path / "feed.csv", "".join(lines[start : start + 100]))
            catch_up(daemon)
            assert [stream.count for feed in daemon.streams() for _, stream in feed.streams] == [count]


def test_frames_spark_and_river_agree_with_scan():
    options = QUIET | {"min_shift": ["auto", "5%"], "spikes": True}
    expected = alerts_in(scan(VALUES, "--json", "--spikes", "--min-shift", "auto,5%").stdout)
    assert found(expected)[0] == ("spike", 400) and found(expected)[-1] == ("level", 900)
    sizes = [alert["size"] for alert in expected]
    assert frames.detect_changes(pd.Series(VALUES, name="x"), **options)["size"].tolist() == sizes

    settings, state, alerts = make_settings("f", ["x"], "integer", options=options), None, []
    for part in np.array_split(np.arange(len(VALUES)), 7):
        more, state = advance(settings, {}, Rows(part >= 0, part, None, [VALUES[part]]), state)
        alerts += more
    assert [alert["size"] for alert in alerts] == sizes

    drift, changes = WbarDrift(**QUIET).clone({"spikes": True}), []
    drift.mutate({"min_shift": ["auto", "5%"]})
    drift = drift.clone()
    for at, value in enumerate(VALUES):
        drift = pickle.loads(pickle.dumps(drift.clone(include_attributes=True))) if at == 500 else drift
        drift.update(value)
        changes += [drift.last_change.size] if drift.drift_detected else []
    assert changes == sizes and drift._get_params()["min_shift"] == ["auto", "5%"]


def test_a_spike_is_no_lasting_drift_of_a_feature_and_a_mix_has_none():
    def run(**options):
        monitor = DriftMonitor(categorical=True, add_features=True, spikes=True, **QUIET | options)
        colours = ["red" if x < (0.3 if at < 300 else 0.7) else "blue" for at, x in enumerate(steps(0, length=600))]
        colours[250] = "green"
        monitor.learn_many(pd.DataFrame({"x": SPIKE_ONLY, "colour": colours}))
        return pickle.loads(pickle.dumps(monitor))

    monitor = run(min_shift=["10%", 5])
    assert sorted((name, change.kind) for name, change in monitor.drifts) == [("colour", "level"), ("x", "spike")]
    assert list(monitor.last_changes) == ["colour"] and monitor.transform_one({"x": 1.0})["x_drift"] == 0
    assert "colour" not in run(min_shift="500%").last_changes


def buckets(levels, rows=30):
    """So many rows a minute, around a level for each minute."""
    times = [datetime(2025, 3, 3) + timedelta(seconds=60 * row / rows) for row in range(rows * len(levels))]
    noise = np.array(steps(0, length=len(times)))
    return pd.DataFrame({"t": times, "x": np.repeat(levels, rows) + noise})


@pytest.mark.parametrize(("min_shift", "locations"), [("auto", [200, 400]), ("5%", [400]), (["auto", 5], [400])])
def test_min_shift_holds_in_a_measures_own_units(min_shift, locations):
    table = buckets(np.repeat([100, 102, 122], 200))
    alerts = in_frame(table, time="t", every="1m", measures={"m": "mean(x)"}, min_shift=min_shift)
    assert [alert["location"] for alert in alerts] == locations


def test_auto_leaves_out_a_slight_change_in_a_measure():
    table, keywords = buckets(np.repeat([100, 100.03], 600)), {"time": "t", "every": "1m", "measures": {"m": "mean(x)"}}
    assert in_frame(table, **keywords)[0]["size"] < 1
    assert all(alert["size"] >= 1 for alert in in_frame(table, min_shift="auto", **keywords))


@pytest.mark.parametrize("measure", ["mean(x)", "p95(x)", "max(x)", "share(x > 100.9)", "shares(kind)"])
def test_a_measures_spike_is_in_its_own_units(measure):
    table = buckets(np.where(np.arange(700) == 600, 130, 100), rows=100)
    table["kind"] = np.where(table["x"] > 100.9, "high", "low")
    keywords = {"time": "t", "every": "1m", "measures": {"m": measure}, "arl0": 10_000}
    alerts = in_frame(table, spikes=True, **keywords)
    (spike,) = (alert for alert in alerts if alert["kind"] == "spike")
    assert (spike["location"], spike["direction"]) == (600, "up")
    assert re.search(r"spiked to (13[01]|100%) at \S+, where about (10[01]|[\d.]+%) is usual", spike["message"])
    assert [alert for alert in alerts if alert is not spike] == in_frame(table, **keywords)


def test_joint_watching_is_as_it_was():
    table = pd.DataFrame({"x": VALUES[:900], "y": steps(0, 0, length=900)[900:]})
    plain, strict = (
        in_frame(table, joint=True, **more) for more in ({}, {"min_shift": ["auto", "50%"], "spikes": True})
    )
    assert [a for a in strict if a["field"] == "(joint)"] == [a for a in plain if a["field"] == "(joint)"] != []
