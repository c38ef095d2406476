"""One run of a procedure at the console: its holds, its prompts and what each step did."""

import asyncio
import inspect
import traceback
from collections import deque
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

from flatsat_core.errors import InputError
from ground.command_record import CommandRecord
from ground.console import views
from ground.errors import NoGo, ProcedureError
from ground.procedure import Ground
from ground.sender import VIA, sending_as
from ground.steps import Conductor, conducted_by
from ground.waiting import now_s

Procedure: TypeAlias = Callable[[Ground], Awaitable[object]]
Ending: TypeAlias = Literal["completed", "failed", "aborted"]

# Beyond these the oldest go.
MAX_STEPS = 100
MAX_LINES = 40
MAX_TEXT = 600


@dataclass(eq=False)
class _Line:
    text: str = ""
    command: CommandRecord | None = None

    def __str__(self) -> str:
        if not (command := self.command):
            return _clipped(self.text)
        why = f" ({command.failure})" if command.failure else ""
        return f"{_clipped(command.text)}: {command.stage}{why}"


@dataclass
class _Step:
    title: str
    t_s: float
    state: Literal["held", "running", "done", "failed"]
    lines: deque[_Line] = field(default_factory=lambda: deque(maxlen=MAX_LINES))
    dropped: int = 0

    def view(self) -> views.StepView:
        gone = [f"Earlier lines left out: {self.dropped}"] if self.dropped else []
        return views.StepView(self.title, self.state, self.t_s, [*gone, *map(str, self.lines)])


class ProcedureRun(Conductor):
    def __init__(
        self,
        number: int,
        name: str,
        started_by: str,
        stepwise: bool,
        prompt_ids: Iterator[int],
        on_end: Callable[["ProcedureRun"], None],
    ) -> None:
        self.id, self.name, self.started_by = number, name, started_by
        self.prompt: views.Prompt | None = None
        self.ending: Ending | None = None
        self.problem = ""
        self._started_s = now_s()
        self._stepwise, self._prompt_ids, self._on_end = stepwise, prompt_ids, on_end
        self._steps: deque[_Step] = deque(maxlen=MAX_STEPS)
        self._has_steps = False
        self._changes = 0
        self._one_prompt = asyncio.Lock()
        self._answer: asyncio.Future[tuple[bool, str]] | None = None
        self._unfinished: dict[CommandRecord, str] = {}
        """With the stage at which each was last looked at."""
        self._withdraw: Callable[[CommandRecord], None] | None = None
        self._tasks: set[asyncio.Task[Any]] = set()

    def start(self, procedure: Procedure, ground: Ground) -> None:
        with sending_as(f"{self.started_by}{VIA}{self.name}"), conducted_by(self):
            self._adopt(asyncio.create_task(self._follow(procedure, ground)))

    def answer(self, go: bool, who: str) -> None:
        """To the open prompt."""
        assert self.prompt and self._answer
        prompt, self.prompt = self.prompt, None
        said = f"{'Go' if go else 'No-go'} from {who}"
        self._add(_Line(f"{said}: {prompt.question}" if prompt.kind == "go" else said))
        if go or prompt.kind == "go":
            self._answer.set_result((go, who))
        else:
            self.end("aborted", f"{said} before: {prompt.question}")

    def end(self, ending: Ending, problem: str = "") -> None:
        """Nothing more is sent: not from a `finally`, nor from a task that it left behind."""
        if self.ending:
            return
        self.ending, self.prompt = ending, None
        for command in self._unfinished:
            assert self._withdraw
            self._withdraw(command)
        for task in self._tasks - {asyncio.current_task()} if _looping() else ():
            task.cancel()
        if ending != "completed" and (left := [c.text for c in self._unfinished if not c.done]):
            problem += f". Already radiated, and may still run: {'; '.join(left)}"
        self.problem = _clipped(problem)
        if self._steps:
            self._steps[-1].state = "done" if ending == "completed" else "failed"
        self._changes += 1
        self._on_end(self)

    @property
    def revision(self) -> int:
        for command, seen in list(self._unfinished.items()):
            if command.stage != seen:
                self._changes += 1
                self._unfinished[command] = command.stage
            if command.done and command.stage != "lost":  # a late report may yet come
                del self._unfinished[command]
        return self._changes

    def view(self) -> views.RunView:
        state = self.ending or ("waiting" if self.prompt else "running")
        steps = [step.view() for step in self._steps]
        return views.RunView(
            self.id,
            self.name,
            self.started_by,
            self._started_s,
            state,
            steps,
            self.prompt,
            self.problem,
        )

    async def step(self, title: str) -> None:
        self._has_steps = True
        await self._begin(title)

    async def go(self, question: str) -> None:
        self._enter()
        async with self._one_prompt:
            go, who = await self._ask(question, "go")
        if not go:
            raise NoGo(f"No-go from {who}: {question}")

    async def before_sending(self, text: Callable[[], str]) -> None:
        self._enter()
        if not self._has_steps:
            await self._begin(text())

    def queued(self, command: CommandRecord, withdraw: Callable[[CommandRecord], None]) -> None:
        self._unfinished[command], self._withdraw = command.stage, withdraw
        self._add(_Line(command=command))

    @contextmanager
    def waiting(self, awaited: str | None) -> Iterator[None]:
        self._enter()
        if awaited is None:
            yield
            return
        self._add(line := _Line(f"Waiting for {awaited}"))
        try:
            yield
        except BaseException:
            line.text = f"Stopped waiting for {awaited}"
            raise
        else:
            line.text = f"Waited for {awaited}"
        finally:
            self._changes += 1

    async def _follow(self, procedure: Procedure, ground: Ground) -> None:
        try:
            await procedure(ground)
        except asyncio.CancelledError:
            self.end("aborted", "It was cancelled")
            raise
        except (Exception, SystemExit) as raised:
            error = _first(raised)
            self.end("aborted" if isinstance(error, NoGo) else "failed", _cause(error, procedure))
        else:
            self.end("completed")

    async def _begin(self, title: str) -> None:
        self._enter()
        async with self._one_prompt:
            if self._steps:
                self._steps[-1].state = "done"
            self._steps.append(step := _Step(_clipped(title), now_s(), "held"))
            if self._stepwise:
                await self._ask(title, "step")
            step.state, step.t_s = "running", now_s()
            self._changes += 1

    async def _ask(self, question: str, kind: Literal["step", "go"]) -> tuple[bool, str]:
        self._answer = asyncio.get_running_loop().create_future()
        self.prompt = views.Prompt(next(self._prompt_ids), _clipped(question), kind)
        self._changes += 1
        try:
            return await self._answer
        finally:
            self.prompt = None
            self._changes += 1

    def _enter(self) -> None:
        if self.ending:
            raise asyncio.CancelledError
        if (task := asyncio.current_task()) and task not in self._tasks:
            self._adopt(task)

    def _adopt(self, task: asyncio.Task[Any]) -> None:
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def _add(self, line: _Line) -> None:
        if not self._steps:
            self._steps.append(_Step("Start", now_s(), "running"))
        step = self._steps[-1]
        step.dropped += len(step.lines) == MAX_LINES
        step.lines.append(line)
        self._changes += 1


def _looping() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True


def _first(error: BaseException) -> BaseException:
    return _first(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error


def _cause(error: BaseException, procedure: Procedure) -> str:
    """The spacecraft's doing in its own words; a mistake in the procedure with its line."""
    if isinstance(error, ProcedureError):
        return str(error)
    file = getattr(getattr(inspect.unwrap(procedure), "__code__", None), "co_filename", "")
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    place = f"{Path(file).name}:{frames[-1].lineno}" if frames else ""
    kind = "" if isinstance(error, InputError) else type(error).__name__
    return ": ".join(part for part in (place, kind, str(error)) if part)


def _clipped(text: str) -> str:
    return text if len(text) <= MAX_TEXT else f"{text[: MAX_TEXT - 1]}…"
