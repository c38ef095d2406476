from types import SimpleNamespace

from flatsat.judging.gates import clearances
from flatsat_core.mission.schema.manoeuvres import Gate
from ground.command_record import CommandRecord

MISSION = SimpleNamespace(
    manoeuvres=SimpleNamespace(gates={"dock": Gate(parties=("ours", "theirs"))}),
    proximity=SimpleNamespace(targets={"a": None, "b": None}),
)


def word(t_s, name, failure="", stage="radiated", at_s=None, **arguments):
    arguments = {"gate": "dock", **arguments}
    return CommandRecord(f"manoeuvres.{name}", arguments, 0, at_s, False, {stage: t_s}, failure)


def test_a_go_stands_from_the_last_partys_word_until_another_target():
    words = [
        word(1, "go", party="ours"),
        word(2, "go", party="theirs", at_s=5),
        word(7, "run", target="a"),
        word(9, "run", target="b"),
    ]
    assert clearances(MISSION, words) == [(5, "dock", True), (9, "dock", False)]


def test_words_that_were_refused_unsent_or_overruled_clear_nothing():
    words = [
        word(1, "go", party="ours"),
        word(2, "go", party="theirs", failure="no gate is open"),
        word(3, "go", party="theirs", stage="queued"),
        word(4, "no_go", party="ours"),
        word(5, "go", party="theirs"),
    ]
    assert clearances(MISSION, words) == []
