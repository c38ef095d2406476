"""Kills `flatsat ground` again and again while it commands a spacecraft that flies on.

The judge is a flight app, which writes down each command that it executes. The grounds are forked
from one process that has loaded flatsat, so that a restart costs no start-up. Needs POSIX.
"""

import os
import random
import signal
import socket
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from flatsat_core.link.frames.packets import packet_length
from ground.archive import Archive

_LIMIT_S = 240.0
_LONGEST_LIFE_S = 0.02  # of the wall's, once a ground has radiated a few commands
_COMMANDS_A_LIFE = 15
_FLIGHT_A_LIFE_S = 20
_FLIGHT_AT_LAST_S = 60  # in which the reports are awaited

_SCENARIO = """
format_version = 1
extends = "horus/pointing"
duration_s = {duration_s}
procedure = "work.py:work"
checks = []
[overrides]
apps = ["work.py:Tally"]
stations.below = {{ latitude_deg = 8.0, longitude_deg = -57.0 }}
devices.radio.antennas = []
devices.radio.downlink_bit_s = 1e6
computers.units = []
fdir.enabled = false
devices.radio.uplink_bit_s = 2000
broker.port = {port}
ground_segment = {{ mqtt = "test/ground", wait_s = 200 }}
"""
_WORK = """
import asyncio

from flatsat import U16, App, command


class Tally(App):
    rate_hz = 0

    @command
    def mark(self, number: U16) -> None:
        with open("executed.txt", "a") as file:
            print(number, file=file)


async def work(ground):
    sends = [asyncio.create_task(ground.send("tally.mark", number=n)) for n in range({commands})]
    await asyncio.gather(*sends)
"""


class Outcome(NamedTuple):
    kills: int
    stages: Counter[str]
    """Where the archive says that the commands ended."""
    executed_twice: int
    misreported: int
    """Executed though never radiated, or completed though never executed."""
    packets: int
    packets_missing: int
    """That the bench had been told of."""
    reports_twice: int


def fly(folder: Path, kills: int, seed: int) -> Outcome:
    """All within one pass, which has room for about eight kills."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    duration_s = _FLIGHT_A_LIFE_S * kills + _FLIGHT_AT_LAST_S
    (folder / "kills.toml").write_text(_SCENARIO.format(port=port, duration_s=duration_s))
    (folder / "work.py").write_text(_WORK.format(commands=_COMMANDS_A_LIFE * (kills + 1)))
    run = ["flatsat", "run", "kills.toml", "--lockstep", "--out", "out"]
    with (folder / "log.txt").open("wb") as log:
        root = str(Path(__file__).parents[1])
        environment = os.environ | {"PYTHONPATH": root}
        bench, grounds = (
            subprocess.Popen(
                [sys.executable, "-m", *line],
                cwd=folder,
                stdout=log,
                stderr=log,
                env=environment,
                start_new_session=True,
            )
            for line in (run, [__name__, str(kills), str(seed)])
        )
    try:
        if grounds.wait(_LIMIT_S):
            raise AssertionError((folder / "log.txt").read_text()[-3000:])
        bench.wait(_LIMIT_S)
    finally:
        for process in (bench, grounds):
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
    return _judge(folder)


def _judge(folder: Path) -> Outcome:
    archive = Archive(folder / "out")  # as the last ground sent it
    executed = Counter(map(int, (folder / "executed.txt").read_text().split()))
    records = archive.commands(name="tally.mark")
    times_run = {record: executed[int(str(record.arguments["number"]))] for record in records}
    told, at, downlink = Counter[bytes](), 0, (folder / "out" / "downlink.ccsds").read_bytes()
    while at < len(downlink):
        length = packet_length(downlink[at : at + 6])
        told[downlink[at : at + length]] += 1
        at += length
    packets = list(archive.packets())
    new = Counter(packet.data for packet in packets if packet.status == "new")
    return Outcome(
        archive.run.restarts,
        Counter(record.stage for record in records),
        sum(count > 1 for count in executed.values()),
        sum(
            "radiated" not in record.stages if count else record.stage == "completed"
            for record, count in times_run.items()
        ),
        len(packets),
        (told - Counter(packet.data for packet in packets)).total(),
        sum(count > 1 for count in new.values()),
    )


def _be_a_ground(commands: int, tell: int) -> None:
    """Writes to a pipe when it is about to give COP-1 so many of the procedure's commands."""
    from flatsat.cli import app
    from ground.space_link import SpaceLink

    send = SpaceLink.send

    def counted(link: SpaceLink, packet: bytes, expedited: bool = False, tag: Any = None) -> None:
        nonlocal commands
        commands -= bool(tag and not tag.automatic)
        if not commands:
            os.write(tell, b".")
        send(link, packet, expedited, tag)

    setattr(SpaceLink, "send", counted)  # noqa: B010
    app(["ground", "kills.toml", "--archive", "ground.sqlite"], standalone_mode=False)


def _kill_grounds(kills: int, seed: int) -> None:
    from flatsat.apart import ground_process, joining  # noqa: F401
    from flatsat.loading import load_scenario

    ground_process.warm_up(load_scenario("kills.toml"))
    draw = random.Random(seed)
    for life in range(kills + 1):
        commands, (told, tell) = draw.randint(1, _COMMANDS_A_LIFE // 2), os.pipe()
        if not (pid := os.fork()):
            _be_a_ground(commands, tell)
            return
        os.close(tell)
        if life < kills:
            if not os.read(told, 1):
                sys.exit("a ground ended before it had sent its commands")
            time.sleep(draw.uniform(0.0, _LONGEST_LIFE_S))
            os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)


if __name__ == "__main__":
    _kill_grounds(*map(int, sys.argv[1:]))
