"""The app that works a propellant feed's valves, and says which thrusters may fire."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any, Literal, TypeAlias

from flatsat_core.mission.schema.feed import PA_PER_BAR, Plumbing
from flatsat_core.mission.schema.manoeuvres import NONE
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.storage.medium import MediumError
from fsw import topics
from fsw.app import App, Event, FlightContext, OneOf, Rejected, Severity, command, telemetry
from fsw.drivers.command_slot import CommandSlot
from fsw.fdir.messages import DECISION, STATE, Action, Decision, Health
from fsw.feed.gauge import Gauge
from fsw.feed.logic import Logic, Memory
from fsw.feed.topics import FEEDS, INHIBIT, SUPPLY, Inhibit

State: TypeAlias = Literal[
    "closed", "pressurising", "pressurised", "fault", "overpressure", "shutdown"
]

_ANSWER_S = 5.0  # for a valve to report that it has moved
_REVIEW_S = 10.0  # of the choice of tank


def _sheet(mission: Mission) -> Plumbing:
    assert mission.feed
    return mission.feed[1]


def _tanks(mission: Mission) -> list[str]:
    return _sheet(mission).tank_names


def _manifolds(mission: Mission) -> list[str]:
    return list(_sheet(mission).manifolds)


def _parts(mission: Mission) -> list[str]:
    return _tanks(mission) + _manifolds(mission)


Tank = Annotated[str, OneOf(_tanks)]
Manifold = Annotated[str, OneOf(_manifolds)]
Part = Annotated[str, OneOf(lambda mission: [NONE, *_parts(mission)])]
Vessel = Annotated[str, OneOf(lambda mission: [NONE, *_sheet(mission).vessels])]
Valve = Annotated[str, OneOf(lambda mission: _sheet(mission).valves)]


class Feed(App):
    """Pressurises the tanks, readies each branch, and isolates a fault of pressure."""

    pressurised = Event(Severity.INFO, "The tanks are pressurised")
    branch_ready = Event(Severity.INFO, "{manifold} is ready", manifold=Manifold)
    selected = Event(Severity.INFO, "{tank} is selected", tank=Tank)
    fault = Event(Severity.HIGH, "Thrust is inhibited: {vessel} is at {bar:.1f} bar", vessel=Vessel)
    shutdown = Event(Severity.HIGH, "The feed is shut down: {reason}")
    overpressure = Event(Severity.HIGH, "Venting {vessel}, at {bar:.1f} bar", vessel=Vessel)
    relieved = Event(Severity.LOW, "The vent of {vessel} is shut again", vessel=Vessel)
    valve_stuck = Event(Severity.MEDIUM, "{valve} does not follow its command", valve=Valve)

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        assert flight.mission.feed
        self._unit, sheet = flight.mission.feed
        vars(self)["rate_hz"] = sheet.rate_hz
        self._vessels, self._valves = sheet.vessels, sheet.valves
        self._thrusters = sheet.thrusters_of(flight.mission)
        self._logic, self._gauge = Logic(sheet), Gauge(flight, sheet.tank_names)
        self._ledger = flight.ledger(self.name)
        if (kept := self._ledger.get("memory")) and self._ledger["valves"] == self._valves:
            fields: dict[str, Any] = {k: set(v) if type(v) is list else v for k, v in kept.items()}
            self._logic.memory = Memory(**fields)
        self._memory = self._logic.memory
        self._was, self._venting = self._copy(), self._logic.venting()
        rows = flight.bus.table(FEEDS)
        self._valid, self._reported = rows["valid"], rows["open"]
        self._pressures_pa = rows["pressure_pa"][0, : len(self._vessels)]
        self._doubtful = flight.bus.table(SUPPLY)["doubtful"]
        self._slot = CommandSlot(flight.devices, "feed", "open")
        self._wanted = self._bits()
        self._inhibit: Inhibit | None = None
        self._seen_pa, self._busy = b"", True
        self._answer_by_s: float | None = None
        self._review_s = flight.clock.monotonic_s + _REVIEW_S
        self._on_thrusters = False
        flight.bus.subscribe(topics.MODE, self._on_mode)

    @command(hazardous=True)
    def pressurise(self) -> None:
        """Start up a feed that is closed. Each branch is then made ready."""
        if self._memory.phase != "closed":
            raise Rejected(f"it is not closed, but {self._memory.phase}")
        self._logic.begin(blowdown=False)
        self._act()

    @command
    def select(self, tank: Tank) -> None:
        """Draw on this tank, until it is well behind the fullest."""
        if tank in self._memory.unused:
            raise Rejected(f"{tank} is out of use; see feed.set_use")
        self._select(tank)

    @command(hazardous=True)
    def recover(self, without: Part = NONE, blowdown: bool = False) -> None:
        """Start up again after a fault, leaving a tank or a branch out of use.

        In blowdown the helium stays shut off, and thrust falls as the tanks empty.
        """
        logic, memory = self._logic, self._memory
        if memory.phase not in ("fault", "shutdown") and not (memory.fault and not memory.ready):
            raise Rejected("there is no fault to recover from")
        if memory.helium_lost and not blowdown:
            raise Rejected("the helium has been vented, so only blowdown is left")
        tanks = [name for name in logic.tanks() if name != without]
        if not tanks or logic.manifolds() == [without]:
            raise Rejected(f"{without} is the last of its kind in use")
        if not (self._valid.item(0) and logic.bar):
            raise Rejected(f"{self._unit} is not reporting")
        low_bar, high_bar = logic.limits_bar(blowdown)
        for name in tanks:
            if (bar := logic.bar[name]) > high_bar or (blowdown and bar < low_bar):
                way_out = "leave it out" if blowdown else "leave it out, or use blowdown"
                raise Rejected(f"{name} is at {bar:.3g} bar; {way_out}")
        memory.unused |= {without} - {NONE}
        logic.shut_liquid_side()
        self._select(self._gauge.choice(memory.tank, tanks))
        logic.begin(blowdown)
        self._act()

    @command(hazardous=True)
    def set_use(self, part: Part, used: bool) -> None:
        """While it is closed or has a fault: take a tank or a branch out of use, or put it back."""
        logic = self._logic
        if self._memory.phase in ("pressurising", "pressurised"):
            raise Rejected("the feed is running")
        if part == NONE:
            raise Rejected("name a tank or a manifold")
        if not used and [part] in (logic.tanks(), logic.manifolds()):
            raise Rejected(f"{part} is the last of its kind in use")
        (self._memory.unused.discard if used else self._memory.unused.add)(part)
        self._select(self._gauge.choice(self._memory.tank, logic.tanks()))

    @command(hazardous=True)
    def mask(self, transducer: Vessel, masked: bool = True) -> None:
        """Take a transducer's reading as normal, whatever it is."""
        if transducer == NONE:
            raise Rejected("name a transducer")
        (self._memory.masked.add if masked else self._memory.masked.discard)(transducer)
        self._act()

    @telemetry
    def state(self) -> State:
        """Overpressure lasts while a vent is open."""
        venting = self._venting and not self._memory.helium_lost
        return "overpressure" if venting else self._memory.phase

    @telemetry
    def cause(self) -> Vessel:
        """Where the last fault was seen."""
        return self._memory.cause

    @telemetry
    def tank(self) -> Tank:
        """The one that is selected."""
        return self._memory.tank

    @telemetry
    def blowdown(self) -> bool:
        """Whether it runs without the regulator."""
        return self._memory.blowdown

    @telemetry(each=_manifolds)
    def ready(self) -> list[bool]:
        """Whether a branch's thrusters may fire."""
        return [name in self._memory.ready for name in self._thrusters]

    @telemetry(each=_parts)
    def used(self) -> list[bool]:
        """Whether a tank or a branch is in use."""
        return [name not in self._memory.unused for name in _parts(self.flight.mission)]

    @telemetry(unit="bar", each=lambda mission: _sheet(mission).vessels)
    def pressure_bar(self) -> list[float]:
        """A transducer's last reading."""
        return [pressure_pa / PA_PER_BAR for pressure_pa in self._pressures_pa.tolist()]

    @telemetry(each=lambda mission: _sheet(mission).valves)
    def open(self) -> list[bool]:
        """Whether a valve reports that it is open."""
        return [bool(self._reported.item(0) >> i & 1) for i in range(len(self._valves))]

    @telemetry(unit="kg", each=_tanks)
    def left_kg(self) -> list[float]:
        """What a tank holds by the book, which knows of no leak."""
        return list(self._gauge.left_kg(self._memory.tank).values())

    def next_work_s(self) -> float:
        adrift = self._on_thrusters and not self._memory.ready  # a coast would hold the attitude
        if adrift or (self._busy and self._valid.item(0)):
            return -math.inf
        lasts_s = self._gauge.lasts_s(self._memory.tank)
        return math.inf if lasts_s is None else self.flight.clock.monotonic_s + lasts_s

    def step(self) -> None:
        logic, now_s = self._logic, self.flight.clock.monotonic_s
        if self._inhibit is None:
            self._tell()
        if not self._valid.item(0):
            return
        if (seen_pa := self._pressures_pa.tobytes()) != self._seen_pa or self._busy:
            self._seen_pa = seen_pa
            logic.step(now_s, dict(zip(self._vessels, self.pressure_bar(), strict=True)))
            self._doubtful[0] = bool(logic.abnormal_s) or not self._memory.ready
            self._busy = bool(logic.abnormal_s) or self._memory.phase == "pressurising"
            if self._memory != self._was:
                self._act()
        if now_s >= self._review_s and self._memory.ready:
            self._review_s = now_s + _REVIEW_S
            if (tank := self._gauge.choice(self._memory.tank, logic.tanks())) != self._memory.tank:
                self._select(tank)
        if wrong := self._reported.item(0) ^ self._wanted:
            self._insist(wrong, now_s)
        else:
            self._answer_by_s = None

    def _select(self, tank: str) -> None:
        if tank != self._memory.tank:
            with suppress(MediumError):
                self._gauge.settle(self._memory.tank)
            self._logic.select(tank)
            self.selected(tank=tank)
        self._act()

    def _act(self) -> None:
        """On a change of the memory. The valves come first, and the medium may fail."""
        if (wanted := self._bits()) != self._wanted:
            self._wanted, self._answer_by_s = wanted, None
            self._slot.send(wanted)
        self._announce(self._was)
        self._tell()
        self._was, self._busy = self._copy(), True
        kept = {k: sorted(v) if type(v) is set else v for k, v in vars(self._memory).items()}
        with suppress(MediumError):
            self._ledger.update(memory=kept, valves=self._valves)

    def _announce(self, was: Memory) -> None:
        memory, venting = self._memory, self._logic.venting()
        if memory.phase != was.phase:
            if memory.phase == "pressurised":
                self.pressurised()
            elif memory.phase == "fault":
                self.fault(vessel=memory.cause, bar=self._logic.bar[memory.cause])
            elif memory.phase == "shutdown":
                self.shutdown(reason=memory.fault)
            if memory.phase in ("fault", "shutdown"):
                self._decide(f"{memory.fault}; all thrusters are inhibited", "degrade", "degraded")
        for name in self._vessels:
            if name in venting and name not in self._venting:
                self.overpressure(vessel=name, bar=self._logic.bar[name])
            elif name in self._venting and name not in venting:
                self.relieved(vessel=name)
            elif name in memory.ready - was.ready:
                self.branch_ready(manifold=name)
        self._venting = venting
        if was.fault and not memory.fault:
            whole = not (memory.unused or memory.blowdown or memory.masked)
            self._decide("it feeds again", "restore", "healthy" if whole else "degraded")

    def _decide(self, seen: str, action: Action, health: Health) -> None:
        """The valve logic acts whether or not FDIR is on; only its log is FDIR's."""
        if self.flight.bus.table(STATE)["enabled"].item(0):
            self.flight.bus.publish(DECISION, Decision(self._unit, seen, action, health))

    def _tell(self) -> None:
        dry = (names for each, names in self._thrusters.items() if each not in self._memory.ready)
        inhibit = Inhibit(frozenset().union(*dry), self._memory.fault)
        if inhibit != self._inhibit:
            self._inhibit = inhibit
            self.flight.bus.publish(INHIBIT, inhibit)

    def _insist(self, wrong: int, now_s: float) -> None:
        if self._answer_by_s is None:
            self._answer_by_s = now_s + _ANSWER_S
        elif now_s >= self._answer_by_s:
            self._answer_by_s = math.inf
            for i, valve in enumerate(self._valves):
                if wrong >> i & 1:
                    self.valve_stuck(valve=valve)
        self._busy |= self._answer_by_s < math.inf
        self._slot.send(self._wanted)

    def _on_mode(self, change: topics.ModeChange) -> None:
        self._on_thrusters = change.mode.control == "thrusters"

    def _bits(self) -> int:
        return sum(1 << i for i, valve in enumerate(self._valves) if valve in self._memory.open)

    def _copy(self) -> Memory:
        sets: dict[str, Any] = {k: set(v) for k, v in vars(self._memory).items() if type(v) is set}
        return replace(self._memory, **sets)
