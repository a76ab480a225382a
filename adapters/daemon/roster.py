"""Which file on disk is which file that was read before."""

from contextlib import closing
from pathlib import Path
from typing import Any

from cpmonitor.adapters.daemon.content import MARK_BYTES, UNPACKERS, Content, Cursor, Moved
from cpmonitor.adapters.daemon.listing import Entry, find_strays, list_files, unrotated
from cpmonitor.adapters.daemon.track import Track

# Vanished files are remembered, so that one that comes back is not counted again.
_GONE_KEPT = 8


class Roster:
    """The tracks of a feed. `survey` may raise OSError or Moved at any point, and can then be repeated."""

    def __init__(self, pattern: Path, saved: dict[str, Any] | None, from_end: bool) -> None:
        self._pattern = pattern
        self._from_end = saved["from_end"] if saved else from_end
        #: False until the files that were there before the feed have been told from those that come later.
        self.begun: bool = saved is not None and saved["begun"] and saved["pattern"] == str(pattern)
        self.found: bool = saved is not None and saved["found"]
        self.tracks = [Track.restore(track) for track in saved["files"]] if saved else []
        if saved and self.begun and saved["place"] != str(pattern.absolute()):
            # The whole deployment was copied or moved. Files that stayed behind are no longer this feed's.
            for track in self.tracks:
                track.real = track.path.resolve()
        self.entries: list[Entry] = []
        #: Losses that have yet to be reported.
        self.notes: list[str] = list(saved["notes"]) if saved else []
        self._damaged: set[tuple[int, int]] = set()

    def save(self) -> dict[str, Any]:
        return {
            "pattern": str(self._pattern),
            "place": str(self._pattern.absolute()),
            "from_end": self._from_end,
            "begun": self.begun,
            "found": self.found,
            "files": [track.save() for track in self.tracks],
            "notes": list(self.notes),
        }

    def survey(self) -> None:
        """Bring the tracks in line with the folders."""
        known = set(self.tracks)
        self._reconcile()
        if not known.issuperset(self.tracks):
            # A new file may have been copied and truncated between listing and opening. Its copy is to go first.
            self._reconcile()

    def _reconcile(self) -> None:
        present = [track for track in self.tracks if not track.gone]
        folders = {track.origin.parent for track in present} if self.begun else set()
        self.entries = entries = list_files(self._pattern, folders)
        self.found = self.found or any(entry.matched for entry in entries)
        by_inode = {entry.status.st_ino: entry for entry in entries}
        placed: dict[Track, Entry] = {}
        for track in present:
            if (entry := by_inode.get(track.inode)) and _still_is(track, entry):
                track.place(entry)
                placed[track] = by_inode.pop(track.inode)

        taken = {entry.path for entry in placed.values()}
        names = {entry.path for entry in entries}
        unknown = [entry for entry in entries if entry.path not in taken and entry.status.st_size]
        # An archive is still being written while the file that it is made from exists.
        unknown = [e for e in unknown if not (e.path.suffix in UNPACKERS and e.path.with_suffix("") in names)]
        unknown.sort(key=lambda entry: (entry.live, entry.status.st_mtime_ns))
        # The longest match goes first: a track that has seen only a header fits many files.
        missing = [track for track in self.tracks if track not in placed]
        missing.sort(key=lambda track: (track.gone, -track.cursor.offset, -len(track.cursor.head)))
        for track in missing:
            if entry := self._trace(track, unknown, placed):
                placed[track] = entry
                unknown = [other for other in unknown if other is not entry]
        # A copy made since the listing would be missed: its original reported lost, and its rows counted again.
        lost = any(track not in placed for track in present)
        if lost and _shape(list_files(self._pattern, folders)) != _shape(entries):
            raise Moved
        # Originals go first, so that their copies are known for what they are.
        for entry in sorted(unknown, key=lambda entry: (not entry.live, len(entry.path.name))):
            self._admit(entry, placed)
        for track in missing:
            if track not in placed and not track.gone:
                self._lose(track)
        self.begun, self._from_end = True, False
        if entries:  # With none at all, the volume may just be unmounted.
            gone = sorted((track for track in self.tracks if track.gone and track.ended), key=lambda t: t.mtime)
            for track in gone[:-_GONE_KEPT]:
                track.close()
                self.tracks.remove(track)

    def report_loss(self, track: Track, fate: str) -> None:
        self.notes.append(
            f"{track.path}: {fate} with no copy beside it, so any rows after byte {track.cursor.offset} "
            "are lost; keep rotated files in the same folder until they have been read"
        )
        track.size, track.unpacked = track.cursor.offset, track.packed

    def report_damage(self, path: Path, content: Content) -> None:
        status = content.status()
        if (status.st_ino, status.st_size) not in self._damaged:
            self._damaged.add((status.st_ino, status.st_size))
            self.notes.append(
                f"{path}: the archive is cut short or damaged ({content.damage}), so rows in it are not read; "
                "replace it with a whole copy"
            )

    def _trace(self, track: Track, unknown: list[Entry], placed: dict[Track, Entry]) -> Entry | None:
        """Find a file that was copied, compressed, replaced or renamed to anything at all."""
        candidates = [entry for entry in unknown if _may_become(track, entry)]
        if self.begun and not track.gone and not (track.ended and track.dormant):
            listed = {entry.status.st_ino for entry in [*self.entries, *placed.values()]}
            strays = [e for e in find_strays(track.real, track.inode) if e.status.st_ino not in listed]
            # A neighbour with the same header is no copy, so another inode must match at length.
            candidates[:0] = [e for e in strays if e.status.st_ino == track.inode]
            candidates += [e for e in strays if e.status.st_ino != track.inode and track.cursor.offset >= MARK_BYTES]
        for entry in candidates:
            with closing(Content(entry.path, entry.status.st_ino)) as content:
                # Archives that were passed over are known only by their beginning and their size.
                unread = track.unpacked and track.reader is None
                if (not unread or entry.status.st_size == track.size) and track.cursor.fits(content):
                    track.place(entry)
                    return entry
        for entry in candidates:
            if entry.origin == track.origin != entry.path and not track.gone and not track.packed:
                with closing(Content(entry.path, entry.status.st_ino)) as content:
                    if _is_earlier_copy(track.cursor, content):
                        # The writer went on between copy and truncation. What we had not read of that is lost.
                        self.notes.append(
                            f"{track.path}: written to between its copy to {entry.path.name} and its truncation, "
                            "so rows may be lost; rotate by renaming (logrotate's 'create')"
                        )
                        track.place(entry)
                        track.pass_over(content)
                        return entry
        return None

    def _admit(self, entry: Entry, placed: dict[Track, Entry]) -> None:
        with closing(Content(entry.path, entry.status.st_ino)) as content:
            track = Track(entry.path, entry.origin, entry.path.resolve(), Cursor.at(content, 0))
            track.place(entry)
            if not self.begun and not entry.live and (self._from_end or not entry.matched):
                track.pass_over(content)
            elif not track.cursor.head:
                if content.damage:
                    self.report_damage(entry.path, content)
                return
            elif self._from_end:
                track.cursor.skip = entry.status.st_size
            # A copy is left alone while its original stands. After a truncation it takes the original's place.
            if any(_is_copy(track, content, other) for other in placed):
                return
        self.tracks.append(track)
        placed[track] = entry

    def _lose(self, track: Track) -> None:
        held = track.content is not None
        if not self.begun:  # The feed has been given another path.
            track.ended, track.unfinished, track.undecided = True, False, False
        elif track.content is not None and (track.packed or track.cursor.fits(track.content)):
            track.size = track.content.status().st_size  # Deleted or moved away, but open: it is read to its end.
        else:
            track.close()
            truncated = any(entry.path == track.path for entry in self.entries)
            watched = track.verified is not None and not held and not truncated
            if track.unread or not (track.ended or watched or track.refused):
                self.report_loss(track, "truncated or replaced" if truncated else "deleted or moved away")
        track.gone, track.live = True, False


def _shape(entries: list[Entry]) -> list[tuple[Path, int, bool]]:
    return [(entry.path, entry.status.st_ino, entry.status.st_size > 0) for entry in entries]


def _still_is(track: Track, entry: Entry) -> bool:
    if track.is_unchanged(entry.status):
        return True
    if track.packed and track.reader is None and track.unpacked:
        return False
    with closing(Content(entry.path, entry.status.st_ino)) as content:
        return content.packed == track.packed and track.cursor.fits(content)


def _may_become(track: Track, entry: Entry) -> bool:
    """Small files can be alike by chance, so for them the names must agree too."""
    if entry.path.name == track.path.name or track.cursor.offset >= MARK_BYTES:
        return True
    if track.gone:
        return False
    renamed = entry.status.st_ino == track.inode or _is_named_after(entry.path, track.origin)
    return renamed and entry.path != track.origin


def _is_named_after(path: Path, origin: Path) -> bool:
    """Whether it is log.csv.1 or log-20240131.csv to log.csv, and not log2.csv or log-b.csv."""
    infix = path.name.removeprefix(origin.stem).removesuffix(origin.suffix)
    plain = unrotated(path.name)[0] == origin.name or unrotated("x" + infix)[0] == "x"
    return path.parent == origin.parent and path.name.startswith(origin.stem) and plain


def _is_earlier_copy(cursor: Cursor, content: Content) -> bool:
    head = content.read(0, MARK_BYTES).decode("latin-1")
    # A lone first line is a header that any file of the feed may have.
    alike = cursor.head.startswith(head) and "\n" in head.rstrip()
    return alike and content.length() < max(cursor.offset, len(cursor.head)) and not content.damage


def _is_copy(new: Track, content: Content, other: Track) -> bool:
    """Whether all that a new file holds is the beginning of another."""
    if new.packed or other.packed:
        return False
    shared = min(len(new.cursor.head), len(other.cursor.head))
    if new.cursor.head[:shared] != other.cursor.head[:shared]:
        return False
    if shared < MARK_BYTES and not (other.live and _is_named_after(new.path, other.path)):
        return False
    whole = Cursor.at(content, content.length())
    with closing(Content(other.path, other.inode)) as original:
        copied = whole.fits(original)
        other.verified = None
        if not other.cursor.fits(original):  # Truncated just now: the copy is to be traced, not read anew.
            raise Moved
    return copied
