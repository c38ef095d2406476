"""The enumerations that a mission's plans give to commands, telemetry and events."""

from typing import Annotated

from flatsat_core.mission.schema.manoeuvres import NONE
from fsw.app import OneOf

PlanName = Annotated[str, OneOf(lambda mission: [NONE, *mission.manoeuvres.plans])]
StepName = Annotated[str, OneOf(lambda mission: [NONE, *mission.manoeuvres.labels])]
GateName = Annotated[str, OneOf(lambda mission: [NONE, *mission.manoeuvres.gates])]
PartyName = Annotated[str, OneOf(lambda mission: [NONE, *mission.manoeuvres.parties])]
TargetName = Annotated[str, OneOf(lambda mission: [NONE, *mission.proximity.targets])]
