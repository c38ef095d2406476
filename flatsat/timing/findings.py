"""What is concluded from a run's timing and its boards: verdicts, checks and plain words."""

from collections.abc import Iterator, Mapping, Sequence

from flatsat.judging.checks import fault_free
from flatsat.results import BoardUse, CheckResult, DeviceUse, Percentiles, TimingResult, Verdict
from flatsat.timing.cycles import CycleMeter
from flatsat.timing.histogram import Histogram
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.scenario import TIMING_MEASURES, Check
from flatsat_core.pacing import TOLERATED_LATE_S, Pace

TOLERATED_OVERRUNS = 0.01  # as a share of the cycles
RULE = (
    f"Real time is held if at most {TOLERATED_OVERRUNS:.0%} of the cycles overrun, "
    f"and the flight is never more than {TOLERATED_LATE_S:g} s behind."
)


def timing_of(
    mission: Mission,
    pace: Pace | None,
    lockstep: bool,
    meter: CycleMeter,
    round_trips: Mapping[str, Histogram],
    boards: Sequence[BoardUse],
) -> TimingResult:
    held, words = _real_time(pace, meter) if pace else (None, "")
    deterministic, more = _determinism(mission, boards) if lockstep else (None, "")
    order = [*(name for name in mission.devices if name in round_trips), *round_trips]
    return TimingResult(
        speed=pace.speed if pace else None,
        lockstep=lockstep,
        summary=f"{words} {more}".strip(),
        speed_achieved=pace.achieved if pace else None,
        real_time_held=held,
        deterministic=deterministic,
        period_ms=1e3 / mission.control_rate_hz / pace.speed if pace else None,
        jitter=meter.jitter.percentiles(),
        busy=meter.busy.percentiles(),
        overruns=meter.overruns if pace else None,
        slips=pace.slips if pace else 0,
        slipped_s=pace.slipped_s if pace else 0.0,
        round_trips={name: trips for name in order if (trips := round_trips[name].percentiles())},
    )


def _real_time(pace: Pace, meter: CycleMeter) -> tuple[bool | None, str]:
    if not (cycles := meter.jitter.count):
        return None, "The run was too short to be timed."
    held = meter.overruns <= TOLERATED_OVERRUNS * cycles and not pace.slips
    overruns = f"{meter.overruns:,} of {cycles:,} cycles overran"
    if held:
        return True, f"Real time was held at speed {pace.speed:g}: {overruns}."
    words = f"Real time was NOT held at speed {pace.speed:g}: {overruns}"
    if pace.slips:
        times = "once" if pace.slips == 1 else f"{pace.slips:,} times"
        words += f", and the schedule slipped {times}, by {pace.slipped_s:.2f} s in all"
    return False, f"{words}. The mean speed was {pace.achieved:.4g}. {RULE}"


def _determinism(mission: Mission, boards: Sequence[BoardUse]) -> tuple[bool, str]:
    if text := [name for name, board in mission.boards.items() if board.format != "flatsat"]:
        names = ", ".join(text)
        return (
            False,
            f"Lockstep was NOT kept: boards that print lines keep their own time: {names}.",
        )
    if lost := [(board.missing[0], board.name) for board in boards if board.missing]:
        span, name = min(lost, key=lambda loss: loss[0].start_s)
        cause = f"{name} was missing ({span.label.rstrip('.')})"
        return False, f"Lockstep LOST its determinism at {span.start_s:g} s, when {cause}."
    if spoilt := [f"{board.spoilt:,} with {board.name}" for board in boards if board.spoilt]:
        return False, f"Lockstep LOST its determinism: exchanges were spoilt, {', '.join(spoilt)}."
    if real := [name for board in mission.boards.values() for name in board.real]:
        return False, (
            "Lockstep was kept, but only a replay repeats this run, "
            f"since it has real devices: {', '.join(real)}."
        )
    return True, "Lockstep was kept, so the run is deterministic."


def with_boards(
    devices: Sequence[DeviceUse], mission: Mission, boards: Sequence[BoardUse]
) -> tuple[DeviceUse, ...]:
    uses = {device.name: device for device in devices}
    for use in boards:
        if board := mission.boards.get(use.name):
            for name in board.devices:
                kind, real = uses[name].kind, name in board.real
                uses[name] = DeviceUse(
                    name,
                    kind,
                    use.transport,
                    "real" if real else "stimulated",
                    use.name,
                    use.emulator,
                )
    return tuple(uses.values())


def boards_check(boards: Sequence[BoardUse]) -> CheckResult:
    absent = (board for board in boards if board.identity is None)
    causes = (f"{b.name} never came: {b.missing[-1].label.rstrip('.')}." for b in absent)
    return fault_free("boards", "Every board came", " ".join(causes))


def board_notes(boards: Sequence[BoardUse]) -> Iterator[str]:
    for board in boards:
        yield from (f"{board.name}: {text}" for text in board.warnings)
        if board.missing and board.identity is not None:
            first = board.missing[0]
            yield (
                f"{board.name} was missing for {100 * (1 - board.availability):.3g}% of the run, "
                f"first at {first.start_s:g} s: {first.label.rstrip('.')}."
            )


def limit_checks(
    checks: Sequence[Check], timing: TimingResult | None, boards: Sequence[BoardUse]
) -> tuple[list[CheckResult], list[str]]:
    """A scenario's limits on timing, and the ids of those that this kind of run cannot judge."""
    figures = _figures(timing, boards) if timing else {}
    own = [check for check in checks if check.measure in TIMING_MEASURES]
    results = [_judge(check, figures[check.measure]) for check in own if check.measure in figures]
    return results, [check.id for check in own if check.measure not in figures]


def _figures(timing: TimingResult, boards: Sequence[BoardUse]) -> dict[str, float | None]:
    def worst(name: str, *of: Percentiles | None) -> float | None:
        return max((getattr(figures, name) for figures in of if figures), default=None)

    figures: dict[str, float | None] = {}
    if timing.speed:
        figures["jitter_p99_ms"] = worst("p99_ms", timing.jitter)
        figures["jitter_max_ms"] = worst("max_ms", timing.jitter)
        figures["overruns"] = timing.overruns
        figures["real_time_held"] = float(bool(timing.real_time_held))
    if boards:
        figures["round_trip_p99_ms"] = worst("p99_ms", *timing.round_trips.values())
        figures["round_trip_max_ms"] = worst("max_ms", *timing.round_trips.values())
        figures["board_availability"] = min(board.availability for board in boards)
    return figures


def _judge(check: Check, measured: float | None) -> CheckResult:
    upper = check.at_least is None
    limit = check.at_most if upper else check.at_least
    assert limit is not None
    met = measured is not None and (measured <= limit if upper else measured >= limit)
    verdict: Verdict = "pass" if met else "expected-fail" if check.expected_failure else "fail"
    note = check.expected_failure or ("Nothing was timed." if measured is None else "")
    return CheckResult(
        id=check.id,
        summary=check.summary,
        measure=check.measure,
        statistic="final",
        measured=measured,
        relation="<=" if upper else ">=",
        limit=limit,
        unit=TIMING_MEASURES[check.measure],
        verdict=verdict,
        note=f"Met, though it was expected to fail: {note}" if met and note else note,
    )
