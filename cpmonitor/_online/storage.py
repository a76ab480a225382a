"""The bytes of a saved detector.

Version 3, little-endian:

    "CPMD", version (u16), length of the header (u32)
    header: JSON, with the name, type and length of each array under "arrays"
    the arrays, one after another
    CRC-32 of all that comes before (u32)

The header's keys belong to the format. "screen" is the state of ``ReportFilter``, and "doubt" in it the unconfirmed
shift. "dust" under "season" is ``Season.rounding_error``. Only a detector that was primed has "primed".

``stored_horizon.py`` has the horizon's part, and reads that of version 2. Version 1 has none, and no "horizon" among
the options: it opens with the default, and its history begins with its window.
"""

import json
import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

VERSION = 3
_MAGIC = b"CPMD"
_PREFIX = struct.Struct("<4sHI")
_TYPES = {"f8": np.float64, "i8": np.int64, "i2": np.int16}

_SERIAL = {"count": 1, "within": 1, "between": 1, "pairs": 16, "gaps": 16, "noise": 1, "mean": 1, "weight": 1}
#: The engine's state as one row of doubles: a count of numbers, ``int`` for one whole number, a group, or a list.
_ENGINE: dict[str, Any] = {
    "count": int,
    "carried": int,
    "fresh": int,
    "countdown": int,
    "inflation": 1,
    "spread_inflation": 1,
    "ratios": 32,
    "hold": {"value": 32, "length": 32, "current": int, "seen": int, "samples": int, "stride": 1},
    "filter": {"order": int, "coefficient": 8, "level": 1, "reach": 1, "lag": 8, "suspect": 1},
    "readings": _SERIAL,
    "ranks": [_SERIAL] * 3,
}


def pack(header: dict[str, Any], arrays: dict[str, NDArray[Any]]) -> bytes:
    listing = [(name, array.dtype.str[1:], len(array)) for name, array in arrays.items()]
    text = json.dumps(header | {"arrays": listing}, separators=(",", ":")).encode()
    parts = (array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes() for array in arrays.values())
    body = b"".join((_PREFIX.pack(_MAGIC, VERSION, len(text)), text, *parts))
    return body + zlib.crc32(body).to_bytes(4, "little")


def unpack(data: bytes) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    if len(data) < _PREFIX.size + 4 or not data.startswith(_MAGIC):
        raise ValueError("the bytes did not come from Detector.to_bytes")
    _, version, length = _PREFIX.unpack_from(data)
    if version > VERSION:
        raise ValueError(f"it has format version {version}, and this cpmonitor reads up to {VERSION}: upgrade")
    if zlib.crc32(data[:-4]) != int.from_bytes(data[-4:], "little"):
        raise ValueError("the bytes are damaged or cut short (their checksum does not match)")
    offset = _PREFIX.size + length
    header, arrays = json.loads(data[_PREFIX.size : offset]), {}
    for name, code, count in header.pop("arrays"):
        arrays[name] = np.frombuffer(data, f"<{code}", count, offset).astype(_TYPES[code])
        offset += arrays[name].nbytes
    return header, arrays


def flatten(state: dict[str, Any], layout: dict[str, Any] = _ENGINE) -> list[float]:
    row: list[float] = []
    for name, shape in layout.items():
        if shape is int or shape == 1:
            row.append(state[name])
        elif isinstance(shape, int):
            row += state[name]
        elif isinstance(shape, dict):
            row += flatten(state[name], shape)
        else:
            for part in zip(state[name], shape, strict=True):
                row += flatten(*part)
    return row


def unflatten(row: NDArray[np.float64]) -> dict[str, Any]:
    numbers = row.tolist()[::-1]

    def read(shape: Any) -> Any:
        if isinstance(shape, dict):
            return {name: read(part) for name, part in shape.items()}
        if isinstance(shape, list):
            return [read(part) for part in shape]
        if shape in (1, int):
            return (int if shape is int else float)(numbers.pop())
        return [numbers.pop() for _ in range(shape)]

    state: dict[str, Any] = read(_ENGINE)
    state["hold"]["length"] = [int(length) for length in state["hold"]["length"]]
    return state
