import struct

import pytest
from puslib.packet import PusTmPacket

from flatsat_core.errors import InputError
from flatsat_core.link.pus_reports import HousekeepingReport
from tests.fsw.computer_rig import Rig


def times(rig):
    return [t_s for t_s, _ in rig.reports(HousekeepingReport)]


def test_a_report_is_its_id_and_its_values_end_to_end():
    rig = Rig()
    rig.run(0.1)
    packet = PusTmPacket.deserialize(rig.downlink[0])
    assert (packet.service, packet.subservice) == (3, 25)
    assert packet.source_data == struct.pack(">HBfffi", 1, 0, 1, 2, 3, 1)


def test_a_report_may_hold_elements_wildcards_and_settable_parameters():
    names = ["bread_oven.flux_w.z", "bread_oven.flux_w.x", "bread_oven.rest", "*.dictionary_hash"]
    rig = Rig(reports={"some": {"parameters": names}})
    rig.run(0.1)
    ((_, report),) = rig.reports(HousekeepingReport)
    assert list(report.values.values()) == [3, 1, "shut", rig.dictionary.hash]


def test_with_no_reports_defined_one_holds_all_telemetry():
    rig = Rig(reports={})
    rig.run(2)
    assert times(rig) == [0, 1]
    values = rig.reports(HousekeepingReport)[0][1].values
    assert set(values) == set(rig.dictionary.telemetry) - set(rig.dictionary.parameters)


def test_the_ground_controls_when_reports_come():
    rig = Rig()
    rig.run(2.5)
    rig.send("housekeeping.disable", report="oven")
    rig.run(2.4)
    rig.send("housekeeping.report_once", report="oven")
    rig.send("housekeeping.set_interval", report="oven", interval_cycles=3)
    rig.run(0.8)
    rig.send("housekeeping.enable", report="oven")
    rig.run(0.7)
    assert times(rig) == [0, 1, 2, 5, 6, 6.3, 6.6]


def test_a_value_too_large_for_its_field_is_saturated():
    rig = Rig()
    rig.oven.flux, rig.oven.count = [1e300, float("-inf"), 3], 2**40
    rig.run(0.1)
    values = list(rig.reports(HousekeepingReport)[0][1].values.values())
    assert values == ["shut", pytest.approx(3.4028235e38), float("-inf"), 3, 2**31 - 1]


def test_a_sequence_that_is_too_short_is_named():
    rig = Rig()
    rig.oven.flux = [1.0, 2.0]
    with pytest.raises(InputError, match=r"bread_oven\.flux_w\.z"):
        rig.run(0.1)
