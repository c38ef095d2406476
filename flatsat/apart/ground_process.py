"""Our ground and the scenario's procedure, working stations that are at the far end of a wire."""

import asyncio
import secrets
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from flatsat.apart.accounts import ID_OCTETS, pack_news
from flatsat.apart.archive_transfer import parts_of
from flatsat.apart.follower import Failed, Follower, Step
from flatsat.apart.following_loop import FollowingLoop
from flatsat.apart.radio_mirror import StationMirror
from flatsat.archiving import Archiving, for_one_run
from flatsat.computer import explain_failure
from flatsat.ground_work import Account, LocalGround
from flatsat.loading import Plan
from flatsat_core.link.peer_messages import BATCH_OCTETS, TIME, PeerType, Run, StationFlag, pieces
from flatsat_core.link.sdls.keys import Keys
from flatsat_core.link.stack.coders import FlightCoder, GroundCoder
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.storage.medium import Medium, MediumError, MemoryMedium
from ground.archive.writer import ArchiveWriter
from ground.pass_plan import PassPlan
from ground.telemetry import TelemetryTable

# Of the wall's. A ground that is killed takes no more than this of its account with it.
_ACCOUNT_PERIOD_S = 1.0


def warm_up(plan: Plan) -> None:
    """Load the compiled code, so that the bench does not wait for it in a pass."""
    mission, link = plan.spacecraft.mission, plan.spacecraft.mission.link
    passes = PassPlan(mission, TelemetryTable(plan.spacecraft.dictionary, lambda: 0.0))
    passes.passes(0.0)
    passes.light_time_s(next(iter(mission.stations), None), 1.0)
    coder, cadu = GroundCoder(link), FlightCoder(link).encode(bytes(link.frame_length))
    coder.encode(bytes(16))
    coder.decode(cadu[:-1] + bytes([cadu[-1] ^ 1]))


async def take_part(
    plan: Plan,
    follower: Follower,
    medium: Medium | None,
    run: Run,
    keys: Keys,
    archiving: Archiving | None = None,
) -> None:
    if run.rejoined and plan.procedure:
        follower.tell("Another ground has begun this run's procedure, so it is not run again.")
        plan = replace(plan, procedure=None)
    desk, medium = None, MemoryMedium() if medium is None else medium
    with for_one_run(archiving) as kept:
        for step in follower.steps():
            try:
                if desk is None:
                    await _loop().move_to(step.t_s)
                    desk = _Desk(plan, follower, medium, keys, kept.begin(plan, f"{run.id:x}"))
                await desk.work(step)
            except MediumError as error:
                raise Failed(explain_failure(error, plan, step.t_s)) from error
        if desk and follower.stop.is_set():
            desk.hand_over()


def _loop() -> FollowingLoop:
    loop = asyncio.get_running_loop()
    assert isinstance(loop, FollowingLoop)
    return loop


class _Desk:
    """Joins a ground to the wire. What is only for the run folder waits its turn in an outbox."""

    def __init__(
        self,
        plan: Plan,
        follower: Follower,
        medium: Medium,
        keys: Keys,
        archive: ArchiveWriter | None,
    ) -> None:
        mission = plan.spacecraft.mission
        (sheet,) = mission.devices_of(Radio).values()
        self._follower = follower
        self._outbox: deque[tuple[PeerType, int, bytes]] = deque()
        uplink = partial(follower.put, PeerType.UPLINK)
        self._port = StationMirror(sheet.uplink_bit_s, uplink, mission.stations, self._point)
        on_packet = partial(self._post, PeerType.PACKET)
        self._ground = LocalGround(plan, self._port, on_packet, medium, keys, archive)
        self._ground.received_files.on_commit = self._post_file
        self._tasks: list[asyncio.Task[None]] = []
        self._told, self._told_s = Account(), 0.0
        self._ended = False
        self._archive_parts: Iterator[bytes] = iter(())
        self._id = secrets.token_bytes(ID_OCTETS)

    async def work(self, step: Step) -> None:
        loop, flags, port = _loop(), step.sync.status, self._port
        for message in step.data:
            if message.type == PeerType.HEARD and len(message.body) > TIME.size:
                port.arrived.append((TIME.unpack_from(message.body)[0], message.body[TIME.size :]))
        # The bench names the station that it has pointed, in case a POINT was lost or is late.
        pointed = step.sync.body[TIME.size :] == (port.station or "").encode()
        port.carrier = pointed and bool(flags & StationFlag.CARRIER)
        if flags & StationFlag.ENDING:
            await self._end(bool(flags & StationFlag.ARCHIVE))
        elif not flags & StationFlag.MORE:
            if not pointed:
                self._point(port.station)
            self._tasks = self._tasks or list(map(loop.create_task, self._ground.tasks()))
            await loop.move_to(step.t_s)
            for task in self._tasks:
                if task.done() and not task.cancelled():
                    task.result()
            decided = self._ground.procedure_problem != self._told.procedure_problem
            if decided or time.monotonic() - self._told_s >= _ACCOUNT_PERIOD_S:
                self._post_account(self._told)
        self._send_a_batch()
        self._follower.done(
            step.sync, TIME.pack(loop.next_timer_s), StationFlag.MORE * bool(self._outbox)
        )

    def hand_over(self) -> None:
        """For a ground that is stopped before the run ends."""
        self._post_account(self._told)
        self._send_a_batch()

    async def _end(self, with_archive: bool) -> None:
        if not self._ended:
            self._ended = True
            for task in self._tasks:
                task.cancel()
            await asyncio.gather(*self._tasks, return_exceptions=True)
            # The whole of it, which makes up for any news that was lost.
            self._post_account(Account())
            if with_archive and self._ground.archive:
                self._archive_parts = parts_of(self._ground.archive)

    def _point(self, station: str | None) -> None:
        self._follower.put(PeerType.POINT, (station or "").encode())

    def _post(self, kind: PeerType, whole: bytes) -> None:
        self._outbox.extend((kind, *piece) for piece in pieces(whole))

    def _post_file(self, path: str, data: bytes) -> None:
        self._post(PeerType.FILE, path.encode() + b"\0" + data)

    def _post_account(self, told: Account) -> None:
        self._told, self._told_s = self._ground.account(), time.monotonic()
        self._post(PeerType.ACCOUNT, self._id + pack_news(self._told, told))

    def _send_a_batch(self) -> None:
        if self._outbox and self._ground.archive:
            self._ground.archive.commit()  # whatever the bench is told is in the archive
        room = BATCH_OCTETS
        while self._outbox and room > 0:
            kind, status, body = self._outbox.popleft()
            self._follower.put(kind, body, status=status)
            room -= len(body)
            if not self._outbox and (part := next(self._archive_parts, None)):
                self._post(PeerType.ARCHIVE, part)
