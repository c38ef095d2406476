"""Notes the vehicle's estimated motion in each cycle, with the running sum of its thrust."""

import numpy as np

from flatsat_core.astro.rotations import put_quat, quat, rotate
from flatsat_core.astro.vectors import add, add_scaled, put, scale, sub, vec
from flatsat_core.kernel import Records, kernel
from fsw.proximity.navigation.thrust import JOINED, reckon

SAMPLE = np.dtype(
    [
        ("t_s", "f8"),
        ("q_inertial_from_body", "f8", 4),
        ("omega_body_rad_s", "f8", 3),
        ("variance_rad2", "f8"),
        ("has_orbit", "?"),
        ("r_m", "f8", 3),
        ("v_m_s", "f8", 3),
        ("centre_m", "f8", 3),  # of mass of the stack, from the origin
        ("delta_v_m_s", "f8", 3),  # since the boot, and inertial
        ("moved_m", "f8", 3),  # the integral of that
    ],
    align=True,
)
TALLY = np.dtype(
    [
        ("count", "i8"),
        ("mass_kg", "f8"),
        ("now", SAMPLE),
        ("marked_s", "f8"),
        ("marked_centre_m", "f8", 3),
        ("centre_m_s", "f8", 3),  # through the body, as an arm moves, up to the last mark
    ],
    align=True,
)
_MARK_S = 0.999


@kernel
def take_sample(
    tallies: Records,
    samples: Records,
    pulses: Records,
    reports: Records,
    attitudes: Records,
    filters: Records,
    orbits: Records,
    stacks: Records,
    t_s: float,
) -> None:
    tally, attitude, orbit, stack = tallies[0], attitudes[0], orbits[0], stacks[0]
    now = tally.now
    q, span_s = quat(attitude.q_inertial_from_body), t_s - now.t_s
    delta_v_m_s = vec(now.delta_v_m_s)
    moved_m = add_scaled(vec(now.moved_m), delta_v_m_s, span_s)
    for i in range(len(pulses)):
        if reckon(pulses[i], reports[i], attitude, stack.mass_kg, span_s) and attitude.valid:
            delta_v_m_s = add(delta_v_m_s, vec(pulses[i].delta_v_m_s))
            moved_m = add(moved_m, vec(pulses[i].moved_m))
    joined = not abs(stack.mass_kg - tally.mass_kg) < JOINED * stack.mass_kg
    if joined or t_s - tally.marked_s > _MARK_S:
        shift_m = sub(vec(stack.centre_m), vec(tally.marked_centre_m))
        put(tally.centre_m_s, scale(shift_m, 0.0 if joined else 1.0 / (t_s - tally.marked_s)))
        put(tally.marked_centre_m, vec(stack.centre_m))
        tally.marked_s = t_s
    if attitude.valid and joined and tally.count > 0:
        moved_m = add(moved_m, rotate(q, sub(vec(stack.centre_m), vec(now.centre_m))))
    now.t_s, tally.mass_kg = t_s, stack.mass_kg
    put(now.delta_v_m_s, delta_v_m_s)
    put(now.moved_m, moved_m)
    put(now.centre_m, vec(stack.centre_m))
    if attitude.valid:
        p = filters[0].p
        now.variance_rad2, now.has_orbit = (p[0, 0] + p[1, 1] + p[2, 2]) / 3.0, orbit.valid
        put_quat(now.q_inertial_from_body, q)
        put(now.omega_body_rad_s, vec(attitude.omega_body_rad_s))
        put(now.r_m, vec(orbit.r_inertial_m))
        put(now.v_m_s, vec(orbit.v_inertial_m_s))
        samples[tally.count % len(samples)] = now
        tally.count += 1
