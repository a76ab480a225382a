"""What the reader has to say, on standard error."""

from collections.abc import Mapping, Sequence

from cpmonitor.adapters.cli.messages import note
from cpmonitor.adapters.feeds.records import Records
from cpmonitor.adapters.text import counted, listed, quoted

_PROBLEMS_SHOWN = 10
_NOTES_SHOWN = 30
_COLUMNS_SHOWN = 12


def choice_of_columns(chosen: Sequence[str], left_out: Mapping[str, str], verb: str = "Watching") -> str:
    """Which columns were taken, and why the others were not."""
    others = [f"{quoted(name)} ({reason})" for name, reason in left_out.items()]
    rest = f" and {len(others) - _COLUMNS_SHOWN:,} more" if len(others) > _COLUMNS_SHOWN else ""
    return f"{verb} {listed(chosen)}" + (f"; left out {', '.join(others[:_COLUMNS_SHOWN])}{rest}." if others else ".")


class Remarks:
    """Shows the first notes and problems, and counts the bad lines."""

    def __init__(self) -> None:
        self._notes_left, self._problems_left, self._bad_lines = _NOTES_SHOWN, _PROBLEMS_SHOWN, 0

    def would_show(self, records: Records) -> bool:
        return bool((records.notes and self._notes_left) or (records.problems and self._problems_left))

    def show(self, records: Records) -> None:
        notes, problems = records.notes[: self._notes_left], records.problems[: self._problems_left]
        for remark in (*notes, *problems):
            note(str(remark))
        self._notes_left -= len(notes)
        self._problems_left -= len(problems)
        self._bad_lines += len({problem.line for problem in records.problems})

    def conclude(self, where: str = "in all") -> None:
        if self._bad_lines:
            note(f"{counted(self._bad_lines, 'bad line')} {where}.")
