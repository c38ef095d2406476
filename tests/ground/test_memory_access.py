import random

import numpy as np
import pytest

from flatsat_core.errors import InputError
from ground import CommandFailed
from tests.fsw.test_memory_areas import Kiln
from tests.ground.ground_rig import Rig

IMAGE = random.Random(3).randbytes(10_000)


def test_an_image_larger_than_a_packet_is_loaded_and_read_back():
    rig = Rig(apps=[Kiln])

    async def procedure(ground):
        with pytest.raises(CommandFailed, match="write-protected"):
            await ground.memory.load("eeprom", 0, bytes(4))
        await ground.send("memory.unprotect", memory="eeprom")
        await ground.memory.load("eeprom", 64, IMAGE)
        assert rig.computer.apps["memory"].areas["eeprom"].octets[64:10_064] == IMAGE
        assert await ground.memory.read("eeprom", 64, len(IMAGE)) == IMAGE

        areas = [{"address": 64, "length": len(IMAGE)}]
        paced = await ground.send("memory.dump", memory="eeprom", areas=areas)
        assert b"".join(row["areas"][0]["data"] for row in paced.answer) == IMAGE

        await ground.memory.load("kiln.curve_c", 4, np.float32([300]))
        assert rig.computer.apps["kiln"].curve_c[1] == 300

    rig.fly(procedure)


def test_bad_input_is_refused_before_anything_is_sent():
    async def procedure(ground):
        for data, message in (("text", "must be bytes or an array"), (b"", "at least one octet")):
            with pytest.raises(InputError, match=message):
                await ground.memory.load("ram", 0, data)
        with pytest.raises(InputError, match="did you mean eeprom"):
            await ground.memory.read("eprom", 0, 4)
        assert not ground.commands

    Rig().fly(procedure)


def test_an_image_survives_a_lossy_link():
    rig = Rig()
    rig.channel.lose_frames(uplink=0.2, downlink=0.2)

    async def procedure(ground):
        await ground.memory.load("ram", 1, IMAGE)
        assert await ground.memory.read("ram", 1, len(IMAGE)) == IMAGE

    rig.fly(procedure)
