"""Every body of a mission, advanced together."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from flatsat_core.astro.frames import geodetic_from_fixed
from flatsat_core.astro.rotations import multiply, quat, rotate, rotate_back
from flatsat_core.astro.timescales import Epoch
from flatsat_core.astro.vectors import add, cross, put, sub, vec
from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats, Record, Records, kernel
from flatsat_core.mission.schema.base import Vector
from flatsat_core.mission.schema.devices import Wheel
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.vehicles import Berth
from hil.physics.atmosphere import sample_air, update_density
from hil.physics.body import describe_bodies
from hil.physics.field import cover_field, field_inertial_t
from hil.physics.motion import move
from hil.physics.power import POWER, describe_power, update_power
from hil.physics.sky import SAMPLE_SPAN_S, describe_sky, sample_sky, update_sky
from hil.physics.state import TRUTH
from hil.physics.thermal import THERMAL, describe_thermal, update_thermal

if TYPE_CHECKING:
    from hil.mating.mating import Mating

# A longer step is cut into slices, with the surroundings brought up to date after each.
_SLICE_S = 1.0
# They are not `on` in a target, nor in a vehicle that is stowed and switched off.
_SYSTEMS = np.dtype([("on", "i8"), ("power", POWER), ("thermal", THERMAL)], align=True)


class World:
    """The true state of the flown vehicle, each target and each further vehicle, by `names`.

    `truth` is one array for life, so views of it stay good. `bodies` and `systems` have the same
    rows. `crashed` names the first body to have hit the surface.
    """

    mating: "Mating | None" = None

    def __init__(self, mission: Mission) -> None:
        self.names = mission.body_names
        self.whole, self.row = self, 0
        """Of a view, the world that it shows, and which row of that."""
        self.truth: Records = np.zeros(len(self.names), TRUTH)
        self.crashed: str | None = None
        self._mission = mission
        self._epoch = Epoch(mission.epoch)
        self._skies = describe_sky(mission)
        self.bodies = describe_bodies(mission)
        self.systems = np.zeros(len(self.names), _SYSTEMS)

    def start(
        self,
        q_inertial_from_body: Sequence[float] | Floats,
        omega_body_rad_s: Sequence[float] | Floats,
        charge: float = 1.0,
        arrays_deployed: bool = True,
        wheel_speeds_rad_s: Sequence[float] | Floats = (),
    ) -> None:
        """Put everything as it is at the epoch. Give a speed for every wheel, or for none."""
        mission = self._mission
        wheels = len(mission.devices_of(Wheel))
        if len(wheel_speeds_rad_s) not in (0, wheels):
            raise InputError(
                f"{len(wheel_speeds_rad_s)} wheel speeds given; {mission.name} has {wheels} wheels"
            )
        self.truth[:] = np.zeros(1, TRUTH)
        self.crashed = self.mating = None
        self.bodies = describe_bodies(mission)
        self.systems = np.zeros(len(self.names), _SYSTEMS)
        self._equip(0, mission, charge, arrays_deployed)

        flown = self.truth[0]
        self._place(flown, mission.orbit.state(mission.body), q_inertial_from_body)
        flown["omega_body_rad_s"] = omega_body_rad_s
        flown["wheel_speed_rad_s"][: len(wheel_speeds_rad_s)] = wheel_speeds_rad_s
        for x, target in zip(self.truth[1:], mission.targets.values(), strict=False):
            self._place(x, target.state(mission.orbit, mission.body), target.q_inertial_from_body)
            x["omega_body_rad_s"] = np.radians(target.rate_deg_s)
            x["propellant_kg"] = target.structure.propellant_kg
        for row, vehicle in enumerate(mission.vehicles.values(), 1 + len(mission.targets)):
            x = self.truth[row]
            self._equip(row, vehicle.design, vehicle.charge, vehicle.arrays_deployed)
            self.systems[row]["on"] = x["bus_live"] = vehicle.starts_on
            if vehicle.berth:
                self._stow(x, vehicle.berth, vehicle.design)
            else:
                self._place(x, vehicle.state(mission), vehicle.q_inertial_from_body or (1, 0, 0, 0))
                x["omega_body_rad_s"] = np.radians(vehicle.rate_deg_s)
        self._resample()
        self.step(0.0)

    def view(self, name: str) -> "World":
        """Of a started world, for the bench of a further vehicle: its row 0 is that vehicle."""
        return _View(self, self.names.index(name))

    def mate(self, meshes: Mapping[str, Floats]) -> None:
        """Of a started world: from now on its bodies join and collide. Meshes are triangles."""
        from hil.mating.mating import Mating

        rows = self.truth, self.bodies, self._skies
        self.mating = Mating(self._mission, *rows, self._step_alone, meshes)

    def step(self, t_s: float) -> None:
        """Advance every body to `t_s`, under the demands that stand in `truth`."""
        if self.mating:
            return self.mating.step(float(t_s))
        return self._step_alone(t_s)

    def _step_alone(self, t_s: float) -> None:
        while not _advance(self.truth, self.bodies, self._skies, self.systems, float(t_s)):
            self._resample()

    def _equip(self, row: int, design: Mission, charge: float, arrays_deployed: bool) -> None:
        x, systems = self.truth[row], self.systems[row]
        describe_power(systems["power"], design, arrays_deployed)
        describe_thermal(systems["thermal"], design)
        x["propellant_kg"] = design.structure.propellant_kg
        x["switch_on"][: len(design.switches)] = list(design.switches.values())
        x["charge"], x["bus_live"], systems["on"] = charge, 1, 1
        for i, node in enumerate(design.thermal.values()):
            x["temperature_c"][i] = node.initial_c

    def _stow(self, x: Record, berth: Berth, design: Mission) -> None:
        carrier, turn = self.truth[0], berth.q_carrier_from_body
        q, omega = quat(carrier["q_inertial_from_body"]), vec(carrier["omega_body_rad_s"])
        centre_m = add(berth.position_m, rotate(turn, design.structure.centre_of_mass_m))
        arm_m = sub(centre_m, self._mission.structure.centre_of_mass_m)
        x["r_m"] = carrier["r_m"] + rotate(q, arm_m)
        x["v_m_s"] = carrier["v_m_s"] + rotate(q, cross(omega, arm_m))
        x["q_inertial_from_body"] = multiply(q, turn)
        x["omega_body_rad_s"], x["held_by"] = rotate_back(turn, omega), 1

    def _place(
        self, x: Record, state: tuple[Vector, Vector], attitude: Sequence[float] | Floats
    ) -> None:
        x["r_m"], x["v_m_s"] = state
        x["q_inertial_from_body"] = np.divide(attitude, math.hypot(*attitude))

    def _resample(self) -> None:
        sample_sky(self._skies[0], self._mission.body, self._epoch, float(self.truth["t_s"][0]))
        for name, x, air in zip(self.names, self.truth, self.bodies["air"], strict=True):
            if x["crashed"] == 1:
                self.crashed = self.crashed or name
            elif air["in_use"] and not x["crashed"]:
                sample_air(air, x, self._skies, self._mission, self._epoch)


class _View(World):
    """Shares one row of a world. It is the whole that is stepped, by the flown vehicle's bench."""

    def __init__(self, whole: World, row: int) -> None:
        rows = slice(row, row + 1)
        self.whole, self.row, self.crashed = whole, row, None
        self.names, self.truth = whole.names[rows], whole.truth[rows]
        self.bodies, self.systems = whole.bodies[rows], whole.systems[rows]

    def step(self, t_s: float) -> None:
        pass


@kernel
def _advance(truth: Records, bodies: Records, skies: Records, systems: Records, t_s: float) -> bool:
    """False if it stopped short, for new samples of the slow models or to report a crash."""
    sky, flown = skies[0], truth[0]
    while True:
        now_s = flown.t_s
        # The margin keeps rounding from splitting a step of just one slice.
        is_last = not t_s - now_s > 1.001 * _SLICE_S
        end_s = max(now_s, t_s) if is_last else now_s + _SLICE_S
        if end_s > sky.sampled_s + SAMPLE_SPAN_S:
            return False
        interrupted = False
        for i in range(len(truth)):
            x, body = truth[i], bodies[i]
            if x.crashed:
                x.t_s = end_s
                continue
            cover_field(body.field, x, sky, end_s)
            move(x, body, sky, end_s - now_s)
            x.t_s = end_s
            _update_surroundings(x, body, sky)
            if x.altitude_m <= 0.0:
                x.crashed = 1
            if x.crashed or body.air.strayed:
                interrupted = True
        if end_s > now_s or now_s == 0.0:
            for i in range(len(truth)):
                _update_systems(truth[i], systems[i], sky.radius_m, end_s - now_s)
        if interrupted or is_last:
            return not interrupted


@kernel
def _update_systems(x: Record, systems: Record, radius_m: float, dt_s: float) -> None:
    """What is switched off keeps its temperatures, and takes what charge its carrier gives."""
    power, thermal = systems.power, systems.thermal
    if systems.on and not x.crashed:
        update_power(x, power, thermal.heat_j, dt_s)
        update_thermal(x, thermal, radius_m)
    elif power.supply_w > 0.0:
        stored_j = power.supply_w * power.charge_efficiency * dt_s
        x.charge = min(1.0, x.charge + stored_j / power.capacity_j)


@kernel
def _update_surroundings(x: Record, body: Record, sky: Record) -> None:
    update_sky(x, sky)
    r_fixed_m = rotate_back(quat(x.q_inertial_from_fixed), vec(x.r_m))
    x.altitude_m = geodetic_from_fixed(r_fixed_m, sky.radius_m, sky.flattening)[2]
    field_t = field_inertial_t(body.field, x.t_s)
    put(x.field_body_t, rotate_back(quat(x.q_inertial_from_body), field_t))
    if body.air.in_use:
        update_density(x, body.air)
