"""The envelope around an answer."""

from typing import Any

import msgspec
from msgspec import Struct

from trussline.errors import TrusslineError, error_for
from trussline.messages.queries import Version
from trussline.messages.results import Result


class Failure(Struct, frozen=True):
    code: str
    message: str


class Reply(Struct, frozen=True, omit_defaults=True):
    """Holds a `result`, which reflects exactly the events before `version`, or an `error`."""

    id: str | None
    graph: str
    version: Version | None = None
    result: Any = None
    error: Failure | None = None

    def unwrap(self) -> dict[str, Any]:
        """Return the result as plain data, or raise the error."""
        if self.error:
            raise error_for(self.error.code, self.error.message)
        return plain(self.result) if isinstance(self.result, Result) else dict(self.result)


def failure(query_id: str | None, graph: str, error: TrusslineError) -> Reply:
    return Reply(query_id, graph, error=Failure(error.code, str(error)))


def plain(result: Result) -> dict[str, Any]:
    """Return the result exactly as a reader of its JSON sees it."""
    return msgspec.json.decode(msgspec.json.encode(result), type=dict)
