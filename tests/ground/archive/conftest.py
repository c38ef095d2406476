import asyncio

import pytest

from ground.sender import sending_as
from tests.ground.archive.archive_rig import ArchiveRig
from tests.ground.test_telemetry import redefinition


@pytest.fixture(scope="session")
def flown(tmp_path_factory):
    """A finished flight, with something in each table. Tests must not change its archive."""
    rig = ArchiveRig(tmp_path_factory.mktemp("flown") / "völlig #1?")

    async def steps():
        ground = rig.start()
        await asyncio.sleep(5)
        rig.oven.flux[0] = 7.5
        await asyncio.sleep(3)
        rig.oven.flux[0] = 0.1
        with sending_as("=alice()"):
            await ground.send("bell.ring", pitch=220)
        await ground.send("parameters.report", parameter="bread_oven.gain")
        for name, arguments in redefinition("bread_oven.gain")[2:]:
            await ground.send(name, arguments)
        await ground.wait_dump()
        await ground.change_key()
        rig.segment.alarms.acknowledge([1], "bob", "-1 is fine")
        rig.writer.note(ground.now_s, "bob", "Handed over")
        await asyncio.sleep(6)

    rig.fly(steps)
    return rig
