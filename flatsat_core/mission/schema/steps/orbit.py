"""Steps that change the vehicle's own orbit."""

from typing import Literal, TypeAlias

from flatsat_core.mission.schema.steps.base import StepTable


class Burn(StepTable):
    kind: Literal["burn"]


OrbitStep: TypeAlias = Burn
