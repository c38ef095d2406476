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
def _sample(cores: Records, units: Records, reports: Records, truths: Records) -> None:
    core, unit, report, truth = cores[0], units[0], reports[0], truths[0]
    per_volt = 1.0 / truth.battery_v if truth.battery_v > 0.0 else 0.0
    volts = measure(core, truth.battery_v, unit.noise_v, unit.step_v)
    report.battery_v = volts
    report.battery_a = _ammeter(core.random, unit, truth.battery_a)
    report.charge = 0.5 + limit(truth.charge + unit.charge_bias - 0.5, 0.5)
    report.array_w = volts * _ammeter(core.random, unit, truth.array_w * per_volt)
    report.load_w = volts * _ammeter(core.random, unit, truth.load_w * per_volt)
    report.arrays_stowed = truth.arrays_stowed
    for node in range(unit.nodes):
        error_c = unit.bias_c[node] + unit.noise_c * normal(core.random)
        report.temperature_c[node] = quantise(truth.temperature_c[node] + error_c, unit.step_c)
    for switch in range(unit.switches):
        meter = unit.meters[switch]
        report.switch_on[switch] = truth.switch_on[switch]
        report.switch_a[switch] = _ammeter(meter, unit, truth.switch_w[switch] * per_volt)


@kernel
def _actuate(cores: Records, units: Records, commands: Records, truths: Records) -> None:
    if cores[0].obeying:
        for switch in range(units[0].switches):
            truths[0].switch_on[switch] = commands[0].switch_on[switch] != 0


MODEL = Model(_figures, _sample, _actuate)
