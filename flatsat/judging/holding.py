"""How far the vehicle truly is from the point that a hold or a fly-around names."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from flatsat.judging.proximity import Signals
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.base import Vector
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.steps.base import StepTable
from flatsat_core.mission.schema.steps.close import FlyAround
from flatsat_core.mission.schema.steps.far import Hold
from fsw.manoeuvres.topics import COURSE

if TYPE_CHECKING:
    from flatsat.judging.signals import Block


def _point_m(step: StepTable) -> Vector | None:
    if isinstance(step, FlyAround):
        return step.to_m
    return step.at_m if isinstance(step, Hold) else None


def _error_m(points_m: Floats, block: "Block") -> Floats:
    wanted_m = points_m[block.beliefs[COURSE]["step"]]
    return np.asarray(np.linalg.norm(block.place.position_m.T - wanted_m, axis=1))


def holding_signals(mission: Mission) -> Signals:
    """There is no value in a step that names no point, nor if two of one name differ in it."""
    if not mission.proximity.targets:
        return {}
    plans = mission.manoeuvres
    steps = [step for plan in plans.plans.values() for step in plan.steps]
    points_m = np.full((1 + len(plans.labels), 3), np.nan)
    for row, label in enumerate(plans.labels, 1):
        named = {_point_m(step) for step in steps if step.label == label}
        if len(named) == 1 and (at_m := named.pop()):
            points_m[row] = at_m
    return {"hold_error_m": ("m", partial(_error_m, points_m))}
