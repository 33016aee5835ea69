"""Opens a user's file as lines of text, whatever compressed it, encoded it or ended its lines."""

import codecs
import gzip
import io
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from trussline.errors import TrusslineError
from trussline.limits import MAX_MESSAGE_BYTES

STDIN = Path("-")

_GZIP = b"\x1f\x8b"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


class FileError(TrusslineError):
    """A file cannot be read, or could be read in more than one way."""


def lines(path: Path, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """Yield each line with its number. Bytes outside the encoding become lone surrogates."""
    try:
        with ExitStack() as stack:
            raw = sys.stdin.buffer if path == STDIN else stack.enter_context(path.open("rb"))
            text = _as_text(raw, encoding)
            for number, line in enumerate(iter(lambda: text.readline(MAX_MESSAGE_BYTES), ""), 1):
                if len(line) == MAX_MESSAGE_BYTES or "\0" in line:
                    raise FileError(
                        f"{path}:{number}: this is not a line of text, or is over 16 MiB long; "
                        "give a plain or gzipped text file, or name its --encoding"
                    )
                yield number, line.rstrip("\n")
    except (OSError, EOFError, zlib.error, LookupError, UnicodeError) as error:
        raise FileError(
            f"cannot read {path}: {getattr(error, 'strerror', None) or error}"
        ) from None


def decoded_lines(path: Path, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """Like `lines`, but refuse bytes outside the encoding, except in comments."""
    for number, text in lines(path, encoding):
        if _is_undecodable(text) and not text.startswith(("#", "%")):
            raise FileError(
                f"{path}:{number}: this is not {encoding or 'UTF-8'}; name the encoding, as in "
                "--encoding cp1252"
            )
        yield number, text


def _is_undecodable(line: str) -> bool:
    return not line.isascii() and any("\udc80" <= character <= "\udcff" for character in line)


def _as_text(raw: IO[bytes], encoding: str | None) -> io.TextIOWrapper:
    stream: io.BufferedReader | gzip.GzipFile = raw  # type: ignore[assignment]
    if stream.peek(2).startswith(_GZIP):
        stream = gzip.GzipFile(fileobj=raw)
    start = stream.peek(4)
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    return io.TextIOWrapper(stream, marked or encoding or "utf-8", errors="surrogateescape")
