"""The clock's correlation over the whole link, judged by the true time of each cycle."""

import asyncio

import pytest
from pytest import approx

from fsw.app import App, Event, Severity, command
from tests.ground.ground_rig import FIRST_AOS_S, SECOND_AOS_S, Rig, equatorial_mission

WRONG_CLOCK = {"offset_s": 30, "drift_ppm": 50}


class Stopwatch(App):
    rate_hz = 0
    pressed = Event(Severity.INFO, "Pressed at a true {t_s:f} s")

    @command
    def press(self) -> None:
        self.pressed(t_s=asyncio.get_running_loop().time())


def wrong_clock_rig(**options):
    return Rig(equatorial_mission(clock=WRONG_CLOCK), [Stopwatch], **options)


def presses(ground):
    """When each truly was, and when the ground makes it."""
    return sorted((e.fields["t_s"], e.t_s) for e in ground.events if e.name == "stopwatch.pressed")


def assert_history_is_whole_and_true(ground, until_s):
    """The oven counts its steps, one a second."""
    history = ground.history("bread_oven.steps")
    assert [steps for _, steps in history][:until_s] == list(range(1, until_s + 1))
    errors_s = [abs(t_s - (steps - 1)) for t_s, steps in history]
    # What came before the first time report was timed by its arrival.
    assert sum(error_s > 2e-3 for error_s in errors_s) <= 2 and max(errors_s) < 1


def test_a_command_tagged_before_any_contact_runs_at_its_true_time():
    rig = wrong_clock_rig()

    async def procedure(ground):
        tagged = await ground.schedule(900, "stopwatch.press")
        await ground.wait_loss_of_signal()
        assert ground.clock.drift_ppm == approx(50, abs=0.05)
        assert ground.clock.offset_s == approx(30 + 50e-6 * ground.now_s, abs=5e-5)
        await ground.wait_completion(tagged)
        await ground.wait_dump()
        ((true_s, heard_s),) = presses(ground)
        assert true_s == approx(900, abs=1e-6) and heard_s == approx(900, abs=1e-4)
        assert_history_is_whole_and_true(ground, SECOND_AOS_S - 100)
        assert ground.clock.jumps == 0

    rig.fly(procedure)


def test_a_procedure_synchronises_the_clock_and_its_time_tags_stay_true():
    rig = wrong_clock_rig()

    async def procedure(ground):
        await ground.schedule(FIRST_AOS_S + 200, "stopwatch.press")
        assert await ground.synchronise_clock() == approx(-30.017, abs=2e-3)
        clock = rig.computer.clock
        assert clock.now_s - ground.clock.to_onboard(clock.monotonic_s) == approx(0, abs=1e-4)
        assert ground.clock.offset_s == approx(0, abs=1e-3)
        await ground.wait_completion(await ground.schedule(FIRST_AOS_S + 210, "stopwatch.press"))
        assert [true_s - FIRST_AOS_S for true_s, _ in presses(ground)] == approx([200, 210])

    rig.fly(procedure)


@pytest.mark.slow
@pytest.mark.parametrize("by_s", [700.0, -700.0])
@pytest.mark.parametrize("at_s", [FIRST_AOS_S + 100, 3000], ids=["in contact", "out of contact"])
def test_nothing_is_lost_or_mistimed_across_a_step(by_s, at_s):
    rig = wrong_clock_rig()

    async def procedure(ground):
        await ground.wait_contact()
        await ground.sleep(60)
        await ground.schedule(at_s, "time.adjust", by_s=by_s, arm=True)
        for t_s in (at_s - 10, at_s + 10, 5000):
            await ground.schedule(t_s, "stopwatch.press")
        await ground.wait_dump(SECOND_AOS_S)
        true_s, heard_s = zip(*presses(ground), strict=True)
        assert true_s == approx((at_s - 10, at_s + 10, 5000))
        assert heard_s == approx(true_s, abs=1e-3)
        assert_history_is_whole_and_true(ground, SECOND_AOS_S - 100)
        assert ground.clock.offset_s == approx(30 + by_s + 50e-6 * ground.now_s, abs=1e-4)
        assert not [command for command in ground.commands if command.failure]

    rig.fly(procedure)


def test_lost_frames_cost_samples_and_no_accuracy():
    rig = wrong_clock_rig()
    rig.channel.lose_frames(uplink=0.2, downlink=0.2)

    async def procedure(ground):
        await ground.wait_contact()
        await ground.sleep(400)
        clock = ground.clock
        assert clock.unused > 0 and clock.samples > 10 and clock.jumps == 0
        assert clock.offset_s == approx(30 + 50e-6 * ground.now_s, abs=5e-5)

    rig.fly(procedure)


def test_more_steps_than_the_header_counts_with_resets_between():
    rig = wrong_clock_rig()

    async def procedure(ground):
        for n in range(20):
            await ground.send("time.adjust", by_s=-40.0 if n % 3 else 55.0, arm=True)
            await ground.send("stopwatch.press")
            await ground.sleep(3)
            if n % 7 == 6:
                rig.computer.reset("watchdog")
                await ground.sleep(3)
        await ground.wait_dump()
        true_s, heard_s = zip(*presses(ground), strict=True)
        assert len(true_s) == 20 and heard_s == approx(true_s, abs=1e-3)
        assert ground.clock.jumps == 0

    rig.fly(procedure)
