"""Steps in the target's orbital frame."""

from typing import Literal, TypeAlias

from flatsat_core.mission.schema.steps.base import StepTable


class Hold(StepTable):
    kind: Literal["hold"]


FarStep: TypeAlias = Hold
