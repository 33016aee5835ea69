"""The client for any server's HTTP routes."""

import http.client
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from typing import TypeVar
from urllib.parse import quote, urlsplit

import msgspec

from trussline import Reply, TrusslineError, UnavailableError, Version
from trussline.errors import error_for, quoted
from trussline.messages.decoding import standing_fields
from trussline.messages.queries import Request, Subscribe
from trussline.messages.replies import Failure
from trussline_stream.clients.base import BaseClient
from trussline_stream.clients.event_stream import EventStream, Opened
from trussline_stream.errors import SetupError
from trussline_stream.hosting.dead_letters import DeadLetter
from trussline_stream.hosting.listing import GraphList, GraphSummary
from trussline_stream.mailbox import Mailbox
from trussline_stream.names import DEFAULT_GRAPH
from trussline_stream.packing import Packed, Receipt
from trussline_stream.settings import DEFAULT_URL, checked_token

Body = TypeVar("Body")

# Each body is one batch for the server, and large batches are far cheaper an edge.
_BODY_BYTES = 8 * 2**20
# An acknowledgement waits for the events to be applied, which can mean a bulk build.
_APPLY_SECONDS = 300
# A server sends something every few seconds, so a stream that is silent for this long is dead.
_SILENT_STREAM_SECONDS = 15


class _Refusal(msgspec.Struct):
    error: Failure


class _Dismissed(msgspec.Struct):
    ids: list[str]


class _DeadLetters(msgspec.Struct):
    dead_letters: list[DeadLetter]


class HttpClient(BaseClient):
    """Has the methods of `Client`, for the embedded server or any worker. Threads may share one."""

    def __init__(
        self,
        url: str = DEFAULT_URL,
        *,
        graph: str = DEFAULT_GRAPH,
        token: str | None = None,
        timeout: float = 30,
    ) -> None:
        super().__init__(graph, timeout)
        self.url = url if "://" in url else f"http://{url}"
        try:
            self._address = urlsplit(self.url)
            is_valid = self._address.hostname and self._address.port != 0 and url.isascii()
        except ValueError:
            is_valid = False
        if not is_valid or self._address.scheme not in ("http", "https"):
            raise SetupError(f"{quoted(url)} is not a URL such as {DEFAULT_URL}")
        self._headers = {"Content-Type": "application/json"}
        if token:
            self._headers["Authorization"] = f"Bearer {checked_token(token)}"

    def append(self, graph: str, messages: Iterable[Packed]) -> Version:
        version = Version()
        for body in _bodies(messages):
            receipt = self._call(_graph_path(graph, "events"), body, Receipt, _APPLY_SECONDS)
            version = version.merged(receipt.version)
        return version

    def _request(self, graph: str, request: Request) -> Reply:
        body, seconds = msgspec.json.encode(request), request.timeout_ms / 1000
        return self._call(_graph_path(graph, "queries"), body, Reply, seconds)

    def graphs(self) -> list[GraphSummary]:
        return self._call("/v1/graphs", None, GraphList).graphs

    def dead_letters(self) -> list[DeadLetter]:
        return self._call("/v1/dead-letters", None, _DeadLetters).dead_letters

    def dismiss(self, ids: Sequence[str]) -> None:
        self._call("/v1/dead-letters/dismiss", msgspec.json.encode({"ids": ids}), _Dismissed)

    def follow(self, graph: str, command: Subscribe, mailbox: Mailbox) -> Callable[[], None]:
        body = msgspec.json.encode(standing_fields(command.query) | {"after": command.after})
        return EventStream(
            partial(self._open_stream, _graph_path(graph, "watch"), body), mailbox
        ).close

    def silence(self) -> UnavailableError:
        return UnavailableError(
            f"{self.url} has sent no answer in time; raise the client's timeout"
        )

    def _call(self, path: str, body: bytes | None, kind: type[Body], seconds: float = 0) -> Body:
        with self._connected(self.timeout + seconds) as connection:
            response = self._send(connection, path, body)
            answer = response.read()
        try:
            return msgspec.json.decode(answer, type=kind)
        except ValueError:
            raise self._refusal(response.status, answer) from None

    @contextmanager
    def _open_stream(self, path: str, body: bytes) -> Iterator[Opened]:
        with self._connected(max(self.timeout, _SILENT_STREAM_SECONDS)) as connection:
            connection.connect()
            channel = connection.sock
            with closing(self._send(connection, path, body)) as response:
                if response.headers.get_content_type() != "text/event-stream":
                    raise self._refusal(response.status, response.read())
                yield channel, response

    def _refusal(self, status: int, answer: bytes) -> TrusslineError:
        try:
            refusal = msgspec.json.decode(answer, type=_Refusal).error
        except ValueError:
            return UnavailableError(
                f"{self.url} gave status {status}, and not as Trussline does; check the URL"
            )
        return error_for(refusal.code, refusal.message)

    def _send(
        self, connection: http.client.HTTPConnection, path: str, body: bytes | None
    ) -> http.client.HTTPResponse:
        method = "GET" if body is None else "POST"
        connection.request(method, self._address.path.rstrip("/") + path, body, self._headers)
        return connection.getresponse()

    @contextmanager
    def _connected(self, timeout: float) -> Iterator[http.client.HTTPConnection]:
        address = self._address
        is_secure = address.scheme == "https"
        connect = http.client.HTTPSConnection if is_secure else http.client.HTTPConnection
        connection = connect(address.hostname or "", address.port, timeout=timeout)
        try:
            yield connection
        except TrusslineError:
            raise
        except (OSError, http.client.HTTPException) as error:
            cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
            raise UnavailableError(
                f"no answer from {self.url} ({cause.strip()}); is trussline serve running there?"
            ) from None
        finally:
            connection.close()


def _graph_path(graph: str, route: str) -> str:
    return f"/v1/graphs/{quote(graph, safe='')}/{route}"


def _bodies(messages: Iterable[Packed]) -> Iterator[bytes]:
    body = bytearray()
    for message in messages:
        body += message.value
        if len(body) >= _BODY_BYTES:
            yield bytes(body)
            body.clear()
    if body:
        yield bytes(body)
