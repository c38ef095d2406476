"""HORUS over a bad link, flown as a user would: from a scenario, an app and a procedure."""

import hashlib
import random

import pytest

import flatsat

SCENARIO = """
extends = "horus/pointing"
procedure = "lossy.py:procedure"
overrides.apps = ["lossy.py:Tally"]

[[faults]]
unit = "radio"
fault = "lossy"
parameters.share = 0.2
"""

CODE = """
import asyncio
import hashlib
import random

from flatsat import App, Files, command

FILE = random.Random(0).randbytes(1_000_000)


class Tally(App):
    rate_hz = 0

    @command
    def add(self, number: int) -> None:
        self.flight.app(Files).store.append("tally.txt", b"%d\\n" % number)

    @command
    def digest(self) -> None:
        store = self.flight.app(Files).store
        store.write("digest", hashlib.sha256(store.read("big.bin")).digest())


async def near_the_end_of_a_contact(ground, lead_s):
    await ground.wait_loss_of_signal()
    station = (await ground.wait_contact()).station
    los_s = next(p.los_s for p in ground.passes if p.station == station)
    await ground.sleep(max(0, los_s - lead_s - ground.now_s))


async def procedure(ground):
    await near_the_end_of_a_contact(ground, 25)
    upload = asyncio.create_task(ground.upload(FILE, "big.bin"))
    sent = asyncio.gather(*(ground.send("tally.add", number=n) for n in range(1000)))
    await ground.wait_loss_of_signal()
    done = sum(c.name == "tally.add" and c.stage == "completed" for c in ground.commands)
    assert 0 < done < 1000, done
    assert 0 < ground.transfers[0].progress < len(FILE), ground.transfers[0]
    await asyncio.gather(sent, upload)
    await ground.send("tally.digest")
    for path in ("tally.txt", "digest", "big.bin"):
        await ground.download(path)
"""


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.sweep) for n in (1, 2))])
def test_a_thousand_commands_and_a_megabyte_together_over_loss_and_a_broken_contact(seed, tmp_path):
    (tmp_path / "lossy.toml").write_text(SCENARIO, encoding="utf-8")
    (tmp_path / "lossy.py").write_text(CODE, encoding="utf-8")
    result = flatsat.run(tmp_path / "lossy.toml", seed=seed, out=tmp_path / "run")
    assert [(c.id, c.note) for c in result.checks if c.verdict != "pass"] == []

    files, sent = result.folder / "files", random.Random(0).randbytes(1_000_000)
    assert (files / "tally.txt").read_text().split() == [str(n) for n in range(1000)]
    assert (files / "digest").read_bytes() == hashlib.sha256(sent).digest()
    assert (files / "big.bin").read_bytes() == sent
    lost, received = result.link["lost_frames"], result.link["frames"]
    assert lost / (lost + received) == pytest.approx(0.2, abs=0.02)
