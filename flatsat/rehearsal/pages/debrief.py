"""The debrief's page. Until the flight has ended it gives nothing away."""

import math
from datetime import datetime

from nicegui import ui

from flatsat.rehearsal import operations, views
from flatsat.rehearsal.pages import style
from ground.console import topics
from ground.console.contract import Ask, Role
from ground.console.hub import Seat
from ground.console.pages import gates
from ground.console.pages.formats import duration, utc
from ground.console.pages.lanes import Lanes, Mark
from ground.console.pages.live import follow
from ground.console.pages.page import Page
from ground.console.pages.table import Cell, Column, Row, Table
from ground.console.pages.widgets import (
    Badge,
    Card,
    Tone,
    button,
    epoch_of,
    row,
    set_tone,
    stack,
    text,
)

# Each kind of moment's name, tone and lane.
_KINDS: dict[str, tuple[str, Tone, str]] = {
    "fault": ("fault", "bad", "Faults"),
    "on_board": ("on board", "warn", "Spacecraft"),
    "contact": ("contact", "good", "Contact"),
    "seen": ("first seen", "info", "Ground"),
    "alarm": ("alarm", "warn", "Ground"),
    "operator": ("operator", "info", "Operators"),
    "instructor": ("instructor", "muted", "Instructor"),
}
_COLUMNS = [
    Column("UTC", "160px", mono=True),
    Column("Elapsed", "96px", "right"),
    Column("Kind", "104px"),
    Column("Who", "190px"),
    Column("What", wrap=True),
]
_MAX_MOMENTS = 2000


def _build(seat: Seat) -> None:
    style.apply()
    with stack().classes("fs-centre") as closed:
        ui.icon("lock_clock", size="32px").classes("fs-muted")
        text("The debrief is not open yet", "fs-big")
        text("It opens here when the flight has ended.", "fs-muted")
    opened = stack().classes("fs-debrief")

    def show(view: views.DebriefView) -> None:
        closed.set_visibility(False)
        with opened.clear():
            _outcome(seat, view)
            with ui.element().classes("fs-pair"):
                _objectives(view.objectives)
                if view.lessons:
                    with Card("Lessons"):
                        text(view.lessons, "fs-prose")
            for story in view.faults:
                _story(epoch_of(seat), story)
            _timeline(seat, view)

    follow(seat, operations.DEBRIEF, show)


def _outcome(seat: Seat, view: views.DebriefView) -> None:
    facts = [f"{duration(view.flown_s)} flown"]
    if view.objectives:
        met = sum(objective.met for objective in view.objectives)
        facts.insert(0, f"{met} of {len(view.objectives)} objectives met")
    facts += [] if view.faults else ["no fault was injected"]
    facts += [f"operated by {', '.join(view.operators)}"] if view.operators else []
    with row().classes("fs-outcome"):
        if view.objectives:
            Badge(*(("Passed", "good") if view.passed else ("Not passed", "bad")))
        with ui.element().classes("grow min-w-0"):
            text(view.title, "fs-big").props("role=heading aria-level=1")
            text(" · ".join(facts), "fs-muted")
        if seat.may(operations.DEBRIEF_PAGE):
            button(
                "Download the debrief",
                lambda: gates.save(seat, operations.DEBRIEF_PAGE, Ask()),
                icon="download",
            )


def _objectives(objectives: list[views.Objective]) -> None:
    if not objectives:
        return
    with Card("Objectives"):
        for objective in objectives:
            with row().classes("fs-objective").props("role=group aria-label=Objective"):
                Badge(*(("met", "good") if objective.met else ("missed", "bad")))
                with ui.element().classes("min-w-0"):
                    text(objective.text, "fs-anywhere")
                    text(objective.detail, "fs-muted fs-small fs-anywhere")


def _story(epoch: datetime, story: views.FaultStory) -> None:
    def stage(title: str, t_s: float | None, detail: str, tone: Tone, seen: bool = False) -> None:
        """A delay counts from the fault or, for what operators did, from its first sign."""
        since_s, since = story.injected_s, "the fault"
        if seen and story.visible_s is not None:
            since_s, since = story.visible_s, "the first sign"
        with ui.element() as made:
            set_tone(made, "muted" if t_s is None else tone)
            text(title, "fs-small")
            text("Never" if t_s is None else utc(epoch, t_s), "fs-question")
            if t_s is not None and tone != "bad":
                side = "after" if t_s >= since_s else "before"
                text(f"{duration(abs(t_s - since_s))} {side} {since}", "fs-small")
            if t_s is not None:
                text(detail, "fs-muted fs-small fs-anywhere")

    with Card(f"Fault: {story.unit} {story.fault}") as card, ui.element().classes("fs-story"):
        how = f"cleared by {story.ended_by}" if story.ended_by else "ended"
        ended = "" if story.ended_s is None else f"; {how} at {utc(epoch, story.ended_s)}"
        stage("Injected", story.injected_s, f"By {story.by}{ended}", "bad")
        stage("Flight software acted", story.on_board_s, story.on_board, "warn")
        stage("First sign on the ground", story.visible_s, story.sign, "warn")
        who = f"By {story.acknowledged_by}"
        sent = f"{story.first_command}, by {story.first_command_by}"
        acts = [
            ("Acknowledged", story.acknowledged_s, who),
            ("Next command", story.first_command_s, sent),
        ]
        for act in sorted(acts, key=lambda act: math.inf if act[1] is None else act[1]):
            stage(*act, "info", seen=True)
    with card.tools:
        text(story.summary, "fs-muted fs-small fs-cut")


def _timeline(seat: Seat, view: views.DebriefView) -> None:
    epoch, moments = epoch_of(seat), view.timeline[:_MAX_MOMENTS]
    with Card("Timeline", flush=True):
        lanes = Lanes("The flight at a glance", epoch)
        lanes.show(_marks(seat, view), 0.0, max(view.flown_s, 1.0))
        table = Table("Timeline", _COLUMNS, empty="Nothing happened.")
        if left_out := len(view.timeline) - len(moments):
            text(f"The download also has the {left_out:,} later entries.", "fs-empty")
    table.show(
        Row(
            number,
            [
                utc(epoch, moment.t_s, date=True),
                duration(moment.t_s),
                Cell(*_KINDS[moment.kind][:2], badge=True),
                moment.who,
                moment.text,
            ],
        )
        for number, moment in enumerate(moments)
    )


def _marks(seat: Seat, view: views.DebriefView) -> dict[str, list[Mark]]:
    def span(kind: str, start_s: float, end_s: float | None, hint: str) -> Mark:
        return Mark(kind, start_s, view.flown_s if end_s is None else end_s, hint)

    passes, epoch = seat.view(topics.PASSES), epoch_of(seat)
    lanes: dict[str, list[Mark]] = {lane: [] for _, _, lane in _KINDS.values()}
    for story in view.faults:
        name = f"{story.unit} {story.fault}"
        lanes["Faults"].append(span("fault_on", story.injected_s, story.ended_s, name))
    for heard in passes.contacts if passes else []:
        lanes["Contact"].append(span("contact", heard.start_s, heard.end_s, heard.station))
    for moment in view.timeline[:_MAX_MOMENTS]:
        if moment.kind != "contact":
            hint = f"{utc(epoch, moment.t_s)} {moment.text}"
            lanes[_KINDS[moment.kind][2]].append(span(moment.kind, moment.t_s, moment.t_s, hint))
    return {lane: marks for lane, marks in lanes.items() if marks or lane == "Operators"}


PAGE = Page("/debrief", "Debrief", "fact_check", Role.VIEWER, _build)
