"""Every body of a mission, advanced together."""

import math
from collections.abc import Sequence

import numpy as np

from flatsat_core.astro.frames import geodetic_from_fixed
from flatsat_core.astro.rotations import quat, rotate_back
from flatsat_core.astro.timescales import Epoch
from flatsat_core.astro.vectors import put, vec
from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats, Record, Records, kernel
from flatsat_core.mission.schema.base import Vector
from flatsat_core.mission.schema.devices import Wheel
from flatsat_core.mission.schema.mission import Mission
from hil.physics.atmosphere import sample_air, update_density
from hil.physics.body import describe_bodies
from hil.physics.field import cover_field, field_inertial_t
from hil.physics.motion import move
from hil.physics.power import POWER, describe_power, update_power
from hil.physics.sky import SAMPLE_SPAN_S, describe_sky, sample_sky, update_sky
from hil.physics.state import TRUTH
from hil.physics.thermal import THERMAL, describe_thermal, update_thermal

# A longer step is cut into slices, with the surroundings brought up to date after each.
_SLICE_S = 1.0
_SYSTEMS = np.dtype([("power", POWER), ("thermal", THERMAL)], align=True)


class World:
    """The true state of the flown vehicle and then each target, in `truth`, named by `names`.

    `truth` is one array for life, so views of it stay good. `crashed` names the first body to have
    hit the surface.
    """

    def __init__(self, mission: Mission) -> None:
        self.names = (mission.name, *mission.targets)
        self.truth: Records = np.zeros(len(self.names), TRUTH)
        self.crashed: str | None = None
        self._mission = mission
        self._epoch = Epoch(mission.epoch)
        self._skies = describe_sky(mission)
        self.bodies = describe_bodies(mission)
        self.systems = np.zeros(1, _SYSTEMS)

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
        self.crashed = None
        self.bodies = describe_bodies(mission)
        self.systems = np.zeros(1, _SYSTEMS)
        describe_power(self.systems[0]["power"], mission, arrays_deployed)
        describe_thermal(self.systems[0]["thermal"], mission)

        flown = self.truth[0]
        self._place(flown, mission.orbit.state(mission.body), q_inertial_from_body)
        flown["omega_body_rad_s"] = omega_body_rad_s
        flown["propellant_kg"] = mission.structure.propellant_kg
        flown["wheel_speed_rad_s"][: len(wheel_speeds_rad_s)] = wheel_speeds_rad_s
        flown["switch_on"][: len(mission.switches)] = list(mission.switches.values())
        flown["charge"], flown["bus_live"] = charge, 1
        for i, node in enumerate(mission.thermal.values()):
            flown["temperature_c"][i] = node.initial_c
        for x, target in zip(self.truth[1:], mission.targets.values(), strict=True):
            self._place(x, target.state(mission.orbit, mission.body), target.q_inertial_from_body)
            x["omega_body_rad_s"] = np.radians(target.rate_deg_s)
            x["propellant_kg"] = target.structure.propellant_kg
        self._resample()
        self.step(0.0)

    def step(self, t_s: float) -> None:
        """Advance every body to `t_s`, under the demands that stand in `truth`."""
        while not _advance(self.truth, self.bodies, self._skies, self.systems, float(t_s)):
            self._resample()

    def _place(
        self, x: Record, state: tuple[Vector, Vector], attitude: Sequence[float] | Floats
    ) -> None:
        x["r_m"], x["v_m_s"] = state
        x["q_inertial_from_body"] = np.divide(attitude, math.hypot(*attitude))

    def _resample(self) -> None:
        sample_sky(self._skies[0], self._mission.body, self._epoch, float(self.truth["t_s"][0]))
        for name, x, air in zip(self.names, self.truth, self.bodies["air"], strict=True):
            if x["crashed"]:
                self.crashed = self.crashed or name
            elif air["in_use"]:
                sample_air(air, x, self._skies, self._mission, self._epoch)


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
        if not flown.crashed and (end_s > now_s or now_s == 0.0):
            thermal = systems[0].thermal
            update_power(flown, systems[0].power, thermal.heat_j, end_s - now_s)
            update_thermal(flown, thermal, sky.radius_m)
        if interrupted or is_last:
            return not interrupted


@kernel
def _update_surroundings(x: Record, body: Record, sky: Record) -> None:
    update_sky(x, sky)
    r_fixed_m = rotate_back(quat(x.q_inertial_from_fixed), vec(x.r_m))
    x.altitude_m = geodetic_from_fixed(r_fixed_m, sky.radius_m, sky.flattening)[2]
    field_t = field_inertial_t(body.field, x.t_s)
    put(x.field_body_t, rotate_back(quat(x.q_inertial_from_body), field_t))
    if body.air.in_use:
        update_density(x, body.air)
