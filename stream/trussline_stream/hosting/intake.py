"""Applies logged messages to an engine, and says which of their events it could not take."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import msgspec

from trussline import Engine, Outcome
from trussline.messages.decoding import BadEvent, decode_events
from trussline.messages.events import Event, Log, op_of
from trussline_stream.hosting.dead_letters import DeadLetter, Reject, letters_for
from trussline_stream.hosting.records import Record, Source


class Intake(NamedTuple):
    applied: int
    outcome: Outcome
    letters: list[DeadLetter]


def apply_records(
    engine: Engine,
    graph: str,
    records: Sequence[tuple[Log, Record]],
    sources: Mapping[Log, Source],
) -> Intake:
    """Apply the records as one batch. Nothing in them can make this raise."""
    events: list[Event] = []
    log_times: list[float] = []
    positions: list[int] = []
    starts: list[int] = []
    letters: list[DeadLetter] = []
    for log, record in records:
        starts.append(len(events))
        rejects = []
        for position, event in enumerate(decode_events(record.value or b"")):
            if isinstance(event, BadEvent):
                rejects.append(Reject(position, event.reason, event.text))
            elif event.log != log:
                reason = f"{op_of(event)} belongs on the topic {sources[event.log].topic}"
                rejects.append(Reject(position, reason, msgspec.json.encode(event)))
            else:
                events.append(event)
                positions.append(position)
        log_times += [record.time] * (len(events) - starts[-1])
        if rejects:
            letters += letters_for(sources[log], record, graph, rejects)

    outcome = engine.apply(events, log_times=log_times)
    for number, refusals in groupby(
        outcome.rejected, lambda one: bisect_right(starts, one.position)
    ):
        log, record = records[number - 1]
        rejects = [
            Reject(positions[one.position], one.reason, msgspec.json.encode(events[one.position]))
            for one in refusals
        ]
        letters += letters_for(sources[log], record, graph, rejects)
    return Intake(len(events) - len(outcome.rejected), outcome, letters)
