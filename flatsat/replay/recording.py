"""Writes down what passes between the bench and its boards."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from flatsat import __version__, run_folder
from flatsat.loading import Plan
from flatsat.replay.session_file import Head, RecordedBoard, SessionWriter
from flatsat.timing.board_log import BoardLog
from flatsat.timing.peers import other_peers, place_of, program_of
from flatsat_core.mission.schema.mission import Mission
from hil.boards.board import Board, Condition, Item


class Recorded:
    """A `Board` whose every exchange is kept. With `real` devices, it owes data unasked."""

    def __init__(self, board: Board, writer: SessionWriter, log: BoardLog, real: bool) -> None:
        self.name, self.transport, self.place = board.name, board.transport, board.place
        self._board, self._writer, self._log, self._real = board, writer, log, real
        self._t_s = 0.0
        self._sent: Sequence[Item] = ()

    def send(self, t_s: float, items: Sequence[Item]) -> None:
        self._t_s, self._sent = t_s, items
        self._board.send(t_s, items)

    def collect(self, until_wall_s: float) -> list[Item]:
        received = self._board.collect(until_wall_s)
        self._writer.exchange(self.name, self._t_s, self._sent, received)
        self._log.exchanged(self.name, self._real or bool(self._sent), bool(received))
        return received

    def condition(self) -> Condition:
        return self._board.condition()

    def close(self) -> None:
        self._board.close()


def boards_of(mission: Mission) -> dict[str, RecordedBoard]:
    return {
        name: RecordedBoard(
            transport=board.transport,
            place=place_of(board),
            program=program_of(board),
            real={device: mission.devices[device].kind for device in board.real},
            stimulated={device: mission.devices[device].kind for device in board.stimulated},
        )
        for name, board in mission.boards.items()
    }


def head_of(plan: Plan, seed: int, duration_s: float, stored_state: bool) -> Head:
    mission = plan.spacecraft.mission
    return Head(
        flatsat_version=__version__,
        scenario=plan.name.encode(errors="backslashreplace").decode(),
        mission=mission.name,
        seed=seed,
        duration_s=duration_s,
        control_rate_hz=mission.control_rate_hz,
        stored_state=stored_state,
        outside=tuple(other_peers(mission)),
        boards=boards_of(mission),
    )


@contextmanager
def recording(path: Path, head: Head) -> Iterator[SessionWriter]:
    """A run that fails before it has flown leaves no file."""
    with path.open("wb") as file:
        writer = SessionWriter(file, head)
        try:
            yield writer
        except BaseException:
            if not writer.reached_s:
                run_folder.discard(file)
            raise
        finally:
            if not file.closed:
                writer.flush()
