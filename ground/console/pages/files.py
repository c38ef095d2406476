"""The files page: on board, on the ground, on their way, and the images among them."""

from collections import Counter
from urllib.parse import urlencode

from nicegui import ui

from ground.console import operations, topics, views
from ground.console.contract import Ask, Role
from ground.console.hub import Seat
from ground.console.pages import gates
from ground.console.pages.files_transfers import ENDS, TransferList
from ground.console.pages.files_upload import UploadDialog
from ground.console.pages.formats import duration, octets
from ground.console.pages.keyed import Keyed
from ground.console.pages.live import watch
from ground.console.pages.page import Page
from ground.console.pages.table import Cell, Column, Row, Table
from ground.console.pages.widgets import (
    Card,
    attempt,
    button,
    columns,
    dialog,
    now_s,
    row,
    session_of,
    stack,
    text,
)

_COLUMNS = [
    Column("Path", mono=True),
    Column("Size", "80px", "right"),
    Column("", "128px", "right"),
]
_MAX_IMAGES = 60

# A received file, and how often it has come down: a later one of its name replaces it.
_Image = tuple[views.FileView, int]


class _Files:
    def __init__(self, seat: Seat) -> None:
        self._seat = seat
        with columns("1fr 1fr"):
            with stack():
                self._on_board_card()
                with Card("On the ground", grow=True, flush=True):
                    self._received = Table(
                        "Files on the ground",
                        _COLUMNS,
                        empty="No file has come down yet.",
                        on_action=lambda _, path: self._save(path),
                    )
            with stack():
                with Card("Transfers", grow=True, flush=True) as card:
                    self._transfers = TransferList(seat)
                with card.tools:
                    upload = button("Upload a file", icon="upload")
                if gates.gated(seat, operations.UPLOAD, upload).enabled:
                    upload.on_click(UploadDialog(seat).open)
                with Card("Images", grow=True).style("flex-grow: 1.5"):
                    self._gallery = Keyed(self._draw_image, "Images that come down appear here.")
                    self._gallery.classes("fs-gallery")
        with dialog("Image") as self._viewer:
            self._enlarged = stack().classes("fs-enlarged")
        watch(seat, [topics.FILES, topics.CLOCK], self._show, every_s=0.5)

    def _on_board_card(self) -> None:
        empty = "No files are known. Request a listing to see what the spacecraft holds."
        if session_of(self._seat).replay:
            empty = "A replay does not hold the list of files on board."
        with Card("On board", grow=True, flush=True) as card:
            self._on_board = Table(
                "Files on board",
                _COLUMNS,
                empty=empty,
                on_action=lambda _, path: self._download(path),
            )
        with card.tools:
            self._listed = text("", "fs-muted fs-small fs-cut")
            refresh = gates.on_single_click(button("Request a listing", icon="sync"), self._refresh)
            gates.gated(self._seat, operations.LIST_FILES, refresh)

    def _view(self) -> views.Files:
        return self._seat.view(topics.FILES) or views.Files([], None, [], [])

    def _show(self) -> None:
        view = self._view()
        age = None if view.listed_s is None else duration(now_s(self._seat) - view.listed_s)
        self._listed.set_text(f"Listed {age} ago" if age else "Not yet listed")
        coming = _coming_down(view)
        may = gates.allowed(self._seat, operations.DOWNLOAD)
        fetch = Cell("Download", icon="download", action="fetch") if may else ""
        self._on_board.show(
            _file_row(file, Cell("requested", "muted") if file.path in coming else fetch)
            for file in view.on_board
        )
        keep = Cell("Save", icon="save_alt", action="save")
        self._received.show(
            _file_row(file, keep if self._seat.may(operations.FILE) else "")
            for file in view.received
        )
        self._transfers.show(view.transfers)
        arrivals = Counter(each.path for each in view.transfers if each.stage == "completed")
        images = [file for file in view.received if file.image and self._seat.may(operations.IMAGE)]
        self._gallery.show({f.path: (f, arrivals[f.path]) for f in images[::-1][:_MAX_IMAGES]})

    def _draw_image(self, image: _Image) -> ui.element:
        with ui.element("button").on("click", lambda: self._enlarge(image), []) as made:
            _picture(image)
            text(image[0].path, "fs-mono fs-cut")
        return made

    def _enlarge(self, image: _Image) -> None:
        file = image[0]
        with self._enlarged.clear():
            _picture(image)
            with row():
                text(f"{file.path}, {octets(file.size)}", "fs-mono fs-cut grow")
                button("Save", lambda: self._save(file.path), icon="save_alt")
                button("Close", self._viewer.close)
        self._viewer.open()

    async def _refresh(self) -> None:
        notice = gates.requested(self._seat, "Listing")
        await attempt(self._seat, operations.LIST_FILES, Ask(), notice)

    async def _download(self, path: str) -> None:
        if path not in _coming_down(self._view()):
            notice = gates.requested(self._seat, "Download")
            await attempt(self._seat, operations.DOWNLOAD, operations.ByPath(path=path), notice)

    async def _save(self, path: str) -> None:
        await gates.save(self._seat, operations.FILE, operations.ByPath(path=path))


def _coming_down(view: views.Files) -> set[str]:
    return {each.path for each in view.transfers if each.way == "down" and each.stage not in ENDS}


def _file_row(file: views.FileView, action: Cell | str) -> Row:
    name = Cell(file.path, icon="image" if file.image else "description")
    return Row(file.path, [name, octets(file.size), action])


def _picture(image: _Image) -> None:
    file, arrivals = image
    # The fragment only makes the browser see a replaced file as another image.
    source = f"/api/{operations.IMAGE.path}?{urlencode({'path': file.path})}#{arrivals}"
    ui.element("img").props.update(src=source, alt=f"The image {file.path}", loading="lazy")


def _build(seat: Seat) -> None:
    _Files(seat)


PAGE = Page("/files", "Files", "folder", Role.VIEWER, _build)
