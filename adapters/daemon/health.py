"""Whether a part of the daemon works."""

import logging
import time

log = logging.getLogger(__name__)

RETRY_SECONDS = 2.0


class Health:
    """Logs a fault once for each episode, and spaces out the attempts while it lasts."""

    def __init__(self, subject: str) -> None:
        self._subject = subject
        self.fault: str | None = None
        self._retry_at = 0.0

    @property
    def due(self) -> bool:
        """Whether it is time for another attempt."""
        return self.fault is None or time.monotonic() >= self._retry_at

    def fail(self, fault: str) -> None:
        if fault != self.fault:
            log.error("%s: %s", self._subject, fault)
        self.fault = fault
        self._retry_at = time.monotonic() + RETRY_SECONDS

    def succeed(self) -> None:
        if self.fault is not None:
            log.info("%s: working again", self._subject)
        self.fault = None
