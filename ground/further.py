"""The calls with which a procedure reaches a mission's further vehicles."""

import itertools
from collections.abc import Mapping
from typing import Self

from flatsat_core.errors import InputError, suggest
from flatsat_core.link import wire
from flatsat_core.link.pus import command_packet
from ground.command_calls import CommandCalls
from ground.command_record import CommandRecord
from ground.control import Control
from ground.waiting import countdown

_FORWARD = "wire.forward"


class FurtherCalls(CommandCalls):
    def __init__(self, control: Control) -> None:
        super().__init__(control)
        self._vehicles: Mapping[str, Self] = {}
        self._forwarded = itertools.count()

    def join(self, vehicles: Mapping[str, Self]) -> None:
        self._vehicles = vehicles

    def vehicle(self, name: str) -> Self:
        """The ground of a further vehicle, which has these same calls over that one's own radio."""
        if not self._vehicles:
            raise InputError(f"{name}: this ground works no further vehicles")
        if name not in self._vehicles:
            raise InputError(f"unknown vehicle {name}; {suggest(name, self._vehicles)}")
        return self._vehicles[name]

    async def forward(
        self,
        vehicle: str,
        name: str,
        arguments: Mapping[str, object] | None = None,
        /,
        *,
        arm: bool = False,
        within_s: float | None = None,
        **named: object,
    ) -> CommandRecord:
        """As `send`, but to a carried vehicle, through its carrier and the wire."""
        own, given, left_s = (
            self.vehicle(vehicle),
            {**(arguments or {}), **named},
            countdown(within_s),
        )
        if _FORWARD not in self.dictionary.commands:
            raise InputError(f"{vehicle} is not carried; use ground.vehicle({vehicle!r}).send")
        armings = own._hazards(name, given) if arm else {}
        requests = [("arming.arm", {"command": each, "uses": n}) for each, n in armings.items()]
        packets = [
            command_packet(own.dictionary, *each, next(self._forwarded), source_id=wire.SOURCE_ID)
            for each in (*requests, (name, given))
        ]
        for packet in packets:
            record = await self.send(_FORWARD, vehicle=vehicle, packet=packet, within_s=left_s())
        return record
