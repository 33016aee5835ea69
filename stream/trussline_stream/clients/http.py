"""The client for any server's HTTP routes."""

import http.client
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar
from urllib.parse import quote, urlsplit

import msgspec

from trussline import Reply, UnavailableError, Version
from trussline.errors import error_for, quoted
from trussline.messages.queries import Request
from trussline.messages.replies import Failure
from trussline_stream.clients.base import BaseClient
from trussline_stream.errors import SetupError
from trussline_stream.hosting.dead_letters import DeadLetter
from trussline_stream.hosting.listing import GraphList, GraphSummary
from trussline_stream.names import DEFAULT_GRAPH
from trussline_stream.packing import Packed, Receipt
from trussline_stream.settings import DEFAULT_URL, checked_token

Body = TypeVar("Body")

# Each body is one batch for the server, and large batches are far cheaper an edge.
_BODY_BYTES = 8 * 2**20
# An acknowledgement waits for the events to be applied, which can mean a bulk build.
_APPLY_SECONDS = 300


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

    def close(self) -> None:
        """Nothing stays open between calls."""

    def _call(self, path: str, body: bytes | None, kind: type[Body], seconds: float = 0) -> Body:
        status, answer = self._exchange(path, body, self.timeout + seconds)
        try:
            try:
                return msgspec.json.decode(answer, type=kind)
            except msgspec.ValidationError:
                refusal = msgspec.json.decode(answer, type=_Refusal).error
        except ValueError:
            raise UnavailableError(
                f"{self.url} gave status {status}, and not as Trussline does; check the URL"
            ) from None
        raise error_for(refusal.code, refusal.message)

    def _exchange(self, path: str, body: bytes | None, timeout: float) -> tuple[int, bytes]:
        address = self._address
        is_secure = address.scheme == "https"
        connect = http.client.HTTPSConnection if is_secure else http.client.HTTPConnection
        connection = connect(address.hostname or "", address.port, timeout=timeout)
        try:
            method = "GET" if body is None else "POST"
            connection.request(method, address.path.rstrip("/") + path, body, self._headers)
            response = connection.getresponse()
            return response.status, response.read()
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
