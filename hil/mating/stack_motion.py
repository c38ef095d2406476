"""Motion of joined bodies as one, each with its own wheels, thrusters and surfaces.

With H the angular momentum about the common centre, in the axes of the first member, H' = τ - ω × H
and J ω = H - h. J is the inertia with all wheels free; h is their spin, and the momentum of members
that an arm is moving. H and the linear momentum are gathered from the members' own rows at each
substep, so a step of no length is a plastic joining that keeps both.
"""

import math

import numpy as np

from flatsat_core.astro.gravity import third_body_gravity, zonal_gravity
from flatsat_core.astro.rotations import (
    Quat,
    conjugate,
    from_axes,
    from_rotation_vector,
    multiply,
    normalise,
    put_quat,
    quat,
    rotate,
    rotate_back,
    to_rotation_vector,
)
from flatsat_core.astro.vectors import (
    ZERO,
    Vec3,
    add,
    add_scaled,
    cross,
    dot,
    norm,
    put,
    scale,
    sub,
    times,
    unit,
    vec,
)
from flatsat_core.kernel import Floats, Record, Records, kernel
from hil.physics.disturbances import air_pressure_pa, disturbances, light_pressure_pa
from hil.physics.thrusters import burn, count_push, thrust
from hil.physics.torquers import torquer_dipole_a_m2
from hil.physics.wheels import drive_wheels, wheel_momentum

# As for a lone body.
_MAX_PHASE_RAD = 0.05
_MIN_SUBSTEP_S = 1e-4
_STAGES = ((1.0 / 6.0, 0.5), (1.0 / 3.0, 0.5), (1.0 / 3.0, 1.0), (1.0 / 6.0, 1.0))

# All in the axes of the first member, whose own entries are those of no offset and no turn.
MEMBER = np.dtype(
    [
        ("row", "i8"),
        ("at_m", "f8", 3),  # its centre of mass, from the first's
        ("q_first_from_own", "f8", 4),
        ("speed_m_s", "f8", 3),  # the rates of those two, while an arm moves it
        ("turn_rad_s", "f8", 3),
        # Over the present substep, and in its own axes.
        ("flow_kg_s", "f8"),
        ("spin_n_m_s", "f8", 3),
        ("wheels_n_m", "f8", 3),
    ],
    align=True,
)


@kernel
def move_stack(
    truth: Records, bodies: Records, skies: Records, members: Records, dt_s: float
) -> None:
    """Advance all members by `dt_s`. The world then sets their time and their surroundings."""
    sky, first = skies[0], truth[members[0].row]
    midway_m = add_scaled(vec(first.r_m), vec(first.v_m_s), 0.5 * dt_s)
    tide_m_s2 = add(
        third_body_gravity(midway_m, vec(first.sun_m), sky.sun_mu_m3_s2),
        third_body_gravity(midway_m, vec(first.companion_m), sky.companion_mu_m3_s2),
    )
    field_t = rotate(quat(first.q_inertial_from_body), vec(first.field_body_t))
    left_s = dt_s
    while True:
        q0 = quat(first.q_inertial_from_body)
        mass_kg, centre_m, _ = _centre(truth, bodies, members, 0.0)
        r0, v0 = add(vec(first.r_m), rotate(q0, centre_m)), vec(first.v_m_s)
        momentum0, spin, thrust_n, thrust_n_m = ZERO, ZERO, ZERO, ZERO
        flow_kg_s, h_s, motors_n_m = 0.0, left_s, 0.0
        for member in members:
            x, body = truth[member.row], bodies[member.row]
            turn, arm_m = quat(member.q_first_from_own), sub(vec(member.at_m), centre_m)
            own_kg, drift_m_s = _mass_kg(x, body), sub(vec(x.v_m_s), vec(first.v_m_s))
            v0 = add_scaled(v0, drift_m_s, own_kg / mass_kg)
            own_spin, most_n_m = wheel_momentum(x, body.wheels)
            own = add(times(body.free_kg_m2, vec(x.omega_body_rad_s)), own_spin)
            orbital = cross(arm_m, rotate_back(q0, drift_m_s))
            momentum0 = add(momentum0, add_scaled(rotate(turn, own), orbital, own_kg))
            spin = add(spin, rotate(turn, own_spin))
            put(member.spin_n_m_s, own_spin)
            force_n, torque_n_m, member.flow_kg_s, steady_s = thrust(x, body.thrusters)
            force_n = rotate(turn, force_n)
            thrust_n = add(thrust_n, force_n)
            thrust_n_m = add(thrust_n_m, add(rotate(turn, torque_n_m), cross(arm_m, force_n)))
            flow_kg_s, h_s = flow_kg_s + member.flow_kg_s, min(h_s, steady_s)
            motors_n_m += most_n_m

        jx, jy, jz, inner = _inertia(truth, bodies, members, 0.0)
        omega = _solve(jx, jy, jz, sub(momentum0, inner))
        # The inverse of the trace of the inverse, which is at most the least moment.
        minors = (
            jx[0] * jy[1] + jy[1] * jz[2] + jz[2] * jx[0] - jx[1] ** 2 - jy[2] ** 2 - jz[0] ** 2
        )
        least_kg_m2 = dot(jx, cross(jy, jz)) / minors
        rate_rad_s = max(
            norm(omega) + norm(spin) / least_kg_m2,
            math.sqrt((motors_n_m + norm(thrust_n_m)) / least_kg_m2),
        )
        pieces = left_s * min(rate_rad_s / _MAX_PHASE_RAD, 1.0 / _MIN_SUBSTEP_S)
        if pieces > 1.0:
            h_s = min(h_s, left_s / math.ceil(pieces))

        alpha = _solve(jx, jy, jz, sub(thrust_n_m, cross(omega, momentum0)))
        for member in members:
            x, wheels = truth[member.row], bodies[member.row].wheels
            turn = quat(member.q_first_from_own)
            if h_s > 0.0:
                put(member.wheels_n_m, drive_wheels(x, wheels, rotate_back(turn, alpha), h_s))
            # Until the substep's end, these are speeds in space and not against the body.
            for i in range(wheels.count):
                wheel = wheels.units[i]
                x.wheel_speed_rad_s[i] += dot(vec(wheel.axis), vec(x.omega_body_rad_s))
                x.wheel_speed_rad_s[i] += wheel.net_n_m * h_s / wheel.inertia_kg_m2

        r, v, q, momentum, into_s = r0, v0, q0, momentum0, 0.0
        mean_v, mean_a, mean_omega, mean_torque, q_end = ZERO, ZERO, ZERO, ZERO, q0
        for weight, reach in _STAGES:
            jx, jy, jz, inner = _inertia(truth, bodies, members, into_s)
            omega = _solve(jx, jy, jz, sub(momentum, inner))
            force_n, torque_n_m = _surroundings(truth, bodies, sky, members, r, v, q, field_t)
            torque_n_m = sub(add(torque_n_m, thrust_n_m), cross(omega, momentum))
            gravity = zonal_gravity(r, vec(sky.pole), sky.mu_m3_s2, sky.radius_m, sky.zonals)
            force_n = rotate(q, add(force_n, thrust_n))
            a = add_scaled(add(gravity, tide_m_s2), force_n, 1.0 / (mass_kg - flow_kg_s * into_s))
            twice_q_rate = multiply(q, (0.0, omega[0], omega[1], omega[2]))

            mean_v, mean_a = add_scaled(mean_v, v, weight), add_scaled(mean_a, a, weight)
            mean_omega = add_scaled(mean_omega, omega, weight)
            mean_torque = add_scaled(mean_torque, torque_n_m, weight)
            q_end = _add_scaled_quat(q_end, twice_q_rate, 0.5 * weight * h_s)

            into_s = reach * h_s
            r, v = add_scaled(r0, v, into_s), add_scaled(v0, a, into_s)
            q = _add_scaled_quat(q0, twice_q_rate, 0.5 * into_s)
            momentum = add_scaled(momentum0, torque_n_m, into_s)

        omega = _solve(jx, jy, jz, sub(add_scaled(momentum0, mean_torque, h_s), inner))
        for member in members:
            put_quat(member.q_first_from_own, normalise(_attitude(member, h_s)))
            put(member.at_m, add_scaled(vec(member.at_m), vec(member.speed_m_s), h_s))
        r, v = add_scaled(r0, mean_v, h_s), add_scaled(v0, mean_a, h_s)
        place_stack(truth, bodies, members, r, v, normalise(q_end), omega)
        for member in members:
            x, body = truth[member.row], bodies[member.row]
            for i in range(body.wheels.count):
                axis = vec(body.wheels.units[i].axis)
                x.wheel_speed_rad_s[i] -= dot(axis, vec(x.omega_body_rad_s))
            turn = quat(member.q_first_from_own)
            own_rad_s = rotate_back(turn, add(mean_omega, vec(member.turn_rad_s)))
            put(x.turned_body_rad, add_scaled(vec(x.turned_body_rad), own_rad_s, h_s))
            count_push(x, thrust(x, body.thrusters)[0], h_s / (mass_kg - 0.5 * flow_kg_s * h_s))
            burn(x, body.thrusters, member.flow_kg_s, h_s)
        left_s -= h_s
        if not left_s > 0.0:
            return


@kernel
def place_stack(
    truth: Records, bodies: Records, members: Records, r_m: Vec3, v_m_s: Vec3, q: Quat, omega: Vec3
) -> None:
    """Given the state of the common centre, and the attitude and rate of the first member."""
    _, centre_m, centre_m_s = _centre(truth, bodies, members, 0.0)
    for member in members:
        x, turn = truth[member.row], quat(member.q_first_from_own)
        arm_m = sub(vec(member.at_m), centre_m)
        arm_m_s = add(cross(omega, arm_m), sub(vec(member.speed_m_s), centre_m_s))
        put(x.r_m, add(r_m, rotate(q, arm_m)))
        put(x.v_m_s, add(v_m_s, rotate(q, arm_m_s)))
        put_quat(x.q_inertial_from_body, multiply(q, turn))
        put(x.omega_body_rad_s, rotate_back(turn, add(omega, vec(member.turn_rad_s))))
        put(x.stack_centre_m, rotate_back(turn, scale(arm_m, -1.0)))


@kernel
def hold_stack(
    truth: Records, bodies: Records, members: Records, index: int, q_ric_from_body: Floats
) -> None:
    """Turn all about their centre, so that one member has this attitude in its orbital frame."""
    first = truth[members[0].row]
    mass_kg, centre_m, _ = _centre(truth, bodies, members, 0.0)
    was = quat(first.q_inertial_from_body)
    r_m, v_m_s = add(vec(first.r_m), rotate(was, centre_m)), vec(first.v_m_s)
    for member in members:
        x = truth[member.row]
        share = _mass_kg(x, bodies[member.row]) / mass_kg
        v_m_s = add_scaled(v_m_s, sub(vec(x.v_m_s), vec(first.v_m_s)), share)
    radial, rate_rad_s = unit(r_m), scale(cross(r_m, v_m_s), 1.0 / dot(r_m, r_m))
    normal = unit(rate_rad_s)
    q = multiply(from_axes(radial, cross(normal, radial), normal), quat(q_ric_from_body))
    q = multiply(q, conjugate(quat(members[index].q_first_from_own)))
    place_stack(truth, bodies, members, r_m, v_m_s, q, rotate_back(q, rate_rad_s))
    turned_rad = to_rotation_vector(multiply(conjugate(was), q))
    for member in members:
        x, own_rad = truth[member.row], rotate_back(quat(member.q_first_from_own), turned_rad)
        put(x.turned_body_rad, add(vec(x.turned_body_rad), own_rad))


@kernel
def _mass_kg(x: Record, body: Record) -> float:
    return float(body.dry_mass_kg + x.propellant_kg)


@kernel
def _attitude(member: Record, after_s: float) -> Quat:
    turned = from_rotation_vector(scale(vec(member.turn_rad_s), after_s))
    return multiply(turned, quat(member.q_first_from_own))


@kernel
def _centre(
    truth: Records, bodies: Records, members: Records, after_s: float
) -> tuple[float, Vec3, Vec3]:
    """The whole mass, and its centre and the rate of that, from the first member's."""
    mass_kg, at_m, speed_m_s = 0.0, ZERO, ZERO
    for member in members:
        own_kg = _mass_kg(truth[member.row], bodies[member.row])
        mass_kg += own_kg
        at_m = add_scaled(at_m, vec(member.at_m), own_kg)
        speed_m_s = add_scaled(speed_m_s, vec(member.speed_m_s), own_kg)
    at_m = add_scaled(at_m, speed_m_s, after_s)
    return mass_kg, scale(at_m, 1.0 / mass_kg), scale(speed_m_s, 1.0 / mass_kg)


@kernel
def _inertia(
    truth: Records, bodies: Records, members: Records, after_s: float
) -> tuple[Vec3, Vec3, Vec3, Vec3]:
    """The three columns of J, and h."""
    centre_m = _centre(truth, bodies, members, after_s)[1]
    jx, jy, jz, inner = ZERO, ZERO, ZERO, ZERO
    for member in members:
        body, turn = bodies[member.row], _attitude(member, after_s)
        own_kg, speed_m_s = _mass_kg(truth[member.row], body), vec(member.speed_m_s)
        arm_m = sub(add_scaled(vec(member.at_m), speed_m_s, after_s), centre_m)
        jx = add(jx, _carried(body, own_kg, turn, arm_m, (1.0, 0.0, 0.0), ZERO))
        jy = add(jy, _carried(body, own_kg, turn, arm_m, (0.0, 1.0, 0.0), ZERO))
        jz = add(jz, _carried(body, own_kg, turn, arm_m, (0.0, 0.0, 1.0), ZERO))
        turn_rad_s = vec(member.turn_rad_s)
        rest_m_s = sub(speed_m_s, cross(turn_rad_s, arm_m))
        inner = add(inner, _carried(body, own_kg, turn, arm_m, turn_rad_s, rest_m_s))
        spin_n_m_s = add_scaled(vec(member.spin_n_m_s), vec(member.wheels_n_m), after_s)
        inner = add(inner, rotate(turn, spin_n_m_s))
    return jx, jy, jz, inner


@kernel
def _carried(
    body: Record, mass_kg: float, turn: Quat, arm_m: Vec3, omega: Vec3, v_m_s: Vec3
) -> Vec3:
    """A member's angular momentum as it swings about the centre at `omega`, with `v_m_s` on top."""
    own = rotate(turn, times(body.free_kg_m2, rotate_back(turn, omega)))
    return add_scaled(own, cross(arm_m, add(cross(omega, arm_m), v_m_s)), mass_kg)


@kernel
def _solve(jx: Vec3, jy: Vec3, jz: Vec3, b: Vec3) -> Vec3:
    """By Cramer's rule."""
    across = cross(jy, jz)
    x = (dot(b, across), dot(b, cross(jz, jx)), dot(b, cross(jx, jy)))
    return scale(x, 1.0 / dot(jx, across))


@kernel
def _surroundings(
    truth: Records,
    bodies: Records,
    sky: Record,
    members: Records,
    r_m: Vec3,
    v_m_s: Vec3,
    q: Quat,
    field_t: Vec3,
) -> tuple[Vec3, Vec3]:
    """Force, and torque about the centre. No member shades another from air or light."""
    centre_m, up = _centre(truth, bodies, members, 0.0)[1], rotate_back(q, unit(r_m))
    total_n, total_n_m = ZERO, ZERO
    for member in members:
        x, body, turn = truth[member.row], bodies[member.row], quat(member.q_first_from_own)
        air_pa, light_pa = air_pressure_pa(x, sky, r_m, v_m_s), light_pressure_pa(x)
        dipole_a_m2 = add(vec(body.residual_dipole_a_m2), torquer_dipole_a_m2(x, body.torquers))
        force_n, torque_n_m = disturbances(
            body, r_m, multiply(q, turn), air_pa, light_pa, field_t, dipole_a_m2
        )
        force_n, arm_m = rotate(turn, force_n), sub(vec(member.at_m), centre_m)
        total_n = add(total_n, force_n)
        tide_n = 3.0 * body.gradient_mu_m3_s2 / norm(r_m) ** 3 * _mass_kg(x, body) * dot(arm_m, up)
        lever_n_m = cross(arm_m, add_scaled(force_n, up, tide_n))
        total_n_m = add(total_n_m, add(rotate(turn, torque_n_m), lever_n_m))
    return total_n, total_n_m


@kernel
def _add_scaled_quat(a: Quat, b: Quat, k: float) -> Quat:
    return (a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2], a[3] + k * b[3])
