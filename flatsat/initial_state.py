"""Puts the flown vehicle and its targets as a scenario says that they start."""

import math

import numpy as np

from flatsat.judging import attitude
from flatsat_core.astro.rotations import IDENTITY, Quat, conjugate, from_axes, multiply
from flatsat_core.astro.rotations import to_rotation_vector as rotation_vector
from flatsat_core.astro.vectors import ZERO
from flatsat_core.kernel import Floats, Record
from flatsat_core.mating.frames import along, hinged
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.modes import Pointing
from flatsat_core.mission.schema.scenario import Initial
from flatsat_core.mission.schema.vehicle import Spin, Structure
from hil.physics.world import World
from hil.random_streams import generator

_STEP_S = 0.01  # over which a pointed attitude is differenced for its rate


def start(world: World, mission: Mission, initial: Initial, seed: int) -> None:
    omega_rad_s = np.radians(initial.rate_deg_s)
    pointing = mission.modes[mission.boot_mode].pointing
    if initial.q_inertial_from_body:
        q = initial.q_inertial_from_body
    elif initial.attitude == "pointed" and pointing:
        world.start(IDENTITY, ZERO)
        q, later = (_pointed(mission, pointing, world.truth[0], t_s) for t_s in (0, _STEP_S))
        omega_rad_s += np.array(rotation_vector(multiply(conjugate(q), later))) / _STEP_S
    else:
        w, x, y, z = attitude.unit(generator(seed, "initial attitude").normal(size=4)).tolist()
        q = (w, x, y, z)
    world.start(q, tuple(omega_rad_s.tolist()), initial.charge, initial.arrays_deployed)
    for state, (name, target) in zip(world.truth[1:], mission.targets.items(), strict=False):
        if target.tumble_deg_s is not None:
            random = generator(seed, f"{name} tumble")
            axis = attitude.unit(random.normal(size=3))
            state["omega_body_rad_s"] = np.radians(target.tumble_deg_s) * axis
            if "q_inertial_from_body" not in target.model_fields_set:
                state["q_inertial_from_body"] = attitude.unit(random.normal(size=4))
        if target.spin:
            _spin(state, target.spin, target.structure, generator(seed, f"{name} spin"))
    for name, vehicle in mission.vehicles.items():
        if not (vehicle.berth or vehicle.q_inertial_from_body):
            _turn_free_vehicle(world.view(name).truth[0], vehicle.design, seed)
    if mission.mates:
        world.mate(_meshes(mission))


def _turn_free_vehicle(state: Record, design: Mission, seed: int) -> None:
    if pointing := design.modes[design.boot_mode].pointing:
        q, later = (_pointed(design, pointing, state, t_s) for t_s in (0, _STEP_S))
        state["q_inertial_from_body"] = q
        turn_rad = rotation_vector(multiply(conjugate(q), later))
        state["omega_body_rad_s"] += np.array(turn_rad) / _STEP_S
    else:
        random = generator(seed, f"{design.name} initial attitude")
        state["q_inertial_from_body"] = attitude.unit(random.normal(size=4))


def _spin(state: Record, spin: Spin, structure: Structure, random: np.random.Generator) -> None:
    """Its angular velocity is drawn evenly from the cone, and its phase from a whole turn."""
    share, side_rad, phase_rad = random.uniform(0.0, (1.0, math.tau, math.tau))
    tilt_rad = math.acos(1 - share * (1 - math.cos(math.radians(spin.nutation_deg))))
    tilted = along(spin.axis, None) @ hinged((0, 0, 1), side_rad) @ hinged((1, 0, 0), tilt_rad)
    state["omega_body_rad_s"] = omega_rad_s = math.radians(spin.rate_deg_s) * tilted.axes[:, 2]
    in_body = along(np.array(structure.inertia_kg_m2) @ omega_rad_s, None)
    in_space = along(spin.direction or random.normal(size=3), None) @ hinged((0, 0, 1), phase_rad)
    state["q_inertial_from_body"] = (in_space @ in_body.inverse()).quaternion


def _meshes(mission: Mission) -> dict[str, Floats]:
    triangles_m = {}
    for name, target in mission.targets.items():
        if target.mesh:
            from flatsat.models import load_model

            mesh = load_model(target.mesh, target.mesh_units)
            triangles_m[name] = np.asarray(mesh.vertices_m[mesh.faces], float)
    return triangles_m


def _pointed(mission: Mission, pointing: Pointing, truth: Record, t_s: float) -> Quat:
    """The attitude that `pointing` wants, a moment after the true state, for the default goals."""
    if pointing.toward == "inertial":
        return IDENTITY
    body, r_m, v_m_s = mission.body, truth["r_m"], truth["v_m_s"]
    gravity_m_s2 = -body.mu_m3_s2 * r_m / np.linalg.norm(r_m) ** 3
    target_fixed_m = body.radius_m * np.array([1, body.rotation_rad_s * t_s, 0])
    geometry = attitude.Geometry(
        r_m + v_m_s * t_s,
        v_m_s + gravity_m_s2 * t_s,
        truth["sun_m"],
        attitude.rotate(truth["q_inertial_from_fixed"], target_fixed_m),
        np.array(IDENTITY),
    )
    axis, direction = np.array(pointing.axis), geometry.toward(pointing.toward)
    if pointing.second_toward:
        second = np.array(pointing.second_axis), geometry.toward(pointing.second_toward)
    else:
        second = _across(axis), _across(geometry.toward(pointing.toward))
    matrix = np.transpose(attitude.triad(direction, second[1])) @ attitude.triad(axis, second[0])
    x, y, z = map(tuple, matrix.T.tolist())
    return from_axes(x, y, z)


def _across(direction: Floats) -> Floats:
    """A fixed axis far from `direction`, which stays the same while that moves a little."""
    return np.array((1.0, 0.0, 0.0) if abs(direction[0]) < 0.7 else (0.0, 1.0, 0.0))
