"""A wire over a stream that comes and goes."""

import threading
from abc import abstractmethod
from contextlib import suppress

from flatsat_core.link.transports.outbox import Outbox
from flatsat_core.link.transports.streams import Stream
from flatsat_core.link.transports.wire import Wire

RETRY_S = 0.25
_PATIENCE_S = 2.0


class Unavailable(Exception):
    """Why a stream cannot be opened now, with the way out."""

    def __init__(self, problem: str, retry_s: float = RETRY_S) -> None:
        super().__init__(problem)
        self.retry_s = retry_s


class StreamWire(Wire):
    """One thread opens the stream and reads it, so each arrival has its true time."""

    transport = "serial"
    stream = True

    def __init__(self, place: str, octet_s: float = 0.0) -> None:
        super().__init__(place)
        self._octet_s = octet_s
        self._outbox: Outbox | None = None
        self._closing, self._tried = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._keep_open, name="serial reader", daemon=True)
        self._thread.start()
        # So that `problem` is the real one from the start, unless a network is slow to say.
        self._tried.wait(_PATIENCE_S)

    @abstractmethod
    def _open(self) -> Stream:
        """Raises `Unavailable`."""

    @abstractmethod
    def _loss(self, error: OSError) -> str: ...

    def send(self, data: bytes) -> None:
        if outbox := self._outbox:
            outbox.put(data)
        else:
            self.dropped += 1

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_PATIENCE_S)
        self._set_problem("closed")

    def _keep_open(self) -> None:
        retry_s = 0.0
        while not self._closing.wait(retry_s):
            try:
                stream = self._open()
            except Unavailable as error:
                self._set_problem(str(error))
                self._tried.set()
                retry_s = error.retry_s
            else:
                self._carry(stream)
                retry_s = RETRY_S
        self._set_problem("closed")

    def _carry(self, stream: Stream) -> None:
        self._outbox = outbox = Outbox(stream, self._octet_s, self._count_drops)
        self._set_problem("")
        self._tried.set()
        try:
            while not self._closing.is_set():
                self._arrive(stream.read())
                if outbox.failure:
                    raise outbox.failure
        except OSError as error:
            self._set_problem(self._loss(error))
        finally:
            self._outbox = None
            outbox.close(patient=not self.problem)
            with suppress(OSError):
                stream.close()

    def _count_drops(self, writes: int) -> None:
        self.dropped += writes
