"""Applies logged messages to an engine, and says which of their events it could not take."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import msgspec

from trussline import Engine
from trussline.messages.decoding import BadEvent, decode_events
from trussline.messages.events import Event, Log, op_of
from trussline_stream.hosting.dead_letters import DeadLetter, Reject, letters_for
from trussline_stream.hosting.records import Record, Source


class Intake(NamedTuple):
    applied: int
    self_loops: int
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
    rejects: defaultdict[int, list[Reject]] = defaultdict(list)
    for number, (log, record) in enumerate(records):
        starts.append(len(events))
        for position, event in enumerate(decode_events(record.value or b"")):
            if isinstance(event, BadEvent):
                rejects[number].append(Reject(position, event.reason, event.text))
            elif event.log != log:
                reason = f"{op_of(event)} belongs on the topic {sources[event.log].topic}"
                rejects[number].append(Reject(position, reason, msgspec.json.encode(event)))
            else:
                events.append(event)
                positions.append(position)
        log_times += [record.time] * (len(events) - starts[-1])

    outcome = engine.apply(events, log_times=log_times)
    for refused in outcome.rejected:
        text = msgspec.json.encode(events[refused.position])
        number = bisect_right(starts, refused.position) - 1
        rejects[number].append(Reject(positions[refused.position], refused.reason, text))

    letters = []
    for number in sorted(rejects):
        log, record = records[number]
        letters += letters_for(sources[log], record, graph, sorted(rejects[number]))
    return Intake(len(events) - len(outcome.rejected), outcome.self_loops, letters)
