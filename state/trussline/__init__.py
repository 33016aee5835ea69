"""Live community search: exact cores, trusses and attributed communities on a changing graph.

The names listed here are the public API. The modules below this one are not.
"""

from trussline.engine import Engine
from trussline.errors import (
    InvalidEventError,
    InvalidQueryError,
    OverloadedError,
    QueryTimeoutError,
    TooLargeError,
    TrusslineError,
    UnavailableError,
    UnknownEdgeError,
    UnknownGraphError,
    UnknownVertexError,
)
from trussline.messages.queries import Version
from trussline.messages.replies import Reply
from trussline.messages.results import (
    Communities,
    Community,
    NestedCommunity,
    Stats,
    VertexAttributes,
)
from trussline.search.deadline import Deadline
from trussline.writer import Outcome, Rejection

__all__ = [
    "Communities",
    "Community",
    "Deadline",
    "Engine",
    "InvalidEventError",
    "InvalidQueryError",
    "NestedCommunity",
    "Outcome",
    "OverloadedError",
    "QueryTimeoutError",
    "Rejection",
    "Reply",
    "Stats",
    "TooLargeError",
    "TrusslineError",
    "UnavailableError",
    "UnknownEdgeError",
    "UnknownGraphError",
    "UnknownVertexError",
    "Version",
    "VertexAttributes",
]
