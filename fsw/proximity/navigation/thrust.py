"""What the vehicle's thrusters have done to it, by the on-times that they report."""

import math

import numpy as np

from flatsat_core.astro.rotations import quat, rotate
from flatsat_core.astro.vectors import add_scaled, cross, put, scale, vec
from flatsat_core.kernel import Record, Records, kernel
from flatsat_core.mission.schema.devices import Thruster
from flatsat_core.mission.schema.mission import Mission

# A change of the stack's mass by this share within one step is a body joining it or leaving.
JOINED = 0.005
# For each thruster. What it did is inertial, and over the last span that was reckoned.
PULSES = np.dtype(
    [
        ("force_n", "f8", 3),
        ("total_s", "f8"),  # its last reported on-time; NaN before the first
        ("from_s", "f8"),  # reports from before this are not counted
        ("delta_v_m_s", "f8", 3),
        ("moved_m", "f8", 3),
    ],
    align=True,
)


def describe_pulses(mission: Mission) -> Records:
    thrusters = mission.devices_of(Thruster).values()
    pulses = np.zeros(len(thrusters), PULSES)
    for pulse, each in zip(pulses, thrusters, strict=True):
        pulse["force_n"] = np.multiply(each.direction, each.thrust_n)
    pulses["total_s"], pulses["from_s"] = math.nan, -math.inf
    return pulses


@kernel
def reckon(pulse: Record, report: Record, attitude: Record, mass_kg: float, span_s: float) -> bool:
    """Whether it fired in the span that ends now. A pulse is taken to start with the span."""
    burn_s = 0.0
    if report.sound and report.at_s >= pulse.from_s:
        if report.total_on_time_s > pulse.total_s:
            burn_s = report.total_on_time_s - pulse.total_s
        pulse.total_s = report.total_on_time_s
    ago_s = max(span_s - 0.5 * burn_s, 0.5 * span_s)
    force_n = vec(pulse.force_n)
    force_n = add_scaled(force_n, cross(vec(attitude.omega_body_rad_s), force_n), -ago_s)
    gained_m_s = scale(rotate(quat(attitude.q_inertial_from_body), force_n), burn_s / mass_kg)
    put(pulse.delta_v_m_s, gained_m_s)
    put(pulse.moved_m, scale(gained_m_s, ago_s))
    return burn_s > 0.0


@kernel
def reckon_all(
    pulses: Records, reports: Records, attitudes: Records, stacks: Records, span_s: float
) -> bool:
    fired = False
    for i in range(len(pulses)):
        fired |= reckon(pulses[i], reports[i], attitudes[0], stacks[0].mass_kg, span_s)
    return fired
