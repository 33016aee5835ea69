"""Reads a record, plain or in one of Debezium's shapes, as a change to one row."""

import re
from codecs import BOM_UTF8
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from trussline.errors import quoted
from trussline.messages.decoding import parse_json
from trussline_stream.bridge.fields import MISSING, Row, find

Action = Literal["insert", "update", "delete", "truncate", "message"]

_ACTIONS: dict[str, Action] = {
    "c": "insert",
    "r": "insert",
    "u": "update",
    "d": "delete",
    "t": "truncate",
    "m": "message",
}
# A schema registry's serializer puts a zero and the schema's number before the JSON.
_REGISTRY_HEADER = re.compile(rb"\A\x00.{4}(?=\{)", re.DOTALL)
# Someone who looks at a raw record may well spell out the way to the row.
_WAY_TO_ROW = re.compile(r"\A(?:payload\.)?(?:(?:before|after)\.)?")
_OF_ENVELOPE = re.compile(r"(?:payload\.)?(op|ts_[mun]s|source\..+)")


@dataclass
class Change:
    """`envelope` is Debezium's, around the two rows. `schema` is that of a row, if it came too."""

    action: Action
    before: Row | None
    after: Row | None
    envelope: Row | None
    schema: Any
    is_wrapped: bool
    raw_key: bytes | None

    @cached_property
    def key(self) -> Row:
        """The row's primary key, as Debezium sends it. Empty if the key is anything else."""
        with suppress(ValueError):
            if isinstance(key := _unwrapped(self.raw_key or b"")[0], dict):
                return key
        return {}

    def in_row(self, row: Row | None, path: str) -> Any:
        value = find(row, path)
        if value is MISSING and (self.envelope or self.is_wrapped):
            return find(row, _WAY_TO_ROW.sub("", path))
        return value

    def in_envelope(self, path: str) -> Any:
        match = self.envelope and _OF_ENVELOPE.fullmatch(path)
        return find(self.envelope, match[1]) if match else MISSING

    def value(self, row: Row | None, path: str) -> Any:
        """Return the row's field or, failing that, the envelope's."""
        found = self.in_row(row, path)
        return self.in_envelope(path) if found is MISSING else found

    def type_of(self, path: str) -> object:
        """Return the name of a column's logical type, if the record has its schema."""
        return _field_schema(self.schema, _WAY_TO_ROW.sub("", path)).get("name")


def read_change(key: bytes | None, value: bytes | None) -> Change | None:
    """Return the record's change, or None for a tombstone, or raise ValueError."""
    data, schema, is_wrapped = _unwrapped(value) if value else (None, None, False)
    if data is None:
        return None
    if not isinstance(data, dict):
        raise ValueError("expected one JSON object in each record")
    if _is_envelope(data):
        if data["op"] not in _ACTIONS:
            raise ValueError(f"unknown op {quoted(data['op'])} in a Debezium record")
        before, after = _row(data.get("before")), _row(data.get("after"))
        schema = _field_schema(schema, "after")
        return Change(_ACTIONS[data["op"]], before, after, data, schema, is_wrapped, key)
    if data.get("__deleted") in ("true", True) or data.get("__op") == "d":
        return Change("delete", data, None, None, schema, is_wrapped, key)
    action: Action = "update" if data.get("__op") == "u" else "insert"
    return Change(action, None, data, None, schema, is_wrapped, key)


def _unwrapped(text: bytes) -> tuple[object, object, bool]:
    """Return the payload, its schema, and whether Kafka Connect's wrapper was around them."""
    data = parse_json(_REGISTRY_HEADER.sub(b"", text).removeprefix(BOM_UTF8))
    if isinstance(data, dict) and data.keys() == {"schema", "payload"}:
        return data["payload"], data["schema"], True
    return data, None, False


def _is_envelope(data: Row) -> bool:
    if not isinstance(op := data.get("op"), str):
        return False
    if isinstance(source := data.get("source"), dict) and "connector" in source:
        return True
    has_rows = "before" in data or "after" in data
    return len(op) == 1 and (has_rows or (op in "tm" and isinstance(source, dict)))


def _row(image: object) -> Row | None:
    # MongoDB's connector sends each document as a string of JSON.
    row = parse_json(image.encode()) if isinstance(image, str) else image
    return row if isinstance(row, dict) else None


def _field_schema(schema: object, name: str) -> Row:
    fields = find(schema, "fields")
    listed = fields if isinstance(fields, list) else ()
    return next((one for one in listed if isinstance(one, dict) and one.get("field") == name), {})
