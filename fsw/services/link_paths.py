"""Between packets and a radio port, which carries either frames or the packets themselves."""

import math
from collections.abc import Callable, Iterator

from flatsat_core.link.stack.channels import Stream
from flatsat_core.link.stack.coders import FlightCoder
from flatsat_core.link.stack.flight_end import QUEUE_OCTETS, FlightEnd
from flatsat_core.link.stack.formats import cadu_octets
from flatsat_core.mission.schema.devices import Radio
from fsw.app import FlightContext

# A stream may queue this far ahead, so that the transmitter never idles between cycles.
QUEUE_AHEAD_CYCLES = 2
# Frames are made this far ahead and no further, so that they are full and their CLCW is fresh.
_RADIATE_AHEAD_CYCLES = 1.25
# An uplinked frame is answered by this many CLCWs, a cycle apart, in case one is lost.
_CLCW_REPEATS = 2


class PacketPath:
    """For a port that carries bare packets, in the order in which they are given."""

    def __init__(self, flight: FlightContext) -> None:
        self._radio = flight.radio
        self._ahead_s = QUEUE_AHEAD_CYCLES * flight.cycle_s

    def unwrap(self, messages: list[bytes]) -> Iterator[bytes]:
        return iter(messages)

    def live_backlog_s(self) -> float:
        return self._radio.backlog_s()

    def has_room(self, stream: Stream) -> bool:
        return self._radio.backlog_s() < self._ahead_s

    def queue(self, packet: bytes, stream: Stream) -> bool:
        self._radio.transmit(packet)
        return True

    due_s = math.inf

    def radiate(self, in_contact: bool) -> None:
        """Nothing ever waits here."""


class FramePath:
    """For a port that carries frames. `radiate` has nothing to do before `due_s`."""

    def __init__(
        self,
        flight: FlightContext,
        end: FlightEnd,
        coder: FlightCoder | None,
        time_handlers: list[Callable[[int, float], None]],
    ) -> None:
        link = flight.mission.link
        (sheet,) = flight.mission.devices_of(Radio).values()
        self.due_s = 0.0
        self._end, self._coder, self._time_handlers = end, coder, time_handlers
        self._radio, self._clock = flight.radio, flight.clock
        self._queues = end.queues
        frame_octets = cadu_octets(link) if coder else link.frame_length
        self._octet_s = 8 * frame_octets / sheet.downlink_bit_s / end.frame_capacity
        ahead_octets = max(
            QUEUE_AHEAD_CYCLES * flight.cycle_s / self._octet_s, 2 * end.frame_capacity
        )
        self._room_octets = min(ahead_octets, QUEUE_OCTETS / 2)
        self._ahead_s = _RADIATE_AHEAD_CYCLES * flight.cycle_s
        # Half a cycle late, so that housekeeping of the same period makes filler needless.
        self._silence_s = link.clcw_period_s + 0.5 * flight.cycle_s
        self._fill_at_s = 0.0
        self._clcws_owed = 0
        end.set_locked(False)

    def unwrap(self, messages: list[bytes]) -> Iterator[bytes]:
        """A frame is accepted only when the packets of the one before have been dealt with."""
        end = self._end
        for message in messages:
            frames = end.counts.frames
            packets = end.receive(self._coder.decode(message) if self._coder else message)
            if end.counts.frames > frames:
                self._clcws_owed, self.due_s = _CLCW_REPEATS, 0.0
            yield from packets

    def live_backlog_s(self) -> float:
        """Behind the frame that is being filled."""
        return (self._queues[Stream.LIVE].queued_bytes - self._end.frame_capacity) * self._octet_s

    def has_room(self, stream: Stream) -> bool:
        return self._queues[stream].queued_bytes < self._room_octets

    def queue(self, packet: bytes, stream: Stream) -> bool:
        self.due_s = 0.0
        return self._queues[stream].push(packet)

    def radiate(self, in_contact: bool) -> None:
        """Make the frames that the radio has room for. Queues keep until the next contact."""
        end, now_s = self._end, self._clock.monotonic_s
        if in_contact != end.locked:
            end.set_locked(in_contact)
            if not in_contact:
                self._send(end.idle_frame(), 0.0)  # the transmitter may outlast the receiver
        if not in_contact:
            self.due_s = now_s + self._silence_s
            return
        sent = False
        while (backlog_s := self._radio.backlog_s()) < self._ahead_s:
            if frame := end.next_frame():
                self._send(frame, backlog_s)
                sent = True
                continue
            if now_s >= self._fill_at_s:
                self._send(end.frame_of(Stream.LIVE), backlog_s)
            elif self._clcws_owed and not sent:
                self._send(end.idle_frame(), backlog_s)
            self._clcws_owed = max(self._clcws_owed - 1, 0)
            waiting = self._clcws_owed or self._queues[Stream.LIVE].queued_bytes
            self.due_s = 0.0 if waiting else self._fill_at_s
            return
        self.due_s = 0.0

    def _send(self, frame: bytes, backlog_s: float) -> None:
        self._radio.transmit(self._coder.encode(frame) if self._coder else frame)
        if frame[1] >> 1 & 7 == Stream.LIVE:
            self._fill_at_s = self._clock.monotonic_s + self._silence_s
            for handler in self._time_handlers:
                handler(frame[3], self._clock.now_s + backlog_s)
