"""Where a command's results go: a file that appears whole, or a stream that may close or fill."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TextIO

from flatsat_core.errors import InputError


class ReaderGone(Exception):
    """Of standard output, as `head` goes."""


@contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    """The file appears whole, or not at all."""
    draft = path.with_name(f".flatsat-{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def standard_output() -> Iterator[TextIO]:
    """Flushed at the end. Raises ReaderGone, or InputError for any other failure."""
    try:
        yield sys.stdout
        sys.stdout.flush()
    except OSError as error:
        discard(sys.stdout)
        if isinstance(error, BrokenPipeError):
            raise ReaderGone from None
        raise InputError(f"the output cannot be written: {error.strerror}") from None


def discard(stream: TextIO) -> None:
    """Otherwise Python would try a failed write again at exit, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
