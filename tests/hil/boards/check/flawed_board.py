"""A board written from docs/board-protocol.md alone, which can be given one flaw."""

import math
import struct
import threading
import time
import zlib
from contextlib import contextmanager
from types import SimpleNamespace

from cobs import cobs

WHO, HELLO, UNIT, START, STOP, STIMULUS, REPORT, COMMAND, OUTPUT, SYNC, DONE = range(1, 12)
GYRO, WHEEL = 0, 1
REAL, STIMULATED = 1, 2
LONGEST = 128


class FlawedBoard:
    def __init__(self, wire, flaw="", clock=time):
        self.wire, self.flaw, self.clock = wire, flaw, clock
        self.commands = []
        """The torque of each command that it has heard, obeyed or not."""
        self.started, self.torque = {}, 0.0
        self.boot_s = self.greeted_s = self.heard_s = self.clock.monotonic()
        self.sequence = 65_500  # so that it wraps during a check
        self.bench_s = self.commanded_s = 0.0
        self.answers = 0
        self.held, self.hung = b"", False

    @contextmanager
    def running(self):
        stop = threading.Event()

        def run():
            while not stop.is_set():
                self.step(arrival.data for arrival in self.wire.receive(0.01))

        thread = threading.Thread(target=run)
        thread.start()
        try:
            yield self
        finally:
            stop.set()
            thread.join()

    def step(self, writes):
        for data in writes:
            for message in self.split(data):
                self.handle(message)
        self.keep_time(self.clock.monotonic(), lockstep=False)

    def split(self, data):
        messages = []
        if not self.wire.stream:
            while 2 <= (end := 2 + int.from_bytes(data[:2], "little")) <= len(data):
                messages.append(data[2:end])
                data = data[end:]
            return messages
        if self.flaw == "small buffer" and len(data) > 100:
            data = data[:100]
        if self.flaw == "hangs on text" and data.startswith(b"AT"):
            self.hung = True
        if self.flaw == "needs whole frames" and len(data) == 1:
            return []
        *frames, self.held = (self.held + data).split(b"\0")
        for frame in filter(None, frames):
            try:
                plain = cobs.decode(frame)
            except cobs.DecodeError:
                continue
            if self.flaw == "no crc" or plain[-4:] == struct.pack("<I", zlib.crc32(plain[:-4])):
                messages.append(plain[:-4])
        if self.flaw == "drops the second sync" and [m[1] for m in messages if m] == [SYNC, SYNC]:
            return messages[:1]
        return messages

    def say(self, kind, body=b"", unit=255, status=0, reply_to=0):
        if self.hung:
            return
        self.sequence = self.sequence % 65535 + 1
        if self.flaw == "counts zero" and self.sequence == 65535:
            self.sequence = 0
        rate = {"milliseconds": 1e3, "fast clock": 2e6, "loose clock": 1.1e6}.get(self.flaw, 1e6)
        time_us = int((self.clock.monotonic() - self.boot_s) * rate)
        version = 2 if self.flaw == "version 2" else 1
        reply_to = 0 if self.flaw == "no reply_to" else reply_to
        header = struct.pack(
            "<BBBBHHQ", version, kind, unit, status, self.sequence, reply_to, time_us
        )
        message = header + body
        if not self.wire.stream:
            self.wire.send(struct.pack("<H", len(message)) + message)
            return
        crc = struct.pack(">I" if self.flaw == "big-endian crc" else "<I", zlib.crc32(message))
        frame = b"\0" + cobs.encode(message + crc) + b"\0"
        if self.flaw == "prints in frames" and kind == OUTPUT:
            self.wire.send(frame[:20] + b"debug\n" + frame[20:])
        self.wire.send(frame + b"tick\r\n" * (self.flaw == "prints between frames"))

    def greet(self, reply_to=0):
        self.greeted_s = self.clock.monotonic()
        units = 3 if self.flaw == "miscounts units" else 2
        self.say(HELLO, struct.pack("<BBH", 0, units, LONGEST) + b"flawed", reply_to=reply_to)
        self.say(UNIT, b"\x01\x03gyro", GYRO)
        self.say(UNIT, b"\x06\x03wheel", WHEEL)

    def go_safe(self):
        if self.torque:
            self.torque = 0.0
            self.say(OUTPUT, struct.pack("<d", 0), WHEEL)

    def handle(self, message):
        flaw = self.flaw
        if not 16 <= len(message) <= (100 if flaw == "overstates its buffer" else LONGEST):
            return
        version, kind, unit, status, sequence, _, time_us = struct.unpack_from("<BBBBHHQ", message)
        if version != 1 and flaw != "any version":
            return
        if flaw == "slow":
            self.clock.sleep(0.01)
        if flaw == "masks the type":
            kind &= 0x7F
        body = message[16:] + bytes(flaw == "pads bodies")
        self.heard_s = self.clock.monotonic()
        self.bench_s = time_us % (1 << 32 if flaw == "32-bit time" else 1 << 64) / 1e6
        started = self.started.get(unit)
        if kind in (WHO, STOP):
            name = "WHO" if kind == WHO else "STOP"
            if flaw != f"runs on at {name}":
                self.go_safe()
            if flaw != f"stays started at {name}":
                self.started = {}
            if kind == WHO:
                self.greet(sequence)
        elif kind == START and len(body) >= 10 and unit in (GYRO, WHEEL):
            role, flags, period_us, timeout_us = struct.unpack_from("<BBII", body)
            if unit == WHEEL and flaw != "runs on at START":
                self.go_safe()
            self.started[unit] = SimpleNamespace(
                role=role,
                lockstep=bool(flags & 1) and flaw != "no lockstep",
                period_s=0.1 if flaw == "own period" and not flags else period_us / 1e6,
                timeout_s=timeout_us / (1e7 if flaw == "hasty" and timeout_us < 1e6 else 1e6),
                due_s=-math.inf,
            )
        elif kind == STIMULUS and (started or flaw == "eager"):
            if len(body) >= (32 if unit == GYRO else 16):
                self.report(
                    unit,
                    struct.unpack_from("<3d" if unit == GYRO else "<2d", body),
                    status,
                    sequence,
                )
        elif kind == COMMAND and unit == WHEEL and len(body) >= 4:
            self.commands += struct.unpack_from("<f", body)
            if started:
                self.torque = self.commands[-1] * (-1 if flaw == "reversed" else 1)
                self.commanded_s = self.bench_s if started.lockstep else self.heard_s
                layout = "<f" if flaw == "f32 output" else "<d"
                self.say(OUTPUT, struct.pack(layout, self.torque), WHEEL, reply_to=sequence)
        elif kind == SYNC and flaw != "no done":
            self.keep_time(self.bench_s, lockstep=True)
            idle = not self.started and flaw != "never idle"
            self.say(DONE, status=int(idle), reply_to=sequence)

    def report(self, unit, values, status=0, reply_to=0):
        self.answers += bool(reply_to)
        if self.flaw == "loses its fiftieth" and self.answers == 50:
            return
        if self.flaw == "stale reply_to" and not reply_to:
            self.say(REPORT, bytes(12), unit, status, 7)
            return
        if unit == GYRO and reply_to:
            x, y, z = values
            values = {
                "degrees": map(math.degrees, values),
                "swapped axes": (y, x, z),
                "nan": (x, y, math.nan),
                "short report": (x, y),
            }.get(self.flaw, values)
        body = b"".join(struct.pack("<f", value) for value in values)
        self.say(REPORT, body, unit, status, reply_to)

    def keep_time(self, now_s, lockstep):
        greets = not (lockstep or self.started or self.flaw == "shy")
        if greets and now_s > self.greeted_s + 1:
            self.greet()
        for unit, started in self.started.items():
            guarded = unit == WHEEL and started.timeout_s
            if guarded and not lockstep and self.flaw != "waits for ever" and started.lockstep:
                if now_s > self.heard_s + started.timeout_s:
                    self.go_safe()
            elif guarded and started.lockstep == lockstep:
                fed = self.flaw == "fed by sync" and not lockstep
                if now_s > (self.heard_s if fed else self.commanded_s) + started.timeout_s:
                    self.go_safe()
            if started.lockstep == lockstep and started.role == REAL and now_s >= started.due_s:
                scale = 1.1 if self.flaw == "loose clock" and not lockstep else 1
                started.due_s = now_s + started.period_s / scale - 1e-5
                self.report(unit, (0.0,) * (3 if unit == GYRO else 2))
