"""Six-degree-of-freedom motion of a rigid body with wheels, by fourth-order Runge-Kutta.

With J the inertia of the body when its wheels spin freely, h their spin momentum and u the net
torque on them, J ω' = τ - u - ω × (J ω + h) and h' = u. Over a call, which spans a second at most,
density and sunlight keep their first values, and third-body gravity its value at the midpoint.
"""

import math

from flatsat_core.astro.gravity import third_body_gravity, zonal_gravity
from flatsat_core.astro.rotations import Quat, multiply, normalise, put_quat, quat, rotate
from flatsat_core.astro.vectors import (
    ZERO,
    Vec3,
    add,
    add_scaled,
    cross,
    norm,
    put,
    sub,
    times,
    vec,
)
from flatsat_core.kernel import Record, kernel
from hil.physics.disturbances import air_pressure_pa, disturbances, light_pressure_pa
from hil.physics.field import field_inertial_t
from hil.physics.thrusters import burn, count_push, thrust
from hil.physics.torquers import torquer_dipole_a_m2
from hil.physics.wheels import drive_wheels, spin_wheels, wheel_momentum

# The phase that the fastest motion may gain in a substep.
_MAX_PHASE_RAD = 0.05
# Bounds the work that a runaway spin can cause; accuracy falls off above 500 rad/s.
_MIN_SUBSTEP_S = 1e-4
# For each stage: its weight, and how far into the substep the next stage lies.
_STAGES = ((1.0 / 6.0, 0.5), (1.0 / 3.0, 0.5), (1.0 / 3.0, 1.0), (1.0 / 6.0, 1.0))


@kernel
def move(x: Record, body: Record, sky: Record, dt_s: float) -> None:
    """Advance position, attitude, wheels and propellant by `dt_s`; the caller sets the time."""
    if body.in_stack:
        return
    midway_m = add_scaled(vec(x.r_m), vec(x.v_m_s), 0.5 * dt_s)
    tide_m_s2 = add(
        third_body_gravity(midway_m, vec(x.sun_m), sky.sun_mu_m3_s2),
        third_body_gravity(midway_m, vec(x.companion_m), sky.companion_mu_m3_s2),
    )
    light_pa = light_pressure_pa(x)
    dipole_a_m2 = add(vec(body.residual_dipole_a_m2), torquer_dipole_a_m2(x, body.torquers))
    pole = vec(sky.pole)
    left_s = dt_s
    while left_s > 0.0:
        r0, v0 = vec(x.r_m), vec(x.v_m_s)
        q0, omega0 = quat(x.q_inertial_from_body), vec(x.omega_body_rad_s)
        thrust_n, thrust_n_m, flow_kg_s, steady_s = thrust(x, body.thrusters)
        spin_n_m_s, motors_n_m = wheel_momentum(x, body.wheels)
        rate_rad_s = _fastest_rate_rad_s(x, body, sky, spin_n_m_s, motors_n_m + norm(thrust_n_m))
        pieces = min(left_s * rate_rad_s / _MAX_PHASE_RAD, left_s / _MIN_SUBSTEP_S)
        h_s = min(left_s / math.ceil(pieces) if pieces > 1.0 else left_s, steady_s)
        alpha = _angular_acceleration(body, omega0, spin_n_m_s, thrust_n_m)
        wheels_n_m = drive_wheels(x, body.wheels, alpha, h_s)
        actuators_n_m = sub(thrust_n_m, wheels_n_m)

        r, v, q, omega, into_s = r0, v0, q0, omega0, 0.0
        mean_v, mean_a, mean_omega, mean_alpha = ZERO, ZERO, ZERO, ZERO
        q_end = q0
        for weight, reach in _STAGES:
            air_pa = air_pressure_pa(x, sky, r, v)
            field_t = field_inertial_t(body.field, x.t_s + dt_s - left_s + into_s)
            force_n, torque_n_m = disturbances(body, r, q, air_pa, light_pa, field_t, dipole_a_m2)
            mass_kg = body.dry_mass_kg + x.propellant_kg - flow_kg_s * into_s
            gravity = add(zonal_gravity(r, pole, sky.mu_m3_s2, sky.radius_m, sky.zonals), tide_m_s2)
            a = add_scaled(gravity, rotate(q, add(force_n, thrust_n)), 1.0 / mass_kg)
            spin_now = add_scaled(spin_n_m_s, wheels_n_m, into_s)
            alpha = _angular_acceleration(body, omega, spin_now, add(torque_n_m, actuators_n_m))
            twice_q_rate = multiply(q, (0.0, omega[0], omega[1], omega[2]))

            mean_v, mean_a = add_scaled(mean_v, v, weight), add_scaled(mean_a, a, weight)
            mean_omega = add_scaled(mean_omega, omega, weight)
            mean_alpha = add_scaled(mean_alpha, alpha, weight)
            q_end = _add_scaled_quat(q_end, twice_q_rate, 0.5 * weight * h_s)

            into_s = reach * h_s
            r, v = add_scaled(r0, v, into_s), add_scaled(v0, a, into_s)
            q = _add_scaled_quat(q0, twice_q_rate, 0.5 * into_s)
            omega = add_scaled(omega0, alpha, into_s)

        put(x.r_m, add_scaled(r0, mean_v, h_s))
        put(x.v_m_s, add_scaled(v0, mean_a, h_s))
        put_quat(x.q_inertial_from_body, normalise(q_end))
        put(x.turned_body_rad, add_scaled(vec(x.turned_body_rad), mean_omega, h_s))
        spin_wheels(x, body.wheels, add_scaled(omega0, mean_alpha, h_s), body.locked_inverse, h_s)
        mean_kg = body.dry_mass_kg + x.propellant_kg - 0.5 * flow_kg_s * h_s
        count_push(x, thrust_n, h_s / mean_kg)
        burn(x, body.thrusters, flow_kg_s, h_s)
        left_s -= h_s


@kernel
def _angular_acceleration(body: Record, omega: Vec3, spin_n_m_s: Vec3, torque_n_m: Vec3) -> Vec3:
    momentum_n_m_s = add(times(body.free_kg_m2, omega), spin_n_m_s)
    return times(body.free_inverse, sub(torque_n_m, cross(omega, momentum_n_m_s)))


@kernel
def _fastest_rate_rad_s(
    x: Record, body: Record, sky: Record, spin_n_m_s: Vec3, actuators_n_m: float
) -> float:
    """A bound on the rates of turning, nutation, swinging under torque and slowing in air."""
    area_m2 = norm(vec(body.area_m2))
    air_pa = norm(air_pressure_pa(x, sky, vec(x.r_m), vec(x.v_m_s)))
    air_n_m = air_pa * area_m2 * body.drag_torque_coefficient * norm(vec(body.pressure_arm_m))
    air_kg_s = math.sqrt(2.0 * air_pa * x.density_kg_m3) * area_m2 * body.drag_coefficient
    rate_rad_s: float = max(
        norm(vec(x.omega_body_rad_s)) + norm(spin_n_m_s) / body.least_moment_kg_m2,
        math.sqrt((actuators_n_m + air_n_m) / body.least_moment_kg_m2),
        air_kg_s / body.dry_mass_kg,
    )
    return rate_rad_s


@kernel
def _add_scaled_quat(a: Quat, b: Quat, k: float) -> Quat:
    return (a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2], a[3] + k * b[3])
