import numpy as np
import pytest

from flatsat.stored_state import open_media
from flatsat_core.link.device_messages import COMMANDS
from fsw import topics
from tests.flatsat.redundant.redundant_rig import ARCH_E, Rig, spy_on_nonces

pytestmark = pytest.mark.slow

A, B, C, D, E = (f"computer_{letter}" for letter in "abcde")
QUICK = ARCH_E + "overrides.computers = { spare_boot_s = 1, self_test_s = 2, timeout_s = 2 }\n"
THREE = QUICK.replace("{ spare", f'{{ units = ["{A}", "{B}", "{C}"], spare')

TALLY = """
import asyncio
import numpy as np
from flatsat import App, telemetry

class Tally(App):
    '''Keeps its state in a closure, in a view of an array, and in a timer.'''

    def __init__(self, flight):
        super().__init__(flight)
        self.table = np.zeros((2, 2))
        row, steps = self.table[1], 0

        def count():
            nonlocal steps
            steps += 1
            row[0] = steps

        self.count = count
        asyncio.get_running_loop().call_later(0.95, self.tick)

    def tick(self):
        self.table[0, 0] += 1
        asyncio.get_running_loop().call_later(1, self.tick)

    def step(self):
        self.count()

    @telemetry(each=("seconds", "steps"))
    def counted(self) -> list[float]:
        '''Since the start.'''
        return self.table[:, 0].tolist()

class Hoarder(App):
    '''Holds what no image can.'''

    def __init__(self, flight):
        super().__init__(flight)
        self.numbers = (n for n in range(9))
"""


def flies_for(duration_s, **faults):
    async def script(rig):
        for name, (at_s, fault) in faults.items():
            await rig.until(at_s)
            rig.inject(name, fault)
        await rig.until(duration_s)

    return script


def pulses(rig):
    return np.frombuffer(b"".join(rig.thruster_commands), COMMANDS["thruster"])["on_time_s"]


def with_app(folder, name):
    (folder / "mine.py").write_text(TALLY, "utf-8")
    return QUICK + f'overrides.apps = ["mine.py:{name}"]\n'


@pytest.fixture(scope="module")
def unharmed(tmp_path_factory):
    rig = Rig(tmp_path_factory.mktemp("unharmed"), QUICK).fly(flies_for(12))
    assert rig.decisions == [] and np.count_nonzero(pulses(rig)) > 100
    return rig


@pytest.mark.parametrize(
    ("first", "second"),
    [("wrong_output", "dead"), ("hung", "reset"), ("latch_up", "crashing_app")],
)
def test_two_failures_change_no_command(tmp_path, unharmed, first, second):
    script = flies_for(12, computer_a=(2, first), computer_d=(7, second))
    rig = Rig(tmp_path, QUICK).fly(script)
    assert rig.thruster_commands == unharmed.thruster_commands
    assert rig.decisions == [(A, "switch_off"), (D, "spare"), (D, "switch_off"), (E, "spare")]
    assert rig.roles == ["failed", "voting", "voting", "failed", "voting"]
    assert [rig.is_on(name) for name in (A, B, C, D, E)] == [False, True, True, False, True]


def test_with_fdir_off_the_first_computer_s_wrong_commands_pass(tmp_path):
    script = flies_for(4, computer_a=(2, "wrong_output"))
    rig = Rig(tmp_path, QUICK + "overrides.fdir.enabled = false").fly(script)
    assert rig.decisions == [] and pulses(rig).max() > 1e6


def test_spares_carry_a_user_s_app_a_dump_and_the_link(tmp_path, monkeypatch):
    nonces = spy_on_nonces(monkeypatch)

    async def script(rig):
        await rig.ground.send("storage.resume", store="events", priority=0)
        for name in A, B:
            rig.inject(name, "dead")
            await rig.ground.sleep(2)
        rig.inject(C, "dead")
        await rig.ground.send("test.ping", within_s=20)
        await rig.until(30.02)
        assert rig.roles == ["failed"] * 3 + ["voting"] * 2
        assert (rig.read("tally.counted.seconds"), rig.read("tally.counted.steps")) == (30, 301)
        assert (rig.read("modes.current"), rig.read("computers.split")) == ("earth_return", False)

    Rig(tmp_path, with_app(tmp_path, "Tally")).fly(script)
    assert len(dict(nonces)) == len(set(nonces)) > 30


def test_an_app_that_cannot_be_carried_over_is_reported(tmp_path):
    rig = Rig(tmp_path, with_app(tmp_path, "Hoarder")).fly(flies_for(9, computer_a=(1, "dead")))
    assert "cannot pickle 'generator'" in rig.flight.recorder.decisions[2].seen
    assert rig.decisions[-1] == ("", "declare")


def test_a_dead_spare_is_passed_over_and_a_failed_computer_can_be_readmitted(tmp_path):
    async def script(rig):
        await flies_for(7, computer_d=(0, "dead"), computer_a=(1, "reset"))(rig)
        assert rig.roles == ["failed", "voting", "voting", "failed", "voting"]
        await rig.ground.send("computers.readmit", computer=A, within_s=20)
        rig.inject(B, "dead")
        await rig.ground.sleep(4)

    rig = Rig(tmp_path, QUICK).fly(script)
    assert rig.roles == ["voting", "failed", "voting", "failed", "voting"]
    assert rig.read("modes.current") == "normal"


def test_a_pair_that_disagrees_passes_nothing_until_a_self_test_tells_them_apart(tmp_path):
    async def script(rig):
        await flies_for(4, computer_a=(1, "dead"), computer_b=(2.95, "wrong_output"))(rig)
        assert rig.read("computers.split") and rig.read("modes.current") == "earth_return"
        await rig.until(40)
        assert rig.read("adcs.pointing_error_deg") < 0.1

    rig = Rig(tmp_path, THREE).fly(script)
    declarations = [("", "declare")] * 2
    assert rig.decisions == [(A, "switch_off"), *declarations, (B, "switch_off")]
    assert f"{B} and {C} disagree on the command to" in rig.flight.recorder.decisions[2].seen
    assert len(set(rig.thruster_commands[29:50])) == 1 and pulses(rig).max() < 2


def test_the_ground_chooses_when_neither_self_test_nor_restart_does(tmp_path):
    async def script(rig):
        await flies_for(3, computer_a=(1, "dead"))(rig)
        rig.inject(B, "wrong_output", self_test="passes")
        await rig.ground.wait_event("boot.restarted", within_s=20)
        await rig.ground.sleep(10)
        await rig.ground.wait_until(lambda: rig.ground.telemetry["computers.split"], within_s=20)
        await rig.ground.send("computers.hand_over", to=C, arm=True, within_s=20)

    rig = Rig(tmp_path, THREE).fly(script)
    assert rig.roles == ["failed", "failed", "voting"] and pulses(rig).max() < 2
    assert rig.read("modes.current") == "earth_return"
    assert {unit for unit, _ in rig.decisions} == {"", A, B}


def test_a_restart_cures_a_wrong_state_in_one_of_a_pair(tmp_path):
    async def script(rig):
        await flies_for(3, computer_a=(1, "dead"))(rig)
        rig.seat(C).computer.bus.table(topics.GOAL)["q_inertial_from_body"] = 0, 1, 0, 0
        await rig.until(15)
        await rig.ground.send("test.ping", within_s=20)

    rig = Rig(tmp_path, THREE).fly(script)
    assert rig.decisions[-2:] == [("", "declare"), ("", "reset")]
    assert rig.roles == ["failed", "voting", "voting"] and not rig.read("computers.split")


def test_a_commanded_reset_and_a_second_run_leave_the_voters_in_step(tmp_path):
    async def first(rig):
        await flies_for(4, computer_a=(1, "dead"))(rig)
        await rig.ground.send("boot.reset", arm=True)
        await rig.ground.wait_event("boot.restarted", within_s=20)
        await rig.ground.send("test.ping", within_s=20)
        assert rig.roles == ["failed", "voting", "voting", "voting", "spare"]
        assert rig.is_on(D) and not rig.is_on(A)

    async def second(rig):
        await rig.ground.send("test.ping", within_s=20)
        assert (rig.read("boot.count"), rig.decisions) == (3, [("computer_a", "restore")])

    for script in first, second:
        with open_media(tmp_path / "state") as media:
            Rig(tmp_path, QUICK, media).fly(script)
