"""A hosted board on a clock of the test's own, with a board whose line can be spoilt at will."""

from collections import defaultdict, deque

from flatsat_core.link.board.bodies import COMMANDS, OUTPUTS, REPORTS, STIMULI
from flatsat_core.link.board.framing import Deframer, frame
from flatsat_core.link.board.messages import Message, Role, Type, Unit
from flatsat_core.link.transports.wire import Arrival, Wire
from flatsat_core.mission.schema.boards import Board
from hil.boards.board import Item, Timing
from hil.boards.board_end import BoardEnd
from hil.boards.hosted import HostedBoard

EITHER = Role.REAL | Role.STIMULATED
LOCKSTEP, PACED = Timing(None, True), Timing(1.0, False)


class News:
    """A listener that keeps all."""

    def __init__(self):
        self.arrivals, self.causes, self.lines, self.warnings = [], [], [], []
        self.trips = defaultdict(list)

    def came(self, board, identity):
        self.arrivals.append(identity)

    def went(self, board, cause):
        self.causes.append(cause)

    def printed(self, board, line):
        self.lines.append(line)

    def warned(self, board, text):
        self.warnings.append(text)

    def round_trip(self, device, wall_s):
        self.trips[device].append(wall_s)


class EchoUnit:
    """The first byte of each answer is that of its request; a real unit's is its time, in 0.1 s."""

    def __init__(self, kind, name, roles=EITHER):
        self.description, self._kind = Unit(kind, roles, name), kind
        self.obeyed = []

    def start(self, role):
        pass

    def answer(self, status, stimulus):
        return status, stimulus[:1].ljust(REPORTS[self._kind].itemsize, b"\0")

    def observe(self, t_s):
        return self.answer(0, bytes([round(t_s * 10) % 256]))

    def obey(self, t_s, status, command):
        self.obeyed.append(command[0])
        return command[:1].ljust(OUTPUTS[self._kind].itemsize, b"\0")

    def go_safe(self, t_s):
        return self.obey(t_s, 0, b"\0")


class Line(Wire):
    """Waiting on it moves its clock. `spoil` may change a message, or drop it by giving None."""

    transport, stream = "serial", True

    def __init__(self, units):
        super().__init__("the line")
        self.units, self.now_s = units, 0.0
        self.latency_s = self.cost_s = 0.0
        self.spoil = lambda message: message
        self.sent, self.inbox, self._outbox = [], deque(), deque()
        self._free_s = 0.0
        self.boot()
        self._set_problem("")

    def boot(self):
        self._end, self._sequence = BoardEnd("rig", self.units, self._put), 0

    def _put(self, kind, time_us, body, unit, status, reply_to):
        self._sequence += 1
        message = Message(kind, unit, status, self._sequence, reply_to, time_us, body)
        if message := self.spoil(message):
            self.say(frame(message.pack()))

    def say(self, data):
        self._outbox.append(Arrival(self.now_s + self.latency_s, data))

    def send(self, data):
        for message in Deframer().feed(data):
            self.sent.append(message)
            if not self.problem and (message := self.spoil(message)):
                self._free_s = max(self._free_s, self.now_s) + self.cost_s
                self.inbox.append((self._free_s, message))

    def receive(self, wait_s=0.0):
        self.run(wait_s, until_news=True)
        arrivals = []
        while self._has_news():
            arrivals.append(self._outbox.popleft())
        return arrivals

    def _has_news(self):
        return self._outbox and self._outbox[0].wall_s <= self.now_s

    def run(self, span_s, until_news=False):
        end_s = self.now_s + span_s
        while True:
            while self.inbox and self.inbox[0][0] <= self.now_s:
                self._end.receive(self.inbox.popleft()[1], self.now_s)
            self._end.poll(self.now_s)
            if self.now_s >= end_s or (until_news and self._has_news()):
                return
            self.now_s = min(end_s, self.now_s + 0.005)

    def close(self):
        self.run(0.0)

    def count(self, kind):
        return sum(message.type == kind for message in self.sent)


def dropping(kind, times=1):
    left = [times]

    def spoil(message):
        left[0] -= message.type == kind
        return None if message.type == kind and left[0] >= 0 else message

    return spoil


class Rig:
    def __init__(self, mission, timing, stimulated=("gyro_1", "wheel_1"), real=(), units=None):
        table = Board(serial="line", real=real, stimulated=stimulated)
        self.mission = mission = mission.model_copy(update={"boards": {"b": table}})
        self.kinds = {name: mission.devices[name].kind for name in table.devices}
        self.line = line = Line(units or [EchoUnit(k, n) for n, k in self.kinds.items()])
        self.news, self.timing, self.stimulated = News(), timing, stimulated
        self.board = HostedBoard("b", mission, line, self.news, timing, wall=lambda: line.now_s)
        self.cycles = 0

    def greet(self, for_s=0.1):
        for _ in range(round(for_s * 10)):
            self.board.collect(0.0)
            self.line.run(0.1)
        self.board.collect(0.0)
        return self

    def exchange(self, kind, layouts, names):
        mark = bytes([self.cycles % 256])
        items = [
            Item(kind, name, 0, mark.ljust(layouts[self.kinds[name]].itemsize, b"\0"))
            for name in names
            if self.kinds[name] in layouts
        ]
        self.board.send(self.cycles / 10, items)
        return self.board.collect(self.line.now_s + (5.0 if self.timing.lockstep else 0.035))

    def cycle(self):
        """The (type, device, age in cycles) of all that it takes."""
        began_s = self.line.now_s
        items = self.exchange(Type.STIMULUS, STIMULI, self.stimulated)
        items += self.exchange(Type.COMMAND, COMMANDS, self.kinds)
        self.line.run(max(0.0, began_s + 0.1 - self.line.now_s))
        self.cycles += 1
        return [(i.type, i.device, (self.cycles - 1 - i.body[0]) % 256) for i in items]

    def fly(self, cycles):
        return [taken for _ in range(cycles) for taken in self.cycle()]

    @property
    def counts(self):
        return self.board.condition().counts
