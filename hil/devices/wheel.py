"""A reaction wheel's drive and tachometer. Its rotor, friction and speed limit are physics."""

from numpy.random import Generator

from flatsat_core.kernel import Records, kernel
from flatsat_core.mission.schema.devices import Wheel
from flatsat_core.mission.schema.mission import Mission
from hil.devices.model import Figures, Model
from hil.devices.signals import limit, measure, setting
from hil.random_streams import normal


def _figures(wheel: Wheel, _: Mission, __: Generator) -> Figures:
    return {
        "max_torque_n_m": wheel.max_torque_n_m,
        "torque_noise_n_m": wheel.torque_noise_n_m,
        "torque_step_n_m": wheel.torque_resolution_n_m,
        "speed_noise_rad_s": wheel.speed_noise_rad_s,
        "speed_step_rad_s": wheel.speed_resolution_rad_s,
    }


@kernel
def _sample(
    cores: Records, wheels: Records, stimuli: Records, reports: Records, truths: Records
) -> None:
    truth = truths[0]
    for i in range(len(cores)):
        core, wheel, stimulus, report = cores[i], wheels[i], stimuli[i], reports[i]
        if core.measuring:
            stimulus.speed_rad_s = truth.wheel_speed_rad_s[i]
            stimulus.motor_torque_n_m = truth.wheel_motor_n_m[i]
        if core.reading:
            report.speed_rad_s = measure(
                core, stimulus.speed_rad_s, wheel.speed_noise_rad_s, wheel.speed_step_rad_s
            )
            report.motor_torque_n_m = stimulus.motor_torque_n_m


@kernel
def _actuate(cores: Records, wheels: Records, commands: Records, truths: Records) -> None:
    for i in range(len(cores)):
        core, wheel = cores[i], wheels[i]
        if core.acting:
            commanded = commands[i].motor_torque_n_m * 1.0
            torque = setting(core, commanded, wheel.torque_step_n_m, wheel.max_torque_n_m)
            if torque != 0.0:
                torque += wheel.torque_noise_n_m * normal(core.random)
            truths[0].wheel_demand_n_m[i] = limit(torque, wheel.max_torque_n_m)


MODEL = Model(_figures, _sample, _actuate)
