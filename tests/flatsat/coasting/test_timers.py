import asyncio
import math

from flatsat.rehearsal.pace import Throttle, ThrottledLoop
from flatsat_core.loop import ROUTINE, run_in_virtual_time
from flatsat_core.pacing import Pace


def test_a_leap_stops_at_real_timers_and_makes_routine_ones_late():
    polls = []

    async def poll():
        ROUTINE.set(True)
        while True:
            await asyncio.sleep(1)
            polls.append(asyncio.get_running_loop().time())

    async def main():
        loop = asyncio.get_running_loop()
        task = asyncio.create_task(poll())
        await asyncio.sleep(0.5)
        assert loop.free_until_s() == math.inf
        loop.call_at(200, int).cancel()
        loop.call_at(900, int)
        assert loop.free_until_s() == 900
        loop.leap_to(800.0)
        await asyncio.sleep(1.5)
        task.cancel()

    run_in_virtual_time(main())
    assert polls == [800, 801]


def test_the_console_coasts_only_within_a_skip():
    throttle = Throttle(Pace(1.0), paused=True)

    async def main():
        loop = asyncio.get_running_loop()
        assert loop.free_until_s() == 0
        throttle.skip(5000.0, 0.0)
        assert loop.free_until_s() == 5000
        loop.call_at(10, int)
        loop.leap_to(4000.0)
        await asyncio.sleep(1)
        return loop.time()

    assert run_in_virtual_time(main(), lambda: ThrottledLoop(throttle)) == 4001
