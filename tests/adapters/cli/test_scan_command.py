import json
import subprocess
import sys

import pytest
from adapter_helpers import alerts_in, command, csv_lines, steps

STEP = "".join(csv_lines(steps(0, 5)))


def scan(text, *options):
    return command("scan", "-", *options, stdin=text)


def test_the_table_shows_the_change():
    result = scan(STEP, "--time", "t")
    assert result.exit_code == 0
    assert ["x", "level", "up", "t100"] in [line.split()[:4] for line in result.stdout.splitlines()]
    assert "1 change in 200 rows" in result.stdout


def test_false_alarms_are_foretold_where_some_are_likely():
    assert "about 2 false alarms. For fewer, add --arl0 1000." in scan(STEP, "--time", "t", "--arl0", "100").stderr
    assert "false alarm" not in scan(STEP, "--time", "t").stderr


def test_csv_and_json_lines_give_the_same_alerts():
    as_json = "".join(json.dumps({"t": f"t{row}", "x": x}) + "\n" for row, x in enumerate(steps(0, 5)))
    first, second = (alerts_in(scan(text, "--time", "t", "--json").stdout) for text in (STEP, as_json))
    assert first == second
    assert [alert["location"] for alert in first] == [100]


def test_several_files_are_one_feed(tmp_path):
    lines = csv_lines(steps(0, 5))
    (tmp_path / "a.csv").write_text("".join(lines[:101]))
    (tmp_path / "b.csv").write_text("".join(lines[:1] + lines[101:]))
    [alert] = alerts_in(command("scan", tmp_path / "a.csv", tmp_path / "b.csv", "--json").stdout)
    assert (alert["feed"], alert["location"], alert["time"]) == ("a", 100, None)


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("".join(csv_lines(steps(0))), "No change in 100 rows"),
        ("".join(csv_lines([5] * 100)), "No change in 100 rows"),
        ("".join(csv_lines(steps(0, length=10))), "Too little data"),
        ("t,x\n", "Too little data"),
        ("", "Too little data"),
    ],
    ids=["steady", "constant", "short", "header", "empty"],
)
def test_it_says_when_there_is_nothing_to_report(text, verdict):
    result = scan(text, "--column", "x", "--fail-on-change")
    assert result.exit_code == 0
    assert result.stdout.startswith(verdict)


def test_fail_on_change():
    assert scan(STEP, "--fail-on-change").exit_code == 3


def test_counters_times_and_text_are_left_out_and_named():
    rows = "".join(f"{row},{2000 + row // 50},fine,{x}\n" for row, x in enumerate(steps(0)))
    expected = "Watching 'x'; left out 'n' (a row counter), 'Year' (a time), 'note' (text)."
    assert expected in scan("n,Year,note,x\n" + rows).stderr


def test_bad_lines_are_shown_and_counted():
    result = scan(STEP + "oops\n" * 25, "--json")
    assert (result.exit_code, len(alerts_in(result.stdout))) == (0, 1)
    assert "standard input, line 202: 1 field" in result.stderr
    assert result.stderr.count("line skipped") == 10
    assert "25 bad lines" in result.stderr


@pytest.mark.parametrize(
    ("text", "options", "error"),
    [
        ("t,x\na,high\n", ["--column", "x"], "no number in 'x'"),
        ("t,x\na,high\n", [], "looks like a measurement"),
        ('{"y": 1}\n', ["--column", "x"], "no number in 'x'"),
        ('{"x": 1}\n', ["--time", "when"], "no time in 'when'"),
        ("t,x\na,1,5\n", ["--column", "x"], "no row could be read"),
        ("t,x\n", ["--column", "y"], "no column 'y'"),
    ],
)
def test_reading_nothing_is_an_error(text, options, error):
    result = scan(text, *options)
    assert (result.exit_code, result.stdout) == (1, "")
    assert error in result.stderr


@pytest.mark.parametrize(
    "options", [["--window", "3"], ["--arl0", "1000", "--alpha", "0.01"], ["--test", "t"], ["absent.csv"]]
)
def test_bad_usage(options):
    assert scan(STEP, *options).exit_code == 2


def test_detector_options_reach_the_detector():
    assert scan(STEP, "--direction", "down").stdout.startswith("No change")


def test_markup_and_escapes_stay_text():
    rows = "".join(f"[/bold]\x1b[2J,{x}\n" for x in steps(0, 5))
    result = scan("m,x\n" + rows + "a,\x1b[2J\n", "--by", "m")
    assert r"[m=[/bold]\x1b[2J]" in result.stdout
    assert "\x1b" not in result.output


def test_the_command_starts_light(tmp_path):
    code = "import sys, cpmonitor.adapters.cli; print({'rich', 'pydantic', 'yaml', 'river'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).strip() == "set()"


@pytest.mark.parametrize(("columns", "lines"), [(60, 7), (200, 3)])
def test_a_narrow_terminal_breaks_no_time(columns, lines, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("FORCE_COLOR", "1")  # The same, to rich before 14.
    monkeypatch.setenv("COLUMNS", str(columns))
    rows = "".join(f"{1_700_000_000 + 60 * row},{value}\n" for row, value in enumerate(steps(0, 5)))
    shown = command("scan", "-", "--time", "time", stdin="time,x\n" + rows).stdout
    assert "2023-11-14T23:53:20+00:00" in shown
    assert len([line for line in shown.splitlines() if line.strip()]) == lines + 1
