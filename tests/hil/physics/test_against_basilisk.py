"""Basilisk flies the same cases. It is handed the planets' states, so that it loads no kernels."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from flatsat_core.astro.bodies import SUN_MU_M3_S2
from flatsat_core.astro.ephemeris import companion, companion_state, sun_state
from flatsat_core.astro.frames import q_inertial_from_fixed
from flatsat_core.astro.timescales import Epoch
from flatsat_core.mission.schema.devices import Wheel

pytest.importorskip("Basilisk", reason="needs the bsk package")
from Basilisk.architecture import messaging
from Basilisk.simulation import (
    GravityGradientEffector,
    reactionWheelStateEffector,
    spacecraft,
)
from Basilisk.utilities import SimulationBaseClass, macros, simIncludeGravBody, simIncludeRW


def twin_of(mission, x):
    """A Basilisk vehicle in the same state, and the maker of the bodies that attract it."""
    vehicle = spacecraft.Spacecraft()
    vehicle.hub.mHub = mission.structure.dry_mass_kg
    vehicle.hub.IHubPntBc_B = mission.structure.inertia_kg_m2
    vehicle.hub.r_CN_NInit = x["r_m"].tolist()
    vehicle.hub.v_CN_NInit = x["v_m_s"].tolist()
    vehicle.hub.omega_BN_BInit = x["omega_body_rad_s"].tolist()
    gravity = simIncludeGravBody.gravBodyFactory()
    centre = gravity.createCustomGravObject("centre", mission.body.mu_m3_s2)
    centre.radEquator = mission.body.radius_m
    centre.isCentralBody = True
    return vehicle, gravity, centre


def simulation_of(models, step_s):
    simulation = SimulationBaseClass.SimBaseClass()
    task = simulation.CreateNewTask("task", macros.sec2nano(step_s))
    simulation.CreateNewProcess("process").addTask(task)
    for model in models:
        simulation.AddModelToTask("task", model)
    simulation.InitializeSimulation()
    return simulation


def run_until(simulation, t_s):
    simulation.ConfigureStopTime(macros.sec2nano(t_s))
    simulation.ExecuteSimulation()


def write_zonals(path, body):
    rows = [f"{body.radius_m}, {body.mu_m3_s2}, 0.0, 6, 6, 1, 0.0, 0.0"]
    for n, zonal in enumerate((0.0, *body.zonals), start=1):
        normalised = -zonal / np.sqrt(2 * n + 1)
        rows += [f"{n}, {m}, {0.0 if m else normalised}, 0.0, 0.0, 0.0" for m in range(n + 1)]
    path.write_text("\n".join(rows) + "\n", encoding="utf-8")
    return str(path)


@pytest.mark.parametrize("body", ["earth", "moon"])
def test_orbit_under_zonals_sun_and_companion(plain, launch, within, tmp_path, body):
    duration_s, refresh_s = 21_600, 60
    mission = plain(["zonal_gravity", "sun", "companion"], body)
    epoch = Epoch(mission.epoch)
    world, x = launch(mission)
    vehicle, gravity, centre = twin_of(mission, x)
    centre.useSphericalHarmonicsGravityModel(write_zonals(tmp_path / "j.txt", mission.body), 6)
    sun = gravity.createCustomGravObject("sun", SUN_MU_M3_S2)
    other = gravity.createCustomGravObject("other", companion(mission.body).mu_m3_s2)
    messages = [messaging.SpicePlanetStateMsg() for _ in range(3)]
    for planet, message in zip((centre, sun, other), messages, strict=True):
        planet.planetBodyInMsg.subscribeTo(message)
    gravity.addBodiesTo(vehicle)

    def place_planets(t_s):
        q = q_inertial_from_fixed(mission.body, epoch, t_s + refresh_s / 2)
        turn = Rotation.from_quat(q, scalar_first=True).as_matrix().T.tolist()
        states = [model(mission.body, epoch, t_s) for model in (sun_state, companion_state)]
        for message, (r_m, v_m_s) in zip(messages, [([0.0] * 3,) * 2, *states], strict=True):
            payload = messaging.SpicePlanetStateMsgPayload(
                PositionVector=list(r_m), VelocityVector=list(v_m_s), J20002Pfix=turn
            )
            message.write(payload, macros.sec2nano(t_s))

    place_planets(0.0)
    simulation = simulation_of([vehicle], 2.0)
    for t_s in range(refresh_s, duration_s + 1, refresh_s):
        run_until(simulation, t_s)
        place_planets(t_s)
    world.step(duration_s)
    expected_m = vehicle.scStateOutMsg.read().r_BN_N
    within(f"orbit at the {body} after 6 h, m", np.linalg.norm(x["r_m"] - expected_m), 0.01)

    for effects in (["zonal_gravity", "sun"], ["zonal_gravity", "companion"], ["sun", "companion"]):
        world, x = launch(plain(effects, body))
        world.step(duration_s)
        assert np.linalg.norm(x["r_m"] - expected_m) > 1.0


def test_attitude_with_driven_wheels_and_gravity_gradient(plain, launch, wheels, within):
    speeds_rad_s = [100.0, -50.0, 20.0, 0.0]
    mission = plain(["gravity_gradient"], devices=wheels())
    world, x = launch(mission, omega=np.radians([3.0, -2.0, 4.0]), wheel_speeds_rad_s=speeds_rad_s)
    vehicle, gravity, centre = twin_of(mission, x)
    gravity.addBodiesTo(vehicle)
    gradient = GravityGradientEffector.GravityGradientEffector()
    gradient.addPlanetName(centre.planetName)
    vehicle.addDynamicEffector(gradient)
    factory = simIncludeRW.rwFactory()
    for wheel, speed in zip(mission.devices_of(Wheel).values(), speeds_rad_s, strict=True):
        options = {"Js": wheel.inertia_kg_m2, "u_max": 1.0, "Omega_max": 1e5}
        factory.create("custom", list(wheel.axis), Omega=speed / macros.RPM, **options)
    effector = reactionWheelStateEffector.ReactionWheelStateEffector()
    factory.addToSpacecraft("wheels", effector, vehicle)
    command = messaging.ArrayMotorTorqueMsg()
    effector.rwMotorCmdInMsg.subscribeTo(command)
    simulation = simulation_of([vehicle, effector, gradient], 0.05)

    # Basilisk latches a command at the end of a step, so each is written a step early.
    for i, torques_n_m in enumerate(np.random.default_rng(2).uniform(-0.01, 0.01, (30, 4))):
        command.write(messaging.ArrayMotorTorqueMsgPayload(motorTorque=torques_n_m.tolist()))
        run_until(simulation, 20.0 * (i + 1) - 0.05)
        x["wheel_demand_n_m"][:4] = torques_n_m
        for cycle in range(1, 201):
            world.step(20.0 * i + 0.1 * cycle)
    run_until(simulation, 600.0)

    state = vehicle.scStateOutMsg.read()
    ours = Rotation.from_quat(x["q_inertial_from_body"], scalar_first=True)
    apart_rad = (ours.inv() * Rotation.from_mrp(state.sigma_BN)).magnitude()
    within("attitude after 600 s, arcsec", np.degrees(apart_rad) * 3600, 0.5)
    within("rate, rad/s", np.linalg.norm(x["omega_body_rad_s"] - state.omega_BN_B), 1e-6)
    speeds_rad_s = effector.rwSpeedOutMsg.read().wheelSpeeds[:4]
    within("wheel speed, rad/s", np.abs(x["wheel_speed_rad_s"][:4] - speeds_rad_s).max(), 1e-6)
