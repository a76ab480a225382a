"""Mail and chat, through Apprise."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

from cpmonitor.adapters.daemon.sinks.base import Sink, Unavailable, silence
from cpmonitor.adapters.monitor.alerts import Alert
from cpmonitor.adapters.text import printable

# Chat services act on @all, <!channel> and [text](link) even in what they call plain text.
_LIVE_IN_CHAT = re.compile(r"@(?=\S)|<(?=[!@#]|\w+:)|\](?=\()")
_ZERO_WIDTH_SPACE = "\u200b"


def service_at(url: str) -> Any:
    """An Apprise object for a URL, or a ValueError that does not repeat it. Nothing is sent."""
    silence("apprise", "urllib3", "requests_oauthlib", "oauthlib")
    try:
        import apprise
    except ImportError:
        raise ValueError("an apprise sink needs Apprise; run: pip install 'cpmonitor[apprise]'") from None
    service = apprise.Apprise(asset=apprise.AppriseAsset(async_mode=False))
    try:
        # The first URL loads every service, and some of them import deprecated modules.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            known = service.add(url)
    except Exception:  # Each service parses its own URLs, and may quote them in any kind of exception.
        known = False
    if not known:
        raise ValueError("Apprise cannot use this 'url'; check its scheme and parts with 'apprise --details'")
    return service


class AppriseSink(Sink):
    def __init__(self, url: str) -> None:
        self._service = service_at(url)
        self._mail = all(type(server).__name__ == "NotifyEmail" for server in self._service)

    def send(self, alerts: Sequence[Alert]) -> None:
        for alert in alerts:
            title = self._inert(f"cpmonitor: {alert['type'].replace('_', ' ')} in {alert['feed']}")
            body = f"{self._inert(alert['message'])}\nid {alert['id']}"
            if alert.get("url"):
                body += f"\n{alert['url']}"
            try:
                # Told that the body is text, Apprise escapes it for services that take markup.
                sent = self._service.notify(body=body, title=title, notify_type="warning", body_format="text")
            except OSError:  # Its text may hold the URL.
                sent = False
            if not sent:
                raise Unavailable("Apprise could not deliver; for the cause, run 'apprise -vv -b test' with the URL")

    def _inert(self, text: str) -> str:
        text = printable(text)
        # A mail header would decode what looks like an encoded word, line breaks included.
        live = r"=(?=\?)" if self._mail else _LIVE_IN_CHAT
        return re.sub(live, lambda hit: hit[0] + _ZERO_WIDTH_SPACE, text)
