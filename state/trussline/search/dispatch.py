"""Finds the function that answers a query. Each model's module registers its own."""

from functools import singledispatch

from trussline.deadline import Deadline
from trussline.indexes.live import Indexes
from trussline.messages.queries import BaseQuery
from trussline.messages.results import Result


@singledispatch
def answer(query: BaseQuery, indexes: Indexes, deadline: Deadline) -> Result:
    raise NotImplementedError(f"nothing answers {type(query).__name__}")
