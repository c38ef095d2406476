"""The peer for the speed benchmark: Basilisk holding nadir pointing on four wheels at 10 Hz.

The vehicle has the mass, inertia, wheels and orbit of HORUS. Nothing is recorded, and the only
force is point-mass gravity, so the figure is the best that Basilisk does with this loop.
"""

import math
import time
from typing import Any

from Basilisk.architecture import messaging
from Basilisk.fswAlgorithms import attTrackingError, hillPoint, mrpFeedback, rwMotorTorque
from Basilisk.simulation import reactionWheelStateEffector, simpleNav, spacecraft
from Basilisk.utilities import SimulationBaseClass, macros, simIncludeGravBody, simIncludeRW

RATE_HZ = 10
SETTLING_S = 200.0
_TOLERANCE_DEG = 0.01
_RADIUS_M = 6_640_887.0
_INERTIA_KG_M2 = [[2.9, 0.02, 0.03], [0.02, 7.0, -0.1], [0.03, -0.1, 7.5]]
_WHEEL_AXES = [[x, y, math.sqrt(0.5)] for x in (0.5, -0.5) for y in (0.5, -0.5)]


def cycles_per_second(simulated_s: float) -> float:
    """Control cycles for each second of wall time, leaving out the set-up."""
    if simulated_s < SETTLING_S:
        raise ValueError(f"the loop needs {SETTLING_S:g} s to converge")
    vehicle = spacecraft.Spacecraft()
    vehicle.hub.mHub = 104.676
    vehicle.hub.IHubPntBc_B = _INERTIA_KG_M2
    gravity = simIncludeGravBody.gravBodyFactory()
    earth = gravity.createEarth()
    earth.isCentralBody = True
    gravity.addBodiesTo(vehicle)
    vehicle.hub.r_CN_NInit = [_RADIUS_M, 0.0, 0.0]
    vehicle.hub.v_CN_NInit = [0.0, 0.0, math.sqrt(earth.mu / _RADIUS_M)]
    vehicle.hub.sigma_BNInit = [0.1, 0.2, -0.1]

    factory = simIncludeRW.rwFactory()
    for axis in _WHEEL_AXES:
        factory.create("custom", axis, Js=0.0038, u_max=0.05, Omega_max=5000.0)
    wheels = reactionWheelStateEffector.ReactionWheelStateEffector()
    factory.addToSpacecraft("wheels", wheels, vehicle)
    wheel_config = factory.getConfigMessage()
    inertia = [moment for row in _INERTIA_KG_M2 for moment in row]
    vehicle_config = messaging.VehicleConfigMsg().write(
        messaging.VehicleConfigMsgPayload(ISCPntB_B=inertia)
    )

    navigation = simpleNav.SimpleNav()
    navigation.scStateInMsg.subscribeTo(vehicle.scStateOutMsg)
    guidance = hillPoint.hillPoint()
    guidance.transNavInMsg.subscribeTo(navigation.transOutMsg)
    tracking = attTrackingError.attTrackingError()
    tracking.attNavInMsg.subscribeTo(navigation.attOutMsg)
    tracking.attRefInMsg.subscribeTo(guidance.attRefOutMsg)
    control = mrpFeedback.mrpFeedback()
    control.K, control.P, control.Ki = 0.4, 1.4, -1.0  # a negative Ki turns the integral off
    control.guidInMsg.subscribeTo(tracking.attGuidOutMsg)
    control.vehConfigInMsg.subscribeTo(vehicle_config)
    control.rwParamsInMsg.subscribeTo(wheel_config)
    control.rwSpeedsInMsg.subscribeTo(wheels.rwSpeedOutMsg)
    allocation = rwMotorTorque.rwMotorTorque()
    allocation.controlAxes_B = [1, 0, 0, 0, 1, 0, 0, 0, 1]
    allocation.vehControlInMsg.subscribeTo(control.cmdTorqueOutMsg)
    allocation.rwParamsInMsg.subscribeTo(wheel_config)
    wheels.rwMotorCmdInMsg.subscribeTo(allocation.rwMotorTorqueOutMsg)

    models = [wheels, vehicle, navigation, guidance, tracking, control, allocation]
    wall_s = _time_flight(models, simulated_s)
    error_deg = math.degrees(4.0 * math.atan(math.hypot(*tracking.attGuidOutMsg.read().sigma_BR)))
    if not error_deg < _TOLERANCE_DEG:
        raise AssertionError(f"Basilisk's loop did not converge: it ends {error_deg:g}° off")
    return simulated_s * RATE_HZ / wall_s


def _time_flight(models: list[Any], simulated_s: float) -> float:
    simulation = SimulationBaseClass.SimBaseClass()
    process = simulation.CreateNewProcess("process")
    process.addTask(simulation.CreateNewTask("loop", macros.sec2nano(1.0 / RATE_HZ)))
    for model in models:
        simulation.AddModelToTask("loop", model)
    simulation.InitializeSimulation()
    simulation.ConfigureStopTime(macros.sec2nano(simulated_s))
    started_s = time.perf_counter()
    simulation.ExecuteSimulation()
    return time.perf_counter() - started_s
