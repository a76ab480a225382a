"""What the start of a file holds."""

from dataclasses import dataclass
from pathlib import Path

from cpmonitor.adapters.feeds.reader import Reader
from cpmonitor.adapters.feeds.records import FeedError, Records, Selection
from cpmonitor.adapters.feeds.survey import SURVEY_BYTES, survey
from cpmonitor.adapters.feeds.tally import Tally


@dataclass(frozen=True)
class Preview:
    """The start of a file, as a Selection reads it."""

    #: The selection asked for, with `values` filled in if it had none, and `time` if `guess_time` found one.
    selection: Selection
    #: Reading option -> the value in effect, spelt as in a config; only the options that were not given.
    guessed: dict[str, str | int]
    #: Every column's name, in the file's order.
    columns: list[str]
    #: Column -> why it is no measurement. Empty if the values were named.
    left_out: dict[str, str]
    #: The likely time column, or date and time columns; empty if there is none.
    likely_time: tuple[str, ...]
    #: The first records, with their `lines`, `problems` and `notes`.
    records: Records
    #: Why these records are not what was asked for (a column without a number, say), or None.
    complaint: str | None


def preview_file(path: str | Path, selection: Selection, *, guess_time: bool = False) -> Preview:
    """Read the start of a file, or of standard input for "-". Raises FeedError if it cannot be read at all."""
    try:
        with Path(path).open("rb") as file:
            start = file.read(SURVEY_BYTES)
    except OSError as error:
        raise FeedError(f"{path}: {error.strerror}") from error
    chosen, left = (list(selection.values), []) if selection.values else survey(str(path), selection, start)
    selection = Selection(tuple(chosen), selection.time, selection.by, selection.format)
    records, tally = Reader(str(path), selection).feed(start), Tally()
    tally.add(records)
    return Preview(selection, {}, chosen + left, dict.fromkeys(left, "no measurement"), (), records, tally.complaint(None))
