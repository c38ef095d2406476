"""A text board on a wire that the test feeds, with a wall clock that the test turns."""

import struct
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pynmea2

from flatsat.bundled import resolve
from flatsat_core.link.board.bodies import REPORTS
from flatsat_core.link.board.messages import Type
from flatsat_core.link.transports.wire import Arrival, Wire
from flatsat_core.mission.document import Document
from flatsat_core.mission.schema.mission import Mission
from hil.boards.board import Item
from hil.boards.text_board import TextBoard


@cache
def mission_with(text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "desk.toml")
        path.write_text(f'extends = "horus"\n{text}', encoding="utf-8")
        return Document.read(path, resolve).validate(Mission)


def table(form, devices, keys="", stream=True):
    way = 'serial = "pty"' if stream else 'mqtt = "desk/imu"'
    return f'[boards.desk]\n{way}\nformat = "{form}"\nreal = {devices.split()}\n{keys}\n'


def sentence(body):
    return f"${body}*{pynmea2.NMEASentence.checksum(body):02X}\r\n"


class DeskWire(Wire):
    transport = "serial"

    def __init__(self, stream=True):
        super().__init__("COM3")
        self.stream, self.now_s, self.sent = stream, 0.0, []
        self.plug()

    def plug(self, problem=""):
        self._set_problem(problem)

    def put(self, data):
        self._arrivals.append(Arrival(self.now_s, data.encode() if isinstance(data, str) else data))

    def receive(self, wait_s=0.0):
        assert wait_s == 0
        return super().receive()

    def send(self, data):
        if not self.problem:
            self.sent.append(data.decode())

    def close(self):
        self.plug("closed")


class Desk:
    """It is the board's listener too."""

    def __init__(self, mission, stream=True):
        self.mission, self.wire = mission, DeskWire(stream)
        self.news, self.shown, self.warnings = [], [], []
        name = next(iter(mission.boards))
        self.board = TextBoard(name, mission, self.wire, self, wall=lambda: self.wire.now_s)

    def came(self, board, identity):
        self.news.append("came")

    def went(self, board, cause):
        self.news.append(cause)

    def printed(self, board, line):
        self.shown.append(line)

    def warned(self, board, text):
        self.warnings.append(text)

    @property
    def problem(self):
        return self.board.condition().problem

    def hear(self, *pieces, step_s=0.1):
        """Each piece comes in a cycle of its own. Gives (device, status, fields) of each report."""
        reports = []
        for piece in pieces:
            self.wire.now_s += step_s
            self.wire.put(piece)
            self.board.send(self.wire.now_s, [])
            for _, device, status, body in self.board.collect(1e9):
                layout = REPORTS[self.mission.devices[device].kind]
                reports.append((device, status, np.frombuffer(body, layout)[0]))
        return reports

    def values(self, *pieces):
        """The first field of each valid report."""
        return [fields[0].tolist() for _, status, fields in self.hear(*pieces) if status == 0]

    def command(self, device, value):
        """Gives the outputs."""
        item = Item(Type.COMMAND, device, 0, struct.pack("<f", value))
        self.board.send(self.wire.now_s, [item])
        items = self.board.collect(1e9)
        return [np.frombuffer(i.body).tolist() for i in items if i.type == Type.OUTPUT]


def desk(form, devices, keys="", stream=True):
    return Desk(mission_with(table(form, devices, keys, stream)), stream)


def gyro(form, places, keys="", board_keys="", stream=True):
    reading = f'read.gyro_1 = {{ from = {places}, unit = "rad/s"{keys and ", " + keys} }}'
    return desk(form, "gyro_1", f"{board_keys}\n{reading}", stream)
