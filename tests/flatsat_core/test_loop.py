import asyncio

import pytest

from flatsat_core.loop import run_in_virtual_time, tick


def test_a_long_sleep_ends_exactly_on_time():
    async def main():
        await asyncio.sleep(3e8)
        await asyncio.sleep(0.25)
        return asyncio.get_running_loop().time()

    assert run_in_virtual_time(main()) == 3e8 + 0.25


def test_timers_run_between_the_cycles_that_they_fall_between():
    seen = []

    async def main():
        loop = asyncio.get_running_loop()
        loop.call_at(0.25, seen.append, "timer")
        await tick(10, 5, lambda t_s: seen.append((t_s, loop.time())))

    run_in_virtual_time(main())
    assert seen == [(0, 0), (0.1, 0.1), (0.2, 0.2), "timer", (0.3, 0.3), (0.4, 0.4)]


def test_a_task_woken_by_a_cycle_runs_before_the_next_one():
    async def main():
        loop, event = asyncio.get_running_loop(), asyncio.Event()
        ticking = asyncio.create_task(tick(10, 100, lambda t_s: t_s >= 5 and event.set()))
        await event.wait()
        ticking.cancel()
        return loop.time()

    assert run_in_virtual_time(main()) == 5


def test_a_time_out_stops_the_cycles():
    cycles = []

    async def main():
        async with asyncio.timeout(2.05):
            await tick(10, 10**9, cycles.append)

    with pytest.raises(TimeoutError):
        run_in_virtual_time(main())
    assert len(cycles) == 21


def test_it_can_be_started_from_a_running_loop():
    async def inner():
        await asyncio.sleep(1000)
        return asyncio.get_running_loop().time()

    async def notebook():
        return run_in_virtual_time(inner())

    assert asyncio.run(notebook()) == 1000
