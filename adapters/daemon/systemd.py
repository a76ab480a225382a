"""Tell systemd how the service stands, as sd_notify(3) does. Without systemd, nothing is sent."""

import logging
import math
import os
import socket
import time

log = logging.getLogger(__name__)


class Notifier:
    """Speaks to the socket that NOTIFY_SOCKET names."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        limit = os.environ.get("WATCHDOG_USEC", "")
        watched = limit.isdecimal() and os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._beat_seconds = int(limit) / 2e6 if watched else math.inf
        self._beat_at = 0.0 if watched else math.inf
        self._warned = False

    def ready(self) -> None:
        self._send("READY=1")

    def reloading(self) -> None:
        self._send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def beat(self) -> None:
        """Feed the watchdog, if half its time is up."""
        if time.monotonic() >= self._beat_at:
            self._beat_at = time.monotonic() + self._beat_seconds
            self._send("WATCHDOG=1")

    def _send(self, message: str) -> None:
        if not self._address:
            return
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.settimeout(1)
                channel.sendto(message.encode(), self._address)
        except OSError as error:
            if not self._warned:
                log.warning("systemd cannot be notified (%s); check NOTIFY_SOCKET", error)
            self._warned = True
