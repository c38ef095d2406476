import asyncio
import math
import socket
import time

import pytest

from flatsat_core.errors import InputError
from flatsat_core.loop import run_in_virtual_time, tick
from flatsat_core.pacing import Pace, PacedLoop


class Wall:
    """A wall clock that only waiting and work move, and whose every wait is 3 ms too long."""

    now_s = 100.0

    def loop(self, speed):
        wall = self

        class Loop(PacedLoop):
            def _select(self, select, timeout):
                def wait(seconds):
                    wall.now_s += seconds + 0.003 if seconds else 0.0
                    return select(0)

                return super()._select(wait, timeout)

        return Loop(Pace(speed, lambda: wall.now_s))


def run(loop, main):
    loop.pace.start(0.0)
    with asyncio.Runner(loop_factory=lambda: loop) as runner:
        return runner.run(main)


async def cycles_and_sleeps():
    seen, now = [], asyncio.get_running_loop().time

    async def sleeper():
        while True:
            await asyncio.sleep(0.25)
            seen.append(("woke", now()))

    task = asyncio.create_task(sleeper())
    await tick(10, 50, lambda t_s: seen.append((t_s, now())))
    task.cancel()
    return seen


@pytest.mark.parametrize("speed", [0.5, 1, 1e6])
def test_code_sees_the_times_of_virtual_time(speed):
    assert run(Wall().loop(speed), cycles_and_sleeps()) == run_in_virtual_time(cycles_and_sleeps())


def test_lateness_does_not_add_up():
    wall, late = Wall(), []
    loop = wall.loop(2)
    run(loop, tick(10, 3000, lambda t_s: late.append(wall.now_s - 100 - t_s / 2)))
    assert late[1:] == pytest.approx([0.003] * 2999)
    assert loop.pace.achieved == pytest.approx(2, rel=1e-4)


def test_a_stall_is_reported_and_made_up_without_losing_a_cycle():
    wall, cycles, late = Wall(), [], {}
    loop = wall.loop(1)
    loop.pace.watchers.append(late.__setitem__)

    def cycle(t_s):
        cycles.append(t_s)
        wall.now_s += 2.0 * (t_s == 1)

    run(loop, tick(10, 51, cycle))
    assert cycles == [count / 10 for count in range(51)]
    assert late[1.1] == loop.pace.worst_late_s == pytest.approx(1.903)
    assert late[5.0] == pytest.approx(0.003)


def test_sockets_are_served_when_behind_and_cannot_stop_the_clock():
    wall, reads = Wall(), []
    loop = wall.loop(1)

    def slow_cycle(t_s):
        wall.now_s += 0.4

    ours, theirs = socket.socketpair()
    with ours, theirs:
        theirs.send(b"never read, so always ready")
        loop.add_reader(ours, lambda: reads.append(loop.time()))
        run(loop, tick(10, 101, slow_cycle))
    assert set(reads) >= {count / 10 for count in range(101)}
    assert loop.pace.achieved == pytest.approx(0.25, rel=0.02)


def test_it_is_never_ahead_of_the_real_clock():
    ahead, started_s = [], time.perf_counter()
    run(
        PacedLoop(Pace(10)),
        tick(10, 11, lambda t_s: ahead.append(t_s / 10 - (time.perf_counter() - started_s))),
    )
    assert max(ahead) <= 0


@pytest.mark.parametrize("speed", [0, -1, 1e-9, 1e9, math.inf, math.nan])
def test_silly_speeds_are_refused(speed):
    with pytest.raises(InputError, match="speed: must be from"):
        Pace(speed)
