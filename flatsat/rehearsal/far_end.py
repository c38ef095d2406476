"""The flight's end of the pipe to the console's server.

Threads do the talking. Of each topic only the latest view waits to be sent, so a server that is
slow, or stopped, holds up nothing here.
"""

import _thread
import asyncio
import gc
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeAlias

from flatsat.rehearsal.line import Line, Setup
from flatsat_core.errors import InputError
from ground.console.contract import Conflict, Handlers, NotFound, Topic, View, Who

Fly: TypeAlias = Callable[[Setup, Line], object]

ENDED = "the flight has ended"
# SIGHUP is a terminal that was closed. Windows has none.
ENDING_SIGNALS = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]


class PipeLine:
    def __init__(self, pipe: Connection) -> None:
        self.abandoned = False
        """Whether the server hung up before there was a flight to end."""
        self._pipe = pipe
        self._news = threading.Condition()
        self._views: dict[str, object] = {}
        self._messages: list[tuple[Any, ...]] = []
        self._closing = self._served = False
        self._serving: tuple[asyncio.AbstractEventLoop, Callable[[], None]] | None = None
        self._handlers: dict[str, Callable[[Any, Who], object]] = {}
        self._sender = threading.Thread(target=self._send_all, daemon=True)

    def start(self) -> None:
        self._sender.start()
        threading.Thread(target=self._receive_all, daemon=True).start()

    def publish(self, topic: Topic[View], view: View, /) -> None:
        with self._news:
            self._views[topic.name] = view
            self._news.notify()

    def ready(self, folder: Path, archive: Path) -> None:
        self.tell("ready", folder, archive)

    def serve(self, handlers: Handlers, on_hangup: Callable[[], None]) -> None:
        self._handlers = {operation.path: handler for operation, handler in handlers.items()}
        self._serving, self._served = (asyncio.get_running_loop(), on_hangup), True
        self.tell("serving", list(self._handlers))

    def stop_serving(self) -> None:
        self._serving = None
        self.tell("serving", [])

    def tell(self, *message: Any) -> None:
        with self._news:
            self._messages.append(message)
            self._news.notify()

    def close(self) -> None:
        with self._news:
            self._closing = True
            self._news.notify()
        self._sender.join()

    def _send_all(self) -> None:
        closing = False
        while not closing:
            with self._news:
                self._news.wait_for(lambda: self._views or self._messages or self._closing)
                views, messages, closing = self._views, self._messages, self._closing
                self._views, self._messages = {}, []
            # Views first, so that whoever gets an answer finds what it has changed.
            with suppress(OSError):
                self._pipe.send([("views", views), *messages])

    def _receive_all(self) -> None:
        try:
            while request := self._pipe.recv():
                if not self._on_loop(partial(self._perform, *request)):
                    self.tell("answer", Conflict(ENDED))
        except (EOFError, OSError):
            with suppress(OSError):  # the terminal may have gone with it
                print("The console's server has died, so its flight ends.", file=sys.stderr)
        self.hang_up()

    def hang_up(self) -> None:
        if serving := self._serving:
            self._on_loop(serving[1])
        elif not self._served:
            self.abandoned = True
            _thread.interrupt_main()

    def _on_loop(self, call: Callable[[], None]) -> bool:
        if serving := self._serving:
            with suppress(RuntimeError):  # the loop has just closed
                serving[0].call_soon_threadsafe(call)
                return True
        return False

    def _perform(self, path: str, ask: object, who: Who) -> None:
        try:
            answer = self._handlers[path](ask, who) if self._serving else Conflict(ENDED)
        except InputError as error:
            # Others may not unpickle, which would leave the server deaf to the flight.
            answer = error if type(error) in (Conflict, NotFound) else InputError(str(error))
        except Exception:  # no request may end the flight
            traceback.print_exc()
            answer = RuntimeError(f"{path} failed in the flight's process")
        self.tell("answer", answer)


def main(setup: Setup, pipe: Connection, fly: Fly | None = None) -> None:
    """The whole life of the flight's process."""
    gc.set_threshold(50_000)
    line = PipeLine(pipe)

    def on_signal(number: int, frame: object) -> None:
        """A terminal's signals come here too, but they are for the server to act on."""
        if line.abandoned:
            raise KeyboardInterrupt
        if number == signal.SIGTERM:
            line.hang_up()

    for number in ENDING_SIGNALS:
        signal.signal(number, on_signal)
    try:
        line.start()
        if fly is None:
            from flatsat.rehearsal.flying import fly as flown

            fly = flown
        with redirect_stdout(sys.stderr):
            fly(setup, line)
        line.tell("ended", None)
    except InputError as error:
        line.tell("ended", InputError(str(error)))
    except KeyboardInterrupt:
        line.tell("ended", None)
    finally:
        line.close()
