"""Goes round the target to its port's axis, its spin axis or a place in the orbital frame."""

import math

from flatsat_core.astro.rotations import rotate, rotate_back
from flatsat_core.astro.vectors import Vec3, add, add_scaled, dot, norm, scale, sub, unit
from flatsat_core.mission.schema.steps.close import FlyAround
from fsw.manoeuvres.step import Failed
from fsw.piloting.pointing import quadruple
from fsw.proximity.close_steps.corridor import InCorridor
from fsw.proximity.close_steps.frames import Frame, across, heading, orbital_frame
from fsw.proximity.close_steps.paths import Arc

_FRAME_PERIOD_S = 10.0
_SPINNING_RAD_S = math.radians(0.1)  # against the orbital frame; above any orbit's own rate
_END_ON = 0.2  # of the radius: a port's height that marks an end of the axis, or a small sweep
_SETTLED_SHARE = 0.2  # of the speed


class FlyingAround(InCorridor[FlyAround]):
    def begin(self) -> None:
        self.frame_period_s = _FRAME_PERIOD_S
        self._arc: Arc | None = None
        self._radius_m = self.spec.radius_m
        self._goal_m = self.spec.to_m
        self._arrived_s = math.inf

    def step(self) -> bool:
        if not self.rests_on("position"):
            self._arc = None
            self.stand_by()
            return False
        frame, spec = orbital_frame(self.relative), self.spec
        target = self.tumbler.frame(self.relative) if self.relative["has_attitude"] else None
        if target and self.rests_on("pose"):
            frame = frame._replace(r_m=target.r_m)
        arc = self._arc = self._arc or Arc(*frame.own_state(), self.period_s)
        self._radius_m = self._radius_m or norm(arc.p_m)
        if spec.to_m is None and target:
            goal_m = self._goal(frame, target, arc.p_m, self._radius_m)
            self._goal_m = rotate_back(frame.q_inertial_from_frame, goal_m)
        if self._goal_m and norm(self._goal_m) <= self.target.radius_m:
            raise Failed(f"it would end within the radius of {self.target_name}")
        curving_m_s = math.sqrt(self.push_m_s2 * norm(arc.p_m))
        off_m = self.go_round(frame, arc, self._goal_m or arc.p_m, min(spec.speed_m_s, curving_m_s))
        self.look(
            frame, add(frame.omega_rad_s, rotate(frame.q_inertial_from_frame, arc.omega_rad_s))
        )
        # An inertial axis moves through the orbital frame, and the vehicle with it.
        settled_m_s = _SETTLED_SHARE * spec.speed_m_s + norm(frame.omega_rad_s) * norm(arc.p_m)
        arrived = arc.left_m + off_m < spec.within_m and norm(arc.v_m_s) < settled_m_s
        if self.overtaxed_s or not (arrived and self._goal_m):
            return False
        self._arrived_s = min(self._arrived_s, self.now_s)
        return self.now_s >= self._arrived_s + spec.duration_s

    def _goal(self, orbital: Frame, target: Frame, p_m: Vec3, radius_m: float) -> Vec3:
        """Inertial, from the target's centre of mass."""
        here = rotate(orbital.q_inertial_from_frame, p_m)
        spinning = norm(sub(target.omega_rad_s, orbital.omega_rad_s)) > _SPINNING_RAD_S
        if not spinning:
            if self.spec.to == "spin_axis" and self.target.port is None:
                return scale(unit(here), radius_m)
            return rotate(target.q_inertial_from_frame, self._on_port_axis(radius_m))
        axis = self.tumbler.spin_axis(self.relative)
        port_m = self._on_port_axis(radius_m) if self.target.port else None
        height_m = dot(rotate(target.q_inertial_from_frame, port_m), axis) if port_m else 0.0
        if self.spec.to == "spin_axis":
            side = height_m if abs(height_m) > _END_ON * radius_m else dot(here, axis)
            return scale(axis, math.copysign(radius_m, side))
        swept_m = math.sqrt(max(radius_m**2 - height_m**2, 0.0))
        self._check_sweep(target, radius_m, swept_m)
        return add_scaled(scale(axis, height_m), heading(axis, here), swept_m)

    def _check_sweep(self, target: Frame, radius_m: float, swept_m: float) -> None:
        """A port that cannot be followed, or not from there, is no place to go to."""
        mated = self.mated(target, quadruple(self.attitude["q_inertial_from_body"]))
        able = self.is_within_authority(target, mated, self._on_port_axis(radius_m))
        within_reach = radius_m - norm(self.reach_m) < self.target.radius_m
        if able and within_reach and swept_m > _END_ON * radius_m:
            raise Failed(f"at {radius_m:.1f} m, {self.target_name} could swing into the probe")

    def _on_port_axis(self, radius_m: float) -> Vec3:
        """In the target's frame."""
        axis = self.port.axis
        beside_m = across(sub(self.port.position_m, self.tumbler.centre_m), axis)
        return add_scaled(beside_m, axis, math.sqrt(max(radius_m**2 - norm(beside_m) ** 2, 0.0)))
