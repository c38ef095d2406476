"""A board's end, spoken to message by message."""

from flatsat_core.link.board.messages import NO_UNIT, Message, Role, Start, Type
from hil.boards.board_end import BoardEnd
from hil.boards.emulator import units_of


class Talk:
    def __init__(self, mission, names, seed=1):
        self.names = list(names)
        self.end = BoardEnd("rig", units_of(mission, self.names, seed), self._put)
        self.now_s = 0.0
        self.sequence = 0
        self._said = []

    def _put(self, kind, time_us, body, unit, status, reply_to):
        self._said.append(Message(kind, unit, status, 0, reply_to, time_us, body))

    def _heard(self):
        said, self._said = self._said, []
        return said

    def say(self, kind, body=b"", name=None, t_s=0.0, status=0):
        """What it answers."""
        self.sequence += 1
        unit = self.names.index(name) if isinstance(name, str) else name or NO_UNIT
        message = Message(kind, unit, status, self.sequence, 0, round(t_s * 1e6), body)
        self.end.receive(message, self.now_s)
        return self._heard()

    def start(self, name, role=Role.STIMULATED, lockstep=False, period_s=0.1, timeout_s=2.0):
        return self.say(Type.START, Start(role, lockstep, period_s, timeout_s).pack(), name)

    def wait(self, span_s):
        """What it says unasked, if it is polled only when it asks to be."""
        until_s = self.now_s + span_s
        while (due_s := self.end.poll(self.now_s)) <= until_s:
            assert due_s > self.now_s
            self.now_s = due_s
        self.now_s = until_s
        return self._heard()
