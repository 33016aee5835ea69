"""Times as databases give them, which may be finer or coarser than events allow."""

import re
import time

from trussline.graph.clock import check_not_ahead
from trussline.messages.values import as_seconds

_DAYS = ("io.debezium.time.Date", "org.apache.kafka.connect.data.Date")
_LONG_NUMBER = re.compile(r"\d{15,20}", re.ASCII)
# Each is March 1973 in the finer unit, and the year 5138 in the next coarser one.
_MICROSECONDS_FROM = 10**14
_NANOSECONDS_FROM = 10**17


def epoch_seconds(value: object, logical_type: object = None) -> float:
    """Return the time, or raise ValueError, as for one that a worker would refuse."""
    if isinstance(value, str) and _LONG_NUMBER.fullmatch(value):
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError("expected epoch time or ISO 8601")
    if not isinstance(value, str):
        if logical_type in _DAYS:
            value *= 86_400
        elif _NANOSECONDS_FROM < value < _NANOSECONDS_FROM * 1000:
            value /= 10**9
        elif _MICROSECONDS_FROM < value <= _NANOSECONDS_FROM:
            value /= 10**6
    seconds = as_seconds(value)
    check_not_ahead(seconds, time.time(), "add_edge")
    return seconds
