"""As much of MicroPython's `machine` as main.py uses. The UART is standard input and output."""

import os
import select


class UART:
    def __init__(self, number, baudrate, *, rxbuf):
        pass

    def any(self):
        return 256 * len(select.select([0], [], [], 0)[0])

    def read(self, size):
        return os.read(0, size)

    def write(self, data):
        return os.write(1, data)


class WDT:
    def __init__(self, *, timeout):
        self._timeout = timeout

    def feed(self):
        os.write(2, f"fed within {self._timeout}\n".encode())


def unique_id():
    return os.getpid().to_bytes(4)
