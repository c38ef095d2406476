import struct
from itertools import permutations

import pytest
from puslib.packet import PusTmPacket

from flatsat_core.errors import InputError
from flatsat_core.link.defined_structures import DefinedStructures, define_structure, layout_tag
from flatsat_core.link.pus import FailureCode, unpack_tm
from flatsat_core.link.pus_reports import Answer, EventReport, HousekeepingReport, decode_report
from fsw.app import App, telemetry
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


STEPS, DOOR, GAIN = "bread_oven.steps", "bread_oven.door", "bread_oven.gain"


class Probe(App):
    @telemetry
    def depth(self) -> int:
        return 7


def define(rig, *parameters, report="spare_1", cycles=5):
    return rig.send(
        "housekeeping.define", report=report, interval_cycles=cycles, parameters=parameters
    )


def spare_reports(rig):
    defined, packets = DefinedStructures(rig.dictionary), map(unpack_tm, rig.downlink)
    reports = [(p.time_s - rig.start_s, decode_report(rig.dictionary, p, defined)) for p in packets]
    return [
        (round(t_s, 3), report.values)
        for t_s, report in reports
        if isinstance(report, HousekeepingReport) and report.name == "spare_1"
    ]


def test_a_report_is_defined_appended_to_and_deleted_in_flight():
    rig = Rig()
    define(rig, GAIN)
    rig.send("housekeeping.enable", report="spare_1")
    rig.run(0.8)
    rig.send("housekeeping.disable", report="spare_1")
    rig.send("housekeeping.append", report="spare_1", parameters=[DOOR])
    rig.send("housekeeping.report_once", report="spare_1")
    rig.send("housekeeping.delete", report="spare_1")
    define(rig, STEPS)
    rig.send("housekeeping.report_once", report="spare_1")
    assert spare_reports(rig) == [
        (0.1, {GAIN: 2}),
        (0.6, {GAIN: 2}),
        (1.2, {GAIN: 2, DOOR: "shut"}),
        (1.5, {STEPS: 2}),
    ]


@pytest.mark.parametrize(
    ("name", "arguments", "code"),
    [
        ("define", {"report": "oven", "interval_cycles": 1, "parameters": []}, "WRONG_STATE"),
        ("define", {"report": "spare_1", "interval_cycles": 1, "parameters": []}, "WRONG_STATE"),
        ("define", {"report": "spare_3", "interval_cycles": 1, "parameters": [DOOR] * 257}, "FULL"),
        ("append", {"report": "spare_1", "parameters": [GAIN]}, "BAD_ARGUMENT"),
        ("append", {"report": "spare_2", "parameters": [GAIN]}, "WRONG_STATE"),
        ("append", {"report": "oven", "parameters": [GAIN]}, "REJECTED"),
        ("delete", {"report": "spare_2"}, "WRONG_STATE"),
        ("delete", {"report": "oven"}, "REJECTED"),
        ("enable", {"report": "spare_3"}, "NOT_FOUND"),
    ],
)
def test_what_cannot_be_done_to_a_report_fails_to_start(name, arguments, code):
    rig = Rig()
    define(rig, GAIN)
    define(rig, DOOR, report="spare_2")
    rig.flight.execute("housekeeping.enable", report="spare_2")
    packet = rig.send(f"housekeeping.{name}", **arguments)
    rig.downlink = [sent for sent in rig.downlink if unpack_tm(sent).service == 1]
    assert [(v.subtype, v.code) for v in rig.verifications(packet)[1:]] == [(4, FailureCode[code])]


def test_definitions_and_rates_outlive_a_reset_and_a_new_dictionary():
    old = Rig(Probe)
    define(old, GAIN, DOOR)
    define(old, "probe.depth", report="spare_2")
    old.send("housekeeping.enable", report="spare_1")
    old.send("housekeeping.set_interval", report=["oven", "spare_1"], interval_cycles=[30, 4])
    old.send("housekeeping.disable", report="oven")
    rig = Rig(medium=old.computer.medium)
    assert rig.dictionary.telemetry[GAIN].id != old.dictionary.telemetry[GAIN].id
    rig.reset()
    rig.run(0.9)
    assert spare_reports(rig) == [(t_s, {GAIN: 2, DOOR: "shut"}) for t_s in (0, 0.4, 0.8)]
    rig.send("housekeeping.disable", report="spare_1")
    rig.downlink.clear()
    rig.send("housekeeping.report_timing", report=["oven", "spare_2"])
    (answer,) = (answer.rows for _, answer in rig.reports(Answer))
    assert answer == [{"report": "oven", "enabled": False, "interval_cycles": 30}]


def test_a_kept_definition_with_a_parameter_that_is_gone_is_discarded_with_an_event():
    old = Rig(Probe)
    define(old, "probe.depth")
    rig = Rig(medium=old.computer.medium)
    rig.send("storage.retrieve", store="events")
    rig.run(0.3)
    (text,) = {e.text for _, e in rig.reports(EventReport) if e.name.startswith("housekeeping")}
    assert text.startswith(
        "Report spare_1 was discarded: unknown telemetry parameter 'probe.depth'"
    )


def test_a_layout_with_the_tag_of_an_earlier_one_is_refused():
    rig = Rig()
    seen = {}
    for names in permutations(list(rig.dictionary.telemetry)[:40], 3):
        tag = layout_tag(rig.dictionary, define_structure(rig.dictionary, "spare_1", names))
        if seen.setdefault(tag, names) != names:
            break
    for parameters, last in (seen[tag], 7), (names, 4), (seen[tag], 7):
        assert rig.subtypes(define(rig, *parameters))[-1] == last
        rig.send("housekeeping.delete", report="spare_1")
        rig.reset()
