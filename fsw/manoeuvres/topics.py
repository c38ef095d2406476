"""What travels between the apps that manoeuvre. Times are monotonic.

RIC is radial, in-track and cross-track, from the target's centre of mass. The axes are straight,
and turn with its orbit. The "origin" is the vehicle's own `structure.centre_of_mass_m`.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from flatsat_core.mission.schema.steps.base import Source
from fsw.bus import Table, Topic

State: TypeAlias = Literal["idle", "running", "at_gate", "holding", "avoiding"]
STATES: tuple[State, ...] = get_args(State)
SOURCES: tuple[Source, ...] = get_args(Source)


@dataclass(frozen=True)
class TargetChange:
    name: str


TARGET = Topic[TargetChange]("target")

# Where the plan stands. The app `manoeuvres` writes it.
COURSE = Table(
    "course",
    np.dtype(
        [
            ("state", "i8"),  # an index into STATES
            ("step", "i8"),  # 1 + an index into `manoeuvres.labels`, or 0
            ("target", "i8"),  # an index into `proximity.targets`
            ("aborts", "i8"),
            ("quiet_until_s", "f8"),  # nothing needs the loop before this, so the bench may coast
            ("frame_period_s", "f8"),  # wanted of vision: 0 for every frame, inf for none
        ],
        align=True,
    ),
)
# The vehicle with all that it holds, in body axes. The app `stack` writes it.
STACK = Table(
    "stack",
    np.dtype(
        [
            ("revision", "i8"),  # goes up when the centre or the inertia has changed
            ("mass_kg", "f8"),
            ("propellant_kg", "f8"),
            ("centre_m", "f8", 3),  # of mass, from the origin
            ("inertia_kg_m2", "f8", (3, 3)),  # about that centre
            ("probe_m", "f8", 3),  # from the origin
            ("q_body_from_probe", "f8", 4),  # z points out along it, and x toward its `up`
            ("probe_ready", "?"),  # in place, and its latch armed
            ("shifting", "?"),  # the arm is moving, so its load turns the vehicle
            ("latched", "?"),  # the target is part of the stack
        ],
        align=True,
    ),
)
# The stack's centre of mass from the target's, at `at_s`. The app `relative` writes it.
RELATIVE_ORBIT = Table(
    "relative_orbit",
    np.dtype(
        [
            ("at_s", "f8"),
            ("valid", "?"),
            ("source", "i8"),  # an index into SOURCES: the best that is not overdue
            ("position_m", "f8", 3),  # RIC
            ("velocity_m_s", "f8", 3),  # as seen from those axes
            ("covariance", "f8", (6, 6)),  # of both
            ("push_m_s2", "f8", 3),  # RIC: mean differential drag and light pressure
            ("q_inertial_from_ric", "f8", 4),
            ("orbit_rate_rad_s", "f8"),  # of those axes
            ("target_r_m", "f8", 3),  # inertial, as are all that follow
            ("target_v_m_s", "f8", 3),
            ("has_attitude", "?"),
            ("ambiguous", "?"),
            ("q_inertial_from_target", "f8", 4),
            ("target_rate_rad_s", "f8", 3),
            ("target_origin_m", "f8", 3),  # of its model's frame, from the stack's centre of mass
            ("target_origin_m_s", "f8", 3),  # the rate of that
        ],
        align=True,
    ),
)
