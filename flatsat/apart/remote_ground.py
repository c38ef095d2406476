"""A ground at the far end of a wire, as the bench sees it.

The ground says when its next timer is due, and the bench calls on it at that very time. So it
works the stations at the instants at which it would in the bench's process.
"""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable, Coroutine
from pathlib import Path

from flatsat.apart.accounts import ID_OCTETS, merged, with_news
from flatsat.apart.archive_transfer import LONGEST_PART, ArchiveReceiver
from flatsat.apart.leader import Leader
from flatsat.ground_work import Account
from flatsat_core.errors import InputError
from flatsat_core.file_paths import MAX_PATH_OCTETS
from flatsat_core.link.board.messages import Message, Type
from flatsat_core.link.peer_messages import BATCH_OCTETS, TIME, Joiner, PeerType, StationFlag
from flatsat_core.link.station_port import StationPort
from flatsat_core.mission.schema.mission import Mission
from ground.received_files import ReceivedFiles

# Between passes the ground has no timer for minutes, and its loss would go unnoticed.
_LONGEST_QUIET_S = 5.0
_LONGEST_PACKET = 65_542  # CCSDS 133.0-B-2, 4.1.2
_LONGEST_ACCOUNT = 64 << 20
MAX_GROUNDS = 100  # one after another in a run


class RemoteGround:
    """While the ground is away no station is pointed, so the spacecraft is out of contact."""

    def __init__(
        self,
        mission: Mission,
        port: StationPort,
        on_packet: Callable[[bytes], None],
        leader: Leader,
        archive: Path | None = None,
    ) -> None:
        self._archive = ArchiveReceiver(archive) if archive else None
        self.received_files = ReceivedFiles(0)
        self._port, self._on_packet, self._leader = port, on_packet, leader
        self._rate_hz = mission.control_rate_hz
        self._station: str | None = None
        self._heard: deque[tuple[float, bytes]] = deque()
        self._joiners: dict[int, Joiner] = {
            PeerType.PACKET: Joiner(_LONGEST_PACKET),
            PeerType.FILE: Joiner(MAX_PATH_OCTETS + 1 + 1024 * mission.files.capacity_kib),
            PeerType.ACCOUNT: Joiner(_LONGEST_ACCOUNT),
            PeerType.ARCHIVE: Joiner(LONGEST_PART),
        }
        self._accounts: dict[bytes, Account] = {}
        self._next_s = 0.0
        self._more = False

    def tasks(self) -> list[Coroutine[None, None, None]]:
        return [self._serve()]

    def account(self) -> Account:
        account, counts = merged(list(self._accounts.values())), self._leader.condition().counts
        if counts["lost"] or counts["damaged"] or counts["unusable"]:
            account.notes.append(
                "Messages from the ground were lost, so the run folder may lack packets or files."
            )
        return account

    async def _serve(self) -> None:
        loop, leader = asyncio.get_running_loop(), self._leader
        try:
            while True:
                leader.move_to(t_s := loop.time())
                if not leader.present or leader.owed:
                    self._take(leader.collect(0.0))
                if not leader.present:
                    self._stand_down()
                    leader.miss_a_cycle()
                elif not leader.owed:
                    self._exchange(t_s, leader.deadline(), 0)
                await _sleep_until(self._next_call_s(t_s))
        except asyncio.CancelledError:
            self._take(leader.collect(None))
            if leader.present:
                wanted = StationFlag.ARCHIVE * bool(self._archive)
                self._exchange(loop.time(), None, StationFlag.ENDING | wanted)
            raise
        finally:
            if self._archive:
                self._archive.close()

    def _next_call_s(self, t_s: float) -> float:
        """Calls that the ground has not asked for fall between two cycles, and disturb none."""
        leader, rate_hz = self._leader, self._rate_hz
        between_s = (math.floor(t_s * rate_hz + 0.75) + 0.5) / rate_hz
        if leader.present and not (leader.owed or self._heard or self._more) and self._next_s > t_s:
            return min(self._next_s, between_s + _LONGEST_QUIET_S)
        return between_s

    def _exchange(self, t_s: float, until_s: float | None, flags: int) -> None:
        leader, heard = self._leader, self._heard
        if not heard:
            heard.extend(self._port.receive_timed())
        while True:
            room = BATCH_OCTETS
            while heard and room > 0:
                first_bit_s, data = heard.popleft()
                leader.put(PeerType.HEARD, TIME.pack(first_bit_s) + data)
                room -= len(data)
            status = StationFlag.CARRIER * self._port.carrier | StationFlag.MORE * bool(heard)
            leader.sync(t_s, (self._station or "").encode(), status | flags)
            self._take(leader.collect(until_s))
            in_time = until_s is None or time.perf_counter() < until_s
            if not (leader.present and in_time and (heard or self._more)):
                return

    def _stand_down(self) -> None:
        self._point(None)
        self._port.receive_timed()
        self._heard.clear()

    def _point(self, station: str | None) -> None:
        self._port.point(station)
        self._station = station

    def _take(self, messages: list[Message]) -> None:
        for message in messages:
            try:
                self._take_one(message)
            except (ValueError, InputError) as error:
                self._leader.count("unusable", f"a message of type {message.type}: {error}")

    def _take_one(self, message: Message) -> None:
        kind, body = message.type, message.body
        if kind == Type.DONE and len(body) >= TIME.size:
            (self._next_s,) = TIME.unpack_from(body)
            self._more = bool(message.status & StationFlag.MORE)
        elif kind == PeerType.POINT:
            self._point(body.decode() or None)
        elif kind == PeerType.UPLINK:
            self._port.transmit(body)
        elif kind not in self._joiners or not (whole := self._joiners[kind].add(message)):
            return
        elif kind == PeerType.PACKET:
            self._on_packet(whole)
        elif kind == PeerType.FILE:
            path, _, data = whole.partition(b"\0")
            self.received_files.keep(path.decode(), data)
        elif kind == PeerType.ARCHIVE and self._archive:
            self._archive.take(whole)
        elif kind == PeerType.ACCOUNT:
            ground, news = whole[:ID_OCTETS], whole[ID_OCTETS:]
            if ground not in self._accounts and len(self._accounts) == MAX_GROUNDS:
                raise ValueError(f"the accounts of only {MAX_GROUNDS} grounds are kept")
            self._accounts[ground] = with_news(self._accounts.get(ground, Account()), news)


async def _sleep_until(t_s: float) -> None:
    """Unlike `asyncio.sleep`, it adds no rounding error to the time."""
    loop = asyncio.get_running_loop()
    due = loop.create_future()
    timer = loop.call_at(t_s, lambda: None if due.done() else due.set_result(None))
    try:
        await due
    finally:
        timer.cancel()
