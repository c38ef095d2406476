"""The dialog in which a file from the operator's computer is sent up."""

from base64 import b64encode
from functools import partial

from nicegui import events, ui

from ground.console import operations, topics
from ground.console.hub import Seat
from ground.console.pages import gates
from ground.console.pages.formats import octets
from ground.console.pages.live import watch
from ground.console.pages.widgets import attempt, button, complain, dialog, row, text

_TOO_LARGE = f"A file to upload may have at most {operations.MAX_UPLOAD_OCTETS // 2**20} MiB."


class UploadDialog:
    def __init__(self, seat: Seat) -> None:
        self._seat = seat
        self._content: bytes | None = None
        self._suggested = ""
        with dialog("Upload a file") as self._dialog:
            self._picker = ui.upload(
                auto_upload=True,
                max_file_size=operations.MAX_UPLOAD_OCTETS,
                on_upload=self._take,
                on_rejected=lambda: complain(_TOO_LARGE),
            ).classes("hidden")
            with row():
                # In the browser, which opens its file chooser only in answer to a click.
                pick = f"() => runMethod({self._picker.id}, 'pickFiles', [])"
                button("Choose a file", icon="folder_open").on("click", js_handler=pick)
                self._chosen = text("", "fs-muted fs-cut")
            self._path = ui.input("Path on board").props("autocomplete=off spellcheck=false")
            self._outlook = text("", "fs-muted")
            with row().classes("justify-end"):
                button("Cancel", self._dialog.close)
                self._send = button("", self._submit, kind="primary")
        watch(seat, [topics.LINK, topics.CLOCK], self._show_outlook)

    def open(self) -> None:
        self._content = None
        self._chosen.set_text("None chosen")
        self._path.set_value("")
        self._send.disable()
        self._dialog.open()
        self._show_outlook()

    def _show_outlook(self) -> None:
        if self._dialog.value:
            self._outlook.set_text(gates.uplink_outlook(self._seat))
            now = gates.in_contact(self._seat)
            self._send.set_text("Upload now" if now else "Queue for the next pass")

    async def _take(self, event: events.UploadEventArguments) -> None:
        self._picker.reset()
        if event.file.size() > operations.MAX_UPLOAD_OCTETS:
            complain(_TOO_LARGE)
            return
        self._content = await event.file.read()
        self._chosen.set_text(f"{event.file.name}, {octets(len(self._content))}")
        if self._path.value in ("", self._suggested):
            self._suggested = event.file.name
            self._path.set_value(self._suggested)
        self._send.enable()

    async def _submit(self) -> None:
        content, self._content = self._content, None
        if content is None:
            return
        path = (self._path.value or "").strip()
        ask = partial(operations.Upload, path=path, content=b64encode(content))
        if await attempt(self._seat, operations.UPLOAD, ask, gates.requested(self._seat, "Upload")):
            self._dialog.close()
        else:
            self._content = content
