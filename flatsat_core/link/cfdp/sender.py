"""The sending end of a transaction (727.0-B-5 section 4.6).

It sends the metadata, the file and EOF, then whatever NAKs ask for, until Finished comes. While it
waits it repeats EOF, even one that was acknowledged: a receiver that has been reset takes that as
the start of a transaction, and asks for all that it lacks.
"""

from typing import Protocol

from flatsat_core.errors import InputError
from flatsat_core.link.cfdp.checksums import checksum
from flatsat_core.link.cfdp.conditions import Condition
from flatsat_core.link.cfdp.pdus import Ack, Data, Eof, Finished, Header, Metadata, Nak, Pdu
from flatsat_core.link.cfdp.ranges import Ranges
from flatsat_core.link.cfdp.settings import Settings
from flatsat_core.link.cfdp.transaction import Listener, Transaction

# Once EOF is acknowledged it is the receiver's turn, so EOF is repeated only at every third expiry.
_EXPIRIES_PER_REMINDER = 3


class Source(Protocol):
    """A file's octets, which stay the same until it is closed. `read` may raise `InputError`."""

    @property
    def size(self) -> int: ...
    def read(self, offset: int, length: int) -> bytes: ...
    def close(self) -> None: ...


class Sender(Transaction):
    incoming = False
    metadata: Metadata

    def __init__(
        self,
        header: Header,
        settings: Settings,
        listener: Listener,
        metadata: Metadata,
        source: Source,
        priority: int,
    ) -> None:
        super().__init__(header, settings, listener)
        self.metadata = metadata
        self.source = source
        self.priority = priority
        self.checksum = checksum(metadata.checksum_type, source.read, metadata.size)
        self.begun = False
        self._eof = Eof(Condition.NO_ERROR, self.checksum, metadata.size)
        self._segment_octets = header.room(settings.packet_octets) - header.offset_octets
        self._unsent = Ranges()
        self._unsent.add(0, metadata.size)
        self._sent_to = 0
        self._metadata_due, self._eof_due = False, True
        self._eof_sent = self._eof_acknowledged = False

    @property
    def progress(self) -> int:
        return self._sent_to

    @property
    def has_data(self) -> bool:
        """Whether `next_data` has work to do."""
        return not (self.suspended or self.ended) and (bool(self._unsent) or not self.begun)

    def skip_data(self) -> None:
        """Take up a class 2 transaction that a reset cut: NAKs will say what is still needed."""
        self._unsent, self._sent_to = Ranges(), self.metadata.size
        self.begun = self._metadata_due = self._eof_sent = True

    def next_data(self) -> Pdu | None:
        """The metadata at first, then the lowest octets that are due; None if it has failed."""
        if not self.begun:
            self.begun = True
            self._listener.began(self)
            return self.metadata
        start, end = self._unsent.take(self._segment_octets)
        try:
            octets = self.source.read(start, end - start)
        except InputError as error:
            self.fail(Condition.FILESTORE_REJECTION, str(error))
            return None
        self._sent_to = max(self._sent_to, end)
        if not self._unsent and not self._eof_due:
            self._start_timer()
        return Data(start, octets)

    def next_directive(self) -> Pdu | None:
        if self.suspended or self.closed:
            return None
        if self._metadata_due:
            self._metadata_due = False
            return self.metadata
        if not self._eof_due or self._unsent:
            return None
        self._eof_due, self._eof_sent = False, True
        if self.header.reliable or (self.metadata.closure and not self.ended):
            self._start_timer()
        else:
            self._finish(Condition.NO_ERROR, "")
        return self._eof

    def receive(self, pdu: Pdu) -> Pdu | None:
        match pdu:
            case Finished(condition, delivered) if condition or self._eof_sent:
                if not (condition or delivered):
                    condition = Condition.FILESTORE_REJECTION
                self._finish(
                    condition, f"the receiver reports: {condition.text}" if condition else ""
                )
                return Ack(False, pdu.condition, active=False) if self.header.reliable else None
            # The ACK of the first EOF may still be on its way when a second one cancels.
            case Ack(condition=condition) if self.ended:
                self.closed |= condition is not Condition.NO_ERROR
            # A receiver that has closed the transaction is not worth waiting for afresh.
            case Ack(active=active) if self._eof_sent and (active or not self._eof_acknowledged):
                self._eof_acknowledged, self._expiries = True, 0
            case Nak(gaps=gaps) if self.header.reliable and not self.ended:
                self._expiries = 0
                for start, end in gaps:
                    self._metadata_due |= start == end == 0
                    self._unsent.add(start, min(end, self._sent_to))
                if self._unsent:
                    self._timer_s = None
        return None

    def fail(self, condition: Condition, reason: str) -> None:
        if self.ended:
            return
        try:
            partial = checksum(self.metadata.checksum_type, self.source.read, self._sent_to)
        except InputError:
            partial = 0
        self._eof = Eof(condition, partial, self._sent_to)
        self._unsent, self._metadata_due, self._eof_due = Ranges(), False, True
        self.closed = not self.begun
        self._end(condition, reason)

    def _finish(self, condition: Condition, reason: str) -> None:
        self.closed = True
        if not self.ended:
            self._end(condition, reason)

    def _end(self, condition: Condition, reason: str) -> None:
        super()._end(condition, reason)
        self.source.close()

    def _expire(self) -> None:
        if not self._at_limit:
            waits = self._eof_acknowledged and not self.ended
            if waits and (self._expiries + 1) % _EXPIRIES_PER_REMINDER:
                self._start_timer()
            else:
                self._eof_due = True
        elif self.ended:
            self.closed = True
        elif not self.header.reliable:
            reason = f"the receiver did not say {self._waited} whether the file arrived"
            self._finish(Condition.CHECK_LIMIT, reason)
        elif self._eof_acknowledged:
            self.fail(Condition.INACTIVITY, f"nothing came from the receiver {self._waited}")
        else:
            self.fail(
                Condition.ACK_LIMIT, f"the end of the file was not acknowledged {self._waited}"
            )
