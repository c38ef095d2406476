"""Sets up what lies outside the bench's process: the broker, the wires and the started programs."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from flatsat.loading import Plan
from flatsat_core.errors import InputError
from flatsat_core.link.transports.wire import Wire
from flatsat_core.mission.schema.base import Key
from flatsat_core.mission.schema.boards import PLACEHOLDER
from flatsat_core.mission.schema.broker import Broker
from flatsat_core.mission.schema.connections import PSEUDO_TERMINAL, Connection
from hil.boards.board import Board, Listener, Timing

if TYPE_CHECKING:
    from flatsat.launching import Program

# Of the wall's, for a connection without `wait_s`. Our own programs may have to compile first.
WAIT_S = 5.0
WAIT_FOR_PROGRAM_S = 30.0
WAIT_FOR_OWN_PROGRAM_S = 180.0
_POLL_S = 0.005


class End(NamedTuple):
    """The bench's end of a connection."""

    wire: Wire
    wait_s: float
    ending: Callable[[], str]
    """How its program ended; empty while that runs, or if there is none."""


class Wiring:
    """All that it opens is closed on leaving `open_wiring`, the last first."""

    def __init__(self, plan: Plan, stack: ExitStack) -> None:
        self._spacecraft, self._stack = plan.spacecraft, stack

    @cached_property
    def broker(self) -> Broker:
        """With its host and port. The embedded one is started when this is first asked for."""
        from flatsat_core.link.transports.broker import serving

        with self._blaming(("broker",)):
            return self._stack.enter_context(serving(self._spacecraft.mission.broker))

    def connect(
        self, key: Key, connection: Connection, emulator: Sequence[str], plain: bool = False
    ) -> End:
        """Open the wire of the mission's table at `key`, and run its `start`.

        `emulator` is the flatsat command that "emulator" stands for, less the connection's options.
        """
        from flatsat_core.link.transports.opening import open_wire

        broker = self.broker if connection.mqtt else self._spacecraft.mission.broker
        with self._blaming((*key, connection.transport)):
            wire = self._stack.enter_context(open_wire(connection, broker, bench=True, plain=plain))
        ending, wait_s = (lambda: ""), WAIT_S
        if connection.start:
            port = getattr(wire, "peer_port", connection.serial)
            other_end = connection.model_copy(update={"serial": port})
            with self._blaming((*key, "start")):
                program = self._start(key, other_end, broker, emulator)
            self._stack.callback(program.close)
            own = connection.start == "emulator"
            ending, wait_s = program.ending, WAIT_FOR_OWN_PROGRAM_S if own else WAIT_FOR_PROGRAM_S
        return End(wire, wait_s if connection.wait_s is None else connection.wait_s, ending)

    def _start(
        self, key: Key, other_end: Connection, broker: Broker, emulator: Sequence[str]
    ) -> "Program":
        from flatsat.cli.connection_options import child_arguments
        from flatsat.launching import Program, own_command

        options, environment = child_arguments(other_end, broker)
        if other_end.start == "emulator":
            return Program(own_command(*emulator, *options), None, environment, "the emulator")
        values = {
            "port": other_end.serial,
            "broker_host": broker.host,
            "broker_port": broker.port_or_default,
            "topic": other_end.mqtt,
        }
        argv = [
            PLACEHOLDER.sub(lambda found: str(values.get(found[1], found[0])), argument)
            for argument in other_end.start or ()
        ]
        folder = self._spacecraft.document.file_of((*key, "start")).parent
        return Program(argv, folder, environment)

    @contextmanager
    def _blaming(self, key: Key) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self._spacecraft.document.error(key, str(error)) from None


@contextmanager
def open_wiring(plan: Plan) -> Iterator[Wiring]:
    with ExitStack() as stack:
        yield Wiring(plan, stack)


@contextmanager
def open_boards(
    plan: Plan, seed: int, timing: Timing, listener: Listener, wiring: Wiring | None = None
) -> Iterator[list[Board]]:
    """The mission's boards, once each has come or its wait is over. Leaving stops them.

    `wiring` is for a caller with connections of its own, which then share one broker.
    """
    with ExitStack() as stack:
        wiring = wiring or Wiring(plan, stack)
        opened = []
        for name in plan.spacecraft.mission.boards:
            opened.append(_open_board(name, plan, seed, timing, listener, wiring))
            stack.callback(opened[-1][0].close)
        _wait_for(opened)
        yield [board for board, _ in opened]


def _open_board(
    name: str, plan: Plan, seed: int, timing: Timing, listener: Listener, wiring: Wiring
) -> tuple[Board, End]:
    from hil.boards.hosted import HostedBoard
    from hil.boards.text_board import TextBoard

    mission = plan.spacecraft.mission
    table = mission.boards[name]
    emulator = ("board", "emulate", plan.name, f"--board={name}", f"--seed={seed}")
    end = wiring.connect(("boards", name), table, emulator, plain=table.format != "flatsat")
    if table.format != "flatsat":
        if timing.lockstep:
            text = "it prints lines in its own time, so it cannot keep lockstep; run with --speed 1"
            listener.warned(name, text)
        return TextBoard(name, mission, end.wire, listener, end.ending), end
    _check_baud(name, plan, timing, listener)
    board = HostedBoard(name, mission, end.wire, listener, timing, end.ending)
    if table.start == "emulator":
        board.presence.excuse = "the emulator is still starting; the first time, it has to compile"
        board.presence.patience_s = WAIT_S
    return board, end


def _check_baud(name: str, plan: Plan, timing: Timing, listener: Listener) -> None:
    from hil.boards.traffic import needed_baud

    mission = plan.spacecraft.mission
    table = mission.boards[name]
    if not table.serial or table.serial == PSEUDO_TERMINAL or table.serial.startswith("socket://"):
        return
    speed = timing.speed or 1.0
    if (needed := speed * needed_baud(mission, table)) > table.baud:
        cause = (
            f"{table.baud} cannot carry its devices, which need about {round(needed, -2):.0f} at "
            f"speed {speed:g}; raise it, or lower their rates (a native USB port ignores it)"
        )
        warning = plan.spacecraft.document.error(("boards", name, "baud"), cause)
        listener.warned(name, str(warning))


def _wait_for(opened: Sequence[tuple[Board, End]]) -> None:
    began_s, waiting = time.perf_counter(), opened
    while waiting:
        for board, _ in opened:
            board.collect(0.0)
        waited_s = time.perf_counter() - began_s
        waiting = [
            (board, end)
            for board, end in waiting
            if not board.condition().present and waited_s < end.wait_s and not end.ending()
        ]
        time.sleep(_POLL_S)
    for board, _ in opened:
        if presence := getattr(board, "presence", None):
            presence.give_up_waiting()
