"""File transfer by CFDP: the ground's entity, and its log of uploads and downloads.

A download is asked for by command, with a tag that comes back in the file's metadata.
"""

from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from flatsat_core.errors import InputError
from flatsat_core.file_paths import file_path
from flatsat_core.mission.schema.mission import Mission
from ground.command_record import CommandRecord
from ground.log import Log
from ground.received_files import ReceivedFiles
from ground.transfer_news import Key, TransferNews
from ground.transfer_record import Transfer, TransferFailed
from ground.upload import Content, Upload
from ground.waiting import now_s

if TYPE_CHECKING:
    from flatsat_core.link.cfdp.entity import Entity
    from flatsat_core.link.cfdp.transaction import Transaction
    from ground.control import Control


@dataclass
class _Request:
    """A download whose metadata has not come."""

    transfer: Transfer
    command: CommandRecord
    silent_s: float = 0.0


class Transfers:
    """One of `Control`'s pollers. `memory` keeps the last transaction number."""

    def __init__(
        self, control: "Control", mission: Mission, memory: MutableMapping[str, Any]
    ) -> None:
        self.log: Log[Transfer] = Log()
        self._capacity_octets = mission.files.capacity_kib * 1024
        self.files = ReceivedFiles(self._capacity_octets)
        self._control = control
        self._mission = mission
        self._memory = memory
        self._entity: Entity | None = None
        self._records: dict[Transaction, Transfer] = {}
        self._requests: dict[int, _Request] = {}
        self._news = TransferNews(control.events)
        self._tag = 0
        self._heard = False
        self._t_s: float | None = None
        control.reception.routes[mission.files.apid] = self._receive
        control.pollers.append(self)

    @contextmanager
    def uploading(
        self, content: Content, path: str, reliable: bool, priority: int
    ) -> Iterator[Transfer]:
        """Start an upload, which is cancelled unless it is done when the block ends."""
        path = file_path(path)
        if not isinstance(priority, int) or not 0 <= priority <= 0xFF:
            raise InputError(f"priority: must be a whole number from 0 to 255, not {priority!r}")
        source, reliable = Upload(content, self._capacity_octets), bool(reliable)
        sender = self._started().send(
            source, path, path, reliable=reliable, closure=True, priority=priority
        )
        transfer = Transfer("up", path, reliable, now_s(), number=sender.number, size=source.size)
        self._records[sender] = transfer
        yield from self._follow(transfer)

    @contextmanager
    def downloading(self, path: str, reliable: bool, priority: int) -> Iterator[Transfer]:
        """Ask for a file. The download is cancelled unless it is done when the block ends."""
        path, t_s = file_path(path), now_s()
        self._tag = tag = self._tag % 0xFFFF + 1
        arguments = {"path": path, "reliable": reliable, "priority": priority, "tag": tag}
        command = self._control.commander.submit("transfers.downlink", arguments)
        transfer = Transfer("down", path, bool(reliable), t_s, _read=self.files.read)
        self._requests[tag] = _Request(transfer, command)
        self._started()
        self._control.radiate(t_s)
        try:
            yield from self._follow(transfer)
        finally:
            self._requests.pop(tag, None)
            self._control.commander.withdraw(command)

    @property
    def busy(self) -> bool:
        return bool(self._requests or (self._entity and self._entity.busy))

    def contact_began(self, t_s: float) -> None:
        pass

    def contact_ended(self, t_s: float) -> None:
        self._t_s = None
        if self._entity:
            self._entity.freeze()

    def step(self, t_s: float) -> None:
        if (entity := self._entity) is None:
            return
        elapsed_s, self._t_s = 0.0 if self._t_s is None else t_s - self._t_s, t_s
        self._follow_news(entity)
        # Playback has the downlink before files do.
        patient = self._control.dumper.replaying
        self._watch_requests(entity, 0.0 if patient else elapsed_s)
        entity.step(t_s, patient)
        link = self._control.link
        while link.has_room() and (packet := entity.next_packet()):
            link.send(packet, expedited=True)
        for transaction, transfer in self._records.items():
            transfer.progress = transaction.progress

    def began(self, transaction: "Transaction") -> None:
        metadata = transaction.metadata
        assert metadata
        request = self._requests.get(metadata.tag) if transaction.incoming else None
        if request and request.transfer.path == metadata.name:
            self._records[transaction] = self._requests.pop(metadata.tag).transfer
        transfer = self._record(transaction)
        transfer.number, transfer.size, transfer.stage = transaction.number, metadata.size, "active"

    def ended(self, transaction: "Transaction") -> None:
        self._read_news()
        # Without its metadata, only the event of its queuing ties a file to its request.
        for tag, request in list(self._requests.items()):
            number = self._news.numbers.get((tag, request.transfer.path))
            if transaction not in self._records and _key(transaction) == ("down", number):
                self._records[transaction] = self._requests.pop(tag).transfer
        transfer = self._record(transaction)
        del self._records[transaction]
        transfer.progress = transaction.progress
        if transaction.condition:
            on_board = self._news.failures.get(_key(transaction))
            _close(transfer, f"on board: {on_board}" if on_board else transaction.reason)
        else:
            transfer.size = transfer.progress
            _close(transfer, "")

    def _follow(self, transfer: Transfer) -> Iterator[Transfer]:
        self.log.append(transfer)
        try:
            yield transfer
        finally:
            for transaction in [t for t, record in self._records.items() if record is transfer]:
                transaction.cancel()
            _close(transfer, "cancelled")
        if transfer.failure:
            raise TransferFailed(transfer.text, transfer.failure)

    def _started(self) -> "Entity":
        """The entity, made at its first use so that most flights never import CFDP."""
        if self._entity is None:
            from flatsat_core.link.cfdp.entity import Entity
            from flatsat_core.link.cfdp.settings import settings_for

            settings = settings_for(self._mission, on_ground=True)
            self._entity = Entity(settings, self.files, self._memory, self)
        return self._entity

    def _receive(self, packet: bytes, t_s: float) -> None:
        self._heard = True
        with suppress(InputError):  # The entity has counted it.
            self._started().receive(packet)

    def _record(self, transaction: "Transaction") -> Transfer:
        if transaction not in self._records:
            path = transaction.metadata.name if transaction.metadata else ""
            reliable, number = transaction.header.reliable, transaction.number
            transfer = Transfer(
                "down", path, reliable, now_s(), False, number, _read=self.files.read
            )
            self._records[transaction] = transfer
            self.log.append(transfer)
        return self._records[transaction]

    def _read_news(self) -> None:
        self._news.read(each.number for each in self._records if not each.incoming)

    def _follow_news(self, entity: "Entity") -> None:
        self._read_news()
        for transaction in entity.transactions:
            suspended = self._news.suspended(_key(transaction))
            transfer = self._records.get(transaction)
            if transfer and (suspended or transfer.stage == "suspended"):
                begun = transaction.incoming or transaction.progress
                transfer.stage = "suspended" if suspended else "active" if begun else "queued"
            transaction.suspended = suspended

    def _watch_requests(self, entity: "Entity", elapsed_s: float) -> None:
        """Fail the downloads that were refused, or that nothing has come of."""
        heard, self._heard = self._heard, False
        limit_s = entity.settings.retry_s * entity.settings.retry_limit
        for tag, request in list(self._requests.items()):
            transfer, command = request.transfer, request.command
            transfer.number = self._news.numbers.get((tag, transfer.path))
            key = "down", transfer.number or 0
            transfer.stage = "suspended" if self._news.suspended(key) else "queued"
            excused = transfer.stage == "suspended" or command.stage in ("queued", "radiated")
            request.silent_s = 0.0 if heard or excused else request.silent_s + elapsed_s
            if command.stage in ("failed", "cancelled"):
                _close(transfer, command.failure)
            elif key in self._news.failures:
                _close(transfer, f"on board: {self._news.failures[key]}")
            elif request.silent_s >= limit_s:
                _close(transfer, f"the file did not begin to arrive in {limit_s:.0f} s of contact")
            if transfer.done:
                del self._requests[tag]


def _key(transaction: "Transaction") -> Key:
    return "down" if transaction.incoming else "up", transaction.number


def _close(transfer: Transfer, failure: str) -> None:
    if not transfer.done:
        transfer.stage = "failed" if failure else "completed"
        transfer.failure, transfer.end_s = failure, now_s()
