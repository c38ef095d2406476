"""Tells the bytes that a wrong baud rate makes from anything that a board means to send."""

import re

_FEWEST_OCTETS = 32
_TEXT = re.compile(rb"[\t\n\r\x1b -~]")


def looks_like_wrong_baud(stray: bytes) -> bool:
    """Give it the last few hundred bytes as they came, with their zeros."""
    return len(stray) >= _FEWEST_OCTETS and len(_TEXT.findall(stray)) < 0.7 * len(stray)
