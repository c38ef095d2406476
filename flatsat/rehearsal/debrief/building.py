"""Puts a debrief together from a flight that has ended."""

from collections.abc import Sequence
from dataclasses import replace

from flatsat.loading import Plan
from flatsat.rehearsal.debrief.stories import stories_of
from flatsat.rehearsal.debrief.timeline import timeline_of
from flatsat.rehearsal.views import DebriefView, FaultView, Moment, Objective
from flatsat.report import wording
from flatsat.results import CheckResult, RunResult
from flatsat_core.mission.schema.drill import Drill, objective_id
from ground.segment import GroundSegment
from ground.times_of_day import in_utc


def build(
    plan: Plan,
    result: RunResult,
    ground: GroundSegment,
    journal: Sequence[Moment],
    faults: Sequence[FaultView],
) -> DebriefView:
    """`journal` holds what people did but for commands, acknowledgements and faults."""
    drill, mission = plan.scenario.drill, plan.spacecraft.mission
    stories = [
        replace(story, first_command=in_utc(story.first_command, mission.epoch))
        for story in stories_of(mission, faults, result.decisions, ground)
    ]
    timeline = timeline_of(stories, faults, result.decisions, ground, journal, mission.epoch)
    objectives = [
        replace(objective, detail=in_utc(objective.detail, mission.epoch))
        for objective in _objectives(drill, result.checks)
    ]
    return DebriefView(
        title=drill.title if drill else plan.name,
        flown_s=result.simulated_s,
        passed=all(objective.met for objective in objectives),
        objectives=objectives,
        faults=stories,
        timeline=timeline,
        lessons=drill.lessons if drill else "",
        operators=sorted({m.who for m in timeline if m.kind == "operator" and m.who}),
    )


def _objectives(drill: Drill | None, checks: Sequence[CheckResult]) -> list[Objective]:
    """A drill's, and any other check that failed; or else every check."""
    if not (drill and drill.objectives):
        return [_of_check(check) for check in checks]
    by_id = {check.id: check for check in checks}
    objectives, covered = [], set[str]()
    for index, objective in enumerate(drill.objectives):
        covered.update(ids := objective.checks or (objective_id(index),))
        found = [by_id[name] for name in ids if name in by_id]
        failed = [check for check in found if check.verdict == "fail"]
        details = [
            f"{check.summary or check.id}: {_finding(check)}" if objective.checks else check.note
            for check in failed or found
        ]
        if unjudged := len(found) < len(ids):
            details.append("The flight ended before all of this could be judged.")
        objectives.append(Objective(objective.text, not (failed or unjudged), " ".join(details)))
    others = [check for check in checks if check.verdict == "fail" and check.id not in covered]
    return [*objectives, *map(_of_check, others)]


def _of_check(check: CheckResult) -> Objective:
    finding = _finding(check)
    detail = finding[:1].upper() + finding[1:]
    return Objective(check.summary or check.id, check.verdict != "fail", detail)


def _finding(check: CheckResult) -> str:
    if check.measure == "failures" or check.measured is None:
        return check.note
    flag = check.measure.startswith(("on.", "mode.")) or check.measure == "in_contact"
    if flag and check.statistic in ("min", "max", "final"):
        return "true." if check.verdict == "pass" else "false."
    return f"{wording.measured(check)} (limit {wording.limit(check)})."
