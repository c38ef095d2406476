"""Which of the things that happened bear on a fault. The flight software is never told of one.

Something bears on a fault if it came while the fault was on, or just after, and names its unit.
What names no unit is put down to a fault only while no other is on, and is marked as inferred.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flatsat.rehearsal.views import FaultView
from flatsat.results import DecisionEntry
from flatsat_core.mission.equipment import equipment
from flatsat_core.mission.schema.mission import Mission
from ground import silence
from ground.events import EventRecord
from ground.procedure import Ground

AFTERMATH_S = 60.0
INFERRED = " (inferred: it names no unit, and no other fault was on)"

# Time correlation can put an event a little before the cycle in which it happened.
_EARLY_S = 0.05
_ECHO_CYCLES = 1.5  # a command's effect may be reported in the next cycle
# Events and alarms that speak of a kind of unit without naming it.
_OWN_SOURCES = {"computer": ("boot.", "computers.", "supervisor."), "radio": (silence.SOURCE,)}
_NOMINAL: dict[str, object] = {"fdir.health": "healthy", "sensors.stale": False}


class Sign(NamedTuple):
    received_s: float
    text: str


@dataclass
class Case:
    """One injection, with each stretch for which it was on."""

    first: FaultView
    stretches: list[tuple[float, float]]
    ended_by: str = ""
    """Who cleared the last of them."""

    @property
    def start_s(self) -> float:
        return self.stretches[0][0]

    def covers(self, t_s: float) -> bool:
        return any(start - _EARLY_S <= t_s <= end + AFTERMATH_S for start, end in self.stretches)


class Attribution:
    def __init__(self, mission: Mission, cases: Sequence[Case]) -> None:
        self._cases, self._kinds = cases, equipment(mission)
        self._echo_s = _ECHO_CYCLES / mission.control_rate_hz
        self._names = {unit: {unit} for unit in self._kinds}
        for name, array in mission.power.arrays.items():
            self._names[name] |= {array.released_by} if array.released_by else set()
        for zone, heater in mission.heaters.items():
            self._names[heater].add(zone)
        self._any_unit = set[str]().union(*self._names.values())

    def bearing(self, case: Case, t_s: float, text: str, source: str = "") -> str | None:
        """What to add to the text in quoting it, or None if it does not bear on the case."""
        if not case.covers(t_s) or "by command" in text:
            return None
        words, unit = set(re.findall(r"\w+", text)), case.first.unit
        if words & self._names[unit]:
            return ""
        if source.startswith(_OWN_SOURCES.get(self._kinds[unit], ())):
            return ""
        alone = not any(other is not case and other.covers(t_s) for other in self._cases)
        return INFERRED if alone and not words & self._any_unit else None

    def decision(self, case: Case, decisions: Sequence[DecisionEntry]) -> tuple[float, str] | None:
        """The flight software's first answer to it."""
        for made in decisions:
            caveat = self.bearing(case, made.t_s, text := decision_text(made))
            if made.action != "restore" and caveat is not None:
                return made.t_s, text + caveat
        return None

    def events(self, case: Case, ground: Ground) -> Iterator[tuple[EventRecord, str]]:
        """What a command brought about as it ran is no sign."""
        ran_s = [c.stages.get("completed", math.inf) for c in ground.commands if not c.automatic]
        for event in ground.events:
            if event.severity == "info" or event.fields.get("cause") == "command":
                continue
            if not case.covers(event.t_s) or any(abs(event.t_s - t) < self._echo_s for t in ran_s):
                continue
            caveat = self.bearing(case, event.t_s, event.text, event.name)
            if caveat == "" or (caveat and event.severity != "low"):
                yield event, caveat


def decision_text(made: DecisionEntry) -> str:
    unit = f"{made.unit}: " if made.unit else ""
    return f"{unit}{made.seen}; action: {made.action.replace('_', ' ')}"


def telemetry_signs(case: Case, ground: Ground, acted: bool) -> Iterator[Sign]:
    """The first live report in which the unit is not well. Only FDIR's own verdict counts."""
    for prefix, nominal in _NOMINAL.items():
        name = f"{prefix}.{case.first.unit}"
        if name not in ground.telemetry or (prefix == "fdir.health" and not acted):
            continue
        samples = ground.history(name)
        before = [value for t_s, value in samples if t_s < case.start_s]
        if before and before[-1] != nominal:
            continue
        began = False
        for index, (t_s, value) in enumerate(samples[len(before) :], len(before)):
            # After a gap in what came down, it is not known to have begun any later.
            since_s = samples[index - 1].t_s if index else case.start_s
            began = value != nominal and (began or case.covers(t_s) or case.covers(since_s))
            if began and any(c.start_s <= t_s <= (c.end_s or math.inf) for c in ground.contacts):
                yield Sign(t_s, f"Telemetry: {name} is {str(value).lower()}")
                break
