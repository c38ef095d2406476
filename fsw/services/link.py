"""Between the radio and the services. Only this file knows that the radio carries bare packets."""

from collections.abc import Callable

from flatsat_core.link.pus_reports import HOUSEKEEPING_REPORT
from flatsat_core.link.stack.channels import Stream
from fsw import topics
from fsw.app import U32, App, FlightContext, telemetry
from fsw.services.commands import Commands

__all__ = ["Link", "Stream"]

# With this much waiting to be radiated, a live packet is dropped from the link, but still stored.
# Housekeeping gives way first, so that a slow link goes on carrying verification and events.
HOUSEKEEPING_BACKLOG_S = 2.0
LIVE_BACKLOG_S = 30.0
# Playback stays just far enough ahead that the transmitter never idles between cycles.
PLAYBACK_BACKLOG_CYCLES = 2


class Link(App):
    """Passes received packets to `Commands`, and sends live telemetry while there is a carrier."""

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        state = flight.bus.table(topics.RADIO)
        self._locked, self._stale = state["locked"], state["stale"]
        self._radio = flight.radio
        self._received = self._sent = self._dropped = 0
        self._routes: dict[int, Callable[[bytes], None]] = {}
        self._time_handlers: list[Callable[[int, float], None]] = []
        flight.outbox.sinks.append(self._send_live)

    def start(self) -> None:
        self._commands = self.flight.app(Commands)

    @telemetry
    def in_contact(self) -> bool:
        """Whether the radio is locked to a station's carrier."""
        return bool(self._locked[0] and not self._stale[0])

    @telemetry
    def packets_received(self) -> U32:
        """Packets from the ground, good or bad."""
        return self._received

    @telemetry
    def packets_sent(self) -> U32:
        """Packets given to the radio, live or from a store."""
        return self._sent

    @telemetry
    def packets_dropped(self) -> U32:
        """Live packets left out in contact, because the radio was too far behind."""
        return self._dropped

    def step(self) -> None:
        for packet in self._radio.receive():
            self._received += 1
            self._routes.get(int.from_bytes(packet[:2]) & 0x7FF, self._commands.receive)(packet)

    def route(self, apid: int, handler: Callable[[bytes], None]) -> None:
        """Give the uplinked packets of an APID to `handler`, instead of to `Commands`."""
        self._routes[apid] = handler

    def on_time_frame(self, handler: Callable[[int, float], None]) -> None:
        """Have `handler(frame_count, onboard_time_s)` called for each frame of channel 0."""
        self._time_handlers.append(handler)

    def has_room(self, stream: Stream = Stream.PLAYBACK) -> bool:
        """Whether live telemetry leaves room for a stored packet now."""
        return self._radio.backlog_s() < PLAYBACK_BACKLOG_CYCLES * self.flight.cycle_s

    def transmit(self, packet: bytes, stream: Stream = Stream.PLAYBACK) -> None:
        """Send a packet down."""
        self._sent += 1
        self._radio.transmit(packet)

    def _send_live(self, service: int, packet: bytes) -> None:
        if self.in_contact():
            routine = service == HOUSEKEEPING_REPORT[0]
            if self._radio.backlog_s() < (HOUSEKEEPING_BACKLOG_S if routine else LIVE_BACKLOG_S):
                self.transmit(packet)
            else:
                self._dropped += 1
