"""Mission control's routine: point a station, listen, route what comes down, radiate what waits."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from flatsat_core.errors import InputError
from flatsat_core.link.pus import PacketError, Telemetry, unpack_tm
from flatsat_core.link.pus_reports import (
    HOUSEKEEPING_REPORT,
    Answer,
    EventReport,
    Verification,
    decode_report,
)
from flatsat_core.link.sdls.keys import Keys
from flatsat_core.link.stack.channels import Stream
from flatsat_core.link.stack.ground_end import Arrival
from flatsat_core.link.station_port import StationPort
from flatsat_core.link.time_code import onboard_time
from flatsat_core.link.time_packet import TIME_APID
from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.storage.ledger import Ledger
from flatsat_core.storage.medium import Medium
from ground.command_record import CommandRecord
from ground.commanding import Commander
from ground.dumps import Dumper
from ground.events import EventLog
from ground.gaps import Place
from ground.log import Log
from ground.pass_plan import PassPlan
from ground.report_order import ReportOrder
from ground.request_counts import RequestCounts
from ground.space_link import SpaceLink
from ground.telemetry import TelemetryTable
from ground.time_correlation import TimeCorrelation
from ground.transfers import Transfers
from ground.waiting import Waiters, now_s

MAX_WARNINGS = 20

# The port is polled faster while an acknowledgement or a dump is expected.
_BUSY_POLL_S = 0.1
_IDLE_POLL_S = 0.5
_LOCK_MARGIN_S = 1.0
_LONGEST_LAG_S = 120.0  # an older packet has waited out the time between two passes
_HASH = "commands.dictionary_hash"


@dataclass
class Contact:
    """A span in which a station heard the spacecraft."""

    station: str
    start_s: float
    end_s: float | None = None
    """None while it lasts."""
    packets: int = 0


class Poller(Protocol):
    """Ground work that goes on in contact. While it is busy, the station is polled faster."""

    @property
    def busy(self) -> bool: ...

    def step(self, t_s: float) -> None: ...

    def contact_began(self, t_s: float) -> None: ...

    def contact_ended(self, t_s: float) -> None: ...


class Control:
    def __init__(
        self,
        mission: Mission,
        dictionary: Dictionary,
        port: StationPort,
        on_packet: Callable[[bytes], None],
        medium: Medium,
        keys: Keys | None,
    ) -> None:
        self.cycle_s = 1.0 / mission.control_rate_hz
        self._busy_poll_s = max(_BUSY_POLL_S, self.cycle_s)
        self._idle_poll_s = max(_IDLE_POLL_S, self._busy_poll_s)
        self.epoch_onboard_s = onboard_time(mission.epoch)
        self.telemetry = TelemetryTable(dictionary, now_s)
        self.events = EventLog()
        self.contacts: Log[Contact] = Log()
        self.contact: Contact | None = None
        self.plan = PassPlan(mission, self.telemetry)
        self.clock = TimeCorrelation(
            mission, dictionary, lambda t_s: self.plan.light_time_s(self._station, t_s), now_s
        )
        self.link = SpaceLink(
            mission,
            port,
            keys,
            Ledger(medium, "ledgers/link"),
            self._busy_poll_s,
            self._settle,
        )
        self.commander = Commander(
            dictionary,
            self.clock.tag,
            self.link.end.segments,
            self.link.round_trip_s,
            RequestCounts(Ledger(medium, "ledgers/commands")),
            now_s,
        )
        self.dumper = Dumper(
            mission, self.commander, self.link.round_trip_s, self.clock.onboard_span
        )
        self._reports = ReportOrder(self.commander, self.dumper)
        self.waiters = Waiters()
        self.warnings: list[str] = []
        self.damaged = 0
        self.unknown = 0
        self.dictionary = dictionary
        self.routes: dict[int, Callable[[bytes, float], None]] = {TIME_APID: self.clock.take_report}
        self.pollers: list[Poller] = []
        self._time_handlers: list[Callable[[int, float], None]] = [self.clock.take_frame]
        self._on_packet = on_packet
        self._station: str | None = None
        self._review_s = -math.inf
        (radio,) = mission.devices_of(Radio).values()
        self._acquisition_s = radio.acquisition_s + _LOCK_MARGIN_S
        self._listen_from_s = 0.0
        self._command_from_s = 0.0
        self._live_lag_s = 0.0  # how long the latest live packet waited on board
        # Once a contact, the hash is checked when it has had more updates than this.
        self._hash_updates = math.inf
        self.transfers = Transfers(self, mission, Ledger(medium, "ledgers/cfdp"))

    async def run(self) -> None:
        while True:
            t_s = now_s()
            if self._station is not None:
                self._poll(self._station, t_s)
            if t_s >= self._review_s:
                self._review(t_s)
            if self._station is None:
                # The loop may wake a rounding error early.
                await asyncio.sleep(self._review_s - t_s + 1e-3)
            elif self.contact and self._busy():
                await asyncio.sleep(self._busy_poll_s)
            else:
                await asyncio.sleep(self._idle_poll_s)

    def radiate(self, t_s: float) -> None:
        """Send what is queued, if the spacecraft is heard at this instant."""
        if self.contact and t_s >= self._command_from_s and self.link.heard:
            self.commander.radiate(self.link, self.dumper.gaps.newest.stamp)

    def on_time_frame(self, handler: Callable[[int, float], None]) -> None:
        """Have `handler(frame_count, earth_receive_time_s)` called for each frame of channel 0."""
        self._time_handlers.append(handler)

    def _settle(self, record: CommandRecord | None, arrived: bool) -> None:
        if record:
            self.commander.settle(record, arrived)

    def _busy(self) -> bool:
        waiting = self.commander.expecting or self.link.busy or self.dumper.busy
        return waiting or any(poller.busy for poller in self.pollers)

    def _review(self, t_s: float) -> None:
        station, self._review_s = self.plan.choose(t_s, self._station, self.contact is not None)
        if station != self._station:
            if self.contact:
                self._end_contact(self.contact, t_s)
                self.waiters.notify()
            self._station = station
            self.link.point(station)
            # Until then, what is heard is the tail of the last station's contact.
            self._listen_from_s = t_s + self._acquisition_s

    def _poll(self, station: str, t_s: float) -> None:
        arrivals = self.link.receive()
        heard = self.link.heard and t_s >= self._listen_from_s
        if self.contact is None:
            if heard:
                self.contact = self._begin_contact(station, t_s)
            elif not arrivals:
                return
        for arrival in arrivals:
            self._take_frame(arrival, t_s)
        if self._hash_updates < math.inf:
            self._check_hash()
        if self.contact:
            if not heard:
                self._end_contact(self.contact, t_s)
            elif t_s >= self._command_from_s:
                self._work(t_s)
        if self._reports.held:
            self._reports.release()
        self.waiters.notify()

    def _work(self, t_s: float) -> None:
        if self._reports.held:
            self._reports.release()
        self.dumper.step(t_s)
        if self.commander.expecting or self.link.busy:
            self.commander.expire(t_s - self._live_lag_s, self._reports_owed)
            self.commander.radiate(self.link, self.dumper.gaps.newest.stamp)
        else:
            self.link.radiate(t_s)
        for poller in self.pollers:
            poller.step(t_s)

    def _reports_owed(self) -> bool:
        return self.dumper.owes_reports or bool(self._reports.held)

    def _begin_contact(self, station: str, t_s: float) -> Contact:
        contact = Contact(station, t_s)
        self.contacts.append(contact)
        # A downlink does not prove that the receiver has locked, so allow it the time to.
        self._command_from_s = t_s + self._acquisition_s
        self.commander.contact_began(self._command_from_s)
        self.dumper.contact_began(self._command_from_s)
        if _HASH in self.dictionary.telemetry:
            self._hash_updates = self.telemetry.updates(_HASH)
        for poller in self.pollers:
            poller.contact_began(t_s)
        return contact

    def _end_contact(self, contact: Contact, t_s: float) -> None:
        contact.end_s, self.contact = t_s, None
        self.link.contact_ended()
        self.dumper.contact_ended(t_s)
        for poller in self.pollers:
            poller.contact_ended(t_s)
        self.plan.refresh(t_s)
        self._review_s = t_s

    def _take_frame(self, arrival: Arrival, t_s: float) -> None:
        frame, packets, after_loss, received_s = arrival
        if after_loss:
            self.dumper.note_loss()
        if frame.channel == Stream.LIVE:
            for handler in self._time_handlers:
                handler(frame.channel_count, received_s)
        for packet in packets:
            self._take(packet, frame.channel == Stream.PLAYBACK, t_s)
        if self.contact:
            self.contact.packets += len(packets)

    def _take(self, octets: bytes, stored: bool, t_s: float) -> None:
        self._on_packet(octets)
        if route := self.routes.get(int.from_bytes(octets[:2]) & 0x7FF):
            route(octets, t_s)
            return
        try:
            packet = unpack_tm(octets)
        except PacketError as error:
            self.damaged += 1
            self.dumper.note_loss()
            if self.damaged == 1:
                self._warn(f"damaged packets were dropped, first at t = {t_s:.1f} s: {error}")
            return
        try:
            if packet.apid != self.dictionary.apid:
                raise InputError(f"APID {packet.apid} is not in the dictionary")
            reading = self.clock.read(packet, t_s, stored)
            if not stored:
                self._live_lag_s = min(t_s - reading.t_s, _LONGEST_LAG_S)
            place = Place(reading.stamp, packet.sequence_count)
            if self.dumper.is_new(place, packet.service, len(octets), stored, t_s):
                self._route(packet, place, reading.t_s, t_s)
        except InputError as error:
            self.unknown += 1
            self._warn(f"packets do not fit the ground's dictionary: {error}")

    def _route(self, packet: Telemetry, place: Place, t_s: float, received_s: float) -> None:
        if (packet.service, packet.subtype) == HOUSEKEEPING_REPORT:
            self.telemetry.add_report(t_s, packet.data, packet.destination_id)
            return
        match report := decode_report(self.dictionary, packet):
            case Verification():
                self._reports.take(report, place, t_s, ours=packet.destination_id == 0)
            case EventReport():
                self.events.add(report, t_s, received_s)
                if report.name == "boot.restarted":
                    self.commander.computer_restarted(place.stamp)
            case Answer():
                if packet.destination_id == 0:
                    self._reports.take(report, place, t_s)
                self.telemetry.add_answer(t_s, report)

    def _check_hash(self) -> None:
        if self.telemetry.updates(_HASH) > self._hash_updates:
            self._hash_updates = math.inf
            if (theirs := self.telemetry[_HASH]) != (ours := self.dictionary.hash):
                self._warn(
                    f"the dictionary on board (hash {theirs:08x}) is not the ground's "
                    f"({ours:08x}); commands and telemetry may be misread"
                )

    def _warn(self, text: str) -> None:
        if text not in self.warnings and len(self.warnings) < MAX_WARNINGS:
            self.warnings.append(text)
