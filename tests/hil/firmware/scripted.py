"""The C and MicroPython boards, each with a perfect unit of every kind, on a clock that we set."""

import struct
from types import SimpleNamespace

from flatsat_core.link.board.channel import Channel
from flatsat_core.link.board.messages import KIND_CODES, Start, Type
from flatsat_core.link.transports.wire import MemoryWire

INDEX = {kind: code - 1 for kind, code in KIND_CODES.items()}
LONGEST_BODY = 1520


class CProgram:
    """scripted_board.c."""

    def __init__(self, process):
        self._process = process

    def ask(self, letter, data=b""):
        self._process.stdin.write(letter + struct.pack("<I", len(data)) + data)
        self._process.stdin.flush()
        writes, read = [], self._process.stdout.read
        while size := struct.unpack("<I", read(4))[0]:
            writes.append(read(size))
        return writes

    def boot(self, stream, longest_body=LONGEST_BODY):
        return self.ask(b"B", struct.pack("<BHI", not stream, longest_body, 2**32 - 1_500_000))

    def receive(self, data):
        return self.ask(b"R", data) + self.advance(0)

    def advance(self, span_us):
        return self.ask(b"T", struct.pack("<I", span_us))


class MicroPythonProgram:
    """It is its board's UART, MQTT client and `time` module."""

    sock = None
    _WRAP = 2**30

    def __init__(self, modules):
        self._modules = modules
        modules.flatsat_board.time = modules.flatsat_links.time = self

    def boot(self, stream):
        self._now_us, self._waiting, self._writes = self._WRAP - 1_500_000, b"", []
        links = self._modules.flatsat_links
        link = links.UartLink(self) if stream else links.MqttLink(self, "topic")
        link.receive(SimpleNamespace(stop=lambda: None))  # connects
        units = [self._unit(kind) for kind in KIND_CODES]
        self._board = self._modules.flatsat_board.Board("scripted", units, link)
        return self.advance(0)

    def _unit(self, kind):
        module = self._modules.flatsat_board
        layout = module.KINDS[kind][2]
        zeros = struct.unpack(layout, bytes(struct.calcsize(layout)))

        class Perfect(module.Unit):
            transmitting = False

            def sense(self, stimulus, status):
                if kind == "radio":
                    return status, (12.5, 1, self.transmitting)
                return (status, stimulus[: len(zeros)]) if stimulus else (module.NO_SIGNAL, zeros)

            def act(self, command, status):
                command = command or (0.0,)
                self.transmitting = bool(command[0])
                return (*command, 2.0 if status else 1.0) if kind == "thruster" else command

        unit = Perfect("unit")
        unit.kind, unit.roles = kind, module.REAL if kind == "radio" else module.EITHER
        return unit

    def receive(self, data):
        self._waiting = data
        return self.advance(0)

    def advance(self, span_us):
        self._now_us += span_us
        self._board.step()
        writes, self._writes = self._writes, []
        return writes

    def ticks_us(self):
        return self._now_us % self._WRAP

    def ticks_ms(self):
        return self._now_us // 1000

    def ticks_diff(self, later, earlier):
        return (later - earlier + self._WRAP // 2) % self._WRAP - self._WRAP // 2

    def any(self):
        return len(self._waiting)

    def read(self, size):
        data, self._waiting = self._waiting[:size], self._waiting[size:]
        return data

    def write(self, data):
        self._writes.append(bytes(data[:100]))
        return len(self._writes[-1])

    def set_callback(self, callback):
        self._callback = callback

    def connect(self):
        self.sock = SimpleNamespace(write=None, close=None, setblocking=lambda blocking: None)

    def subscribe(self, topic):
        pass

    def check_msg(self):
        if self._waiting:
            self._callback(b"", self.read(self.any()))

    def publish(self, topic, payload):
        self._writes.append(payload)


class Bench:
    """Our `Channel`, joined to one of the programs. Each call gives the messages that came back."""

    def __init__(self, program, stream):
        self.program = program
        near, self._far = MemoryWire.pair(stream)
        self.channel = Channel(near)
        self.at_boot = self._hear(program.boot(stream))

    def _hear(self, writes):
        for data in writes:
            self._far.send(data)
        return [message for _, message in self.channel.take()]

    def send(self, kind, body=b"", unit=255, time_us=0, status=0):
        self.sequence = self.channel.put(kind, time_us, body, unit, status)
        self.channel.flush()
        return self.send_bytes(self._far.receive()[0].data)

    def send_bytes(self, data):
        return self._hear(self.program.receive(data))

    def start(self, kind, role, lockstep=False, period_s=0.1, timeout_s=2.0):
        return self.send(Type.START, Start(role, lockstep, period_s, timeout_s).pack(), INDEX[kind])

    def wait(self, span_us):
        return self._hear(self.program.advance(span_us))
