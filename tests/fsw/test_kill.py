"""A real process is killed while a whole flight computer writes to its folder."""

import multiprocessing
import os
import random
import shutil
import sys
import time
from itertools import count

import pytest

from flatsat_core.link.pus_reports import Answer
from flatsat_core.storage.medium import FolderMedium
from fsw.services.files import Files
from tests.fsw.event_log import events_of
from tests.fsw.persistent_rig import FAR_S, file_content, persistent_rig, stored_rounds, write_round

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs fork")

ROUNDS_A_LIFE = 1000


def live(folder, life, pipe):
    def say(what, number):
        os.write(pipe, f"{what} {number}\n".encode())

    say("born", life)
    rig = persistent_rig(FolderMedium(folder), offset_s=life * 1000)
    for number in count(life * ROUNDS_A_LIFE):
        say("boot", rig.flight.boot_count)
        write_round(rig, number, lambda what, number=number: say(what, number))
        if number % 3 == 0:
            rig.reset()


def acknowledged_before_a_kill(folder, life, rng):
    reading, writing = os.pipe()
    child = multiprocessing.get_context("fork").Process(target=live, args=(folder, life, writing))
    child.start()
    os.close(writing)
    with os.fdopen(reading) as pipe:
        lines = [pipe.readline() for _ in range(rng.randrange(1, 25))]
        time.sleep(rng.uniform(0, 0.002))
        child.kill()
        child.join()
        lines += pipe.readlines()
    assert child.exitcode == -9
    return [(what, int(number)) for what, number in map(str.split, lines)]


def found_in(folder, life):
    with FolderMedium(folder) as medium:
        rig = persistent_rig(medium, offset_s=life * 1000 + 900)
        rig.send("schedule.report")
        rows = [row for _, answer in rig.reports(Answer) for row in answer.rows]
        rig.send("storage.retrieve", store="events")
        rig.run(11)
        assert not any(ledger.damaged for ledger in rig.flight.ledgers.opened.values())
        assert events_of(rig, "storage") == events_of(rig, "files") == []
        files, path = rig.flight.app(Files).store, "log/round.bin"
        content = files.read(path) if files.exists(path) else file_content(0)
        assert content == file_content(int(content[:8]))
        return {
            "boot": [rig.flight.boot_count - 1],
            "parameter": [rig.oven.zones],
            "schedule": [round(row["time"] - FAR_S) for row in rows],
            "file": [int(content[:8])],
            "packet": stored_rounds(rig.downlink),
        }


@pytest.mark.parametrize("lives", [8, pytest.param(60, marks=pytest.mark.slow)])
def test_all_that_was_acknowledged_is_there_and_nothing_is_half_there(tmp_path, lives):
    rng, folder, told = random.Random(lives), tmp_path / "state", []
    for life in range(1, lives + 1):
        told += acknowledged_before_a_kill(folder, life, rng)
        # The next life must meet the folder as the kill left it.
        copy = tmp_path / f"copy{life}"
        folder.mkdir(exist_ok=True)
        found = found_in(shutil.copytree(folder, copy), life)
        shutil.rmtree(copy)
        for what, numbers in found.items():
            acknowledged = [number for kind, number in told if kind == what]
            if what in ("schedule", "packet"):
                assert numbers == sorted(set(numbers))
                assert set(acknowledged) <= set(numbers)
                assert len(numbers) <= len(acknowledged) + life
            else:
                assert numbers[0] >= max(acknowledged, default=0)
    assert len(found["packet"]) >= lives
