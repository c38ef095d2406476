import struct

import pytest

from flatsat_core.link.pus import Telecommand, pack_tc, unpack_tm
from flatsat_core.link.pus_reports import Answer, HousekeepingReport, Verification
from flatsat_core.link.time_code import encode_cuc
from flatsat_core.storage.medium import MemoryMedium
from tests.flatsat_core.storage.failing_medium import FillingMedium, flip
from tests.fsw.computer_rig import Rig
from tests.fsw.event_log import events_of, stored_events_of

REPORT_BITS = 41 * 8
SMALL = {"capacity_kib": 4, "holds": ["housekeeping"]}


def after_a_gap(seconds, **options):
    rig = Rig(locked=False, **options)
    rig.run(seconds)
    assert rig.downlink == []
    rig.lock(True)
    rig.flight.execute("housekeeping.disable", report="oven")
    return rig


def stored_times(rig):
    return [t_s for t_s, _ in rig.reports(HousekeepingReport)]


def test_a_retrieval_gives_its_time_range_at_the_links_rate_and_then_completes():
    rig = after_a_gap(300, bit_s=10 * REPORT_BITS)
    start, end = rig.start_s + 50, rig.start_s + 249
    request = rig.send("storage.retrieve", store="housekeeping", start=start, end=end)
    for _ in range(250):
        rig.run(0.1)
        assert rig.backlog_s() < 0.4
    assert stored_times(rig) == list(range(50, 250))
    assert rig.subtypes(request) == [1, 3, 7]
    assert rig.reports(Verification)[-1][0] == pytest.approx(320, abs=0.3)
    assert unpack_tm(rig.downlink[-1]).service == 1


def test_a_retrieval_waits_for_contact_and_fails_when_it_is_lost():
    rig = after_a_gap(100, bit_s=10 * REPORT_BITS)
    for locked in (False, True, False):
        rig.lock(locked)
        rig.run(2)
        if not rig.downlink:
            request = rig.send("storage.retrieve", store="housekeeping")
    assert 15 < len(stored_times(rig)) < 25
    rig.lock(True)
    rig.send("storage.retrieve", store="events")
    rig.run(2)
    assert rig.subtypes(request) == [1, 3, 8]
    assert rig.verifications(request)[-1].reason == "contact was lost"


def test_a_store_is_left_alone_during_its_retrieval_until_that_is_aborted():
    rig = after_a_gap(100, bit_s=10 * REPORT_BITS)
    first, second = (rig.send("storage.retrieve", store="housekeeping") for _ in range(2))
    delete = rig.send("storage.delete", store="housekeeping", end=rig.start_s + 50)
    rig.send("storage.abort", store="housekeeping")
    assert [rig.subtypes(p) for p in (first, second, delete)] == [[1, 3, 8], [1, 4], [1, 4]]


def test_one_request_may_name_several_spans_and_one_abort_stops_them_all():
    rig = after_a_gap(100, bit_s=10 * REPORT_BITS)
    start, end = ([rig.start_s + t_s for t_s in times] for times in ((7, 2), (8, 3)))
    request = rig.send("storage.retrieve", store="housekeeping", start=start, end=end)
    rig.run(3)
    assert (stored_times(rig), rig.subtypes(request)) == ([7, 8, 2, 3], [1, 3, 7])
    request = rig.send("storage.retrieve", store="housekeeping", start=start)
    rig.send("storage.abort", store="housekeeping")
    assert rig.subtypes(request) == [1, 3, 8]


def test_delete_and_summary():
    rig = after_a_gap(100)
    rig.send("storage.delete", store="housekeeping", end=rig.start_s + 59)
    rig.send("storage.report", store="housekeeping")
    (row,) = rig.reports(Answer)[0][1].rows
    assert (row["oldest"] - rig.start_s, row["newest"] - rig.start_s) == (60, 99)


def test_a_full_store_loses_its_oldest_packets_and_counts_them():
    rig = after_a_gap(500, stores={"small": SMALL})
    rig.send("storage.retrieve", store="small")
    assert stored_times(rig) == list(range(rig.read("storage.overwritten.small"), 500))
    assert 95 < rig.read("storage.filled_percent.small") <= 100


def test_a_full_bounded_store_keeps_its_oldest_packets_until_some_are_deleted():
    stores = {"small": SMALL | {"type": "bounded"}, "events": SMALL | {"holds": ["events"]}}
    rig = after_a_gap(500, stores=stores)
    rig.send("storage.retrieve", store="small")
    assert stored_times(rig) == list(range(500 - rig.read("storage.refused.small")))
    assert stored_events_of(rig, "storage") == [
        "Bounded store small is full, and takes no more packets"
    ]
    rig.send("storage.delete", store="small", end=rig.start_s + 50)
    filled = rig.read("storage.filled_percent.small")
    rig.send("housekeeping.enable", report="oven")
    rig.run(3)
    assert rig.read("storage.filled_percent.small") > filled


@pytest.mark.parametrize(("priority", "order"), [(0, "ba"), (1, "ab")])
def test_priority_is_the_stores_own_unless_the_request_gives_one(priority, order):
    rig = after_a_gap(60, bit_s=20 * REPORT_BITS, stores={"a": SMALL, "b": SMALL | {"priority": 2}})
    rig.lock(False)
    rig.send("storage.retrieve", store="a", priority=priority, end=rig.start_s + 29)
    rig.send("storage.retrieve", store="b", start=rig.start_s + 30)
    rig.lock(True)
    rig.run(6)
    parts = {"a": range(30), "b": range(30, 60)}
    assert stored_times(rig) == [t_s for store in order for t_s in parts[store]]


def test_an_open_retrieval_keeps_its_place_through_suspension_gaps_and_a_reset():
    rig = after_a_gap(100, bit_s=10 * REPORT_BITS)
    rig.send("storage.set_open_start", store="housekeeping", start=rig.start_s + 20)
    rig.send("storage.resume", store="housekeeping")
    rig.run(2)
    refused = rig.send("storage.set_open_start", store="housekeeping", start=rig.start_s)
    assert rig.subtypes(refused) == [1, 4]
    rig.send("storage.suspend", store="housekeeping")
    sent = stored_times(rig)
    rig.run(3)
    assert stored_times(rig) == sent and 10 < len(sent) < 30
    rig.send("storage.resume", store="housekeeping")
    rig.run(15)
    assert stored_times(rig) == list(range(20, 100))

    rig.lock(False)
    rig.reset()
    rig.send("housekeeping.enable", report="oven")
    rig.run(5)
    rig.send("housekeeping.disable", report="oven")
    rig.downlink.clear()
    rig.lock(True)
    rig.run(2)
    last, *new = stored_times(rig)
    assert last == 99 and 5 <= len(new) <= 6 and new[0] > 120


def test_packets_and_settings_outlive_a_reset():
    rig = after_a_gap(50, stores={"small": SMALL})
    early = rig.send("storage.make_bounded", store="small")
    rig.send("storage.disable", store="small")
    rig.send("storage.make_bounded", store="small")
    sizes = [rig.send("storage.resize", store="small", size=size) for size in (1024, 5000, 3000)]
    assert [rig.subtypes(p)[-1] for p in (early, *sizes)] == [4, 4, 4, 7]
    rig.reset()
    rig.run(5)
    rig.send("housekeeping.disable", report="oven")
    rig.downlink.clear()
    rig.send("storage.retrieve", store="small")
    assert stored_times(rig) == list(range(50))
    rig.send("storage.report_configuration")
    assert list(rig.reports(Answer)[0][1].rows) == [
        {"store": "small", "size": 3000, "type": "bounded"}
    ]


def test_the_standards_layouts_octet_by_octet():
    rig = after_a_gap(50, stores={"a": SMALL, "b": SMALL})

    def request(subtype, data=b"", ends_in=7):
        packet = rig.deliver(pack_tc(Telecommand(1, len(rig.downlink), 15, subtype, data)))
        assert rig.subtypes(packet)[-1] == ends_in
        answers = [report for report in map(unpack_tm, rig.downlink) if report.service == 15]
        return (answers[-1].subtype, answers[-1].data) if answers else None

    def at(t_s):
        return encode_cuc(rig.start_s + t_s)

    request(2, struct.pack(">H", 0))  # N = 0 is all stores
    request(1, struct.pack(">HHH", 2, 9, 1), ends_in=8)  # there is no store 9, but 1 is enabled
    request(9, struct.pack(">HHB", 1, 2, 3) + at(5) + at(6))
    assert stored_times(rig) == [5, 6]
    request(11, at(9) + struct.pack(">HHH", 2, 1, 2))
    request(14, at(40) + struct.pack(">H", 0))
    summary = struct.pack(">HH", 1, 2) + at(10) + at(49) + at(40) + bytes([40, 10])
    assert request(12, struct.pack(">HH", 1, 2)) == (13, summary)
    request(25, struct.pack(">HHI", 1, 2, 2048))
    request(27, struct.pack(">H", 2))
    assert request(22) == (23, struct.pack(">H HIB HIB", 2, 1, 4096, 0, 2, 2048, 1))
    request(26, struct.pack(">H", 2))
    request(15, struct.pack(">HHB", 1, 2, 1))
    assert request(18) == (19, struct.pack(">H H3B H3B", 2, 1, 1, 0, 0, 2, 0, 1, 0))
    request(16, struct.pack(">H", 0))
    request(17, struct.pack(">H", 0))
    assert request(18) == (19, struct.pack(">H H3B H3B", 2, 1, 1, 0, 0, 2, 0, 0, 0))


@pytest.mark.parametrize(
    ("later", "aside"),
    [
        ({"clock": {"offset_s": 100}}, False),
        ({}, True),
        ({"clock": {"offset_s": 100}, "apid": 2}, True),
    ],
)
def test_a_later_run_goes_on_from_the_stores_or_sets_them_aside(later, aside):
    medium = MemoryMedium()
    first = Rig(medium=medium)
    first.run(20)
    earlier = [packet for packet in first.downlink if unpack_tm(packet).service == 3]
    rig = Rig(medium=medium, **later)
    rig.flight.execute("housekeeping.disable", report="oven")
    told = stored_events_of(rig, "storage")
    assert any(text.startswith("20 packets in housekeeping") for text in told) == aside
    rig.send("storage.retrieve", store="housekeeping")
    assert [p for p in rig.downlink if unpack_tm(p).service == 3] == ([] if aside else earlier)
    rig.reset()
    rig.send("storage.recall", store="housekeeping")
    rows = [answer.rows[0] for _, answer in rig.reports(Answer)]
    expected = [(first.dictionary.hash, packet) for packet in earlier] if aside else []
    assert [(row["dictionary_hash"], row["packet"]) for row in rows] == expected


def test_a_store_that_left_the_mission_is_deleted_with_an_event():
    medium = MemoryMedium()
    after_a_gap(5, medium=medium, stores={"old": SMALL})
    assert "Store old is not in the mission" in stored_events_of(Rig(medium=medium), "storage")[0]
    assert medium.names("stores/old/") == []


def test_damage_and_a_full_disk_are_reported_once_and_the_flight_goes_on():
    rig = Rig(medium=FillingMedium())
    rig.run(5)
    flip(rig.computer.medium, rig.computer.medium.names("stores/housekeeping")[0], 100)
    rig.reset()
    rig.run(0.1)
    rig.computer.medium.full = True
    rig.run(30)
    assert rig.read("storage.refused.housekeeping") == 30
    assert len(stored_times(rig)) >= 35
    assert events_of(rig, "storage") == [
        "Store housekeeping has lost packets to damage, in 1 places",
        "Packets are not being stored: No space left on device",
    ]


def test_a_dump_that_goes_down_live_displaces_no_events():
    stores = {
        "events": {"capacity_kib": 16, "holds": ["events", "other"]},
        "answers": {"capacity_kib": 128, "holds": ["other"]},
    }
    rig = Rig(stores=stores)
    rig.send("memory.dump", memory="ram", areas=[{"address": 0, "length": 65_536}])
    rig.run(3)
    assert (
        rig.read("storage.filled_percent.events") < 1 < rig.read("storage.filled_percent.answers")
    )
    rig.lock(False)
    rig.send("memory.dump", memory="ram", areas=[{"address": 0, "length": 4096}])
    assert rig.read("storage.filled_percent.events") > 25


def test_the_spans_that_wait_are_bounded():
    rig = Rig(locked=False)
    requests = [rig.packet("storage.retrieve", store=["events"] * 200) for _ in range(3)]
    rig.uplink += requests
    rig.run(0.1)
    rig.lock(True)
    rig.run(1)
    assert [max(rig.subtypes(request)) for request in requests] == [7, 7, 8]
