"""How near each probe is to a port and each body to another, and how long none can touch."""

import math

import numpy as np

from flatsat_core.astro.rotations import (
    conjugate,
    multiply,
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
    angle_between,
    cross,
    dot,
    norm,
    put,
    sub,
    unit,
    vec,
)
from flatsat_core.kernel import Floats, Record, Records, kernel
from hil.mating.distances import hull_distance

TOUCH_M = 1e-3
PARTED_M = 0.02
LONGEST_STEP_S = 1.0
# With this much between their bounding spheres, that gap stands for the true one.
_NEAR_M = 25.0
# On speeds, for the curve of a path within one step.
_MARGIN = 1.25

# In the axes of a body, from its centre of mass.
SOLID = np.dtype(
    [
        ("root", "i8"),  # the row of the first member of its stack
        ("steered", "?"),  # there is a vehicle in that stack
        ("radius_m", "f8"),
        ("push_m_s", "f8"),  # the most speed that its thrusters can add in a step
        ("first_node", "i8"),
        ("end_node", "i8"),  # the same without a mesh
        ("first_triangle", "i8"),
        ("end_triangle", "i8"),
        ("port_free", "?"),
        ("berthed", "?"),
        ("keyed", "?"),  # its port has an `up`
        ("seat_m", "f8", 3),
        ("q_body_from_seat", "f8", 4),  # of a probe that is mated with its port
    ],
    align=True,
)
PROBE = np.dtype(
    [
        ("row", "i8"),
        ("open", "?"),
        ("keyed", "?"),
        ("on_arm", "?"),
        ("tip_m", "f8", 3),
        ("q_body_from_probe", "f8", 4),
        ("speed_m_s", "f8", 3),  # the rates of those two
        ("turn_rad_s", "f8", 3),
        ("funnel_m", "f8"),
        ("reach_m", "f8"),
        # Against the nearest port that it could take.
        ("port", "i8"),  # a row, or -1
        ("short_m", "f8"),  # of the port's plane
        ("aside_m", "f8"),
        ("errors", "f8", 4),  # position, speed, angle and rate, in SI units
    ],
    align=True,
)
# Of the parts of one body against another body.
PAIR = np.dtype([("gap_m", "f8"), ("part", "i8"), ("excused", "?")], align=True)


@kernel
def aim_probes(truth: Records, solids: Records, probes: Records) -> tuple[float, bool]:
    """The longest step in which no probe passes a port unseen, and whether any is at one."""
    safe_s, arrived = math.inf, False
    for probe in probes:
        probe.port, probe.errors[0] = -1, math.inf
        x, own = truth[probe.row], solids[probe.row]
        q = quat(x.q_inertial_from_body)
        for row in range(len(truth) if probe.open else 0):
            solid, y = solids[row], truth[row]
            fetched = solid.berthed and probe.on_arm and probe.row == 0
            if not (fetched or (solid.port_free and solid.root != own.root)):
                continue
            tip_m, tip_m_s = _seen_from(y, x, vec(probe.tip_m), vec(probe.speed_m_s))
            seat = quat(solid.q_body_from_seat)
            miss_m = rotate_back(seat, sub(tip_m, vec(solid.seat_m)))
            if norm(miss_m) >= probe.errors[0]:
                continue
            turn = multiply(conjugate(quat(y.q_inertial_from_body)), q)
            twist = multiply(conjugate(seat), multiply(turn, quat(probe.q_body_from_probe)))
            omega = rotate(turn, add(vec(x.omega_body_rad_s), vec(probe.turn_rad_s)))
            probe.port, probe.short_m = row, -miss_m[2]
            probe.aside_m = math.hypot(miss_m[0], miss_m[1])
            probe.errors[0], probe.errors[1] = norm(miss_m), norm(tip_m_s)
            if probe.keyed and solid.keyed:
                probe.errors[2] = norm(to_rotation_vector(twist))
            else:
                probe.errors[2] = angle_between(rotate(twist, (0.0, 0.0, 1.0)), (0.0, 0.0, 1.0))
            probe.errors[3] = norm(sub(omega, vec(y.omega_body_rad_s)))
        if probe.port >= 0:
            arrived = arrived or probe.errors[0] <= probe.funnel_m + probe.reach_m
            way_m = max(probe.short_m, probe.errors[0] - probe.funnel_m, 0.5 * probe.reach_m)
            safe_s = min(safe_s, way_m / (_MARGIN * probe.errors[1]))
    return safe_s, arrived


@kernel
def measure_gaps(
    truth: Records,
    solids: Records,
    probes: Records,
    parts: Records,
    nodes: Records,
    triangles_m: Floats,
    pairs: Records,
    room: Floats,
) -> tuple[float, float]:
    """The longest step in which nothing can pass through another, and the least gap.

    Pairs that are excused count for neither. `room` is for twelve points.
    """
    safe_s, least_m, corners_m, simplex = math.inf, math.inf, room[:8], room[8:]
    for a in range(len(truth)):
        for b in range(len(truth)):
            pair, own, other = pairs[a, b], solids[a], solids[b]
            pair.gap_m = math.inf
            if own.root == other.root or not (own.steered or other.steered):
                continue
            # Each pair is measured once, and against a mesh if there is one.
            meshes = (other.end_node > other.first_node) - (own.end_node > own.first_node)
            if meshes < 0 or (meshes == 0 and a > b):
                continue
            x, y, push_m_s = truth[a], truth[b], own.push_m_s + other.push_m_s
            apart_m = norm(sub(vec(x.r_m), vec(y.r_m))) - own.radius_m - other.radius_m
            if apart_m > _NEAR_M:
                pair.gap_m, least_m = apart_m, min(least_m, apart_m)
                speed_m_s = _MARGIN * norm(sub(vec(x.v_m_s), vec(y.v_m_s))) + push_m_s
                safe_s = min(safe_s, apart_m / speed_m_s)
                continue
            for index in range(len(parts)):
                part = parts[index]
                if part.row != a or _is_guided(part, probes, b):
                    continue
                speed_m_s = 0.0
                for i in range(8):
                    corner_m, corner_m_s = _seen_from(y, x, vec(part.corners_m[i]), ZERO)
                    put(corners_m[i], corner_m)
                    speed_m_s = max(speed_m_s, norm(corner_m_s) + part.speed_m_s)
                # Beyond this, its gap is neither the least nor one that shortens a step.
                reach_m = max(PARTED_M, _MARGIN * speed_m_s + push_m_s) * 2.0 * LONGEST_STEP_S
                gap_m = max(pair.gap_m if pair.excused else least_m, reach_m) + part.radius_m
                gap_m = _mesh_distance(corners_m, gap_m, part, other, nodes, triangles_m, simplex)
                for theirs in parts:
                    meshless = other.end_node == other.first_node
                    if theirs.row == b and meshless and not _is_guided(theirs, probes, a):
                        distance_m = hull_distance(corners_m, theirs.corners_m, simplex)
                        gap_m = min(gap_m, distance_m - theirs.radius_m)
                        speed_m_s += theirs.speed_m_s
                gap_m = max(0.0, gap_m - part.radius_m)
                if gap_m < pair.gap_m:
                    pair.gap_m, pair.part = gap_m, index
                if not pair.excused:
                    least_m = min(least_m, gap_m)
                    safe_s = min(safe_s, (gap_m + TOUCH_M) / (_MARGIN * speed_m_s + push_m_s))
    return safe_s, least_m


@kernel
def _seen_from(y: Record, x: Record, point_m: Vec3, point_m_s: Vec3) -> tuple[Vec3, Vec3]:
    """The place and velocity of a point of body x, in the turning axes of body y."""
    q, back = quat(x.q_inertial_from_body), quat(y.q_inertial_from_body)
    at_m = rotate_back(back, add(sub(vec(x.r_m), vec(y.r_m)), rotate(q, point_m)))
    own_m_s = rotate(q, add(cross(vec(x.omega_body_rad_s), point_m), point_m_s))
    speed_m_s = rotate_back(back, add(sub(vec(x.v_m_s), vec(y.v_m_s)), own_m_s))
    return at_m, sub(speed_m_s, cross(vec(y.omega_body_rad_s), at_m))


@kernel
def _is_guided(part: Record, probes: Records, row: int) -> bool:
    """A probe in the mouth of a port is judged by its envelope, and not by its shape."""
    if part.latch == 0:
        return False
    probe = probes[part.latch - 1]
    near = abs(probe.short_m) <= probe.funnel_m + probe.reach_m + part.radius_m
    return bool(probe.port == row and probe.aside_m <= probe.funnel_m and near)


@kernel
def _mesh_distance(
    corners_m: Floats,
    best_m: float,
    part: Record,
    solid: Record,
    nodes: Records,
    triangles_m: Floats,
    simplex: Floats,
) -> float:
    """At most `best_m`."""
    centre_m = ZERO
    for i in range(8):
        centre_m = add_scaled(centre_m, vec(corners_m[i]), 0.125)
    if solid.first_triangle <= part.nearest < solid.end_triangle:
        best_m = min(best_m, hull_distance(corners_m, triangles_m[part.nearest], simplex))
    at = solid.first_node
    while at < solid.end_node:
        node = nodes[at]
        # A gap along any one line is a lower bound on the distance.
        line = unit(sub(vec(node.centre_m), centre_m))
        front_m = -math.inf
        for i in range(8):
            front_m = max(front_m, dot(vec(corners_m[i]), line))
        if dot(vec(node.centre_m), line) - node.radius_m - front_m >= best_m:
            at = node.after
            continue
        for i in range(node.first, node.end):
            back_m = math.inf
            for j in range(3):
                back_m = min(back_m, dot(vec(triangles_m[i, j]), line))
            if back_m - front_m < best_m:
                distance_m = hull_distance(corners_m, triangles_m[i], simplex)
                if distance_m < best_m:
                    best_m = distance_m
                    part.nearest = i
        at += 1
    return best_m
