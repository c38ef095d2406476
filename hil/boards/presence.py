"""Greets whatever is at the other end of a wire, and says whether it is there and if not, why.

Only a hello that answers one of our own `WHO`s brings the other end in. A wire keeps order, so
whatever was buffered while it was away has been dropped by then.
"""

import time
from collections import deque
from collections.abc import Callable

from flatsat_core.link.board.channel import Channel
from flatsat_core.link.board.messages import (
    Hello,
    Malformed,
    Message,
    Peer,
    Type,
    Unit,
    printable,
)
from flatsat_core.link.transports.wire import NOT_OPENED, Wire
from hil.boards.board import Listener
from hil.boards.overheard import Overheard

# All of the wall's.
ASK_EVERY_S = 0.5
ASK_AGAIN_S = 0.05
DIAGNOSE_AFTER_S = 2.5  # an Arduino spends two seconds in its boot loader when its port opens
_REMEMBERED_ASKS = 64
_PEERS: dict[int, str] = {
    Peer.BOARD: "a board",
    Peer.FLIGHT_COMPUTER: "a flight computer",
    Peer.GROUND: "a ground segment",
}


class Presence:
    """Call `take` often: it does all the asking, and tells the listener of each change.

    `admit` is given each whole greeting. It returns why that does not fit, or else queues on
    `channel` what starts the other end, and returns "". `trouble` gives a cause that is known from
    outside the wire, such as the end of a program. Silence is for the owner to judge, by `lose`.
    """

    def __init__(
        self,
        name: str,
        wire: Wire,
        peer: Peer,
        listener: Listener,
        admit: Callable[[Hello, list[Unit]], str],
        trouble: Callable[[], str] = lambda: "",
        wall: Callable[[], float] = time.perf_counter,
    ) -> None:
        self.channel = Channel(wire, self._on_stray)
        self.present = False
        self.problem = "it has not answered yet"
        self.identity = ""
        self.arrivals = 0
        self.time_us = 0
        """The bench's, for the messages that are sent from here."""
        self.patience_s = DIAGNOSE_AFTER_S
        """How long silence goes untold, and the end of the wire's first attempt to open."""
        self.excuse = ""
        """Told in place of a diagnosis, until it comes or the wait for it is given up."""
        self._name, self._wire, self._peer, self._listener = name, wire, peer, listener
        self._admit, self._trouble, self._wall = admit, trouble, wall
        self._openings = wire.openings
        self._asks: deque[int] = deque(maxlen=_REMEMBERED_ASKS)
        self._asked_s = -ASK_EVERY_S + wall()
        self._hello: Hello | None = None
        self._units: dict[int, Unit] = {}
        self._has_spoken = False
        self._told = ""
        self._listen_anew()

    def take(self, wait_s: float = 0.0) -> list[tuple[float, Message]]:
        """What the other end has sent while present, but for its greetings and its log."""
        self._watch_wire()
        if not self.present:
            self._ask(ASK_EVERY_S)
        taken = []
        for arrival in self.channel.take(min(wait_s, ASK_EVERY_S)):
            message = arrival[1]
            if message.type == Type.LOG:
                self._listener.printed(self._name, printable(message.body))
            elif message.type in (Type.HELLO, Type.UNIT):
                self._on_greeting(message)
            elif self.present:
                self._has_spoken = True
                taken.append(arrival)
            else:
                self._overheard.messages += 1
        if not self.present:
            self._diagnose()
        return taken

    def lose(self, cause: str) -> None:
        """Count the other end as gone, and greet it anew."""
        self.present, self._hello = False, None
        self._asks.clear()
        self._asked_s = self._wall() - ASK_EVERY_S
        self._listen_anew()
        self._tell(self._trouble() or cause)

    def give_up_waiting(self) -> None:
        """Tell the cause of its absence now, however little has been heard."""
        self.patience_s, self.excuse = 0.0, ""
        if not self.present:
            self._diagnose()
        self.patience_s = DIAGNOSE_AFTER_S

    def close(self) -> None:
        self.channel.put(Type.STOP, self.time_us)
        self.channel.flush()

    def _listen_anew(self) -> None:
        self._overheard = Overheard(self.channel)
        self._since_s, self._misfit = self._wall(), ""

    def _watch_wire(self) -> None:
        wire = self._wire
        reopened, self._openings = wire.openings != self._openings, wire.openings
        if self.present and (reopened or wire.problem):
            self.lose(wire.problem or f"the connection to {wire.place} broke")
        elif reopened:
            self._listen_anew()

    def _ask(self, every_s: float) -> None:
        if not self._wire.problem and self._wall() - self._asked_s >= every_s:
            self._asked_s = self._wall()
            self._asks.append(self.channel.put(Type.WHO, self.time_us))
            self.channel.flush()

    def _on_stray(self, data: bytes) -> None:
        if line := self._overheard.add(data):
            self._listener.printed(self._name, line)

    def _on_greeting(self, message: Message) -> None:
        if self.present:
            # Until it has said something else, a hello may be one that crossed our start.
            if not (message.type == Type.HELLO and self._has_spoken and not message.reply_to):
                return
            self.lose("it has restarted")
        try:
            if message.type == Type.UNIT:
                self._units[message.unit] = Unit.unpack(message.body)
            elif message.reply_to in self._asks:
                self._hello, self._units = Hello.unpack(message.body), {}
                self._overheard.answers += 1
            else:
                self._hello = None
                self._overheard.hellos += 1
                if self._overheard.hellos == 1:
                    self._ask(ASK_AGAIN_S)
        except Malformed as error:
            self._hello, self._misfit = None, f"its greeting cannot be read: {error}"
        hello = self._hello
        if hello and all(i in self._units for i in range(hello.units)):
            self._hello = None
            self._judge(hello, [self._units[i] for i in range(hello.units)])

    def _judge(self, hello: Hello, units: list[Unit]) -> None:
        if hello.peer != self._peer:
            what = _PEERS.get(hello.peer, f"a peer of type {hello.peer}")
            self._misfit = f"{hello.name} is {what}, not {_PEERS[self._peer]}"
        else:
            self._misfit = self._admit(hello, units)
        if not self._misfit:
            self.channel.flush()
            self.present, self._has_spoken = True, False
            self.problem = self._told = self.excuse = ""
            self.identity = hello.name
            self.arrivals += 1
            self._listener.came(self._name, hello.name)

    def _diagnose(self) -> None:
        wire = self._wire
        overdue = self._wall() - self._since_s >= self.patience_s
        unopened = "" if wire.problem == NOT_OPENED and not overdue else wire.problem
        cause = self._trouble() or unopened or self.channel.other_version or self._misfit
        if cause or (overdue and (cause := self.excuse or self._overheard.diagnosis())):
            self._tell(cause)

    def _tell(self, cause: str) -> None:
        self.problem = cause
        if cause != self._told:
            self._told = cause
            self._listener.went(self._name, cause)
