"""Makes the plan that the options of `flatsat schedule` ask for."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from flatsat.passes.outputs import check_files
from flatsat.scheduling.fleet_file import MAX_HOURS
from flatsat.scheduling.loading import load_problem
from flatsat_core.errors import InputError
from flatsat_core.mission.schema.times import utc_time
from flatsat_core.mission.spelling import spelt_as
from ground.scheduling import planner
from ground.scheduling.plan import ContactPlan, Outage
from ground.scheduling.plan_file import iso, read_plan
from ground.scheduling.problem import Problem

_HOUR_S = 3600


def planned(
    fleet: str,
    start: str | None,
    hours: float | None,
    outage_words: Sequence[str],
    replan: Path | None,
    now: str | None,
    outputs: Sequence[Path],
) -> tuple[ContactPlan, Problem]:
    begins, present = _time("--start", start), _time("--now", now)
    if hours is not None and not 0.0 < hours <= MAX_HOURS:
        raise InputError(f"--hours: must be more than 0 and at most {MAX_HOURS}, not {hours:g}")
    span_s = hours and hours * _HOUR_S
    previous, inputs = None, []
    if replan:
        if begins or hours:
            raise InputError("--replan keeps the span of its plan; leave out --start and --hours")
        if present is None:
            raise InputError("--replan needs --now, the time up to which the plan has been flown")
        previous, inputs = read_plan(replan), [replan]
        begins, span_s = previous.start, (previous.end - previous.start).total_seconds()
        if not 0.0 < span_s <= MAX_HOURS * _HOUR_S:
            raise InputError(f"{replan}: end: must be after start, by at most {MAX_HOURS} hours")
    elif present:
        raise InputError("--now is for --replan; a new plan begins at --start")
    problem = load_problem(fleet, Path(), begins, span_s, inputs)
    check_files(outputs, inputs)
    outages = [_outage(word, problem) for word in outage_words]
    end = problem.time(problem.span_s)
    idle = tuple(
        f"--outage {word} lies outside the plan, which spans {iso(problem.start)} to {iso(end)}"
        for word, outage in zip(outage_words, outages, strict=True)
        if (outage.start and outage.start >= end) or (outage.end and outage.end <= problem.start)
    )
    problem = replace(problem, warnings=problem.warnings + idle)
    if previous and present:
        return planner.replan(problem, previous, outages, present), problem
    return planner.plan(problem, outages), problem


def _time(option: str, text: str | None) -> datetime | None:
    if text and text.strip().casefold() == "now":
        return datetime.now(UTC).replace(microsecond=0)
    try:
        return None if text is None else utc_time(text)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None


def _outage(word: str, problem: Problem) -> Outage:
    """STATION[:ANTENNA][,START[,END]]. A station's name may hold either mark."""
    known = (n for n in problem.stations if f"{word},".casefold().startswith(f"{n},".casefold()))
    place = max(known, key=len, default=word.partition(",")[0])
    times = [text.strip() or None for text in word[len(place) :].split(",")[1:]]
    if len(times) > 2:
        raise InputError(f"--outage {word}: write it as STATION[:ANTENNA][,START[,END]]")
    start, end = (_time("--outage", text) for text in [*times, None, None][:2])
    name, _, number = place.rpartition(":")
    if place in problem.stations or not (name and number.isdecimal() and len(number) < 4):
        return Outage(spelt_as(place, problem.stations), start, end)
    return Outage(spelt_as(name, problem.stations), start, end, int(number))
