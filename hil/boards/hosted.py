"""The bench's side of the board protocol, for one board."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict

from flatsat_core.link.board.bodies import BODIES, REPORTS
from flatsat_core.link.board.messages import Hello, Message, Peer, Type, Unit
from flatsat_core.link.transports.wire import Wire
from flatsat_core.mission.schema.mission import Mission
from hil.boards.board import REPEAT, Condition, Item, Listener, Timing
from hil.boards.freshness import Freshness
from hil.boards.matching import Misfit
from hil.boards.outstanding import Outstanding, Sync
from hil.boards.presence import Presence
from hil.boards.roster import Roster

# Of the wall's.
HEARTBEAT_S = 0.25
SILENCE_S = 2.0
# Any later, and a serial wire would drop the requests that a busy board has yet to read.
_LAST_PROBE_S = 0.9
# Read at a time: twice what 255 units report in a cycle. One overflow may be a pause of our own.
MOST_OCTETS = 32 << 10
_FLOOD_OVERFLOWS = 5


class HostedBoard:
    """A `Board` that speaks the protocol. It owns `wire`. For `trouble`, see `Presence`."""

    def __init__(
        self,
        name: str,
        mission: Mission,
        wire: Wire,
        listener: Listener,
        timing: Timing,
        trouble: Callable[[], str] = lambda: "",
        wall: Callable[[], float] = time.perf_counter,
    ) -> None:
        self.name, self.transport, self.place = name, wire.transport, wire.place
        self.presence = Presence(name, wire, Peer.BOARD, listener, self._admit, trouble, wall)
        self._wire, self._listener, self._wall = wire, listener, wall
        self._channel, self._lockstep = self.presence.channel, timing.lockstep
        self._channel.most_octets = MOST_OCTETS
        self._table = table = mission.boards[name]
        self._kinds = {device: mission.devices[device].kind for device in table.devices}
        self._roster = Roster(name, mission, self.presence, listener, timing)
        self._actuators = {d for d, kind in self._kinds.items() if kind in BODIES[Type.COMMAND]}
        self._freshness = Freshness(name, mission.control_rate_hz, timing, listener, wall)
        self._owed = Outstanding(self._channel, wall)
        self._awaited: Sync | None = None
        self._t_s = self._vouched_s = 0.0
        self._sensed_s = -math.inf
        self._done_wall_s = wall()
        self._counts = dict.fromkeys(("unanswered", "retried", "unasked", "short"), 0)
        self._spoilt = 0
        self._floods = False
        self._busy, self._closed = threading.Lock(), threading.Event()
        # A pause in lockstep takes no simulated time, so it must not time a modelled actuator out.
        # One that moves real things is left to go safe.
        if timing.lockstep and self._actuators and self._actuators.isdisjoint(table.real):
            threading.Thread(target=self._keep_alive, name=f"{name} heartbeat", daemon=True).start()

    def send(self, t_s: float, items: Sequence[Item]) -> None:
        with self._busy:
            sensing, self._sensed_s, self._t_s = t_s != self._sensed_s, t_s, t_s
            self.presence.time_us = round(t_s * 1e6)
            self._awaited = None
            if not self.presence.present:
                self._spoilt += 1
            elif self._has_backlog():
                self._freshness.withhold(len(items))
                self._owed.probe(self._t_s, HEARTBEAT_S)
            elif items or (self._lockstep and self._needs_the_time(sensing)):
                self._awaited = self._ask(items)
            elif self._wall() - self._owed.last.wall_s >= HEARTBEAT_S or (
                self._table.real and self._freshness.needs_proof(t_s - self._owed.last.t_s)
            ):
                sync = self._ask(())
                self._awaited = sync if self._lockstep else None

    def collect(self, until_wall_s: float) -> list[Item]:
        items: list[Item] = []
        with self._busy:
            while True:
                left_s = until_wall_s - self._wall() if self._awaited else 0.0
                for wall_s, message in self.presence.take(min(left_s, HEARTBEAT_S)):
                    self._on_message(wall_s, message, items)
                if not self.presence.present:
                    self._forget()
                if not self._awaited or left_s <= 0:
                    break
                if self._lockstep and self._wall() - self._awaited.wall_s < _LAST_PROBE_S:
                    self._owed.probe(self._t_s, HEARTBEAT_S)
            self._judge_silence()
            self._judge_flood()
        return items

    def condition(self) -> Condition:
        presence, wire, freshness = self.presence, self._wire, self._freshness
        counts = asdict(self._channel.counts) | self._counts
        counts |= {key: getattr(freshness, key) for key in ("late", "too_old", "withheld")}
        counts |= {"greetings": presence.arrivals, "dropped": wire.dropped}
        if retained := getattr(wire, "retained", 0):
            counts["retained"] = retained
        problem = presence.problem or freshness.problem
        return Condition(not problem, problem, counts, self._spoilt + counts["lost"])

    def close(self) -> None:
        if not self._closed.is_set():
            self._closed.set()
            with self._busy:
                self.presence.close()
                self._wire.close()

    def _admit(self, hello: Hello, units: list[Unit]) -> str:
        try:
            self._roster.enrol(hello, units, self._t_s)
        except Misfit as misfit:
            return str(misfit)
        self._forget()
        self._vouched_s = self._t_s
        self._done_wall_s = self._wall()
        self._freshness.begin(hello.name)
        return ""

    def _forget(self) -> None:
        self._spoilt += bool(self._awaited)
        self._awaited = None
        self._owed.syncs.clear()

    def _has_backlog(self) -> bool:
        if self._lockstep or not self._owed.syncs:
            return False
        return self._freshness.is_backlog(self._t_s - self._owed.syncs[0].t_s)

    def _needs_the_time(self, sensing: bool) -> bool:
        """In lockstep, real units report and actuators time out only when they are told it."""
        if sensing:
            return bool(self._table.real)
        return bool(self._actuators) and self._owed.last.t_s != self._t_s

    def _ask(self, items: Sequence[Item], is_retry: bool = False) -> Sync:
        return self._owed.ask(self._t_s, items, self._roster.units, is_retry)

    def _on_message(self, wall_s: float, message: Message, items: list[Item]) -> None:
        if not self.presence.present:
            return
        if message.type == Type.DONE:
            self._on_done(wall_s, message, items)
            return
        device = self._roster.devices.get(message.unit)
        if message.type not in (Type.REPORT, Type.OUTPUT):
            return
        if (
            device is None
            or (layout := BODIES[Type(message.type)].get(self._kinds[device])) is None
        ):
            self._counts["unasked"] += 1
        elif len(message.body) < layout.itemsize:
            self._counts["short"] += 1
            self._roster.warn(
                device,
                f"sends a {Type(message.type).name} of {len(message.body)} bytes, "
                f"and one of its kind has {layout.itemsize}",
            )
        elif self._is_fresh(wall_s, message, device):
            body = message.body[: layout.itemsize]
            items.append(Item(message.type, device, min(message.status, REPEAT - 1), body))

    def _is_fresh(self, wall_s: float, message: Message, device: str) -> bool:
        if sync := self._owed.strike(message, device):
            self._roster.answered(device)
            self._listener.round_trip(device, wall_s - sync.wall_s)
            fresh = self._freshness.takes_answer(self._t_s - sync.t_s)
            in_time = self._lockstep or sync is self._awaited
            if fresh and message.type == Type.REPORT and not in_time:
                self._freshness.note_late_report(device)
            return fresh
        if message.type == Type.REPORT and device in self._table.real:
            self._roster.reported(device, self._t_s)
            return self._freshness.takes_report(self._t_s - self._vouched_s, wall_s)
        if message.type == Type.OUTPUT and not message.reply_to:
            return True  # it has gone safe, which stays true however late we hear of it
        self._counts["unasked"] += 1
        return False

    def _on_done(self, wall_s: float, message: Message, items: list[Item]) -> None:
        if not (settled := self._owed.settle(message)):
            return
        if message.status == 1:
            self.presence.lose("it has restarted")
            return
        self._done_wall_s = wall_s
        again: list[Item] = []
        for sync in settled:
            if sync is self._awaited:
                self._awaited = None
            for item in sync.requests.values():
                again += self._on_unanswered(item, sync.is_retry)
            for device in sync.repeats:
                if self._freshness.takes_answer(self._t_s - sync.t_s):
                    blank = bytes(REPORTS[self._kinds[device]].itemsize)
                    items.append(Item(Type.REPORT, device, REPEAT, blank))
        self._vouched_s = sync.t_s
        if not self._lockstep:
            self._freshness.judge(self._t_s - sync.t_s)
        for device in self._table.real:
            if device not in self._actuators:
                self._listener.round_trip(device, wall_s - sync.wall_s)
        self._roster.mind_real_units(sync.t_s, self._t_s)
        if again:
            self._counts["retried"] += len(again)
            self._awaited = self._ask(again, is_retry=True)

    def _on_unanswered(self, item: Item, was_retried: bool) -> list[Item]:
        """Gives it back if it is to be sent again. A thruster that did fire must not fire twice."""
        device = item.device
        self._spoilt += 1
        fires = item.type == Type.COMMAND and self._kinds[device] == "thruster"
        if self._lockstep and not (was_retried or fires):
            return [item]
        self._counts["unanswered"] += 1
        self._roster.missed(device, self._t_s)
        return []

    def _judge_flood(self) -> None:
        if self._channel.overflows >= _FLOOD_OVERFLOWS and not self._floods:
            self._floods = True
            text = (
                f"it floods the bench: of each burst only the last {MOST_OCTETS >> 10} KiB are "
                "read, so answers are lost; make it keep to period_us, and print less"
            )
            self._listener.warned(self.name, text)

    def _judge_silence(self) -> None:
        """One unanswered `SYNC` may be a lost frame; two are silence."""
        syncs = self._owed.syncs
        if self._lockstep:
            silent = self._awaited is not None
        else:
            since_s = syncs[1].wall_s if len(syncs) > 1 else math.inf
            silent = self._wall() - max(since_s, self._done_wall_s) > SILENCE_S
        if silent:
            silent_s = self._wall() - max(syncs[0].wall_s, self._done_wall_s)
            self.presence.lose(f"it has not answered for {silent_s:.0f} s")
            self._forget()

    def _keep_alive(self) -> None:
        starts = self._roster.starts
        every_s = min(HEARTBEAT_S, *(starts[d].timeout_s / 4 or 1.0 for d in self._actuators))
        while not self._closed.wait(max(every_s, 0.01)):
            with self._busy:
                idle = self._wall() - self._owed.last.wall_s >= every_s
                if idle and self.presence.present and not self._closed.is_set():
                    self._channel.put(Type.SYNC, round(max(self._owed.last.t_s, 0.0) * 1e6))
                    self._channel.flush()
