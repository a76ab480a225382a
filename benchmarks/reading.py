"""``python -m benchmarks.reading``: whole commands on a simulated log, beside a bare loop over the same file."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.tables import print_table

ROWS, ROUNDS = 2_000_000, 7
BARE = """
import csv, sys
def read():
    with open(sys.argv[1], newline="") as file:
        rows = csv.reader(file)
        next(rows)
        for row in rows:
            float(row[-1])
read()
"""


def write_log(path: Path, keys: int) -> None:
    rng = np.random.default_rng(0)
    columns = {"time": (np.datetime64("2026-01-01T00:00:00") + np.arange(ROWS)).astype(str).tolist()}
    if keys:
        columns["machine"] = [f"m{key}" for key in rng.integers(0, keys, ROWS).tolist()]
    columns["force"] = [f"{x:.4f}" for x in rng.normal(120, 2, ROWS).tolist()]
    path.write_text("\n".join(map(",".join, [columns, *zip(*columns.values(), strict=True)])) + "\n")


def seconds(commands: dict[str, list[str | Path]], folder: Path, rounds: int = ROUNDS) -> dict[str, float]:
    """The median wall time of each process, its start included. They take turns, and each begins without state."""
    times: dict[str, list[float]] = {name: [] for name in commands}
    for _ in range(rounds):
        for name, command in commands.items():
            shutil.rmtree(folder / "state", ignore_errors=True)
            began = time.perf_counter()
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            times[name].append(time.perf_counter() - began)
    return {name: float(np.median(taken)) for name, taken in times.items()}


def row(keys: int, folder: Path) -> list[str]:
    write_log(folder / "log.csv", keys)
    feed = f"{{name: log, path: log.csv, values: force, time: time{', by: machine' if keys else ''}}}"
    for name, more in (("plain", ""), ("served", "http: 127.0.0.1:0\n")):
        (folder / f"{name}.yaml").write_text(f"state: state/state.db\nfeeds: [{feed}]\n{more}")
    program, by = Path(sys.executable).with_name("cpmonitor"), ["--by", "machine"] if keys else []
    commands: dict[str, list[str | Path]] = {
        "bare": [sys.executable, "-c", BARE, "log.csv"],
        "scan": [program, "scan", "log.csv", "--column", "force", "--time", "time", "--json", *by],
        "daemon": [program, "run", "plain.yaml", "--once"],
        "served": [program, "run", "served.yaml", "--once"],
    }
    times = seconds(commands, folder)
    return [f"{keys or 'none':}", *(f"{t / times['bare']:.1f} ({t:.2f} s)" for t in times.values())]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, header = Path(name), ["keys", "`csv.reader` and `float`", "`scan`", "`run --once`", "with `http`"]
        print_table(f"Time for {ROWS:,} rows ÷ the bare loop's", header, (row(keys, folder) for keys in (0, 1000)))
        imports = seconds({m: [sys.executable, "-c", f"import {m}"] for m in ("numpy", "cpmonitor")}, folder, 15)
        print(f"\n`import cpmonitor` takes {imports['cpmonitor'] / imports['numpy']:.2f} times `import numpy`.")


if __name__ == "__main__":
    main()
