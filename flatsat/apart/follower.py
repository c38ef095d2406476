"""The end of the protocol that follows the bench: what our flight computer and ground share."""

import asyncio
import threading
import time
from collections import deque
from collections.abc import Callable, Coroutine, Iterator
from contextlib import suppress
from typing import NamedTuple

from flatsat.apart.following_loop import FollowingLoop
from flatsat.apart.setup import accept_setup
from flatsat.loading import Plan
from flatsat.timing.board_log import OWN_SOFTWARE
from flatsat_core.errors import InputError
from flatsat_core.link.board.channel import Channel
from flatsat_core.link.board.messages import MAX_MESSAGE, Hello, Malformed, Message, Peer, Type
from flatsat_core.link.peer_messages import TIME, Joiner, Leaving, PeerType, Run
from flatsat_core.link.sdls.keys import Keys
from flatsat_core.link.transports.wire import Wire

_POLL_S = 0.1
_SILENCE_S = 10.0
_LONGEST_CAUSE = 1000
_LONGEST_SETUP = 1 << 20
_MOST_IN_A_STEP = 20_000  # messages; beyond it the oldest go


class Failed(Exception):
    """The flight software or the ground cannot go on."""


class Step(NamedTuple):
    """A SYNC, and the data that came before it."""

    sync: Message
    t_s: float
    data: list[Message]


class Follower:
    """Answers greetings by itself. A bench that starts another run gets a new `take_part`."""

    def __init__(
        self, plan: Plan, peer: Peer, wire: Wire, stop: threading.Event, say: Callable[[str], None]
    ) -> None:
        self.channel = Channel(wire)
        self.greetings = 0
        """After each, the bench may have forgotten what it was told."""
        self._plan, self._peer, self.stop, self._say = plan, peer, stop, say
        self._joined: tuple[Run, Keys] | None = None
        self._setup: bytes | None = None
        self._setup_pieces = Joiner(_LONGEST_SETUP)
        self._over = False
        self._told = ""
        self._time_us = 0
        self._messages = self._listen()

    def follow(self, take_part: Callable[[Run, Keys], Coroutine[None, None, None]]) -> None:
        """Until the bench ends its run, or `stop` is set. Raises `Failed` and `InputError`."""
        try:
            for _ in self.steps():
                pass
            while self._joined and not (self._over or self.stop.is_set()):
                with asyncio.Runner(loop_factory=FollowingLoop) as runner:
                    runner.run(take_part(*self._joined))
        except (InputError, Failed) as error:
            self._leave(str(error), Leaving.FAILED if self._joined else Leaving.MISFIT)
            raise
        if self._over:
            self.tell("The run has ended.")
        else:
            self._leave("it was told to stop", Leaving.STOPPED)

    def steps(self) -> Iterator[Step]:
        """Those of the run that was joined. Each needs its `done`."""
        data: deque[Message] = deque(maxlen=_MOST_IN_A_STEP)
        for message in self._messages:
            match message.type:
                case Type.WHO:
                    self._hello(message.sequence)
                case PeerType.SETUP:
                    with suppress(Malformed):
                        self._setup = self._setup_pieces.add(message)
                case PeerType.RUN:
                    self.greetings += 1
                    if self._join(message):
                        return
                case Type.SYNC if self._joined and len(message.body) >= TIME.size:
                    self._time_us = message.time_us
                    yield Step(message, TIME.unpack_from(message.body)[0], list(data))
                    data.clear()
                case Type.SYNC:
                    self.done(message, status=1)
                case Type.STOP if self._joined:
                    self._over = True
                    self.done(message)
                    return
                case _ if self._joined:
                    data.append(message)

    def put(self, kind: int, body: bytes, unit: int = 255, status: int = 0) -> None:
        self.channel.put(kind, self._time_us, body, unit, status)

    def done(self, asked: Message, body: bytes = b"", status: int = 0) -> None:
        self.channel.put(Type.DONE, self._time_us, body, status=status, reply_to=asked.sequence)
        self.channel.flush()

    def _join(self, message: Message) -> bool:
        """Whether this is a run that is new to us."""
        with suppress(Malformed):
            run, setup, self._setup = Run.unpack(message.body), self._setup, None
            new = not self._joined or self._joined[0].id != run.id
            if new and setup:
                self._joined = None
                keys = accept_setup(self._plan, setup, procedure=self._peer == Peer.GROUND)
                self._joined = run, keys
                self.tell(f"Joined the bench's run at {message.time_us / 1e6:.1f} s.")
                return True
        return False

    def _listen(self) -> Iterator[Message]:
        channel, heard_s = self.channel, time.monotonic()
        while not self.stop.is_set():
            for _, message in (taken := channel.take(_POLL_S)):
                yield message
            now_s, wire = time.monotonic(), channel.wire
            if taken:
                heard_s = now_s
            elif problem := wire.problem or channel.other_version:
                self.tell(f"{wire.place}: {problem}")
            elif not self._joined:
                self.tell(f"Waiting for the bench on {wire.place}.")
            elif now_s - heard_s > _SILENCE_S:
                self.tell("The bench is silent. Waiting for it to go on, or to start a new run.")

    def _hello(self, reply_to: int) -> None:
        hello = Hello(self._peer, 0, MAX_MESSAGE, OWN_SOFTWARE)
        self.channel.put(Type.HELLO, self._time_us, hello.pack(), reply_to=reply_to)
        self.channel.flush()

    def _leave(self, cause: str, how: Leaving) -> None:
        self.put(PeerType.LEAVE, cause[:_LONGEST_CAUSE].encode(), status=how)
        self.channel.flush()

    def tell(self, news: str) -> None:
        if news != self._told:
            self._told = news
            self._say(news)
