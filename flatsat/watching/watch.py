"""Listens to a board, and on MQTT to its bench too."""

import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict
from functools import partial

from flatsat.watching.decoding import Decoder, Record
from flatsat.watching.starter import Starter
from flatsat_core.errors import InputError
from flatsat_core.link.board.channel import Channel
from flatsat_core.link.board.messages import Message, Role, Type, printable
from flatsat_core.link.transports.opening import open_wire
from flatsat_core.link.transports.wire import NOT_OPENED, Wire
from flatsat_core.mission.schema.broker import Broker
from flatsat_core.mission.schema.connections import PSEUDO_TERMINAL, Connection

_POLL_S = 0.02
# Longer than an Arduino's boot loader takes, and than a bench is ever silent.
_PATIENCE_S = 2.5


class Watch:
    """Gives `show` a record of everything. It sends nothing, unless given a period."""

    def __init__(
        self,
        connection: Connection,
        broker: Broker,
        show: Callable[[Record], None],
        start_period_s: float | None = None,
    ) -> None:
        self._connection, self._broker, self._show = connection, broker, show
        self._period_s = start_period_s
        self._decoder = Decoder()
        self._counts: Counter[str] = Counter()
        self._began_s = time.perf_counter()
        self._records: list[Record] = []
        self._said: set[str] = set()
        self._starter: Starter | None = None
        self._problem = self._never_opened = NOT_OPENED
        self._may_search = (
            not (connection.serial or "")
            .lower()
            .startswith(("socket://", "loop://", PSEUDO_TERMINAL))
        )

    def run(self, duration_s: float, stopped: Callable[[], bool]) -> None:
        """Raises InputError at the end if the wire never opened."""

        def go_on() -> bool:
            return self._now_s() < duration_s and not stopped()

        while self._listen(go_on):
            self._search(go_on)
        keys = "messages", "lost", "repeated", "damaged", "text_lines"
        self._add("counts", counts={key: self._counts[key] for key in keys})
        self._flush()
        if self._never_opened:
            raise InputError(self._never_opened)

    def _listen(self, go_on: Callable[[], bool]) -> bool:
        """Gives whether it ended to look for the baud rate."""
        with ExitStack() as stack:

            def opened(*, bench: bool, plain: bool = False) -> Wire:
                wire = open_wire(self._connection, self._broker, bench=bench, plain=plain)
                return stack.enter_context(wire)

            self._board = board = Channel(opened(bench=True), partial(self._on_text, "board"))
            channels, text = {"board": board}, None
            if self._connection.mqtt:
                channels["bench"] = Channel(opened(bench=False), partial(self._on_text, "bench"))
                text = opened(bench=True, plain=True)
            self._wires = [each.wire for each in channels.values()] + ([text] if text else [])
            self._heard_s = self._now_s()
            if self._period_s:
                from_s = self._now_s() + _PATIENCE_S * ("bench" in channels)
                sent = partial(self._on_message, "us")
                self._starter = Starter(board, self._period_s, from_s, sent)
                stack.callback(self._starter.close)
            search = False
            while go_on() and not search:
                self._follow_wires()
                self._take(channels, text)
                search = self._diagnose()
                self._flush()
        for channel in channels.values():
            self._counts.update(asdict(channel.counts))
        return search

    def _follow_wires(self) -> None:
        problem = next((wire.problem for wire in self._wires if wire.problem), "")
        if problem not in (self._problem, NOT_OPENED):
            self._problem, self._heard_s = problem, self._now_s()
            self._never_opened = self._never_opened and problem
            self._said.clear()
            self._add("problem" if problem else "open", text=problem or self._board.wire.place)
        if self._starter and not problem:
            self._starter.poll(self._now_s())

    def _take(self, channels: dict[str, Channel], text: Wire | None) -> None:
        arrivals = []
        for sender, channel in channels.items():
            damaged, lost = channel.counts.damaged, channel.counts.lost
            taken = channel.take(_POLL_S if channel is self._board else 0.0)
            arrivals += [(wall_s, sender, message) for wall_s, message in taken]
            if (count := channel.counts.damaged - damaged) and not channel.wrong_baud:
                self._add("damaged", sender, text=f"{count}: {channel.damage}")
            if count := channel.counts.lost - lost:
                self._add("lost", sender, text=f"{count}, by the sequence numbers")
        for wall_s, sender, message in sorted(arrivals, key=lambda arrival: arrival[0]):
            self._on_message(sender, message, wall_s)
        for arrival in text.receive() if text else ():
            for data in arrival.data.splitlines():
                self._on_text("board", data)

    def _on_message(self, sender: str, message: Message, wall_s: float | None = None) -> None:
        starter = self._starter
        if starter and sender == "bench":
            if starter.has_sent(message):
                return
            if starter.give_way():
                self._add("note", text="a bench leads this board, so --start does nothing")
        record = self._decoder.record(message)
        self._add("message", sender, wall_s, **record)
        if sender == "us":
            return
        self._counts["messages"] += 1
        self._heard_s = self._now_s()
        if "body" in record and "unit" in record and "kind" not in record:
            self._once("note", "until the board next says HELLO, kinds are guessed from lengths")
        unit = self._decoder.units.get(message.unit) if message.type == Type.UNIT else None
        if unit and starter and Role.REAL not in unit.roles:
            self._once("note", f"{unit.name} can only be stimulated, so it needs a bench")
        if starter and sender == "board":
            starter.from_board(message, self._decoder.units)

    def _on_text(self, sender: str, data: bytes) -> None:
        if not self._board.wrong_baud and (text := printable(data)):
            self._counts["text_lines"] += 1
            self._add("text", sender, text=text)
            if "\ufffd" not in text:
                self._heard_s = self._now_s()

    def _diagnose(self) -> bool:
        if self._problem or self._now_s() - self._heard_s < _PATIENCE_S:
            return False
        if self._board.wrong_baud:
            self._once("problem", "only noise is heard, so the baud rate is probably wrong")
            return self._may_search
        if not (self._counts["messages"] or self._counts["text_lines"] or self._board.damage):
            check = "its power, wiring and baud rate" if self._connection.serial else "its topic"
            self._once("note", f"nothing is heard from the board yet; check {check}")
        return False

    def _search(self, go_on: Callable[[], bool]) -> None:
        from flatsat.watching.baud_search import find_baud

        self._may_search, self._problem = False, NOT_OPENED
        self._add("note", text="trying the common baud rates")
        self._flush()
        if baud := find_baud(self._connection.serial or "", self._connection.baud, go_on):
            self._connection = self._connection.model_copy(update={"baud": baud})
            advice = f"the board speaks at {baud}: give --baud {baud}, or baud = {baud} in a file"
            self._add("baud", text=advice, baud=baud)
        elif go_on():
            self._add("problem", text="no common rate fits; check the wiring and its ground")

    def _now_s(self) -> float:
        return time.perf_counter() - self._began_s

    def _once(self, event: str, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._add(event, text=text)

    def _add(
        self, event: str, sender: str = "", wall_s: float | None = None, /, **content: object
    ) -> None:
        t_s = self._now_s() if wall_s is None else wall_s - self._began_s
        origin = {"from": sender} if sender else {}
        self._records.append({"t_s": round(t_s, 6), "event": event, **origin, **content})

    def _flush(self) -> None:
        records, self._records = self._records, []
        for record in records:
            self._show(record)
