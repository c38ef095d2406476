"""What the actuator checks must add up in every cycle.

It reads the command slots, not control's demands, so limits and direct commands are allowed for.
A slot holds what was sent in the cycle before, which is what has acted since.
"""

import math

import numpy as np

from flatsat_core.astro.vectors import add_scaled, cross, put, times, vec
from flatsat_core.kernel import Record, Records, kernel

WHEEL = np.dtype(
    [
        ("switch", "i8"),
        ("axis", "f8", 3),
        ("inertia_kg_m2", "f8"),
        ("max_momentum_n_m_s", "f8"),
        ("coulomb_n_m", "f8"),
        ("viscous_hz", "f8"),  # torque for each N m s
        ("floor_n_m", "f8"),
        ("noise_n_m_s", "f8"),
        ("window_s", "f8"),  # a whole number of its reports
        ("gap_s", "f8"),  # a longer window has lost a report, and perhaps commands too
        # The window that is open. It starts and ends with a report.
        ("from_s", "f8"),
        ("from_n_m_s", "f8"),
        ("from_body_rad_s", "f8"),
        ("asked_n_m_s", "f8"),
        ("low_n_m", "f8"),
        ("high_n_m", "f8"),
        ("earlier_swing_n_m", "f8"),
        # Its findings.
        ("error_n_m_s", "f8"),  # what no allowance has covered
        ("wrong_s", "f8"),  # for how long the error has been beyond noise
        ("seen_n_m_s", "f8"),  # over that time
        ("expected_n_m_s", "f8"),
        ("racing_s", "f8"),  # for how long its motor has given more than was asked
        ("last_n_m_s", "f8"),
        ("repeats", "i8"),
        ("most_repeats", "f8"),
        # Since they were last cleared.
        ("all_asked_n_m_s", "f8"),
        ("all_unexplained_n_m_s", "f8"),
    ],
    align=True,
)
COIL = np.dtype(
    [
        ("axis", "f8", 3),
        ("impulse_n_m_s", "f8", 3),  # that has been asked of it
        # Since they were last cleared.
        ("low_a_m2", "f8"),
        ("high_a_m2", "f8"),
    ],
    align=True,
)
VALVE = np.dtype(
    [
        ("shortest_s", "f8"),
        ("timeout_s", "f8"),
        ("sequence", "i8"),
        ("left_s", "f8"),
        ("asked_s", "f8"),
        ("reported_asked_s", "f8"),  # as of its latest report
    ],
    align=True,
)
VEHICLE = np.dtype(
    [
        ("dt_s", "f8"),
        ("latency_s", "f8"),
        ("torque_share", "f8"),
        ("friction_share", "f8"),
        ("inertia_kg_m2", "f8", (3, 3)),
        ("momentum_n_m_s", "f8", 3),
        ("turning_n_m_s", "f8", 3),  # ∫ ω × momentum, since it was last cleared
    ],
    align=True,
)


@kernel
def _judge(
    v: Record, w: Record, momentum: float, motor_n_m: float, body_rad_s: float, span_s: float
) -> None:
    """Hold a window's change of momentum against the command, less friction."""
    mean = 0.5 * (momentum + w.from_n_m_s)
    sense = math.copysign(1.0, mean)
    friction = (sense * w.coulomb_n_m + w.viscous_hz * mean) * span_s
    top = max(w.max_momentum_n_m_s, abs(w.from_n_m_s))
    expected = max(-top, min(top, w.from_n_m_s + w.asked_n_m_s - friction)) - w.from_n_m_s
    seen = momentum - w.from_n_m_s
    allowed = v.torque_share * abs(w.asked_n_m_s) + v.friction_share * abs(friction)
    allowed += w.floor_n_m * span_s + v.latency_s * (w.high_n_m - w.low_n_m + w.earlier_swing_n_m)
    # The gyros can only excuse a wheel, so a wrong one blames nobody.
    allowed += w.inertia_kg_m2 * abs(body_rad_s - w.from_body_rad_s)
    # Near rest, or so slow that friction could stop it, friction may point either way.
    if abs(mean) < abs(seen) + w.noise_n_m_s + w.coulomb_n_m * span_s:
        allowed += 2.0 * w.coulomb_n_m * span_s
    error = w.error_n_m_s + seen - expected
    w.error_n_m_s = math.copysign(max(0.0, abs(error) - allowed), error)
    noise = w.noise_n_m_s + v.latency_s * abs(w.asked_n_m_s) / span_s
    if w.wrong_s == 0.0:
        w.seen_n_m_s = w.expected_n_m_s = 0.0
    w.seen_n_m_s += seen
    w.expected_n_m_s += expected
    w.wrong_s = w.wrong_s + span_s if abs(w.error_n_m_s) > noise else 0.0
    # It takes two witnesses to tell a runaway from a seizure or a wrong tachometer.
    driven = motor_n_m * span_s
    racing = abs(driven) > max(w.high_n_m, -w.low_n_m) * span_s + allowed
    racing &= abs(seen + friction - driven) < 0.5 * abs(driven)
    w.racing_s = w.racing_s + span_s if racing else 0.0
    w.all_asked_n_m_s += w.asked_n_m_s
    w.all_unexplained_n_m_s += seen - expected


@kernel
def tally(
    vehicles: Records,
    wheels: Records,
    coils: Records,
    valves: Records,
    torques: Records,
    dipoles: Records,
    pulses: Records,
    switches: Records,
    motors: Records,
    speeds: Records,
    on_times: Records,
    attitudes: Records,
    locals_: Records,
) -> bool:
    """One cycle. True when a wheel's new report is in doubt."""
    v, omega, doubt = vehicles[0], vec(attitudes[0].omega_body_rad_s), False
    total = times(v.inertia_kg_m2, omega)
    for i in range(len(wheels)):
        w, row, torque = wheels[i], speeds[i], torques[i].motor_torque_n_m * 1.0
        torque = torque if math.isfinite(torque) else 0.0
        w.asked_n_m_s += torque * v.dt_s
        w.low_n_m, w.high_n_m = min(w.low_n_m, torque), max(w.high_n_m, torque)
        if not switches[0].switch_on[w.switch]:
            w.from_s = -math.inf
        if row.new:
            momentum, span_s = row.momentum_n_m_s, row.at_s - w.from_s
            w.repeats = w.repeats + 1 if momentum == w.last_n_m_s else 0
            w.last_n_m_s = momentum
            if span_s > w.window_s:
                body_rad_s = w.axis[0] * omega[0] + w.axis[1] * omega[1] + w.axis[2] * omega[2]
                if span_s < w.gap_s:
                    _judge(v, w, momentum, motors[i].motor_torque_n_m * 1.0, body_rad_s, span_s)
                doubt |= w.wrong_s > 0.0 or w.repeats > w.most_repeats
                w.from_s, w.from_n_m_s, w.from_body_rad_s = row.at_s, momentum, body_rad_s
                w.earlier_swing_n_m = w.high_n_m - w.low_n_m
                w.asked_n_m_s, w.low_n_m, w.high_n_m = 0.0, torque, torque
        if row.valid:
            total = add_scaled(total, vec(w.axis), w.from_n_m_s + w.asked_n_m_s)
    put(v.momentum_n_m_s, total)
    put(v.turning_n_m_s, add_scaled(vec(v.turning_n_m_s), cross(omega, total), v.dt_s))

    for i in range(len(coils)):
        coil, dipole = coils[i], dipoles[i].dipole_a_m2 * 1.0
        dipole = dipole if math.isfinite(dipole) else 0.0
        coil.low_a_m2, coil.high_a_m2 = min(coil.low_a_m2, dipole), max(coil.high_a_m2, dipole)
        lever = cross(vec(coil.axis), vec(locals_[0].field_t))
        put(coil.impulse_n_m_s, add_scaled(vec(coil.impulse_n_m_s), lever, dipole * v.dt_s))

    for i in range(len(valves)):
        valve = valves[i]
        if pulses[i].sequence != valve.sequence:
            valve.sequence, on_s = pulses[i].sequence, pulses[i].on_time_s * 1.0
            opens = math.isfinite(on_s) and on_s >= (0.0 if valve.left_s else valve.shortest_s)
            valve.left_s = min(on_s, valve.timeout_s) if opens else 0.0
        open_s = min(valve.left_s, v.dt_s)
        valve.left_s -= open_s
        valve.asked_s += open_s
        if on_times[i].new:
            valve.reported_asked_s = valve.asked_s
    return doubt
