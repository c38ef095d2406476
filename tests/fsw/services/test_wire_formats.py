"""Requests and reports as octets, written out from the field tables of ECSS-E-ST-70-41C."""

from binascii import crc_hqx
from types import SimpleNamespace

import puslib
import pytest
from puslib.ident import PusIdent
from puslib.packet import AckFlag, PusTcPacket, PusTmPacket
from puslib.parameter import Real32Parameter, UInt16Parameter, UInt32Parameter
from puslib.services import Housekeeping, RequestVerification
from spacepackets.ecss import pus_3_hk, pus_5_event
from spacepackets.ecss.tc import PusTc

from flatsat_core.link.pus import unpack_tc
from flatsat_core.link.pus_reports import Verification
from tests.fsw.computer_rig import Rig

PING = bytes(PusTc(17, 1, apid=1, seq_count=0x123, source_id=7).pack()).hex()
PING_ID = "0007 0001 0123"
# 2030-01-01T01:00:00 and 02:00:00 are 946,774,800 s and 946,778,400 s after 2000.
T1, T2 = "2e 386ea310 0000", "2e 386eb120 0000"
ONE, TWO = "2030-01-01T01:00:00Z", "2030-01-01T02:00:00Z"
PLUS_HOUR, MINUS_HOUR = "00000e10 0000", "fffff1f0 0000"
NAME = "6f70656e" + "00" * 12
REQUEST = {"source_id": 7, "sequence_count": 0x123}
FILE = {"sequence": "open", "repository": "/", "name": "ab"}
DOOR, FLUX_X = "bread_oven.door", "bread_oven.flux_w.x"


@pytest.fixture(scope="module")
def dictionary():
    return Rig().dictionary


@pytest.mark.parametrize(
    ("name", "arguments", "message_type", "octets"),
    [
        (
            "housekeeping.define",
            {"report": "spare_1", "interval_cycles": 10, "parameters": [DOOR]},
            (3, 1),
            "0065 0000000a 0001 0004 0000",
        ),
        ("housekeeping.delete", {"report": ["spare_1", "spare_2"]}, (3, 3), "0002 0065 0066"),
        ("housekeeping.enable", {"report": "oven"}, (3, 5), "0001 0001"),
        ("housekeeping.disable", {"report": "oven"}, (3, 6), "0001 0001"),
        ("housekeeping.report_structure", {"report": "oven"}, (3, 9), "0001 0001"),
        ("housekeeping.report_once", {"report": "oven"}, (3, 27), "0001 0001"),
        (
            "housekeeping.append",
            {"report": "spare_1", "parameters": [FLUX_X]},
            (3, 29),
            "0065 0001 0005 0000",
        ),
        (
            "housekeeping.set_interval",
            {"report": "oven", "interval_cycles": 3},
            (3, 31),
            "0001 0001 00000003",
        ),
        ("housekeeping.report_timing", {"report": "oven"}, (3, 33), "0001 0001"),
        ("events.enable", {"event": "bread_oven.stuck_on"}, (5, 5), "0001 0001"),
        ("events.disable", {"event": "bread_oven.stuck_on"}, (5, 6), "0001 0001"),
        ("events.report_disabled", {}, (5, 7), ""),
        ("bread_oven.move", {"to": "open"}, (8, 1), "0002 01"),
        ("schedule.enable", {}, (11, 1), ""),
        ("schedule.disable", {}, (11, 2), ""),
        ("schedule.reset", {}, (11, 3), ""),
        (
            "schedule.insert",
            {"time": [ONE, TWO], "request": bytes.fromhex(PING)},
            (11, 4),
            f"0002 {T1} {PING} {T2} {PING}",
        ),
        ("schedule.delete", REQUEST, (11, 5), f"0001 {PING_ID}"),
        ("schedule.delete_window", {"start": ONE, "end": TWO}, (11, 6), f"01 {T1} {T2}"),
        (
            "schedule.shift",
            {"offset_s": -3600, "requests": [REQUEST]},
            (11, 7),
            f"{MINUS_HOUR} 0001 {PING_ID}",
        ),
        (
            "schedule.shift_window",
            {"offset_s": 3600, "window": "from", "start": ONE},
            (11, 8),
            f"{PLUS_HOUR} 02 {T1}",
        ),
        ("schedule.detail_requests", {"requests": [REQUEST]}, (11, 9), f"0001 {PING_ID}"),
        ("schedule.detail_window", {"window": "until", "end": TWO}, (11, 11), f"03 {T2}"),
        ("schedule.report_requests", {"requests": [REQUEST]}, (11, 12), f"0001 {PING_ID}"),
        ("schedule.report_window", {"window": "all"}, (11, 14), "00"),
        ("schedule.shift_all", {"offset_s": 3600}, (11, 15), PLUS_HOUR),
        ("schedule.detail", {}, (11, 16), ""),
        ("schedule.report", {}, (11, 17), ""),
        ("test.ping", {}, (17, 1), ""),
        (
            "sequences.load",
            {"sequence": "open", "steps": [{"request": bytes.fromhex(PING), "delay_s": 3600}]},
            (21, 1),
            f"{NAME} 0001 {PING} {PLUS_HOUR}",
        ),
        ("sequences.load_file", FILE, (21, 2), f"{NAME} 01 2f 02 6162"),
        ("sequences.unload", {"sequence": "open"}, (21, 3), NAME),
        ("sequences.activate", {"sequence": "open"}, (21, 4), NAME),
        ("sequences.abort", {"sequence": "open"}, (21, 5), NAME),
        ("sequences.report", {}, (21, 6), ""),
        ("sequences.run_file", FILE, (21, 8), f"{NAME} 01 2f 02 6162"),
        ("sequences.check", {"sequence": "open"}, (21, 9), NAME),
        ("sequences.report_content", {"sequence": "open"}, (21, 11), NAME),
        ("sequences.abort_all", {}, (21, 13), ""),
    ],
)
def test_a_request_has_the_standards_layout(dictionary, name, arguments, message_type, octets):
    command = dictionary.commands[name]
    assert (command.service, command.subtype) == message_type
    assert command.encode(arguments) == bytes.fromhex(octets)


def foreign_request(service, subtype, data):
    fields = {"service_type": service, "service_subtype": subtype, "data": bytes.fromhex(data)}
    return PusTcPacket.create(apid=1, pus_version=2, ack_flags=AckFlag.NONE, source=5, **fields)


def answers(rig, *request):
    """What puslib reads in the answers to a request that it built."""
    rig.downlink.clear()
    rig.deliver(bytes(foreign_request(*request).serialize()))
    packets = map(PusTmPacket.deserialize, rig.downlink)
    return [(p.service, p.subservice, bytes(p.source_data or b"")) for p in packets]


def test_requests_built_by_puslib_get_the_standards_reports():
    rig = Rig(reports={"oven": {"parameters": [DOOR], "enabled": False}})
    steps = f"0001 {PING} {PLUS_HOUR}"
    crc = crc_hqx(bytes.fromhex(steps), 0xFFFF)
    for request, *expected in [
        ((3, 9, "0001 0001"), (3, 10, "0001 00 0000000a 0001 0004 0000")),
        ((3, 27, "0001 0001"), (3, 25, "0001 00")),
        ((3, 33, "0001 0001"), (3, 35, "0001 0001 00 0000000a")),
        ((5, 6, "0001 0001"),),
        ((5, 7, ""), (5, 8, "0001 0001")),
        ((11, 4, f"0001 {T2} {PING}"),),
        ((11, 7, f"{MINUS_HOUR} 0001 {PING_ID}"),),
        ((11, 14, f"03 {T1}"), (11, 13, f"0001 {T1} {PING_ID}")),
        ((11, 16, ""), (11, 10, f"0001 {T1} {PING}")),
        ((11, 6, f"02 {T1}"),),
        ((11, 17, ""), (11, 13, "0000")),
        ((17, 1, ""), (17, 2, "")),
        ((21, 1, f"{NAME} {steps}"),),
        ((21, 9, NAME), (21, 10, f"{NAME} {crc:04x}")),
        ((21, 11, NAME), (21, 12, f"{NAME} {steps}")),
        ((21, 6, ""), (21, 7, f"0001 {NAME} 00")),
    ]:
        assert answers(rig, *request) == [(*kind, bytes.fromhex(d)) for *kind, d in expected]
    assert (17, 2, b"") in answers(rig, 21, 4, NAME)
    assert answers(rig, 21, 6, "") == [(21, 7, bytes.fromhex(f"0001 {NAME} 01"))]
    assert answers(rig, 21, 13, "") == [(21, 14, bytes.fromhex(f"0001 {NAME}"))]


def test_puslibs_own_housekeeping_service_answers_our_requests_as_we_do(monkeypatch):
    policy = puslib.get_policy().housekeeping
    monkeypatch.setattr(policy, "collection_interval_type", UInt32Parameter)
    assert policy.count_type is policy.structure_id_type is UInt16Parameter
    rig, theirs = Rig(reports={"oven": {"parameters": [DOOR], "enabled": False}}), []
    names = [f"bread_oven.flux_w.{axis}" for axis in "xyz"]
    ids = [rig.dictionary.telemetry[name].id for name in names]
    values = dict(zip(ids, map(Real32Parameter, rig.oven.flux), strict=True))
    ident, stream = PusIdent(1), SimpleNamespace(write=theirs.append)
    peer = Housekeeping(ident, RequestVerification(ident, stream), stream, values)
    for name, arguments in [
        ("define", {"interval_cycles": 70_000, "parameters": names[:0:-1]}),
        ("append", {"parameters": names[0]}),
        ("report_once", {}),
        ("set_interval", {"interval_cycles": 80_000}),
        ("report_timing", {}),
        ("delete", {}),
    ]:
        packet = rig.send(f"housekeeping.{name}", report="spare_1", **arguments)
        peer.enqueue(PusTcPacket.deserialize(packet))
        peer.process()

    def said(packets):
        kinds = {(1, 7), (3, 25), (3, 35)}
        return [bytes(p.source_data) for p in packets if (p.service, p.subservice) in kinds]

    assert said(theirs) == said(map(PusTmPacket.deserialize, rig.downlink))
    assert len(said(theirs)) == 8


def test_requests_built_by_spacepackets_with_its_subtypes_run():
    rig = Rig()
    for service, subtype in [
        (3, pus_3_hk.MessageSubtype.TC_DISABLE_PERIODIC_HK_GEN),
        (3, pus_3_hk.MessageSubtype.TC_GENERATE_ONE_PARAMETER_REPORT),
        (5, pus_5_event.MessageSubtype.TC_DISABLE_EVENT_REPORTING),
    ]:
        packet = bytes(PusTc(service, subtype, apid=1, app_data=b"\0\1\0\1").pack())
        assert unpack_tc(rig.deliver(packet)).subtype == subtype
    assert [v.subtype for _, v in rig.reports(Verification)] == [1, 3, 7] * 3
    assert rig.flight.events.disabled == {"bread_oven.stuck_on"}
