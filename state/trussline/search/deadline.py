"""A query's time budget."""

import math
from collections.abc import Iterable, Iterator
from itertools import islice
from time import monotonic
from typing import TypeVar

from trussline.errors import QueryTimeoutError
from trussline.kernels.budget import Budget

Item = TypeVar("Item")

STRIDE = 2048
"""How many items a Python loop handles between two looks at the clock."""


class Deadline:
    """A budget that starts to run when it is made."""

    def __init__(self, timeout_ms: float) -> None:
        self._timeout_ms = timeout_ms
        self._expiry = monotonic() + timeout_ms / 1000
        self.advice = "raise timeout_ms, or ask for less"

    def cancel(self) -> None:
        """Make the query stop at its next check. Any thread may call this."""
        self._expiry = -math.inf

    def error(self) -> QueryTimeoutError:
        return QueryTimeoutError(
            f"the query ran past its budget of {self._timeout_ms:g} ms; {self.advice}"
        )

    @property
    def budget(self) -> Budget:
        """The deadline in the form that kernels take."""
        return Budget(self.check)

    def check(self) -> None:
        """Raise QueryTimeoutError if the time is up."""
        if monotonic() > self._expiry:
            raise self.error()

    def paced(self, items: Iterable[Item]) -> Iterator[Item]:
        """Yield the items, checking the time now and then."""
        remaining = iter(items)
        while stride := list(islice(remaining, STRIDE)):
            self.check()
            yield from stride

    def strides(self, count: int) -> Iterator[tuple[int, int]]:
        """Cut range(count) into (start, stop) pairs, checking the time before each."""
        for start in range(0, count, STRIDE):
            self.check()
            yield start, start + STRIDE
