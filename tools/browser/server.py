"""The browser bench's HTTP server, on loopback and for its own page alone.

Each connection has a thread; the bench is touched only on its loop.
"""

import asyncio
import errno
import logging
import os
import re
import socketserver
import tempfile
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any

import msgspec

from firmware.issuing.export import export
from firmware.records.reader import Reader
from hal.text import BadInput, Problem, Text
from tools.browser.view import view
from tools.browser.workbench import Command, Workbench

ADDRESS = "127.0.0.1"
PAGE = Path(__file__).parent / "page"
FILES = {
    "/": ("index.html", "text/html"),
    "/bench.css": ("bench.css", "text/css"),
    "/bench.js": ("bench.js", "text/javascript"),
    "/controls.js": ("controls.js", "text/javascript"),
    "/pictures.js": ("pictures.js", "text/javascript"),
    "/icon.svg": ("icon.svg", "image/svg+xml"),
}
DOCUMENT = re.compile(r"/records/([\w-]{1,64})/(certificate|raw-record)\.pdf", re.ASCII)
JSON, PDF = "application/json", "application/pdf"
MOST_BODY_BYTES = 1024
UNFRAMED = "frame-ancestors 'none'"
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    f"base-uri 'none'; form-action 'none'; {UNFRAMED}"
)

log = logging.getLogger(__name__)


class Server(socketserver.ThreadingTCPServer):
    """Serves the page, the bench's state and the records' PDFs, and takes the page's commands."""

    allow_reuse_address = os.name == "posix"  # Elsewhere it would share a port that is taken.
    daemon_threads = True
    request_queue_size = 32
    workbench: Workbench

    def __init__(self, port: int) -> None:
        try:
            super().__init__((ADDRESS, port), _Handler)
        except OverflowError:
            raise BadInput(Text("--port {port} is not from 0 to 65535")(port=port)) from None
        except OSError as error:
            cause = Text("another program has it") if error.errno == errno.EADDRINUSE else error.strerror
            message = Text("port {port} cannot be used: {cause}. Choose another with --port; 0 takes a free one")
            raise BadInput(message(port=port, cause=cause)) from None
        port = self.server_address[1]
        self.hosts = {f"{name}:{port}".removesuffix(":80") for name in (ADDRESS, "localhost")}
        self.url = f"http://{ADDRESS}:{port}/"

    def handle_error(self, request: Any, client_address: Any) -> None:
        log.debug("a connection broke", exc_info=True)

    def on_loop(self, function: Callable[[], object]) -> object:
        """Call a function on the bench's event loop from a connection's thread, and wait for its result."""

        async def call() -> object:
            return function()

        return asyncio.run_coroutine_threadsafe(call(), self.workbench.loop).result()


class _Refused(Exception):
    def __init__(self, status: HTTPStatus, cause: str = "") -> None:
        self.status, self.cause = status, cause or status.phrase


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    timeout = 30
    disable_nagle_algorithm = True
    server: Server

    def do_GET(self) -> None:
        self._answer(self._get)

    def do_POST(self) -> None:
        self._answer(self._post)

    def log_message(self, format: str, *args: Any) -> None:
        log.debug(format, *args)

    def _answer(self, route: Callable[[str], None]) -> None:
        path = self.path.partition("?")[0]
        try:
            self._check_origin(path)
            route(path)
        except _Refused as refusal:
            self._refuse(refusal.status, refusal.cause)
        except Problem as problem:
            self._refuse(HTTPStatus.CONFLICT, problem.text.render(self.server.workbench.app.panel.language))
        except (ConnectionError, TimeoutError):
            raise
        except Exception as error:
            self._refuse(HTTPStatus.INTERNAL_SERVER_ERROR, repr(error))

    def _check_origin(self, path: str) -> None:
        """Refuse a request that does not come from the bench's own page.

        A name that an attacker has pointed at loopback shows in Host. Other sites may link to the page, no more.
        """
        host = self.headers.get("Host", "").lower()
        is_own = self.headers.get("Origin", f"http://{host}") == f"http://{host}"
        is_asked_for = self.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin") or path == "/"
        if not (host in self.server.hosts and is_own and is_asked_for):
            raise _Refused(HTTPStatus.FORBIDDEN, f"The bench serves only its own page, at {self.server.url}")

    def _get(self, path: str) -> None:
        if path == "/state":
            self._send(JSON, msgspec.json.encode(self.server.on_loop(lambda: view(self.server.workbench))))
        elif path in FILES:
            name, kind = FILES[path]
            self._send(f"{kind}; charset=utf-8", (PAGE / name).read_bytes())
        elif document := DOCUMENT.fullmatch(path):
            with Reader.open(self.server.workbench.data) as store, tempfile.TemporaryDirectory() as folder:
                certificate, raw_record = export(store, store.sealed(document[1]), "pdf", Path(folder))
                file = certificate if document[2] == "certificate" else raw_record
                self._send(PDF, file.read_bytes(), name=file.name)
        else:
            raise _Refused(HTTPStatus.NOT_FOUND)

    def _post(self, path: str) -> None:
        length = self.headers.get("Content-Length", "")
        if path != "/command":
            raise _Refused(HTTPStatus.NOT_FOUND)
        if self.headers.get_content_type() != JSON:  # A form cannot send this type.
            raise _Refused(HTTPStatus.UNSUPPORTED_MEDIA_TYPE)
        if not re.fullmatch("[0-9]{1,18}", length):
            raise _Refused(HTTPStatus.LENGTH_REQUIRED)
        if int(length) > MOST_BODY_BYTES:
            raise _Refused(HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
        try:
            command = msgspec.json.decode(self.rfile.read(int(length)), type=Command)
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise _Refused(HTTPStatus.BAD_REQUEST, str(error)) from None
        self.server.on_loop(lambda: self.server.workbench.obey(command))
        self._send(JSON, b"{}")

    def _refuse(self, status: HTTPStatus, cause: str) -> None:
        self.close_connection = True  # Its body may be unread.
        self._send("text/plain; charset=utf-8", cause.encode(errors="replace"), status)

    def _send(self, kind: str, body: bytes, status: HTTPStatus = HTTPStatus.OK, name: str = "") -> None:
        headers = {
            "Content-Type": kind,
            "Content-Length": str(len(body)),
            "Content-Security-Policy": UNFRAMED if kind == PDF else POLICY,  # A PDF viewer is a plug-in.
            "Cross-Origin-Resource-Policy": "same-origin",
            "X-Content-Type-Options": "nosniff",
            "Cache-Control": "no-store",
        }
        headers |= {"Content-Disposition": f'inline; filename="{name}"'} if name else {}
        headers |= {"Connection": "close"} if self.close_connection else {}
        self.send_response(status)
        for header, value in headers.items():
            self.send_header(header, value)
        self.end_headers()
        self.wfile.write(body)
