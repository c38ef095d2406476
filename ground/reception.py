"""Takes each packet that comes down to the part of the ground that it is for."""

import math
from collections.abc import Callable
from typing import Any

from flatsat_core.errors import InputError
from flatsat_core.link.defined_structures import define_structure, layout_tag, spare_ids
from flatsat_core.link.frames.packets import apid_of
from flatsat_core.link.pus import PacketError, Telemetry, unpack_tm
from flatsat_core.link.pus_layouts.housekeeping import STRUCTURE_REPORT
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
from flatsat_core.mission.dictionary import ID_OCTETS, Dictionary
from ground.alarms import AlarmBook
from ground.archive.files import ArchiveError
from ground.archive.schema import NOT_HOUSEKEEPING, structure_key
from ground.archive.writer import ArchiveWriter
from ground.commanding import Commander
from ground.dumps import Dumper
from ground.events import EventLog
from ground.gaps import Place
from ground.report_order import ReportOrder
from ground.telemetry import TelemetryTable
from ground.time_correlation import TimeCorrelation

MAX_WARNINGS = 20
MISMATCH = "dictionary.mismatch"  # the source of its alarms

_LONGEST_LAG_S = 120.0  # an older packet has waited out the time between two passes
_PROGRESS_EVERY = 1024  # packets between two notes, in the archive, of how far the dump has come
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
        alarms: AlarmBook,
    ) -> None:
        self.archive: ArchiveWriter | None = None
        self.last_packet_s: float | None = None
        self.routes: dict[int, Callable[[bytes, float], None]] = {TIME_APID: clock.take_report}
        self.reports = ReportOrder(commander, dumper)
        self.warnings: list[str] = []
        self.damaged = self.unknown = 0
        self.live_lag_s = 0.0
        """How long the latest live packet waited on board."""
        self._dictionary, self._on_packet = dictionary, on_packet
        self._clock, self._dumper, self._commander = clock, dumper, commander
        self._telemetry, self._events = telemetry, events
        self._alarms = alarms
        self._packets = 0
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
        if self.archive:
            self.archive.keep_up()

    def note_progress(self) -> None:
        """Tell the archive from where a ground that starts again must ask the stores."""
        if self.archive:
            gaps = self._dumper.gaps
            self.archive.dumped_to(gaps.open[0].after if gaps.open else gaps.newest)

    def _take(self, octets: bytes, stored: bool, received_s: float) -> None:
        self._on_packet(octets)
        self.last_packet_s = received_s
        if not (archive := self.archive):
            self._sort(octets, stored, received_s)
            return
        archive.indivisible = True
        try:
            t_s, stamp, status, structure = self._sort(octets, stored, received_s)
        finally:
            archive.indivisible = False
        archive.packet(octets, received_s, t_s, stamp, stored, status, structure)
        self._packets += 1
        if not self._packets % _PROGRESS_EVERY:
            self.note_progress()

    def _sort(
        self, octets: bytes, stored: bool, received_s: float
    ) -> tuple[float, float | None, str, int]:
        """Hands a packet on. Gives its time, stamp, status and structure, for the archive."""
        if route := self.routes.get(apid_of(octets)):
            route(octets, received_s)
            return received_s, None, "new", NOT_HOUSEKEEPING
        try:
            packet = unpack_tm(octets)
        except PacketError as error:
            self.damaged += 1
            self._dumper.note_loss()
            if self.damaged == 1:
                self._warn(
                    f"damaged packets were dropped, first at t = {received_s:.1f} s: {error}"
                )
            return received_s, None, "damaged", NOT_HOUSEKEEPING
        t_s, stamp = received_s, None
        try:
            if packet.apid != self._dictionary.apid:
                raise InputError(f"APID {packet.apid} is not in the dictionary")
            stamp, t_s = self._clock.read(packet, received_s, stored)
            if not stored:
                self.live_lag_s = min(received_s - t_s, _LONGEST_LAG_S)
            place = Place(stamp, packet.sequence_count)
            if not self._dumper.is_new(place, packet.service, len(octets), stored, received_s):
                return t_s, stamp, "duplicate", NOT_HOUSEKEEPING
            if (packet.service, packet.subtype) == HOUSEKEEPING_REPORT:
                self._telemetry.add_report(t_s, packet.data, packet.destination_id)
                identifier = int.from_bytes(packet.data[:ID_OCTETS])
                declared = identifier in self._dictionary.structures_by_id
                key = structure_key(identifier, 0 if declared else packet.destination_id)
                return t_s, stamp, "new", key
            self._route(packet, place, t_s, received_s)
        except ArchiveError:
            raise
        except InputError as error:
            self.unknown += 1
            if self._warn(text := f"packets do not fit the ground's dictionary: {error}"):
                self._alarms.report(MISMATCH, text[0].upper() + text[1:], subject="packets")
            return t_s, stamp, "unknown", NOT_HOUSEKEEPING
        return t_s, stamp, "new", NOT_HOUSEKEEPING

    def _route(self, packet: Telemetry, place: Place, t_s: float, received_s: float) -> None:
        match report := decode_report(self._dictionary, packet):
            case Verification():
                self.reports.take(report, place, t_s, ours=packet.destination_id == 0)
            case EventReport():
                event = self._events.add(report, t_s, received_s)
                if self.archive:
                    self.archive.event(event)
                self._alarms.take_event(event)
                if report.name == "boot.restarted":
                    self._commander.computer_restarted(place.stamp)
            case Answer():
                if packet.destination_id == 0:
                    self.reports.take(report, place, t_s)
                self._telemetry.add_answer(t_s, report)
                if self.archive:
                    self._keep_answer(self.archive, report, t_s, received_s)

    def _keep_answer(
        self, archive: ArchiveWriter, answer: Answer, t_s: float, received_s: float
    ) -> None:
        dictionary = self._dictionary
        rows: list[dict[str, Any]] = answer.rows
        if answer.name == "parameters.values":
            for row in rows:
                field = dictionary.telemetry[row["parameter"]].field
                data = field.encode(field.saturate(row["value"]))
                archive.reading(row["parameter"], t_s, received_s, data)
        elif answer.name == STRUCTURE_REPORT and rows[0]["report"] in spare_ids(dictionary):
            structure = define_structure(dictionary, rows[0]["report"], rows[0]["parameters"])
            key = structure_key(structure.id, layout_tag(dictionary, structure))
            archive.structure(key, structure)

    def _check_hash(self) -> None:
        if self._telemetry.updates(_HASH) > self._hash_updates:
            self._hash_updates = math.inf
            if (theirs := self._telemetry[_HASH]) != (ours := self._dictionary.hash):
                text = (
                    f"dictionary on board (hash {theirs:08x}) is not the ground's "
                    f"({ours:08x}); commands and telemetry may be misread"
                )
                self._warn(f"the {text}")
                self._alarms.report(MISMATCH, f"The {text}", "high", lasting=True)
            else:
                self._alarms.clear(MISMATCH)

    def _warn(self, text: str) -> bool:
        if new := text not in self.warnings and len(self.warnings) < MAX_WARNINGS:
            self.warnings.append(text)
        return new
