"""Each fault from its injection to the operators' first answer."""

import math
from collections.abc import Sequence

from flatsat.rehearsal.debrief.signs import Attribution, Case, Sign, telemetry_signs
from flatsat.rehearsal.views import SCENARIO, FaultStory, FaultView
from flatsat.results import DecisionEntry
from flatsat_core.mission.schema.mission import Mission
from ground.command_record import CommandRecord
from ground.procedure import Ground
from ground.segment import GroundSegment
from ground.sender import VIA
from hil.faults.catalogue import faults_of

MAX_STORIES = 100


def stories_of(
    mission: Mission,
    faults: Sequence[FaultView],
    decisions: Sequence[DecisionEntry],
    ground: GroundSegment,
) -> list[FaultStory]:
    cases = _cases(faults)
    attribution = Attribution(mission, cases)
    return [_story(mission, case, attribution, decisions, ground) for case in cases[:MAX_STORIES]]


def operators_commands(ground: Ground) -> list[CommandRecord]:
    return [command for command in ground.commands if not command.automatic]


def operator_of(command: CommandRecord) -> tuple[str, str]:
    """The person, and the procedure if one sent it for them."""
    who, via, procedure = command.sender.rpartition(VIA)
    return (who, procedure) if via and procedure.isidentifier() else (command.sender, "")


def _cases(faults: Sequence[FaultView]) -> list[Case]:
    """A scenario's fault that comes and goes is one case; each of the instructor's is its own."""
    cases: dict[object, Case] = {}
    for index, fault in enumerate(faults):
        if fault.start_s is not None:
            key = (fault.unit, fault.fault) if fault.by == SCENARIO else index
            stretch = fault.start_s, math.inf if fault.end_s is None else fault.end_s
            cases.setdefault(key, Case(fault, [])).stretches.append(stretch)
            cases[key].ended_by = fault.ended_by
    return sorted(cases.values(), key=lambda case: case.start_s)


def _story(
    mission: Mission,
    case: Case,
    attribution: Attribution,
    decisions: Sequence[DecisionEntry],
    ground: GroundSegment,
) -> FaultStory:
    fault, api = case.first, ground.api
    on_board_s, on_board = attribution.decision(case, decisions) or (None, "")
    events = list(attribution.events(case, api))
    signs = [Sign(e.received_s, f"Event {e.name}: {e.text}{caveat}") for e, caveat in events]
    signs += telemetry_signs(case, api, on_board_s is not None)
    acknowledgements = []
    for alarm in ground.alarms:
        until_s = math.inf if alarm.acknowledged_s is None else alarm.acknowledged_s
        if alarm.kind == "event":
            # One alarm stands for each like event that came until it was acknowledged.
            bears = any(
                attribution.bearing(case, e.t_s, alarm.text, e.name) is not None
                for e, _ in events
                if e.name == alarm.source and alarm.raised_s <= e.received_s <= until_s
            )
        else:
            # A silence counts from the start of the listening, which may be before the fault.
            lasted = alarm.kind == "ground" and alarm.t_s < case.start_s <= alarm.raised_s
            t_s = case.start_s if lasted else alarm.t_s
            caveat = attribution.bearing(case, t_s, f"{alarm.source} {alarm.text}", alarm.source)
            if bears := caveat is not None:
                signs.append(Sign(alarm.raised_s, f"Alarm: {alarm.text}{caveat}"))
        if bears and alarm.acknowledged_s is not None:
            acknowledgements.append((alarm.acknowledged_s, alarm.acknowledged_by))
    sign = min(signs, key=lambda each: each.received_s, default=None)
    acknowledged_s, acknowledged_by = min(acknowledgements, default=(None, ""))
    later = (c for c in operators_commands(api) if sign and c.t_s >= sign.received_s)
    command = next((c for c in later if c.name != "arming.arm"), None)
    summary = faults_of(mission, fault.unit)[fault.fault].summary
    bouts = len(case.stretches)
    end_s = max(end_s for _, end_s in case.stretches)
    return FaultStory(
        unit=fault.unit,
        fault=fault.fault,
        summary=f"{summary} ({bouts} times)" if bouts > 1 else summary,
        by=fault.by,
        injected_s=case.start_s,
        ended_s=None if end_s == math.inf else end_s,
        on_board_s=on_board_s,
        on_board=on_board,
        visible_s=sign.received_s if sign else None,
        sign=sign.text if sign else "",
        acknowledged_s=acknowledged_s,
        acknowledged_by=acknowledged_by,
        first_command_s=command.t_s if command else None,
        first_command=command.text if command else "",
        first_command_by=operator_of(command)[0] if command else "",
        ended_by=case.ended_by,
    )
