"""In lockstep it makes no difference where the flight software and the ground run."""

import random

import pytest

import flatsat
from flatsat_core.errors import InputError
from flatsat_core.link.board.messages import Type
from flatsat_core.link.peer_messages import PeerType
from tests.flatsat.apart.apart_rig import (
    COMPUTER,
    GROUND,
    assert_same_flight,
    check_of,
    put_apart,
    write_pass,
)

pytestmark = pytest.mark.slow

BUSY_PASS = """
    await ground.wait_contact()
    await ground.upload(bytes(range(256)) * 40, "a.bin")
    await ground.download("a.bin")
    await ground.change_key()
    await ground.send("time.adjust", by_s=30.0, arm=True)
    await ground.sleep(3)
    await ground.send("boot.reset", arm=True)
    await ground.wait_event("boot.restarted")
"""
CHECKS = """
    { id = "held", measure = "telemetry_recovered", until_s = 30, at_least = 0.5 },
    { id = "known", measure = "knowledge_error_deg", from_s = 5, until_s = 12, at_most = 0.01 },
    { id = "pointed", measure = "pointing_error_deg", when = ["mode == imaging"], at_most = 0.1 },
"""
KEYS = f"master = {'ab' * 32}\n1 = {'cd' * 32}\n"


@pytest.mark.parametrize("tables", [(COMPUTER,), (GROUND,), (COMPUTER, GROUND)])
def test_a_busy_pass_gives_the_same_run_folder(rig, tmp_path, no_report, tables):
    # Slow enough for the radio's backlog to hold frames back, and lossy enough for repeats.
    lossy = 'faults = [{ unit = "radio", fault = "lossy", at_s = 8, for_s = 20 }]'
    slow = "devices.radio.downlink_bit_s = 60e3\nclock.offset_s = 2.5"
    scenario = write_pass(tmp_path / "pass.toml", 70, BUSY_PASS, slow, lossy, CHECKS)
    here = flatsat.run(scenario, out=tmp_path / "here")
    apart = put_apart(scenario, *tables)
    ends = [rig.start(rig.follow, table, apart) for table in tables]
    there = rig.run(apart)

    assert here.passed and there.passed and there.timing.deterministic
    assert here.boot_count == 2 and here.received_files == ("a.bin",)
    assert here.link["lost_frames"]
    assert_same_flight(here.folder, there.folder)
    assert _commands(no_report[0]) == _commands(no_report[1]) != []
    assert no_report[0].events == no_report[1].events != []
    assert no_report[0].modes == no_report[1].modes
    for check in here.checks:
        assert check_of(there, check.id).measured == pytest.approx(check.measured, abs=1e-6)
    assert [end.result(60) for end in ends] == [None] * len(tables)


def _commands(timeline):
    """Without the new key, which is random."""
    return [(c.t_s, c.text.partition(" wrapped=")[0], c.stages) for c in timeline.commands]


@pytest.mark.parametrize("seed", range(3))
def test_commands_polls_faults_and_cycles_that_share_an_instant_keep_their_order(
    rig, tmp_path, seed
):
    seconds = random.Random(seed).choices(range(8, 40), k=16)
    procedure = f"""
        import asyncio
        async def ping_at(t_s):
            await ground.sleep(t_s)
            await ground.send("test.ping")
        await asyncio.gather(*map(ping_at, {seconds}))
    """
    faults = (
        f'{{ unit = "radio", fault = "blinded", at_s = {s}, for_s = 1 }}' for s in seconds[:2]
    )
    top = f"faults = [{', '.join(faults)}]"
    scenario = write_pass(tmp_path / "pass.toml", 50, procedure, "control_rate_hz = 4", top)
    rig.start(rig.follow, GROUND, scenario)
    there = rig.run(put_apart(scenario, GROUND))
    assert_same_flight(flatsat.run(scenario, out=tmp_path / "here").folder, there.folder)


def test_only_reports_and_radio_data_cross_and_a_missions_own_keys_do_not(rig, tmp_path):
    (tmp_path / "keys.txt").write_text(KEYS)
    procedure, keyed = 'await ground.send("test.ping")', 'link.security.key_file = "keys.txt"'
    scenario = put_apart(write_pass(tmp_path / "pass.toml", 15, procedure, keyed), COMPUTER)
    sent = []
    rig.watchers.append(lambda _, message: sent.append(message))
    rig.start(rig.follow, COMPUTER, scenario)

    assert rig.run(scenario).passed
    greeting = {Type.WHO, Type.UNIT, PeerType.SETUP, PeerType.RUN, Type.STOP}
    assert {m.type for m in sent} - greeting == {Type.REPORT, PeerType.UPLINK, Type.SYNC}
    everything = b"".join(message.body for message in sent)
    for key in "ab" * 32, "cd" * 32:
        assert key.encode() not in everything and bytes.fromhex(key) not in everything


@pytest.mark.parametrize(
    ("table", "overrides", "top", "named"),
    [
        (COMPUTER, "devices.wheel_1.max_torque_n_m = 0.04", "", "in devices;"),
        (COMPUTER, 'apps = ["extra.py:Extra"]', "", "in the dictionary;"),
        (GROUND, 'link.security.key_file = "keys.txt"', "", "in the link's keys;"),
        (GROUND, "", 'procedure = "extra.py:other"', "in the procedure;"),
    ],
)
def test_other_files_at_the_two_ends_are_named_at_both(rig, tmp_path, table, overrides, top, named):
    (tmp_path / "keys.txt").write_text(KEYS)
    (tmp_path / "extra.py").write_text(
        "from flatsat import App, command\n"
        "async def other(ground): pass\n"
        'class Extra(App):\n    """More."""\n'
        '    @command\n    def wave(self) -> None:\n        """Wave."""\n'
    )
    scenario = put_apart(write_pass(tmp_path / "pass.toml", 5), table)
    end = rig.start(rig.follow, table, write_pass(tmp_path / "other.toml", 5, "", overrides, top))

    with pytest.raises(InputError, match=f"{table}: .*other.toml differs .* {named}"):
        rig.run(scenario)
    assert named in str(end.exception(60))
    assert not (tmp_path / "apart" / "result.json").exists()


def test_a_procedure_that_fails_or_does_not_end_is_told_with_its_place(rig, tmp_path):
    scenario = put_apart(write_pass(tmp_path / "pass.toml", 3, "await ground.sleep(9)"), GROUND)
    rig.start(rig.follow, GROUND, scenario)
    note = check_of(rig.run(scenario), "procedure").note
    assert note == "The run ended while it waited at work.py:2."

    scenario = put_apart(write_pass(tmp_path / "pass.toml", 3, "1 / 0"), GROUND)
    rig.start(rig.follow, GROUND, scenario)
    note = check_of(rig.run(scenario, overwrite=True), "procedure").note
    assert note == "work.py:2: ZeroDivisionError: division by zero"


def test_an_apps_loop_follows_the_bench_and_its_exception_fails_the_run(rig, tmp_path):
    (tmp_path / "brittle.py").write_text(
        "import asyncio\nfrom flatsat import App\n"
        'class Brittle(App):\n    """Breaks."""\n'
        "    def step(self):\n"
        "        assert asyncio.get_running_loop().time() < 2, 'snap'\n"
    )
    scenario = write_pass(tmp_path / "pass.toml", 5, overrides='apps = ["brittle.py:Brittle"]')
    end = rig.start(rig.follow, COMPUTER, scenario)
    result = rig.run(put_apart(scenario, COMPUTER))

    cause = "at 2.0 s, 3 times in all: brittle.py:6: AssertionError: snap"
    assert check_of(result, "apps").note == f"The app brittle raised in its step {cause}"
    assert "< 2, 'snap'" in result.exceptions[0].traceback
    assert not result.passed and result.simulated_s == 5 and end.result(60) is None


def test_a_computers_faults_act_the_same_in_another_process(rig, tmp_path):
    faults = """faults = [
        { unit = "computer", fault = "clock_jump", at_s = 1, parameters.by_s = -50 },
        { unit = "computer", fault = "memory_upset", at_s = 2.5, parameters.bits = 2 },
        { unit = "computer", fault = "hung_app", at_s = 4 },
        { unit = "computer", fault = "crashing_app", at_s = 7, parameters.cured_by = "restart" },
        { unit = "computer", fault = "hung", at_s = 9 },
        { unit = "computer", fault = "dead", at_s = 16, for_s = 2 },
        { unit = "computer", fault = "reset", at_s = 20 },
        { unit = "computer", fault = "corrupt_image", at_s = 22 },
    ]"""
    scenario = write_pass(tmp_path / "pass.toml", 25, "pass", "", faults)
    here = flatsat.run(scenario, out=tmp_path / "here")
    apart = put_apart(scenario, COMPUTER)
    rig.start(rig.follow, COMPUTER, apart)
    there = rig.run(apart)

    assert_same_flight(here.folder, there.folder)
    assert (here.decisions, here.exceptions) == (there.decisions, there.exceptions)
    assert here.boot_count == there.boot_count == 5 and there.exceptions[0].expected
    assert [made.action for made in there.decisions if made.unit == "computer"] == [
        *("repair", "repair", "restart_app", "restart_app", "reset", "note", "fallback_image")
    ]


def test_they_mix_with_a_board_and_in_a_replay_only_the_computer_stays_outside(rig, tmp_path):
    scenario = write_pass(tmp_path / "pass.toml", 20, 'await ground.send("test.ping")')
    board = 'boards.imu = { serial = "pty", start = "emulator", stimulated = ["gyro_1"] }'
    scenario.write_text(scenario.read_text() + board)
    apart = put_apart(scenario, COMPUTER, GROUND)
    for table in COMPUTER, GROUND:
        rig.start(rig.follow, table, apart)
    live = rig.run(apart)
    computer = rig.start(rig.follow, COMPUTER, apart)
    again = flatsat.run(apart, replay=live.folder, out=tmp_path / "again")

    assert live.passed and again.passed and computer.result(60) is None
    assert {use.name: use.transport for use in again.boards} == {"imu": "replay", COMPUTER: "mqtt"}
    assert_same_flight(live.folder, again.folder)
