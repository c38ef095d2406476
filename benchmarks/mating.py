"""What stacks and the watch for contact cost a step, and how well a stack keeps its momentum."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.figures import Figure
from flatsat import initial_state
from flatsat.loading import load_scenario
from flatsat_core.kernel import Floats
from flatsat_core.mating.frames import frame
from hil.physics.world import World

_STEP_S = 0.5
_STEPS = 2000
_SCENE = """
mission = "horus"
duration_s = 1
initial.q_inertial_from_body = [1, 0, 0, 0]
overrides.orbit.altitude_km = 35786
overrides.environment.without = [
    "gravity_gradient", "aerodynamic_torque", "solar_torque", "residual_dipole",
    "drag", "solar_pressure",
]
[overrides.targets.it]
mesh = "geo-satellite"
port = {{ position_m = [0, 0, -1.9], axis = [0, 0, -1] }}
structure = {{ dry_mass_kg = 2400, inertia_kg_m2 = [[9e3, 0, 0], [0, 3e3, 0], [0, 0, 1e4]] }}
relative.position_m = [0, {range_m}, 0]
"""
_LATCH = """
[overrides.devices.latch]
kind = "latch"
probe = { position_m = [0.2, 0, 1], axis = [0, 0, 1] }
"""


def _world(text: str) -> World:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "scenario.toml")).write_text(text, encoding="utf-8")
        plan = load_scenario(path)
    world = World(mission := plan.spacecraft.mission)
    initial_state.start(world, mission, plan.scenario.initial, 0)
    world.step(_STEP_S)
    return world


def _step_us(world: World) -> float:
    started_s = time.process_time()
    for i in range(2, _STEPS + 2):
        world.step(i * _STEP_S)
    assert not (world.mating and world.mating.collision)
    return (time.process_time() - started_s) / _STEPS * 1e6


def _momentum_n_m_s(world: World) -> Floats:
    first, total = world.truth[0], np.zeros(3)
    centre_m = frame(first["q_inertial_from_body"]).apply(first["stack_centre_m"])
    for x, body in zip(world.truth, world.bodies, strict=True):
        own = body["locked_kg_m2"] @ x["omega_body_rad_s"]
        wheels = body["wheels"]["units"]
        own += (wheels["inertia_kg_m2"] * x["wheel_speed_rad_s"]) @ wheels["axis"]
        swing = np.cross(x["r_m"] - first["r_m"] - centre_m, x["v_m_s"] - first["v_m_s"])
        total += frame(x["q_inertial_from_body"]).apply(own)
        total += (body["dry_mass_kg"] + x["propellant_kg"]) * swing
    return total


def measure() -> Iterator[Figure]:
    plain_us = _step_us(_world(_SCENE.format(range_m=1000)))
    for name, range_m in ("far apart", 1000), ("beside a mesh", 16):
        step_us = _step_us(_world(_SCENE.format(range_m=range_m) + _LATCH))
        detail = f"{step_us:.0f} µs against {plain_us:.0f} µs for the same two bodies unwatched"
        yield Figure(f"Step of the physics, {name}", step_us / plain_us, detail=detail)
    joined = "initial.rate_deg_s = [2, -1, 6]" + _SCENE.format(range_m=9) + _LATCH + 'holds = "it"'
    world = _world(joined)
    before = _momentum_n_m_s(world)
    step_us = _step_us(world)
    yield Figure("Step of the physics, joined", step_us / plain_us, detail=f"{step_us:.0f} µs")
    drift = np.linalg.norm(_momentum_n_m_s(world) - before) / np.linalg.norm(before)
    detail = f"tumbling at 6.4°/s for {_STEPS * _STEP_S:g} s"
    yield Figure("Drift of a stack's angular momentum", float(drift), at_most=1e-5, detail=detail)
