"""The limits on input. They are fixed, so that every worker accepts exactly the same events."""

MAX_TEXT_LENGTH = 1024
"""Characters in an id, keyword, label path, item, property name or property value."""

MAX_LABEL_DEPTH = 64
"""Steps in a label path."""

MAX_ATTRIBUTES_PER_VERTEX = 100_000
"""Keywords, labels, property values or transactions on one vertex; also items in a transaction."""

MAX_NESTING = 64
"""Levels of arrays and objects in a message."""

MAX_MESSAGE_BYTES = 16 * 2**20
"""One message of events, or one query."""

MAX_TIMEOUT_MS = 3_600_000
"""A query's time budget."""

MAX_CLOCK_SKEW_SECONDS = 86_400
"""How far an event's `ts` may lie ahead of the time that the log recorded for it."""

MAX_QUERY_BYTES = 512 * 2**20
"""The memory, as estimated, that a query's search and its communities may take."""

MAX_SUBSCRIPTIONS = 10_000
"""Standing queries of one graph."""

MAX_STANDING_ITEMS = 30_000_000
"""The vertices and edges that a graph's standing queries hold, at about 40 bytes each."""

MAX_TTL_SECONDS = 7 * 86_400
"""How long a subscription over Kafka lasts without being renewed."""
