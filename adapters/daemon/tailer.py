"""Follow one path through growth, rotation and truncation."""

import logging
import os
import stat
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, BinaryIO

from cpmonitor.adapters.feeds.reader import CHUNK_BYTES, Reader
from cpmonitor.adapters.feeds.records import FeedError, Records, Selection

log = logging.getLogger(__name__)

_MARK_BYTES = 1024


@dataclass
class Cursor:
    """How far which file has been read.

    Inodes are reused and files rewritten, so the first and the last bytes read (as Latin-1) go with it.
    Rows that end within the first `skip` bytes were there before a feed with `start: end` began.
    """

    inode: int | None = None
    offset: int = 0
    head: str = ""
    tail: str = ""
    skip: int = 0

    def advance(self, data: bytes) -> None:
        self.offset += len(data)
        self.head += data[: _MARK_BYTES - len(self.head)].decode("latin-1")
        self.tail = (self.tail + data[-_MARK_BYTES:].decode("latin-1"))[-_MARK_BYTES:]

    def fits(self, file: BinaryIO) -> bool:
        """Whether a file holds what was read."""
        marks = [(0, self.head), (self.offset - len(self.tail), self.tail)]
        return all(_read_at(file, start, len(mark)).decode("latin-1") == mark for start, mark in marks)


class Tailer:
    """Stepped by `poll`; it never sleeps. What `save` returns matches the records handed out so far."""

    def __init__(
        self, path: Path, selection: Selection, saved: dict[str, Any] | None = None, from_end: bool = False
    ) -> None:
        self.path = path
        #: Whether the last poll reached the end. A busy writer may never let one come back empty.
        self.caught_up = False
        self._selection = selection
        self._file: BinaryIO | None = None
        self._cursor = Cursor(**saved["cursor"]) if saved else Cursor()
        self._reader = Reader(str(path), selection, saved["reader"] if saved else None)
        if from_end and not saved and path.exists():
            status = path.stat()
            self._cursor = Cursor(inode=status.st_ino, skip=status.st_size)

    def save(self) -> dict[str, Any]:
        """JSON-ready state from which another tailer carries on."""
        return {"cursor": asdict(self._cursor), "reader": self._reader.save()}

    @property
    def found(self) -> bool:
        """Whether there has been a file at the path."""
        return self._cursor.inode is not None

    @property
    def unfinished(self) -> bool:
        """Whether the file ends inside a record, which is held back."""
        return self._reader.unfinished

    def doubt(self) -> str | None:
        """What would be wrong with the file if it ended here, when its lines may yet prove to be a preamble."""
        if not self._reader.undecided:
            return None
        try:
            waiting = Reader(str(self.path), self._selection, self._reader.save()).abandon().size
        except FeedError as error:
            return str(error)
        return f"{self.path}: too few rows to tell them from a preamble; set 'header'" if waiting else None

    def close(self) -> None:
        """Let go of the file. The next poll finds it again."""
        if self._file is not None:
            self._file.close()
            self._file = None

    def poll(self) -> Records | None:
        """The next batch, which may be empty, or None when there is nothing new.

        After an OSError or a FeedError the position is what it was, so a later poll tries again.
        """
        before = self._reader.save()
        try:
            return self._step()
        except OSError:
            self.close()
            raise
        except FeedError:
            self._reader = Reader(str(self.path), self._selection, before)
            if not self._has_successor():
                raise
            # Give up on a file only for one that does better: the fault may lie in the config.
            with _open(self.path) as successor:
                Reader(str(self.path), self._selection).feed(_read_at(successor, 0, CHUNK_BYTES), idle=True)
            log.warning("%s: leaving the previous file, which cannot be read", self.path)
            self._start_over()
            return Records()

    def _step(self) -> Records | None:
        cursor = self._cursor
        self.caught_up = False
        if self._file is None:
            self._file = self._open_moved()
        if self._file is None:
            if not self.path.exists():
                return None
            self._file = _open(self.path)
            inode = os.fstat(self._file.fileno()).st_ino
            if cursor.inode not in (None, inode) and not (cursor.offset and cursor.fits(self._file)):
                return self._leave("the file read before is gone, with any rows not yet read")
            cursor.inode = inode

        # Look before reading: a writer that has begun the next file has finished this one.
        superseded = self._has_successor()
        skipping = cursor.offset < cursor.skip
        size = min(CHUNK_BYTES, cursor.skip - cursor.offset) if skipping else CHUNK_BYTES
        data = _read_at(self._file, cursor.offset, size)
        # Check after reading, so that bytes from a file truncated in between are never taken.
        if not cursor.fits(self._file) or (skipping and not data):
            return self._leave("truncated or rewritten, and any rows not yet read are lost")
        if data:
            # A short read is all that there is for now, and a full one is as much as the guesses need.
            records = self._reader.feed(data, idle=True)
            cursor.advance(data)
            self.caught_up = len(data) < size and not superseded
            return Records(notes=records.notes) if skipping else records
        return self._move_on(self._file) if superseded else None

    def _open_moved(self) -> BinaryIO | None:
        """The file read before, if it was renamed within its folder while it was not held open."""
        if self._cursor.inode is None or not self.path.parent.is_dir():
            return None
        for sibling in self.path.parent.iterdir():
            try:
                status = sibling.lstat()
            except FileNotFoundError:
                continue
            # With nothing read there is no content to go by, and a stranger may have got the inode.
            related = self._cursor.offset > 0 or sibling.name.startswith(self.path.stem)
            if status.st_ino == self._cursor.inode and stat.S_ISREG(status.st_mode) and related:
                file = _open(sibling)
                if self._cursor.fits(file):
                    return file
                file.close()
        return None

    def _has_successor(self) -> bool:
        """Whether another file is at the path. While that is empty, the writer may still use the old one."""
        try:
            status = self.path.stat()
        except FileNotFoundError:
            return False
        return self.found and status.st_ino != self._cursor.inode and status.st_size > 0

    def _move_on(self, finished: BinaryIO) -> Records:
        # rsync and editors replace a file with a longer copy, whose first rows have been counted.
        if os.fstat(finished.fileno()).st_nlink == 0:
            with _open(self.path) as successor:
                if self._cursor.fits(successor):
                    self._cursor.inode = os.fstat(successor.fileno()).st_ino
                    self.close()
                    return Records()
        log.info("%s: rotated; reading the new file", self.path)
        return self._leave()

    def _leave(self, loss: str | None = None) -> Records:
        if loss:
            log.warning("%s: %s; reading from the start", self.path, loss)
        try:
            records = self._reader.abandon()
        except FeedError:  # The config now names a column that the old file lacks.
            records = Records()
        self._start_over()
        return records

    def _start_over(self) -> None:
        self.close()
        self._cursor = Cursor()
        self._reader = Reader(str(self.path), self._selection, units=self._reader.units)


def _open(path: Path) -> BinaryIO:
    # Opening a named pipe would block, and it has no position to resume from.
    if not stat.S_ISREG(path.stat().st_mode):
        raise OSError(f"{path} is not a regular file")
    return path.open("rb", buffering=0)


def _read_at(file: BinaryIO, offset: int, size: int) -> bytes:
    file.seek(offset)
    return file.read(size)
