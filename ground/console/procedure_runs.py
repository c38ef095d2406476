"""The procedures on offer at the console, and their runs."""

import ast
import inspect
import textwrap
from collections.abc import Callable, Mapping
from itertools import count

from flatsat_core.errors import suggest
from ground.console import operations, views
from ground.console.contract import Conflict, Done, Handlers, NotFound, Who
from ground.console.procedure_run import Procedure, ProcedureRun
from ground.procedure import Ground

MAX_UNDER_WAY = 8
MAX_RUNS = 20  # beyond which the oldest that has ended goes


class ProcedureRuns:
    """`note(who, text)` is told of each start, answer, abort and end, as it happens."""

    def __init__(
        self,
        ground: Ground,
        procedures: Mapping[str, Procedure],
        note: Callable[[str, str], None],
    ) -> None:
        self._ground, self._procedures, self._note = ground, procedures, note
        self._available = [_described(*offer) for offer in procedures.items()]
        self._runs: dict[int, ProcedureRun] = {}
        self._run_ids, self._prompt_ids = count(1), count(1)
        self._changes = 0
        self._closed = False
        self.handlers: Handlers = {
            operations.START_PROCEDURE: self._start,
            operations.ANSWER_PROMPT: self._answer,
            operations.ABORT_PROCEDURE: self._abort,
        }

    @property
    def revision(self) -> int:
        """Rises whenever the view changes."""
        return self._changes + sum(run.revision for run in self._runs.values())

    def view(self) -> views.Procedures:
        return views.Procedures(self._available, [run.view() for run in self._runs.values()])

    def close(self) -> None:
        """The flight has ended."""
        self._closed = True
        for run in self._runs.values():
            run.end("aborted", "The flight ended")

    def _start(self, ask: operations.StartProcedure, who: Who) -> views.RunView:
        if self._closed:
            raise Conflict(f"{ask.name}: the flight has ended")
        if ask.name not in self._procedures:
            hint = suggest(ask.name, self._procedures) if self._procedures else "none is on offer"
            raise NotFound(f"unknown procedure {ask.name}; {hint}")
        under_way = [run for run in self._runs.values() if not run.ending]
        if twin := next((run for run in under_way if run.name == ask.name), None):
            raise Conflict(f"{ask.name}: {twin.started_by} has started it, and it has not ended")
        if len(under_way) >= MAX_UNDER_WAY:
            raise Conflict(f"{ask.name}: {MAX_UNDER_WAY} procedures are under way; abort one")
        if len(self._runs) >= MAX_RUNS:
            oldest = next(run for run in self._runs.values() if run.ending)
            self._changes += self._runs.pop(oldest.id).revision
        run = ProcedureRun(
            next(self._run_ids), ask.name, who.name, ask.stepwise, self._prompt_ids, self._ended
        )
        self._runs[run.id] = run
        self._changes += 1
        self._note(who.name, f"Started the procedure {run.name}")
        run.start(self._procedures[ask.name], self._ground)
        return run.view()

    def _answer(self, ask: operations.AnswerPrompt, who: Who) -> Done:
        for run in self._runs.values():
            if run.prompt and run.prompt.id == ask.prompt:
                word = "Go" if ask.go else "No-go"
                self._note(who.name, f"{word} in {run.name}: {run.prompt.question}")
                run.answer(ask.go, who.name)
                return Done()
        raise Conflict("that prompt is not open: someone has answered it, or its run has ended")

    def _abort(self, ask: operations.ById, who: Who) -> Done:
        if not (run := self._runs.get(ask.id)):
            raise NotFound(f"there is no run {ask.id}")
        if run.ending:
            raise Conflict(f"{run.name}: it has already ended, as {run.ending}")
        self._note(who.name, f"Aborted the procedure {run.name}")
        run.end("aborted", f"Aborted by {who.name}")
        return Done()

    def _ended(self, run: ProcedureRun) -> None:
        if run.ending != "aborted":  # of which the answer or the abort has told
            why = f": {run.problem}" if run.problem else ""
            self._note(run.started_by, f"The procedure {run.name} {run.ending}{why}")


def _described(name: str, procedure: Procedure) -> views.ProcedureView:
    """The first paragraph of its docstring is its title, and the rest its description."""
    first, *rest = [" ".join(p.split()) for p in (inspect.getdoc(procedure) or "").split("\n\n")]
    title = first.removesuffix(".") or name.replace("_", " ").capitalize()
    return views.ProcedureView(name, title, "\n\n".join(rest), _step_titles(procedure))


def _step_titles(procedure: Procedure) -> list[str]:
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(procedure)))
    except (OSError, TypeError, SyntaxError, ValueError):
        return []
    found = []
    for node in ast.walk(tree):
        match node:
            case ast.Call(ast.Attribute(attr="step"), [ast.Constant(str(title))]):
                found.append((node.lineno, title))
    return [title for _, title in sorted(found)]
