"""A CFDP entity with one peer: packets and time in, packets and outcomes out.

In contact, its owner hands it packets with `receive`, calls `step`, and takes `next_packet` while
the link has room. Out of contact it calls `freeze`, and no timer runs. Answers go first, then other
directives, then the data of the most urgent file, so a new file overtakes at the next packet.
"""

from bisect import insort
from collections import deque
from collections.abc import MutableMapping
from dataclasses import dataclass
from typing import Any

from flatsat_core.file_paths import NoRoom
from flatsat_core.link.cfdp import pdus
from flatsat_core.link.cfdp.conditions import Condition
from flatsat_core.link.cfdp.pdus import (
    Ack,
    Data,
    Eof,
    Finished,
    Header,
    Metadata,
    Nak,
    Pdu,
    PduError,
)
from flatsat_core.link.cfdp.receiver import Inbox, Outcome, Receiver
from flatsat_core.link.cfdp.sender import Sender, Source
from flatsat_core.link.cfdp.settings import Settings
from flatsat_core.link.cfdp.transaction import Listener, Transaction

# So many closed transactions are remembered, so that a late PDU does not start one again.
REMEMBERED = 4096
# Beyond this the oldest answer goes; the peer repeats what it was for.
_MAX_ANSWERS = 256
_NUMBERS = 0xFFFF_FFFF
_LAST_NUMBER = "last_number"


@dataclass
class Counters:
    pdus_sent: int = 0
    pdus_received: int = 0
    pdus_refused: int = 0
    octets_resent: int = 0


class Entity:
    """`memory` keeps the last transaction number: a ledger, so that a reset repeats none."""

    def __init__(
        self, settings: Settings, inbox: Inbox, memory: MutableMapping[str, Any], listener: Listener
    ) -> None:
        self.settings = settings
        self.counters = Counters()
        self.senders: list[Sender] = []
        """The most urgent first."""
        self.receivers: dict[int, Receiver] = {}
        """By number, the one that has been silent longest first."""
        self._inbox = inbox
        self._memory = memory
        self._listener = listener
        self._open: dict[int, Sender] = {}
        self._closed: dict[int, Outcome] = {}
        self._answers: deque[tuple[Header, Pdu]] = deque(maxlen=_MAX_ANSWERS)
        self._t_s: float | None = None
        self._data_heard = False

    @property
    def busy(self) -> bool:
        """Unless it is, neither `step` nor `next_packet` need be called."""
        return bool(self.senders or self.receivers or self._answers)

    @property
    def transactions(self) -> list[Transaction]:
        """Those that have not ended."""
        return [each for each in (*self.senders, *self.receivers.values()) if not each.ended]

    def send(
        self,
        source: Source,
        source_name: str,
        name: str,
        *,
        reliable: bool = True,
        closure: bool = False,
        priority: int = 0,
        tag: int = 0,
        number: int | None = None,
    ) -> Sender:
        """Queue a file. `source` is closed when that ends, or raises `InputError`.

        `closure` asks a class 1 receiver for the outcome. `number` is for taking up a transaction
        after a reset, and such a one is never refused for a full queue.
        """
        settings = self.settings
        self._wake()
        try:
            if number is None:
                if sum(not sender.ended for sender in self.senders) >= settings.max_queued:
                    raise NoRoom(f"{name}: {settings.max_queued} files are waiting already")
                number = self._memory.get(_LAST_NUMBER, 0) % _NUMBERS + 1
                self._memory[_LAST_NUMBER] = number
            header = Header(settings.local_id, number, settings.remote_id, reliable)
            closure &= not reliable
            metadata = Metadata(
                source_name, name, source.size, settings.checksum_type, closure, tag
            )
            sender = Sender(header, settings, self._listener, metadata, source, priority)
        except BaseException:
            source.close()
            raise
        insort(self.senders, sender, key=lambda each: -each.priority)
        return sender

    def take_up(self, sender: Sender) -> None:
        """Go on with a class 2 file that had begun before a reset, without starting again."""
        sender.skip_data()
        self._open[sender.number] = sender

    def receive(self, packet: bytes) -> None:
        """Take a space packet. One that is refused is counted, and raises `PduError`."""
        self._wake()
        self.counters.pdus_received += 1
        try:
            header, pdu = pdus.unpack(packet)
            answers = self._route(header, pdu)
        except PduError:
            self.counters.pdus_refused += 1
            raise
        self._answers.extend((header, answer) for answer in answers if answer)

    def step(self, t_s: float, patient: bool = False) -> None:
        """Run the timers. While `patient`, the peer is known to be held up, and no limit nears."""
        elapsed_s, self._t_s = 0.0 if self._t_s is None else t_s - self._t_s, t_s
        if self._data_heard:
            self._data_heard = False
            for receiver in self.receivers.values():
                receiver.excuse()
        for transaction in (*self._open.values(), *self.receivers.values()):
            transaction.advance(elapsed_s, counts=not patient)
        self._retire()

    def freeze(self) -> None:
        """Stop the timers until the next `step`."""
        self._t_s = None

    def next_packet(self) -> bytes | None:
        """The packet to send now, if there is one."""
        if (due := self._next_pdu()) is None:
            self._retire()
            return None
        settings, count = self.settings, self.counters.pdus_sent
        self.counters.pdus_sent += 1
        return pdus.pack(*due, settings.apid, count, settings.on_ground)

    def _wake(self) -> None:
        if not self.busy:
            self.freeze()

    def _next_pdu(self) -> tuple[Header, Pdu] | None:
        if self._answers:
            return self._answers.popleft()
        for transaction in (*self.receivers.values(), *self._open.values()):
            if pdu := transaction.next_directive():
                return transaction.header, pdu
        may_begin = sum(not each.closed for each in self._open.values()) < self.settings.max_open
        for sender in tuple(self.senders):
            if (sender.begun or may_begin) and sender.has_data:
                self._open[sender.number] = sender
                sent_to = sender.progress
                if pdu := sender.next_data():
                    if isinstance(pdu, Data) and pdu.offset < sent_to:
                        self.counters.octets_resent += len(pdu.octets)
                    return sender.header, pdu
        return None

    def _route(self, header: Header, pdu: Pdu) -> list[Pdu | None]:
        local, remote = self.settings.local_id, self.settings.remote_id
        ours = pdus.toward_sender(pdu)
        if (header.source, header.destination) != ((local, remote) if ours else (remote, local)):
            raise PduError(
                f"a transaction from entity {header.source} to {header.destination} is not for "
                f"entity {local}, whose peer is {remote}"
            )
        transaction = self._open.get(header.number) if ours else self._receiver(header, pdu)
        if transaction is None:
            return self._answer_stray(header, pdu)
        if transaction.header.reliable != header.reliable:
            raise PduError(f"transaction {header.number} is of the other class")
        self._data_heard |= isinstance(pdu, Data)
        return [transaction.receive(pdu)]

    def _receiver(self, header: Header, pdu: Pdu) -> Receiver | None:
        receiver = self.receivers.pop(header.number, None)
        if receiver is None:
            opens = isinstance(pdu, Metadata | Data) or (isinstance(pdu, Eof) and not pdu.condition)
            outcome = self._closed.get(header.number)
            if not opens or (outcome and not outcome.contradicts(pdu)):
                return None
            self._closed.pop(header.number, None)
            if len(self.receivers) >= self.settings.max_incoming:
                self._make_room()
            receiver = Receiver(header, self.settings, self._listener, self._inbox)
        self.receivers[header.number] = receiver
        return receiver

    def _make_room(self) -> None:
        """Give up the transaction that is worth least; of equals, the one silent longest."""
        least = min(
            self.receivers.values(),
            key=lambda each: (not each.ended, each.suspended, each.header.reliable),
        )
        least.fail(Condition.INACTIVITY, "it was silent, and its place was needed")
        least.closed = True
        self._retire()

    def _answer_stray(self, header: Header, pdu: Pdu) -> list[Pdu | None]:
        """Answer for a transaction that is over or unknown, so that the peer can close it."""
        match pdu:
            case Eof(condition):
                ack = Ack(True, condition, active=False) if header.reliable else None
                outcome = self._closed.get(header.number)
                return [ack, outcome.finished if outcome else None]
            case Finished(condition) if header.reliable:
                return [Ack(False, condition, active=False)]
            case Nak() if header.reliable:
                return [Eof(Condition.CANCELLED, 0, 0)]
        return []

    def _retire(self) -> None:
        if closed := [sender for sender in self.senders if sender.closed]:
            self.senders = [sender for sender in self.senders if not sender.closed]
            for sender in closed:
                self._open.pop(sender.number, None)
        for receiver in [each for each in self.receivers.values() if each.closed]:
            del self.receivers[receiver.number]
            self._closed[receiver.number] = receiver.outcome
            if len(self._closed) > REMEMBERED:
                del self._closed[next(iter(self._closed))]
