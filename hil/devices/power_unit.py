"""The power unit: latching switches, and the meters on the battery, arrays and thermal nodes."""

import numpy as np
from numpy.random import Generator

from flatsat_core.kernel import Record, Records, kernel
from flatsat_core.mission.schema.devices import PowerUnit
from flatsat_core.mission.schema.mission import MAX_NODES, MAX_SWITCHES, Mission
from hil.devices.model import Figures, Model
from hil.devices.signals import limit, measure, quantise
from hil.random_streams import STREAM, normal, stream


def _meter_streams(mission: Mission, random: Generator) -> Records:
    """A stream for each switch's ammeter, so that a new switch changes no other's noise."""
    seed = int(random.integers(2**63))
    streams = np.zeros(MAX_SWITCHES, STREAM)
    streams[: len(mission.switches)] = [stream(seed, switch) for switch in mission.switches]
    return streams


def _figures(unit: PowerUnit, mission: Mission, random: Generator) -> Figures:
    return {
        "switches": len(mission.switches),
        "nodes": len(mission.thermal),
        "noise_v": unit.voltage_noise_v,
        "noise_a": unit.current_noise_a,
        "noise_c": unit.temperature_noise_c,
        "step_v": unit.voltage_resolution_v,
        "step_a": unit.current_resolution_a,
        "step_c": unit.temperature_resolution_c,
        "charge_bias": random.normal(0.0, unit.charge_bias),
        "bias_c": random.normal(0.0, unit.temperature_bias_c, MAX_NODES),
        "meters": _meter_streams(mission, random),
    }


@kernel
def _ammeter(source: Record, unit: Record, current_a: float) -> float:
    return quantise(current_a + unit.noise_a * normal(source), unit.step_a)


@kernel
def _sample(
    cores: Records, units: Records, stimuli: Records, reports: Records, truths: Records
) -> None:
    core, unit, stimulus, report, truth = cores[0], units[0], stimuli[0], reports[0], truths[0]
    if core.measuring:
        stimulus.battery_v = truth.battery_v
        stimulus.battery_a = truth.battery_a
        stimulus.charge = truth.charge
        stimulus.array_w = truth.array_w
        stimulus.load_w = truth.load_w
        stimulus.arrays_stowed = truth.arrays_stowed
    per_volt = 1.0 / stimulus.battery_v if stimulus.battery_v > 0.0 else 0.0
    if core.reading:
        volts = measure(core, stimulus.battery_v, unit.noise_v, unit.step_v)
        report.battery_v = volts
        report.battery_a = _ammeter(core.random, unit, stimulus.battery_a)
        report.charge = 0.5 + limit(stimulus.charge + unit.charge_bias - 0.5, 0.5)
        report.array_w = volts * _ammeter(core.random, unit, stimulus.array_w * per_volt)
        report.load_w = volts * _ammeter(core.random, unit, stimulus.load_w * per_volt)
        report.arrays_stowed = stimulus.arrays_stowed
    for node in range(unit.nodes):
        if core.measuring:
            stimulus.temperature_c[node] = truth.temperature_c[node]
        if core.reading:
            error_c = unit.bias_c[node] + unit.noise_c * normal(core.random)
            sensed_c = stimulus.temperature_c[node] + error_c
            report.temperature_c[node] = quantise(sensed_c, unit.step_c)
    for switch in range(unit.switches):
        if core.measuring:
            stimulus.switch_on[switch] = truth.switch_on[switch]
            stimulus.switch_a[switch] = truth.switch_w[switch] * per_volt
        if core.reading:
            report.switch_on[switch] = stimulus.switch_on[switch]
            report.switch_a[switch] = _ammeter(unit.meters[switch], unit, stimulus.switch_a[switch])


@kernel
def _actuate(cores: Records, units: Records, commands: Records, truths: Records) -> None:
    if cores[0].acting and cores[0].obeying:
        for switch in range(units[0].switches):
            truths[0].switch_on[switch] = commands[0].switch_on[switch] != 0


MODEL = Model(_figures, _sample, _actuate)
