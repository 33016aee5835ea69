"""The published documents, each of which stands alone."""

import json

from trussline_stream.schemas.asyncapi import asyncapi
from trussline_stream.schemas.definitions import Schema, definitions, needed

_ROOTS = {
    "event": "Event",
    "query": "Command",
    "reply": "Reply",
    "update": "Update",
    "part": "Part",
    "dead-letter": "DeadLetter",
}
_DEFINITIONS = "#/definitions/"
_WIDTH = 120


def document(name: str) -> Schema:
    if name == "asyncapi":
        return asyncapi()
    root = _ROOTS[name]
    named = needed(definitions(_DEFINITIONS), [root])
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": root}
    return head | named.pop(root) | ({"definitions": named} if named else {})


def as_text(value: object, indent: str = "") -> str:
    """Return JSON with whatever is short on one line, which keeps a schema readable."""
    flat, inner = json.dumps(value), indent + "  "
    if len(indent + flat) <= _WIDTH or not isinstance(value, dict | list):
        return flat
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + as_text(one, inner) for one in value) + f"\n{indent}]"
    entries = (f"{inner}{json.dumps(name)}: {as_text(one, inner)}" for name, one in value.items())
    return "{\n" + ",\n".join(entries) + f"\n{indent}}}"
