"""Catches what OpenCV's image libraries print, which is their only report of some damage."""

import os
import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_STDERR = 2
_FROM_A_DECODER = re.compile(
    rb"\[ ?(WARN|ERROR|FATAL)|libpng |Corrupt JPEG|Premature end of JPEG|Invalid SOS|imdecode_"
    rb"|Warning: unknown JFIF|Unknown Adobe|Inconsistent progression|OpenCV|TIFF|\s*$"
)
_ONE_AT_A_TIME = threading.Lock()


@contextmanager
def decoder_messages() -> Iterator[list[str]]:
    """Gives a list that holds, on leaving, the lines that decoders wrote to standard error.

    They write to the descriptor itself, which is the whole process's. So whatever else arrives
    there meanwhile is passed on.
    """
    messages: list[str] = []
    with _ONE_AT_A_TIME, ExitStack() as stack:
        try:
            real = os.dup(_STDERR)
            stack.callback(os.close, real)
            caught = stack.enter_context(tempfile.TemporaryFile())
        except OSError:  # no standard error, or nowhere to write
            caught = None
        if caught is None:
            yield messages
            return
        os.dup2(caught.fileno(), _STDERR)
        try:
            yield messages
        finally:
            os.dup2(real, _STDERR)
            caught.seek(0)
            for line in caught:
                if _FROM_A_DECODER.match(line):
                    messages.append(line.decode(errors="replace").strip())
                else:
                    with suppress(OSError):
                        os.write(_STDERR, line)
