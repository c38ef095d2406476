"""What a telemetry packet says: verification, housekeeping, an event, or a request's answer."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import IntEnum
from typing import TypeAlias

from flatsat_core.errors import InputError
from flatsat_core.link.defined_structures import DefinedStructures
from flatsat_core.link.pus import REQUEST_ID_OCTETS, FailureCode, Telemetry
from flatsat_core.link.pus_layouts.housekeeping import STRUCTURE_REPORT
from flatsat_core.mission.dictionary import ID_OCTETS, Dictionary, Severity
from flatsat_core.mission.fields import Field, Kind, Value, decode_fields, encode_fields

VERIFICATION_SERVICE = 1
HOUSEKEEPING_REPORT = (3, 25)
EVENT_SERVICE = 5

_STORED_AS = {
    VERIFICATION_SERVICE: "verification",
    HOUSEKEEPING_REPORT[0]: "housekeeping",
    EVENT_SERVICE: "events",
}


def services_held(holds: Collection[str]) -> set[int]:
    """The services whose reports go into a packet store with this `holds`."""
    return {service for service in range(256) if _STORED_AS.get(service, "other") in holds}


class Stage(IntEnum):
    """A stage of a request. The value is the subtype for success; the next is for failure."""

    ACCEPTANCE = 1
    START = 3
    PROGRESS = 5
    COMPLETION = 7
    ROUTING = 9  # only its failure is reported


def verification_fields(subtype: int) -> tuple[Field, ...]:
    """The layout of TM[1,subtype]."""
    fields = [Field("request_id", Kind.U32)]
    if subtype in (Stage.PROGRESS, Stage.PROGRESS + 1):
        fields.append(Field("step", Kind.U16))
    if subtype % 2 == 0:
        codes = {code.name.lower(): code.value for code in FailureCode}
        fields += [Field("code", Kind.ENUM16, choices=codes), Field("reason", Kind.STRING)]
    return tuple(fields)


VERIFICATION_SUBTYPES = (*range(1, 9), Stage.ROUTING + 1)
_VERIFICATION_FIELDS = {subtype: verification_fields(subtype) for subtype in VERIFICATION_SUBTYPES}


@dataclass(frozen=True, slots=True)
class Verification:
    """A report of service 1. `request_id` is what `pus.request_id` gives for the request."""

    request_id: bytes
    stage: Stage
    code: FailureCode | None = None
    reason: str = ""
    step: int = 0

    @property
    def ok(self) -> bool:
        return self.code is None

    @property
    def subtype(self) -> int:
        return self.stage + (not self.ok)

    def encode(self) -> bytes:
        """The source data of the report."""
        values = {
            "request_id": int.from_bytes(self.request_id),
            "step": self.step,
            "code": self.code,
            "reason": self.reason,
        }
        return encode_fields(_VERIFICATION_FIELDS[self.subtype], values)


@dataclass(frozen=True, slots=True)
class HousekeepingReport:
    """TM[3,25]: the values of one structure, by telemetry name."""

    name: str
    values: dict[str, Value]


@dataclass(frozen=True, slots=True)
class EventReport:
    """TM[5,1] to TM[5,4]."""

    name: str
    severity: Severity
    text: str
    values: dict[str, Value]


@dataclass(frozen=True, slots=True)
class Answer:
    """One of the dictionary's `reports`, such as "test.alive" or "storage.summary"."""

    name: str
    rows: list[dict[str, Value]]


Report: TypeAlias = Verification | HousekeepingReport | EventReport | Answer


def decode_verification(packet: Telemetry) -> Verification:
    (values,) = decode_fields(_VERIFICATION_FIELDS[packet.subtype], packet.data)
    code = values.get("code")
    return Verification(
        packet.data[:REQUEST_ID_OCTETS],
        Stage((packet.subtype - 1) | 1),
        FailureCode[code.upper()] if isinstance(code, str) else None,
        str(values.get("reason", "")),
        step if isinstance(step := values.get("step"), int) else 0,
    )


def decode_report(
    dictionary: Dictionary, packet: Telemetry, defined: DefinedStructures | None = None
) -> Report:
    """What a packet says; raises InputError if the dictionary does not describe it.

    `defined` learns the structures that are defined in flight, and their reports need it.
    """
    if packet.apid != dictionary.apid:
        raise InputError(f"APID {packet.apid} is not in the dictionary")
    message_type = packet.service, packet.subtype
    identifier = int.from_bytes(packet.data[:ID_OCTETS])
    if message_type == HOUSEKEEPING_REPORT:
        structure = dictionary.structures_by_id.get(identifier)
        if defined and not structure:
            structure = defined.find(packet.data, packet.destination_id)
        if structure:
            return HousekeepingReport(structure.name, structure.decode(packet.data))
    elif packet.service == VERIFICATION_SERVICE and packet.subtype in _VERIFICATION_FIELDS:
        return decode_verification(packet)
    elif packet.service == EVENT_SERVICE and packet.subtype <= Severity.HIGH:
        event = dictionary.events_by_id.get(identifier)
        if event and event.severity == packet.subtype:
            values = event.decode(packet.data)
            return EventReport(event.name, event.severity, event.text(values), values)
    elif report := dictionary.reports_by_type.get(message_type):
        rows = report.decode(packet.data)
        if defined and report.name == STRUCTURE_REPORT:
            defined.learn(rows[0])
        return Answer(report.name, rows)
    raise InputError(
        f"TM[{packet.service},{packet.subtype}] starting {packet.data[:ID_OCTETS].hex()} "
        "is not in the dictionary"
    )
