"""The bench's end of the wire to a flight computer or a ground: who is there, and what it owes."""

import secrets
import time
from collections import deque
from collections.abc import Callable

from flatsat.computer import Ending, Misfit
from flatsat_core.link.board.messages import (
    HEADER,
    NO_UNIT,
    Hello,
    Message,
    Peer,
    Role,
    Type,
    Unit,
    printable,
)
from flatsat_core.link.peer_messages import TIME, Leaving, PeerType, Run, pieces
from flatsat_core.link.transports.wire import Wire
from flatsat_core.mission.schema.mission import Mission
from hil.boards.board import Condition, Listener, Timing
from hil.boards.harness import LOCKSTEP_TIMEOUT_S, PATIENCE_S, SHARE_OF_CYCLE
from hil.boards.presence import Presence

NAMES = {Peer.FLIGHT_COMPUTER: "flight_computer", Peer.GROUND: "ground_segment"}
# Of the wall's, however much else comes. A program may have code to load before its first answer.
LONGEST_ANSWER_S = 60.0
MAX_ANSWER_OCTETS = 16 << 20
_PARTING_TRIES, _PARTING_S = 3, 0.3
_POLL_S = 0.2
_MOST_WARNINGS = 20


class Leader:
    """`setup` is what `describe_setup` gives. `trouble` is as for `Presence`."""

    def __init__(
        self,
        peer: Peer,
        mission: Mission,
        setup: bytes,
        wire: Wire,
        timing: Timing,
        listener: Listener,
        trouble: Callable[[], str] = lambda: "",
    ) -> None:
        self.name, self.transport, self.place = NAMES[peer], wire.transport, wire.place
        self.presence = Presence(
            self.name, wire, peer, listener, self._admit, lambda: self._left or trouble()
        )
        self.answers = 0
        self._peer, self._mission, self._setup = peer, mission, setup
        self._timing, self._listener, self._trouble = timing, listener, trouble
        self._channel = self.presence.channel
        self._run = secrets.randbits(64)
        self._period_s = 1.0 / mission.control_rate_hz
        self._owed: deque[tuple[int, float]] = deque()
        self._longest_body = 0
        self._left = self._failure = ""
        self._warned: set[str] = set()
        self._heard_s = self._present_s = time.perf_counter()
        self._counts = dict.fromkeys(("late", "missed", "too_long", "unusable"), 0)

    @property
    def present(self) -> bool:
        return self.presence.present

    @property
    def failed(self) -> bool:
        return bool(self._failure)

    @property
    def owed(self) -> int:
        return len(self._owed)

    def condition(self) -> Condition:
        wire, own = self._channel.counts, self._counts
        spoilt = wire.lost + wire.damaged + own["missed"] + max(self.presence.arrivals - 1, 0)
        return Condition(self.present, self.presence.problem, vars(wire) | own, spoilt)

    def put(self, kind: int, body: bytes, unit: int = NO_UNIT, status: int = 0) -> None:
        if len(body) <= self._longest_body:
            self._channel.put(kind, self.presence.time_us, body, unit, status)
        elif kind in (Type.REPORT, PeerType.UPLINK):
            self.count(
                "too_long",
                f"a message of {HEADER.size + len(body)} bytes was left out, "
                "since its HELLO asks for shorter ones",
            )

    def count(self, what: str, warning: str = "") -> None:
        self._counts[what] += 1
        if warning and warning not in self._warned and len(self._warned) < _MOST_WARNINGS:
            self._warned.add(warning)
            self._listener.warned(self.name, warning)

    def move_to(self, t_s: float) -> None:
        self.presence.time_us = round(t_s * 1e6)

    def sync(self, t_s: float, body: bytes = b"", status: int = 0) -> None:
        body, time_us = TIME.pack(t_s) + body, self.presence.time_us
        sequence = self._channel.put(Type.SYNC, time_us, body, status=status)
        now_s = time.perf_counter()
        if not self._owed:
            self._heard_s = now_s
        self._owed.append((sequence, now_s))
        self._channel.flush()

    def deadline(self) -> float | None:
        """For the answers of this cycle, by the wall clock; None if only silence ends the wait."""
        timing = self._timing
        if timing.lockstep or not self.presence.time_us:
            return None
        return time.perf_counter() + SHARE_OF_CYCLE * self._period_s / (timing.speed or 1.0)

    def collect(self, until_s: float | None) -> list[Message]:
        """What has come. Raises `Misfit` and `Ending`."""
        messages: list[Message] = []
        octets = self._take(0.0, messages)
        while self._owed:
            now_s = time.perf_counter()
            silent_s = LOCKSTEP_TIMEOUT_S if self.presence.time_us else LONGEST_ANSWER_S
            if now_s - self._heard_s >= silent_s or self._trouble():
                self._lose(f"it has not answered for {silent_s:g} s")
            elif now_s - self._owed[0][1] >= LONGEST_ANSWER_S:
                self._lose(f"it has sent no DONE for {LONGEST_ANSWER_S:g} s")
            elif octets > MAX_ANSWER_OCTETS:
                self._lose(f"it has sent {MAX_ANSWER_OCTETS >> 20} MiB and no DONE")
                messages.clear()
            elif until_s is not None and now_s >= until_s:
                if until_s:  # else it is a look at what was late already
                    self.count("late")
                break
            else:
                octets += self._take(_POLL_S if until_s is None else until_s - now_s, messages)
        if failure := self._failure:
            self._failure = ""
            raise Ending(f"{self.name}: {failure}")
        return messages

    def greet(self) -> None:
        """Before the flight, which a failure that is told now will end. Raises `Misfit`."""
        self._take(0.0, [])

    def miss_a_cycle(self) -> None:
        """Without a speed, the run keeps to real time for a while, so that it can come back."""
        self.count("missed")
        if self._timing.speed is None and time.perf_counter() - self._present_s < PATIENCE_S:
            time.sleep(self._period_s)

    def close(self) -> None:
        """The other end exits on a STOP, so that is repeated until it is answered."""
        for _ in range(_PARTING_TRIES if self.present else 1):
            stop = self._channel.put(Type.STOP, self.presence.time_us)
            self._channel.flush()
            until_s = time.perf_counter() + _PARTING_S
            while self.present and (wait_s := until_s - time.perf_counter()) > 0:
                if any(message.reply_to == stop for _, message in self._channel.take(wait_s)):
                    return

    def _admit(self, hello: Hello, units: list[Unit]) -> str:
        mission = self._mission
        self._longest_body, self._left = hello.longest - HEADER.size, ""
        self._owed.clear()
        if self._peer == Peer.FLIGHT_COMPUTER:
            for unit, (name, device) in enumerate(mission.devices.items()):
                body = Unit(device.kind, Role(0), name).pack()
                self.put(Type.UNIT, body[: self._longest_body], unit)
        for status, body in pieces(self._setup):
            self.put(PeerType.SETUP, body, status=status)
        devices, rejoined = len(mission.devices), self.answers > 0
        run = Run(self._run, mission.control_rate_hz, devices, rejoined, mission.name)
        self.put(PeerType.RUN, run.pack()[: self._longest_body])
        return ""

    def _take(self, wait_s: float, messages: list[Message]) -> int:
        """Gives how many octets came."""
        octets = 0
        for wall_s, message in self.presence.take(wait_s):
            octets += HEADER.size + len(message.body)
            self._heard_s = self._present_s = wall_s
            if message.type == PeerType.LEAVE:
                self._on_leave(message.status, printable(message.body))
            elif message.type != Type.DONE or self._settle(message, wall_s):
                messages.append(message)
        if not self.present:
            self._owed.clear()
        return octets

    def _settle(self, done: Message, wall_s: float) -> bool:
        """Whether it answers a SYNC that was owed. Those before that one were lost."""
        if done.status & 1:
            self._lose("it has restarted")
        elif not done.reply_to:
            self.count("unusable", "its DONE must carry the SYNC's sequence in reply_to")
        if all(sequence != done.reply_to for sequence, _ in self._owed):
            return False
        while (owed := self._owed.popleft())[0] != done.reply_to:
            self.count("missed")
        self.answers += 1
        self._listener.round_trip(self.name, wall_s - owed[1])
        return True

    def _on_leave(self, how: int, cause: str) -> None:
        self._left = f"it has left: {cause}"
        self._lose(self._left)
        if how == Leaving.MISFIT and not self.presence.time_us:
            raise Misfit(f"{self.name}: {cause}")
        if how == Leaving.FAILED or (how == Leaving.MISFIT and not self.answers):
            self._failure = cause or "it has failed"

    def _lose(self, cause: str) -> None:
        if self._owed:
            self.count("missed")
        self._owed.clear()
        self._present_s = time.perf_counter()
        if self.present:
            self.presence.lose(cause)
