"""The river examples run, and show what they claim."""

import re
import runpy
from pathlib import Path


def run(name, capsys):
    return runpy.run_path(str(Path(__file__).parents[1] / "examples" / name)), capsys.readouterr().out


def test_retraining_follows_the_drift_and_pays(capsys):
    names, output = run("river_retraining.py", capsys)
    (replaced,) = re.findall(r"sample (\d+): errors rose", output)
    assert 3000 < int(replaced) < 3050
    assert names["accuracy"]["retrained"].get() > names["accuracy"]["never retrained"].get() + 0.1


def test_the_pipeline_finds_the_switches_that_people_marked(capsys):
    names, output = run("river_pipeline.py", capsys)
    found, marked = [int(at) for at in re.findall(r"pace went \w+ at (\d+)", output)], names["run"].annotations["6"]
    assert sum(any(abs(at - mark) <= 3 for at in found) for mark in marked) >= len(marked) - 1
    assert len(found) <= len(marked) + 1
