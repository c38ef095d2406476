"""Tells the bytes that a wrong baud rate makes from anything that a board means to send.

A receiver that is too slow makes random bytes. One that is too fast makes long runs of equal bits,
down to nothing but zeros. Neither makes words or frames, so any of those settles the matter.
"""

import re

KEPT_OCTETS = 1024
# Fewer may be the glitch of a plug or a reset.
_FEWEST_OCTETS = 16
_MOST_ODD_IN_TEXT = 0.15

_ODD = re.compile(r"[\x00-\x07\x0b\x0c\x0e-\x1a\x1c-\x1f\x7f-\x9f\ufffd]")
_PRINTED = re.compile(rb"[ -~]{6}\r\n|[0-9a-zA-Z ,.:=-]{8}\n|\w{3}[ ,][ -~]{16}|\r\n.{0,80}\r\n")
# The start of a frame of ours, whatever its CRC; and that of u-blox's binary navigation messages.
_FRAME = re.compile(rb"\0[^\0]\x01[\x01-\x0c](?:[^\0]{18}|[^\0]*\Z)|\xb5\x62\x01")


def looks_like_wrong_baud(stray: bytes) -> bool:
    """Give it the latest bytes as they came, with their zeros and line ends."""
    stray = stray[-KEPT_OCTETS:]
    if len(stray) < _FEWEST_OCTETS or _FRAME.search(stray) or _PRINTED.search(stray):
        return False
    text = stray.decode("utf-8", "replace")
    return len(_ODD.findall(text)) > _MOST_ODD_IN_TEXT * len(text)
