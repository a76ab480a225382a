"""The Nile (Cobb 1978) through the installed command. Needs nothing else from the checkout."""

import json
import signal
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import pytest

CPMONITOR = Path(sys.executable).with_name("cpmonitor")
NILE = Path(find_spec("statsmodels").origin).parent / "datasets/nile/nile.csv"

CONFIG = """
feeds:
  - {name: nile, path: nile.csv, values: [volume], time: year}
alerts:
  - {type: stdout}
  - {type: file, path: alerts.jsonl}
"""

# Writes in pieces that ignore the line ends, as a buffered logger does.
WRITER = """
import sys, time
data = open(sys.argv[1], "rb").read().rstrip() + b"\\n"
with open("nile.csv", "ab", buffering=0) as file:
    for start in range(0, len(data), 13):
        file.write(data[start : start + 13])
        time.sleep(0.01)
"""


def cpmonitor(folder, *arguments):
    return subprocess.run([CPMONITOR, *arguments], cwd=folder, capture_output=True, text=True, check=True, timeout=60)


def the_one_change(output):
    [alert] = map(json.loads, output.splitlines())
    assert abs(alert["location"] - 28) <= 2
    assert alert["location_time"] == str(1871 + alert["location"])
    assert (alert["field"], alert["direction"]) == ("volume", "down")
    return alert


def wait_for(path, text, daemon):
    deadline = time.monotonic() + 60
    while not (path.exists() and text in path.read_text()):
        assert daemon.poll() is None, "the daemon has stopped"
        assert time.monotonic() < deadline, f"no {text!r} in {path}"
        time.sleep(0.02)


def test_scan_finds_the_one_change(tmp_path):
    alert = the_one_change(cpmonitor(tmp_path, "scan", NILE, "--time", "year", "--json").stdout)
    assert alert["feed"] == "nile"


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_the_daemon_finds_it_while_another_process_appends(tmp_path, stop):
    (tmp_path / "config.yaml").write_text(CONFIG)
    with (
        (tmp_path / "log").open("w") as log,
        subprocess.Popen(
            [CPMONITOR, "run", "config.yaml"], cwd=tmp_path, stdout=subprocess.PIPE, stderr=log, text=True
        ) as daemon,
    ):
        try:
            wait_for(tmp_path / "log", "waiting for", daemon)
            subprocess.run([sys.executable, "-c", WRITER, NILE], cwd=tmp_path, check=True, timeout=60)
            wait_for(tmp_path / "alerts.jsonl", "\n", daemon)
            daemon.send_signal(stop)
            printed, _ = daemon.communicate(timeout=60)
        finally:
            daemon.kill()
    assert daemon.returncode == 0

    # The signal may have come before the last rows were read: they must raise nothing more.
    printed += cpmonitor(tmp_path, "run", "config.yaml", "--once").stdout
    assert (tmp_path / "alerts.jsonl").read_text() == printed
    scanned = cpmonitor(tmp_path, "scan", NILE, "--time", "year", "--json").stdout
    assert the_one_change(printed) == the_one_change(scanned)
