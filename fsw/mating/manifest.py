"""What the vehicle believes that it carries, and where. Frames are those of the data sheets."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from flatsat_core.mating.frames import SAME, Frame, frame, hinged, port_frame, seat_frame
from flatsat_core.mating.masses import Mass, combined, mass_of
from flatsat_core.mission.schema.devices import Latch
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.ports import Port
from flatsat_core.mission.schema.proximity import Known

_Z = (0.0, 0.0, 1.0)


class Held(NamedTuple):
    name: str
    """Of a carried vehicle or of a target; empty if there is no data sheet for it."""
    place: Frame = SAME
    """In the frame of the probe that holds it."""


@dataclass
class Passenger:
    """A carried vehicle that has not left."""

    design: Mission
    berth: Frame
    propellant_kg: float
    armed: bool = False
    tows: Held | None = None

    @property
    def latch(self) -> Latch | None:
        """Its first that is on its body."""
        return next((each for each in self.design.devices_of(Latch).values() if each.probe), None)


class Manifest:
    """`tips` has each latch's probe in the body frame; its owner keeps that up with the arm."""

    def __init__(self, mission: Mission, tips: dict[str, Frame]) -> None:
        self._mission, self.tips = mission, tips
        self._latches = mission.devices_of(Latch)
        self.held: dict[str, Held] = {}
        self.passengers: dict[str, Passenger] = {}
        for name, vehicle in mission.carried.items():
            assert vehicle.berth
            berth = frame(vehicle.berth.q_carrier_from_body, vehicle.berth.position_m)
            own = Passenger(vehicle.design, berth, vehicle.design.structure.propellant_kg)
            if own.latch and own.latch.holds:
                own.tows = self.mated(own.latch.holds)
            self.passengers[name] = own
        for name, latch in self._latches.items():
            if not latch.holds:
                continue
            if not (passenger := self.passengers.get(latch.holds)):
                self.held[name] = self.mated(latch.holds)
            elif latch.arm and passenger.design.port:
                self.held[name] = Held(latch.holds, seat_frame(passenger.design.port).inverse())
            else:
                self.held[name] = Held(latch.holds, tips[name].inverse() @ passenger.berth)

    @property
    def berthed(self) -> dict[str, Passenger]:
        taken = {held.name for held in self.held.values()}
        return {name: each for name, each in self.passengers.items() if name not in taken}

    @property
    def targets(self) -> list[str]:
        """Those that are part of the stack."""
        direct = [held.name for held in self.held.values() if held.name not in self.passengers]
        return direct + [each.tows.name for each in self.passengers.values() if each.tows]

    def mated(self, target: str, seen: Frame | None = None) -> Held:
        """A target at its port. `seen`, in the probe's frame, gives the turn about the axis."""
        if not (known := self._mission.proximity.targets.get(target)):
            return Held("")
        place = seat_frame(_port_of(known)).inverse()
        if seen:
            (xx, xy, _), (yx, yy, _), _ = (seen @ place.inverse()).axes.tolist()
            place = hinged(_Z, math.atan2(yx - xy, xx + yy)) @ place
        return Held(target, place)

    def fetched(self, latch: str) -> Held | None:
        """The vehicle in its berth at whose port this latch is."""
        tip, sheet = self.tips[latch], self._latches[latch]
        for name, passenger in self.berthed.items():
            if sheet.arm and (port := passenger.design.port):
                miss_m = math.dist(passenger.berth.apply(port.position_m), tip.origin_m)
                if miss_m <= 2 * sheet.envelope.position_m:
                    return Held(name, tip.inverse() @ passenger.berth)
        return None

    def place_of(self, passenger: str) -> Frame:
        for latch, held in self.held.items():
            if held.name == passenger:
                return self.tips[latch] @ held.place
        return self.passengers[passenger].berth

    def probe_of(self, passenger: str) -> Frame | None:
        latch = self.passengers[passenger].latch
        return self.place_of(passenger) @ port_frame(latch.probe) if latch and latch.probe else None

    def mass(self, propellant_kg: float) -> Mass:
        return combined([mass_of(self._mission.structure, SAME, propellant_kg), *self._cargo()])

    def save(self) -> dict[str, Any]:
        passengers = {n: [p.propellant_kg, _saved(p.tows)] for n, p in self.passengers.items()}
        return {"held": {n: _saved(held) for n, held in self.held.items()}, "aboard": passengers}

    def restore(self, saved: dict[str, Any]) -> None:
        self.held = {name: _restored(held) for name, held in saved["held"].items()}
        self.passengers = {n: each for n, each in self.passengers.items() if n in saved["aboard"]}
        for name, passenger in self.passengers.items():
            passenger.propellant_kg, tows = saved["aboard"][name]
            passenger.tows = _restored(tows) if tows else None

    def _cargo(self) -> Iterator[Mass]:
        gripped = [(self.tips[latch], held) for latch, held in self.held.items()]
        for name, each in self.passengers.items():
            yield mass_of(each.design.structure, self.place_of(name), each.propellant_kg)
            if each.tows and (probe := self.probe_of(name)):
                gripped.append((probe, each.tows))
        for probe, held in gripped:
            if known := self._mission.proximity.targets.get(held.name):
                yield mass_of(known.structure, probe @ held.place)


def _port_of(known: Known) -> Port:
    """Without one on its data sheet, it is taken to lie on its bounding sphere."""
    x, y, z = known.structure.centre_of_mass_m
    return known.port or Port(position_m=(x, y, z + known.radius_m), axis=_Z)


def _saved(held: Held | None) -> list[Any] | None:
    return held and [held.name, held.place.quaternion.tolist(), held.place.origin_m.tolist()]


def _restored(saved: list[Any]) -> Held:
    return Held(saved[0], frame(saved[1], saved[2]))
