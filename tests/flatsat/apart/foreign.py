"""The far end of a wire, written from docs/flight-computer.md alone."""

import struct

from tests.flatsat.apart.apart_rig import COMPUTER

WHO, HELLO, UNIT, STOP, REPORT, COMMAND, SYNC, DONE, RUN, STATE = 1, 2, 3, 5, 7, 8, 10, 11, 16, 19
DOWNLINK, LEAVE = 18, 21


class Foreign:
    """It shares no code with the bench. `law(self, t_s)` runs at each SYNC."""

    table, peer = COMPUTER, 1

    def __init__(self, rig, law, longest=4096):
        self.units, self.reports, self.run = {}, {}, None
        self._wire, self._law, self._longest = rig.far[self.table], law, longest
        self._sequence = 0
        rig.start(self._serve, rig.stop)

    def put(self, kind, body=b"", unit=255, reply_to=0, status=0):
        self._sequence += 1
        message = struct.pack("<BBBBHHQ", 1, kind, unit, status, self._sequence, reply_to, 0) + body
        self._wire.send(struct.pack("<H", len(message)) + message)

    def hello(self, reply_to):
        body = struct.pack("<BBH", self.peer, 0, self._longest) + b"mine"
        self.put(HELLO, body, reply_to=reply_to)

    def _serve(self, stop):
        while not stop.is_set():
            data = b"".join(arrival.data for arrival in self._wire.receive(0.05))
            while data:
                end = 2 + int.from_bytes(data[:2], "little")
                assert end - 2 <= self._longest
                _, kind, unit, _, sequence, _, time_us = struct.unpack_from("<BBBBHHQ", data, 2)
                self._take(kind, unit, sequence, time_us / 1e6, data[18:end])
                data = data[end:]

    def _take(self, kind, unit, sequence, t_s, body):
        if kind == WHO:
            self.hello(sequence)
        elif kind == UNIT:
            self.units[body[2:].decode()] = unit
        elif kind == RUN:
            self.run = (*struct.unpack_from("<8xHBB", body), body[12:])
        elif kind == REPORT:
            self.reports[unit] = body
        elif kind == STOP or (kind == SYNC and not self._law(self, t_s)):
            self.put(DONE, reply_to=sequence)
