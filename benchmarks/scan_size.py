"""Does `scan` of a file ten times as large take the same memory, and ten times the time?

python -m benchmarks.scan_size [--megabytes 100] [--folder DIR]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

_ROWS_A_BLOCK = 20_000
_COMMAND = [sys.executable, "-c", "from cpmonitor.adapters.cli import main; main()", "scan"]


def write_log(path: Path, size: int) -> int:
    """Write about `size` bytes of dated readings from four machines, and return the number of rows."""
    rng, rows = np.random.default_rng(0), 0
    with path.open("w") as file:
        file.write("timestamp,machine,diameter\n")
        while file.tell() < size:
            times = (np.datetime64("2024-01-01T00:00:00") + np.arange(rows, rows + _ROWS_A_BLOCK)).astype(str)
            readings = enumerate(zip(times.tolist(), rng.normal(74, 0.01, _ROWS_A_BLOCK).tolist(), strict=True))
            file.write("".join(f"{moment},press-{row % 4},{value:.5f}\n" for row, (moment, value) in readings))
            rows += _ROWS_A_BLOCK
    return rows


def measure(path: Path) -> tuple[float, float]:
    """The seconds and the peak resident megabytes of one scan."""
    options = ["--column", "diameter", "--time", "timestamp", "--by", "machine", "--json"]
    began = time.perf_counter()
    with subprocess.Popen([*_COMMAND, path, *options], stdout=subprocess.DEVNULL, cwd=path.parent) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"scan of {path} failed")
    return time.perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=float, default=100, help="size of the smaller file")
    parser.add_argument("--folder", type=Path, help="where to write the files")
    arguments = parser.parse_args()
    results = []
    print("| MB | rows | seconds | peak MB |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        path = Path(folder).resolve() / "log.csv"
        for megabytes in (arguments.megabytes, 10 * arguments.megabytes):
            rows = write_log(path, int(megabytes * 1e6))
            seconds, memory = measure(path)
            results.append((seconds, memory))
            print(f"| {megabytes:,g} | {rows:,} | {seconds:.1f} | {memory:.0f} |", flush=True)
    slower, larger = np.divide(results[1], results[0])
    print(f"Ten times the bytes took {slower:.1f} times the time and {larger:.2f} times the memory.")


if __name__ == "__main__":
    main()
