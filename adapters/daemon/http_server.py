"""The daemon's `http` address: read-only routes, a thread for each client, so that none holds up the feeds."""

import logging
import socket
import socketserver
import sys
import threading
from collections.abc import Callable, Mapping
from http.server import BaseHTTPRequestHandler
from typing import Any, NamedTuple

from cpmonitor.adapters.daemon.config_values import split_address
from cpmonitor.adapters.daemon.state_file import StateError

log = logging.getLogger(__name__)

_CLIENT_SECONDS = 10


class Reply(NamedTuple):
    status: int
    body: bytes
    content_type: str = "text/plain; charset=utf-8"


Routes = Mapping[str, Callable[[], Reply]]


class ListenError(Exception):
    """The address cannot be used. The message names it, the cause and the remedy."""


class Server(socketserver.ThreadingTCPServer):
    """Serves from construction until `close`. Not an HTTPServer, which looks up the host's name as it starts."""

    allow_reuse_address = True
    daemon_threads = True

    def __init__(self, address: str, routes: Routes) -> None:
        host, port = split_address(address)
        self.routes = routes
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            super().__init__((host, port), _Handler)
        except OSError as error:
            raise ListenError(f"cannot listen on {address} ({error.strerror}); choose another 'http'") from None
        self.url = f"http://{address.rpartition(':')[0]}:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, name="http", daemon=True).start()

    def close(self) -> None:
        self.shutdown()
        self.server_close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # A client that hangs up is no news.
            log.error("http: a request failed: %r", sys.exception())


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = _CLIENT_SECONDS

    def do_GET(self) -> None:
        self.wfile.write(self._begin().body)

    def do_HEAD(self) -> None:
        self._begin()

    def version_string(self) -> str:
        return "cpmonitor"

    def log_message(self, format: str, *args: Any) -> None:
        """A line for each scrape would bury the log."""

    def _reply(self) -> Reply:
        if not (route := self.server.routes.get(self.path.partition("?")[0])):
            return Reply(404, f"not found; try {' or '.join(self.server.routes)}\n".encode())
        try:
            return route()
        except StateError:
            return Reply(503, b"the state cannot be read; see the log\n")

    def _begin(self) -> Reply:
        reply = self._reply()
        self.send_response(reply.status)
        self.send_header("Content-Type", reply.content_type)
        self.send_header("Content-Length", str(len(reply.body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        return reply
