"""Serves the page's own files and its answers, on this machine alone."""

import json
import secrets
import socket
import threading
from collections.abc import Callable
from pathlib import Path

import pyarrow
import uvicorn
from starlette.applications import Starlette
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Mount, Route

from ecgfast.errors import ArgumentError, EcgfastError, FileError, MissingFileError
from ecgfast.review.answers import Answers
from ecgfast.review.guard import Guard
from ecgfast.review.library import Library
from ecgfast.review.packet import pack
from ecgfast.review.query import Query
from ecgfast.review.writer import Writer

HOST = "127.0.0.1"

_STATIC = Path(__file__).with_name("static")
# Windows' registry may call a script plain text, which no browser runs as a module.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_STATUSES: dict[type, int] = {ArgumentError: 400, MissingFileError: 404}
_MOST_ORDER_BYTES = 1 << 20


class ReviewServer:
    """Listens from the moment that it is made. Port 0 is any free one.

    Attributes:
        address: The page's address, with a new random token.
    """

    def __init__(self, library: Library, port: int = 0) -> None:
        try:
            self._socket = socket.create_server((HOST, port))
        except OSError as error:
            raise FileError(
                f"cannot listen on port {port} ({error.strerror}); choose another with --port"
            ) from None
        # Accepted sockets inherit this. Without it, a small answer waits 40 ms after its headers.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        token, port = secrets.token_urlsafe(24), self._socket.getsockname()[1]
        self.address = f"http://{HOST}:{port}/{token}/"
        self._writer = Writer(library)
        app = Guard(_application(Answers(library, self._writer), token), token, port)
        config = uvicorn.Config(
            app, log_level="error", lifespan="off", ws="none", proxy_headers=False
        )
        self._server = uvicorn.Server(config)

    def run(
        self, say: Callable[[str], None] = lambda _: None, ready: Callable[[], None] = lambda: None
    ) -> None:
        """Answers until Ctrl-C or `stop`, and then writes the results that are still due.

        `ready` is called at the moment from which that holds.
        """
        # Arrow imports pandas at its first array, which is better done while the browser starts.
        threading.Thread(target=pyarrow.array, args=[[0]]).start()
        with self._socket, self._writer.running():
            try:
                ready()
                self._server.run([self._socket])
            finally:
                if self._writer.in_hand():
                    say("Bringing the results up to date with the corrections.")

    def stop(self) -> None:
        self._server.should_exit = True


def _application(answers: Answers, token: str) -> Starlette:
    files = {path.name: path for path in _STATIC.iterdir() if path.suffix in _MEDIA_TYPES}

    async def own_file(request: Request) -> Response:
        path = files.get(request.path_params.get("file", "list.html"))
        if path is None:
            raise HTTPException(404)
        response = Response(path.read_bytes(), media_type=_MEDIA_TYPES[path.suffix])
        if path.name == "recording.html":
            response.background = BackgroundTask(answers.prepare, Query(request.query_params))
        return response

    def question(request: Request) -> Response:
        answer = answers.questions.get(request.path_params["question"])
        if answer is None:
            raise HTTPException(404)
        return _packed(pack(answer(Query(request.query_params))))

    async def order(request: Request) -> Response:
        query, given = Query(request.query_params), await _read_json(request)
        return _packed(pack(await run_in_threadpool(answers.obey, query, given)))

    def report(request: Request) -> Response:
        page = answers.report(Query(request.query_params)).encode(errors="backslashreplace")
        headers = {"content-security-policy": _REPORT_POLICY}
        return Response(page, headers=headers, media_type="text/html")

    routes = [
        Route("/", own_file),
        Route("/api/order", order, methods=["POST"]),
        Route("/api/{question}", question),
        Route("/report", report),
        Route("/{file}", own_file),
    ]
    handlers = dict.fromkeys((EcgfastError, OSError), _refusal)
    return Starlette(routes=[Mount(f"/{token}", routes=routes)], exception_handlers=handlers)


async def _read_json(request: Request) -> object:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _MOST_ORDER_BYTES:
            raise HTTPException(413)
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise ArgumentError("an order must be JSON") from None


def _packed(content: bytes) -> Response:
    return Response(content, media_type="application/octet-stream")


def _refusal(_request: Request, error: Exception) -> Response:
    status = _STATUSES.get(type(error), 409)
    return PlainTextResponse(str(error).encode(errors="backslashreplace"), status)
