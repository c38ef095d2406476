"""The receiving end of a transaction (727.0-B-5 section 4.6).

Octets go into a draft that has no name, in any order and even before the metadata. The draft
becomes the file only when it is whole and its checksum agrees. In class 2, lost metadata is asked
for at once, and lost data after EOF, in rounds: the next begins when the last octet that was asked
for arrives, or else when the timer expires.
"""

from collections import deque
from itertools import islice
from typing import NamedTuple, Protocol

from flatsat_core.errors import InputError
from flatsat_core.file_contents import Blob
from flatsat_core.link.cfdp.checksums import ALGORITHMS, checksum
from flatsat_core.link.cfdp.conditions import Condition
from flatsat_core.link.cfdp.pdus import (
    Ack,
    Data,
    Eof,
    Finished,
    Header,
    KeepAlive,
    Metadata,
    Nak,
    Pdu,
    Prompt,
)
from flatsat_core.link.cfdp.ranges import Ranges
from flatsat_core.link.cfdp.settings import Settings
from flatsat_core.link.cfdp.transaction import Listener, Transaction

_NAKS_PER_ROUND = 16


class Inbox(Protocol):
    """Where files arrive, as in a `FileStore`. To refuse one, it raises `InputError`."""

    def draft(self) -> Blob: ...
    def admit(self, path: str, size: int) -> None: ...
    def commit(self, path: str, draft: Blob) -> None: ...


class Outcome(NamedTuple):
    """What is remembered of a transaction that is closed."""

    finished: Finished | None
    metadata: Metadata | None
    eof: Eof | None

    def contradicts(self, pdu: Pdu) -> bool:
        """Whether a PDU is of another file: a sender that has lost its count reuses numbers."""
        if isinstance(pdu, Metadata):
            return self.metadata not in (None, pdu)
        return isinstance(pdu, Eof) and self.eof not in (None, pdu)


class Receiver(Transaction):
    incoming = True

    def __init__(
        self, header: Header, settings: Settings, listener: Listener, inbox: Inbox
    ) -> None:
        super().__init__(header, settings, listener)
        self._inbox = inbox
        self._draft = inbox.draft()
        self._received = Ranges()
        self._eof: Eof | None = None
        self._naks: deque[Nak] = deque()
        self._round_end = 0
        self._round_due = header.reliable
        self._finished_due = False
        self._start_timer()

    @property
    def progress(self) -> int:
        return self._received.octets

    @property
    def finished(self) -> Finished | None:
        """The outcome for the sender, once it is known, unless the sender asked for none."""
        wanted = self.header.reliable or self.metadata is None or self.metadata.closure
        if self.condition is None or not wanted:
            return None
        return Finished(self.condition, self.condition is Condition.NO_ERROR)

    @property
    def outcome(self) -> Outcome:
        return Outcome(self.finished, self.metadata, self._eof)

    def excuse(self) -> None:
        """The sender is busy with a file, this or a more urgent one, so silence is no fault."""
        if not self.ended:
            self._expiries = 0

    def receive(self, pdu: Pdu) -> Pdu | None:
        reliable = self.header.reliable
        if self.ended:
            self.closed |= isinstance(pdu, Ack)
            self._finished_due |= isinstance(pdu, Eof)
        elif isinstance(pdu, Prompt):
            self._round_due |= reliable and pdu.for_nak
            return KeepAlive(self._received.end) if reliable and not pdu.for_nak else None
        else:
            try:
                self._take(pdu)
            except InputError as error:
                self.fail(Condition.FILESTORE_REJECTION, str(error))
            self._deliver()
        return Ack(True, pdu.condition, active=True) if reliable and isinstance(pdu, Eof) else None

    def next_directive(self) -> Pdu | None:
        if self.suspended or self.closed:
            return None
        self._deliver()  # The file may have become whole in suspension.
        if self.ended:
            return self._next_finished()
        if self._round_due:
            self._round_due = False
            self._plan_round()
        if not self._naks:
            return None
        self._start_timer()
        return self._naks.popleft()

    def fail(self, condition: Condition, reason: str) -> None:
        if not self.ended:
            self._end(condition, reason)

    def _take(self, pdu: Pdu) -> None:
        match pdu:
            case Data(offset, octets):
                end = offset + len(octets)
                if self._fits(end):
                    self._draft.write(offset, octets)
                    self._received.add(offset, end)
                    self._round_due |= end == self._round_end
                    # Data must not put off the next request for the metadata.
                    if self.metadata or not self.header.reliable:
                        self._start_timer()
            case Metadata() if self.metadata is None:
                self._take_metadata(pdu)
            case Eof(condition) if condition:
                self.fail(condition, f"the sender reports: {condition.text}")
            case Eof(size=size) if self._eof is None:
                self._eof, self._round_due, self._expiries = pdu, self.header.reliable, 0
                self._start_timer()
                if self._fits(self._received.end):
                    self._draft.reserve(size)

    def _take_metadata(self, metadata: Metadata) -> None:
        self.metadata, self._expiries = metadata, 0
        self._round_due &= self._eof is not None
        self._listener.began(self)
        if metadata.filestore_requests:
            self.fail(Condition.FILESTORE_REJECTION, "filestore requests are not carried out")
        elif metadata.checksum_type not in ALGORITHMS:
            reason = f"checksum type {metadata.checksum_type} is neither modular nor CRC-32"
            self.fail(Condition.UNSUPPORTED_CHECKSUM, reason)
        elif self._fits(self._received.end):
            self._inbox.admit(metadata.name, metadata.size)
            self._draft.reserve(metadata.size)

    def _fits(self, end: int) -> bool:
        """Fail unless the sizes that are known agree, and data up to `end` is within them."""
        # A size of 0 in the metadata may mean that it was not known yet.
        stated = self.metadata.size if self.metadata and self.metadata.size else None
        size = self._eof.size if self._eof else stated
        if stated not in (None, size):
            self.fail(Condition.FILE_SIZE_ERROR, f"the metadata says {stated} octets; EOF, {size}")
        elif size is not None and end > size:
            self.fail(Condition.FILE_SIZE_ERROR, f"data reaches octet {end} of a file of {size}")
        return not self.ended

    def _deliver(self) -> None:
        eof, metadata = self._eof, self.metadata
        if not (eof and metadata) or self.progress < eof.size or self.ended or self.suspended:
            return
        try:
            if checksum(metadata.checksum_type, self._draft.read, eof.size) != eof.checksum:
                self.fail(Condition.CHECKSUM_FAILURE, "the file's checksum is wrong")
                return
            self._inbox.commit(metadata.name, self._draft)
        except InputError as error:
            self.fail(Condition.FILESTORE_REJECTION, str(error))
        else:
            self._end(Condition.NO_ERROR, "")

    def _plan_round(self) -> None:
        size = self._eof.size if self._eof else self._received.end
        pair_octets = 2 * self.header.offset_octets
        per_nak = (self.header.room(self._settings.packet_octets) - 1) // pair_octets - 1
        gaps = [] if self.metadata else [(0, 0)]
        gaps += islice(self._received.gaps(size), _NAKS_PER_ROUND * per_nak - len(gaps))
        self._naks.clear()
        self._round_end = gaps[-1][1] if gaps else 0
        start = 0
        for first in range(0, len(gaps), per_nak):
            batch = gaps[first : first + per_nak]
            # A scope claims to list all its gaps, so that of a full round stops at the last one.
            last = first + per_nak >= len(gaps) and len(gaps) < _NAKS_PER_ROUND * per_nak
            end = size if last else batch[-1][1]
            self._naks.append(Nak((start, end), tuple(batch)))
            start = end

    def _next_finished(self) -> Finished | None:
        if not self._finished_due:
            return None
        self._finished_due, self.closed = False, not self.header.reliable
        self._start_timer()
        return self.finished

    def _end(self, condition: Condition, reason: str) -> None:
        self._draft.release()
        self._finished_due = True
        super()._end(condition, reason)

    def _expire(self) -> None:
        eof = self._eof
        if self.ended:
            self.closed, self._finished_due = self._at_limit, True
        elif eof and not self.header.reliable:
            self.fail(
                Condition.CHECK_LIMIT, f"{self._lacking(eof)}, and class 1 sends nothing twice"
            )
        elif not self._at_limit:
            self._round_due = self.header.reliable and not (self.metadata and eof is None)
            self._start_timer()
        elif eof:
            self.fail(Condition.NAK_LIMIT, f"{self._lacking(eof)}, though asked for {self._waited}")
        else:
            self.fail(Condition.INACTIVITY, f"nothing came from the sender {self._waited}")

    def _lacking(self, eof: Eof) -> str:
        if self.progress == eof.size:
            return "the metadata did not arrive"
        return f"{eof.size - self.progress} of {eof.size} octets did not arrive"
