"""The valve logic of a feed, after Listing A.1 of the REAVER report. It does no I/O.

    closed ─start─► pressurising ─► pressurised ─► fault ─recover─► pressurising
    any ─helium above burst─► shutdown ─recover, in blowdown─► pressurising

RULES is gone through from the top at each reading, so a later rule overrules an earlier one. Each
gives the lines of the listing that it comes from; one without any fills a gap in it.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias, get_args

from flatsat_core.mission.schema.feed import (
    HELIUM,
    HELIUM_VENTS,
    LINE,
    OUTLET,
    PRESSURANT,
    REGULATOR,
    SUPPLY,
    Plumbing,
)

Phase: TypeAlias = Literal["closed", "pressurising", "pressurised", "fault", "shutdown"]

_HELIUM_RESEAT = 0.8  # of its proof pressure


@dataclass
class Memory:
    """All that outlives a reset."""

    phase: Phase
    open: set[str]
    ready: set[str]
    tank: str = "tank_1"
    blowdown: bool = False
    helium_lost: bool = False
    fault: str = ""
    cause: str = "none"
    """The vessel that the last fault was seen in."""
    unused: set[str] = field(default_factory=set)
    masked: set[str] = field(default_factory=set)


class Logic:
    def __init__(self, sheet: Plumbing) -> None:
        self.sheet, self.tank_names = sheet, sheet.tank_names
        ready = set(sheet.manifolds) if sheet.start == "ready" else set()
        self.memory = Memory("pressurised" if ready else "closed", sheet.open_at_start, ready)
        self.bar: dict[str, float] = {}
        """NaN for a transducer that is masked, which is thus never too high or too low."""
        self.abnormal_s: dict[str, float] = {}
        """Since when."""
        self._now_s, self._began_s = 0.0, math.inf

    def step(self, now_s: float, bar: Mapping[str, float]) -> None:
        memory = self.memory
        self._now_s, self.bar = now_s, {**bar, **dict.fromkeys(memory.masked, math.nan)}
        self._began_s = min(self._began_s, now_s)
        self.abnormal_s = {name: self.abnormal_s.get(name, now_s) for name in self._abnormal()}
        for rule in RULES:
            if memory.phase in rule.phases:
                for part in rule.parts(self):
                    if rule.when(self, part):
                        rule.then(self, part)

    def begin(self, blowdown: bool) -> None:
        """Lines 8 and 9. In blowdown the helium stays shut off."""
        memory = self.memory
        memory.phase, memory.blowdown, self._began_s = "pressurising", blowdown, math.inf
        memory.open -= {SUPPLY, PRESSURANT}
        if not blowdown:
            memory.open.add(SUPPLY)

    def select(self, tank: str) -> None:
        memory = self.memory
        if (outlet := f"{memory.tank}_outlet") in memory.open:
            memory.open = memory.open - {outlet} | {f"{tank}_outlet"}
        memory.tank = tank

    def tanks(self) -> list[str]:
        return [name for name in self.tank_names if name not in self.memory.unused]

    def manifolds(self) -> list[str]:
        return [name for name in self.sheet.manifolds if name not in self.memory.unused]

    def venting(self) -> list[str]:
        return [name for name in self.vented() if f"{name}_vent" in self.memory.open]

    def vented(self) -> list[str]:
        return [HELIUM, LINE, *self.tank_names]

    def limits_bar(self, blowdown: bool) -> tuple[float, float]:
        """Beyond these a pressure is abnormal."""
        sheet = self.sheet
        if blowdown:
            return sheet.set_bar * (1 - sheet.blowdown_share), sheet.tanks.proof_bar
        off_bar = sheet.set_bar * sheet.abnormal_share
        return sheet.set_bar - off_bar, sheet.set_bar + off_bar

    def _abnormal(self) -> list[str]:
        """Nothing is too low before it has been brought up."""
        memory = self.memory
        if memory.phase not in _RUNNING:
            return []
        low_bar, high_bar = self.limits_bar(memory.blowdown)
        if memory.phase == "pressurising":
            low_bar = -math.inf
        ready = [name for name in self.sheet.manifolds if name in memory.ready]
        watched = [*self.tanks(), *ready, *([] if memory.blowdown else [LINE])]
        return [name for name in watched if self.bar[name] < low_bar or self.bar[name] > high_bar]

    # Conditions.

    def is_near(self, name: str) -> bool:
        return not (self.is_low(name) or self.is_high(name))

    def is_low(self, name: str) -> bool:
        share = self.sheet.blowdown_share if self.memory.blowdown else self.sheet.near_share
        return self.bar[name] < self.sheet.set_bar * (1 - share)

    def is_high(self, name: str) -> bool:
        high_bar = self.sheet.set_bar * (1 + self.sheet.near_share)
        return not self.memory.blowdown and self.bar[name] > high_bar

    def is_supplied(self, name: str) -> bool:
        return SUPPLY in self.memory.open and self.is_near(name)

    def wants_gas(self, tank: str) -> bool:
        return PRESSURANT in self.memory.open and not self.bar[tank] >= self.sheet.set_bar

    def wants_liquid(self, manifold: str) -> bool:
        return self.bar[manifold] < self.sheet.set_bar

    def tanks_are_up(self, _: str) -> bool:
        fed = self.memory.blowdown or PRESSURANT in self.memory.open
        return fed and not any(map(self.is_low, self.tanks()))

    def is_overdue(self, name: str) -> bool:
        late = self._now_s - self._began_s > self.sheet.start_within_s
        return late and not self.is_near(name)

    def is_up(self, manifold: str) -> bool:
        return f"{manifold}_isolation" in self.memory.open and not self.is_low(manifold)

    def is_shut_off(self, manifold: str) -> bool:
        return f"{manifold}_isolation" not in self.memory.open

    def stays_abnormal(self, name: str) -> bool:
        return self._now_s - self.abnormal_s[name] >= self.sheet.persistence_s

    def is_above_proof(self, name: str) -> bool:
        vessel = self.sheet.helium if name == HELIUM else self.sheet.tanks
        return self.bar[name] > vessel.proof_bar

    def is_above_burst(self, name: str) -> bool:
        return self.bar[name] > self.sheet.helium.burst_bar and not self.memory.helium_lost

    def is_relieved(self, name: str) -> bool:
        if name != HELIUM:
            return not self.bar[name] > self.sheet.set_bar * (1 + self.sheet.near_share)
        reseat_bar = _HELIUM_RESEAT * self.sheet.helium.proof_bar
        return not (self.memory.helium_lost or self.bar[name] > reseat_bar)

    # Actions.

    def declare_pressurised(self, _: str) -> None:
        self.memory.phase = "pressurised"

    def open_branch(self, manifold: str) -> None:
        self.memory.open |= {f"{manifold}_isolation", f"{self.memory.tank}_outlet"}

    def declare_ready(self, manifold: str) -> None:
        self.memory.ready.add(manifold)
        self.memory.fault = ""

    def isolate(self, name: str) -> None:
        memory = self.memory
        if memory.phase in _RUNNING:
            memory.phase, memory.cause = "fault", name
            memory.fault = f"{name} is at {self.bar[name]:.3g} bar"
        self.shut_liquid_side()

    def shut_liquid_side(self) -> None:
        memory, ends = self.memory, ("_inlet", "_outlet", "_isolation")
        memory.open = {valve for valve in memory.open if not valve.endswith(ends)}
        memory.ready.clear()

    def vent(self, name: str) -> None:
        self.memory.open.update(_vents(name))

    def reseat(self, name: str) -> None:
        self.memory.open.difference_update(_vents(name))

    def shut_down(self, name: str) -> None:
        memory = self.memory
        self.isolate(name)
        memory.phase, memory.helium_lost, memory.cause = "shutdown", True, name
        memory.fault = f"{name} is at {self.bar[name]:.3g} bar, above its burst pressure"
        memory.open.discard(REGULATOR)


Parts: TypeAlias = Callable[[Logic], Iterable[str]]
Action: TypeAlias = Callable[[Logic, str], None]


class Rule(NamedTuple):
    lines: str
    phases: tuple[Phase, ...]
    parts: Parts
    when: Callable[[Logic, str], bool]
    then: Action


def _vents(name: str) -> tuple[str, ...]:
    return HELIUM_VENTS if name == HELIUM else (f"{name}_vent",)


def _the(name: str) -> Parts:
    return lambda _: (name,)


def _abnormal(logic: Logic) -> Iterable[str]:
    return logic.abnormal_s


def _filling(logic: Logic) -> Iterable[str]:
    return logic.tanks() if PRESSURANT in logic.memory.open or logic.memory.blowdown else (OUTLET,)


def _open(valve: str) -> Action:
    return lambda logic, part: logic.memory.open.add(valve.format(part, tank=logic.memory.tank))


def _shut(valve: str) -> Action:
    return lambda logic, part: logic.memory.open.discard(valve.format(part, tank=logic.memory.tank))


_ANY: tuple[Phase, ...] = get_args(Phase)
_STARTING: tuple[Phase, ...] = ("pressurising",)
_UP: tuple[Phase, ...] = ("pressurised",)
_RUNNING = _STARTING + _UP

L = Logic
RULES = (
    Rule("10-12",         _STARTING, _the(OUTLET), L.is_supplied,    _open(PRESSURANT)),
    Rule("63-70",         _RUNNING,  L.tanks,      L.wants_gas,      _open("{}_inlet")),
    Rule("13",            _STARTING, _the(LINE),   L.tanks_are_up,   L.declare_pressurised),
    Rule("",              _STARTING, _filling,     L.is_overdue,     L.isolate),
    Rule("21-24, 45-47",  _UP,       L.manifolds,  L.is_up,          L.declare_ready),
    Rule("35-37, 58-60",  _UP,       L.manifolds,  L.is_high,        _shut("{tank}_outlet")),
    Rule("31-33, 54-56",  _UP,       L.manifolds,  L.wants_liquid,   _open("{tank}_outlet")),
    Rule("16-20, 40-44",  _UP,       L.manifolds,  L.is_shut_off,    L.open_branch),
    Rule("73-77",         _RUNNING,  _abnormal,    L.stays_abnormal, L.isolate),
    Rule("79-82, 90-113", _ANY,      L.vented,     L.is_above_proof, L.vent),
    Rule("",              _ANY,      _the(LINE),   L.is_above_proof, _shut(SUPPLY)),
    Rule("",              _ANY,      L.venting,    L.is_relieved,    L.reseat),
    Rule("84-88",         _ANY,      _the(HELIUM), L.is_above_burst, L.shut_down),
)  # fmt: skip
