"""One feed at work: file -> records -> alerts -> state."""

import logging
import time
from collections.abc import Sequence
from dataclasses import asdict

from cpmonitor.adapters.daemon.config import Config, FeedConfig
from cpmonitor.adapters.daemon.health import Health
from cpmonitor.adapters.daemon.store import Store
from cpmonitor.adapters.daemon.tailer import Tailer
from cpmonitor.adapters.feeds.records import FeedError, Problem
from cpmonitor.adapters.feeds.tally import Tally
from cpmonitor.adapters.monitor.alerts import Alert, stream_name
from cpmonitor.adapters.monitor.streams import Monitor
from cpmonitor.adapters.text import counted, listed

log = logging.getLogger(__name__)

_PROBLEMS_A_MINUTE = 10
# A live feed may well open with a few missing values.
_LINES_BEFORE_COMPLAINT = 30
# Saving many streams costs more than feeding them a batch, so a backlog gets this many times as long.
_WORK_PER_COMMIT = 5


class Feed:
    """Resumes from the store, and commits to it whenever it has caught up, and now and then before that."""

    def __init__(self, feed: FeedConfig, config: Config, store: Store) -> None:
        self._name = feed.name
        self._time = feed.selection.time
        self._columns = [list(names) for names in (feed.selection.values, feed.selection.times, feed.selection.by)]
        self._sinks = [sink.name for sink in config.alerts]
        self._store = store
        self._health = Health(f"feed {feed.name}")
        self._complained = False
        self._rows = self._bad_lines = self._alerts = 0
        self._problems_shown, self._quota_renews_at = 0, 0.0

        self._held: list[Alert] = []
        self._dirty, self._commit_due_at = False, 0.0

        saved = store.progress(feed.name)
        path = config.resolve(feed.path)
        self._tailer = Tailer(path, feed.selection, saved["tailer"] if saved else None, feed.start == "end")
        self._tally = Tally(**saved["tally"]) if saved and saved["columns"] == self._columns else Tally()
        self._monitor = Monitor(feed.name, config.options(feed), saved["rows"] if saved else 0)
        self._resume_streams()
        if not saved:
            self._commit()  # Pins the place where `start: end` began.
        log.info("feed %s: %s %s", feed.name, "following" if path.exists() else "waiting for", path)

    def close(self) -> None:
        self._tailer.close()

    def step(self) -> bool:
        """Take one batch, so that a backlog here does not starve other feeds. Say whether more is waiting."""
        behind = self._health.due and self._read()
        if self._dirty and (not behind or time.monotonic() >= self._commit_due_at):
            self._commit()
        return behind

    def flush(self) -> None:
        """Commit what a stop in mid-backlog would otherwise leave to be read again."""
        if self._dirty:
            self._commit()

    def conclude(self) -> bool:
        """Log what this run has read, and say whether the feed is sound."""
        totals = [counted(self._rows, "new row"), counted(self._bad_lines, "bad line")]
        log.info("feed %s: %s, %s", self._name, ", ".join(totals), counted(self._alerts, "alert"))
        if self._tailer.unfinished:
            log.warning("%s: the last row has no line end or closing quote yet, and waits", self._tailer.path)
        if self._health.fault is None and (doubt := self._tailer.doubt()):
            self._health.fail(doubt)
        if self._health.fault is None and not self._tailer.found and not self._tailer.path.exists():
            self._health.fail(f"{self._tailer.path} does not exist; check 'path'")
        return not self._complain() and self._health.fault is None

    def _read(self) -> bool:
        try:
            records = self._tailer.poll()
        except (FeedError, OSError) as error:
            self._health.fail(str(error))
            return False
        self._health.succeed()
        if records is None:
            return False
        alerts = self._monitor.process(records)
        bad_before = self._tally.bad_lines
        self._tally.add(records)
        self._held += alerts
        self._dirty = True
        self._rows += records.size
        self._bad_lines += self._tally.bad_lines - bad_before
        self._alerts += len(alerts)
        for note in records.notes[:_PROBLEMS_A_MINUTE]:
            log.warning("%s", note)
        self._show(records.problems)
        if self._tally.rows + self._tally.bad_lines >= _LINES_BEFORE_COMPLAINT:
            self._complain()
        return not self._tailer.caught_up

    def _resume_streams(self) -> None:
        saved = self._store.streams(self._name)
        outdated = [identity for identity, stream in saved if not self._monitor.adopt(identity, stream)]
        if outdated:
            names = listed(stream_name(field, dict(keys)) for field, keys in outdated)
            log.warning("feed %s: the detector's options have changed; starting anew on %s", self._name, names)
            self._store.forget(self._name, outdated)

    def _commit(self) -> None:
        began = time.monotonic()
        progress = {
            "tailer": self._tailer.save(),
            "rows": self._monitor.rows,
            "columns": self._columns,
            "tally": asdict(self._tally),
        }
        self._store.commit(self._name, progress, self._monitor.take_touched(), self._held, self._sinks)
        self._held, self._dirty = [], False
        self._commit_due_at = began + (time.monotonic() - began) * (1 + _WORK_PER_COMMIT)

    def _complain(self) -> bool:
        complaint = self._tally.complaint(self._time)
        if complaint and not self._complained:
            log.error("feed %s: %s: %s", self._name, self._tailer.path, complaint)
        self._complained = complaint is not None
        return self._complained

    def _show(self, problems: Sequence[Problem]) -> None:
        if problems and time.monotonic() >= self._quota_renews_at:
            self._problems_shown, self._quota_renews_at = 0, time.monotonic() + 60
        for problem in problems[: _PROBLEMS_A_MINUTE - self._problems_shown]:
            log.warning("%s", problem)
            self._problems_shown += 1
            if self._problems_shown == _PROBLEMS_A_MINUTE:
                log.warning("feed %s: for a minute, further bad lines are only counted", self._name)
