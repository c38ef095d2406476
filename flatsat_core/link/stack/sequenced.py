"""Runs a FOP without an operator: opens the service, and brings it back after every alert.

An alert purges the FOP. What was purged is kept here until the frames in flight have landed, and
a CLCW then settles it: V(R) says which of them arrived, and the others go again under the same
numbers. Only if V(R) is none of those numbers is their fate unknown, and they are given up.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from flatsat_core.link.cop1.fop import Fop, FopSettings, Notice, Outcome
from flatsat_core.link.cop1.fop_table import FopState
from flatsat_core.link.frames.clcw import Clcw
from flatsat_core.link.frames.tc import TcFrame
from flatsat_core.link.stack.channels import COMMAND_CHANNEL


@dataclass(eq=False, slots=True)
class _Packet:
    tag: Any
    unacknowledged: int  # segments


_Segment = tuple[bytes, _Packet]


class SequencedService:
    """Calls `settled(tag, arrived)` once for each packet: true, or false if it cannot be known."""

    def __init__(
        self, spacecraft: int, settings: FopSettings, settled: Callable[[Any, bool], None]
    ) -> None:
        self.fop = Fop(spacecraft, COMMAND_CHANNEL, settings, self._notice)
        self.alerts = 0
        self.suspensions = 0
        self.resent = 0
        self._settled = settled
        self._in_doubt: list[_Segment] = []
        self._held: deque[_Segment] = deque()
        self._last_sent_s = -settings.t1_s

    @property
    def ready(self) -> bool:
        """Whether a packet that is given now would be the next to go."""
        return self.fop.ready and not self._held

    @property
    def busy(self) -> bool:
        opening = self.fop.state == FopState.INITIALISING_WITH_BC
        return bool(self.fop.pending or self._held or self._in_doubt or opening)

    def send(self, segments: list[bytes], tag: Any) -> None:
        packet = _Packet(tag, len(segments))
        self._held.extend((data, packet) for data in segments)

    def suspend(self) -> None:
        """The uplink has ended. The next CLCW that shows lock resumes the service."""
        if self.fop.state != FopState.INITIAL and not self.fop.suspend():
            self.fop.terminate()

    def on_clcw(self, clcw: Clcw, now_s: float) -> None:
        fop = self.fop
        if clcw.channel != COMMAND_CHANNEL:
            return
        locked = not (clcw.no_rf or clcw.no_bit_lock)
        if fop.state == FopState.INITIAL and locked:
            if fop.suspended_in:
                fop.resume(now_s)
            elif now_s >= self._last_sent_s + fop.settings.t1_s:
                self._open(clcw, now_s)
        fop.on_clcw(clcw, now_s)
        if not locked:
            self.suspend()

    def next_frame(self, now_s: float) -> TcFrame | None:
        if self._held and self.fop.ready:
            entry = self._held.popleft()
            self.fop.send(entry[0], entry)
        if frames := self.fop.poll(now_s, 1):
            self._last_sent_s = now_s
            return frames[0]
        return None

    def _open(self, clcw: Clcw, now_s: float) -> None:
        fop, in_doubt, self._in_doubt = self.fop, self._in_doubt, []
        missing = (fop.vs - clcw.report) % 256
        if missing <= len(in_doubt):
            arrived = len(in_doubt) - missing
            for _, packet in in_doubt[:arrived]:
                self._acknowledge(packet)
            self._held.extendleft(reversed(in_doubt[arrived:]))
            self.resent += missing
        else:
            given_up = dict.fromkeys(packet for _, packet in in_doubt)
            self._held = deque(entry for entry in self._held if entry[1] not in given_up)
            for packet in given_up:
                self._settled(packet.tag, False)
        fop.set_vs(clcw.report)
        if clcw.lockout:
            fop.initiate_with_unlock(now_s)
        elif clcw.retransmit or clcw.wait:
            fop.initiate_with_set_vr(now_s, clcw.report)
        else:
            fop.initiate(now_s)

    def _notice(self, notice: Notice) -> None:
        match notice.outcome:
            case Outcome.ACKNOWLEDGED:
                self._acknowledge(notice.subject[1])
            case Outcome.UNCONFIRMED:
                self._in_doubt.append(notice.subject)
            case Outcome.NOT_SENT:
                self._held.appendleft(notice.subject)  # the FOP is given one at a time
            case Outcome.SUSPENDED:
                self.suspensions += 1
            case Outcome.ALERT:
                self.alerts += 1

    def _acknowledge(self, packet: _Packet) -> None:
        packet.unacknowledged -= 1
        if not packet.unacknowledged:
            self._settled(packet.tag, True)
