"""Lumped thermal nodes, warmed by the Sun, the central body and the loads, and radiating to space.

The network steps once a second by backward Euler, so no capacity is too small and no conductance
too large for it. Heat from the loads is summed in between.
"""

import math

import numpy as np

from flatsat_core.astro.rotations import quat, rotate_back
from flatsat_core.astro.vectors import dot, norm, scale, sub, unit, vec
from flatsat_core.kernel import Record, kernel
from flatsat_core.mission.schema.mission import MAX_NODES, Mission
from hil.physics.loads import node_index
from hil.physics.sky import solar_flux_w_m2

_STEFAN_BOLTZMANN_W_M2_K4 = 5.670374419e-8
_ZERO_C_K = 273.15
_PERIOD_S = 1.0 - 1e-6  # short of a second by more than rounding
# Newton's method on the radiation term stops once no node moves by this share of its temperature.
_TOLERANCE = 1e-3
_MAX_ITERATIONS = 200

# Albedo; infrared that is the same everywhere, in W/m²; and the share of sunlight that the ground
# gives straight back as infrared, as an airless surface does.
_SURFACES = {"earth": (0.30, 237.0, 0.0), "moon": (0.12, 5.0, 0.88)}

NODE = np.dtype(
    [
        ("capacity_j_k", "f8"),
        ("absorbing_m2", "f8"),
        ("emitting_m2", "f8"),  # with any louvres closed
        ("opening_m2_k", "f8"),  # what they add to that, from closed_k to open_k
        ("closed_k", "f8"),
        ("open_k", "f8"),
        ("is_flat", "i8"),
        ("normal", "f8", 3),
        # Over the present step: leak_w_k T = source_w + what the links bring.
        ("input_w", "f8"),
        ("infrared_w_m2", "f8"),
        ("guess_k", "f8"),
        ("leak_w_k", "f8"),
        ("source_w", "f8"),
    ],
    align=True,
)
THERMAL = np.dtype(
    [
        ("count", "i8"),
        ("albedo", "f8"),
        ("glow_w_m2", "f8"),
        ("reradiated", "f8"),
        ("stepped_s", "f8"),
        ("heat_j", "f8", MAX_NODES),  # since stepped_s
        ("nodes", NODE, MAX_NODES),
        ("link_w_k", "f8", (MAX_NODES, MAX_NODES)),  # only above the diagonal is read
        ("reduced_w_k", "f8", (MAX_NODES, MAX_NODES)),
    ],
    align=True,
)


def describe_thermal(thermal: Record, mission: Mission) -> None:
    thermal["count"] = len(mission.thermal)
    thermal["albedo"], thermal["glow_w_m2"], thermal["reradiated"] = _SURFACES[mission.body.name]
    for i, spec in enumerate(mission.thermal.values()):
        node = thermal["nodes"][i]
        node["capacity_j_k"] = spec.heat_capacity_j_k
        node["absorbing_m2"] = spec.absorptivity * spec.area_m2
        node["emitting_m2"] = spec.emissivity * spec.area_m2
        if louvres := spec.louvres:
            gained_m2 = (louvres.emissivity - spec.emissivity) * spec.area_m2
            node["opening_m2_k"] = gained_m2 / (louvres.open_c - louvres.closed_c)
            node["closed_k"] = louvres.closed_c + _ZERO_C_K
            node["open_k"] = louvres.open_c + _ZERO_C_K
        if spec.normal is not None:
            node["is_flat"], node["normal"] = 1, spec.normal
        for other, conductance_w_k in spec.conductance_w_k.items():
            first, second = sorted((i, node_index(mission, other)))
            thermal["link_w_k"][first, second] += conductance_w_k


@kernel
def update_thermal(x: Record, thermal: Record, radius_m: float) -> None:
    dt_s = x.t_s - thermal.stepped_s
    if dt_s < _PERIOD_S:
        return
    thermal.stepped_s = x.t_s
    _absorb(x, thermal, radius_m)
    for i in range(thermal.count):
        node = thermal.nodes[i]
        node.guess_k = x.temperature_c[i] + _ZERO_C_K
        node.input_w += (thermal.heat_j[i] + node.capacity_j_k * node.guess_k) / dt_s
        thermal.heat_j[i] = 0.0
    for _ in range(_MAX_ITERATIONS):
        if _refine(thermal, dt_s):
            break
    for i in range(thermal.count):
        x.temperature_c[i] = thermal.nodes[i].guess_k - _ZERO_C_K


@kernel
def plate_view_factor(cos_nadir: float, sin_horizon: float) -> float:
    """From a small plate to a sphere, whose apparent radius has the sine `sin_horizon`."""
    if abs(cos_nadir) >= sin_horizon:
        return max(0.0, cos_nadir) * sin_horizon * sin_horizon
    # The plate's plane cuts the sphere's disc.
    cos_horizon = math.sqrt(1.0 - sin_horizon * sin_horizon)
    chord = math.sqrt(sin_horizon * sin_horizon - cos_nadir * cos_nadir)
    arc = cos_nadir * sin_horizon * sin_horizon * math.atan2(chord, -cos_horizon * cos_nadir)
    return (math.atan2(chord, cos_horizon) + arc - cos_horizon * chord) / math.pi


@kernel
def _absorb(x: Record, thermal: Record, radius_m: float) -> None:
    """Set each node's input from outside. All the ground in view is lit like the point below."""
    r_m, q_inertial_from_body = vec(x.r_m), quat(x.q_inertial_from_body)
    to_sun_m = sub(vec(x.sun_m), r_m)
    sun = rotate_back(q_inertial_from_body, unit(to_sun_m))
    nadir = rotate_back(q_inertial_from_body, scale(r_m, -1.0 / norm(r_m)))
    sunlight_w_m2 = x.sunlit * solar_flux_w_m2(to_sun_m)
    ground_w_m2 = sunlight_w_m2 * max(0.0, -dot(sun, nadir))
    infrared_w_m2 = thermal.glow_w_m2 + thermal.reradiated * ground_w_m2
    sin_horizon = min(1.0, radius_m / norm(r_m))
    for i in range(thermal.count):
        node = thermal.nodes[i]
        if node.is_flat:
            facing = max(0.0, dot(vec(node.normal), sun))
            view = plate_view_factor(dot(vec(node.normal), nadir), sin_horizon)
        else:
            facing = 0.25
            view = 0.5 * (1.0 - math.sqrt(1.0 - sin_horizon * sin_horizon))
        visible_w_m2 = facing * sunlight_w_m2 + view * thermal.albedo * ground_w_m2
        node.input_w, node.infrared_w_m2 = node.absorbing_m2 * visible_w_m2, view * infrared_w_m2


@kernel
def _refine(thermal: Record, dt_s: float) -> bool:
    """One Newton step; true if it has converged.

    Nodes are eliminated by the star-mesh transform, which never subtracts and so stays accurate
    however far apart the conductances are.
    """
    count, links = thermal.count, thermal.reduced_w_k
    for i in range(count):
        node = thermal.nodes[i]
        radiated_w, slope_w_k = _radiate(node)
        node.leak_w_k = node.capacity_j_k / dt_s + slope_w_k
        node.source_w = node.input_w + slope_w_k * node.guess_k - radiated_w
        for j in range(i + 1, count):
            links[i, j] = thermal.link_w_k[i, j]
    for k in range(count):
        node = thermal.nodes[k]
        links[k, k] = node.leak_w_k
        for j in range(k + 1, count):
            links[k, k] += links[k, j]
        for i in range(k + 1, count):
            share = links[k, i] / links[k, k]
            thermal.nodes[i].leak_w_k += share * node.leak_w_k
            thermal.nodes[i].source_w += share * node.source_w
            for j in range(i + 1, count):
                links[i, j] += share * links[k, j]
    converged = True
    for k in range(count - 1, -1, -1):
        node = thermal.nodes[k]
        for j in range(k + 1, count):
            node.source_w += links[k, j] * thermal.nodes[j].guess_k
        temperature_k = node.source_w / links[k, k]
        if abs(temperature_k - node.guess_k) > _TOLERANCE * temperature_k:
            converged = False
        # A step that leapt over the louvres' travel could leap back over it without end.
        if node.opening_m2_k and node.guess_k < node.closed_k < temperature_k:
            temperature_k, converged = node.closed_k, False
        elif node.opening_m2_k and node.guess_k > node.open_k > temperature_k:
            temperature_k, converged = node.open_k, False
        node.guess_k = temperature_k
    return converged


@kernel
def _radiate(node: Record) -> tuple[float, float]:
    """The infrared that it gives less what it takes, at its guess, and how fast that rises."""
    emitting_m2, opening_m2_k = node.emitting_m2, 0.0
    if node.guess_k > node.open_k:
        emitting_m2 += node.opening_m2_k * (node.open_k - node.closed_k)
    elif node.guess_k >= node.closed_k:
        opening_m2_k = node.opening_m2_k
        emitting_m2 += opening_m2_k * (node.guess_k - node.closed_k)
    black_w_m2_k = _STEFAN_BOLTZMANN_W_M2_K4 * node.guess_k**3
    net_w_m2 = black_w_m2_k * node.guess_k - node.infrared_w_m2
    slope_w_k = 4.0 * emitting_m2 * black_w_m2_k
    return emitting_m2 * net_w_m2, slope_w_k + (opening_m2_k * net_w_m2 if net_w_m2 > 0.0 else 0.0)
