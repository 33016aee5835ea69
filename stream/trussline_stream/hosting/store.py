"""One partition's checkpoints, in a folder or any fsspec store.

State is a function of the offsets alone, so a checkpoint is right whoever wrote it. Files are named
by their offsets and ranked by them. An owner that has been replaced without knowing it can thus add
an old checkpoint, but never displace a newer one.
"""

import logging
import os
import re
import time
import uuid
from contextlib import suppress
from pathlib import Path

from fsspec.core import url_to_fs
from fsspec.implementations.local import LocalFileSystem

from trussline import Version
from trussline_stream.errors import SetupError
from trussline_stream.hosting import checkpoint
from trussline_stream.hosting.checkpoint import Checkpoint, Recovered
from trussline_stream.hosting.partitioning import Partition

logger = logging.getLogger(__name__)

KEPT = 2

_NAME = re.compile(r"(\d+)-(\d+)\.checkpoint")
_UNFINISHED = re.compile(r"(\d+)-\w+\.unfinished")
_ABANDONED_AFTER_SECONDS = 3600


class CheckpointStore:
    """Its methods block, and raise OSError when the store cannot be reached."""

    def __init__(self, location: str, partition: Partition, *, read_only: bool = False) -> None:
        try:
            self._files, root = url_to_fs(location)
        except (ImportError, ValueError) as error:
            raise SetupError(f"cannot open the checkpoint store: {error}") from None
        self._folder = f"{root.rstrip('/')}/partition-{partition.number}"
        self._partition = partition
        self._read_only = read_only

    def claim(self, identity: str) -> None:
        """Keep the folder for one log. Offsets of different logs must never be ranked together."""
        path = f"{self._folder}/log-{identity}"
        if not self._files.exists(path):
            if any(name.startswith("log-") for name in self._names()):
                raise SetupError(
                    f"the checkpoints in {self._folder} are of another log: another server's, or "
                    "one that was deleted and created again. Bring that log back, choose other "
                    "--checkpoints, or delete them to start afresh"
                )
            self._files.makedirs(self._folder, exist_ok=True)
            self._files.pipe_file(path, b"")

    def versions(self) -> list[Version]:
        """Return the versions of the checkpoints, the furthest first."""
        matches = filter(None, map(_NAME.fullmatch, self._names()))
        found = (Version(int(match[1]), int(match[2])) for match in matches)
        return sorted(found, key=lambda one: (one.edges + one.attributes, one.edges), reverse=True)

    def load(self) -> Recovered | None:
        """Return the furthest checkpoint that is whole, if there is one."""
        for version in self.versions():
            path = self._path(version)
            try:
                found = checkpoint.decode(self._files.cat_file(path))
            except ValueError as error:
                logger.warning("the checkpoint %s is damaged (%s); going further back", path, error)
                if not self._read_only:
                    self._files.mv(path, f"{path}.damaged")
                continue
            if found.partitions != self._partition.of:
                raise SetupError(
                    f"the checkpoint {path} is from topics of {found.partitions} partitions, but "
                    f"they now have {self._partition.of}, which moves graphs away from their "
                    "events; load the graphs again under a new prefix"
                )
            return checkpoint.recover(found)
        return None

    def save(self, captured: Checkpoint) -> None:
        """Write the checkpoint whole or not at all, and then delete all but the furthest few."""
        self._files.makedirs(self._folder, exist_ok=True)
        unfinished = f"{self._folder}/{int(time.time())}-{uuid.uuid4().hex}.unfinished"
        try:
            self._files.pipe_file(unfinished, checkpoint.encode(captured))
            self._sync(unfinished)
            self._files.mv(unfinished, self._path(captured.version))
        except OSError:
            with suppress(OSError):
                self._files.rm_file(unfinished)
            raise
        for folder in (self._folder, *map(str, Path(self._folder).parents[:3])):
            with suppress(PermissionError):
                self._sync(folder)
        self._prune()

    def _prune(self) -> None:
        doomed = [self._path(version) for version in self.versions()[KEPT:]]
        for match in filter(None, map(_UNFINISHED.fullmatch, self._names())):
            if int(match[1]) < time.time() - _ABANDONED_AFTER_SECONDS:
                doomed.append(f"{self._folder}/{match[0]}")
        for path in doomed:
            with suppress(FileNotFoundError):
                self._files.rm_file(path)

    def _names(self) -> list[str]:
        self._files.invalidate_cache()
        try:
            return [path.rsplit("/", 1)[-1] for path in self._files.ls(self._folder, detail=False)]
        except FileNotFoundError:
            return []

    def _path(self, version: Version) -> str:
        return f"{self._folder}/{version.edges:012}-{version.attributes:012}.checkpoint"

    def _sync(self, path: str) -> None:
        # Remote stores are durable once they answer. A local disk has to be told.
        if isinstance(self._files, LocalFileSystem):
            descriptor = os.open(path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
