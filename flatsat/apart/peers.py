"""Connects a run to the flight computer and the ground that its mission puts apart."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flatsat.apart.leader import NAMES, Leader
from flatsat.apart.remote_computer import RemoteComputer
from flatsat.apart.remote_ground import RemoteGround
from flatsat.apart.setup import describe_setup
from flatsat.computer import Computer
from flatsat.ground_work import GroundWork
from flatsat.loading import Plan
from flatsat.seats import OnPacket, Seats
from flatsat.stored_state import Media
from flatsat.wiring import WAIT_S, End, Wiring
from flatsat_core.link.board.messages import Peer
from flatsat_core.link.device_bus import DeviceBus, RadioPort
from flatsat_core.link.station_port import StationPort
from hil.boards.board import Condition, Listener, Timing

_COMMANDS = {Peer.FLIGHT_COMPUTER: "flight", Peer.GROUND: "ground"}
_POLL_S = 0.005


class SeatsApart(Seats):
    """Those of the two that have a connection are remote. `state` is for programs that we start."""

    def __init__(
        self,
        plan: Plan,
        media: Media,
        wiring: Wiring,
        timing: Timing,
        listener: Listener,
        state: Path | None,
    ) -> None:
        super().__init__(plan, media)
        self._mission = mission = plan.spacecraft.mission
        self._leaders: dict[Peer, Leader] = {}
        self._ends: list[End] = []
        self._made_s = time.perf_counter()
        setup, options = describe_setup(plan, self.keys), [f"--state={state}"] if state else []
        for peer, name in NAMES.items():
            if connection := getattr(mission, name):
                command = _COMMANDS[peer], plan.name, *options
                if peer == Peer.GROUND and media.archiving.path:
                    command += (f"--archive={media.archiving.path}",)
                end = wiring.connect((name,), connection, command)
                self._ends.append(end)
                self._leaders[peer] = Leader(
                    peer, mission, setup, end.wire, timing, listener, end.ending
                )

    def computer(self, devices: DeviceBus, radio: RadioPort) -> Computer:
        if leader := self._leaders.get(Peer.FLIGHT_COMPUTER):
            return RemoteComputer(self._mission, devices, radio, leader)
        return super().computer(devices, radio)

    def ground(self, port: StationPort, on_packet: OnPacket) -> GroundWork:
        if leader := self._leaders.get(Peer.GROUND):
            return RemoteGround(
                self._mission, port, on_packet, leader, self._media.archiving.sent_to
            )
        return super().ground(port, on_packet)

    def conditions(self) -> dict[str, Condition]:
        return {leader.name: leader.condition() for leader in self._leaders.values()}

    @contextmanager
    def taken(self) -> Iterator[None]:
        leaders, began_s = self._leaders.values(), time.perf_counter()
        for leader in leaders:
            # Nobody has greeted it while the boards were awaited, so it has not been silent.
            leader.presence.patience_s += (unasked_s := began_s - self._made_s)
            if getattr(self._mission, leader.name).start == "emulator":
                leader.presence.excuse = "it is still starting; the first time, it has to compile"
                leader.presence.patience_s = unasked_s + WAIT_S
        try:
            while True:
                for leader in leaders:
                    leader.greet()
                waited_s = time.perf_counter() - began_s
                if any(leader.failed for leader in leaders) or all(
                    leader.present or waited_s >= end.wait_s or end.ending()
                    for leader, end in zip(leaders, self._ends, strict=True)
                ):
                    break
                time.sleep(_POLL_S)
            for leader in leaders:
                leader.presence.give_up_waiting()
            yield
        finally:
            for leader in leaders:
                leader.close()
