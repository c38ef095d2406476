"""The board's end of a serial port, made of a bare pseudo-terminal."""

import os
import select

import pytest
from serial.tools.list_ports_common import ListPortInfo

from flatsat_core.link.transports import port_listing
from tests.mosquitto_rig import until

termios = pytest.importorskip("termios")
tty = pytest.importorskip("tty")


class FarEnd:
    def __init__(self):
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        self.name = os.ttyname(self.slave)

    def write(self, data):
        os.write(self.master, data)

    def waiting(self, wait_s=0.0):
        ready = select.select([self.master], [], [], wait_s)[0]
        return os.read(self.master, 1 << 16) if ready else b""

    def read_to(self, ending):
        return gathered(lambda: self.waiting(0.05), ending)

    def is_at(self, baud):
        return termios.tcgetattr(self.slave)[5] == getattr(termios, f"B{baud}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.close(self.master)
        os.close(self.slave)


def gathered(read, ending):
    data = bytearray()
    until(lambda: data.extend(read()) or data.endswith(ending))
    return bytes(data)


def received(wire, ending):
    return gathered(lambda: b"".join(arrival.data for arrival in wire.receive(0.05)), ending)


def plug_in(monkeypatch, *devices):
    """Makes pyserial list these: each a name, and for USB a vendor, a product and a serial."""
    ports = []
    for name, *usb in devices:
        ports.append(port := ListPortInfo(name))
        port.vid, port.pid, port.serial_number = usb or (None, None, None)
        port.description = "Virtual \x1b[31mCOM Port" if usb else "n/a"
    monkeypatch.setattr(port_listing.list_ports, "comports", lambda: ports)
