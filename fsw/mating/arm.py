"""The app that moves an arm: all joints start and arrive together, along a line in joint space."""

import math
from collections.abc import Callable
from typing import Annotated

import numpy as np

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from flatsat_core.link.device_messages import LAST_SEQUENCE
from flatsat_core.mating.chain import Chain
from flatsat_core.mating.frames import Frame, seat_frame
from flatsat_core.mission.schema.devices import Arm as Sheet
from flatsat_core.mission.schema.manoeuvres import NONE
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.ports import Port
from fsw.app import (
    U8,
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
from fsw.manoeuvres.notes import Notes
from fsw.mating.manifest import Manifest
from fsw.mating.topics import ARMS

# Above the rounding of a report; the encoders' step is added.
_ARRIVED_RAD = 1e-5
_AT_POSE = 2e-3  # metres and radians
# A move is given up if no report comes for this long, as while the arm is being switched on,
_SILENT_S = 10.0
# or if a joint has been told to turn by this much more than it has.
_LAG_RAD = math.radians(1.0)
_LEAST_SHARE = 0.02


def _sheet(mission: Mission) -> Sheet:
    return next(iter(mission.devices_of(Sheet).values()))


def _joints(mission: Mission) -> list[str]:
    return [f"joint_{i + 1}" for i in range(len(_sheet(mission).joints))]


PoseName = Annotated[str, OneOf(lambda mission: [NONE, *_sheet(mission).poses])]
VehicleName = Annotated[str, OneOf(lambda mission: [NONE, *mission.carried])]
_Metres = Annotated[float, Arg(unit="m", low=-1e3, high=1e3)]
_Component = Annotated[float, Arg(unit="", low=-1.0, high=1.0)]


class Arm(App):
    """Moves the arm to named poses, places and joint angles, within its limits."""

    arrived = Event(Severity.INFO, "The arm has arrived")
    stalled = Event(Severity.HIGH, "The arm is stopped, since joint {joint} lags", joint=U8)
    silent = Event(Severity.MEDIUM, "The arm is stopped, since it does not report")

    manifest: Manifest
    """Set by the app `stack`."""

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self._sheet = sheet = _sheet(flight.mission)
        self._chain, count = Chain(sheet), len(sheet.joints)
        self._reading, self._command = flight.bus.table(ARMS), flight.devices.commands["arm"][0]
        self._reported_rad = self._reading["angle_rad"][0, :count]
        self._notes = Notes(flight, self.name)
        kept = self._notes.found("angles_rad")
        self._angles_rad = np.array(kept) if kept else self._chain.start_rad()
        self._seen = self._reported_rad.tobytes()
        self._step_rad = math.radians(sheet.resolution_deg)
        self._goal_rad: Floats | None = None
        self._rates_rad_s, self._lag_rad = np.zeros(count), np.zeros(count)
        self._heard_s = self._moved_s = 0.0
        self._tip: Frame | None = None
        self._pose: str | None = None
        self.revision = 0
        """Goes up when the angles change, and when a move starts or ends."""
        self._keep()

    @property
    def under_way(self) -> bool:
        return self._goal_rad is not None

    @property
    def tip(self) -> Frame:
        self._tip = self._tip or self._chain.tip(self._angles_rad)
        return self._tip

    @command
    def pose(self, name: PoseName) -> None:
        """Move to one of the named poses."""
        if name == NONE:
            raise Rejected("name a pose")
        self._go(lambda: self._chain.pose_rad(name, self._angles_rad))

    @command
    def fetch(self, vehicle: VehicleName) -> None:
        """Move the tip to the port of a vehicle in its berth. An armed latch there takes it."""
        if not (passenger := self.manifest.berthed.get(vehicle)):
            raise Rejected(f"{vehicle} is not in a berth")
        if not (port := passenger.design.port):
            raise Rejected(f"{vehicle} has no port")
        sheets = self.flight.mission.devices
        if any(getattr(sheets[latch], "arm", None) for latch in self.manifest.held):
            raise Rejected("the arm holds a body already")
        seat = passenger.berth @ seat_frame(port)
        up, _, axis = map(tuple, seat.axes.T.tolist())
        goal = Port(position_m=tuple(seat.origin_m), axis=axis, up=up if port.up else None)
        self._go(lambda: self._chain.solve(goal, self._angles_rad))

    @command
    def reach(
        self,
        x_m: _Metres,
        y_m: _Metres,
        z_m: _Metres,
        axis_x: _Component,
        axis_y: _Component,
        axis_z: _Component,
    ) -> None:
        """Move the tip to a place in the body frame, pointing along an axis."""
        if math.hypot(axis_x, axis_y, axis_z) < 1e-6:
            raise Rejected("the axis must not be all zeros")
        goal = Port(position_m=(x_m, y_m, z_m), axis=(axis_x, axis_y, axis_z))
        self._go(lambda: self._chain.solve(goal, self._angles_rad))

    @command
    def turn(
        self, joint: U8, angle_deg: Annotated[float, Arg(unit="deg", low=-720.0, high=720.0)]
    ) -> None:
        """Turn one joint, counted from 1 at the base, to an angle."""
        if not 1 <= joint <= len(self._sheet.joints):
            raise Rejected(f"joint must be from 1 to {len(self._sheet.joints)}")
        low, high = self._sheet.joints[joint - 1].limits_deg
        if not low <= angle_deg <= high:
            raise Rejected(f"angle_deg must be from {low:g} to {high:g} for joint {joint}")
        goal_rad = (self._angles_rad if self._goal_rad is None else self._goal_rad).copy()
        goal_rad[joint - 1] = math.radians(angle_deg)
        self._go(lambda: goal_rad)

    @command
    def stop(self) -> None:
        """Brake all joints where they are."""
        self._send(self._angles_rad, np.zeros_like(self._angles_rad))
        self._goal_rad = None
        self.revision += 1
        self._keep()

    @telemetry
    def moving(self) -> bool:
        """Whether a move is under way."""
        return self.under_way

    @telemetry
    def at(self) -> PoseName:
        """The named pose that it rests at."""
        if self.under_way:
            return NONE
        self._pose = self._pose or next(filter(self._is_at, self._sheet.poses), NONE)
        return self._pose

    @telemetry(unit="deg", each=_joints)
    def angle_deg(self) -> list[float]:
        """As last reported."""
        return list(np.degrees(self._angles_rad).tolist())

    @telemetry(unit="m", each=lambda _: XYZ)
    def tip_m(self) -> list[float]:
        """In the body frame."""
        return list(self.tip.origin_m.tolist())

    def next_work_s(self) -> float:
        return -math.inf if self.under_way else math.inf

    def step(self) -> None:
        if (seen := self._reported_rad.tobytes()) != self._seen:
            self._lag_rad -= np.abs(self._reported_rad - self._angles_rad)
            self._seen, self._angles_rad = seen, self._reported_rad.copy()
            self._tip = self._pose = None
            self.revision += 1
        if self._goal_rad is None:
            return
        now_s = self.flight.clock.monotonic_s
        if self._reading["valid"].item(0):
            self._heard_s = now_s
            self._drive(self._goal_rad)
        elif now_s > self._heard_s + _SILENT_S:
            self.stop()
            self.silent()
        elif self._rates_rad_s.any():
            self._moved_s = 0.0
            self._send(self._angles_rad, np.zeros_like(self._angles_rad))

    def _go(self, solve: Callable[[], Floats]) -> None:
        try:
            self._goal_rad = solve()
        except InputError as error:
            raise Rejected(str(error)) from None
        self._heard_s, self._moved_s, self._lag_rad[:] = self.flight.clock.monotonic_s, 0.0, 0.0
        self.revision += 1

    def _drive(self, goal_rad: Floats) -> None:
        cycle_s, ramp_s = self.flight.cycle_s, self._sheet.ramp_s
        left_rad = np.abs(goal_rad - self._angles_rad)
        away = left_rad > _ARRIVED_RAD + self._step_rad
        self._lag_rad = np.where(away, np.maximum(self._lag_rad, 0.0), 0.0)
        # A report may be old, and the joint may have turned since.
        allowed_rad = _LAG_RAD + self._step_rad + self._chain.max_rates_rad_s / self._sheet.rate_hz
        if not away.any():
            self.stop()
            self.arrived()
        elif (lagging := self._lag_rad > allowed_rad).any():
            self.stop()
            self.stalled(joint=int(lagging.argmax()) + 1)
        else:
            self._moved_s += cycle_s
            left_s = float((left_rad / self._chain.max_rates_rad_s).max())
            share = min(self._moved_s / ramp_s, math.sqrt(2 * left_s / ramp_s)) if ramp_s else 1.0
            self._send(goal_rad, left_rad / left_s * min(1.0, max(share, _LEAST_SHARE)))
            self._lag_rad += self._rates_rad_s * cycle_s

    def _send(self, goal_rad: Floats, rates_rad_s: Floats) -> None:
        slot, self._rates_rad_s = self._command, rates_rad_s
        slot["angle_rad"][: len(goal_rad)] = goal_rad
        slot["rate_rad_s"][: len(goal_rad)] = rates_rad_s
        slot["sequence"] = int(slot["sequence"]) % LAST_SEQUENCE + 1

    def _is_at(self, name: str) -> bool:
        pose, slack = self._sheet.poses[name], _AT_POSE + 2 * self._step_rad
        if not (port := pose.tip):
            return bool(np.abs(np.radians(pose.angles_deg or ()) - self._angles_rad).max() < slack)
        tip = self.tip
        up, _, axis = tip.axes.T
        slack *= 1 + self._chain.length_m
        # The pose's `up` need not be square to its axis.
        turned = port.up is not None and (abs(tip.axes[:, 1] @ port.up) > slack or up @ port.up < 0)
        near = max(math.dist(tip.origin_m, port.position_m), math.dist(axis, port.axis)) < slack
        return near and not turned

    def _keep(self) -> None:
        self._notes.keep(angles_rad=self._angles_rad.tolist())
