"""FOP-1, the sending end of COP-1 (232.1-B, 5): go-back-N over a sliding window.

Each input is classified as one of the standard's events, and fop_table.py says what follows.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

from flatsat_core.errors import InputError
from flatsat_core.link.cop1.fop_table import TABLE, Alert, FopState
from flatsat_core.link.frames.clcw import Clcw
from flatsat_core.link.frames.tc import UNLOCK, FrameType, TcFrame, set_vr


@dataclass(frozen=True, slots=True)
class FopSettings:
    window: int = 10
    t1_s: float = 5.0
    transmission_limit: int = 10
    suspend_on_timeout: bool = True  # timeout type 1
    queue_limit: int = 4096  # frames waiting, AD and BD each; further ones are refused

    def __post_init__(self) -> None:
        if not 1 <= self.window <= 255:
            raise InputError(f"FOP window {self.window}: must be 1 to 255")
        for name in ("t1_s", "transmission_limit", "queue_limit"):
            if not getattr(self, name) > 0:
                raise InputError(f"FOP {name} {getattr(self, name)}: must be above 0")


class Outcome(Enum):
    ACKNOWLEDGED = auto()
    UNCONFIRMED = auto()  # sent, then purged: it may or may not have arrived
    NOT_SENT = auto()  # purged from the wait queue
    INITIATED = auto()
    SUSPENDED = auto()
    ALERT = auto()


class Notice(NamedTuple):
    outcome: Outcome
    subject: Any = None  # a frame's tag, or the Alert


class Fop:
    """One virtual channel's FOP. Requests and directives return whether they were accepted.

    `notify` is called once a transition is complete, so it may give further directives.
    """

    def __init__(
        self,
        spacecraft: int,
        channel: int = 0,
        settings: FopSettings | None = None,
        notify: Callable[[Notice], None] = lambda _: None,
    ) -> None:
        self.settings = settings or FopSettings()
        self.state = FopState.INITIAL
        self.suspended_in: FopState | None = None
        self.vs = 0
        self.deadline: float | None = None  # when T1 expires
        self.retransmissions = 0
        self._spacecraft, self._channel, self._notify = spacecraft, channel, notify
        self._waiting: deque[tuple[bytes, Any]] = deque()
        self._sent: deque[tuple[TcFrame, Any]] = deque()
        self._to_repeat = 0  # this many, at the end of the sent queue
        self._expedited: deque[TcFrame] = deque()
        self._control = b""
        self._transmissions = 1
        self._notices: deque[Notice] = deque()

    @property
    def pending(self) -> int:
        """AD frames accepted and not yet acknowledged."""
        return len(self._waiting) + len(self._sent)

    @property
    def ready(self) -> bool:
        """Whether an AD frame that is given now would be the next to go."""
        sending = self.state <= FopState.RETRANSMIT_WITHOUT_WAIT
        idle = not self._waiting and not self._to_repeat
        return sending and idle and len(self._sent) < self.settings.window

    def send(self, data: bytes, tag: Any = None) -> bool:
        full = len(self._waiting) >= self.settings.queue_limit
        return self._apply("E20" if full else "E19", value=(data, tag))

    def send_expedited(self, data: bytes) -> bool:
        return len(self._expedited) < self.settings.queue_limit and self._apply("E21", value=data)

    def initiate(self, now: float, check_clcw: bool = False) -> bool:
        return self._apply("E24" if check_clcw else "E23", now)

    def initiate_with_unlock(self, now: float) -> bool:
        """Completes only if V(S) is the spacecraft's V(R): call `set_vs` first if it is not."""
        return self._apply("E25", now, control=UNLOCK)

    def initiate_with_set_vr(self, now: float, vr: int) -> bool:
        return 0 <= vr < 256 and self._apply("E27", now, vr, control=set_vr(vr))

    def set_vs(self, vs: int) -> bool:
        return 0 <= vs < 256 and not self.suspended_in and self._apply("E35", value=vs)

    def terminate(self) -> bool:
        return self._apply("E29")

    def suspend(self) -> bool:
        return self._apply("LOS")

    def resume(self, now: float) -> bool:
        return self._apply(f"E{30 + (self.suspended_in or 0)}", now)

    def on_clcw(self, clcw: Clcw, now: float) -> None:
        """Take a report. Those of other virtual channels are ignored."""
        if clcw.channel == self._channel:
            self._apply(self._classify(clcw), now, clcw.report)

    def poll(self, now: float, max_frames: int = 256) -> list[TcFrame]:
        """The frames to radiate now. Call it after any other input, and at `deadline`."""
        if self.deadline is not None and now >= self.deadline:
            self.deadline = None
            spent = self._transmissions >= self.settings.transmission_limit
            events = ("E17", "E18") if spent else ("E16", "E104")
            self._apply(events[self.settings.suspend_on_timeout], now)
        frames: list[TcFrame] = []
        while len(frames) < max_frames and (frame := self._next_frame(now)):
            frames.append(frame)
        return frames

    def _next_frame(self, now: float) -> TcFrame | None:
        if self._expedited:
            return self._expedited.popleft()
        if self.state > FopState.RETRANSMIT_WITHOUT_WAIT:
            return None
        if self._to_repeat:
            frame, _ = self._sent[-self._to_repeat]
            self._to_repeat -= 1
            self.retransmissions += 1
        elif self._waiting and len(self._sent) < self.settings.window:
            data, tag = self._waiting.popleft()
            frame = TcFrame(self._spacecraft, self._channel, FrameType.AD, self.vs, data)
            self.vs = (self.vs + 1) % 256
            if not self._sent:
                self._transmissions = 1
            self._sent.append((frame, tag))
        else:
            return None
        self.deadline = now + self.settings.t1_s
        return frame

    def _classify(self, clcw: Clcw) -> str:
        if clcw.cop != 1:
            return "E15"
        if clcw.lockout:
            return "E14"
        outstanding = (self.vs - clcw.report) % 256
        if outstanding > len(self._sent):
            return "E13"
        news = outstanding < len(self._sent)
        if not outstanding:
            return "E4" if clcw.retransmit else "E3" if clcw.wait else "E2" if news else "E1"
        if not clcw.retransmit:
            return "E7" if clcw.wait else "E6" if news else "E5"
        if self.settings.transmission_limit == 1:
            return "E101" if news else "E102"
        if news:
            return "E9" if clcw.wait else "E8"
        if self._transmissions < self.settings.transmission_limit:
            return "E11" if clcw.wait else "E10"
        return "E103" if clcw.wait else "E12"

    def _apply(self, event: str, now: float = 0.0, value: Any = None, control: bytes = b"") -> bool:
        cell = TABLE[event][self.state - 1]
        if cell in ("-", "reject"):
            return cell == "-"
        self._control = control or self._control
        for action in cell.split():
            if action[0] == "S":
                self.state = FopState(int(action[1]))
            elif action[0] == "!":
                self._alert(Alert[action[1:].upper()])
            else:
                self._act(action, now, value)
        while self._notices:
            self._notify(self._notices.popleft())
        return True

    def _act(self, action: str, now: float, value: Any) -> None:
        if action in ("start", "again", "again_bc", "send_bc", "resume"):
            self.deadline = now + self.settings.t1_s
        elif action in ("stop", "confirm", "suspend"):
            self.deadline = None
        match action:
            case "ack":
                while len(self._sent) > (self.vs - value) % 256:
                    self._notices.append(Notice(Outcome.ACKNOWLEDGED, self._sent.popleft()[1]))
                self._to_repeat = min(self._to_repeat, len(self._sent))
                self._transmissions = 1
            case "again":
                self._transmissions += 1
                self._to_repeat = len(self._sent)
            case "send_bc" | "again_bc":
                self._transmissions += action == "again_bc"
                self._bypass(FrameType.BC, self._control)
            case "send_bd":
                self._bypass(FrameType.BD, value)
            case "queue":
                self._waiting.append(value)
            case "initialise":
                self._purge()
            case "set_vs":
                self.vs = value
            case "confirm":
                self._notices.append(Notice(Outcome.INITIATED))
            case "suspend":
                self.suspended_in, self.state = self.state, FopState.INITIAL
                self._notices.append(Notice(Outcome.SUSPENDED))
            case "resume":
                # The standard keeps the count. At the limit, the next T1 would then suspend the
                # service again without repeating the frames that the outage swallowed.
                self._transmissions = 1
                if self.suspended_in == FopState.ACTIVE and not self._sent:
                    self.deadline = None  # nothing is awaited
                self.suspended_in = None
            case "abandon" if self.suspended_in:
                self._alert(Alert.TERM)

    def _bypass(self, frame_type: FrameType, data: bytes) -> None:
        self._expedited.append(TcFrame(self._spacecraft, self._channel, frame_type, 0, data))

    def _alert(self, alert: Alert) -> None:
        self._purge()
        self.state = FopState.INITIAL
        self._notices.append(Notice(Outcome.ALERT, alert))

    def _purge(self) -> None:
        self._notices.extend(Notice(Outcome.UNCONFIRMED, tag) for _, tag in self._sent)
        self._notices.extend(Notice(Outcome.NOT_SENT, tag) for _, tag in self._waiting)
        self._sent.clear()
        self._waiting.clear()
        self._expedited = deque(frame for frame in self._expedited if frame.type == FrameType.BD)
        self._to_repeat, self._transmissions = 0, 1
        self.deadline = self.suspended_in = None
