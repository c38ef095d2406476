"""Prints results to a standard output that may close or fill up."""

import os
import sys

from flatsat_core.errors import InputError


def say(line: str) -> bool:
    """False if the reader has just gone, as `head` does."""
    try:
        print(line, flush=True)
    except OSError as error:
        # Otherwise Python would try the failed write again at exit, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return False
        raise InputError(f"the output cannot be written: {error.strerror}") from None
    return True
