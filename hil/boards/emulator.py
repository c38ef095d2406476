"""A board in software: the emulated devices' electronics, at the far end of a wire."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flatsat_core.link.board.channel import Channel
from flatsat_core.link.board.messages import Message, Type
from flatsat_core.link.transports.wire import Wire
from flatsat_core.mission.schema.mission import Mission
from hil.boards.board_end import BoardEnd, BoardUnit
from hil.boards.emulator_units import EmulatedUnit

_NOTICE_STOP_S = 0.1
_CHATTER_EVERY_S = 1.0
_BOOT_TEXT = ("rst:0x1 (POWERON_RESET)", "flatsat emulated board, starting")


@dataclass(frozen=True)
class Quirks:
    """Ways to misbehave as boards do. Times are the wall's."""

    delay_s: float = 0.0
    """Before it heeds each message. It delays them all alike, so no backlog builds up."""
    boot_text: bool = False
    """Print between frames, at boot and once a second. MQTT has no such place, so it logs."""
    reboot_every_s: float | None = None


def units_of(mission: Mission, devices: Sequence[str], seed: int) -> list[BoardUnit]:
    """Compiles their models, or loads them."""
    return [EmulatedUnit(mission, name, seed) for name in devices]


class Emulator:
    """Times are those of the wire's arrivals."""

    def __init__(
        self, name: str, units: Sequence[BoardUnit], wire: Wire, quirks: Quirks, now_s: float
    ) -> None:
        self._name, self._units, self._wire, self._quirks = name, units, wire, quirks
        self._boot(now_s)

    def _boot(self, now_s: float) -> None:
        self._channel = Channel(self._wire)
        self._end = BoardEnd(f"flatsat emulator {self._name}", self._units, self._channel.put)
        self._waiting: deque[tuple[float, Message]] = deque()
        self._booted_s = now_s
        self._reboot_s = now_s + (self._quirks.reboot_every_s or math.inf)
        self._chatter_s = math.inf
        if self._quirks.boot_text:
            self._print(now_s, *_BOOT_TEXT)

    def _print(self, now_s: float, *lines: str) -> None:
        self._chatter_s = now_s + _CHATTER_EVERY_S
        for line in lines:
            if self._wire.stream:
                self._wire.send(f"{line}\r\n".encode())
            else:
                self._channel.put(Type.LOG, int((now_s - self._booted_s) * 1e6), line.encode())

    def listen(self, wait_s: float) -> None:
        self._waiting += self._channel.take(wait_s)

    def work(self, now_s: float) -> float:
        """Do what is due. Gives the time at which more is, unless a message comes first."""
        if now_s >= self._reboot_s:
            self._boot(now_s)
        up_s, waiting, delay_s = now_s - self._booted_s, self._waiting, self._quirks.delay_s
        if now_s >= self._chatter_s:
            self._print(now_s, f"up {up_s:.0f} s")
        while waiting and waiting[0][0] + delay_s <= now_s:
            self._end.receive(waiting.popleft()[1], up_s)
        due_s = self._booted_s + self._end.poll(up_s)
        self._channel.flush()
        heed_s = waiting[0][0] + delay_s if waiting else math.inf
        return min(due_s, heed_s, self._reboot_s, self._chatter_s)

    def run(self, stop: threading.Event) -> None:
        """Its actuators go safe as it ends, and say so."""
        while not stop.is_set():
            due_s = self.work(time.perf_counter())
            self.listen(min(due_s - time.perf_counter(), _NOTICE_STOP_S))
        self._end.stop()
        self._channel.flush()


def serve(
    mission: Mission,
    board_name: str,
    seed: int,
    wire: Wire,
    stop: threading.Event,
    quirks: Quirks | None = None,
    on_ready: Callable[[], None] = lambda: None,
) -> None:
    """Be one of a mission's boards until `stop` is set. The wire stays open."""
    units = units_of(mission, mission.boards[board_name].devices, seed)
    emulator = Emulator(board_name, units, wire, quirks or Quirks(), time.perf_counter())
    on_ready()
    emulator.run(stop)
