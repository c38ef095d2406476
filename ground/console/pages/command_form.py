"""The card in which a command is filled in, checked, confirmed and sent."""

from collections.abc import Callable
from uuid import uuid4

from nicegui import background_tasks, ui

from flatsat_core.errors import InputError
from ground.console import operations, topics, views
from ground.console.hub import Seat
from ground.console.pages import gates
from ground.console.pages.command_form_draft import Draft, Specs, Unfinished
from ground.console.pages.command_form_fields import draft_fields
from ground.console.pages.command_form_values import read_time_tag_s
from ground.console.pages.formats import utc
from ground.console.pages.live import watch
from ground.console.pages.widgets import (
    Badge,
    Card,
    Tone,
    attempt,
    button,
    complain,
    dialog,
    epoch_of,
    named,
    now_s,
    row,
    set_tone,
    stack,
    text,
)

_AT_ONCE, _AT_UTC, _FROM_NOW = "On arrival", "At UTC", "From now"
_EXAMPLES = {_AT_UTC: "14:05:00", _FROM_NOW: "1h 30m"}


class CommandForm:
    def __init__(
        self, seat: Seat, specs: Specs, on_sent: Callable[[views.CommandView], object]
    ) -> None:
        self._seat, self._specs, self._on_sent = seat, specs, on_sent
        self._draft: Draft | None = None
        self._key = uuid4().hex
        """Stands for one sending of the form as it is now."""
        tagged = "tagged" in ui.context.client.request.query_params
        self._usually = _AT_UTC if tagged else _AT_ONCE
        self._edits, self._checking = 0, False
        self._judged: tuple[str, Tone] = "", "muted"
        self._card = Card("Command", grow=True, flush=True)
        with self._card.tools:
            self._hazardous = Badge()
        with self._card:
            with ui.element().classes("fs-card-body") as self._fields:
                text("Choose a command from the list.", "fs-empty")
            with stack().classes("fs-send") as self._footer:
                self._sending_controls()
        self._footer.set_visibility(False)
        self._confirmation = _Confirmation(specs)
        watch(seat, [topics.LINK, topics.CLOCK], self._show)

    def choose(self, name: str) -> None:
        spec = self._specs[name]
        self._draft = Draft(spec, self._specs)
        self._hazardous.show("Hazardous" if spec.hazardous else "", "warn")
        with self._fields.clear():
            with ui.element():
                text(spec.name, "fs-command-name")
                text(spec.description, "fs-muted")
            draft_fields(self._draft, self._edited)
        self._footer.set_visibility(True)
        self._when.set_value(self._usually)
        self._retag()

    def _sending_controls(self) -> None:
        with row():
            text("Run", "fs-muted")
            self._when = ui.toggle([_AT_ONCE, _AT_UTC, _FROM_NOW], value=_AT_ONCE)
            named(self._when.props("role=group"), "When it runs")
            self._tag = ui.input(on_change=self._edited).classes("fs-tag")
            named(self._tag.props("autocomplete=off"), "Time tag")
            self._tag.set_visibility(False)
            self._when.on_value_change(self._retag)
        self._verdict = text("", "fs-verdict fs-mono").props("role=status")
        named(self._verdict, "Check of the command")
        with row():
            self._send = gates.on_single_click(button("Send now", kind="primary"), self._submit)
            self._outlook = text("", "fs-muted fs-small")

    def _retag(self) -> None:
        self._tag.set_visibility(self._when.value != _AT_ONCE)
        self._tag.props["placeholder"] = _EXAMPLES.get(self._when.value, "")
        self._tag.set_value("")
        self._edited()

    def _command(self) -> operations.Command:
        """Raises Unfinished."""
        assert self._draft
        name, arguments = self._draft.spec.name, self._draft.arguments()
        return operations.Command(name=name, arguments=arguments, at_s=self._time_tag_s())

    def _time_tag_s(self) -> float | None:
        if self._when.value == _AT_ONCE:
            return None
        try:
            return read_time_tag_s(
                self._tag.value or "",
                from_now=self._when.value == _FROM_NOW,
                epoch=epoch_of(self._seat),
                now_s=now_s(self._seat),
            )
        except InputError as error:
            raise Unfinished(f"time tag: {error}") from None

    def _edited(self) -> None:
        self._key = uuid4().hex
        self._edits += 1
        if self._draft and not self._checking:
            self._checking = True
            background_tasks.create(self._check(), name="check a command")

    async def _check(self) -> None:
        """One request at a time, however fast the typing."""
        try:
            checked = None
            while checked != self._edits:
                checked = self._edits
                judged = await self._judge()
        finally:
            self._checking = False
        if not self._card.is_deleted:
            self._judged = judged
            self._show()

    async def _judge(self) -> tuple[str, Tone]:
        try:
            command = self._command()
            if not gates.allowed(self._seat, operations.CHECK_COMMAND):
                return "", "muted"
            checked = await self._seat.call(operations.CHECK_COMMAND, command)
        except Unfinished as error:
            return str(error), "muted"
        except InputError as error:
            return str(error), "bad"
        return checked.text, "good"

    def _worded(self, call: str, at_s: float | None) -> str:
        if at_s is None:
            return call
        return f"{call}\nto run at {utc(epoch_of(self._seat), at_s, date=True)} UTC"

    def _show(self) -> None:
        """As the clock runs, a tag from now moves with it, and one in UTC may fall behind."""
        words, tone = self._judged
        if tone == "good":
            try:
                words = self._worded(words, self._time_tag_s())
            except Unfinished as error:
                words, tone = str(error), "muted"
        self._verdict.set_text(words)
        self._verdict.set_visibility(bool(words))
        set_tone(self._verdict, tone)
        refusal = gates.refusal(self._seat, operations.SEND_COMMAND)
        now = gates.in_contact(self._seat)
        self._send.set_text("Send now" if now else "Queue for the next pass")
        self._send.set_icon("send" if now else "schedule_send")
        self._send.set_enabled(tone == "good" and not refusal)
        if self._draft:
            self._outlook.set_text(refusal or gates.uplink_outlook(self._seat))

    async def _submit(self) -> None:
        key = self._key
        try:
            command = self._command()
        except Unfinished as error:
            complain(str(error))
            return
        if not (checked := await attempt(self._seat, operations.CHECK_COMMAND, command)):
            return
        if checked.hazards:
            words, now = self._worded(checked.text, command.at_s), gates.in_contact(self._seat)
            if not await self._confirmation.ask(words, checked.hazards, now):
                return
        ask = operations.SendCommand(**dict(command), confirmed=bool(checked.hazards), key=key)
        sent = await attempt(self._seat, operations.SEND_COMMAND, ask)
        if sent and not self._card.is_deleted:
            self._on_sent(sent)
            if key == self._key:
                self._key = uuid4().hex


class _Confirmation:
    """Two separate acts, so that no slip of the hand sends a hazardous command."""

    def __init__(self, specs: Specs) -> None:
        self._specs = specs
        with dialog("Confirm a hazardous command") as self._dialog:
            self._command = text("", "fs-verdict fs-mono")
            self._hazards = stack()
            text("The ground arms it just before it goes up.", "fs-muted")
            self._meant = ui.checkbox("I have checked this command, and mean to send it")
            with row().classes("justify-end"):
                button("Cancel", self._dialog.close)
                self._confirm = button("", lambda: self._dialog.submit(True), kind="danger")
        self._dialog.props("no-backdrop-dismiss")
        self._meant.on_value_change(lambda event: self._confirm.set_enabled(bool(event.value)))

    async def ask(self, command: str, hazards: list[str], now: bool) -> bool:
        self._command.set_text(command)
        with self._hazards.clear():
            for name in hazards:
                with row():
                    Badge(name, "warn")
                    text(self._specs[name].description if name in self._specs else "")
        self._meant.set_value(False)
        self._confirm.set_text("Arm and send" if now else "Arm and queue")
        self._confirm.disable()
        return bool(await self._dialog)
