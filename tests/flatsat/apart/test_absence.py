"""A flight computer or a ground that is not there, or goes and comes back."""

import pytest

from flatsat_core.storage.medium import MemoryMedium
from tests.flatsat.apart.apart_rig import COMPUTER, GROUND, check_of, put_apart, use_of, write_pass


@pytest.mark.parametrize("table", [COMPUTER, GROUND])
def test_one_that_never_comes_fails_the_run_and_has_no_stand_in(rig, tmp_path, table):
    rig.wait_s = 0.0
    result = rig.run(put_apart(write_pass(tmp_path / "pass.toml", 10, "pass"), table), speed=1000)

    assert f"{table} never came" in check_of(result, "boards").note
    assert result.simulated_s == 10 and not result.passed
    assert (result.folder / "downlink.ccsds").stat().st_size == 0
    assert any(f"{table} is missing" in line for line in rig.said)


def test_a_restarted_computer_boots_as_after_a_reset_with_its_state_and_the_time(rig, tmp_path):
    procedure = """
        await ground.upload(b"kept", "a.bin")
        await ground.wait_event("boot.started", count=2)
        await ground.wait_until("boot.count == 2")
        assert await ground.download("a.bin") == b"kept"
        assert abs(ground.clock.offset_s) < 0.01
    """
    scenario = put_apart(write_pass(tmp_path / "pass.toml", 70, procedure), COMPUTER)
    medium, first_stop = MemoryMedium(), rig.stop_at(COMPUTER, 20)

    def twice():
        rig.follow(COMPUTER, scenario, first_stop, medium)
        rig.follow(COMPUTER, scenario, None, medium)

    rig.start(twice)
    result = rig.run(scenario)

    assert check_of(result, "procedure").note == ""
    assert result.boot_count == 2 and result.timing.deterministic is False
    assert "it was told to stop" in use_of(result, COMPUTER).missing[0].label
    assert ",detumble," in (result.folder / "truth.csv").read_text()


def test_a_restarted_ground_works_the_pass_but_does_not_repeat_the_procedure(
    rig, tmp_path, no_report
):
    procedure = 'await ground.send("test.ping")\nawait ground.sleep(30)'
    held = (
        '{ id = "held", measure = "telemetry_recovered", from_s = 50, until_s = 65, at_least = 1 }'
    )
    scenario = put_apart(write_pass(tmp_path / "pass.toml", 70, procedure, checks=held), GROUND)
    first_stop = rig.stop_at(GROUND, 20)

    def twice():
        rig.follow(GROUND, scenario, first_stop)
        rig.follow(GROUND, scenario)

    rig.start(twice)
    result = rig.run(scenario)

    assert check_of(result, "procedure").note == "The ground was lost while it was under way."
    assert [command.text for command in no_report[0].commands] == ["test.ping"]
    assert check_of(result, "held").measured == pytest.approx(1)
    assert use_of(result, GROUND).drop_outs == 1


@pytest.mark.parametrize("table", [COMPUTER, GROUND])
def test_a_lost_answer_costs_determinism_but_restarts_nothing(rig, tmp_path, monkeypatch, table):
    procedure = 'await ground.sleep(3)\nawait ground.send("test.ping")'
    scenario = put_apart(write_pass(tmp_path / "pass.toml", 40, procedure), table)
    far, send, lost = rig.far[table], rig.far[table].send, []
    due = rig.stop_at(table, 2)

    def lose_one_answer(data):
        if due.is_set() and not lost:
            lost.append(data)
            monkeypatch.setattr("flatsat.apart.leader.LOCKSTEP_TIMEOUT_S", 0.0)
        else:
            monkeypatch.setattr("flatsat.apart.leader.LOCKSTEP_TIMEOUT_S", 60.0)
            send(data)

    far.send = lose_one_answer
    rig.start(rig.follow, table, scenario)
    result = rig.run(scenario)

    assert result.passed and result.timing.deterministic is False
    assert use_of(result, table).drop_outs == 1
    assert sum("Joined" in line for line in rig.said) == 1
    assert ",detumble," not in (result.folder / "truth.csv").read_text()
