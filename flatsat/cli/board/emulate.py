"""`flatsat board emulate`."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from flatsat.cli.connection_options import ConnectionOptions, with_connection
from flatsat.cli.options import Seed
from flatsat_core.errors import InputError, suggest

if TYPE_CHECKING:
    from flatsat_core.link.transports.wire import Wire
    from flatsat_core.mission.schema.broker import Broker
    from flatsat_core.mission.schema.connections import Connection
    from flatsat_core.mission.schema.mission import Mission

_MOST_UNITS = 255
_LONGEST_S = 86_400.0
_SHORTEST_UPTIME_S = 0.01
_WATCH_EVERY_S = 0.25


@with_connection
def emulate(
    file: Annotated[
        str, typer.Argument(help="A scenario or a mission: a file, or a bundled name.")
    ],
    where: ConnectionOptions,
    board: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which of the file's boards to be.")
    ] = None,
    devices: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="The devices to hold, in place of the board's."),
    ] = None,
    seed: Seed = None,
    delay: Annotated[float, typer.Option(metavar="S", help="Answer this much later.")] = 0.0,
    boot_text: Annotated[
        bool, typer.Option("--boot-text", help="Print text between frames.")
    ] = False,
    reboot_every: Annotated[
        float | None, typer.Option(metavar="S", help="Reboot this often.")
    ] = None,
) -> None:
    """Be a board, on a serial port, a new pseudo-terminal or a broker, until interrupted."""
    if not 0 <= delay <= _LONGEST_S:
        raise InputError(f"--delay: must be from 0 s to a day, not {delay:g} s")
    if reboot_every is not None and not _SHORTEST_UPTIME_S <= reboot_every <= _LONGEST_S:
        span = f"from {_SHORTEST_UPTIME_S} s to a day"
        raise InputError(f"--reboot-every: must be {span}, not {reboot_every:g} s")
    mission, seed = _load(file, seed)
    name, held = _choose(mission, board, devices)
    connection, broker = _resolve(where, mission, name)

    from flatsat_core.link.transports.opening import open_wire
    from hil.boards.emulator import Emulator, Quirks, units_of

    units = units_of(mission, held, seed)
    with _stopped_by_signals() as stop, open_wire(connection, broker, bench=False) as wire:
        quirks = Quirks(delay, boot_text, reboot_every)
        emulator = Emulator(name, units, wire, quirks, time.perf_counter())
        print(f"{name} holds {', '.join(held)}, with seed {seed}, on {wire.place}")
        print("ready", flush=True)
        threading.Thread(target=_tell_problems, args=(wire, stop), daemon=True).start()
        emulator.run(stop)


def _load(file: str, seed: int | None) -> tuple["Mission", int]:
    from flatsat.loading import is_scenario, load_mission, load_scenario
    from flatsat_core.mission.schema.scenario import MAX_SEED, Scenario

    if seed is not None and not 0 <= seed <= MAX_SEED:
        raise InputError(f"--seed: must be from 0 to {MAX_SEED}, not {seed}")
    if is_scenario(file):
        plan = load_scenario(file)
        mission, own_seed = plan.spacecraft.mission, plan.scenario.seed
    else:
        mission, own_seed = load_mission(file).mission, Scenario.model_fields["seed"].default
    return mission, own_seed if seed is None else seed


def _choose(
    mission: "Mission", board: str | None, devices: list[str] | None
) -> tuple[str, tuple[str, ...]]:
    """The board's name, and its devices."""
    boards = mission.boards
    unable = "radio", "camera", "lidar", "latch", "arm", "feed"
    able = [name for name, device in mission.devices.items() if device.kind not in unable]
    if board is not None and board not in boards and (boards or not devices):
        way_out = suggest(board, boards) if boards else "the file has none, so give --devices"
        raise InputError(f"--board: unknown board {board}; {way_out}")
    if devices:
        held = tuple(dict.fromkeys(" ".join(devices).replace(",", " ").split()))
        for name in held:
            if name not in mission.devices:
                raise InputError(f"--devices: unknown device {name}; {suggest(name, able)}")
            if name not in able:
                kind = mission.devices[name].kind
                raise InputError(f"--devices: {name} is the {kind}, which cannot be on a board")
        if not 0 < len(held) <= _MOST_UNITS:
            raise InputError(f"--devices: give from 1 to {_MOST_UNITS}, not {len(held)}")
        return board or mission.name, held
    if not boards:
        choices = ", ".join(able)
        raise InputError(f"the file has no boards; give --devices, with any of {choices}")
    if board is None and len(boards) > 1:
        raise InputError(f"the file has several boards; give --board, one of {', '.join(boards)}")
    board = board or next(iter(boards))
    return board, boards[board].devices


def _resolve(
    where: ConnectionOptions, mission: "Mission", name: str
) -> tuple["Connection", "Broker"]:
    """A topic in the file serves both ends, but a serial port there is the bench's end."""
    from flatsat_core.mission.schema.connections import PSEUDO_TERMINAL, Connection

    own: Connection = mission.boards.get(name) or Connection(serial=PSEUDO_TERMINAL)
    if own.serial:
        own = Connection(serial=PSEUDO_TERMINAL, baud=own.baud)
    connection, broker = where.resolve(own, mission.broker)
    if connection.mqtt and broker.port == 0:
        raise InputError(
            "the bench's broker takes any free port; say which, with --broker HOST:PORT"
        )
    return connection, broker


@contextmanager
def _stopped_by_signals() -> Iterator[threading.Event]:
    stop = threading.Event()
    before = {
        number: signal.signal(number, lambda *_: stop.set())
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        stop.set()


def _tell_problems(wire: "Wire", stop: threading.Event) -> None:
    told = ""
    while not stop.wait(_WATCH_EVERY_S):
        if (problem := wire.problem) != told:
            print(problem or f"{wire.place} is open", file=sys.stderr, flush=True)
            told = problem
