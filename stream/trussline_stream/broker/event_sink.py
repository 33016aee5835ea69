"""One of a host's two logs, as a feed sees it."""

from trussline.messages.events import Log
from trussline_stream.hosting.host import Host
from trussline_stream.hosting.records import Record


class EventSink:
    def __init__(self, host: Host, log: Log) -> None:
        self._host = host
        self._log = log
        self._cursor = host.cursors[log]
        self.source = self._cursor.source

    @property
    def known_end(self) -> int:
        return self._cursor.known_end

    @known_end.setter
    def known_end(self, end: int) -> None:
        self._cursor.known_end = max(end, self.next_offset)

    @property
    def next_offset(self) -> int:
        return self._cursor.position.offset

    @property
    def resume_offset(self) -> int:
        return self._cursor.resume_offset

    @property
    def has_room(self) -> bool:
        return self._host.has_room

    async def room(self) -> None:
        await self._host.room()

    def take(self, record: Record) -> None:
        self._host.feed(self._log, record)

    def skip_to(self, offset: int) -> None:
        self._cursor.skip_to(offset)

    def check_start(self, start: int) -> None:
        self._cursor.check_start(start)

    def check_end(self, end: int) -> None:
        self._cursor.check_end(end)

    def set_problem(self, problem: str | None) -> None:
        if problem:
            self._host.problems[self._log] = problem
        else:
            self._host.problems.pop(self._log, None)
