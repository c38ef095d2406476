"""A procedure's run as it is shown: its steps, and the prompt at which it waits."""

from functools import partial

from nicegui import ui

from ground.console import operations, views
from ground.console.hub import Seat
from ground.console.pages import gates
from ground.console.pages.formats import in_utc, utc
from ground.console.pages.keyed import Keyed
from ground.console.pages.widgets import (
    Badge,
    Card,
    Tone,
    attempt,
    button,
    dialog,
    epoch_of,
    named,
    row,
    set_tone,
    text,
)

RUN_TONES: dict[str, Tone] = {
    "running": "info",
    "waiting": "warn",
    "completed": "good",
    "failed": "bad",
    "aborted": "muted",
}
UNDER_WAY = ("running", "waiting")
_LOOKS: dict[str, tuple[str, Tone]] = {
    "held": ("pause_circle", "warn"),
    "running": ("play_circle", "info"),
    "done": ("check_circle", "good"),
    "failed": ("cancel", "bad"),
    "to come": ("radio_button_unchecked", "muted"),
}

# Its number, and the step, or only the title of one that is still to come.
_Step = tuple[int, views.StepView | str]


def steps_to_come(run: views.RunView, titles: list[str]) -> list[str]:
    """Those of its source that follow the last one that it has reached."""
    position = 0
    for step in run.steps:
        if step.title in titles[position:]:
            position = titles.index(step.title, position) + 1
    return [] if run.state == "completed" else titles[position:]


def draw_prompt(seat: Seat, title: str, prompt: views.Prompt, refusal: str) -> ui.element:
    def answer(go: bool) -> object:
        ask = operations.AnswerPrompt(prompt=prompt.id, go=go)
        return attempt(seat, operations.ANSWER_PROMPT, ask)

    decision = prompt.kind == "go"
    with ui.element().classes("fs-prompt").props("role=alert") as made:
        named(made, "Prompt")
        set_tone(made, "warn" if decision else "info")
        ui.icon("front_hand" if decision else "pause_circle", size="30px")
        with ui.element().classes("grow"):
            text(f"{'Go or no-go' if decision else 'Next step'} · {title}", "fs-small")
            text(prompt.question, "fs-question")
        if refusal:
            text(refusal, "fs-muted")
        else:
            gates.on_single_click(button("No-go", kind="danger"), partial(answer, False))
            gates.on_single_click(button("Go").classes("fs-go"), partial(answer, True))
    return made


class RunCard:
    def __init__(self, seat: Seat) -> None:
        self._seat, self._epoch = seat, epoch_of(seat)
        self._run: views.RunView | None = None
        with Card("Run", grow=True) as self._card:
            self._problem = text("", "fs-verdict")
            self._steps = Keyed(self._draw_step, "Start a procedure, and its steps appear here.")
            self._steps.props("role=list aria-label=Steps")
        with self._card.tools:
            self._origin = text("", "fs-muted fs-small fs-cut")
            self._state = Badge()
            self._abort = button("Abort", self._confirm_abort, icon="stop")
        with dialog("Abort the procedure") as self._dialog:
            text("What it has queued is withdrawn. What has been radiated may still run.")
            with row().classes("justify-end"):
                button("Carry on", self._dialog.close)
                button("Abort", lambda: self._dialog.submit(True), kind="danger")

    def show(self, run: views.RunView | None, procedure: views.ProcedureView | None) -> None:
        self._run = run
        may = gates.allowed(self._seat, operations.ABORT_PROCEDURE)
        self._abort.set_visibility(bool(may and run and run.state in UNDER_WAY))
        self._problem.set_visibility(bool(run and run.problem))
        if run is None:
            self._card.title.set_text("Run")
            self._origin.set_text("")
            self._state.show("")
            self._steps.show({})
            return
        self._card.title.set_text(procedure.title if procedure else run.procedure)
        self._origin.set_text(f"Started by {run.started_by} at {utc(self._epoch, run.started_s)}")
        self._state.show(run.state, RUN_TONES[run.state])
        self._problem.set_text(in_utc(run.problem, self._epoch))
        set_tone(self._problem, "bad" if run.state == "failed" else "warn")
        steps: list[views.StepView | str] = [*run.steps]
        steps += steps_to_come(run, procedure.steps if procedure else [])
        self._steps.show({number: (number, step) for number, step in enumerate(steps, 1)})

    def _draw_step(self, numbered: _Step) -> ui.element:
        number, step = numbered
        state = "to come" if isinstance(step, str) else step.state
        icon, tone = _LOOKS[state]
        with ui.element().classes("fs-step").props("role=listitem") as made:
            made.props["data-state"] = state
            set_tone(ui.icon(icon, size="18px"), tone)
            with ui.element().classes("grow min-w-0"):
                text(f"{number}. {step if isinstance(step, str) else step.title}", "fs-anywhere")
                for line in [] if isinstance(step, str) else step.lines:
                    text(in_utc(line, self._epoch), "fs-mono fs-muted fs-anywhere")
            if not isinstance(step, str):
                set_tone(text(state, "fs-small"), tone)
                text(utc(self._epoch, step.t_s), "fs-mono fs-muted")
        return made

    async def _confirm_abort(self) -> None:
        if (run := self._run) and not self._dialog.value and await self._dialog:
            await attempt(self._seat, operations.ABORT_PROCEDURE, operations.ById(id=run.id))
