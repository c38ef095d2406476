"""The plan's steps, its open gate, and the ground's words: go, no-go, abort and avoid."""

from functools import partial
from typing import Any

from nicegui import ui

from ground.console import approach_views, operations, topics
from ground.console.hub import Seat
from ground.console.pages import gates
from ground.console.pages.formats import countdown
from ground.console.pages.keyed import Keyed
from ground.console.pages.live import watch
from ground.console.pages.table import Cell, Column, Row, Table
from ground.console.pages.widgets import (
    Badge,
    Card,
    Tone,
    attempt,
    button,
    dialog,
    now_s,
    row,
    set_tone,
    text,
)

_SEND = operations.SEND_COMMAND
_STATES: dict[str, tuple[str, Tone]] = {
    "": ("No data", "muted"),
    "idle": ("Idle", "muted"),
    "running": ("Running", "info"),
    "at_gate": ("At a gate", "warn"),
    "holding": ("Holding", "info"),
    "avoiding": ("Avoiding", "bad"),
}


async def send(seat: Seat, what: str, name: str, **arguments: Any) -> None:
    ask = operations.SendCommand(name=name, arguments=arguments)
    await attempt(seat, _SEND, ask, gates.requested(seat, what))


def offers(seat: Seat, command: str) -> bool:
    dictionary = seat.view(topics.DICTIONARY)
    return bool(dictionary and any(each.name == command for each in dictionary.commands))


def plan_card(seat: Seat) -> None:
    with Card("Plan", grow=True, flush=True).classes("fs-plan") as card:
        summary = text(classes="fs-caption fs-muted")
        table = Table("Steps", [Column("Step"), Column("Gate", "32%")], empty="No plan is known")
    with card.tools:
        badge = Badge()

    def show() -> None:
        view = seat.view(topics.PROXIMITY)
        plan, state = view.plan if view else None, view.state if view else ""
        badge.show(*_STATES.get(state, (state, "")))
        card.title.set_text(f"Plan {plan.name}" if plan else "Plan")
        summary.set_text(plan.summary if plan else "")
        summary.set_visibility(bool(summary.text))
        table.show(_rows(plan, view.step) if view and plan else [])

    watch(seat, [topics.PROXIMITY], show)


def _rows(plan: approach_views.PlanView, current: str) -> list[Row]:
    """Telemetry names the step, so of several with one name it is not known which is flown."""
    flown = [index for index, step in enumerate(plan.steps) if step.name == current]
    rows = []
    for index, step in enumerate(plan.steps):
        done, now = index < min(flown, default=0), index in flown
        icon = "check" if done else "play_arrow" if now else "radio_button_unchecked"
        name = Cell(step.name, "muted" if done else "", icon, hint=step.kind)
        rows.append(Row(index, [name, step.gate], selected=now))
    if plan.then:
        rows.append(
            Row("then", [Cell(f"then {plan.then}", "muted", "subdirectory_arrow_right"), ""])
        )
    return rows


class GateCard(Card):
    def __init__(self, seat: Seat) -> None:
        super().__init__("Gate")
        self._seat = seat
        with self.tools:
            self._left = Badge()
        with self:
            self._summary = text(classes="fs-small")
            self._parties: Keyed[tuple[str, str, bool]] = Keyed(self._draw_party)
            self._parties.classes("fs-stack")
        watch(seat, [topics.PROXIMITY, topics.CLOCK], self._show)

    def _show(self) -> None:
        view = self._seat.view(topics.PROXIMITY)
        gate = view.gate if view else None
        self.title.set_text(f"Gate {gate.name}" if gate else "Gate")
        self._summary.set_text(gate.summary if gate else "None is open")
        set_tone(self._summary, "" if gate else "muted")
        left = gate and gate.closes_s and f"{countdown(now_s(self._seat), gate.closes_s)} left"
        self._left.show(left or "", "warn", "timer")
        parties = {p: (gate.name, p, p in gate.given) for p in gate.parties} if gate else {}
        self._parties.show(parties)
        self._parties.set_visibility(bool(parties))

    def _draw_party(self, item: tuple[str, str, bool]) -> ui.element:
        seat, (gate, party, given) = self._seat, item
        with row().classes("fs-party") as made:
            text(party, "fs-cut")
            if given:
                Badge("Go given", "good")
            for label, command in [("Go", "go"), ("No-go", "no_go")][given:]:
                control = button(label, kind="primary" if command == "go" else "plain")
                order = partial(send, seat, label, f"manoeuvres.{command}", gate=gate, party=party)
                gates.gated(seat, _SEND, gates.on_single_click(control, order))
        return made


def escape_card(seat: Seat) -> None:
    """An abort is one click, since seconds count. A burn at any range is asked about first."""

    async def avoid() -> None:
        if not asking.value and await asking:
            await send(seat, "Avoidance", "manoeuvres.avoid")

    with Card("Break off"):
        with row():
            abort = button("Abort", icon="block", kind="danger").classes("grow")
            gates.on_single_click(abort, partial(send, seat, "Abort", "manoeuvres.abort"))
            gates.gated(seat, _SEND, abort)
            gates.gated(seat, _SEND, button("Avoid…", avoid, icon="u_turn_left"))
        outlook = text(classes="fs-small fs-muted")
    with dialog("Fire the avoidance burn") as asking:
        text("This aborts the plan, and fires the avoidance burn however far away the target is.")
        with row().classes("justify-end"):
            button("Cancel", asking.close)
            button("Fire it", lambda: asking.submit(True), kind="danger")

    def tell() -> None:
        outlook.set_text(
            gates.refusal(seat, _SEND) or _last_word(seat) + gates.uplink_outlook(seat)
        )

    watch(seat, [topics.LINK, topics.CLOCK, topics.COMMANDS], tell)


def _last_word(seat: Seat) -> str:
    view = seat.view(topics.COMMANDS)
    for each in reversed(view.commands if view else []):
        if each.name.startswith("manoeuvres."):
            return f"{each.name}: {each.failure.rstrip('.') or each.stage}. "
    return ""
