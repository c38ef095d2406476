"""One coast of a world, flown a leg at a time, any of which can be taken back."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from flatsat_core.astro.rotations import IDENTITY, conjugate, multiply, quat, rotate, rotate_back
from flatsat_core.astro.timescales import DAY_S
from flatsat_core.astro.vectors import vec
from flatsat_core.kernel import Record, Records
from flatsat_core.mission.schema.coasting import Coasting
from flatsat_core.mission.schema.mission import Mission
from hil.coasting import pointing
from hil.coasting.cruise import Cruise, keep_in_orbit, set_rule, set_thrust
from hil.coasting.parts import PART
from hil.coasting.stepping import AGAIN, LOW, fly_leg
from hil.coasting.surroundings import PATH_SPAN_S, Surroundings
from hil.physics.world import World

BURNT_UP = 2
"""As a body's `crashed`."""

_GONE = -1  # as its lead
_TRAIL_STEPS = 512
# No whole share of a day, so that the laps that stand for the air fall at all hours.
_LOW_LEG_S = 26_000.0
_AIRLESS_ABOVE_M = 2000e3
# One lap cannot stand for the next in an orbit that is lower, or less round.
_LAP_ABOVE_M, _LAP_ECCENTRICITY = 180e3, 0.02
_COMPANY_M, _COMPANY_M_S = 2000e3, 2500.0
_MOST_NUTATION_RAD = 20e3
# What the loop's actuators were last told, which a coast sets aside and then puts back.
_IDLED = ("wheel_motor_n_m", "torquer_coil_a_m2", "transmitting")


class Leg(NamedTuple):
    trail: Records
    """The truth after each step. It holds until the next leg."""
    why: int
    row: int


class Coaster:
    """Between `begin` and `end` the world is the coast's. Its times are whole seconds apart."""

    def __init__(self, world: World, mission: Mission, settings: Coasting) -> None:
        self._world, self._mission, self._settings = world, mission, settings
        self._surroundings = Surroundings(mission)
        self._parts = np.zeros(len(world.truth), PART)
        self._trail = np.zeros((_TRAIL_STEPS, len(world.truth)), world.truth.dtype)
        self._before = world.truth.copy()
        self._is_short = True

    @property
    def t_s(self) -> float:
        return float(self._world.truth["t_s"][0])

    @property
    def _leads(self) -> list[int]:
        return [row for row, lead in enumerate(self._parts["lead"].tolist()) if lead == row]

    def fired_s(self, row: int) -> tuple[float, ...]:
        """For how long each of a vehicle's thrusters has been told to fire in this coast."""
        part, count = self._parts[row], self._world.bodies[row]["thrusters"]["count"]
        return tuple((part["fired_s"] * part["programme"]["duty"][:count]).tolist())

    def save(self) -> list[bytes]:
        return [array.tobytes() for array in self._state()]

    def restore(self, saved: list[bytes]) -> None:
        for array, octets in zip(self._state(), saved, strict=True):
            array.view(np.uint8).data[:] = octets

    def begin(self, cruises: Mapping[int, Cruise], length_s: float) -> None:
        """`cruises` is by row, of the vehicles that are on. The length is the most it may be."""
        world, parts = self._world, self._parts
        truth = world.truth
        self._before, self._is_short = truth.copy(), length_s <= DAY_S
        parts.view(np.uint8)[:] = 0
        parts["lead"] = leads = [self._root(row) for row in range(len(truth))]
        parts["lead"][truth["crashed"] > 0] = _GONE
        for lead in self._leads:
            rows = [row for row, own in enumerate(leads) if own == lead]
            self._gather(lead, rows, cruises, length_s)
        for row, cruise in cruises.items():
            self._set_keeping(row, cruise)
        for name in _IDLED:
            truth[name] = 0
        truth["coasted"] = 1

    def leg(self, until_s: float) -> Leg:
        """Toward a time. It gets there only if that is near."""
        world, parts, t_s = self._world, self._parts, self.t_s
        laps_s = {row: self._lap_s(row) for row in self._leads if self._is_in_air(row)}
        longest_s = PATH_SPAN_S if None in laps_s.values() else _LOW_LEG_S if laps_s else DAY_S
        until_s = until_s if until_s - t_s < longest_s + 0.5 else t_s + longest_s
        self._surroundings.cover(t_s, until_s)
        parts["air"]["points"] = 0
        for row, lap_s in laps_s.items():
            part = parts[row]
            lap_s = lap_s if lap_s and lap_s < until_s - t_s else None
            self._surroundings.sample_air(part["air"], part["r_m"], part["v_m_s"], lap_s)
        arrays = world.truth, world.bodies, world.systems, parts, self._surroundings.legs
        steps, why, row = fly_leg(*arrays, self._trail, until_s)
        self._trail["t_s"][:steps] = self._trail["t_s"][:steps, :1]
        world.truth["t_s"] = self.t_s
        if why == LOW and self._burns_up_m(row):
            parts["lead"][self._burn_up(row)], why = _GONE, AGAIN
        return Leg(self._trail[:steps], why, row)

    def burn_up_low(self) -> None:
        """Between coasts: as a coast would, for whatever the loop has flown too low."""
        truth = self._world.truth
        for row, target in enumerate(self._mission.targets.values(), 1):
            is_low = target.burns_up_km and truth["altitude_m"][row] < 1e3 * target.burns_up_km
            if is_low and (lead := self._root(row)):
                self._burn_up(lead)

    def end(self) -> None:
        """Hand the world back to the loop."""
        world = self._world
        truth = world.truth
        for name in (*_IDLED, "switch_on", "coasted"):
            truth[name] = self._before[name]
        if mating := world.mating:
            for stack in (each for each in mating.stacks if each.rows[0] in self._leads):
                part, x = self._parts[row := stack.rows[0]], truth[row]
                attitude = x["q_inertial_from_body"].copy(), x["omega_body_rad_s"].copy()
                stack.place(part["r_m"], part["v_m_s"], row, *attitude)
            mating.resume()

    def _state(self) -> tuple[Records, ...]:
        return self._world.truth, self._world.systems, self._parts

    def _root(self, row: int) -> int:
        holder = int(self._world.truth["held_by"][row])
        return self._root(holder - 1) if holder else row

    def _gather(
        self, lead: int, rows: list[int], cruises: Mapping[int, Cruise], length_s: float
    ) -> None:
        """Describe a body that nothing holds, with all that it carries."""
        truth, bodies, parts = self._world.truth, self._world.bodies, self._parts
        x, part, settings = truth[lead], parts[lead], self._settings
        masses_kg = bodies["dry_mass_kg"][rows] + truth["propellant_kg"][rows]
        part["mass_kg"] = mass_kg = masses_kg.sum()
        for name in "r_m", "v_m_s":
            part[name] = x[name] + masses_kg @ (truth[name][rows] - x[name]) / mass_kg
        q = quat(x["q_inertial_from_body"])
        part["q_lead_from_body"] = IDENTITY
        for row in rows if len(rows) > 1 else ():
            parts["arm_m"][row] = rotate_back(q, vec(truth["r_m"][row] - part["r_m"]))
            own = quat(truth["q_inertial_from_body"][row])
            parts["q_lead_from_body"][row] = multiply(conjugate(q), own)
        part["steered"], part["nearest_m"] = any(row in cruises for row in rows), settings.nearest_m
        # Twice the half diagonal of the solid box that has each one's inertia.
        sizes_m = np.sqrt(6 * np.trace(bodies["locked_kg_m2"][rows], axis1=1, axis2=2) / masses_kg)
        part["reach_m"] = (np.linalg.norm(parts["arm_m"][rows], axis=1) + sizes_m).max()
        part["lowest_m"] = 1e3 * settings.lowest_km if self._mission.body.has_atmosphere else 0.0
        part["lowest_m"] = self._burns_up_m(lead) or part["lowest_m"]

        if cruise := cruises.get(lead):
            set_rule(part["rule"], cruise, x)
            set_thrust(part, cruise, x, bodies[lead])
        targets = enumerate(self._mission.targets.values(), 1)
        if any(target.hold and row in rows for row, target in targets):
            keep_in_orbit(part["rule"], x)
        if part["rule"]["toward"][0] == pointing.NOTHING:
            turned_rad = length_s * math.hypot(*x["omega_body_rad_s"])
            part["rule"]["nutates"] = turned_rad <= _MOST_NUTATION_RAD
            self._weigh(part["rule"], rows, masses_kg.tolist())

    def _burns_up_m(self, lead: int) -> float:
        """The altitude; 0 if it does not."""
        leads, targets = self._parts["lead"], enumerate(self._mission.targets.values(), 1)
        own_km = [target.burns_up_km or 0.0 for row, target in targets if leads[row] == lead]
        return 0.0 if leads[0] == lead else 1e3 * max(own_km, default=0.0)

    def _burn_up(self, lead: int) -> list[int]:
        """Gives the rows that have gone with it."""
        world = self._world
        rows = [row for row in range(len(world.truth)) if self._root(row) == lead]
        world.truth["crashed"][rows], world.systems["on"][rows] = BURNT_UP, 0
        return rows

    def _weigh(self, rule: Record, rows: list[int], masses_kg: list[float]) -> None:
        """Its wheels keep their speeds."""
        for row, mass_kg in zip(rows, masses_kg, strict=True):
            part, body = self._parts[row], self._world.bodies[row]
            turn, arm_m = quat(part["q_lead_from_body"]), part["arm_m"]
            axes = np.transpose([rotate(turn, vec(axis)) for axis in np.eye(3)])
            rule["inertia_kg_m2"] += axes @ body["locked_kg_m2"] @ axes.T
            rule["inertia_kg_m2"] += mass_kg * (arm_m @ arm_m * np.eye(3) - np.outer(arm_m, arm_m))
            wheels = body["wheels"]["units"]
            spins_n_m_s = wheels["inertia_kg_m2"] * self._world.truth[row]["wheel_speed_rad_s"]
            rule["wheels_n_m_s"] += axes @ (spins_n_m_s @ wheels["axis"])
        rule["inverse"] = np.linalg.inv(rule["inertia_kg_m2"])

    def _set_keeping(self, row: int, cruise: Cruise) -> None:
        keeping, x = self._parts[row]["keeping"], self._world.truth[row]
        keeping["least_charge"] = max(cruise.least_charge, self._settings.least_charge)
        keeping["most_charge"] = cruise.most_charge
        loads = self._world.systems[row]["power"]["loads"]["units"]
        keeping["count"] = len(cruise.bands)
        for zone, band in zip(keeping["thermostats"], cruise.bands, strict=False):
            for name, value in band._asdict().items():
                zone[name] = value
            zone["power_w"], zone["duty"] = (
                loads["steady_w"][band.switch],
                x["switch_on"][band.switch],
            )

    def _is_in_air(self, row: int) -> bool:
        if not self._world.bodies["air"]["in_use"][self._parts["lead"] == row].any():
            return False
        return self._orbit(row)[0] - self._mission.body.radius_m < _AIRLESS_ABOVE_M

    def _orbit(self, row: int) -> tuple[float, float]:
        """The radius at periapsis, and the eccentricity."""
        (x, y, z), (u, v, w) = (self._parts[name][row].tolist() for name in ("r_m", "v_m_s"))
        mu_m3_s2, r_m, square = (
            self._mission.body.mu_m3_s2,
            math.hypot(x, y, z),
            u * u + v * v + w * w,
        )
        parameter_m = (r_m * r_m * square - (x * u + y * v + z * w) ** 2) / mu_m3_s2
        eccentricity = math.sqrt(max(0.0, 1 - parameter_m * (2 / r_m - square / mu_m3_s2)))
        return parameter_m / (1 + eccentricity), eccentricity

    def _lap_s(self, row: int) -> float | None:
        """The period, if one lap may stand for the air of a whole leg."""
        body, parts = self._mission.body, self._parts
        periapsis_m, eccentricity = self._orbit(row)
        if periapsis_m - body.radius_m < _LAP_ABOVE_M or eccentricity > _LAP_ECCENTRICITY:
            return None
        if not parts["flow_kg_s"].any() and (self._is_short or self._has_company(row)):
            return None
        return math.tau * math.sqrt((periapsis_m / (1 - eccentricity)) ** 3 / body.mu_m3_s2)

    def _has_company(self, row: int) -> bool:
        """Their relative motion then turns on the last per cent of the drag."""
        r_m, v_m_s = self._parts["r_m"].tolist(), self._parts["v_m_s"].tolist()
        return any(
            math.dist(r_m[row], r_m[other]) < _COMPANY_M
            and math.dist(v_m_s[row], v_m_s[other]) < _COMPANY_M_S
            for other in self._leads
            if other != row
        )
