"""Signals of capture, of clearance, and of the bodies that move as one."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from flatsat.judging import attitude
from flatsat.judging.proximity import Signals
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.devices import Wheel
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.vehicle import Target
from hil.mating.status import ERRORS

if TYPE_CHECKING:
    from flatsat.judging.signals import Block


def _noted(field: str, index: int | None, block: "Block") -> Floats:
    if block.mating is None:
        return np.full(len(block.mode), np.nan)
    return np.asarray(
        block.mating[field] if index is None else block.mating[field][:, index], float
    )


def _captured(block: "Block") -> Floats:
    return np.minimum(_noted("captures", None, block), 1.0)


def _joined(row: int, block: "Block") -> Floats:
    return np.asarray(block.bodies["held_by"][:, row] > 0, float)


def _spin_deg_s(row: int, block: "Block") -> Floats:
    return np.asarray(np.degrees(np.linalg.norm(block.bodies["omega_body_rad_s"][:, row], axis=1)))


def _stack_momentum_n_m_s(block: "Block") -> Floats:
    """Of the flown vehicle's stack about its centre, with the wheels'."""
    mission, bodies = block.mission, block.bodies
    designs = [vehicle.design for vehicle in mission.vehicles.values()]
    sheets: list[Mission | Target] = [mission, *mission.targets.values(), *designs]
    del sheets[bodies.shape[1] :]
    holders = np.where(bodies["held_by"], bodies["held_by"] - 1, np.arange(len(sheets)))
    roots = holders
    for _ in sheets:
        roots = np.take_along_axis(holders, roots, axis=1)
    first, total = bodies[:, 0], np.zeros((3, len(bodies)))
    centre_m = attitude.rotate(first["q_inertial_from_body"].T, first["stack_centre_m"].T).T
    for row, sheet in enumerate(sheets):
        x = bodies[:, row]
        own = x["omega_body_rad_s"] @ np.array(sheet.structure.inertia_kg_m2)
        wheels = sheet.devices_of(Wheel).values() if isinstance(sheet, Mission) else ()
        for i, wheel in enumerate(wheels):
            own += np.outer(x["wheel_speed_rad_s"][:, i] * wheel.inertia_kg_m2, wheel.axis)
        swing = np.cross(x["r_m"] - first["r_m"] - centre_m, x["v_m_s"] - first["v_m_s"]).T
        mass_kg = sheet.structure.dry_mass_kg + x["propellant_kg"]
        momentum = attitude.rotate(x["q_inertial_from_body"].T, own.T) + mass_kg * swing
        total += np.where(roots[:, row] == roots[:, 0], momentum, 0.0)
    return np.sqrt(attitude.dot(total, total))


def mating_signals(mission: Mission) -> Signals:
    signals: Signals = {
        "captured": ("", _captured),
        "captures": ("", partial(_noted, "captures", None)),
        "clearance_m": ("m", partial(_noted, "clearance_m", None)),
        "stack_rate_deg_s": ("°/s", partial(_spin_deg_s, 0)),
        "stack_momentum_n_m_s": ("N m s", _stack_momentum_n_m_s),
    }
    for i, (name, unit) in enumerate(ERRORS.items()):
        signals[f"probe_{name}"] = unit, partial(_noted, "errors", i)
        signals[f"capture_{name}"] = unit, partial(_noted, "at_capture", i)
    for row, name in enumerate(mission.body_names[1:], 1):
        signals[f"joined.{name}"] = "", partial(_joined, row)
        signals[f"spin_deg_s.{name}"] = "°/s", partial(_spin_deg_s, row)
    return signals
