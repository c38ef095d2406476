"""Runs ./main.py under CPython as a board would, with ticks that wrap a second after boot."""

import io
import os
import runpy
import signal
import sys
import time
from types import SimpleNamespace

WRAP = 2**30
BOOT_NS = time.monotonic_ns()


class Console(io.FileIO):
    """Takes one byte for Ctrl-C, as the USB port of the REPL does."""

    interrupt = 3

    def read(self, size):
        data = super().read(size)
        if Console.interrupt in list(data):
            signal.raise_signal(signal.SIGINT)
        return data


time.ticks_us = lambda: ((time.monotonic_ns() - BOOT_NS) // 1000 - 1_000_000) % WRAP
time.ticks_ms = lambda: ((time.monotonic_ns() - BOOT_NS) // 1_000_000 - 1000) % WRAP
time.ticks_diff = lambda later, earlier: (later - earlier + WRAP // 2) % WRAP - WRAP // 2
time.sleep_ms = lambda span_ms: time.sleep(span_ms / 1000)
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.stdin = SimpleNamespace(buffer=Console(0), fileno=lambda: 0)
sys.stdout = io.TextIOWrapper(io.FileIO(1, "w"), write_through=True)
sys.modules["micropython"] = SimpleNamespace(kbd_intr=lambda k: setattr(Console, "interrupt", k))
sys.path.insert(0, os.curdir)
runpy.run_path("main.py", run_name="__main__")
