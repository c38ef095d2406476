"""Kept requests under a dictionary that has changed, as after a new release or a new app."""

from typing import Annotated

import pytest

from flatsat_core.link.pus import command_packet
from flatsat_core.link.sequence_file import Step, pack_sequence
from fsw.app import App, Arg, Event, Parameter, Severity, command
from tests.fsw.computer_rig import Door
from tests.fsw.services.request_checks import DiaryRig
from tests.fsw.services.test_memory import area


class Newer(App):
    """It comes first, so it moves the id of every function, parameter and event."""

    level = Parameter(1)
    bang = Event(Severity.LOW, "Bang")

    @command
    def explode(self) -> None:
        raise AssertionError


def test_the_schedule_sequences_and_their_files_mean_what_they_did():
    old = DiaryRig()
    gain = old.packet("parameters.set", parameter=["bread_oven.gain"] * 2, value=[3, 7.5])
    load = old.packet("sequences.load", sequence="b", steps=[old.note(2)])
    requests = [old.note(1), gain, old.packet("bread_oven.move", to="open"), load]
    old.send("arming.arm", command="bread_oven.move", uses=2)
    old.send("schedule.insert", time=[old.start_s + 5] * 4, request=requests)
    old.send("schedule.shift_all", offset_s=-4)
    steps = [{"request": old.note(3), "delay_s": 0.5}, {"request": requests[2]}]
    old.send("sequences.load", sequence="a", steps=steps)
    file = pack_sequence([Step(old.note(4), 0)], old.dictionary)
    old.flight.apps["files"].store.write("c.seq", file)

    rig = DiaryRig(Newer, medium=old.computer.medium, apid=9)
    rig.run(1.1)
    assert (rig.notes, rig.oven.gain, rig.oven.position) == ([(1, 1)], 7.5, Door.OPEN)
    rig.reset()
    rig.send("sequences.activate", sequence="b")
    rig.send("sequences.activate", sequence="a")
    rig.send("sequences.run_file", sequence="c", name="c.seq")
    rig.run(0.4)
    assert ([number for _, number in rig.notes], rig.oven.position) == ([1, 2, 3, 4], Door.OPEN)


def pump(method, **marks):
    return type("Pump", (App,), {"run": command(**marks)(method)})


def first(self, for_s: Annotated[float, Arg(unit="s")]) -> None: ...
def same(self, for_s: Annotated[float, Arg(unit="s")]) -> None: ...
def minutes(self, for_s: Annotated[float, Arg(unit="min")]) -> None: ...
def shorter(self, for_s: Annotated[float, Arg(unit="s", high=5)]) -> None: ...
def more(self, for_s: Annotated[float, Arg(unit="s")], speed: int) -> None: ...
def fewer(self) -> None: ...
def optional(self, speed: int = 2, *, for_s: Annotated[float, Arg(unit="s")]) -> None:
    self.ran = speed, for_s


def keep_and_change(later, packet=lambda rig: rig.packet("pump.run", for_s=9)):
    old = DiaryRig(pump(first))
    old.send("arming.arm", command="memory.load", uses=2)
    assert old.do("schedule.insert", time=old.start_s + 1, request=packet(old)) == "done"
    assert old.do("sequences.load", sequence="a", steps=[packet(old)]) == "done"
    return DiaryRig(later, medium=old.computer.medium)


def test_a_new_argument_takes_its_default():
    rig = keep_and_change(pump(optional))
    rig.run(1.1)
    assert (rig.computer.apps["pump"].ran, rig.read("sequences.loaded")) == ((2, 9), 1)


@pytest.mark.parametrize(
    ("later", "reason"),
    [
        (Newer, "unknown command 'pump.run'"),
        (pump(minutes), "for_s: was (number s), and is (number min)"),
        (pump(shorter), "must be at most 5 s"),
        (pump(more), "speed: is a new argument"),
        (pump(fewer), "for_s: is no longer an argument"),
        (pump(same, hazardous=True), "pump.run has become hazardous"),
    ],
)
def test_what_no_longer_fits_is_discarded_with_the_reason(later, reason):
    rig = keep_and_change(later)
    rig.reset()
    assert (rig.read("schedule.pending"), rig.read("sequences.loaded")) == (0, 0)
    assert [reason in event for event in rig.stored_events("s") if "discarded" in event] == [
        True
    ] * 2


def test_a_raw_patch_is_not_applied_to_other_software():
    patch = {"memory": "ram", "areas": [area(0, b"x")]}
    rig = keep_and_change(
        Newer, lambda old: command_packet(old.dictionary, "memory.load", patch, 1)
    )
    assert (rig.read("schedule.pending"), rig.read("sequences.loaded")) == (0, 0)
