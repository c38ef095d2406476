import pytest

from flatsat_core.link.pus import unpack_tm
from flatsat_core.link.pus_reports import Answer, HousekeepingReport, Verification
from tests.fsw.computer_rig import Rig

REPORT_BITS = 41 * 8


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


def test_delete_and_summary():
    rig = after_a_gap(100)
    rig.send("storage.delete", store="housekeeping", end=rig.start_s + 59)
    rig.send("storage.report", store="housekeeping")
    (row,) = rig.reports(Answer)[0][1].rows
    assert (row["oldest"] - rig.start_s, row["newest"] - rig.start_s) == (60, 99)


def test_a_full_store_loses_its_oldest_packets_and_counts_them():
    rig = after_a_gap(500, stores={"small": {"capacity_kib": 4, "holds": ["housekeeping"]}})
    rig.send("storage.retrieve", store="small")
    assert stored_times(rig) == list(range(rig.read("storage.overwritten.small"), 500))
    assert 95 < rig.read("storage.filled_percent.small") <= 100
