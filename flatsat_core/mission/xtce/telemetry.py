"""The tree of telemetry packets: headers, then each kind of report."""

from xml.etree.ElementTree import Element

from flatsat_core.link.pus_reports import (
    EVENT_SERVICE,
    HOUSEKEEPING_REPORT,
    VERIFICATION_SERVICE,
    VERIFICATION_SUBTYPES,
    verification_fields,
)
from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.mission.fields import Field, Kind
from flatsat_core.mission.xtce.containers import Containers, Slot, slots
from flatsat_core.mission.xtce.elements import comparison, element
from flatsat_core.mission.xtce.names import spell, within

# space_packet_parser looks for the root container, and for PKT_APID, by these names.
ROOT_CONTAINER = "CCSDSPacket"
SERVICE, SUBTYPE, EVENT_ID = "PUS_SERVICE", "PUS_SUBTYPE", "EVENT_ID"
REQUEST_APID, REQUEST_COUNT = "REQUEST_APID", "REQUEST_SEQ_CTR"
FAILURE_REASON = "VERIFICATION_REASON"

_PUS = "PUSPacket"
_STAGES = ("acceptance", "start", "progress", "completion", "routing")
_PRIMARY_HEADER = (
    ("VERSION", 3, "Packet version number"),
    ("TYPE", 1, "0 for telemetry"),
    ("SEC_HDR_FLG", 1, "Whether there is a secondary header"),
    ("PKT_APID", 11, "Application process identifier"),
    ("SEQ_FLGS", 2, "3 for a packet that stands alone"),
    ("SRC_SEQ_CTR", 14, "Packet sequence count"),
    ("PKT_LEN", 16, "Octets after the primary header, less one"),
)
_SECONDARY_HEADER = (
    ("PUS_VERSION", 4, "2 for PUS-C"),
    ("PUS_TIME_STATUS", 4, "Status of the on-board time reference"),
    (SERVICE, 8, "Service type"),
    (SUBTYPE, 8, "Message subtype"),
    ("PUS_TYPE_COUNT", 16, "Count of messages of this type and subtype"),
    ("PUS_DESTINATION", 16, "Destination identifier"),
)
_REQUEST_ID = (
    ("REQUEST_FLAGS", 5, "The request's version, type and secondary header flag"),
    (REQUEST_APID, 11, "The request's APID"),
    ("REQUEST_SEQ_FLGS", 2, "The request's sequence flags"),
    (REQUEST_COUNT, 14, "The request's sequence count"),
)


def telemetry_metadata(dictionary: Dictionary) -> Element:
    tree = Containers(dictionary)
    tree.add(ROOT_CONTAINER, [tree.unsigned(*item) for item in _PRIMARY_HEADER], abstract=True)
    header = [tree.unsigned(*item) for item in _SECONDARY_HEADER]
    header += tree.entries([_slot("PUS_TIME", Kind.TIME, "When the packet was made")])
    ours = [comparison("TYPE", 0), comparison("SEC_HDR_FLG", 1)]
    ours.append(comparison("PKT_APID", dictionary.apid))
    tree.add(_PUS, header, ROOT_CONTAINER, ours, abstract=True)
    _add_time_packet(tree)
    _add_verification(tree)
    _add_housekeeping(tree, dictionary)
    _add_events(tree, dictionary)
    _add_answers(tree, dictionary)
    return tree.metadata()


def _slot(name: str, kind: Kind, description: str, choices: dict[str, int] | None = None) -> Slot:
    return Slot(name, Field(name, kind, description=description, choices=choices or {}))


def _message_type(service: int, subtype: int) -> list[Element]:
    return [comparison(SERVICE, service), comparison(SUBTYPE, subtype)]


def _add_time_packet(tree: Containers) -> None:
    """TM[9,2], which alone has APID 0 and no secondary header."""
    layout = [
        _slot("TIME_RATE_EXPONENT", Kind.U8, "A time report follows every 2^n frames"),
        _slot("TIME_REPORTED", Kind.TIME, "On-board time when the frame was radiated"),
        _slot("TIME_STEPS", Kind.U8, "How often the clock has been set"),
        _slot("TIME_FRAME_COUNT", Kind.U8, "The count of that frame"),
    ]
    criteria = [comparison("TYPE", 0), comparison("SEC_HDR_FLG", 0), comparison("PKT_APID", 0)]
    tree.add_packet("TimePacket", layout, ROOT_CONTAINER, criteria)


def _add_verification(tree: Containers) -> None:
    request = [tree.unsigned(*item) for item in _REQUEST_ID]
    service = [comparison(SERVICE, VERIFICATION_SERVICE)]
    tree.add("Verification", request, _PUS, service, abstract=True)
    for subtype in VERIFICATION_SUBTYPES:
        _, *fields = verification_fields(subtype)
        stage = _STAGES[(subtype - 1) // 2]
        tree.add_packet(
            f"verification--{stage}_{'success' if subtype % 2 else 'failure'}",
            [Slot(f"VERIFICATION_{field.name.upper()}", field) for field in fields],
            "Verification",
            [comparison(SUBTYPE, subtype)],
        )


def _add_housekeeping(tree: Containers, dictionary: Dictionary) -> None:
    # A plain number, since an operator can define further structures in flight.
    identifier = [tree.unsigned("STRUCTURE_ID", 16, "Which housekeeping structure follows")]
    tree.add("Housekeeping", identifier, _PUS, _message_type(*HOUSEKEEPING_REPORT), abstract=True)
    for structure in dictionary.structures.values():
        made = tree.add_packet(
            within("housekeeping", structure.name),
            [Slot(spell(entry.name), entry.field) for entry in structure.parameters],
            "Housekeeping",
            [comparison("STRUCTURE_ID", structure.id)],
        )
        if structure.enabled:
            made.insert(0, element("DefaultRateInStream", minimumValue=1 / structure.period_s))


def _add_events(tree: Containers, dictionary: Dictionary) -> None:
    codes = {event.name: event.id for event in dictionary.events.values()}
    identifier = tree.entries([_slot(EVENT_ID, Kind.ENUM16, "Which event this is", codes)])
    # The service's other subtypes are answers.
    criteria = [comparison(SERVICE, EVENT_SERVICE), comparison(SUBTYPE, 4, "<=")]
    tree.add("Event", identifier, _PUS, criteria, abstract=True)
    for event in dictionary.events.values():
        made = tree.add_packet(
            within("event", event.name),
            slots(spell(event.name), event.fields),
            "Event",
            [comparison(SUBTYPE, event.severity.value), comparison(EVENT_ID, event.id)],
        )
        made.attrib.update(element("", shortDescription=event.template).attrib)


def _add_answers(tree: Containers, dictionary: Dictionary) -> None:
    for report in dictionary.reports.values():
        fields = report.fields
        if fields and report.counted:
            fields = (Field("rows", Kind.GROUP, members=fields),)
        criteria = _message_type(report.service, report.subtype)
        layout = slots(spell(report.name), fields)
        tree.add_packet(within("report", report.name), layout, _PUS, criteria)
