import re

import numpy as np
import pytest
from adapter_helpers import alerts_in, command, csv_lines, steps

from cpmonitor._for_adapters import Candidate
from cpmonitor.adapters.cli.scan import unreported

NOISE = np.array(steps(0, length=6000))
SPIKE = np.where(np.arange(600) == 400, 30, NOISE[:600])
STEP = np.array(steps(10, 12, length=400))
SLIGHT = NOISE[:2000] + 0.12 * (np.arange(2000) >= 1000)
WANDER = np.cumsum(NOISE - 0.5) / 20 + NOISE[::-1]


def scan(values, *options):
    return command("scan", "-", "--time", "t", *options, stdin="".join(csv_lines(values)))


def explained(values, *options):
    """The rows of the table, each as its cells."""
    lines = scan(values, "--explain", "--json", *options).stderr.splitlines()
    return [re.split(r"\s{2,}", line.strip()) for line in lines if line.startswith("x  ")]


@pytest.mark.parametrize(
    "options", ["", "--spikes", "--min-shift auto", "--min-shift 1 --direction up", "--horizon 0", "--season 50"]
)
def test_the_alerts_are_the_same_with_it(options):
    values = np.concatenate([WANDER, SPIKE, STEP, 12 + NOISE[:2000] + np.arange(2000) / 300, SLIGHT])
    plain, explaining = (scan(values, "--json", *options.split(), *more).stdout for more in ([], ["--explain"]))
    assert plain == explaining and alerts_in(plain)


@pytest.mark.parametrize(
    ("values", "options", "row"),
    [
        (SPIKE, "", "spike up|t400|spikes were not asked for|--spikes"),
        (STEP, "--direction down", "level up|t400|--direction is down|--direction both"),
        (
            STEP,
            "--min-shift 5",
            r"level up|t400|it moved by [12][.\d]*, and --min-shift asks for 5|a lower --min-shift",
        ),
        (STEP[:450], "--min-shift 50%", r"level up|t400|.* asks for 5\.2\d*|a lower --min-shift"),
    ],
)
def test_a_candidate_has_its_place_its_reason_and_its_remedy(values, options, row):
    ((_, what, began, size, *rest),) = explained(values, "--arl0", 100_000, *options.split())
    assert re.fullmatch(row.replace("|", r"\|"), "|".join([what, began, *rest])) and float(size) >= 1


def test_the_remedies_for_auto_and_for_wander_work():
    assert any(row[-1] == "drop --min-shift auto" for row in explained(SLIGHT, "--min-shift", "auto"))
    assert alerts_in(scan(SLIGHT, "--json").stdout)
    assert any(row[-1] == "--dependence none or --horizon 0" and "wanders" in row[-2] for row in explained(WANDER))
    counts = [len(scan(WANDER, "--json", *more).stdout.splitlines()) for more in ([], ["--dependence", "none"])]
    assert counts[0] < counts[1]


def test_a_step_that_was_reported_leaves_nothing_to_explain():
    assert "No candidate went unreported." in scan(steps(0, 50, length=400), "--explain", "--arl0", 100_000).stdout


def test_early_candidates_of_a_long_file_keep_their_times():
    assert ["spike up", "t400"] in [row[1:3] for row in explained([*SPIKE, *steps(0, length=150_000)])]


def test_streams_that_it_cannot_explain_are_named():
    assert "Not explained: 'm'." in scan(SPIKE, "--explain", "--every", 10, "--measure", "m=share(x > 0.5)").stdout


def test_overlapping_candidates_are_one_and_a_repeat_names_its_change():
    spans = [(20, 10, 0.2), (30, 15, 0.6), (40, 28, 0.3), (90, 80, 0.1)]
    dated = [unreported._Dated(Candidate(at, start, "level", "up", size, "wander"), "") for at, start, size in spans]
    assert [one.size for one, _ in unreported._merged(dated)] == [0.6, 0.1]
    repeat, alerts = Candidate(430, 405, "level", "up", 1.0, "repeat"), alerts_in(scan(STEP, "--json").stdout)
    assert unreported._part_of(repeat, alerts, 300) == "it is part of the reported level up at t400"
    assert "not reported either" in unreported._part_of(repeat, [], 300)
