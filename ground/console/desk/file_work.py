"""The operators' uploads, downloads and listings of files."""

from contextlib import AbstractContextManager, ExitStack, suppress

from flatsat_core.errors import InputError
from flatsat_core.file_paths import file_path
from ground.command_record import CommandRecord
from ground.console import views
from ground.console.contract import Conflict, NotFound
from ground.console.desk.onboard_files import LISTING, KnownFiles, found_paths
from ground.console.desk.orders import Order, Orders
from ground.console.received import list_received
from ground.control import Control
from ground.errors import ProcedureError
from ground.sender import sending_as
from ground.transfer_record import Transfer

MAX_OPEN_TRANSFERS = 32
RECENT_TRANSFERS = 100
# A listing gives no sizes, and each takes a command of its own.
MAX_SIZES_ASKED = 64


class FileWork:
    def __init__(self, control: Control, orders: Orders) -> None:
        self._control, self._orders, self._transfers = control, orders, control.transfers
        self._open: dict[Transfer, ExitStack] = {}
        self._asked_by: dict[Transfer, CommandRecord] = {}
        self._listing: CommandRecord | None = None
        self._received: tuple[int, list[views.FileView]] = -1, []

    def list_files(self, sender: str) -> CommandRecord | None:
        """Gives its command, or None if one is in the queue already."""
        if self._listing and self._listing.stage == "queued":
            return None
        self._listing = self._orders.queue(Order(LISTING, {}), sender)
        return self._listing

    def upload(self, content: bytes, path: str, sender: str) -> Transfer:
        return self._start("up", path, self._transfers.uploading(content, path, True, 0), sender)

    def download(self, path: str, sender: str) -> Transfer:
        transfer = self._start("down", path, self._transfers.downloading(path, True, 0), sender)
        self._asked_by[transfer] = self._control.commander.log[-1]
        return transfer

    def cancel(self, way: str, path: str, sender: str) -> Transfer:
        if not (transfer := self._under_way(way, path)):
            raise NotFound(f"{path}: no {way}load of it is under way")
        if transfer not in self._open:
            way_out = "abort its procedure" if transfer.asked else "send transfers.cancel"
            raise Conflict(f"{transfer.text} was not asked for by an operator; {way_out}")
        command = self._asked_by.get(transfer)
        if command and command.stage != "queued" and transfer.size is None:
            # Nothing of it has come, so the ground has no transaction in which to tell the sender.
            if transfer.number is None:
                raise Conflict(f"{transfer.text} has been radiated; cancel it once it is answered")
            self._orders.queue(Order("transfers.cancel", {"number": transfer.number}), sender)
        self._close([transfer])
        return transfer

    def withdrawn(self, command: CommandRecord) -> None:
        """A download ends with the command that asks for it."""
        self._close([transfer for transfer, each in self._asked_by.items() if each is command])

    def step(self) -> None:
        """Call it in contact."""
        self._close([transfer for transfer in self._open if transfer.done])
        if (listing := self._listing) and listing.done:
            self._listing = None
            known = self.known().sizes
            paths = sorted(found_paths(listing.answer), key=lambda p: known.get(p) is not None)
            for path in paths[:MAX_SIZES_ASKED]:
                directory, _, name = path.rpartition("/")
                which = {"repository": directory or "/", "name": name}
                with suppress(InputError):
                    self._control.commander.submit("files.report_attributes", which, automatic=True)

    def close(self) -> None:
        """Cancels what is still under way."""
        self._close(list(self._open))

    def known(self) -> KnownFiles:
        return KnownFiles(self._control.commander.log, self._transfers.log)

    def view(self, known: KnownFiles) -> views.Files:
        log, folder = list(self._transfers.log), self._transfers.files.folder
        if (ended := self.ended) != self._received[0]:
            self._received = ended, list_received(folder) if folder else []
        transfers = [
            views.TransferView(t.way, t.path, t.stage, t.progress, t.size, t.t_s, t.failure)
            for index, t in enumerate(log)
            if not t.done or index >= len(log) - RECENT_TRANSFERS
        ]
        return views.Files(known.view(), known.listed_s, self._received[1], transfers)

    @property
    def ended(self) -> int:
        """How many transfers have."""
        log = self._transfers.log
        return log.dropped + sum(transfer.done for transfer in log)

    def _under_way(self, way: str, path: str) -> Transfer | None:
        which, log = (way, file_path(path)), self._transfers.log
        return next(
            (each for each in log if not each.done and (each.way, each.path) == which), None
        )

    def _start(
        self, way: str, path: str, course: AbstractContextManager[Transfer], sender: str
    ) -> Transfer:
        if same := self._under_way(way, path):
            raise Conflict(f"{same.text} is already {same.stage}")
        if sum(not each.done for each in self._transfers.log) >= MAX_OPEN_TRANSFERS:
            raise Conflict(f"{MAX_OPEN_TRANSFERS} transfers are already unfinished")
        stack = ExitStack()
        try:
            with sending_as(sender):
                transfer = stack.enter_context(course)
        except ProcedureError as error:
            raise Conflict(str(error)) from None
        self._open[transfer] = stack
        return transfer

    def _close(self, transfers: list[Transfer]) -> None:
        for transfer in transfers:
            self._asked_by.pop(transfer, None)
            with suppress(ProcedureError):  # the transfer's record tells of its failure
                self._open.pop(transfer).close()
