from binascii import crc_hqx

import pytest

from flatsat_core.link.pus import Telecommand, pack_tc, unpack_tc
from flatsat_core.link.sequence_file import Step, pack_sequence
from tests.fsw.computer_rig import Door
from tests.fsw.services.request_checks import DiaryRig


@pytest.fixture
def rig():
    return DiaryRig()


def load(rig, name, *steps):
    rows = [Step(*step if isinstance(step, tuple) else (step, 0))._asdict() for step in steps]
    return rig.do("sequences.load", sequence=name, steps=rows)


def status(rig):
    return {row["sequence"]: row["status"] for row in rig.ask("sequences.report")[0]}


def put(rig, steps, change=lambda content: content):
    content = pack_sequence([Step(step, 0) for step in steps], rig.dictionary)
    rig.flight.apps["files"].store.write("seq/a", change(content))
    return {"sequence": "a", "repository": "/seq", "name": "a"}


def test_each_delay_follows_its_request_on_the_monotonic_clock(rig):
    load(rig, "a", (rig.note(0), 1), (rig.note(1), 0), (rig.note(2), 0.5))
    rig.send("sequences.activate", sequence="a")
    rig.flight.clock.now_s += 1000
    rig.run(1.3)
    assert (rig.notes, status(rig)) == ([(0.1, 0), (1.1, 1), (1.1, 2)], {"a": "running"})
    rig.run(0.1)
    assert (rig.events(), status(rig)) == (["Sequence a has finished"], {"a": "inactive"})


def test_delays_that_are_not_whole_cycles_do_not_add_up_to_a_drift(rig):
    load(rig, "a", *[(rig.note(n), 0.15) for n in range(101)])
    rig.send("sequences.activate", sequence="a")
    rig.run(16)
    assert rig.notes[-1] == (15.1, 100)


def test_a_failed_step_is_an_event_and_the_rest_go_on(rig):
    load(rig, "a", rig.packet("bread_oven.set_band", zone="top", low_c=99), rig.note(1))
    rig.send("sequences.activate", sequence="a")
    assert rig.events()[0] == "Step 1 of a failed: low_c must be below high_c"
    assert rig.notes == [(0.1, 1)]


def test_aborting_stops_the_releases_and_leaves_it_loaded(rig):
    for name in "abc":
        load(rig, name, (rig.note(0), 2), rig.note(1))
        rig.send("sequences.activate", sequence=name)
    refused = [rig.do(f"sequences.{name}", sequence="a") for name in ("activate", "unload")]
    assert [*refused, load(rig, "a", rig.note(0))] == ["WRONG_STATE"] * 3
    assert [rig.do("sequences.abort", sequence=n) for n in "aaz"] == [
        "done",
        "WRONG_STATE",
        "NOT_FOUND",
    ]
    assert rig.ask("sequences.abort_all") == [[{"sequence": "b"}, {"sequence": "c"}]]
    rig.run(3)
    assert ([number for _, number in rig.notes], rig.read("sequences.loaded")) == ([0, 0, 0], 3)


def test_the_checksum_is_the_crc_of_what_was_loaded(rig):
    packet = rig.send("sequences.load", sequence="a", steps=[rig.note(1), rig.note(2)])
    expected = crc_hqx(unpack_tc(packet).data[16:], 0xFFFF)
    assert rig.ask("sequences.check", sequence="a") == [[{"sequence": "a", "checksum": expected}]]


def test_invalid_empty_and_surplus_sequences_are_refused(rig):
    assert load(rig, "a", rig.note(0), pack_tc(Telecommand(1, 0, 42, 1))) == "UNKNOWN_COMMAND"
    assert load(rig, "a") == "BAD_ARGUMENT"
    assert [load(rig, f"s{n}", rig.note(n)) for n in range(33)] == ["done"] * 32 + ["FULL"]


def test_a_sequence_may_start_another_and_unload_itself_but_not_loop(rig):
    activate = {name: rig.packet("sequences.activate", sequence=name) for name in "ab"}
    load(rig, "a", rig.note(0), activate["b"])
    load(rig, "b", rig.note(1), activate["a"], rig.packet("sequences.unload", sequence="b"))
    rig.send("sequences.activate", sequence="a")
    rig.run(1)
    assert "Step 2 of b failed: a would start itself: a > b > a" in rig.events()
    assert (rig.notes, status(rig)) == ([(0.2, 0), (0.3, 1)], {"a": "inactive"})


def test_sequences_outlive_a_reset_inactive_and_it_tells_of_those_that_it_stopped(rig):
    load(rig, "a", (rig.note(0), 1), rig.note(1))
    load(rig, "b", rig.note(2))
    rig.send("sequences.unload", sequence="b")
    rig.send("sequences.activate", sequence="a")
    rig.reset()
    rig.run(2)
    assert (len(rig.notes), status(rig)) == (1, {"a": "inactive"})
    rig.send("sequences.activate", sequence="a")
    rig.run(2)
    assert [number for _, number in rig.notes] == [0, 0, 1]
    rig.reset()
    stopped = [event for event in rig.stored_events("sequences") if "stopped" in event]
    assert stopped == ["Sequence a was running when the computer stopped"]


def test_a_long_sequence_runs_from_a_file_a_few_steps_a_cycle(rig):
    requests = [rig.note(n) for n in range(400)]
    assert rig.do("sequences.run_file", **put(rig, requests)) == "done"
    assert len(rig.notes) == 16
    parts = rig.ask("sequences.report_content", sequence="a")
    assert len(parts) == 3
    assert [step["request"] for (row,) in parts for step in row["steps"]] == requests
    rig.run(3)
    assert [number for _, number in rig.notes] == list(range(400))


@pytest.mark.parametrize(
    ("change", "outcome"),
    [
        (lambda content: content[:-1], "BAD_CHECKSUM"),
        (lambda content: b"", "BAD_HEADER"),
        (lambda content: b"FSEQ\2" + content[5:], "BAD_HEADER"),
        (lambda content: content + bytes(300_000), "BAD_LENGTH"),
    ],
)
def test_a_file_that_is_not_a_whole_sequence_is_refused(rig, change, outcome):
    assert rig.do("sequences.load_file", **put(rig, [rig.note(0)], change)) == outcome
    assert rig.do("sequences.load_file", sequence="a", name="absent") == "NOT_FOUND"
    assert rig.do("sequences.load_file", sequence="a", name="..") == "BAD_ARGUMENT"
    assert status(rig) == {}


def test_a_hazardous_file_needs_arming_when_it_is_read_but_not_by_on_board_logic(rig):
    file = put(rig, [rig.packet("bread_oven.move", to="open")])
    timed = rig.packet("sequences.run_file", **file)
    rig.send("schedule.insert", time=rig.start_s + 0.05, request=timed)
    assert [rig.do("sequences.run_file", **file), rig.outcome(timed)] == ["NOT_ARMED"] * 2
    rig.send("arming.arm", command="bread_oven.move")
    assert (rig.do("sequences.load_file", **file), rig.oven.position) == ("done", Door.SHUT)
    rig.flight.execute("sequences.run_file", **file | {"sequence": "b"})
    rig.run(0.1)
    assert rig.oven.position is Door.OPEN
