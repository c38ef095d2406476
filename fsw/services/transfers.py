"""File transfer by CFDP: the spacecraft's entity, between the file store and the link."""

from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Literal, TypeAlias

from flatsat_core.errors import InputError
from flatsat_core.file_contents import Snapshot
from flatsat_core.file_paths import file_path
from flatsat_core.link.cfdp.conditions import Condition
from flatsat_core.link.pus import FailureCode
from flatsat_core.link.stack.channels import Stream
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.storage.medium import MediumError
from fsw.app import (
    U8,
    U16,
    U32,
    App,
    Arg,
    Event,
    FlightContext,
    Rejected,
    Severity,
    command,
    telemetry,
)
from fsw.refusals import refusing
from fsw.services.files import Files
from fsw.services.link import Link

if TYPE_CHECKING:
    from flatsat_core.link.cfdp.entity import Entity
    from flatsat_core.link.cfdp.sender import Sender
    from flatsat_core.link.cfdp.transaction import Transaction

Way: TypeAlias = Literal["down", "up"]
Number: TypeAlias = Annotated[U32, Arg(description="The transaction's; 0 for all on that way")]

_TRANSMITTER_START_S = 2.0


@dataclass
class _Downlink:
    """What it takes to go on after a reset."""

    path: str
    reliable: bool
    priority: int
    delete: bool
    tag: int
    size: int = 0
    checksum: int = 0
    begun: bool = False
    suspended: bool = False


class Transfers(App):
    """Sends files by priority and takes those that come, in contact. Its queue outlives a reset."""

    queued = Event(
        Severity.INFO, "{path} is queued as transfer {number}, tag {tag}", number=U32, tag=U16
    )
    sent = Event(Severity.INFO, "Transfer {number} has sent {path}", number=U32)
    received = Event(
        Severity.INFO, "Transfer {number} has brought {path}, {size} B", number=U32, size=U32
    )
    failed = Event(
        Severity.LOW,
        "Transfer {number} {way} of '{path}' failed ({condition}): {reason}",
        number=U32,
        way=Way,
        condition=Condition,
    )
    suspended = Event(Severity.INFO, "Transfer {number} {way} is suspended", number=U32, way=Way)
    resumed = Event(Severity.INFO, "Transfer {number} {way} is resumed", number=U32, way=Way)

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self._journal = flight.ledger("downlinks")
        self._downlinks: dict[int, tuple[_Downlink, Snapshot]] = {}
        self._entity: Entity | None = None
        self._completed = self._failed = 0
        # The radio locks before the station hears it, and class 1 would lose what went meanwhile.
        (radio,) = flight.mission.devices_of(Radio).values()
        self._settling_s = radio.acquisition_s + _TRANSMITTER_START_S
        self._send_from_s = 0.0

    def start(self) -> None:
        self._link = self.flight.app(Link)
        self._link.route(self.flight.mission.files.apid, self._receive)
        if self._journal:
            self._started()

    @command
    def downlink(
        self,
        path: str,
        reliable: Annotated[bool, Arg(description="Class 2, or else class 1")] = True,
        priority: Annotated[U8, Arg(description="The highest goes first")] = 0,
        delete: Annotated[bool, Arg(description="Once the ground has it all")] = False,
        tag: Annotated[U16, Arg(description="Sent back as the flow label, unless 0")] = 0,
    ) -> None:
        """Queue a file, as it is now, to be sent down in this contact or the next."""
        if delete and not reliable:
            raise Rejected("delete needs reliable: class 1 never learns whether the file arrived")
        if not (0 <= priority <= 0xFF and 0 <= tag <= 0xFFFF):
            raise Rejected("priority is from 0 to 255, and tag from 0 to 65535")
        with refusing():
            job = _Downlink(file_path(path), reliable, priority, delete, tag)
            sender = self._queue(job)
            job.size, job.checksum = sender.metadata.size, sender.checksum
        self._remember(sender.number)
        self.queued(path=job.path, number=sender.number, tag=tag)

    @command
    def cancel(self, number: Number, way: Way = "down") -> None:
        """Give a transfer up. What has arrived of its file is discarded."""
        for transaction in self._chosen(number, way):
            transaction.cancel()

    @command
    def suspend(self, number: Number, way: Way = "down") -> None:
        """Stop a transfer and its timers, until it is resumed."""
        for each in self._set_suspended(number, way, True):
            self.suspended(number=each, way=way)

    @command
    def resume(self, number: Number, way: Way = "down") -> None:
        """Go on with a suspended transfer."""
        for each in self._set_suspended(number, way, False):
            self.resumed(number=each, way=way)

    @telemetry
    def outgoing(self) -> U16:
        """Files that are being sent down, or wait to be."""
        return len(self._downlinks)

    @telemetry
    def incoming(self) -> U16:
        """Files that are on their way up."""
        return len(self._matching(0, "up"))

    @telemetry
    def completed(self) -> U32:
        """Transfers, either way, that have ended well."""
        return self._completed

    @telemetry
    def failures(self) -> U32:
        """Transfers, either way, that have failed or were cancelled."""
        return self._failed

    @telemetry(each=("sent", "received", "refused"))
    def pdus(self) -> list[U32]:
        """PDUs. A refused one is damaged, or is for another entity."""
        if self._entity is None:
            return [0, 0, 0]
        counters = self._entity.counters
        return [counters.pdus_sent, counters.pdus_received, counters.pdus_refused]

    @telemetry(unit="B")
    def resent(self) -> U32:
        """File data that was sent again because the ground asked."""
        return self._entity.counters.octets_resent if self._entity else 0

    def step(self) -> None:
        entity = self._entity
        if entity is None or not entity.busy:
            return
        link, t_s = self._link, self.flight.clock.monotonic_s
        if not link.in_contact():
            self._send_from_s = t_s + self._settling_s
        if t_s < self._send_from_s:
            entity.freeze()
            return
        entity.step(t_s)
        while link.has_room(Stream.FILES) and (packet := entity.next_packet()):
            link.transmit(packet, Stream.FILES)

    def began(self, transaction: "Transaction") -> None:
        if not transaction.incoming:
            self._downlinks[transaction.number][0].begun = True
            self._remember(transaction.number)

    def ended(self, transaction: "Transaction") -> None:
        number, metadata, condition = (
            transaction.number,
            transaction.metadata,
            transaction.condition,
        )
        path = metadata.name if metadata else ""
        if not transaction.incoming:
            job, snapshot = self._downlinks.pop(number)
            self._forget(number)
            store = self.flight.app(Files).store
            if job.delete and not condition and store.unchanged(path, snapshot):
                with suppress(InputError):  # A locked file stays.
                    store.delete(path)
        if condition:
            way: Way = "up" if transaction.incoming else "down"
            self._report_failure(number, way, path, condition, transaction.reason)
            return
        self._completed += 1
        if transaction.incoming:
            self.received(number=number, path=path, size=transaction.progress)
        else:
            self.sent(number=number, path=path)

    def _started(self) -> "Entity":
        """The entity, made at its first use so that most flights never import CFDP."""
        if self._entity is None:
            from flatsat_core.link.cfdp.entity import Entity
            from flatsat_core.link.cfdp.settings import settings_for

            flight = self.flight
            settings, store = settings_for(flight.mission, on_ground=False), flight.app(Files).store
            self._entity = Entity(settings, store, flight.ledger("cfdp"), self)
            for number, record in list(self._journal.items()):
                self._take_up(self._entity, int(number), _Downlink(**record))
        return self._entity

    def _queue(self, job: _Downlink, number: int | None = None) -> "Sender":
        entity, snapshot = self._started(), self.flight.app(Files).store.open(job.path)
        sender = entity.send(
            snapshot,
            job.path,
            job.path,
            reliable=job.reliable,
            priority=job.priority,
            tag=job.tag,
            number=number,
        )
        self._downlinks[sender.number] = job, snapshot
        return sender

    def _take_up(self, entity: "Entity", number: int, job: _Downlink) -> None:
        try:
            sender = self._queue(job, number)
        except InputError as error:
            self._forget(number)
            self._report_failure(
                number, "down", job.path, Condition.FILESTORE_REJECTION, str(error)
            )
            return
        sender.suspended = job.suspended
        if job.begun and (sender.metadata.size, sender.checksum) != (job.size, job.checksum):
            sender.fail(Condition.FILESTORE_REJECTION, "the file was changed, and a reset followed")
            return
        job.size, job.checksum = sender.metadata.size, sender.checksum
        if job.begun and job.reliable:
            entity.take_up(sender)

    def _receive(self, packet: bytes) -> None:
        with suppress(InputError):  # The entity has counted it.
            self._started().receive(packet)

    def _matching(self, number: int, way: Way) -> "list[Transaction]":
        under_way = self._entity.transactions if self._entity else []
        return [t for t in under_way if t.incoming == (way == "up") and number in (0, t.number)]

    def _chosen(self, number: int, way: Way) -> "list[Transaction]":
        if not (chosen := self._matching(number, way)) and number:
            raise Rejected(f"no transfer {number} is on its way {way}", FailureCode.NOT_FOUND)
        return chosen

    def _set_suspended(self, number: int, way: Way, suspended: bool) -> list[int]:
        """Gives the numbers to announce, which the ground's entity follows."""
        if way == "up":
            for transaction in self._matching(number, way):
                transaction.suspended = suspended
            # The ground may have uploads that have not begun here, or that a reset has erased.
            return [number]
        chosen = self._chosen(number, way)
        for transaction in chosen:
            transaction.suspended = self._downlinks[transaction.number][0].suspended = suspended
            self._remember(transaction.number)
        return [transaction.number for transaction in chosen]

    def _report_failure(
        self, number: int, way: Way, path: str, condition: Condition, reason: str
    ) -> None:
        self._failed += 1
        self.failed(number=number, way=way, path=path, condition=condition, reason=reason)

    # A medium that fails costs a transfer its survival of a reset, but does not stop it.
    def _remember(self, number: int) -> None:
        with suppress(MediumError):
            self._journal[str(number)] = asdict(self._downlinks[number][0])

    def _forget(self, number: int) -> None:
        with suppress(MediumError):
            self._journal.pop(str(number), None)
