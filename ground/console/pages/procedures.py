"""The procedures page: what is on offer, open prompts, and each run step by step."""

from nicegui import ui

from ground.console import operations, topics, views
from ground.console.contract import Role
from ground.console.hub import Seat
from ground.console.pages import gates
from ground.console.pages.formats import utc
from ground.console.pages.keyed import Keyed
from ground.console.pages.live import watch
from ground.console.pages.page import Page
from ground.console.pages.procedures_run import RUN_TONES, UNDER_WAY, RunCard, draw_prompt
from ground.console.pages.table import Column, Row, Table, badge_cell
from ground.console.pages.widgets import (
    Card,
    attempt,
    button,
    columns,
    epoch_of,
    link_button,
    row,
    session_of,
    stack,
    text,
)

_RUN_COLUMNS = [
    Column("Started", "78px", mono=True),
    Column("Procedure"),
    Column("By", "160px"),
    Column("State", "116px"),
]


class _Procedures:
    def __init__(self, seat: Seat) -> None:
        self._seat, self._epoch = seat, epoch_of(seat)
        self._chosen = ""
        self._run_id: int | None = None
        """The run that was picked; otherwise the latest is shown."""
        with columns("2fr 3fr"):
            with stack():
                self._offer_cards()
            with stack():
                self._prompts: Keyed[tuple[str, views.Prompt, str]] = Keyed(
                    lambda each: draw_prompt(seat, *each), "No procedure is waiting for a go."
                ).classes("fs-stack fs-prompts")
                self._run = RunCard(seat)
                with Card("Runs", flush=True).classes("fs-queue"):
                    self._runs = Table(
                        "Runs", _RUN_COLUMNS, empty="None yet.", on_pick=self._pick_run
                    )
        watch(seat, [topics.PROCEDURES, topics.CLOCK], self._show)

    def _offer_cards(self) -> None:
        with Card("Procedures", flush=True).classes("fs-offers"):
            self._offers = Table(
                "Procedures",
                [Column("Title"), Column("Name", "38%", mono=True)],
                empty="This scenario offers no procedures.",
                on_pick=self._choose,
            ).classes("fs-headless")
        with Card("About", grow=True, flush=True) as self._about_card:
            self._about = Keyed(_draw_about).classes("fs-card-body")
            with row().classes("fs-send"):
                start = button("Start", icon="play_arrow", kind="primary")
                self._start = gates.on_single_click(start, self._begin)
                self._stepwise = ui.checkbox("Hold before each step", value=True)
                self._why_not = text("", "fs-muted fs-small ml-auto")

    def _choose(self, name: str) -> None:
        self._chosen = name
        self._show()

    def _pick_run(self, run_id: int) -> None:
        self._run_id = run_id
        self._show()

    def _show(self) -> None:
        view = self._seat.view(topics.PROCEDURES) or views.Procedures([], [])
        offers = {each.name: each for each in view.available}
        self._show_offers(offers, view.runs)

        def title(run: views.RunView) -> str:
            return offers[run.procedure].title if run.procedure in offers else run.procedure

        refusal = gates.refusal(self._seat, operations.ANSWER_PROMPT)
        self._prompts.show(
            {run.prompt.id: (title(run), run.prompt, refusal) for run in view.runs if run.prompt}
        )
        shown = max(
            view.runs,
            key=lambda run: (run.id == self._run_id, run.state in UNDER_WAY, run.id),
            default=None,
        )
        self._run.show(shown, offers.get(shown.procedure) if shown else None)
        self._runs.show(
            Row(
                run.id,
                [
                    utc(self._epoch, run.started_s),
                    title(run),
                    run.started_by,
                    badge_cell(run.state, RUN_TONES[run.state]),
                ],
                selected=run is shown,
            )
            for run in view.runs[::-1]
        )

    def _show_offers(
        self, offers: dict[str, views.ProcedureView], runs: list[views.RunView]
    ) -> None:
        if self._chosen not in offers:
            self._chosen = next(iter(offers), "")
        self._offers.show(
            Row(name, [each.title, name], selected=name == self._chosen)
            for name, each in offers.items()
        )
        self._about_card.set_visibility(bool(offers))
        self._about.show({self._chosen: offers[self._chosen]} if offers else {})
        busy = any(run.procedure == self._chosen and run.state in UNDER_WAY for run in runs)
        refusal = gates.refusal(self._seat, operations.START_PROCEDURE)
        self._why_not.set_text(refusal or ("It is under way." if busy else ""))
        self._start.set_enabled(not refusal and not busy)
        self._stepwise.set_enabled(not refusal)

    async def _begin(self) -> None:
        ask = operations.StartProcedure(name=self._chosen, stepwise=bool(self._stepwise.value))
        if run := await attempt(self._seat, operations.START_PROCEDURE, ask):
            self._run_id = run.id


def _draw_about(procedure: views.ProcedureView) -> ui.element:
    with stack() as made:
        text(procedure.title, "fs-question")
        if procedure.description:
            text(procedure.description, "fs-prose fs-muted")
        with ui.element():
            for number, title in enumerate(procedure.steps, 1):
                text(f"{number}. {title}", "fs-anywhere py-0.5")
    return made


def _build(seat: Seat) -> None:
    if not session_of(seat).replay:
        _Procedures(seat)
        return
    with stack().classes("fs-centre"):
        text("A replay does not hold the steps of procedures", "fs-big")
        text("What each sent is in the history of commands, under its name.", "fs-muted")
        link_button("Open the commands", "/commands")


PAGE = Page("/procedures", "Procedures", "checklist", Role.VIEWER, _build)
