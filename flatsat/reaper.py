"""A script that ends a program when its own input closes, as that does however the bench dies."""

import os
import signal
import sys
import time
from contextlib import suppress

GRACE_S = 2.0


def signal_group(pid: int, kill: bool = False) -> None:
    """The program and all that it has started, where the system has process groups."""
    if sys.platform == "win32":
        os.kill(pid, signal.SIGTERM)
    else:
        os.killpg(pid, signal.SIGKILL if kill else signal.SIGTERM)


if __name__ == "__main__":
    sys.stdin.buffer.read()
    with suppress(OSError):
        signal_group(int(sys.argv[1]))
        time.sleep(GRACE_S)
        signal_group(int(sys.argv[1]), kill=True)
