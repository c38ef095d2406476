"""The app that flies plans of manoeuvres, takes the ground's word at their gates, and aborts them.

    any state ─abort─► avoiding, if a burn is needed ─► the plan `on_abort`, or idle

A plan that follows an abort is not followed by another if it is aborted itself before a go, and
none follows in safe mode. While a fault of the feed inhibits all thrust, an abort leaves the
vehicle idle, and the rest of it is owed until then.
"""

import math

from flatsat_core.mission.schema.manoeuvres import NONE
from fsw import topics
from fsw.app import U16, App, Event, FlightContext, Rejected, Severity, command, telemetry
from fsw.feed.topics import INHIBIT, Inhibit
from fsw.manoeuvres.names import GateName, PartyName, PlanName, StepName, TargetName
from fsw.manoeuvres.notes import Notes
from fsw.manoeuvres.step import Failed
from fsw.manoeuvres.topics import COURSE, STATES, TARGET, State, TargetChange
from fsw.manoeuvres.walk import Walk
from fsw.proximity.safety.app import Safety
from fsw.proximity.safety.zones import Zones

_REPEAT_S = 30.0
_NO_THRUST = "the thrusters are inhibited"


class Manoeuvres(App):
    """Flies the mission's plans, waits at their gates, and aborts them."""

    started = Event(Severity.INFO, "Plan {plan} started", plan=PlanName)
    step_began = Event(Severity.INFO, "Step {step} began", step=StepName)
    gate_opened = Event(Severity.LOW, "Waiting for a go at {gate}", gate=GateName)
    gate_passed = Event(Severity.INFO, "Go at {gate}", gate=GateName)
    gate_closed = Event(Severity.MEDIUM, "No go at {gate}: {reason}", gate=GateName)
    finished = Event(Severity.INFO, "Plan {plan} finished", plan=PlanName)
    aborted = Event(Severity.HIGH, "Abort in step {step}: {reason}", step=StepName)

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self._settings = settings = flight.mission.manoeuvres
        vars(self)["rate_hz"] = settings.rate_hz
        self._labels, self._targets = settings.labels, list(flight.mission.proximity.targets)
        self._course = flight.bus.table(COURSE)[0]
        self._notes = Notes(flight, self.name)
        self._walk = Walk(self, self._notes)
        self._in_safe_mode = False
        self._follows: str | None = None
        self._aborted_s = -math.inf
        self._booted = self._starved = False
        self._owed: str | None = self._notes.found("owed")
        """The plan that is to follow an abort's burn once there is thrust, or NONE."""
        flight.bus.subscribe(INHIBIT, self._on_inhibit)
        flight.bus.subscribe(topics.MODE, self._on_mode)

    def start(self) -> None:
        self._safety = self.flight.app(Safety) if self._targets else None
        self._walk.start(self._safety.zones if self._safety else Zones({}))

    @command
    def run(self, plan: PlanName, target: TargetName = NONE) -> None:
        """Fly a plan in place of any other. Without a target, the last one is kept."""
        if plan == NONE:
            raise Rejected("name a plan; manoeuvres.stop ends one")
        self._refuse_if_committed()
        if self._starved:
            raise Rejected(f"{_NO_THRUST}; see feed.recover")
        if self._in_safe_mode and self._settings.plans[plan].steps[0].mode is None:
            raise Rejected("leave safe mode first")
        self._boot()
        if target != NONE:
            self._aim_at(target)
        self._walk.recovering = False
        self._walk.run(plan)
        self._stir()

    @command
    def stop(self) -> None:
        """End the plan and drift. The zones are still watched."""
        self._refuse_if_committed()
        self._owe(None)
        self._walk.idle()
        if self._safety:
            self._safety.zones.withdraw()
        self._stir()

    @command
    def go(self, gate: GateName, party: PartyName = NONE) -> None:
        """Give one party's go at the open gate. A gate with a single party needs none named."""
        self._walk.open_gate(gate).go(party)
        self._stir()

    @command
    def no_go(self, gate: GateName, party: PartyName = NONE) -> None:
        """Close the open gate."""
        self._walk.close_gate(f"no-go from {self._walk.open_gate(gate).speaker(party)}")
        self._stir()

    @command
    def abort(self) -> None:
        """Abort the plan, with the avoidance burn if the target is near."""
        self._abort("commanded")

    @command
    def avoid(self) -> None:
        """Abort the plan, with the avoidance burn at any range."""
        if self._starved:
            raise Rejected(f"{_NO_THRUST}; see feed.recover")
        if not (self._safety and self._safety.avoidance_ready()):
            raise Rejected("no avoidance burn is ready, since it is not known where the target is")
        self._abort("avoidance commanded", at_any_range=True)

    @telemetry
    def state(self) -> State:
        """What it is doing."""
        return self._walk.state

    @telemetry
    def plan(self) -> PlanName:
        """The plan that is being flown."""
        return self._walk.plan

    @telemetry
    def current(self) -> StepName:
        """The step that is being flown."""
        return self._walk.step.spec.label if self._walk.step else NONE

    @telemetry
    def target(self) -> TargetName:
        """The body that navigation follows, and that the zones lie about."""
        return self._walk.target or NONE

    @telemetry
    def gate(self) -> GateName:
        """The gate that is open."""
        return self._walk.gate.name if self._walk.gate else NONE

    @telemetry(unit="s")
    def step_left_s(self) -> float:
        """Until a step that changes the orbit expects to be done; otherwise NaN."""
        return (
            self._walk.step.ends_s - self.flight.clock.monotonic_s if self._walk.step else math.nan
        )

    @telemetry(unit="s")
    def gate_left_s(self) -> float:
        """Until the open gate times out; NaN if none is open."""
        return (
            self._walk.gate.closes_s - self.flight.clock.monotonic_s
            if self._walk.gate
            else math.nan
        )

    @telemetry
    def aborts(self) -> U16:
        """Since the boot."""
        return min(int(self._course["aborts"]), 0xFFFF)

    def step(self) -> None:
        self._boot()
        safety = self._safety
        if self._owed and not self._starved:
            self._follows = self._owed if self._owed in self._settings.plans else None
            self._owe(None)
            self._break_off()
        if self._walk.trouble or (
            safety and self._walk.state != "avoiding" and self._watch(safety)
        ):
            reason, self._walk.trouble = self._walk.trouble, ""
            self._abort(reason)
        if self._walk.state == "avoiding" and safety and safety.avoid():
            self._recover()
        try:
            quiet_until_s = self._walk.fly()
        except Failed as failure:
            quiet_until_s = -math.inf
            self._abort(str(failure))
        self._publish(quiet_until_s)

    def _boot(self) -> None:
        if self._booted:
            return
        self._booted = True
        if self._targets:
            kept = self._notes.found("target")
            self._aim_at(kept if kept in self._targets else self._targets[0])
        if (plan := self._notes.found("plan")) not in (None, NONE):
            self._walk.trouble = f"a reset cut {plan} short"
        elif self._notes.found("avoiding"):
            self._walk.trouble = "a reset cut the avoidance burn short"
        elif self._settings.at_boot and plan is None:
            self._walk.run(self._settings.at_boot)

    def _watch(self, safety: Safety) -> bool:
        """With no plan to abort, a violation that stands is acted on only now and then."""
        now_s = self.flight.clock.monotonic_s
        if self._walk.step or now_s >= self._aborted_s + _REPEAT_S:
            self._walk.trouble = safety.violation(self._walk.step)
        return bool(self._walk.trouble)

    def _abort(self, reason: str, at_any_range: bool = False) -> None:
        if self._walk.state == "avoiding":
            return
        if self._walk.beginning:
            self._walk.trouble = reason
            return
        self.aborted(step=self.current(), reason=reason)
        self._course["aborts"] += 1
        self._aborted_s = self.flight.clock.monotonic_s
        self._stir()
        plan = self._settings.plans.get(self._walk.plan)
        would_loop = self._walk.recovering and not self._starved
        follows = plan and not would_loop and (plan.on_abort or self._settings.on_abort)
        self._follows = follows or None
        self._break_off(at_any_range)

    def _break_off(self, at_any_range: bool = False) -> None:
        self._walk.halt()
        if self._starved:
            self._owe(self._owed or self._follows or NONE)
            self._walk.idle()
            if self._safety:
                self._safety.forgo(_NO_THRUST)
        elif self._safety and self._safety.break_off(at_any_range):
            self._walk.state = "avoiding"
            self._notes.keep(avoiding=True)
        else:
            self._recover()

    def _recover(self) -> None:
        if self._follows and not self._in_safe_mode:
            self._walk.recovering = True
            self._walk.run(self._follows)
        else:
            self._walk.idle()

    def _owe(self, plan: str | None) -> None:
        if plan != self._owed:
            self._owed = plan
            self._notes.keep(owed=plan)

    def _aim_at(self, target: str) -> None:
        if target != self._walk.target:
            self._walk.target = target
            self._notes.keep(target=target)
            self._course["target"] = self._targets.index(target)
            self.flight.bus.publish(TARGET, TargetChange(target))

    def _refuse_if_committed(self) -> None:
        if self._walk.beginning:
            raise Rejected("a step of the plan is entering this mode")
        if self._walk.state == "avoiding":
            raise Rejected("the avoidance burn is under way")
        if self._walk.step and self._walk.step.in_corridor:
            raise Rejected("an approach is under way; only manoeuvres.abort ends it")

    def _stir(self) -> None:
        """A command comes between two steps, where a coast could begin on the old word."""
        self._course["quiet_until_s"] = -math.inf

    def _publish(self, quiet_until_s: float) -> None:
        course, step, safety = self._course, self._walk.step, self._safety
        course["state"] = STATES.index(self._walk.state)
        course["step"] = 1 + self._labels.index(step.spec.label) if step else 0
        if step:
            chosen_s = step.spec.frame_period_s
            course["frame_period_s"] = step.frame_period_s if chosen_s is None else chosen_s
        else:
            course["frame_period_s"] = safety.frame_period_s() if safety else math.inf
        course["quiet_until_s"] = safety.quiet_until_s(quiet_until_s) if safety else quiet_until_s

    def _on_inhibit(self, inhibit: Inhibit) -> None:
        began, self._starved = not self._starved, bool(inhibit.fault)
        self._stir()
        if began and self._starved:
            if self._walk.state == "avoiding":
                self._break_off()
            elif self._walk.step:
                self._walk.trouble = f"{_NO_THRUST}: {inhibit.fault}"

    def _on_mode(self, change: topics.ModeChange) -> None:
        self._in_safe_mode = change.name == self.flight.mission.fdir.safe_mode
        if self._in_safe_mode and self._walk.step and self._walk.step.spec.mode != change.name:
            self._walk.trouble = "safe mode"
