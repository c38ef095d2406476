"""FARM-1, the receiving end of COP-1 (232.1-B, 6).

It accepts only the AD frame that it expects next, V(R). One a little ahead shows a loss and asks
for retransmission; one a little behind is a repeat; any other locks the channel until an Unlock.
"""

from collections import Counter
from enum import Enum, IntEnum

from flatsat_core.errors import InputError
from flatsat_core.link.frames.clcw import Clcw
from flatsat_core.link.frames.tc import SET_VR_PREFIX, UNLOCK, FrameType, TcFrame


class FarmState(IntEnum):
    OPEN = 1
    WAIT = 2
    LOCKOUT = 3


class FarmEvent(Enum):
    EXPECTED = "E1"
    NO_BUFFER = "E2"
    AHEAD = "E3"
    BEHIND = "E4"
    OUTSIDE_WINDOW = "E5"
    EXPEDITED = "E6"
    UNLOCK = "E7"
    SET_VR = "E8"
    INVALID = "E9"
    BUFFER_RELEASE = "E10"


# Table 6-1. A cell lists its actions, then the next state. A frame not accepted is discarded.
# fmt: off
TABLE = {
    #       S1 open                     S2 wait                     S3 lockout
    "E1":  ("accept advance S1",        "S2",                       "S3"),
    "E2":  ("retransmit wait S2",       "S2",                       "S3"),
    "E3":  ("retransmit S1",            "S2",                       "S3"),
    "E4":  ("S1",                       "S2",                       "S3"),
    "E5":  ("S3",                       "S3",                       "S3"),
    "E6":  ("accept count_b S1",        "accept count_b S2",        "accept count_b S3"),
    "E7":  ("count_b clear S1",         "count_b clear S1",         "count_b clear S1"),
    "E8":  ("count_b clear set_vr S1",  "count_b clear set_vr S1",  "count_b S3"),
    "E9":  ("S1",                       "S2",                       "S3"),
    "E10": ("S1",                       "release S1",               "release S3"),
}
# fmt: on


class Farm:
    """One virtual channel's FARM. The sender's window must be at most half of `window`."""

    def __init__(self, channel: int = 0, window: int = 128, vr: int = 0) -> None:
        if window % 2 or not 2 <= window <= 254:
            raise InputError(f"FARM window {window}: must be even, from 2 to 254")
        self.channel = channel
        self.state = FarmState.OPEN
        self.vr = vr
        self.counts: Counter[FarmEvent] = Counter()
        self.last_event: FarmEvent | None = None
        self._half_window = window // 2
        self._wait = self._retransmit = False
        self._b_count = 0

    def receive(self, frame: TcFrame, buffer_free: bool = True) -> bool:
        """Whether to pass on the data of `frame`, a valid frame of this spacecraft and channel."""
        if buffer_free and self._wait and frame.type == FrameType.AD:
            self.release_buffer()
        self.last_event = self._classify(frame, buffer_free)
        return self._apply(self.last_event, frame.data)

    def release_buffer(self) -> None:
        """There is room again. The sender sends nothing until it hears so."""
        self._apply(FarmEvent.BUFFER_RELEASE, b"")

    def clcw(self) -> Clcw:
        lockout = self.state == FarmState.LOCKOUT
        return Clcw(self.channel, self.vr, lockout, self._wait, self._retransmit, self._b_count)

    def _classify(self, frame: TcFrame, buffer_free: bool) -> FarmEvent:
        if frame.type == FrameType.BD:
            return FarmEvent.EXPEDITED
        if frame.type == FrameType.BC:
            if frame.data == UNLOCK:
                return FarmEvent.UNLOCK
            return FarmEvent.SET_VR if frame.data[:-1] == SET_VR_PREFIX else FarmEvent.INVALID
        ahead = (frame.sequence - self.vr) % 256
        if ahead == 0:
            return FarmEvent.EXPECTED if buffer_free else FarmEvent.NO_BUFFER
        if ahead < self._half_window:
            return FarmEvent.AHEAD
        return FarmEvent.BEHIND if 256 - ahead <= self._half_window else FarmEvent.OUTSIDE_WINDOW

    def _apply(self, event: FarmEvent, data: bytes) -> bool:
        self.counts[event] += 1
        *actions, state = TABLE[event.value][self.state - 1].split()
        self.state = FarmState(int(state[1]))
        for action in actions:
            match action:
                case "advance":
                    self.vr, self._retransmit = (self.vr + 1) % 256, False
                case "retransmit":
                    self._retransmit = True
                case "wait" | "release":
                    self._wait = action == "wait"
                case "clear":
                    self._retransmit = self._wait = False
                case "count_b":
                    self._b_count = (self._b_count + 1) % 4
                case "set_vr":
                    self.vr = data[-1]
        return "accept" in actions
