"""Serves the page. It is drawn when it is asked for, so it costs nothing while nobody looks."""

import errno
import json
import logging
import socket
import sys
import time
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from threading import BoundedSemaphore, Thread
from typing import Any

from mrdp.errors import InputError
from mrdp.live import status_json
from mrdp.live.status import Status
from mrdp.live.web.render import ASSETS, render
from mrdp.site.network import Page, is_loopback

_LOG = logging.getLogger("mrdp.live")
_USUAL_PORTS = range(8080, 8100)
_MOST_VISITS = 16
_SILENT_S = 120
_FILES = {"/page.css": "text/css", "/page.js": "text/javascript", "/icon.svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; "
    "img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


class PageServer:
    """`credits` name the sources of its data."""

    def __init__(self, page: Page, credits: tuple[str, ...] = ()) -> None:
        self._credits = credits
        self._shown: tuple[Status | None, float] = None, time.monotonic()
        self._server = _listening(page, self)
        self.is_private = is_loopback(page.host)
        host = socket.gethostname() if page.host in ("0.0.0.0", "::") else page.host
        self.url = (
            f"http://{f'[{host}]' if ':' in host else host}:{self._server.server_address[1]}/"
        )
        Thread(target=self._server.serve_forever, name="page", daemon=True).start()
        reach = "" if self.is_private else " Anyone who can reach this computer can read it."
        _LOG.info("The page is at %s%s", self.url, reach)

    def show(self, status: Status) -> None:
        self._shown = status, time.monotonic()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()

    def content(self, path: str) -> tuple[str, str] | None:
        """The type and the text of what is at a path."""
        status, shown_s = self._shown
        if path == "/":
            is_silent = time.monotonic() - shown_s > _SILENT_S
            return "text/html", render(status, self._credits, is_silent=is_silent)
        if path == "/status.json":
            whole = status_json.state(status) | {"plan": status_json.plan(status)} if status else {}
            return "application/json", json.dumps(whole)
        if path in _FILES:
            return _FILES[path], (ASSETS / path[1:]).read_text(encoding="utf-8")
        return None


class _Server(ThreadingTCPServer):
    allow_reuse_address = sys.platform != "win32"  # There it would share a port that is in use.
    daemon_threads = True
    request_queue_size = _MOST_VISITS

    def __init__(self, host: str, port: int, page: PageServer) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.page = page
        self._places = BoundedSemaphore(_MOST_VISITS)
        super().__init__((host, port), _Visit)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._places.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            super().finish_request(request, client_address)
        except OSError:
            pass  # The visitor left.
        finally:
            self._places.release()


class _Visit(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10

    def do_GET(self) -> None:
        page = self.server.page
        # A foreign site can point its own name at loopback, and then read what is served there.
        host = self.headers.get("Host", "localhost")
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        if page.is_private and not is_loopback(name):
            self._send(HTTPStatus.FORBIDDEN, "text/plain", f"Open {page.url} instead.\n")
        elif (content := page.content(self.path.partition("?")[0])) is None:
            self._send(HTTPStatus.NOT_FOUND, "text/plain", "There is no such page.\n")
        else:
            self._send(HTTPStatus.OK, *content)

    def do_HEAD(self) -> None:
        self.do_GET()

    def _send(self, code: HTTPStatus, kind: str, text: str) -> None:
        body = text.encode(errors="replace")
        self.send_response(code)
        sized = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        for name, value in (_HEADERS | sized).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def version_string(self) -> str:
        return "mrdp"

    def log_message(self, format: str, *args: Any) -> None:
        """Visits would fill the log of a small computer."""


def _listening(page: Page, owner: PageServer) -> _Server:
    for port in _USUAL_PORTS if page.port is None else [page.port]:
        try:
            return _Server(page.host, port, owner)
        except OSError as error:
            cause = error
            if error.errno != errno.EADDRINUSE:
                break
    key = "port" if cause.errno in (errno.EADDRINUSE, errno.EACCES) else "host"
    raise InputError(
        f"The page cannot be served at {page.host}, port {port}: {cause.strerror}. "
        f"Give another {key} under [page] in the site file, or enabled = false."
    )
