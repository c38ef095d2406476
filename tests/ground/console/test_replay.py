import asyncio

import pytest

import flatsat
from flatsat_core.errors import InputError
from ground.archive import Archive
from ground.console import operations, topics
from ground.console.contract import Conflict, Role, Who
from ground.console.hub import Hub, Seat
from ground.console.operations import Rows, Seek, SendCommand, SeriesAsk
from ground.console.replay import Replay


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    return flatsat.run("horus/drill-safe-mode", duration_s=560, out=out).folder


def test_each_moment_shows_what_the_ground_knew_then_and_no_more(folder):
    archive, hub, wall = Archive(folder), Hub(), [0.0]
    (contact,) = archive.contacts()
    seat = Seat(hub, Who("Ada", Role.OPERATOR))
    replay = Replay(archive, folder / "files", hub, speed=10, wall=lambda: wall[0])

    async def known_at(t_s):
        await seat.call(operations.SEEK, Seek(t_s=t_s))
        series = await seat.call(operations.SERIES, SeriesAsk(name="power.charge"))
        events = await seat.call(operations.PAST_EVENTS, Rows())
        assert events == seat.view(topics.EVENTS)
        return series.t_s, events.events, seat.view(topics.TELEMETRY).values

    async def watch():
        times_s, events, values = await known_at(contact.start_s + 100)
        assert times_s[0] < 5 and times_s[-1] == pytest.approx(contact.start_s + 100, abs=2)
        assert events and not values["modes.current"].stale
        assert seat.view(topics.LINK).current_pass.station == contact.station
        assert seat.view(topics.COMMANDS).commands and seat.view(topics.ALARMS).alarms

        # The anomaly has happened by then, but none of it has come down.
        assert await known_at(contact.start_s - 5) == ([], [], {})
        assert not seat.view(topics.COMMANDS).commands and not seat.view(topics.ALARMS).alarms
        link = seat.view(topics.LINK)
        assert (link.contact, link.packets_stored) == (None, 0)

        *_, values = await known_at(contact.end_s + 20)
        assert all(reading.stale for reading in values.values())

        for passed_s, t_s, state in ((1, contact.end_s + 30, "running"), (99, 560, "paused")):
            wall[0] += passed_s
            await replay.advance()
            clock = seat.view(topics.CLOCK)
            assert (clock.t_s, clock.state) == (pytest.approx(t_s), state)
        await seat.call(operations.SEEK, Seek(paused=False))
        assert seat.view(topics.CLOCK).t_s == 0

        with pytest.raises(InputError, match="runs from 0 to 560 s"):
            await known_at(600)
        with pytest.raises(Conflict, match="this is a replay"):
            await seat.call(operations.SEND_COMMAND, SendCommand(name="test.ping"))

    asyncio.run(watch())
