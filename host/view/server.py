"""Serves the page to this computer, and to no other site that its browser has open."""

import json
import os
import socketserver
import sys
import threading
from collections.abc import Callable, Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ...golden.errors import InputError

_HOST = "127.0.0.1"  # the page has no password, so it is never offered to other computers
_LONGEST_BODY = 1024
_PATIENCE_SECONDS = 10.0
_JSON = "application/json"
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
# Plotly adds an empty style element, and then fills it by script.
_EMPTY_STYLE = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"
_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'self'; style-src 'self' {_EMPTY_STYLE}; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Refused(Exception):
    def __init__(self, status: HTTPStatus, why: str) -> None:
        super().__init__(why)
        self.status = status


def _static_files() -> dict[str, Path]:
    plotly = find_spec("plotly")
    library = (
        Path(plotly.origin).parent / "package_data" / "plotly.min.js" if plotly and plotly.origin else None
    )
    if not (library and library.is_file()):
        raise InputError(
            "--view needs plotly; install kltrig with its view extra: pip install 'kltrig[view]'"
        )
    own = Path(__file__).with_name("static")
    files = {f"/{path.name}": path for path in (*own.iterdir(), library) if path.suffix in _TYPES}
    return files | {"/": own / "index.html"}


class PageServer(socketserver.ThreadingTCPServer):
    """Has its port from the start, and answers once it is opened. Port 0 is any free one."""

    daemon_threads = True
    allow_reuse_address = os.name == "posix"  # on Windows it would let two programs share the port
    request_queue_size = 32

    def __init__(self, port: int) -> None:
        self.files = _static_files()
        self._thread = threading.Thread(target=self.serve_forever, args=[0.1], daemon=True)
        try:
            super().__init__((_HOST, port), _Handler)
        except (OSError, OverflowError) as error:
            raise InputError(
                f"cannot serve the page on port {port}: {error}; choose another --view, or 0 for a free one"
            ) from error
        port = self.server_address[1]
        self.url = f"http://{_HOST}:{port}/"
        self.hosts = {name + f":{port}" * (port != 80) for name in (_HOST, "localhost")}

    def open(self, answer: Callable[[str, Mapping[str, Any]], Any]) -> None:
        """`answer` gets the name and the JSON object of each request, in a thread of that request's own."""
        self.answer = answer
        self._thread.start()

    def server_close(self) -> None:
        if self._thread.is_alive():
            self.shutdown()
        super().server_close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # that is a page which was closed, or stalled
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    """GET gives only the page's files. All that concerns the board is a POST, which names its origin."""

    server: PageServer
    timeout = _PATIENCE_SECONDS

    def do_GET(self) -> None:
        self._reply_with(self._file)

    def do_POST(self) -> None:
        self._reply_with(self._answer)

    def log_message(self, format: str, *args: Any) -> None:
        """The terminal belongs to the events."""

    def _reply_with(self, make: Callable[[], tuple[str, bytes]]) -> None:
        status = HTTPStatus.OK
        try:
            # Another site may point a name of its own at this computer.
            if self.headers["Host"] not in self.server.hosts:
                raise Refused(HTTPStatus.FORBIDDEN, f"open this page as {self.server.url}")
            kind, body = make()
        except (Refused, InputError) as error:
            status = error.status if isinstance(error, Refused) else HTTPStatus.BAD_REQUEST
            kind, body = _JSON, json.dumps({"error": str(error)}).encode()
        self.send_response(status)
        described = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        for name, value in (_HEADERS | described).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def _file(self) -> tuple[str, bytes]:
        if (path := self.server.files.get(self.path.partition("?")[0])) is None:
            raise Refused(HTTPStatus.NOT_FOUND, f"there is no such page; open {self.server.url}")
        return _TYPES[path.suffix], path.read_bytes()

    def _answer(self) -> tuple[str, bytes]:
        length = self.headers.get("Content-Length", "")
        if not (length.isdecimal() and float(length) <= _LONGEST_BODY):
            raise Refused(HTTPStatus.BAD_REQUEST, f"give a Content-Length of at most {_LONGEST_BODY}")
        body = self.rfile.read(int(float(length)))
        if self.headers["Origin"] != f"http://{self.headers['Host']}":
            raise Refused(HTTPStatus.FORBIDDEN, "only the page itself may read or steer the board")
        if self.headers.get_content_type() != _JSON:
            raise Refused(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, f"send {_JSON}")
        try:
            asked = json.loads(body)
        except (ValueError, RecursionError):
            asked = None
        if not isinstance(asked, dict):
            raise InputError("send a JSON object")
        answer = self.server.answer(self.path.removeprefix("/"), asked)
        return _JSON, json.dumps(answer, allow_nan=False, separators=(",", ":")).encode()
