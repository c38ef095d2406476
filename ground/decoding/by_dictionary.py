"""Decodes a mission's own packets by its dictionary."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from flatsat_core.errors import InputError
from flatsat_core.link.defined_structures import DefinedStructures
from flatsat_core.link.pus import FailureCode, PacketError, Telemetry, unpack_tc, unpack_tm
from flatsat_core.link.pus_layouts.housekeeping import STRUCTURE_REPORT
from flatsat_core.link.pus_reports import (
    HOUSEKEEPING_REPORT,
    Answer,
    EventReport,
    HousekeepingReport,
    Verification,
    decode_report,
)
from flatsat_core.link.time_code import EPOCH
from flatsat_core.link.time_packet import TIME_APID, unpack_time_report
from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.mission.fields import Field, Kind, LayoutError
from ground.decoding.packet import DecodedPacket, Problem, flag
from ground.decoding.times import iso_time

_VERIFICATION = ("request_apid", "request_count", "step", "code", "reason")
_TIME_REPORT = ("rate_exponent", "clock_steps", "frame_count")
_NO_LAYOUT = "no TM[3,10] has given the layout of this report, which was defined in flight"


class ByDictionary:
    """`whole_capture` gives every packet. It is called once, if a report's layout is missing."""

    def __init__(
        self, dictionary: Dictionary, file_apid: int, whole_capture: Callable[[], Iterable[bytes]]
    ) -> None:
        self._dictionary, self._file_apid = dictionary, file_apid
        self._defined, self._whole_capture = DefinedStructures(dictionary), whole_capture
        self._fields = {name: item.field for name, item in dictionary.telemetry.items()}
        layouts = (
            *(event.fields for event in dictionary.events.values()),
            *(report.fields for report in dictionary.reports.values()),
            *(command.arguments for command in dictionary.commands.values()),
        )
        names = (item.name for fields in layouts for item in fields)
        self.parameters = {*self._fields, *names, *_VERIFICATION, *_TIME_REPORT}
        self.warnings: list[str] = []

    def describe(self, packet: DecodedPacket) -> None:
        try:
            if packet.apid == self._dictionary.apid:
                (self._command if packet.type == "tc" else self._report)(packet)
            elif packet.apid == TIME_APID:
                report = unpack_time_report(packet.data)
                packet.name = "time.report"
                packet.time_s, packet.time = report.time_s, iso_time(EPOCH, report.time_s)
                packet.raw = packet.values = {name: getattr(report, name) for name in _TIME_REPORT}
            elif packet.apid == self._file_apid:
                packet.name = "cfdp"
            else:
                raise InputError(f"APID {packet.apid} is not in the dictionary")
        except PacketError as error:
            damaged = error.code == FailureCode.BAD_CHECKSUM
            flag(packet, Problem.CHECKSUM if damaged else Problem.UNDESCRIBED, str(error))
        except LayoutError as error:
            flag(packet, Problem.UNDECODABLE, str(error))
        except InputError as error:
            flag(packet, Problem.UNDESCRIBED, str(error))

    def _report(self, packet: DecodedPacket) -> None:
        dictionary, telemetry = self._dictionary, unpack_tm(packet.data)
        if self._lacks_layout(telemetry):
            self._search_for_layouts()
            if self._lacks_layout(telemetry):
                raise InputError(_NO_LAYOUT)
        match report := decode_report(dictionary, telemetry, self._defined):
            case Verification():
                _verification(packet, report)
            case HousekeepingReport():
                packet.name = report.name
                packet.raw, packet.values = _row(self._fields, report.values)
            case EventReport():
                packet.name, packet.text = report.name, report.text
                _rows(packet, dictionary.events[report.name].fields, [report.values], False)
            case Answer():
                packet.name, definition = report.name, dictionary.reports[report.name]
                _rows(packet, definition.fields, report.rows, definition.counted)

    def _lacks_layout(self, telemetry: Telemetry) -> bool:
        return (
            (telemetry.service, telemetry.subtype) == HOUSEKEEPING_REPORT
            and self._defined.is_spare(telemetry.data)
            and not self._defined.find(telemetry.data, telemetry.destination_id)
        )

    def _search_for_layouts(self) -> None:
        """A report heard live may come long before the TM[3,10] that a store plays back."""
        packets, self._whole_capture = self._whole_capture(), tuple
        told = self._dictionary.reports[STRUCTURE_REPORT]
        for data in packets:
            if data[7:9] == bytes([told.service, told.subtype]):
                with suppress(InputError):
                    decode_report(self._dictionary, unpack_tm(data), self._defined)

    def _command(self, packet: DecodedPacket) -> None:
        request = unpack_tc(packet.data)
        command = self._dictionary.identify_command(request.service, request.subtype, request.data)
        if command is None:
            raise InputError(f"TC[{request.service},{request.subtype}] is not in the dictionary")
        packet.name, rows = command.name, []
        for row in command.decode(request.data):
            if isinstance(row, InputError):
                flag(packet, Problem.UNDECODABLE, str(row))
            else:
                rows.append(row)
        _rows(packet, command.arguments, rows, command.counted)


def _verification(packet: DecodedPacket, report: Verification) -> None:
    word, stage = int.from_bytes(report.request_id), report.stage.name.lower()
    raw: dict[str, Any] = {"request_apid": word >> 16 & 0x7FF, "request_count": word & 0x3FFF}
    packet.name = f"verification.{stage}"
    packet.text = f"request {raw['request_count']}"
    if stage == "progress":
        raw["step"] = report.step
        packet.text += f" step {report.step}"
    packet.raw = packet.values = raw
    if report.code is None:
        packet.text += " succeeded"
    else:
        code = report.code.name.lower()
        raw.update(code=int(report.code), reason=report.reason)
        packet.values = raw | {"code": code}
        packet.text += f" failed: {code}" + f": {report.reason}" * bool(report.reason)


def _rows(
    packet: DecodedPacket, fields: Sequence[Field], rows: Sequence[Mapping[str, Any]], counted: bool
) -> None:
    """A counted packet gives a list for each field, however many rows it has."""
    by_name = {item.name: item for item in fields}
    pairs = [_row(by_name, row) for row in rows]
    if counted:
        packet.raw = {name: [raw.get(name) for raw, _ in pairs] for name in by_name}
        packet.values = {name: [values.get(name) for _, values in pairs] for name in by_name}
    elif pairs:
        packet.raw, packet.values = pairs[0]


def _row(
    fields: Mapping[str, Field], row: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    raw, values, previous = {}, {}, None
    for name, value in row.items():
        item = fields[name]
        if item.kind is Kind.DEDUCED:
            item = item.variants[str(previous)]
        raw[name], values[name] = _both(item, value)
        previous = value
    return raw, values


def _both(item: Field, value: Any) -> tuple[Any, Any]:
    """The raw and the engineering form of a decoded value."""
    if item.kind is Kind.GROUP:
        if len(item.members) == 1:
            pairs = [_both(item.members[0], row) for row in value]
        else:
            members = {member.name: member for member in item.members}
            pairs = [_row(members, row) for row in value]
        return [raw for raw, _ in pairs], [values for _, values in pairs]
    if item.kind is Kind.TIME:
        return value, iso_time(EPOCH, value)
    if item.kind is Kind.BOOL:
        return int(value), value
    if item.calibration:
        return item.to_raw(value), value
    return (item.choices.get(value, value) if item.choices else value), value
