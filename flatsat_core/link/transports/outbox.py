"""Writes to a stream without waiting, and takes back what has grown old."""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from flatsat_core.link.transports.streams import POLL_S, Stream

MAX_UNSENT_OCTETS = 1 << 20
STALE_S = 1.0
_CHECK_AFTER_S = 0.1
_LAST_WORDS_S = 0.5


class Outbox:
    """A write goes straight to the system if there is room, and else by way of a thread.

    When a new write finds one that should have left `STALE_S` ago, all that is unsent is dropped,
    in the system's buffer too. Only a new write does that: in lockstep the last one stays current
    for however long the other end takes.
    """

    def __init__(
        self,
        stream: Stream,
        octet_s: float,
        on_drop: Callable[[int], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.failure: OSError | None = None
        self._stream, self._octet_s, self._on_drop, self._clock = stream, octet_s, on_drop, clock
        self._waiting = bytearray()
        self._total = self._discards = 0
        # Of each write that may be unsent: when it should have left, and `_total` at its end.
        self._writes: deque[tuple[float, int]] = deque()
        self._open = True
        self._change = threading.Condition(threading.Lock())
        self._thread = threading.Thread(target=self._drain, name="serial writer", daemon=True)
        self._thread.start()

    def put(self, data: bytes) -> None:
        with self._change:
            if not self._open or self.failure or len(data) > MAX_UNSENT_OCTETS:
                self._on_drop(1)
                return
            try:
                self._put(data, self._clock())
            except OSError as error:
                self.failure = error
                self._on_drop(1)

    def _put(self, data: bytes, now_s: float) -> None:
        writes = self._writes
        full = len(self._waiting) + len(data) > MAX_UNSENT_OCTETS
        if full or (writes and now_s - writes[0][0] > _CHECK_AFTER_S):
            self._forget_sent()
            if full or (writes and now_s - writes[0][0] > STALE_S):
                self._discard()
        taken = 0 if self._waiting else self._stream.write_at_once(data)
        self._total += len(data)
        writes.append((now_s + len(data) * self._octet_s, self._total))
        if taken < len(data):
            self._waiting += data[taken:]
            self._change.notify()

    def _forget_sent(self) -> None:
        sent = self._total - len(self._waiting) - self._stream.unsent()
        while self._writes and self._writes[0][1] <= sent:
            self._writes.popleft()

    def _discard(self) -> None:
        self._on_drop(len(self._writes))
        self._writes.clear()
        self._waiting.clear()
        self._discards += 1
        self._stream.discard_unsent()

    def _drain(self) -> None:
        try:
            while self._write_some():
                pass
        except OSError as error:
            self.failure = error

    def _write_some(self) -> bool:
        with self._change:
            self._change.wait_for(lambda: self._waiting or not self._open)
            if not self._open or self.failure:
                return False
            del self._waiting[: self._stream.write_at_once(bytes(self._waiting))]
            data, discards = bytes(self._waiting), self._discards
        if data:
            taken = self._stream.write(data)
            with self._change:
                if discards == self._discards:
                    del self._waiting[:taken]
        return True

    def close(self, patient: bool) -> None:
        """Nothing is left unsent, since Linux would hold up the port's closing for 30 s."""
        until_s = time.monotonic() + _LAST_WORDS_S * patient
        with suppress(OSError):
            while self._has_unsent() and not self.failure and time.monotonic() < until_s:
                time.sleep(0.005)
        with self._change, suppress(OSError):
            self._open = False
            self._change.notify()
            if self._has_unsent():
                self._forget_sent()
                self._discard()
        self._thread.join(10 * POLL_S)

    def _has_unsent(self) -> bool:
        return bool(self._waiting or self._stream.unsent())
