"""What all kinds of standing query have in common."""

from abc import ABC, abstractmethod
from itertools import count
from typing import Any, NamedTuple

from trussline.messages.queries import Query
from trussline.messages.replies import Failure
from trussline.messages.updates import Change

_TRUSS_MODELS = frozenset({"truss_communities", "all_truss_communities", "truss_hierarchy"})


class News(NamedTuple):
    changes: list[Change]
    result: dict[str, Any] | None
    error: Failure | None


class View(ABC):
    """The answer to one query as it was last told. Subscribers to the same query share one."""

    def __init__(self, key: bytes, query: Query) -> None:
        self.key = key
        self.query = query
        self.subscribers: dict[str, None] = {}
        self.newcomers: dict[str, None] = {}
        """Those of the subscribers who are yet to get the whole answer."""
        self.is_stirred = True
        """Whether something that it names has changed, and not only a community that it shows."""
        self._result: dict[str, Any] = {}
        self._error: Failure | None = None
        self._numbers = count(1)
        # Every truss community of a vertex has that vertex, so sharing one says nothing.
        self._least_shared = 2 if query.__struct_config__.tag in _TRUSS_MODELS else 1

    @property
    def is_urgent(self) -> bool:
        """Whether it must be refreshed at the first chance, because others share its changes."""
        return False

    @abstractmethod
    def refresh(self) -> News | None:
        """Bring the answer up to date, and return what changed."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the answer, and of all that would cause a refresh."""

    @abstractmethod
    def _all_formed(self) -> list[Change]: ...

    def whole(self) -> News:
        return News(self._all_formed(), self._result or None, self._error)

    def give_up(self, error: Failure) -> None:
        self.close()
        self._result, self._error = {}, error

    def _mint(self) -> str:
        return f"c{next(self._numbers)}"

    def _news(
        self, changes: list[Change], result: dict[str, Any], error: Failure | None = None
    ) -> News | None:
        has_new_result = result != self._result
        if not (changes or has_new_result or error != self._error):
            return None
        self._result, self._error = result, error
        return News(changes, result if has_new_result else None, error)
