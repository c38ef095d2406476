"""A drill's objectives that are judged on the ground's record: commands, alarms and files."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from flatsat.judging.checks import fault_free
from flatsat.results import CheckResult
from flatsat_core.errors import InputError
from flatsat_core.file_paths import file_path
from flatsat_core.mission.dictionary import Dictionary, Severity
from flatsat_core.mission.fields import Value
from flatsat_core.mission.schema.base import BadValue, blaming, require
from flatsat_core.mission.schema.drill import ANY_ALARM, Drill, Objective, objective_id
from ground.command_record import CommandRecord, call_text
from ground.procedure import Ground
from ground.segment import GroundSegment

if TYPE_CHECKING:
    from flatsat.ground_work import GroundWork


def check_objective(objective: Objective, dictionary: Dictionary) -> None:
    """Raises BadValue for what no record could ever hold."""
    if objective.command:
        require(("command",), objective.command, dictionary.commands, "command")
        _arguments(objective, dictionary)
    if objective.alarm:
        limited = [name for name, p in dictionary.telemetry.items() if p.limits != (None, None)]
        grave = [name for name, e in dictionary.events.items() if e.severity >= Severity.MEDIUM]
        name = objective.alarm
        if name not in (*limited, *grave) and name in (*dictionary.telemetry, *dictionary.events):
            raise BadValue(("alarm",), f"{name} raises no alarm")
        require(("alarm",), name, [ANY_ALARM, *grave, *limited], "alarm")
    if objective.file:
        with blaming("file"):
            file_path(objective.file)


def objective_checks(
    drill: Drill | None, ground: "GroundWork | GroundSegment", attended: bool
) -> list[CheckResult]:
    """Where no operator attends, an alarm that was raised counts as acknowledged."""
    checks = []
    for index, objective in enumerate(drill.objectives if drill else ()):
        if objective.checks:
            continue
        if not isinstance(ground, GroundSegment):
            met, detail = False, "The record of a ground in another process cannot be judged."
        elif objective.command:
            met, detail = _command(objective, ground.api)
        elif objective.file:
            met, detail = _file(objective, ground.api)
        else:
            met, detail = _alarm(objective, ground, attended)
        check = fault_free(objective_id(index), objective.text, "" if met else detail)
        checks.append(replace(check, note=detail))
    return checks


def _arguments(objective: Objective, dictionary: Dictionary) -> dict[str, Value]:
    fields = {field.name: field for field in dictionary.commands[objective.command or ""].arguments}
    values = {}
    for name, value in objective.arguments.items():
        if not fields:
            raise BadValue(("arguments", name), f"{objective.command} takes none")
        require(("arguments", name), name, fields, "argument")
        try:
            values[name] = value if fields[name].variants else fields[name].check(value)
        except InputError as error:
            raise BadValue(("arguments", name), str(error).removeprefix(f"{name}: ")) from None
    return values


def _command(objective: Objective, ground: Ground) -> tuple[bool, str]:
    wanted, by_s = _arguments(objective, ground.dictionary), objective.by_s or math.inf
    text = call_text(objective.command or "", wanted)
    sent = [
        command
        for command in ground.commands
        if command.name == objective.command and not command.automatic
        if command.at_s is not None or not objective.time_tagged
        if _has(command, wanted)
    ]
    if objective.never:
        for command in sent:
            if (t_s := command.stages.get("radiated", math.inf)) < by_s:
                return False, f"{command.text}, from {command.sender}, went up at {t_s:.1f} s."
        return True, f"{text} was not sent{_by(objective)}."
    if done := [command for command in sent if command.stage == "completed"]:
        first = min(done, key=lambda command: command.stages["completed"])
        t_s = first.stages["completed"]
        detail = f"{first.text}, from {first.sender}, completed at {t_s:.1f} s"
        return _in_time(detail, t_s, by_s)
    if sent:
        last = sent[-1]
        return False, f"{last.text} did not complete: {last.failure or f'it was {last.stage}'}."
    return False, f"{text} was never {'time-tagged' if objective.time_tagged else 'sent'}."


def _has(command: CommandRecord, wanted: dict[str, Value]) -> bool:
    """In one of its instructions, if it has several."""
    given = {name: command.arguments.get(name) for name in wanted}
    lists = {k: v for k, v in given.items() if isinstance(v, tuple) and v != wanted[k]}
    rows = [dict(zip(lists, row, strict=False)) for row in zip(*lists.values(), strict=False)]
    return any(given | row == wanted for row in rows or [{}])


def _file(objective: Objective, ground: Ground) -> tuple[bool, str]:
    path = file_path(objective.file or "")
    transfers = [each for each in ground.transfers if (each.way, each.path) == ("down", path)]
    if ends_s := [each.end_s or 0.0 for each in transfers if each.stage == "completed"]:
        t_s = min(ends_s)
        return _in_time(f"{path} arrived at {t_s:.1f} s", t_s, objective.by_s or math.inf)
    if transfers:
        return False, f"{path} did not arrive: {transfers[-1].failure or transfers[-1].state()}."
    return False, f"{path} was never asked for."


def _alarm(objective: Objective, ground: GroundSegment, attended: bool) -> tuple[bool, str]:
    alarms = [alarm for alarm in ground.alarms if objective.alarm in (ANY_ALARM, alarm.source)]
    if not alarms:
        return False, "No such alarm was raised."
    raised_s = min(alarm.raised_s for alarm in alarms)
    by_s = min(objective.by_s or math.inf, raised_s + (objective.within_s or math.inf))
    if not attended:
        return _in_time(
            f"Raised at {raised_s:.1f} s, with nobody to acknowledge it", raised_s, by_s
        )
    seen = [(a.acknowledged_s, a.acknowledged_by) for a in alarms if a.acknowledged_s is not None]
    if not seen:
        return False, f"Raised at {raised_s:.1f} s, and never acknowledged."
    t_s, who = min(seen)
    detail = f"Raised at {raised_s:.1f} s, and acknowledged by {who} {int(t_s - raised_s)} s later"
    return _in_time(detail, t_s, by_s)


def _in_time(detail: str, t_s: float, by_s: float) -> tuple[bool, str]:
    return (
        (True, f"{detail}.") if t_s <= by_s else (False, f"{detail}; it was due at {by_s:.1f} s.")
    )


def _by(objective: Objective) -> str:
    return f" before t = {objective.by_s:g} s" if objective.by_s else ""
