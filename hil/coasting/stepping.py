"""Moves every body through a leg of a coast.

Each step is half a kick of the small forces, a drift under the central body's gravity by Yoshida's
sixth-order method, and the other half of the kick. So air, light, the third bodies and thrust are
evaluated once a step. Shadow and thrust count by their share of the step, and need no step of
their own. Bodies that are joined are carried by the one that leads them.
"""

import math

import numpy as np

from flatsat_core.astro.frames import advance_spin, geodetic_from_fixed
from flatsat_core.astro.gravity import third_body_gravity, zonal_gravity
from flatsat_core.astro.rotations import (
    Quat,
    conjugate,
    multiply,
    put_quat,
    quat,
    rotate,
    rotate_back,
    to_rotation_vector,
)
from flatsat_core.astro.steering import steer
from flatsat_core.astro.vectors import (
    ZERO,
    Vec3,
    add,
    add_scaled,
    angle_between,
    cross,
    dot,
    norm,
    put,
    scale,
    sub,
    unit,
    vec,
)
from flatsat_core.kernel import Record, Records, kernel
from flatsat_core.mission.schema.mission import MAX_THRUSTERS
from hil.coasting import pointing
from hil.coasting.housekeeping import keep_house
from hil.coasting.surroundings import density_kg_m3, position_m
from hil.physics.disturbances import air_pressure_pa, disturbances, light_pressure_pa
from hil.physics.thrusters import count_push

# Why a leg has stopped short. After AGAIN the coast goes on.
ARRIVED, AGAIN, ASTRAY, NEAR, LOW, POWER, EMPTY, DONE = range(8)

LONGEST_STEP_S = 300.0

# A step travels this share of the orbit's radius, which is about a minute in low orbit.
_STEP_SHARE = 0.07
_DRIFTS = 2
_INNER, _MIDDLE, _OUTER = -1.17767998417887, 0.235573213359357, 0.784513610477560
_YOSHIDA = (
    _OUTER,
    _MIDDLE,
    _INNER,
    1.0 - 2.0 * (_INNER + _MIDDLE + _OUTER),
    _INNER,
    _MIDDLE,
    _OUTER,
)
_ASTRAY_RAD = math.radians(5.0)
_RATE_SPAN_S = 0.25


@kernel
def fly_leg(
    truth: Records,
    bodies: Records,
    systems: Records,
    parts: Records,
    legs: Records,
    trail: Records,
    until_s: float,
) -> tuple[int, int, int]:
    """Copies the truth to a row of `trail` after each step.

    Gives the number of those, why it stopped, and the row that made it stop.
    """
    leg, t_s = legs[0], truth[0].t_s
    steps, h_s = 0, 0.0
    while True:
        why, who = ARRIVED, 0
        for i in range(len(parts)):
            if parts[i].lead == i:
                found = _arrive(truth, bodies, parts, i, leg, t_s, h_s)
                if found > why:
                    why, who = found, i
        if h_s > 0.0:
            for i in range(len(parts)):
                if not keep_house(truth[i], systems[i], parts[i].keeping, leg.radius_m, h_s):
                    why, who = POWER, i
                trail[steps, i] = truth[i]
            steps += 1
        if why != ARRIVED or t_s >= until_s:
            return steps, why, who
        if steps == len(trail):
            return steps, AGAIN, 0

        h_s = LONGEST_STEP_S
        for i in range(len(parts)):
            if parts[i].lead == i:
                r_m = norm(vec(parts[i].r_m))
                speed_m_s = max(norm(vec(parts[i].v_m_s)), math.sqrt(leg.mu_m3_s2 / r_m))
                h_s = min(h_s, _STEP_SHARE * r_m / speed_m_s)
        h_s = max(1.0, np.floor(h_s))
        is_last = until_s - t_s < h_s + 0.5
        h_s = until_s - t_s if is_last else h_s
        near = _comes_near(parts, h_s)
        if near >= 0:
            return steps, NEAR, near
        for i in range(len(parts)):
            if parts[i].lead == i:
                _depart(truth[i], parts[i], leg, h_s)
        t_s = until_s if is_last else t_s + h_s


@kernel
def _depart(x: Record, part: Record, leg: Record, h_s: float) -> None:
    programme, r_m, v_m_s = part.programme, vec(part.r_m), vec(part.v_m_s)
    fall = 1.0 - 0.5 * h_s * h_s * leg.mu_m3_s2 / norm(r_m) ** 3
    sun = unit(vec(x.sun_m))
    before_m = _clearance_m(r_m, sun, leg.radius_m)
    after_m = _clearance_m(add_scaled(scale(r_m, fall), v_m_s, h_s), sun, leg.radius_m)
    part.lit = (max(before_m, 0.0) + max(after_m, 0.0)) / (abs(before_m) + abs(after_m))
    part.fires = part.lit if programme.sunlit_only else 1.0
    if part.flow_kg_s == 0.0 or x.charge < programme.least_charge:
        part.fires = 0.0
    _kick(x, part, 0.5 * h_s)

    v_m_s, pole = vec(part.v_m_s), vec(leg.pole)
    for _ in range(_DRIFTS):
        for weight in _YOSHIDA:
            dt_s = weight * h_s / _DRIFTS
            r_m = add_scaled(r_m, v_m_s, 0.5 * dt_s)
            gravity = zonal_gravity(r_m, pole, leg.mu_m3_s2, leg.radius_m, leg.zonals)
            v_m_s = add_scaled(v_m_s, gravity, dt_s)
            r_m = add_scaled(r_m, v_m_s, 0.5 * dt_s)
    put(part.r_m, r_m)
    put(part.v_m_s, v_m_s)


@kernel
def _kick(x: Record, part: Record, dt_s: float) -> None:
    small_m_s2 = add_scaled(vec(part.steady_m_s2), vec(part.light_m_s2), part.lit)
    v_m_s = add_scaled(vec(part.v_m_s), small_m_s2, dt_s)
    if part.fires > 0.0:
        on_s = min(part.fires * dt_s, x.propellant_kg / part.flow_kg_s)
        used_kg = on_s * part.flow_kg_s
        gained_m_s = scale(vec(part.thrust_n), on_s / (part.mass_kg - 0.5 * used_kg))
        v_m_s = add(v_m_s, rotate(quat(x.q_inertial_from_body), gained_m_s))
        x.propellant_kg -= used_kg
        part.mass_kg -= used_kg
        count_push(x, gained_m_s, 1.0)
        part.spent_m_s += norm(gained_m_s)
        part.fired_s += on_s
        for i in range(MAX_THRUSTERS):
            x.thruster_fired_s[i] += on_s * part.firing[i]
    put(part.v_m_s, v_m_s)


@kernel
def _arrive(
    truth: Records, bodies: Records, parts: Records, i: int, leg: Record, t_s: float, h_s: float
) -> int:
    """End a step of `h_s` for a lead and what it carries. With none, only find the forces."""
    x, part = truth[i], parts[i]
    r_m, v_m_s, into_s = vec(part.r_m), vec(part.v_m_s), t_s - leg.from_s
    sun_m, companion_m = position_m(leg.sun, leg, t_s), position_m(leg.companion, leg, t_s)
    q_fixed = advance_spin(quat(leg.q_inertial_from_fixed), leg.rotation_rad_s, into_s)
    altitude_m = geodetic_from_fixed(rotate_back(q_fixed, r_m), leg.radius_m, leg.flattening)[2]
    density, strayed = density_kg_m3(part.air, into_s, altitude_m)
    q, omega = quat(x.q_inertial_from_body), vec(x.omega_body_rad_s)
    if part.rule.toward[0] == pointing.NOTHING:
        q, omega = pointing.tumble(part.rule, q, omega, h_s)
    else:
        axis, before = vec(part.rule.axes[0]), q
        q, omega = _follow_rule(parts, i, leg, q, sun_m, q_fixed)
        if not part.begun and angle_between(rotate(q, axis), rotate(before, axis)) > _ASTRAY_RAD:
            return ASTRAY
    part.begun = True
    put_quat(x.q_inertial_from_body, q)
    put(x.r_m, r_m)
    put(x.sun_m, sun_m)
    x.density_kg_m3, x.sunlit = density, 1.0

    air_pa, light_pa = air_pressure_pa(x, leg, r_m, v_m_s), light_pressure_pa(x)
    drag_n, light_n = ZERO, ZERO
    for k in range(len(parts)):
        if parts[k].lead == i:
            own = multiply(q, quat(parts[k].q_lead_from_body))
            light_n = add(light_n, _push_n(bodies[k], r_m, own, ZERO, light_pa))
            if density > 0.0:
                drag_n = add(drag_n, _push_n(bodies[k], r_m, own, air_pa, ZERO))
    tide_m_s2 = add(
        third_body_gravity(r_m, sun_m, leg.sun_mu_m3_s2),
        third_body_gravity(r_m, companion_m, leg.companion_mu_m3_s2),
    )
    put(part.steady_m_s2, add_scaled(tide_m_s2, drag_n, 1.0 / part.mass_kg))
    put(part.light_m_s2, scale(light_n, 1.0 / part.mass_kg))
    _kick(x, part, 0.5 * h_s)

    for k in range(len(parts)):
        if parts[k].lead == i:
            y, arm_m, turn = truth[k], vec(parts[k].arm_m), quat(parts[k].q_lead_from_body)
            put(y.r_m, add(r_m, rotate(q, arm_m)))
            put(y.v_m_s, add(vec(part.v_m_s), rotate(q, cross(omega, arm_m))))
            put_quat(y.q_inertial_from_body, multiply(q, turn))
            put(y.omega_body_rad_s, rotate_back(turn, omega))
            put_quat(y.q_inertial_from_fixed, q_fixed)
            put(y.sun_m, sun_m)
            put(y.companion_m, companion_m)
            y.t_s, y.altitude_m, y.density_kg_m3, y.sunlit = t_s, altitude_m, density, part.lit
    if not altitude_m > part.lowest_m:
        return LOW
    if part.flow_kg_s > 0.0:
        if x.propellant_kg <= 0.0:
            return EMPTY
        if part.spent_m_s >= part.programme.left_m_s or _has_crossed(part, leg):
            return DONE
    return AGAIN if strayed and h_s > 0.0 else ARRIVED


@kernel
def _push_n(body: Record, r_m: Vec3, q: Quat, air_pa: Vec3, light_pa: Vec3) -> Vec3:
    return rotate(q, disturbances(body, r_m, q, air_pa, light_pa, ZERO, ZERO)[0])


@kernel
def _has_crossed(part: Record, leg: Record) -> bool:
    """The semi-major axis at which the programme stops."""
    if part.programme.stop_axis_m == 0.0:
        return False
    v_m_s = vec(part.v_m_s)
    axis_m = 1.0 / (2.0 / norm(vec(part.r_m)) - dot(v_m_s, v_m_s) / leg.mu_m3_s2)
    if part.short_m == 0.0:
        part.short_m = part.programme.stop_axis_m - axis_m
    return bool((part.programme.stop_axis_m - axis_m) * part.short_m <= 0.0)


@kernel
def _follow_rule(
    parts: Records, i: int, leg: Record, q: Quat, sun_m: Vec3, q_fixed: Quat
) -> tuple[Quat, Vec3]:
    """The wanted attitude, and its rate from that of a moment later."""
    part = parts[i]
    rule, r_m, v_m_s = part.rule, vec(part.r_m), vec(part.v_m_s)
    other_m, now = vec(parts[rule.body].r_m), q
    for _ in range(2):
        first, second = ZERO, ZERO
        for k in range(2):
            toward, way = rule.toward[k], vec(rule.fixed[k])
            if toward == pointing.SUN:
                way = sub(sun_m, r_m)
            elif toward == pointing.NADIR:
                way = scale(r_m, -1.0)
            elif toward == pointing.VELOCITY:
                way = v_m_s
            elif toward == pointing.ORBIT_NORMAL:
                way = cross(r_m, v_m_s)
            elif toward == pointing.PLACE:
                way = sub(rotate(q_fixed, way), r_m)
            elif toward == pointing.BODY:
                way = sub(other_m, r_m)
            elif toward == pointing.THRUST:
                way = steer(part.programme, r_m, v_m_s, leg.mu_m3_s2, part.spent_m_s)
            first, second = second, unit(way)
        now, q = q, pointing.pointed(rule, q, first, second)
        fall = -_RATE_SPAN_S * leg.mu_m3_s2 / norm(r_m) ** 3
        r_m, v_m_s = add_scaled(r_m, v_m_s, _RATE_SPAN_S), add_scaled(v_m_s, r_m, fall)
        other_m = add_scaled(other_m, vec(parts[rule.body].v_m_s), _RATE_SPAN_S)
        q_fixed = advance_spin(q_fixed, leg.rotation_rad_s, _RATE_SPAN_S)
    turn_rad = to_rotation_vector(multiply(conjugate(now), q))
    if norm(turn_rad) > _ASTRAY_RAD:  # the steering has just changed sides
        turn_rad = ZERO
    return now, add_scaled(scale(turn_rad, 1.0 / _RATE_SPAN_S), vec(rule.axes[0]), rule.spin_rad_s)


@kernel
def _clearance_m(r_m: Vec3, sun: Vec3, radius_m: float) -> float:
    """From the central body's shadow, taken as a cylinder; negative inside it."""
    behind_m = min(0.0, dot(r_m, sun))
    return math.sqrt(max(0.0, dot(r_m, r_m) - behind_m * behind_m)) - radius_m


@kernel
def _comes_near(parts: Records, h_s: float) -> int:
    """The row of a body that a vehicle would come too near in the next step, or -1."""
    for i in range(len(parts)):
        for k in range(len(parts) if parts[i].lead == i and parts[i].steered else 0):
            if k != i and parts[k].lead == k:
                apart_m = sub(vec(parts[k].r_m), vec(parts[i].r_m))
                closing_m_s = sub(vec(parts[i].v_m_s), vec(parts[k].v_m_s))
                in_s = dot(apart_m, closing_m_s) / max(dot(closing_m_s, closing_m_s), 1e-30)
                least_m = norm(add_scaled(apart_m, closing_m_s, -min(h_s, max(0.0, in_s))))
                if least_m < max(parts[i].nearest_m, parts[i].reach_m + parts[k].reach_m):
                    return k
    return -1
