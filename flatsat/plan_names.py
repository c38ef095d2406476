"""Holds the telemetry and commands that a mission's plans name against the dictionary."""

from flatsat.plan_fittings import check_fittings
from flatsat_core.errors import InputError
from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.mission.schema.base import blaming, within
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.steps.base import StepTable


def check_plan_names(mission: Mission, dictionary: Dictionary) -> None:
    """Raises BadValue, with a key relative to the table `manoeuvres`."""
    for name, plan in mission.manoeuvres.plans.items():
        for i, step in enumerate(plan.steps):
            with within("plans", name, "steps", i):
                _check_step(step, dictionary)
                check_fittings(step, mission)


def _check_step(step: StepTable, dictionary: Dictionary) -> None:
    for i, condition in enumerate(step.until):
        with blaming("until", i):
            condition.check_against(dictionary.telemetry[condition.name].field.choices)
    for i, action in enumerate(step.commands):
        with blaming("commands", i):
            if action.command.startswith("manoeuvres."):
                raise InputError("a step cannot command its own plan; use `then` or a gate")
            dictionary.commands[action.command].check(action.arguments)
