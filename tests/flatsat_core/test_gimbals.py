import math

import numpy as np
import pytest
from pytest import approx

from flatsat_core.gimbals import trimmed_directions
from flatsat_core.mission.schema.devices import Thruster


@pytest.mark.parametrize(
    ("gimbal_deg", "centre_m", "tilt_deg"),
    [
        (0, (1, 0, 0), 0),
        (45, (1, 0, 2), math.degrees(math.atan(1 / 3))),
        (5, (1, 0, 2), 5),
        (45, (1, 0, -3), -math.degrees(math.atan(1 / 2))),
        (5, (0, 0, 2), 0),
    ],
)
def test_a_gimbal_turns_toward_the_centre_of_mass_as_far_as_it_can(
    horus, gimbal_deg, centre_m, tilt_deg
):
    place_m = np.add(horus.structure.centre_of_mass_m, (0, 0, -1)).tolist()
    figures = {"direction": (0, 0, 1), "thrust_n": 1, "isp_s": 1, "gimbal_deg": gimbal_deg}
    engine = Thruster(kind="thruster", position_m=place_m, **figures)
    mission = horus.model_copy(update={"devices": {"engine": engine}})
    (direction,) = trimmed_directions(mission, np.array(centre_m, float))
    tilt_rad = math.radians(tilt_deg)
    assert direction == approx([math.sin(tilt_rad), 0, math.cos(tilt_rad)])
