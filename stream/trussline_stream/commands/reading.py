"""Reads the files that a command was given, and reports their bad rows."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

from trussline.messages.events import AddEdge, Event
from trussline_stream.commands.durations import window_event
from trussline_stream.commands.output import counted, note
from trussline_stream.files.edge_lists import BadRow, Columns
from trussline_stream.files.events import read_events

_REPORTED_ROWS = 20


class Reading:
    """Opens every file at once, so that an unreadable one stops the command before it acts."""

    def __init__(self, paths: Sequence[Path], columns: Columns, window: str | None = None) -> None:
        self._window = window_event(window)
        self.events = self.self_loops = self.bad_rows = 0
        self._files: list[tuple[Path, Iterator[Event | BadRow]]] = []
        for path in paths:
            rows = read_events(path, columns)
            self._files.append((path, chain(list(islice(rows, 1)), rows)))

    def __iter__(self) -> Iterator[Event]:
        is_timed = self._window is None or self._window.seconds is None
        if self._window:
            yield self._window
        for path, rows in self._files:
            for row in rows:
                if isinstance(row, BadRow):
                    self.bad_rows += 1
                    if self.bad_rows <= _REPORTED_ROWS:
                        note(f"{path}:{row.line}: {row.reason}")
                else:
                    self.events += 1
                    self.self_loops += isinstance(row, AddEdge) and row.u == row.v
                    is_timed = is_timed or getattr(row, "ts", None) is not None
                    yield row
        if not is_timed:
            note("no edge had a time for --window to go by; name its column with --time")

    def summary(self) -> str:
        parts = [f"read {counted(self.events, 'event')}"]
        if self.self_loops:
            parts.append(f"{counted(self.self_loops, 'self-loop')} ignored")
        if self.bad_rows:
            parts.append(f"{counted(self.bad_rows, 'bad row')} skipped")
        return ", ".join(parts)
