"""Where the probe is in the corridor that leads to the port."""

import math

from flatsat_core.astro.rotations import quat, rotate, rotate_back
from flatsat_core.astro.vectors import add_scaled, dot, norm, sub, vec
from flatsat_core.kernel import Record
from flatsat_core.mission.schema.ports import Port
from flatsat_core.mission.schema.proximity import Corridor


def margin_m(
    corridor: Corridor, port: Port, attitude: Record, stack: Record, relative: Record
) -> float:
    """From the probe to the wall, across the axis; negative outside."""
    reach_m = sub(vec(stack["probe_m"]), vec(stack["centre_m"]))
    probe_m = rotate(quat(attitude["q_inertial_from_body"]), reach_m)
    from_origin_m = sub(probe_m, vec(relative["target_origin_m"]))
    in_model_m = rotate_back(quat(relative["q_inertial_from_target"]), from_origin_m)
    offset_m = sub(in_model_m, port.position_m)
    along_m = dot(offset_m, port.axis)
    slope = math.tan(math.radians(corridor.half_angle_deg))
    allowed_m = corridor.radius_m + slope * max(along_m, 0.0)
    return allowed_m - norm(add_scaled(offset_m, port.axis, -along_m))
