import asyncio
import time

import pytest

from flatsat.rehearsal.bridge import MAX_WAITING, Bridge
from flatsat.rehearsal.line import Setup
from flatsat_core.errors import InputError
from ground.console import operations, topics
from ground.console.contract import Ask, Busy, Conflict, NotFound, Role, Who
from ground.console.hub import Hub, Seat
from tests import far_end_rig


def with_flight(test, folder, scenario="good"):
    async def main():
        hub = Hub()
        bridge = Bridge(Setup(scenario, out=folder), hub, far_end_rig.fly)
        try:
            async with asyncio.timeout(60):
                await test(bridge, Seat(hub, Who("Ada", Role.OPERATOR)))
        finally:
            bridge.kill()

    asyncio.run(main())


def withdraw(seat, number):
    return seat.call(operations.WITHDRAW, operations.ById(id=number))


def test_each_caller_gets_their_own_answer_whatever_befalls_the_others(tmp_path):
    async def test(bridge, seat):
        await bridge.ready
        assert await withdraw(seat, 4) == 4 and seat.view(topics.CLOCK).t_s == 25
        with pytest.raises(NotFound, match="Ada has no such command"):
            await withdraw(seat, 404)
        with pytest.raises(InputError):
            await withdraw(seat, 400)
        with pytest.raises(RuntimeError):
            await withdraw(seat, 0)
        gone, staying = (asyncio.create_task(withdraw(seat, number)) for number in (1, 2))
        await asyncio.sleep(0)
        gone.cancel()
        assert await staying == 2

        many = [asyncio.create_task(withdraw(seat, 1000 + n)) for n in range(MAX_WAITING + 1)]
        assert await many[0] == 1000 and isinstance(many[-1].exception(), Busy)
        await bridge.hang_up()
        assert bridge.ended.result() is None and (tmp_path / "written").exists()
        for number, answer in enumerate(await asyncio.gather(*many, return_exceptions=True)):
            assert answer == 1000 + number or isinstance(answer, Conflict | Busy)
        with pytest.raises(Conflict, match="the flight has ended"):
            await withdraw(seat, 1)

    with_flight(test, tmp_path)


def test_a_server_that_stands_still_holds_up_no_flight_and_a_dead_flight_is_told(tmp_path):
    def stand_still():
        deadline = time.monotonic() + 30
        while not (tmp_path / "flooded").exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        return (tmp_path / "flooded").exists()

    async def test(bridge, seat):
        await bridge.ready
        bridge._send((operations.LIST_FILES.path, Ask(), seat.who))
        assert stand_still()
        while (latest := seat.latest(topics.CLOCK))[1].t_s != far_end_rig.FLOOD:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        assert latest[0] < far_end_rig.FLOOD / 100

        with pytest.raises(Conflict):
            await withdraw(seat, 9)
        clock = seat.view(topics.CLOCK)
        assert (clock.state, clock.note) == ("ended", "the flight's process died, with status 9.")

    with_flight(test, tmp_path)


def test_bad_input_comes_back_from_the_flight(tmp_path):
    async def test(bridge, seat):
        assert str(await bridge.ended) == "bad: no such scenario" and not bridge.ready.done()

    with_flight(test, tmp_path, "bad")
