"""The instructor's cards for injecting faults and for clearing them."""

from nicegui import ui

from flatsat.rehearsal import operations, views
from ground.console import topics
from ground.console.hub import Seat
from ground.console.pages import gates
from ground.console.pages.command_form_draft import Row as Arguments
from ground.console.pages.command_form_draft import Unfinished
from ground.console.pages.command_form_fields import row_fields
from ground.console.pages.formats import in_utc, utc, value
from ground.console.pages.live import follow, watch
from ground.console.pages.table import Cell, Column, Row, Table, badge_cell
from ground.console.pages.widgets import Card, attempt, button, epoch_of, row, stack, text

_COLUMNS = [Column("State", "86px"), Column("Fault", wrap=True), Column("", "70px", "right")]


class InjectCard:
    def __init__(self, seat: Seat) -> None:
        self._seat = seat
        self._options: dict[str, dict[str, views.FaultOption]] = {}
        self._parameters = Arguments([])
        with Card("Inject a fault").classes("fs-inject"):
            with ui.element().classes("fs-pair"):
                self._unit = ui.select([], label="Unit", with_input=True, on_change=self._unit_set)
                self._fault = ui.select([], label="Fault", on_change=self._fault_set)
            self._summary = text("", "fs-muted")
            self._fields = stack().classes("flex-none")
            with row():
                self._inject = button("Inject now", icon="bolt", kind="danger")
                gates.on_single_click(self._inject, self._submit)
        follow(seat, operations.CATALOGUE, self._offer)
        watch(seat, [topics.CLOCK], self._enable)
        self._unit_set()

    def _offer(self, catalogue: views.FaultCatalogue) -> None:
        self._options = {}
        for option in catalogue.options:
            self._options.setdefault(option.unit, {})[option.fault] = option
        self._unit.set_options(list(self._options))

    def _option(self) -> views.FaultOption | None:
        return self._options.get(self._unit.value, {}).get(self._fault.value)

    def _unit_set(self) -> None:
        faults = list(self._options.get(self._unit.value, {}))
        self._fault.set_options(faults, value=None)
        self._fault.set_enabled(bool(faults))
        self._fault_set()

    def _fault_set(self) -> None:
        option = self._option()
        self._summary.set_text(option.summary if option else "Choose a unit, then its fault.")
        self._parameters = Arguments(option.parameters if option else [])
        with self._fields.clear():
            row_fields(self._parameters, self._enable)
        self._fields.set_visibility(bool(option and option.parameters))
        self._enable()

    def _ask(self) -> operations.Inject | None:
        if not (option := self._option()):
            return None
        try:
            given = self._parameters.values()
        except Unfinished:
            return None
        return operations.Inject(unit=option.unit, fault=option.fault, parameters=given)

    def _enable(self) -> None:
        may = gates.allowed(self._seat, operations.INJECT)
        self._inject.set_enabled(may and self._ask() is not None)

    async def _submit(self) -> None:
        if ask := self._ask():
            await attempt(self._seat, operations.INJECT, ask, f"Injected: {ask.unit} {ask.fault}")


class FaultsCard:
    def __init__(self, seat: Seat) -> None:
        self._seat, self._epoch = seat, epoch_of(seat)
        self._faults: list[views.FaultView] = []
        with Card("Faults", grow=True, flush=True):
            self._table = Table(
                "Faults",
                _COLUMNS,
                empty="None so far, and the scenario has none to come.",
                on_action=lambda _, key: self._clear(key),
            )
        watch(seat, [operations.FAULTS, topics.CLOCK], self._show)

    def _show(self) -> None:
        self._faults = (self._seat.view(operations.FAULTS) or views.Faults([])).faults
        ranked = sorted(enumerate(self._faults), key=lambda numbered: _rank(numbered[1]))
        self._table.show(self._row(*numbered) for numbered in ranked)

    def _row(self, number: int, fault: views.FaultView) -> Row:
        action: Cell | str = ""
        if fault.start_s is None:
            state, when = Cell("to come", "muted", "schedule"), in_utc(fault.note, self._epoch)
        elif fault.end_s is None:
            state, when = badge_cell("on", "bad"), f"from {utc(self._epoch, fault.start_s)}"
            if gates.allowed(self._seat, operations.CLEAR):
                action = Cell("Clear", action="clear")
        else:
            state = Cell("over", "muted", "check")
            when = f"{utc(self._epoch, fault.start_s)} to {utc(self._epoch, fault.end_s)}"
        given = "".join(f" {name}={value(each)}" for name, each in fault.parameters.items())
        cleared = fault.ended_by and f"cleared by {fault.ended_by}"
        origin = ", ".join(filter(None, [when, f"by {fault.by}", cleared]))
        words = f"{fault.unit} {fault.fault}{given}\n{origin}"
        return Row(number, [state, words, action])

    async def _clear(self, number: int) -> None:
        """One that has begun keeps its place in the list."""
        if 0 <= number < len(self._faults):
            fault = self._faults[number]
            ask = operations.OfFault(unit=fault.unit, fault=fault.fault)
            await attempt(self._seat, operations.CLEAR, ask, f"Cleared: {ask.unit} {ask.fault}")


def _rank(fault: views.FaultView) -> tuple[int, float]:
    """Those that are on, then those to come, then those that are over, the latest first."""
    if fault.start_s is None:
        return 1, 0.0
    return (0 if fault.end_s is None else 2), -fault.start_s
