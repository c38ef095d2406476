import random

from flatsat_core.link.pus import unpack_tm
from flatsat_core.link.pus_reports import decode_report
from ground.telemetry import DEFINED_HISTORIES, TelemetryTable
from tests.fsw import computer_rig
from tests.ground.ground_rig import SECOND_AOS_S, Rig, equatorial_mission

X, Y, Z = (f"bread_oven.flux_w.{axis}" for axis in "xyz")
SPARE = {"report": "spare_1"}


def redefinition(*parameters):
    return [
        ("housekeeping.disable", SPARE),
        ("housekeeping.delete", SPARE),
        ("housekeeping.define", SPARE | {"interval_cycles": 20, "parameters": parameters}),
        ("housekeeping.enable", SPARE),
    ]


def test_a_report_redefined_and_deleted_out_of_contact_is_read_from_the_store():
    async def procedure(ground):
        for name, arguments in redefinition(X, Y)[2:]:
            await ground.send(name, arguments)
        await ground.wait_until(f"{Y} == 2", within_s=11)
        steps = [1000, *redefinition(Y, Z), 1000, *redefinition(Z, X), 1000, *redefinition()[:2]]
        await ground.load_sequence("swap", steps)
        await ground.send("sequences.activate", sequence="swap")
        await ground.wait_dump(SECOND_AOS_S)
        for name, value in (X, 1), (Y, 2), (Z, 3):
            samples = ground.history(name)
            assert {sample.value for sample in samples} == {value}
            assert 200 <= len(samples) <= 203
        assert ground.telemetry.undescribed == 0

    reports = {"all": {"parameters": ["commands"], "period_s": 10}}
    (rig := Rig(equatorial_mission(data_handling={"reports": reports}))).fly(procedure)
    assert not rig.segment.warnings


def packets_of(*layouts, seconds):
    rig = computer_rig.Rig(reports={"off": {"parameters": ["commands"], "enabled": False}})
    for position, parameters in enumerate(layouts):
        for name, arguments in redefinition(*parameters)[0 if position else 2 :]:
            rig.flight.execute(name, **arguments)
        rig.run(seconds)
    return rig.dictionary, [p for p in map(unpack_tm, rig.downlink) if p.service == 3]


def take(table, dictionary, packets):
    for packet in packets:
        if packet.subtype == 25:
            table.add_report(packet.time_s, packet.data, packet.destination_id)
        else:
            table.add_answer(packet.time_s, decode_report(dictionary, packet))


def test_in_any_order_a_report_waits_for_its_own_layout():
    dictionary, packets = packets_of((X, Y), (Y, Z), seconds=70)
    *_, repeat = (packet for packet in packets if packet.subtype == 10)
    heard = [p for p in packets if p.subtype == 25 or p.destination_id != repeat.destination_id]
    random.Random(1).shuffle(heard)
    table = TelemetryTable(dictionary, float)
    take(table, dictionary, heard)
    assert ([value for _, value in table.history(Y)], table.undescribed) == ([2] * 35, 35)
    assert Z not in table
    assert repeat.time_s - packets[0].time_s == 70 + 64  # with its 33rd report
    take(table, dictionary, [repeat])
    assert ([value for _, value in table.history(Y)], table[Z]) == ([2] * 70, 3)


def test_a_ground_with_another_dictionary_reads_none():
    _, packets = packets_of((X, Y), seconds=1)
    other = computer_rig.Rig().dictionary
    take(table := TelemetryTable(other, float), other, packets)
    assert (X in table, table.undescribed) == (False, 1)


def test_the_oldest_layout_gives_up_its_history_but_not_its_newest_values():
    names = [name for name in computer_rig.Rig().dictionary.telemetry if name not in (X, Y)]
    layouts = [(Y, X), *((Y, name) for name in names[:DEFINED_HISTORIES])]
    dictionary, packets = packets_of(*layouts, seconds=2.1)
    take(table := TelemetryTable(dictionary, float), dictionary, packets)
    assert ([value for _, value in table.history(X)], table.updates(X)) == ([1], 2)
    assert table.dropped == 1
