"""Where the probe truly is in the corridor to the target's port. It shares no code with flight."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from flatsat.judging import attitude
from flatsat.judging.proximity import Signals
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.base import Vector
from flatsat_core.mission.schema.devices import Latch
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.vehicle import Structure
from fsw.manoeuvres.topics import COURSE

if TYPE_CHECKING:
    from flatsat.judging.signals import Block


def _placed_m(body: Any, structure: Structure, point_m: Vector) -> Floats:
    offset_m = np.subtract(point_m, structure.centre_of_mass_m)[:, None]
    return np.asarray(body["r_m"].T + attitude.rotate(body["q_inertial_from_body"].T, offset_m))


def _margin_m(probes: list[tuple[int, Structure, Vector]], block: "Block") -> Floats:
    """From the probe that is nearest the port to the wall; negative outside."""
    mission, margin_m = block.mission, np.full(len(block.mode), np.nan)
    corridor = mission.proximity.corridor
    tips_m = np.array([_placed_m(block.bodies[:, i], of, at_m) for i, of, at_m in probes])
    for index, name in enumerate(mission.proximity.targets):
        target, chosen = mission.targets[name], block.beliefs[COURSE]["target"] == index
        if not (target.port and chosen.any()):
            continue
        body = block.bodies[:, mission.body_names.index(name)]
        axis = attitude.rotate(body["q_inertial_from_body"].T, np.array(target.port.axis)[:, None])
        offsets_m = tips_m - _placed_m(body, target.structure, target.port.position_m)
        nearest = np.linalg.norm(offsets_m, axis=1).argmin(axis=0)
        offset_m = offsets_m[nearest, :, np.arange(len(nearest))].T
        along_m = attitude.dot(offset_m, axis)
        widening_m = math.tan(math.radians(corridor.half_angle_deg)) * np.maximum(along_m, 0.0)
        aside_m = np.linalg.norm(offset_m - along_m * axis, axis=0)
        np.copyto(margin_m, corridor.radius_m + widening_m - aside_m, where=chosen)
    return margin_m


def corridor_signals(mission: Mission) -> Signals:
    """For the probes that are fixed to the vehicle or to one that it carries, not to an arm."""
    designs = {0: mission} | {
        mission.body_names.index(name): mission.vehicles[name].design for name in mission.carried
    }
    probes = [
        (row, design.structure, latch.probe.position_m)
        for row, design in designs.items()
        for latch in design.devices_of(Latch).values()
        if latch.probe
    ]
    if not (probes and mission.proximity.targets):
        return {}
    return {"corridor_margin_m": ("m", partial(_margin_m, probes))}
