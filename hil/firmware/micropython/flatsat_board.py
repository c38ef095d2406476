"""The board's side of the flatsat board protocol, version 1, for MicroPython."""

import struct
import time

REAL, STIMULATED, EITHER = 1, 2, 3
VALID, NO_SIGNAL, BLINDED, ACQUIRING, TOO_FAST, SATURATED = range(6)
LONGEST_MESSAGE = 1536

_VERSION = 1
_HEADER = "<BBBBHHQ"
_HEADER_SIZE = 16
_WHOLE_BOARD = 255
_HELLO_PERIOD_US = 1000000
_WHO, _HELLO, _UNIT, _START, _STOP, _STIMULUS = range(1, 7)
_REPORT, _COMMAND, _OUTPUT, _SYNC, _DONE, _LOG = range(7, 13)

# Each kind's code, and the layouts of its stimulus, report, command and output.
KINDS = {
    "gyro": (1, "<4d", "<3f", None, None),
    "magnetometer": (2, "<3d", "<3f", None, None),
    "sun_sensor": (3, "<3d", "<3f", None, None),
    "star_tracker": (4, "<4d", "<4f", None, None),
    "gnss": (5, "<7d", "<3f4d", None, None),
    "wheel": (6, "<2d", "<2f", "<f", "<d"),
    "torquer": (7, "<d", "<f", "<f", "<d"),
    "thruster": (8, "<d", "<f", "<f", "<2d"),
    "power_unit": (9, "<5dI128B160d", "<5fI128B160f", "<128B", "<128B"),
    "radio": (10, None, "<f2H", "<I", None),
}
_WITH_A_SAFE_STATE = ("wheel", "torquer", "thruster")


class Unit:
    """Subclass it, and set `kind` and `roles`. Values are a body's fields in order, in SI units."""

    kind = None
    roles = STIMULATED

    def __init__(self, name):
        self.name = name

    def start(self, role):
        """The bench has started the unit in this role."""

    def sense(self, stimulus, status):
        """Give (status, values), or None to send nothing. A real unit's `stimulus` is None."""
        raise NotImplementedError

    def act(self, command, status):
        """Obey, and give the output's values. A `command` of None means "go safe".

        Wheels, torquers and thrusters get that, at boot too; switches and radios latch. A
        thruster's `status` is 1 while the simulated valve is open.
        """
        raise NotImplementedError


class _Slot:
    """The record of a unit. Its times are the bench's in lockstep, or else ours."""

    def __init__(self, index, unit):
        self.index, self.unit = index, unit
        self.code, self.stimulus, self.report, self.command, self.output = KINDS[unit.kind]
        self.role = self.lockstep = self.period_us = self.timeout_us = 0
        self.commanded_us = self.reported_us = None


def _values(layout, message):
    """None if the kind has no such body, or the message is too short for it."""
    if layout and len(message) >= _HEADER_SIZE + struct.calcsize(layout):
        return struct.unpack_from(layout, message, _HEADER_SIZE)
    return None


class Board:
    """`link` is one of those in flatsat_links.py."""

    def __init__(self, name, units, link):
        self.name, self._link = name, link
        self._slots = [_Slot(index, unit) for index, unit in enumerate(units)]
        self._queued = []
        self._sequence = self._now_us = self._bench_us = self._heard_us = 0
        self._ticks = time.ticks_us()
        self.stop()
        self._greet(0)

    @property
    def started(self):
        return any(slot.role for slot in self._slots)

    def run(self, watchdog=None):
        """Serve the bench for ever. Whatever ends that, the actuators are left safe.

        `watchdog` is a machine.WDT, for the hang that ends nothing.
        """
        try:
            while True:
                if watchdog:
                    watchdog.feed()
                if not self.step():
                    time.sleep_ms(1)
        finally:
            try:
                self.stop()
            finally:
                self._link.close()

    def step(self):
        """For a loop of your own: call it every millisecond or so. True if a message came."""
        messages = self._link.receive(self)
        for message in messages:
            self._handle(message)
        self._read_clock()
        for slot in self._slots:
            if slot.lockstep:
                self._time_out(slot, self._now_us, self._heard_us)
            else:
                self._keep_time(slot)
        if not self.started and self._now_us - self._greeted_us >= _HELLO_PERIOD_US:
            self._greet(0)
        if self._queued:
            queued, self._queued = self._queued, []
            self._link.send(queued)
        return bool(messages)

    def stop(self):
        """Make every actuator safe, and stop every unit."""
        failure = None
        for slot in self._slots:
            slot.role = 0
            try:
                self._go_safe(slot)
            except Exception as error:  # one broken driver must not leave the others running
                failure = failure or error
        self._greeted_us = self._now_us
        if failure:
            raise failure

    def log(self, text):
        """Show a line of text to the user of the bench."""
        self._say(_LOG, text[:200].encode())

    def _read_clock(self):
        ticks = time.ticks_us()  # they wrap, every 18 minutes on most ports
        self._now_us += max(time.ticks_diff(ticks, self._ticks), 0)
        self._ticks = ticks

    def _say(self, kind, body=b"", unit=_WHOLE_BOARD, status=0, reply_to=0):
        self._sequence = self._sequence % 0xFFFF + 1
        fields = (_VERSION, kind, unit, status, self._sequence, reply_to, self._now_us)
        self._queued.append(struct.pack(_HEADER, *fields) + body)

    def _greet(self, reply_to):
        hello = struct.pack("<BBH", 0, len(self._slots), LONGEST_MESSAGE)
        self._say(_HELLO, hello + self.name.encode(), reply_to=reply_to)
        for slot in self._slots:
            body = bytes((slot.code, slot.unit.roles)) + slot.unit.name.encode()
            self._say(_UNIT, body, slot.index, 0, reply_to)
        self._greeted_us = self._now_us

    def _handle(self, message):
        if len(message) < _HEADER_SIZE:
            return
        version, kind, index, status, sequence, _, time_us = struct.unpack_from(_HEADER, message)
        if version != _VERSION or kind not in (_WHO, _START, _STOP, _STIMULUS, _COMMAND, _SYNC):
            return
        self._read_clock()
        self._heard_us, self._bench_us = self._now_us, time_us
        if kind in (_WHO, _STOP):
            self.stop()
            if kind == _WHO:
                self._greet(sequence)
        elif kind == _SYNC:
            for slot in self._slots:
                if slot.lockstep:
                    self._keep_time(slot)
            self._say(_DONE, status=int(not self.started), reply_to=sequence)
        elif index < len(self._slots):
            slot = self._slots[index]
            if kind == _START:
                self._start(slot, _values("<BBII", message))
            elif kind == _COMMAND and slot.role:
                self._obey(slot, _values(slot.command, message), status, sequence)
            elif kind == _STIMULUS and slot.role == STIMULATED:
                stimulus = _values(slot.stimulus, message)
                if stimulus:
                    self._report(slot, stimulus, status, sequence)

    def _time_of(self, slot):
        return self._bench_us if slot.lockstep else self._now_us

    def _start(self, slot, settings):
        if settings and settings[0] in (REAL, STIMULATED) and settings[0] & slot.unit.roles:
            self._go_safe(slot)
            slot.role, flags, slot.period_us, slot.timeout_us = settings
            slot.lockstep, slot.reported_us = flags & 1, None
            slot.unit.start(slot.role)

    def _report(self, slot, stimulus, status, reply_to):
        reading = slot.unit.sense(stimulus, status)
        if reading:
            body = struct.pack(slot.report, *reading[1])
            self._say(_REPORT, body, slot.index, reading[0], reply_to)

    def _obey(self, slot, command, status, reply_to):
        if not command:
            return
        if slot.unit.kind in _WITH_A_SAFE_STATE:
            slot.commanded_us = self._time_of(slot)
            if command[0] - command[0] != 0:  # it is not finite
                command = (0.0,)
        output = slot.unit.act(command, status)
        if slot.output:
            self._say(_OUTPUT, struct.pack(slot.output, *output), slot.index, 0, reply_to)

    def _go_safe(self, slot):
        if slot.unit.kind in _WITH_A_SAFE_STATE:
            output = slot.unit.act(None, 0)
            if slot.commanded_us is not None:
                slot.commanded_us = None
                self._say(_OUTPUT, struct.pack(slot.output, *output), slot.index)

    def _time_out(self, slot, now_us, since_us):
        active = slot.commanded_us is not None
        if active and slot.timeout_us and not 0 <= now_us - since_us < slot.timeout_us:
            self._go_safe(slot)

    def _keep_time(self, slot):
        now_us = self._time_of(slot)
        self._time_out(slot, now_us, slot.commanded_us)
        if slot.role != REAL or not slot.period_us:
            return
        beats = -1 if slot.reported_us is None else (now_us - slot.reported_us) // slot.period_us
        if beats:
            # On our own clock a late step does not slow the rate, and a long gap brings no burst.
            on_beat = beats == 1 and not slot.lockstep
            slot.reported_us = slot.reported_us + slot.period_us if on_beat else now_us
            self._report(slot, None, VALID, 0)
