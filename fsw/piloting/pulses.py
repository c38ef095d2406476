"""From the impulses that are wanted in a period to the time for which each thruster fires.

One linear programme weighs, from the most to the least: giving the torque, giving no force that was
not asked for, giving the force, sparing the wheels, and propellant. What cannot all be given is
scaled down and keeps its direction. Vectors are in body axes, as they lie when the pulses start.
"""

import math

import numpy as np

from flatsat_core.astro.vectors import ZERO, Vec3, add_scaled, cross, norm, put, scale, sub, vec
from flatsat_core.kernel import Record, Records, kernel
from fsw.piloting.simplex import solve

UNUSED, REACTION, ENGINE = range(3)

# For 1 N s, where the thriftiest thruster costs 1. Torque counts as force at the longest lever.
TORQUE_WORTH, STRAY_COST, FORCE_WORTH, WHEEL_COST = 1000.0, 300.0, 20.0, 4.0
# A thruster of an engine is off-pulsed, down to a half, before the reaction control helps.
_ENGINE_WORTH, _OFF_PULSING_COST = 20.0, 0.1
_STRAY_BESIDE_ENGINE_COST = 0.25
_LEAST_TURN_RAD = 1e-3
_TOLERANCE = 1e-11
# Two for what is wanted, and two for each row's slack. Each thruster needs two more.
SPARE_COLUMNS = 14

JET = np.dtype(
    [
        ("role", "i8"),
        ("direction", "f8", 3),
        ("lever_m", "f8", 3),  # torque for each newton
        ("thrust_n", "f8"),
        ("cost", "f8"),
        ("shortest_s", "f8"),
        ("step_s", "f8"),
        ("on_s", "f8"),
    ],
    align=True,
)
PERIOD = np.dtype(
    [
        ("length_s", "f8"),
        ("arm_m", "f8"),
        ("omega_rad_s", "f8", 3),
        ("push_n_s", "f8", 3),
        ("twist_n_m_s", "f8", 3),
        ("throttle", "f8"),  # of the thrusters whose role is ENGINE; with it, force is free
        ("off_pulsing", "?"),
        ("wheels_n_m_s", "f8"),  # of twist about each axis, that may be left to the wheels
        # The results: the shares of the push and twist that could be given, what the pulses give,
        # and what they leave out by being whole.
        ("push_share", "f8"),
        ("twist_share", "f8"),
        ("pushed_n_s", "f8", 3),
        ("twisted_n_m_s", "f8", 3),
        ("push_owed_n_s", "f8", 3),
        ("twist_owed_n_m_s", "f8", 3),
        ("spent_n_s", "f8"),
        ("middle_s", "f8"),  # when the impulse comes, on the whole
    ],
    align=True,
)


@kernel
def _set(column: Record, force: Vec3, torque: Vec3, cost: float, high: float) -> None:
    effect = column.effect
    effect[0], effect[1], effect[2] = force
    effect[3], effect[4], effect[5] = torque
    column.cost, column.high = cost, high


@kernel
def _share(p: Record, jets: Records, columns: Records, rows: Records, push: Vec3) -> None:
    """Set the times as if pulses could be of any length, and the body stood still."""
    count, most_n_s = len(jets), 0.0
    for i in range(count):
        jet = jets[i]
        cost, high, top = jet.cost, 0.0, 0.0
        if jet.role == REACTION:
            high = jet.thrust_n * p.length_s
        elif jet.role == ENGINE:
            cost, high = -_ENGINE_WORTH * jet.cost, 0.5 * p.throttle * jet.thrust_n * p.length_s
            top = high
        most_n_s += high + top
        direction = ZERO if jet.role == ENGINE else vec(jet.direction)  # its push is not stray
        lever = scale(vec(jet.lever_m), 1.0 / p.arm_m)
        _set(columns[i], direction, lever, cost, high)
        cost = -_OFF_PULSING_COST * jet.cost if p.off_pulsing else cost
        _set(columns[count + i], direction, lever, cost, top)
    at, twist = 2 * count, scale(vec(p.twist_n_m_s), 1.0 / p.arm_m)
    push_n_s, twist_n_s = norm(push), norm(twist)
    against = scale(push, -1.0 / (push_n_s + 1e-300))
    _set(columns[at], against, ZERO, -FORCE_WORTH, push_n_s if push_n_s < most_n_s else most_n_s)
    against = scale(twist, -1.0 / (twist_n_s + 1e-300))
    _set(
        columns[at + 1],
        ZERO,
        against,
        -TORQUE_WORTH,
        twist_n_s if twist_n_s < most_n_s else most_n_s,
    )
    stray_cost = _STRAY_BESIDE_ENGINE_COST if p.throttle > 0.0 else STRAY_COST
    for k in range(12):
        column = columns[at + 2 + k]
        if k < 6:
            _set(column, ZERO, ZERO, stray_cost, most_n_s)
        else:
            _set(column, ZERO, ZERO, WHEEL_COST, p.wheels_n_m_s / p.arm_m)
        column.effect[k // 2] = 1.0 if k % 2 else -1.0
    solve(columns, at + SPARE_COLUMNS, rows, _TOLERANCE * most_n_s)
    for i in range(count):
        jets[i].on_s = (columns[i].x + columns[count + i].x) / jets[i].thrust_n
    p.push_share = columns[at].x / push_n_s if push_n_s > 0.0 else 1.0
    p.twist_share = columns[at + 1].x / twist_n_s if twist_n_s > 0.0 else 1.0


@kernel
def _sum(p: Record, jets: Records) -> tuple[Vec3, Vec3, Vec3]:
    """The push, the part of it that comes of the body's turning, and the twist."""
    push, turned, twist = ZERO, ZERO, ZERO
    for i in range(len(jets)):
        jet = jets[i]
        impulse_n_s = jet.thrust_n * jet.on_s
        swing = cross(vec(p.omega_rad_s), vec(jet.direction))
        turned = add_scaled(turned, swing, 0.5 * jet.on_s * impulse_n_s)
        push = add_scaled(push, vec(jet.direction), impulse_n_s)
        twist = add_scaled(twist, vec(jet.lever_m), impulse_n_s)
    return add_scaled(push, turned, 1.0), turned, twist


@kernel
def plan_pulses(periods: Records, jets: Records, columns: Records, rows: Records) -> None:
    p = periods[0]
    push = vec(p.push_n_s)
    turning = norm(vec(p.omega_rad_s)) * p.length_s > _LEAST_TURN_RAD
    while True:
        _share(p, jets, columns, rows, push)
        ideal_push, turned, ideal_twist = _sum(p, jets)
        if not (turning and p.push_share > 0.0 and p.throttle == 0.0):
            break
        push, turning = add_scaled(push, turned, -1.0 / p.push_share), False
    p.spent_n_s = moment = 0.0
    for i in range(len(jets)):
        jet = jets[i]
        # Always downward, or the next period would have to undo the excess.
        if jet.step_s > 0.0:
            jet.on_s = jet.step_s * math.floor(jet.on_s / jet.step_s + 1e-6)
        if jet.on_s < jet.shortest_s * (1.0 - 1e-10) or jet.on_s < 1e-6 * p.length_s:
            jet.on_s = 0.0
        p.spent_n_s += jet.thrust_n * jet.on_s
        moment += 0.5 * jet.thrust_n * jet.on_s * jet.on_s
    p.middle_s = moment / (p.spent_n_s + 1e-300)
    pushed, _, twisted = _sum(p, jets)
    put(p.pushed_n_s, pushed)
    put(p.twisted_n_m_s, twisted)
    put(p.push_owed_n_s, sub(ideal_push, pushed))
    put(p.twist_owed_n_m_s, sub(ideal_twist, twisted))
