import pytest

from flatsat_core.link.pus import Telecommand, pack_tc, request_id, unpack_tc
from flatsat_core.link.pus_reports import Verification
from flatsat_core.storage.medium import MediumError, MemoryMedium
from fsw.app import App, command
from tests.fsw.services.request_checks import DiaryRig


def tag(rig, *times_s):
    """Time-tag notes, numbered from 0, in one request. Gives their packets."""
    requests = [rig.note(number) for number in range(len(times_s))]
    times = [rig.start_s + t_s for t_s in times_s]
    assert rig.do("schedule.insert", time=times, request=requests) == "done"
    return requests


def count(packet):
    return unpack_tc(packet).sequence_count


def waiting(rig, name="report", **arguments):
    parts = rig.ask(f"schedule.{name}", **arguments)
    return [row["time"] - rig.start_s for rows in parts for row in rows]


def test_commands_run_in_time_order_and_are_verified_when_they_run():
    rig = DiaryRig()
    requests = tag(rig, 5, 5, 2.05)
    rig.run(6)
    assert rig.notes == [(2.1, 2), (5, 0), (5, 1)]
    done = {v.request_id: t_s for t_s, v in rig.reports(Verification) if v.subtype == 7}
    assert [done[request_id(request)] for request in requests] == [5, 5, 2.1]


def test_late_invalid_and_surplus_instructions_are_refused_one_by_one():
    rig = DiaryRig(schedule_capacity=1)
    requests = [pack_tc(Telecommand(1, 99, 42, 1)), *map(rig.note, range(3))]
    times = [rig.start_s + t_s for t_s in (1, -1, 1, 1)]
    packet = rig.send("schedule.insert", time=times, request=requests)
    assert [v.reason for v in rig.verifications(packet) if v.subtype == 4] == [
        "the time-tagged request is not valid: no command is TC[42,1]",
        "its time passed 1.0 s ago",
        "the schedule is full, with 1 commands",
    ]
    rig.run(2)
    assert (rig.notes, rig.read("schedule.overflows")) == ([(1, 1)], 1)


def test_a_disabled_schedule_stays_so_and_discards_what_falls_due():
    rig = DiaryRig()
    (request,) = tag(rig, 1)
    rig.send("schedule.disable")
    rig.reset()
    rig.run(2)
    assert (rig.notes, rig.subtypes(request)) == ([], [2])
    assert rig.events() == ["diary.note fell due while the schedule was disabled"]


def test_deletion_by_id_and_reset():
    rig = DiaryRig()
    first, second, _ = map(count, tag(rig, 8, 9, 10))
    assert rig.do("schedule.delete", sequence_count=first) == "done"
    assert rig.do("schedule.delete", sequence_count=second, source_id=3) == "NOT_FOUND"
    assert rig.subtypes(rig.send("schedule.delete", sequence_count=[first, second])) == [1, 3, 4, 8]
    assert waiting(rig) == [10]
    rig.send("arming.arm", command="schedule.reset")
    rig.send("schedule.reset")
    rig.reset()
    assert (rig.ask("schedule.report"), rig.read("schedule.enabled")) == ([[]], False)


@pytest.mark.parametrize(
    ("window", "ends", "chosen"),
    [
        ("all", {}, [10, 20, 30, 40]),
        ("between", {"start": 20, "end": 30}, [20, 30]),
        ("from", {"start": 20}, [20, 30, 40]),
        ("until", {"end": 20}, [10, 20]),
        ("between", {"start": 21, "end": 29}, []),
    ],
)
def test_a_window_includes_its_ends(window, ends, chosen):
    rig = DiaryRig()
    tag(rig, 30, 10, 40, 20)
    others = sorted({10, 20, 30, 40}.difference(chosen))
    given = {"window": window, **{name: rig.start_s + t_s for name, t_s in ends.items()}}
    for name in "report_window", "detail_window":
        assert waiting(rig, name, **given) == chosen
    rig.send("schedule.shift_window", offset_s=0.5, **given)
    assert waiting(rig) == sorted(others + [t_s + 0.5 for t_s in chosen])
    rig.send("schedule.shift_window", offset_s=-0.5, window="all")
    rig.send("schedule.shift_all", offset_s=0.5)
    if "end" in given:
        given["end"] += 0.5
    rig.send("schedule.delete_window", **given)
    assert waiting(rig) == others


def test_a_window_that_ends_before_it_starts_is_refused():
    assert DiaryRig().do("schedule.delete_window", start=2, end=1) == "BAD_ARGUMENT"


def test_shifts_reorder_and_are_kept_but_never_reach_the_past():
    rig = DiaryRig()
    first, second, third = map(count, tag(rig, 3, 4, 5))
    assert rig.do("schedule.shift", offset_s=-3, requests=[first, third]) == "TOO_LATE"
    assert rig.do("schedule.shift_all", offset_s=-3) == "TOO_LATE"
    assert rig.do("schedule.shift_all", offset_s=2**31 - 1) == "done"
    assert rig.do("schedule.shift_all", offset_s=2**31 - 1) == "BAD_ARGUMENT"
    assert rig.do("schedule.shift_all", offset_s=1 - 2**31) == "done"
    partly = rig.send("schedule.shift", offset_s=-2.5, requests=[third, 999, third])
    assert rig.subtypes(partly) == [1, 3, 4, 8]
    assert waiting(rig, "report_requests", requests=[second, third]) == [2.5, 4]
    rig.reset()
    rig.run(5)
    assert rig.notes == [(2.5, 2), (3, 0), (4, 1)]


def test_long_reports_are_split_and_whole():
    rig = DiaryRig()
    requests = [request for n in range(4) for request in tag(rig, *[100 + n] * 100)]
    for name, packets in ("report", 2), ("detail", 3):
        parts = rig.ask(f"schedule.{name}")
        assert (len(parts), sum(map(len, parts))) == (packets, 400)
    assert [row["request"] for rows in parts for row in rows] == requests
    ((row,),) = rig.ask("schedule.detail_requests", requests=count(requests[7]))
    assert row == {"time": rig.start_s + 100, "request": requests[7]}


@pytest.mark.parametrize("reset", [False, True])
def test_of_what_a_jump_or_an_outage_passes_only_the_recent_runs(reset):
    rig = DiaryRig()
    missed, *_ = tag(rig, 60, 80, 100, 101)
    rig.flight.clock.now_s += 100
    if reset:
        rig.reset()
    rig.run(1)
    assert (rig.notes, rig.outcome(missed)) == ([(0.1, 1), (0.1, 2), (1, 3)], "TOO_LATE")
    assert rig.events() == [
        "diary.note was found 40.1 s late, and was not released",
        "diary.note was released 20.1 s late",
    ]


class Fuse(App):
    @command
    def blow(self) -> None:
        raise KeyboardInterrupt


def test_a_command_that_the_computer_dies_in_does_not_run_again():
    rig = DiaryRig(Fuse)
    rig.send("schedule.insert", time=rig.start_s + 1, request=rig.packet("fuse.blow"))
    tag(rig, 1)
    with pytest.raises(KeyboardInterrupt):
        rig.run(2)
    rig.reset()
    rig.run(2)
    assert (rig.notes, rig.read("schedule.pending")) == ([(1, 0)], 0)


class FailingMedium(MemoryMedium):
    failing = False

    def sync(self, name):
        if self.failing and "schedule" in name:
            raise MediumError("the disk is full")


def test_what_cannot_be_kept_is_not_inserted_and_what_cannot_be_struck_off_does_not_run():
    rig = DiaryRig(medium=(medium := FailingMedium()))
    (request,) = tag(rig, 1)
    medium.failing = True
    assert rig.do("schedule.insert", time=rig.start_s + 1, request=rig.note(1)) == "MEDIUM_FAILED"
    rig.run(2)
    assert (rig.notes, rig.outcome(request)) == ([], "MEDIUM_FAILED")


def test_a_switch_that_cannot_be_kept_does_not_happen():
    rig = DiaryRig(medium=(medium := FailingMedium()))
    medium.failing = True
    assert (rig.do("schedule.disable"), rig.read("schedule.enabled")) == ("MEDIUM_FAILED", True)
    rig.reset()
    assert rig.read("schedule.enabled")


def test_a_damaged_ledger_disables_the_schedule():
    rig = DiaryRig()
    tag(rig, 1)
    rig.run(1)
    medium = rig.computer.medium
    medium.write("ledgers/schedule", medium.size("ledgers/schedule") - 4, b"#")  # the removal
    rig.reset()
    rig.run(1)
    assert (len(rig.notes), rig.read("schedule.enabled")) == (1, False)
    assert "The kept schedule is damaged, and has been disabled" in rig.stored_events("schedule")
