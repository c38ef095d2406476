"""Takes each packet that comes down to the part of the ground that it is for."""

import math
from collections.abc import Callable

from flatsat_core.errors import InputError
from flatsat_core.link.frames.packets import apid_of
from flatsat_core.link.pus import PacketError, Telemetry, unpack_tm
from flatsat_core.link.pus_reports import (
    HOUSEKEEPING_REPORT,
    Answer,
    EventReport,
    Verification,
    decode_report,
)
from flatsat_core.link.stack.channels import Stream
from flatsat_core.link.stack.ground_end import Arrival
from flatsat_core.link.time_packet import TIME_APID
from flatsat_core.mission.dictionary import Dictionary
from ground.commanding import Commander
from ground.dumps import Dumper
from ground.events import EventLog
from ground.gaps import Place
from ground.report_order import ReportOrder
from ground.telemetry import TelemetryTable
from ground.time_correlation import TimeCorrelation

MAX_WARNINGS = 20

_LONGEST_LAG_S = 120.0  # an older packet has waited out the time between two passes
_HASH = "commands.dictionary_hash"


class Reception:
    """`on_packet` gets every packet. `routes` take those of an APID that are not PUS reports."""

    def __init__(
        self,
        dictionary: Dictionary,
        on_packet: Callable[[bytes], None],
        clock: TimeCorrelation,
        dumper: Dumper,
        commander: Commander,
        telemetry: TelemetryTable,
        events: EventLog,
    ) -> None:
        self.routes: dict[int, Callable[[bytes, float], None]] = {TIME_APID: clock.take_report}
        self.reports = ReportOrder(commander, dumper)
        self.warnings: list[str] = []
        self.damaged = self.unknown = 0
        self.live_lag_s = 0.0
        """How long the latest live packet waited on board."""
        self._dictionary, self._on_packet = dictionary, on_packet
        self._clock, self._dumper, self._commander = clock, dumper, commander
        self._telemetry, self._events = telemetry, events
        # Once a contact, the hash is checked when it has had more updates than this.
        self._hash_updates = math.inf

    def contact_began(self) -> None:
        if _HASH in self._dictionary.telemetry:
            self._hash_updates = self._telemetry.updates(_HASH)

    def take_frame(self, arrival: Arrival, t_s: float) -> None:
        frame, packets, after_loss, received_s = arrival
        if after_loss:
            self._dumper.note_loss()
        if frame.channel == Stream.LIVE:
            self._clock.take_frame(frame.channel_count, received_s)
        for packet in packets:
            self._take(packet, frame.channel == Stream.PLAYBACK, t_s)
        if self._hash_updates < math.inf:
            self._check_hash()

    def _take(self, octets: bytes, stored: bool, t_s: float) -> None:
        self._on_packet(octets)
        if route := self.routes.get(apid_of(octets)):
            route(octets, t_s)
            return
        try:
            packet = unpack_tm(octets)
        except PacketError as error:
            self.damaged += 1
            self._dumper.note_loss()
            if self.damaged == 1:
                self._warn(f"damaged packets were dropped, first at t = {t_s:.1f} s: {error}")
            return
        try:
            if packet.apid != self._dictionary.apid:
                raise InputError(f"APID {packet.apid} is not in the dictionary")
            reading = self._clock.read(packet, t_s, stored)
            if not stored:
                self.live_lag_s = min(t_s - reading.t_s, _LONGEST_LAG_S)
            place = Place(reading.stamp, packet.sequence_count)
            if self._dumper.is_new(place, packet.service, len(octets), stored, t_s):
                self._route(packet, place, reading.t_s, t_s)
        except InputError as error:
            self.unknown += 1
            self._warn(f"packets do not fit the ground's dictionary: {error}")

    def _route(self, packet: Telemetry, place: Place, t_s: float, received_s: float) -> None:
        if (packet.service, packet.subtype) == HOUSEKEEPING_REPORT:
            self._telemetry.add_report(t_s, packet.data, packet.destination_id)
            return
        match report := decode_report(self._dictionary, packet):
            case Verification():
                self.reports.take(report, place, t_s, ours=packet.destination_id == 0)
            case EventReport():
                self._events.add(report, t_s, received_s)
                if report.name == "boot.restarted":
                    self._commander.computer_restarted(place.stamp)
            case Answer():
                if packet.destination_id == 0:
                    self.reports.take(report, place, t_s)
                self._telemetry.add_answer(t_s, report)

    def _check_hash(self) -> None:
        if self._telemetry.updates(_HASH) > self._hash_updates:
            self._hash_updates = math.inf
            if (theirs := self._telemetry[_HASH]) != (ours := self._dictionary.hash):
                self._warn(
                    f"the dictionary on board (hash {theirs:08x}) is not the ground's "
                    f"({ours:08x}); commands and telemetry may be misread"
                )

    def _warn(self, text: str) -> None:
        if text not in self.warnings and len(self.warnings) < MAX_WARNINGS:
            self.warnings.append(text)
