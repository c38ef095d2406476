"""Starts and ends a flight's faults, and says what became of them."""

from collections import Counter
from collections.abc import Coroutine, Mapping, Sequence
from dataclasses import replace

from flatsat.active_faults import ActiveFaults, Injection
from flatsat.fault_course import Course
from flatsat.judging.checks import fault_free
from flatsat.judging.recorder import Recorder
from flatsat.loading import Plan
from flatsat.results import FaultEntry, RunResult, Span
from flatsat.vehicles.names import owner_of
from flatsat_core.mission.schema.scenario import FAULTS_CHECK
from hil.faults.catalogue import check_fault, defaults_of
from hil.faults.kinds import Setter, Site
from hil.random_streams import generator


class Injector:
    def __init__(
        self, plan: Plan, sites: Mapping[Site, Setter], recorder: Recorder, seed: int
    ) -> None:
        self._mission, self._duration_s = plan.spacecraft.mission, plan.scenario.duration_s
        self._spacecraft = plan.spacecraft
        self._active, self._recorder = ActiveFaults(sites), recorder
        self._by_hand: dict[tuple[str, str], Injection] = {}
        self._courses: list[Course] = []
        alike: Counter[str] = Counter()
        for fault in plan.scenario.faults:
            # Not by its place in the list, so that adding another fault does not move this one.
            alike[name := f"{fault.unit} {fault.fault} trigger"] += 1
            injection = self._injection(fault.unit, fault.fault, fault.parameters)
            random = generator(seed, f"{name} {alike[name]}")
            self._courses.append(Course(fault, injection, self._mission, random))

    def inject(self, unit: str, fault: str, /, **parameters: float | str) -> None:
        """Start a fault now, or change its size. It lasts until it is cleared."""
        self._active.start(injection := self._injection(unit, fault, parameters))
        if earlier := self._by_hand.get((unit, fault)):
            self._active.end(earlier, "it was injected anew")
        self._by_hand[unit, fault] = injection

    def clear(self, unit: str, fault: str) -> bool:
        """End a fault, whoever started it, and give whether it was on.

        An intermittent one comes back when it is next due.
        """
        self._injection(unit, fault, {})
        for injection in (on := self._active.of(unit, fault)):
            self._active.end(injection, "it was cleared")
        return bool(on)

    @property
    def entries(self) -> Sequence[FaultEntry]:
        """The stretches for which a fault has been on, in the order of their starts."""
        return self._active.entries

    @property
    def changed_s(self) -> float:
        """When a fault last started or ended."""
        return self._active.changed_s

    @property
    def on(self) -> list[Injection]:
        return self._active.on

    def to_come(self) -> list[FaultEntry]:
        """The scenario's faults that have not come yet, each with what it waits for."""
        return [
            FaultEntry(c.fault.unit, c.fault.fault, c.injection.parameters, note=c.prospect)
            for c in self._courses
            if c.awaited
        ]

    def tasks(self) -> list[Coroutine[None, None, None]]:
        """To be run for as long as the flight is."""
        return [course.follow(self._active, self._recorder) for course in self._courses]

    def spans(self, end_s: float) -> list[Span]:
        return [
            Span(on.start_s, end_s if on.end_s is None else on.end_s, f"{on.unit} {on.fault}")
            for on in self._active.entries
            if on.start_s is not None
        ]

    def conclude(self, result: RunResult, arrived: bool = False) -> RunResult:
        """A scenario whose fault's condition never came has not tested what it set out to."""
        entries, notes = list(self._active.entries), list(result.notes)
        unmet: list[str] = []
        cut_short = result.simulated_s + 1 / self._mission.control_rate_hz < self._duration_s
        cut_short &= not arrived
        for course in (course for course in self._courses if course.awaited):
            unit, fault, parameters = (
                course.fault.unit,
                course.fault.fault,
                course.injection.parameters,
            )
            entries.append(FaultEntry(unit, fault, parameters, note=course.awaited))
            text = f"The fault {unit} {fault} never came: {course.awaited}."
            fails = course.unmet and not (course.fault.optional or cut_short)
            (unmet if fails else notes).append(text)
        if left_out := self._active.left_out:
            listed = len(self._active.entries)
            notes.append(f"Only the first {listed} faults are listed; {left_out} more came.")
        checks = list(result.checks)
        if unmet:
            checks.append(fault_free(FAULTS_CHECK, "Each fault's condition came", " ".join(unmet)))
        return replace(result, faults=tuple(entries), notes=tuple(notes), checks=tuple(checks))

    def _injection(self, unit: str, fault: str, given: Mapping[str, float | str]) -> Injection:
        owner, own = owner_of(self._spacecraft, unit)
        apps = [app.name for app in owner.apps]
        kind, values = check_fault(owner.mission, own, fault, given, apps)
        return Injection(unit, kind, defaults_of(owner.mission, own, kind) | dict(given), values)
