"""The app that works the latches, and knows the mass properties of all that the vehicle holds."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from flatsat_core.mating.frames import SAME, Frame, frame, hinged, port_frame
from flatsat_core.mission.schema.devices import Arm as ArmSheet
from flatsat_core.mission.schema.devices import Latch
from flatsat_core.mission.schema.manoeuvres import NONE
from flatsat_core.mission.schema.mission import Mission
from fsw import topics
from fsw.app import (
    XYZ,
    App,
    Arg,
    Event,
    FlightContext,
    OneOf,
    Rejected,
    Severity,
    command,
    telemetry,
)
from fsw.cruise import GAP, Gap
from fsw.drivers.command_slot import CommandSlot
from fsw.manoeuvres.names import TargetName
from fsw.manoeuvres.notes import Notes
from fsw.manoeuvres.topics import COURSE, RELATIVE_ORBIT, STACK, TARGET, TargetChange
from fsw.mating.arm import Arm, VehicleName
from fsw.mating.manifest import Held, Manifest
from fsw.mating.propellant import PropellantBook
from fsw.mating.topics import CARGO, LATCHES, Cargo

# For a latch to come on and confirm an order, which is sent again meanwhile.
_ANSWER_S = 10.0
_RESEND_S = 1.0
# The mass properties are worked out again after this change of mass, and while the arm moves.
_STALE_SHARE = 0.002
_SHIFTING_S = 1.0


def _latches(mission: Mission) -> list[str]:
    return list(mission.devices_of(Latch))


LatchName = Annotated[str, OneOf(lambda mission: [NONE, *_latches(mission)])]
BodyName = Annotated[
    str, OneOf(lambda mission: ["unknown", *mission.proximity.targets, *mission.carried])
]


class _Order(NamedTuple):
    close: bool
    until_s: float


class Stack(App):
    """Works the latches, and keeps the mass properties of the vehicle with all that it holds."""

    captured = Event(Severity.INFO, "{latch} has closed on {body}", latch=LatchName, body=BodyName)
    released = Event(Severity.INFO, "{latch} has let go of {body}", latch=LatchName, body=BodyName)
    not_armed = Event(Severity.MEDIUM, "{latch} does not confirm that it is armed", latch=LatchName)
    not_open = Event(Severity.HIGH, "{latch} does not confirm that it is open", latch=LatchName)

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        mission, bus = flight.mission, flight.bus
        self._sheets, self._row = mission.devices_of(Latch), bus.table(STACK)[0]
        self._readings = bus.table(LATCHES)[["sound", "armed", "latched"]]
        self._slots = {
            name: CommandSlot(flight.devices, "latch", "close", i)
            for i, name in enumerate(self._sheets)
        }
        self._book = PropellantBook(mission, bus.table(topics.THRUSTERS))
        self._notes = Notes(flight, self.name)
        self._arm: Arm | None = None
        self._orders: dict[str, _Order] = {}
        self._wanted: set[str] = set()
        self._armed: set[str] = set()
        self._heard: list[tuple[bool, bool, bool]] = []
        self._expected = NONE
        self._sent_s = self._weighed_s = -math.inf
        self._weighed_kg = self._rest_kg = 0.0
        self._arm_revision = 0
        self._row["q_body_from_probe"] = SAME.quaternion
        self._row["mass_kg"] = mission.structure.dry_mass_kg + mission.structure.propellant_kg
        self._row["inertia_kg_m2"] = mission.structure.inertia_kg_m2
        bus.subscribe(GAP, self._on_gap)
        bus.subscribe(CARGO, self._on_cargo)
        bus.subscribe(TARGET, self._on_target)

    def start(self) -> None:
        if self.flight.mission.devices_of(ArmSheet):
            self._arm = self.flight.app(Arm)
        self.manifest = Manifest(self.flight.mission, self._tips())
        if kept := self._notes.found("state"):
            self.manifest.restore(kept)
            self._wanted, self._expected = set(kept["armed"]), kept["expected"]
            self._book.left_kg, self._book.counted_s = kept["left_kg"], np.array(kept["counted_s"])
            until_s = self.flight.clock.monotonic_s + _ANSWER_S
            self._orders = dict.fromkeys(kept["opening"], _Order(False, until_s))
        if self._arm:
            self._arm.manifest = self.manifest
        self._weigh()

    @command
    def arm(self, latch: LatchName = NONE) -> None:
        """Have a latch close on the next port that it reaches. An only latch needs no name."""
        if (latch := self._named(latch)) not in self.manifest.held:
            self._wanted.add(latch)
            self._order(latch, close=True)

    @command
    def release(self, latch: LatchName = NONE) -> None:
        """Disarm a latch, and let go of what it holds."""
        self._wanted.discard(latch := self._named(latch))
        self._order(latch, close=False)

    @command
    def expect(self, target: TargetName) -> None:
        """Say which target the next capture is of, until a plan is run on another."""
        self._expected = target
        self._keep()

    @command
    def set_propellant(self, left_kg: Annotated[float, Arg(unit="kg", low=0.0)]) -> None:
        """Correct the book, as after a leak."""
        if left_kg > (full_kg := self.flight.mission.structure.propellant_kg):
            raise Rejected(f"left_kg must be at most the load at the start, {full_kg:g} kg")
        self._book.left_kg = left_kg
        self._weigh()

    @command
    def forget(self, vehicle: VehicleName) -> None:
        """Strike off a carried vehicle that left while another computer was in charge."""
        if vehicle not in self.manifest.berthed:
            raise Rejected(f"{vehicle} is not counted as in its berth")
        del self.manifest.passengers[vehicle]
        self._weigh()

    @telemetry
    def latched(self) -> bool:
        """Whether a target is part of the stack, by a latch of its own or of a carried vehicle."""
        return bool(self._row["latched"])

    @telemetry
    def probe_ready(self) -> bool:
        """Whether the probe is at rest on the vehicle, and armed or latched."""
        return bool(self._row["probe_ready"])

    @telemetry(each=_latches)
    def armed(self) -> list[bool]:
        """Whether the latch reports that it is armed."""
        return [name in self._armed for name in self._sheets]

    @telemetry(each=_latches)
    def closed(self) -> list[bool]:
        """Whether the latch holds a body."""
        return [name in self.manifest.held for name in self._sheets]

    @telemetry(unit="kg")
    def mass_kg(self) -> float:
        """Of the whole stack."""
        return float(self._row["mass_kg"])

    @telemetry(unit="kg")
    def propellant_kg(self) -> float:
        """The vehicle's own, by the book."""
        return self._book.left_kg

    @telemetry(unit="m", each=lambda _: XYZ)
    def centre_m(self) -> list[float]:
        """The stack's centre of mass, from the vehicle's own."""
        return list(self._row["centre_m"].tolist())

    @property
    def is_letting_go(self) -> bool:
        """A body may be gone already, though it still counts in the mass properties."""
        orders = self._orders.items()
        return any(not order.close and name in self.manifest.held for name, order in orders)

    def next_work_s(self) -> float:
        return -math.inf if self._orders else math.inf

    def step(self) -> None:
        if self._book.update():
            self._note_propellant()
        if (arm := self._arm) and arm.revision != self._arm_revision:
            due = self.flight.clock.monotonic_s >= self._weighed_s + _SHIFTING_S
            if due or arm.under_way != self._row["shifting"]:
                self._weigh()
        if self._sheets and (heard := self._readings.tolist()) != self._heard:
            self._heard = heard
            self._hear()
        if self._orders:
            self._follow_orders()

    def _named(self, latch: str) -> str:
        if latch == NONE and len(self._sheets) != 1:
            names = ", ".join(self._sheets)
            raise Rejected(f"name a latch: {names}" if names else "the vehicle has no latch")
        return next(iter(self._sheets)) if latch == NONE else latch

    def _order(self, latch: str, close: bool) -> None:
        self._sent_s = now_s = self.flight.clock.monotonic_s
        self._orders[latch] = _Order(close, now_s + _ANSWER_S)
        self._slots[latch].send(close)
        self._keep()

    def _follow_orders(self) -> None:
        now_s = self.flight.clock.monotonic_s
        if resend := now_s >= self._sent_s + _RESEND_S:
            self._sent_s = now_s
        for name, (sound, armed, latched) in zip(self._sheets, self._heard, strict=True):
            if not (order := self._orders.get(name)):
                continue
            if sound and (armed or latched) == order.close:
                del self._orders[name]
                self._keep()
            elif now_s >= order.until_s:
                del self._orders[name]
                self._keep()
                (self.not_armed if order.close else self.not_open)(latch=name)
            elif resend:
                self._slots[name].send(order.close)

    def _hear(self) -> None:
        held = self.manifest.held
        self.manifest.tips = self._tips()
        for name, (sound, armed, latched) in zip(self._sheets, self._heard, strict=True):
            (self._armed.add if sound and armed else self._armed.discard)(name)
            if sound and latched and name not in held:
                held[name] = self.manifest.fetched(name) or self._target_at(
                    self.manifest.tips[name]
                )
                self._wanted.discard(name)
                self.captured(latch=name, body=held[name].name or "unknown")
            elif sound and not latched and name in held:
                self.manifest.passengers.pop(body := held.pop(name).name, None)
                self.released(latch=name, body=body or "unknown")
            elif sound and not armed and name in self._wanted and name not in self._orders:
                self._order(name, close=True)  # it has lost power since
        self._weigh()

    def _target_at(self, probe: Frame) -> Held:
        bus, names = self.flight.bus, list(self.flight.mission.proximity.targets)
        planned = names[bus.table(COURSE)["target"].item(0)] if names else ""
        name = planned if self._expected == NONE else self._expected
        relative, own = bus.table(RELATIVE_ORBIT)[0], bus.table(topics.ATTITUDE)[0]
        seen = None
        if name == planned and relative["has_attitude"]:
            rate_rad_s = math.hypot(*relative["target_rate_rad_s"])
            turned = hinged(
                relative["target_rate_rad_s"] / (rate_rad_s or 1.0),
                rate_rad_s * (self.flight.clock.monotonic_s - relative["at_s"]),
            )
            target = turned @ frame(relative["q_inertial_from_target"])
            seen = (frame(own["q_inertial_from_body"]) @ probe).inverse() @ target
        return self.manifest.mated(name, seen)

    def _on_target(self, _: TargetChange) -> None:
        self._expected = NONE

    def _on_gap(self, gap: Gap) -> None:
        self._book.bridge(gap)
        self._note_propellant()

    def _on_cargo(self, cargo: Cargo) -> None:
        if not (passenger := self.manifest.passengers.get(cargo.vehicle)):
            return
        passenger.armed = cargo.armed
        if cargo.propellant_kg is not None and math.isfinite(cargo.propellant_kg):
            passenger.propellant_kg = cargo.propellant_kg
        if not cargo.latched:
            passenger.tows = None
        elif not passenger.tows and (probe := self.manifest.probe_of(cargo.vehicle)):
            passenger.tows = self._target_at(probe)
        self._weigh()

    def _note_propellant(self) -> None:
        left_kg = self._row["propellant_kg"] = self._book.left_kg
        self._row["mass_kg"] = mass_kg = self._rest_kg + left_kg
        if abs(mass_kg - self._weighed_kg) > _STALE_SHARE * mass_kg:
            self._weigh()

    def _tips(self) -> dict[str, Frame]:
        on_arm = self._arm.tip if self._arm else SAME
        return {n: port_frame(s.probe) if s.probe else on_arm for n, s in self._sheets.items()}

    def _probe(self) -> tuple[Frame, bool]:
        """That of a vehicle that is held out, or else its own that is most ready, and if it is."""
        manifest = self.manifest
        for held in manifest.held.values():
            if (passenger := manifest.passengers.get(held.name)) and (
                probe := manifest.probe_of(held.name)
            ):
                return probe, passenger.armed or passenger.tows is not None
        for name in self._sheets:
            towing = name in manifest.held and manifest.held[name].name not in manifest.passengers
            if towing or name in self._armed:
                return manifest.tips[name], True
        return next(iter(manifest.tips.values()), SAME), False

    def _weigh(self) -> None:
        row, manifest, arm = self._row, self.manifest, self._arm
        origin_m = self.flight.mission.structure.centre_of_mass_m
        if arm:
            manifest.tips, self._arm_revision = self._tips(), arm.revision
            row["shifting"] = arm.under_way
        mass_kg, centre_m, inertia_kg_m2 = manifest.mass(left_kg := self._book.left_kg)
        centre_m = centre_m - origin_m
        moved = math.dist(centre_m, row["centre_m"]) > 1e-9
        if moved or not np.allclose(inertia_kg_m2, row["inertia_kg_m2"], 1e-9, 1e-12):
            row["centre_m"], row["inertia_kg_m2"] = centre_m, inertia_kg_m2
            row["revision"] += 1
        probe, ready = self._probe()
        row["probe_m"], row["q_body_from_probe"] = probe.origin_m - origin_m, probe.quaternion
        row["probe_ready"], row["latched"] = ready and not row["shifting"], bool(manifest.targets)
        row["mass_kg"], row["propellant_kg"] = mass_kg, left_kg
        self._weighed_s, self._weighed_kg = self.flight.clock.monotonic_s, mass_kg
        self._rest_kg = mass_kg - left_kg
        if not row["shifting"]:
            self._keep()

    def _keep(self) -> None:
        book = {"left_kg": self._book.left_kg, "counted_s": self._book.counted_s.tolist()}
        opening = [name for name, order in self._orders.items() if not order.close]
        orders = {"armed": sorted(self._wanted), "opening": opening, "expected": self._expected}
        self._notes.keep(state=self.manifest.save() | book | orders)
