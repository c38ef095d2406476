"""Prints results and remarks to standard streams that may close or fill up."""

import sys
from collections.abc import Sequence

from flatsat.writing import ReaderGone, discard, standard_output

_MOST_WARNINGS = 40


def say(line: str) -> bool:
    """False if the reader has just gone, as `head` does."""
    try:
        with standard_output() as out:
            print(line, file=out)
    except ReaderGone:
        return False
    return True


def remark(line: str) -> None:
    """To standard error. That nobody reads it changes neither the work nor the exit status."""
    try:
        print(line, file=sys.stderr, flush=True)
    except OSError:
        discard(sys.stderr)


def warn(warnings: Sequence[str], way_to_fewer: str = "") -> None:
    for warning in warnings[:_MOST_WARNINGS]:
        remark(f"warning: {warning}")
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        remark(f"warning: and {more} more" + (f"; {way_to_fewer}" if way_to_fewer else ""))
