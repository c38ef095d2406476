"""Prints results and remarks to standard streams that may close or fill up."""

import os
import sys
from collections.abc import Sequence
from typing import TextIO

from flatsat_core.errors import InputError

_MOST_WARNINGS = 40


def say(line: str) -> bool:
    """False if the reader has just gone, as `head` does."""
    try:
        print(line, flush=True)
    except OSError as error:
        _discard(sys.stdout)
        if isinstance(error, BrokenPipeError):
            return False
        raise InputError(f"the output cannot be written: {error.strerror}") from None
    return True


def remark(line: str) -> None:
    """To standard error. That nobody reads it changes neither the work nor the exit status."""
    try:
        print(line, file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


def warn(warnings: Sequence[str], way_to_fewer: str = "") -> None:
    for warning in warnings[:_MOST_WARNINGS]:
        remark(f"warning: {warning}")
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        remark(f"warning: and {more} more" + (f"; {way_to_fewer}" if way_to_fewer else ""))


def _discard(stream: TextIO) -> None:
    # Otherwise Python would try the failed write again at exit, and complain.
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
