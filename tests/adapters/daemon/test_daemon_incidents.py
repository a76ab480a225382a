"""References, incidents and `accept`, from the command line."""

import json
import random
import time
from contextlib import closing

import numpy as np
import pytest
from adapter_helpers import alerts_in, append, catch_up, command, csv_lines, steps, write_config
from process_helpers import eventually, running, text_of

from cpmonitor.adapters.daemon.config import load_config
from cpmonitor.adapters.daemon.loop import Daemon

SINKS = "alerts: [{type: file, path: alerts}, {type: file, path: incidents, send: incidents}]"


def rows(seed, *levels, length=300, unit=""):
    """Of the columns x and y, `length` for each pair of levels."""
    table = np.random.default_rng(seed).normal(np.repeat(levels, length, axis=0))
    return "".join(f"{x:.4f}{unit},{y:.4f}{unit}\n" for x, y in table)


def run(folder, feed="values: [x, y]", more=""):
    append(folder / "feed.csv", more)
    result = command("run", write_config(folder, f"{feed}, detector: {{arl0: 1e6}}", SINKS), "--once")
    assert result.exit_code == 0, result.stderr
    return alerts_in(text_of(folder / "incidents"))


def test_each_sink_gets_its_kind_and_both_hear_of_the_input(tmp_path):
    messages = run(tmp_path, more="x,y\n" + rows(0, (0, 0), (4, 4), (0, 0)) + "a,b\n" * 30)
    alerts = alerts_in(text_of(tmp_path / "alerts"))
    # Two streams that alarm at the same row need no update.
    states = [one.get("state", one["type"]) for one in messages]
    assert states in (["open", "update", "closed", "bad_input"], ["open", "closed", "bad_input"])
    assert len(messages[-3]["streams"]) == 2
    assert [one["type"] for one in alerts] == ["change"] * 4 + ["bad_input"]
    [scanned] = alerts_in(command("scan", tmp_path / "feed.csv", "--arl0", 1e6, "--incidents", "--json").stdout)
    same = ("incident", "state", "alerts", "streams", "message")
    assert [scanned[name] for name in same] == [messages[-2][name] for name in same]


def test_a_reference_shows_a_feed_that_is_wrong_from_its_first_row(tmp_path):
    (tmp_path / "good.csv").write_text("x,y\n" + rows(1, (9, 9)))
    [message] = run(tmp_path, "values: [x, y], reference: good.csv", "x,y\n" + rows(2, (9, 12)))
    assert [(one["field"], one["location"]) for one in message["streams"]] == [("y", 0)]
    assert "reference: " in command("check", tmp_path / "config.yaml").stdout
    assert run(tmp_path, "values: [x, y], reference: good.csv", rows(3, (9, 9)))[-1]["state"] == "closed"


def test_a_feed_is_read_in_the_units_of_its_reference(tmp_path):
    (tmp_path / "good.csv").write_text("x,y\n" + "".join(f"{v} s,{v} s\n" for v in steps(2, length=300)))
    same = "".join(f"{1000 * v:.1f} ms,{v} s\n" for v in reversed(steps(2, length=300)))
    assert run(tmp_path, "values: [x, y], reference: good.csv", "x,y\n" + same) == []
    assert "No change" in command("scan", tmp_path / "feed.csv", "--reference", tmp_path / "good.csv").stdout


def test_rows_wait_for_a_reference_that_cannot_be_read(tmp_path):
    (tmp_path / "good.csv").write_text("x,z\n" + rows(1, (0, 0)))
    (tmp_path / "feed.csv").write_text("x,y\n" + rows(2, (0, 3)))
    config = write_config(tmp_path, "values: [x, y], reference: good.csv", SINKS)
    for failed in (command("check", config), command("run", config, "--once")):
        assert failed.exit_code == 1 and "good.csv" in failed.stderr and "'y'" in failed.stderr
    (tmp_path / "good.csv").write_text("x,y\n" + rows(1, (0, 0)))
    assert run(tmp_path, "values: [x, y], reference: good.csv")[-1]["streams"][0]["location"] <= 2


def test_accept_closes_an_incident_and_moves_the_baseline(tmp_path):
    feed, config = "values: [x, y], joint: true", tmp_path / "config.yaml"
    assert run(tmp_path, feed, "x,y\n" + rows(0, (0, 0), (4, 0)))[-1]["state"] != "closed"
    status = json.loads(command("status", config, "--json").stdout)
    assert (len(status["incidents"]), status["feeds"][0]["off_baseline"]) == (1, 2)
    assert "None was off" in command("accept", config, "--field", "y").stdout
    assert run(tmp_path, feed)[-1]["state"] != "closed"
    assert "'x'" in command("accept", config, "--feed", "feed", "--field", "x").stdout
    closed = run(tmp_path, feed, rows(1, (4, 0), (4, 0)))
    assert closed[-1]["state"] == "closed" and "incidents" not in command("status", config).stdout
    assert run(tmp_path, feed, rows(2, (0, 0)))[len(closed)]["state"] == "open"
    assert not any(alert["returned"] for alert in alerts_in(text_of(tmp_path / "alerts")))


def test_an_accepted_incident_ends_at_the_latest_row_and_says_why(tmp_path):
    run(tmp_path, "values: [x], time: t", "".join(csv_lines(steps(0, 5, 5))))
    command("accept", tmp_path / "config.yaml")
    assert "is over at t299: its stream is accepted" in run(tmp_path, "values: [x], time: t")[-1]["message"]


def test_accept_beside_a_running_daemon_takes_only_the_named_key(tmp_path):
    values = steps(0, 5, length=150)
    append(tmp_path / "feed.csv", "m,x\n" + "".join(f"A,{v}\nB=1,{v}\n" for v in values))
    config = write_config(tmp_path, "values: x, by: m", SINKS)
    with closing(Daemon(load_config(config))) as daemon:
        catch_up(daemon)
        for wrong, words in (("m=a", "did you mean 'm=A'"), ("m", "has no value")):
            assert words in command("accept", config, "--key", wrong).stderr
        for key, left in (("m=B=1", (1, 1)), ("m=A", (0, 0))):
            assert command("accept", config, "--key", key).exit_code == 0
            catch_up(daemon)
            [feed] = daemon.status().feeds
            assert (feed.off_baseline, feed.open_incidents) == left


def test_an_incident_ends_with_the_streams_that_a_new_config_drops(tmp_path):
    run(tmp_path, more="x,y\n" + rows(0, (0, 0), (4, 0)))
    assert [message["state"] for message in run(tmp_path, "values: [y]")] == ["open", "closed"]


@pytest.mark.parametrize(
    ("feed", "words"),
    [
        ("values: x, joint: true", "this feed has one"),
        ("values: x, incidents: {within: 10m}", "needs 'time'"),
        ("values: x, incidents: {within: soon}", "within must be"),
        ("values: x, incidents: {withn: 5}", "within"),
        ("values: x, reference: incidents", "already used by a reference"),
    ],
)
def test_a_mistake_in_the_config_is_named(tmp_path, feed, words):
    result = command("check", write_config(tmp_path, feed, SINKS))
    assert result.exit_code == 2 and words in result.stderr


@pytest.mark.slow
def test_the_messages_are_the_same_under_kills(tmp_path):
    levels = [(0, 0), (3, 0), (3, 3), (0, 0), (0, 0), (0, -4)] * 3
    lines, feed, chance = (
        ("x,y\n" + rows(5, *levels, length=220)).splitlines(True),
        "values: [x, y], joint: true",
        random.Random(0),
    )
    (whole := tmp_path / "whole").mkdir()
    expected = run(whole, feed, "".join(lines))
    config = write_config(tmp_path, f"{feed}, detector: {{arl0: 1e6}}", SINKS)
    for start in range(0, len(lines), 700):
        starts = text_of(tmp_path / "daemon.log").count("feed.csv")
        with running(config):
            eventually(lambda starts=starts: text_of(tmp_path / "daemon.log").count("feed.csv") > starts)
            for at in range(start, start + 700, 100):
                append(tmp_path / "feed.csv", "".join(lines[at : at + 100]))
                time.sleep(chance.uniform(0, 0.1))
    assert run(tmp_path, feed) == expected and len(expected) > 8


@pytest.mark.parametrize("measure", ["rate(k, n)", "shares(c)"])
def test_a_measure_that_is_wrong_from_its_first_lot_alarms_also_across_a_restart(tmp_path, measure):
    def lots(seed, chance, first):
        rng = np.random.default_rng(seed)
        causes = [first, *rng.choice(["a", "b", "c"], 3000, p=[5 * chance, 0.5, 0.5 - 5 * chance])]
        return ["k,n,c\n", *(f"{rng.binomial(100, chance)},100,{cause}\n" for cause in causes)]

    (tmp_path / "good.csv").write_text("".join(lots(0, 0.02, "c")))
    feed, lines = f"measures: {{m: '{measure}'}}, reference: good.csv", lots(1, 0.07, "a")
    run(tmp_path, feed, "".join(lines[:3]))
    run(tmp_path, feed, "".join(lines[3:]))
    [alert] = alerts_in(text_of(tmp_path / "alerts"))
    assert alert["location"] <= 50 and alert.get("category", "a") == "a"
    flags = ["--measure", f"m={measure}", "--arl0", 1e6, "--reference", tmp_path / "good.csv", "--json"]
    assert alerts_in(command("scan", tmp_path / "feed.csv", *flags, "--report", tmp_path / "r.html").stdout) == [alert]
    assert "still open" in (tmp_path / "r.html").read_text()
