"""The precomputed tables. ``python -m calibration`` in the source repository regenerates them."""

import functools
import json
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).with_name("tables")


@functools.cache
def load(name: str) -> Any:
    return json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))
