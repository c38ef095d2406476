"""Lets a recorded session stand for the boards."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from flatsat import run_folder
from flatsat.judging.checks import fault_free
from flatsat.loading import Plan
from flatsat.replay.differences import Differences, compare_downlinks
from flatsat.replay.recording import boards_of
from flatsat.replay.session_file import Exchange, News, RecordedBoard, SessionReader
from flatsat.results import CheckResult
from flatsat.timing.board_log import BoardLog
from flatsat.timing.peers import other_peers, place_of, program_of
from flatsat_core.errors import InputError
from flatsat_core.link.board.bodies import BODIES
from flatsat_core.link.board.messages import Type
from hil.boards.board import Board, Condition, Item


class Playback:
    """`source` is a run folder or a session file. Raises `InputError` unless it fits the plan."""

    def __init__(self, source: Path, plan: Plan) -> None:
        self.path = path = source / run_folder.SESSION if source.is_dir() else source
        if source.is_dir() and not path.exists():
            raise InputError(f"{source}: has no {path.name}; only a run with boards records one")
        self._reader = SessionReader(path)
        self.head = head = self._reader.head
        self._check_fit(plan)
        mission = plan.spacecraft.mission
        within = mission.model_copy(update={"ground_segment": None})
        self.plan = replace(plan, spacecraft=replace(plan.spacecraft, mission=within))
        """The ground is ours wherever it runs. An outside computer may not be, so it stays live."""
        self.t_s = 0.0
        self._shortened = False
        kinds = {n: k for b in head.boards.values() for n, k in (b.real | b.stimulated).items()}
        # A real actuator's outputs drive the physics, so they too hold only for the same commands.
        self._differences = Differences(kinds)
        self._lengths = {
            (int(type_), name): layouts[kind].itemsize
            for type_, layouts in BODIES.items()
            for name, kind in kinds.items()
            if kind in layouts
        }
        self._records = self._reader.records()
        self._ahead: dict[str, deque[Exchange]] = {name: deque() for name in head.boards}

    def seed(self, wanted: int | None) -> int:
        if wanted not in (None, self.head.seed):
            raise InputError(f"seed: {self.path} was recorded with {self.head.seed}, not {wanted}")
        return self.head.seed

    def duration_s(self, wanted_s: float | None) -> float:
        whole_s = self._reader.reached_s if self._is_cut else self.head.duration_s
        if not whole_s:
            raise InputError(f"{self.path}: is cut short after its first control cycle")
        if wanted_s and wanted_s > whole_s:
            raise InputError(f"duration: {self.path} holds {whole_s:g} s, not {wanted_s:g} s")
        self._shortened = wanted_s is not None
        return wanted_s or whole_s

    def boards(self, log: BoardLog) -> list[Board]:
        for name, board in self.head.boards.items():
            log.expect(name, "replay", f"{board.transport} {board.place}", board.program)
        for name, peer in other_peers(self.plan.spacecraft.mission).items():
            log.expect(name, peer.transport, place_of(peer), program_of(peer))
        return [_Replayed(name, self, log) for name in self.plan.spacecraft.mission.boards]

    def answer(self, board: str, t_s: float, sent: Sequence[Item], log: BoardLog) -> list[Item]:
        self.t_s = t_s
        while not self._ahead[board]:
            record = next(self._records, None)
            if isinstance(record, News):
                getattr(log, record.what)(record.board, record.text)
            elif record and record.t_s == t_s:
                self._ahead[record.board].append(record)
            else:
                raise self._reader.damaged(f"the cycle at {t_s:g} s is not in it")
        _, _, recorded, received = self._ahead[board].popleft()
        for item in (*recorded, *received):
            if self._lengths.get(item[:2]) != len(item.body):
                raise self._reader.damaged(f"a message at {t_s:g} s does not fit {item.device}")
        log.exchanged(board, bool(self.head.boards[board].real or recorded), bool(received))
        if recorded != list(sent):
            self._differences.compare(t_s, recorded, sent)
        return [item for item in received if item.type in (Type.REPORT, Type.OUTPUT)]

    def check(self) -> CheckResult:
        problem = self._differences.describe()
        if problem:
            problem += " From there on the recorded answers are not valid; record them again."
        elif self._is_cut and not self._shortened:
            # Or a file that was half copied would pass, with the later checks never judged.
            reached_s = self._reader.reached_s
            problem = f"The recording is cut short; to accept that, give --duration {reached_s}."
        return fault_free("replay", "The recorded answers fit what the boards were sent", problem)

    def notes(self, folder: Path, stored_state: bool) -> Iterator[str]:
        head = self.head
        yield f"A replay: {self.path}, recorded from {head.scenario}, stood for the boards."
        if self._is_cut:
            reached_s = self._reader.reached_s
            yield f"The recording ends early, at {reached_s:g} s of {head.duration_s:g} s."
        recorded = self.path.with_name(run_folder.DOWNLINK)
        if recorded.is_file() and recorded.stat().st_size:
            yield compare_downlinks(recorded, folder / run_folder.DOWNLINK)
        if self.plan.spacecraft.mission.flight_computer:
            yield "The outside flight computer was not replayed: it flew live, in lockstep."
        elif "flight_computer" in head.outside:
            yield "The recorded run had an outside flight computer; this one had flatsat's own."
        if head.stored_state or stored_state:
            yield "Stored state is not recorded, so this run may have started from another."

    @property
    def _is_cut(self) -> bool:
        rate_hz = self.head.control_rate_hz
        return round(self._reader.reached_s * rate_hz) < round(self.head.duration_s * rate_hz)

    def _check_fit(self, plan: Plan) -> None:
        head, mission = self.head, plan.spacecraft.mission
        boards = boards_of(mission)
        pairs: list[tuple[str, object, object]] = [
            ("the mission", head.mission, mission.name),
            ("the boards", _listed(head.boards), _listed(boards)),
            ("control_rate_hz", head.control_rate_hz, mission.control_rate_hz),
        ]
        for name in head.boards.keys() & boards.keys():
            pairs.append((f"boards.{name}", _roles(head.boards[name]), _roles(boards[name])))
        for what, recorded, wanted in pairs:
            if recorded != wanted:
                raise InputError(
                    f"{self.path}: was recorded from {head.scenario}, and does not fit "
                    f"{plan.name}: {what}: {recorded} there, {wanted} here"
                )


class _Replayed:
    transport = "replay"

    def __init__(self, name: str, playback: Playback, log: BoardLog) -> None:
        self.name, self.place = name, str(playback.path)
        self._playback, self._log = playback, log
        self._received: list[Item] = []

    def send(self, t_s: float, items: Sequence[Item]) -> None:
        self._received = self._playback.answer(self.name, t_s, items, self._log)

    def collect(self, until_wall_s: float) -> list[Item]:
        return self._received

    def condition(self) -> Condition:
        """A recording is always there: nothing is gained by waiting for its board to return."""
        return Condition(present=True)

    def close(self) -> None:
        pass


def _listed(names: dict[str, RecordedBoard]) -> str:
    return ", ".join(sorted(names)) or "none"


def _roles(board: RecordedBoard) -> str:
    return ", ".join(
        f"{role} {kind} {name}"
        for role, devices in (("real", board.real), ("stimulated", board.stimulated))
        for name, kind in sorted(devices.items())
    )
