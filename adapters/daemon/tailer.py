"""Follow a path or a pattern through growth, rotation, compression and truncation."""

import hashlib
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from cpmonitor.adapters.daemon.content import MARK_BYTES, Cursor, Moved
from cpmonitor.adapters.daemon.globs import folders_of, is_pattern, matches
from cpmonitor.adapters.daemon.listing import Stamp, is_settled, stamp_at, stamp_of
from cpmonitor.adapters.daemon.roster import Roster
from cpmonitor.adapters.daemon.track import Track
from cpmonitor.adapters.feeds.reader import CHUNK_BYTES, Reader
from cpmonitor.adapters.feeds.records import FeedError, Records, Selection

__all__ = ["Tailer", "matches"]

FRAGMENT_SECONDS = 60.0
# The folders are listed this often even if no stamp has changed: long-rotated files are not watched.
SURVEY_SECONDS = 30.0
_OPEN_FILES = 16
_ATTEMPTS = 10


class Tailer:
    """Stepped by `poll`; it never sleeps. What `save` returns matches the records handed out so far."""

    def __init__(
        self, path: Path, selection: Selection, saved: dict[str, Any] | None = None, from_end: bool = False
    ) -> None:
        self.path = path
        #: Whether the last poll reached the end. A busy writer may never let one come back empty.
        self.caught_up = False
        self._selection = selection
        self._roster = Roster(path, saved, from_end)
        #: The reader's state in the file read last, whose units and columns the next may need.
        self._previous: dict[str, Any] | None = saved["previous"] if saved else None
        # A digest, since an option may come from the environment.
        self._options = hashlib.sha256(repr(selection).encode("utf-8", "backslashreplace")).hexdigest()[:16]
        if saved and saved["options"] != self._options:
            rewound = [str(track.origin) for track in self._roster.tracks if track.rewind()]
            if self._previous and self._previous["origin"] in rewound:
                self._previous = None
        self._queue: list[Track] = []
        #: While these stamps stand, there is nothing to do.
        self._watched: list[tuple[str, Stamp]] | None = None
        self._survey_at = 0.0
        if not self._roster.begun:
            with suppress(OSError, Moved):  # The first poll tries again, and reports the fault.
                self._survey()

    def save(self) -> dict[str, Any]:
        """JSON-ready state from which another tailer carries on."""
        return self._roster.save() | {"previous": self._previous, "options": self._options}

    @property
    def found(self) -> bool:
        """Whether there has been a file at the path."""
        return self._roster.found

    @property
    def lag(self) -> int:
        """The bytes on disk that were waiting to be read at the last poll."""
        return sum(track.unread for track in self._queue)

    @property
    def unfinished(self) -> bool:
        """Whether a file ends inside a record, which is held back."""
        return any(track.unfinished for track in self._roster.tracks)

    @property
    def undecided(self) -> bool:
        """Whether a file's first lines are held back because they do not yet show how to read it."""
        return any(track.undecided for track in self._roster.tracks)

    def doubt(self) -> str | None:
        """What would be wrong with a file if it ended here, when its lines may yet prove to be a preamble."""
        for track in self._roster.tracks:
            try:
                if track.undecided and self._reader(track).abandon().size:
                    return f"{track.path}: too few rows to tell them from a preamble; set 'header'"
            except FeedError as error:
                return str(error)
        return None

    def close(self) -> None:
        """Let go of the files. The next poll finds them again."""
        self._queue, self._watched = [], None
        for track in self._roster.tracks:
            track.verified = None
            with suppress(OSError):  # A stale handle may fail even to close.
                track.close()

    def poll(self) -> Records | None:
        """The next batch, which may be empty, or None when there is nothing new.

        After an OSError or a FeedError the position is what it was, so a later poll tries again.
        """
        if self._is_quiet():
            return None
        self.caught_up = False
        for _ in range(_ATTEMPTS):
            try:
                records = self._step()
                break
            except Moved:
                self._queue, self._watched = [], None
            except FeedError:
                self._queue = self._queue[:1]
                raise
            except OSError:
                self.close()
                raise
        else:
            raise OSError(f"{self.path}: the files change whenever they are opened; have the writer append to them")
        self.caught_up = not self._queue
        if notes := self._roster.notes:
            records = records or Records()
            records.notes[:0] = notes
            notes.clear()
        return records

    def _is_quiet(self) -> bool:
        if self._watched is None or time.monotonic() >= self._survey_at:
            return False
        try:
            grown = any(t.gone and t.content and t.content.status().st_size != t.size for t in self._roster.tracks)
            return not grown and all(stamp_at(path) == stamp for path, stamp in self._watched)
        except OSError:
            return False

    def _step(self) -> Records | None:
        if len(self._queue) <= 1 or time.monotonic() >= self._survey_at:
            self._survey()
        if not self._queue:
            self._report_fragments()
            return None
        track = self._queue[0]
        if not track.unread:
            return self._end(track)
        try:
            return self._read(track)
        except FeedError as error:
            # Give up on a file only for a later one that does better: the fault may lie in the config.
            if not any(self._is_readable(other) for other in self._queue[1:]):
                raise
            track.refused = True
            self._queue.pop(0)
            return Records(notes=[f"{error}; its rows are left out, and it is tried again at the next start"])

    def _survey(self) -> None:
        """List the files, and queue those with work to do in the order in which they were written."""
        self._watched, roster = None, self._roster
        # Stamped before the listing, so that a file which comes during it is not missed.
        places = folders_of(self.path) if is_pattern(self.path) else {self.path}
        watched = {str(place): stamp_at(str(place)) for place in places}
        roster.survey()
        for track in roster.tracks:
            track.measure()
        succeeded = {track.origin for track in roster.tracks if track.live}
        waiting = [track for track in roster.tracks if track.unread or _is_over(track, succeeded)]
        since: dict[Path, int] = {}
        for track in waiting:
            since[track.origin] = min(track.mtime, since.get(track.origin, track.mtime))
        self._queue = sorted(waiting, key=lambda track: (since[track.origin], track.origin, track.age))
        self._hold_open()

        self._survey_at = time.monotonic() + SURVEY_SECONDS
        watched |= {str(entry.path): stamp_of(entry.status) for entry in roster.entries if entry.live}
        settled = True
        for track in roster.tracks:
            if not (track.live or track.gone or track.packed or track.dormant):
                watched[str(track.path)] = track.verified or ()
                settled = settled and track.verified is not None
        if settled and not waiting and not roster.notes and all(map(is_settled, watched.values())):
            self._watched = list(watched.items())

    def _hold_open(self) -> None:
        """Keep the files most at risk open: those next to be read, and those written last."""
        tracks = self._roster.tracks
        active = sorted((t for t in tracks if not (t.gone or t.ended or t.packed)), key=lambda track: -track.mtime)
        wanted = {*self._queue[:_OPEN_FILES], *active[:_OPEN_FILES]}
        for track in tracks:
            if track in wanted and not track.gone:
                track.open()
            elif not (track.gone and track.unread) and not track.adrift:
                track.close()

    def _read(self, track: Track) -> Records:
        content, cursor = track.open(), track.cursor
        if track.reader is None and cursor.offset:
            # A file that was passed over has grown. Its earlier rows show how to read the new ones.
            cursor = Cursor(cursor.head, skip=cursor.offset)
        skipping = cursor.offset < cursor.skip
        size = min(CHUNK_BYTES, cursor.skip - cursor.offset) if skipping else CHUNK_BYTES
        reader = self._reader(track)
        # A writer that keeps its offset across a truncation begins the file with any number of NULs.
        first = not reader.decided and (cursor.offset < CHUNK_BYTES or not cursor.head.strip("\0"))
        back = min(cursor.offset, CHUNK_BYTES) if first else 0
        opening = content.read(cursor.offset - back, back + size)
        data = opening[back:]
        # Check after reading, so that bytes from a file truncated in between are never taken.
        if not content.packed and not cursor.fits(content):
            track.verified = None
            raise Moved
        if len(cursor.head) < MARK_BYTES and not track.is_unchanged(content.status()):
            # So little is known that the file would fit even after a copy and a truncation. The copy goes first.
            self._survey()
            if self._queue[:1] != [track] or track.content is not content:
                raise Moved

        reader, records = self._parse(track, reader, data, opening if first else None)
        if track.barren is not None:
            numbered = not skipping and not all(np.isnan(column).all() for column in records.values.values())
            track.barren = None if numbered else max(track.barren, cursor.skip)
        cursor.advance(data)
        track.cursor, track.ended = cursor, track.ended and not data
        self._keep(track, reader)
        if len(data) < size:
            if content.damage:
                self._roster.report_damage(track.path, content)
            cursor.skip = 0
            track.unpacked = content.packed
            track.size = track.size if content.packed else cursor.offset
        if not track.unread and (track.live or track.ended):
            self._queue.pop(0)
        elif not track.unread:
            self._queue = [track]  # A new survey says whether it is over, or has grown meanwhile.
        return Records(notes=records.notes) if skipping else records

    def _parse(self, track: Track, reader: Reader, data: bytes, opening: bytes | None) -> tuple[Reader, Records]:
        """`opening` is all the text up to the end of `data`, while it is open how to read the file."""
        try:
            # A short read is all that there is for now, and a full one is as much as the guesses need.
            records = reader.feed(data, idle=True)
        except FeedError:
            if sequel := self._as_sequel(track, opening):
                return sequel
            raise
        return (reader.undecided and self._as_sequel(track, opening)) or (reader, records)

    def _as_sequel(self, track: Track, opening: bytes | None) -> tuple[Reader, Records] | None:
        """Read a file with the columns of the last: a writer whose file is truncated does not repeat its header."""
        if not opening or self._previous is None or self._previous["origin"] != str(track.origin):
            return None
        try:
            reader = Reader.sequel(str(track.path), self._selection, self._previous["reader"])
            records = reader.feed(opening)
        except FeedError:
            return None
        sound = records.lines[:1] == [1] and all(problem.line > 1 for problem in records.problems)
        return (reader, records) if sound else None

    def _end(self, track: Track) -> Records:
        """Hand out or report what was held back of a file that will grow no more."""
        if track.gone and track.incomplete and not track.refused:
            self._roster.report_loss(track, "deleted")  # Only our handle kept it, and that was closed too soon.
        try:
            reader = self._reader(track)
            records = reader.abandon()
            self._keep(track, reader)
        except FeedError as error:
            records = Records(notes=[f"{error}; its last lines are left out"] if track.undecided else [])
        track.ended, track.unfinished, track.undecided = True, False, False
        if not track.adrift:
            track.close()
        self._queue.pop(0)
        return records

    def _reader(self, track: Track) -> Reader:
        units = self._previous["units"] if self._previous else None
        return Reader(str(track.path), self._selection, track.reader, units=units)

    def _keep(self, track: Track, reader: Reader) -> None:
        track.reader, track.unfinished, track.undecided = reader.save(), reader.unfinished, bool(reader.undecided)
        track.overdue_at = time.monotonic() + FRAGMENT_SECONDS if track.unfinished else None
        if reader.decided:
            self._previous = {"origin": str(track.origin), "units": reader.units, "reader": track.reader}

    def _is_readable(self, track: Track) -> bool:
        if not track.unread:
            return False
        try:
            reader = Reader(str(track.path), self._selection)
            reader.feed(track.open().read(0, CHUNK_BYTES), idle=True)
        except FeedError:
            return False
        return reader.decided

    def _report_fragments(self) -> None:
        for track in self._roster.tracks:
            if track.unfinished and track.overdue_at is not None and time.monotonic() >= track.overdue_at:
                track.overdue_at = None
                self._roster.notes.append(
                    f"{track.path}: the last row has had no line end or closing quote for {FRAGMENT_SECONDS:.0f} s, "
                    "and is not read until it has; check that the writer flushes whole rows"
                )


def _is_over(track: Track, succeeded: set[Path]) -> bool:
    """While its successor is empty, a writer may still be using a rotated file."""
    if track.ended or track.live:
        return False
    return track.gone or track.packed or track.dormant or track.origin in succeeded
