"""The bytes that Spark keeps for one key.

Version 3, little-endian: "CPMS", version (u16), and then, compressed by zlib, which adds a checksum:

    length of the header (u32)
    header: JSON, with each stream's column, the length of its detector, and what `Stream.save` gave;
        and with measures what `Measurer.save` gave, which has the open buckets
    the bytes of `Detector.to_bytes` for each stream, one after another

Versions 1 and 2 are laid out alike, with detectors of their own version. Version 1 has no times before the windows.
"""

import json
import struct
import zlib
from dataclasses import dataclass, field
from typing import Any

from cpmonitor import Detector

from ..monitor.stream import Stream

VERSION = 3
_MAGIC = b"CPMS"
_PREFIX = struct.Struct("<4sH")


@dataclass
class KeyState:
    """All that a key needs to carry on."""

    #: Rises whenever the key loses a stream, and is the `generation` of the streams that begin after that.
    generation: int = 0
    #: Whether ids have been given out, which a later generation must not repeat.
    alerted: bool = False
    #: Rows that have arrived, dropped ones too.
    rows: int = 0
    #: The time of the latest row taken, followed by its `order` if there is one.
    latest: tuple[float, ...] | None = None
    #: What `latest` counts.
    clock: str = ""
    streams: dict[str, Stream] = field(default_factory=dict)
    measurer: dict[str, Any] | None = None

    def to_bytes(self) -> bytes:
        detectors = {name: stream.detector.to_bytes() for name, stream in self.streams.items()}
        streams = [(name, len(detectors[name]), stream.save()) for name, stream in self.streams.items()]
        stored = {"life" if name == "generation" else name: value for name, value in vars(self).items()}
        header = json.dumps(stored | {"streams": streams}, separators=(",", ":")).encode()
        body = b"".join([len(header).to_bytes(4, "little"), header, *detectors.values()])
        return _PREFIX.pack(_MAGIC, VERSION) + zlib.compress(body, 1)

    @classmethod
    def from_bytes(cls, data: bytes) -> "KeyState":
        if len(data) < _PREFIX.size or not data.startswith(_MAGIC):
            raise ValueError("the checkpoint's state is not cpmonitor's; give this query a checkpoint of its own")
        if (version := _PREFIX.unpack_from(data)[1]) > VERSION:
            raise ValueError(
                f"the state has format version {version}, and this cpmonitor reads up to {VERSION}: upgrade"
            )
        try:
            body = zlib.decompress(data[_PREFIX.size :])
        except zlib.error as error:
            raise ValueError(f"the state is damaged ({error}); restore the checkpoint or start a new one") from error
        offset = 4 + int.from_bytes(body[:4], "little")
        header, streams = json.loads(body[4:offset]), {}
        for name, length, saved in header["streams"]:
            streams[name] = Stream.load(Detector.from_bytes(body[offset : offset + length]), saved)
            offset += length
        header["generation"] = header.pop("life")
        return cls(**header | {"latest": header["latest"] and tuple(header["latest"]), "streams": streams})
