from flatsat_core.link.pus import Telecommand, pack_tc, request_id, unpack_tc
from flatsat_core.link.pus_reports import Answer, EventReport, Verification
from tests.fsw.computer_rig import Door, Rig


def tag(rig, after_s, to="open"):
    request = rig.packet("bread_oven.move", to=to)
    return request, rig.send("schedule.insert", time=rig.start_s + after_s, request=request)


def test_commands_run_in_time_order_and_are_verified_when_they_run():
    rig = Rig()
    requests = [tag(rig, 5, "open")[0], tag(rig, 5, "shut")[0], tag(rig, 2.05, "open")[0]]
    rig.run(3)
    assert (rig.oven.position, rig.read("schedule.pending")) == (Door.OPEN, 2)
    rig.run(3)
    assert rig.oven.position is Door.SHUT
    done = {v.request_id: t_s for t_s, v in rig.reports(Verification) if v.subtype == 7}
    assert [done[request_id(request)] for request in requests] == [5, 5, 2.1]


def test_release_follows_on_board_time():
    rig = Rig()
    tag(rig, 1000)
    rig.flight.clock.now_s += 1000
    rig.run(0.1)
    assert rig.oven.position is Door.OPEN


def test_late_invalid_and_surplus_commands_are_refused():
    rig = Rig(schedule_capacity=1)
    unknown = pack_tc(Telecommand(1, 99, 42, 1))
    invalid = rig.send("schedule.insert", time=rig.start_s + 9, request=unknown)
    late, kept, surplus = (tag(rig, after_s)[1] for after_s in (-1, 9, 9))
    reasons = [rig.verifications(packet)[-1].reason for packet in (invalid, late, kept, surplus)]
    assert "TC[42,1]" in reasons[0]
    assert reasons[1:] == ["its time passed 1.1 s ago", "", "the schedule is full, with 1 commands"]
    assert rig.read("schedule.overflows") == 1


def test_a_disabled_schedule_discards_what_falls_due_and_says_so():
    rig = Rig()
    request, _ = tag(rig, 1)
    rig.send("schedule.disable")
    rig.run(2)
    rig.send("schedule.enable")
    assert rig.oven.position is Door.SHUT
    assert rig.subtypes(request) == [2]
    assert rig.reports(EventReport)[0][1].values == {"command": "bread_oven.move"}


def test_delete_report_and_reset():
    rig = Rig()
    first, second = (unpack_tc(tag(rig, after_s)[0]).sequence_count for after_s in (8, 9))
    deletions = [rig.send("schedule.delete", apid=1, sequence_count=first) for _ in range(2)]
    assert [rig.subtypes(packet) for packet in deletions] == [[1, 3, 7], [1, 4]]
    for name in ("report", "reset", "report"):
        rig.send(f"schedule.{name}")
    row = {"time": rig.start_s + 9, "source_id": 0, "apid": 1, "sequence_count": second}
    assert [answer.rows for _, answer in rig.reports(Answer)] == [[row], []]
    assert not rig.read("schedule.enabled")
