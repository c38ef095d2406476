"""Where thrusters point, once those that have gimbals are trimmed. Both ends use this rule."""

import math

import numpy as np

from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.devices import Thruster
from flatsat_core.mission.schema.mission import Mission


def trimmed_directions(mission: Mission, centre_m: Floats) -> Floats:
    """A row for each thruster, for a centre of mass that lies here from the vehicle's own."""
    units = mission.devices_of(Thruster).values()
    directions = np.reshape([unit.direction for unit in units], (-1, 3))
    for direction, unit in zip(directions, units, strict=True):
        if not unit.gimbal_deg:
            continue
        toward_m = centre_m + mission.structure.centre_of_mass_m - unit.position_m
        along_m = float(toward_m @ direction)
        # The line of thrust serves as well if the centre is behind the thruster.
        aside_m = (toward_m - along_m * direction) * math.copysign(1.0, along_m)
        if miss_m := float(np.linalg.norm(aside_m)):
            angle_rad = min(math.atan2(miss_m, abs(along_m)), math.radians(unit.gimbal_deg))
            direction[:] = math.cos(angle_rad) * direction + math.sin(angle_rad) * aside_m / miss_m
    return directions
