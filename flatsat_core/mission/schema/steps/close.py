"""Steps in the target's own frame, and after capture."""

from typing import Literal, TypeAlias

from flatsat_core.mission.schema.steps.base import StepTable


class Approach(StepTable):
    kind: Literal["approach"]


CloseStep: TypeAlias = Approach
