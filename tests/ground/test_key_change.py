import asyncio
import base64

import pytest
from cryptography.hazmat.primitives.keywrap import aes_key_unwrap

import flatsat
from flatsat_core.errors import InputError
from flatsat_core.link.sdls import key_ring
from ground.errors import CommandFailed, ProcedureTimeout
from tests.flatsat_core.link.ends import FIRST, MASTER, SECOND
from tests.ground.ground_rig import Rig, equatorial_mission

KEYS = f"master = {MASTER.hex()}\n1 = {FIRST.hex()}\n2 = {SECOND.hex()}\n"


@pytest.fixture
def mission(monkeypatch):
    monkeypatch.setenv("TEST_KEYS", KEYS)
    return equatorial_mission(link={"security": {"key_variable": "TEST_KEYS"}})


def test_after_a_change_the_old_key_is_refused(mission):
    rig = Rig(mission, duration_s=1000)

    async def procedure(ground):
        await ground.send("test.ping")
        recorded = rig.cltus[-1]
        rig.channel.ground.transmit(recorded)
        await ground.wait_until(lambda: rig.read("link.refused.replayed"), within_s=5)
        with pytest.raises(CommandFailed, match="not been heard under another key"):
            await ground.send("link.erase_key", number=1)
        with pytest.raises(InputError, match=r"no key 7; there are \[1, 2\]"):
            await ground.change_key(7)
        assert await ground.change_key(2) == 2
        assert await ground.change_key() == rig.read("link.key") == 3
        rig.channel.ground.transmit(recorded)
        await ground.send("test.ping")
        assert rig.read("link.refused.unauthenticated") == 1

    rig.fly(procedure)


@pytest.mark.parametrize("broken_after_s", [0.2, 0.7, 1.2, 1.7, 2.2, 2.7, 3.2])
def test_no_break_in_mid_change_locks_the_ground_out_in_this_run_or_the_next(
    mission, broken_after_s
):
    async def interrupted(ground):
        await ground.wait_dump()
        await ground.sleep(5)
        changing = asyncio.create_task(ground.change_key(within_s=20))
        await ground.sleep(broken_after_s)
        rig.channel.lose_frames(downlink=1)
        await ground.sleep(1)
        rig.computer.reset("watchdog")
        (outcome,) = await asyncio.gather(changing, return_exceptions=True)
        assert outcome == 3 or isinstance(outcome, ProcedureTimeout)
        if go_on:
            await carries_on(ground)

    async def carries_on(ground):
        rig.channel.lose_frames()
        await ground.send("test.ping", within_s=400)
        assert await ground.change_key(within_s=100) == rig.read("link.key")

    for go_on in (True, False):  # noqa: B007
        rig = Rig(mission, duration_s=700)
        rig.fly(interrupted)
    rig = Rig(mission, duration_s=700, media=rig.media)
    rig.fly(carries_on)


def test_no_key_is_in_anything_that_a_run_leaves(tmp_path, monkeypatch, capfd):
    made = []
    wrap = key_ring.aes_key_wrap
    monkeypatch.setattr(key_ring, "aes_key_wrap", lambda *a: made.append(wrap(*a)) or made[-1])
    (tmp_path / "keys.txt").write_text(KEYS)
    (tmp_path / "steps.py").write_text(
        "async def steps(ground):\n"
        "    await ground.change_key()\n"
        "    await ground.wait_dump()\n"
        "    print(list(ground.commands), vars(ground._control.link.end.security.ring)['held'])\n"
    )
    (tmp_path / "scenario.toml").write_text(
        'extends = "horus/pointing"\nduration_s = 60\nprocedure = "steps.py:steps"\n[overrides]\n'
        'link.security.key_file = "keys.txt"\n'
        "stations.below = {latitude_deg = 3, longitude_deg = -55}\n"
    )
    out = tmp_path / "out"
    results = [
        flatsat.run(tmp_path / "scenario.toml", out=out / name, state=out / f"{name}_state")
        for name in ("first", "second")
    ]
    assert all(result.passed for result in results)
    left = b"".join(path.read_bytes() for path in out.rglob("*") if path.is_file())
    left += (repr(results) + "".join(capfd.readouterr())).encode()
    assert b"link.load_key" in left
    for key in (MASTER, FIRST, SECOND, *(aes_key_unwrap(MASTER, wrapped) for wrapped in made)):
        spellings = (key.hex(), key.hex().upper(), repr(key)[2:-1], base64.b64encode(key).decode())
        assert key not in left
        assert not any(text[:24].encode() in left for text in spellings)
    first, second = ((result.folder / "downlink.ccsds").read_bytes() for result in results)
    assert made[0] != made[1]
    assert first == second
