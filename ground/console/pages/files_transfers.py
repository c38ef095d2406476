"""The list of file transfers, with their progress."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from nicegui import ui

from ground.console import operations
from ground.console.hub import Seat
from ground.console.pages import gates
from ground.console.pages.formats import octets, utc
from ground.console.pages.keyed import Keyed
from ground.console.pages.widgets import (
    Badge,
    Tone,
    attempt,
    button,
    epoch_of,
    named,
    row,
    set_tone,
    text,
)
from ground.console.views import TransferView

ENDS = ("completed", "failed")
_TONES: dict[str, Tone] = {
    "active": "info",
    "suspended": "warn",
    "completed": "good",
    "failed": "bad",
}
_MAX_TRANSFERS = 50


class TransferList:
    """Progress is set in place, so that a row's button holds still while it is clicked."""

    def __init__(self, seat: Seat) -> None:
        self._seat, self._epoch = seat, epoch_of(seat)
        self._meters: dict[int, tuple[ui.element, ui.label]] = {}
        self._rows = Keyed(self._draw, "No transfers yet.")

    def show(self, transfers: Sequence[TransferView]) -> None:
        newest_first = list(enumerate(transfers))[::-1]
        shown = dict(sorted(newest_first, key=lambda each: each[1].stage in ENDS)[:_MAX_TRANSFERS])
        may = gates.allowed(self._seat, operations.CANCEL_TRANSFER)
        self._rows.show({n: (n, replace(each, progress=0), may) for n, each in shown.items()})
        self._meters = {number: self._meters[number] for number in shown}
        for number, each in shown.items():
            bar, amount = self._meters[number]
            share = min(each.progress / each.size, 1.0) if each.size else 0.0
            percent = 100 if each.stage == "completed" else int(100 * share)
            if bar.props.get("value") != percent:
                bar.props["value"] = percent
            amount.set_text(f"{octets(each.progress)} of {octets(each.size)}" if each.size else "")

    def _draw(self, item: tuple[int, TransferView, bool]) -> ui.element:
        number, transfer, may_cancel = item
        cancelled = transfer.failure == "cancelled"
        stage = "cancelled" if cancelled else transfer.stage
        tone = _TONES.get(stage, "muted")
        with ui.element().classes("fs-transfer") as made:
            with row():
                text(utc(self._epoch, transfer.t_s), "fs-mono fs-muted")
                Badge(transfer.way, "", "north" if transfer.way == "up" else "south")
                text(transfer.path or "an unnamed file", "fs-mono fs-cut grow")
                amount = text("", "fs-muted fs-small whitespace-nowrap")
                Badge(stage, tone)
                if may_cancel and transfer.path and transfer.stage not in ENDS:
                    gates.on_single_click(button("Cancel"), partial(self._cancel, transfer))
            bar = ui.element("progress").props("max=100")
            named(bar, f"Progress of {transfer.path}")
            set_tone(bar, tone)
            if transfer.failure and not cancelled:
                set_tone(text(transfer.failure, "fs-small"), "bad")
        self._meters[number] = bar, amount
        return made

    async def _cancel(self, transfer: TransferView) -> None:
        ask = partial(operations.OfTransfer, way=transfer.way, path=transfer.path)
        await attempt(self._seat, operations.CANCEL_TRANSFER, ask)
