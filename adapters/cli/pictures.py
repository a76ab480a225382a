"""The files that `--report` and `--plot` write: checked before the work, and written whole or not at all."""

import math
import os
from collections.abc import Sequence
from pathlib import Path

from cpmonitor.adapters.cli.messages import BAD_USAGE, FAILED, fail, note
from cpmonitor.adapters.report.extra import require
from cpmonitor.adapters.text import listed, quoted

Limits = dict[str, tuple[float | None, float | None]]


def check_target(option: str, path: Path, suffixes: Sequence[str], inputs: Sequence[str], *modules: str) -> None:
    """Exits if the picture could not be made. The suffix also keeps a forgotten name from costing a data file."""
    if path.suffix.lower() not in suffixes:
        fail(BAD_USAGE, f"{option} {quoted(str(path))} must end in one of {listed(suffixes)}")
    if path.exists() and any(name != "-" and path.samefile(name) for name in inputs):
        fail(BAD_USAGE, f"{option} would overwrite the input {path}; choose another name")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        fail(FAILED, f"{path} cannot be written, as {path.parent} is no folder that you may write to")
    try:
        require(*modules)
    except ImportError as error:
        fail(FAILED, error)


def write(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        fail(FAILED, f"{path} cannot be written ({error.strerror})")
    note(f"Wrote {path}.")


def parse_limits(texts: Sequence[str]) -> Limits:
    """Exits unless each is like `diameter=73.95:74.05` or `latency=:200`."""
    limits: Limits = {}
    for text in texts:
        name, _, span = text.rpartition("=")
        try:
            low, high = (float(end) if end.strip() else None for end in span.split(":"))
        except ValueError:
            low = high = None
        given = [end for end in (low, high) if end is not None]
        if not (name and given and all(map(math.isfinite, given)) and given == sorted(given)):
            fail(BAD_USAGE, f"--limit cannot be {quoted(text)}; write it like diameter=73.95:74.05 or latency=:200")
        limits[name] = low, high
    return limits
