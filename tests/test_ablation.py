"""The ablation benchmark lists every fitted number, and a move reaches the code that uses it."""

import subprocess
import sys

import pytest

from benchmarks.ablation import numbers, outcomes
from benchmarks.ablation.numbers import ROOT, Number

TABLE = """
A, SPAN = 0.5, 4
DERIVED = 1 / SPAN
SHARES = (0.1, 0.2)
BY_KIND = {"count": 3}
helper, LABEL = 7, "text"
"""

# In a new process, since this one has imported the package.
TRIAL = """
import os
import numpy as np
from benchmarks.ablation import numbers, outcomes, trials

rng = np.random.default_rng(0)
probes = [outcomes.Probe(outcomes.DETECTOR, rng.normal(np.repeat([0, 1], 200)), {}) for _ in range(5)]
trial = trials.Trial(numbers.ROOT, probes)
(plausible,) = numbers.select(numbers.all_numbers(numbers.ROOT), ["PLAUSIBLE"])
for value in (plausible.value, plausible.value / 2, None):
    print(trial.effect(numbers.Move(plausible, value)))
for work in (lambda: os._exit(3), lambda: all(iter(lambda: True, False))):
    try:
        trials.forked(work, 0.2)
    except trials.Failure as failure:
        print(failure)
"""


@pytest.fixture
def root(tmp_path):
    for folder in ("cpmonitor/one", "adapters/two"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "cpmonitor/one/fitted.py").write_text(TABLE)
    (tmp_path / "adapters/two/fitted.py").write_text("OTHER = 1")
    return tmp_path


def labels(found):
    return " ".join(number.label for number in found)


def test_every_entry_of_every_file_is_listed(root):
    assert labels(numbers.all_numbers(root)) == "A SPAN DERIVED SHARES[0] SHARES[1] BY_KIND[count] OTHER"


def test_numbers_are_chosen_by_name_or_file(root):
    found = numbers.all_numbers(root)
    assert labels(numbers.select(found, ["SHARES", "two"])) == "SHARES[0] SHARES[1] OTHER"
    assert labels(numbers.select(found, ["SHARES[1]", "adapters/two/fitted.py"])) == "SHARES[1] OTHER"
    with pytest.raises(ValueError, match="SPAM"):
        numbers.select(found, ["A", "SPAM"])


@pytest.mark.parametrize(
    ("value", "moved"), [(3.0, [1.5, 4.5]), (-1.0, [-0.5, -1.5]), (8, [4, 12]), (3, [1, 5]), (1, [0, 2]), (0, [-1, 1])]
)
def test_a_number_moves_both_ways_and_keeps_its_type(value, moved):
    assert repr([move.value for move in numbers.moves(Number("fitted.py", "N", (), value))]) == repr(moved)


@pytest.mark.parametrize(
    ("label", "changed"),
    [("SPAN", {"SPAN": 2, "DERIVED": 0.5}), ("SHARES[1]", {"SHARES[1]": 0.1}), ("BY_KIND", {"BY_KIND[count]": 1})],
)
def test_a_move_changes_one_entry_and_what_is_derived_from_it(root, label, changed):
    before = numbers.all_numbers(root)
    (number,) = numbers.select(before, [label])
    after = numbers.numbers_in(root, number.file, numbers.moves(number)[0])
    assert {one.label: one.value for one in after if one not in before} == changed


def test_a_move_is_refused_once_the_package_is_imported():
    with pytest.raises(RuntimeError, match="already imported"):
        numbers.apply(ROOT, numbers.moves(numbers.all_numbers(ROOT)[0])[0])


def test_the_share_of_moved_alerts_counts_both_runs():
    before, after = [outcomes.Outcome([(5, 1), (9, 7)], 0, 10)], [outcomes.Outcome([(5, 1), (9, 8)], 0, 10)]
    assert outcomes.share_moved(before, after) == 0.5


def test_a_move_is_seen_and_a_failure_is_a_result():
    done = subprocess.run([sys.executable, "-c", TRIAL], cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    unmoved, halved, broken, *failures = done.stdout.splitlines()
    assert unmoved == "nothing"
    assert float(halved.removesuffix("%")) > 50
    assert broken.startswith("raises TypeError")
    assert failures == ["crashes with 3", "hangs"]
