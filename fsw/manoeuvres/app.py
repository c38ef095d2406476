"""The app that walks a plan of manoeuvres, a step at a time.

    idle ─start─► running ─► at_gate ─go─► running ─► holding, after the last step
                                └─no-go, time-out─► the gate's `otherwise`, or holding
    any ─abort─► avoiding, if a burn is needed ─► the plan `on_abort`, or idle

While at a gate or holding, the step goes on being flown. A plan that follows an abort is not
followed by another if it is aborted itself, and none follows in safe mode. While a fault of the
feed inhibits all thrust, an abort leaves the vehicle idle, and the rest of it is owed until then.
"""

import math
from collections.abc import Callable
from typing import Any

from flatsat_core.mission.schema.conditions import Comparison
from flatsat_core.mission.schema.manoeuvres import NONE
from fsw import topics
from fsw.app import U16, App, Event, FlightContext, Rejected, Severity, command, telemetry
from fsw.feed.topics import INHIBIT, Inhibit
from fsw.manoeuvres.gates import OpenGate
from fsw.manoeuvres.names import GateName, PartyName, PlanName, StepName, TargetName
from fsw.manoeuvres.runners import RUNNERS
from fsw.manoeuvres.step import Failed, Step
from fsw.manoeuvres.topics import COURSE, STATES, TARGET, State, TargetChange
from fsw.piloting.pilot import Pilot
from fsw.proximity.safety.app import Safety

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
        self._ledger = flight.ledger(self.name)
        self._target: str | None = None
        self._state: State = "idle"
        self._plan, self._index = NONE, 0
        self._step: Step[Any] | None = None
        self._conditions: list[tuple[Comparison, Callable[[], Any]]] = []
        self._gate: OpenGate | None = None
        self._recovering = self._in_safe_mode = False
        self._follows: str | None = None
        self._trouble = ""
        self._aborted_s = -math.inf
        self._booted = self._starved = False
        self._owed: str | None = self._ledger.get("owed")
        """The plan that is to follow an abort's burn once there is thrust, or NONE."""
        flight.bus.subscribe(INHIBIT, self._on_inhibit)
        flight.bus.subscribe(topics.MODE, self._on_mode)

    def start(self) -> None:
        self._pilot = self.flight.app(Pilot)
        self._safety = self.flight.app(Safety) if self._targets else None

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
        self._recovering = False
        self._run(plan)

    @command
    def stop(self) -> None:
        """End the plan and drift. The zones are still watched."""
        self._refuse_if_committed()
        self._owe(None)
        self._idle()

    @command
    def go(self, gate: GateName, party: PartyName = NONE) -> None:
        """Give one party's go at the open gate. A gate with a single party needs none named."""
        self._open(gate).go(party)
        self._stir()

    @command
    def no_go(self, gate: GateName, party: PartyName = NONE) -> None:
        """Close the open gate."""
        self._close_gate(f"no-go from {self._open(gate).speaker(party)}")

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
        return self._state

    @telemetry
    def plan(self) -> PlanName:
        """The plan that is being flown."""
        return self._plan

    @telemetry
    def current(self) -> StepName:
        """The step that is being flown."""
        return self._step.spec.label if self._step else NONE

    @telemetry
    def target(self) -> TargetName:
        """The body that navigation follows, and that the zones lie about."""
        return self._target or NONE

    @telemetry
    def gate(self) -> GateName:
        """The gate that is open."""
        return self._gate.name if self._gate else NONE

    @telemetry(unit="s")
    def step_left_s(self) -> float:
        """Until a step that changes the orbit expects to be done; otherwise NaN."""
        return self._step.ends_s - self.flight.clock.monotonic_s if self._step else math.nan

    @telemetry(unit="s")
    def gate_left_s(self) -> float:
        """Until the open gate times out; NaN if none is open."""
        return self._gate.closes_s - self.flight.clock.monotonic_s if self._gate else math.nan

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
        if self._trouble or (safety and self._state != "avoiding" and self._watch(safety)):
            reason, self._trouble = self._trouble, ""
            self._abort(reason)
        if self._state == "avoiding" and safety and safety.avoid():
            self._recover()
        quiet_until_s = math.inf if self._state == "idle" else -math.inf
        try:
            quiet_until_s = self._fly(self._step) if self._step else quiet_until_s
        except Failed as failure:
            self._abort(str(failure))
        self._publish(quiet_until_s)

    def _boot(self) -> None:
        if self._booted:
            return
        self._booted = True
        if self._targets:
            kept = self._ledger.get("target")
            self._aim_at(kept if kept in self._targets else self._targets[0])
        if self._ledger.get("plan", NONE) != NONE:
            self._trouble = f"a reset cut {self._ledger['plan']} short"
        elif self._settings.at_boot and "plan" not in self._ledger:
            self._run(self._settings.at_boot)

    def _watch(self, safety: Safety) -> bool:
        """With no plan to abort, a violation that stands is acted on only now and then."""
        now_s = self.flight.clock.monotonic_s
        if self._step or now_s >= self._aborted_s + _REPEAT_S:
            self._trouble = safety.violation(self._step)
        return bool(self._trouble)

    def _fly(self, step: Step[Any]) -> float:
        """Gives the time until which nothing will happen."""
        done, now_s, spec = step.step(), self.flight.clock.monotonic_s, step.spec
        if self._state == "holding":
            return step.quiet_until_s
        if gate := self._gate:
            if not gate.awaited:
                self._pass_gate(gate)
            elif now_s >= gate.closes_s:
                self._close_gate(f"timed out, awaiting {' and '.join(gate.awaited)}")
            else:
                return min(step.quiet_until_s, gate.closes_s)
            return -math.inf
        unmet = done and next((c for c, read in self._conditions if not c.holds(read())), None)
        if not done or unmet:
            ends_s = step.began_s + (spec.timeout_s or math.inf)
            if now_s >= ends_s:
                raise Failed(f"timed out, awaiting {unmet}" if unmet else "timed out")
            return -math.inf if unmet else min(step.quiet_until_s, ends_s)
        if spec.gate:
            self._state = "at_gate"
            self._gate = OpenGate(spec.gate, self._settings.gates[spec.gate], now_s)
            self.gate_opened(gate=spec.gate)
        else:
            self._go_on()
        return -math.inf

    def _pass_gate(self, gate: OpenGate) -> None:
        self._gate = None
        self.gate_passed(gate=gate.name)
        if self._safety:
            self._safety.zones.open(gate.name)
        self._go_on()

    def _close_gate(self, reason: str) -> None:
        assert self._gate
        gate, self._gate, self._state = self._gate, None, "holding"
        self.gate_closed(gate=gate.name, reason=reason)
        if gate.otherwise:
            self._run(gate.otherwise)

    def _go_on(self) -> None:
        plan = self._settings.plans[self._plan]
        if self._index + 1 < len(plan.steps):
            self._begin(self._index + 1)
        else:
            self._state = "holding"
            self.finished(plan=self._plan)
            if plan.then:
                self._run(plan.then)
        if self._step and self._state == "running":
            self._step.step()  # so that no period goes without guidance

    def _run(self, plan: str) -> None:
        self._plan = self._ledger["plan"] = plan
        self.started(plan=plan)
        self._begin(0)

    def _begin(self, index: int) -> None:
        flight, spec = self.flight, self._settings.plans[self._plan].steps[index]
        self._index, self._state, self._gate, self._step = index, "running", None, None
        self._pilot.rest()
        self._stir()
        self.step_began(step=spec.label)
        self._conditions = [(each, flight.reader(each.name)) for each in spec.until]
        try:
            if spec.mode:
                flight.execute("modes.set", mode=spec.mode)
            for action in spec.commands:
                flight.execute(action.command, **action.arguments)
            self._step = RUNNERS[type(spec)](spec, flight, self._target)
        except (Rejected, Failed) as refusal:
            self._trouble = f"{spec.label} could not begin: {refusal}"

    def _abort(self, reason: str, at_any_range: bool = False) -> None:
        if self._state == "avoiding":
            return
        self.aborted(step=self.current(), reason=reason)
        self._course["aborts"] += 1
        self._aborted_s = self.flight.clock.monotonic_s
        self._stir()
        plan = self._settings.plans.get(self._plan)
        would_loop = self._recovering and not self._starved
        follows = plan and not would_loop and (plan.on_abort or self._settings.on_abort)
        self._follows = follows or None
        self._break_off(at_any_range)

    def _break_off(self, at_any_range: bool = False) -> None:
        self._step, self._gate = None, None
        self._pilot.rest()
        if self._starved:
            self._owe(self._owed or self._follows or NONE)
            self._idle()
            if self._safety:
                self._safety.forgo(_NO_THRUST)
        elif self._safety and self._safety.break_off(at_any_range):
            self._state = "avoiding"
        else:
            self._recover()

    def _recover(self) -> None:
        if self._follows and not self._in_safe_mode:
            self._recovering = True
            self._run(self._follows)
        else:
            self._idle()

    def _owe(self, plan: str | None) -> None:
        if plan != self._owed:
            self._owed = self._ledger["owed"] = plan

    def _idle(self) -> None:
        self._state, self._step, self._gate = "idle", None, None
        self._plan = self._ledger["plan"] = NONE
        self._pilot.rest()

    def _aim_at(self, target: str) -> None:
        if target != self._target:
            self._target = self._ledger["target"] = target
            self._course["target"] = self._targets.index(target)
            self.flight.bus.publish(TARGET, TargetChange(target))

    def _open(self, gate: str) -> OpenGate:
        if not self._gate:
            raise Rejected("no gate is open")
        if self._gate.name != gate:
            raise Rejected(f"the open gate is {self._gate.name}")
        return self._gate

    def _refuse_if_committed(self) -> None:
        if self._state == "avoiding":
            raise Rejected("the avoidance burn is under way")
        if self._step and self._step.in_corridor:
            raise Rejected("an approach is under way; only manoeuvres.abort ends it")

    def _stir(self) -> None:
        """A command comes between two steps, where a coast could begin on the old word."""
        self._course["quiet_until_s"] = -math.inf

    def _publish(self, quiet_until_s: float) -> None:
        course, step, safety = self._course, self._step, self._safety
        course["state"] = STATES.index(self._state)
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
            if self._state == "avoiding":
                self._break_off()
            elif self._step:
                self._trouble = f"{_NO_THRUST}: {inhibit.fault}"

    def _on_mode(self, change: topics.ModeChange) -> None:
        self._in_safe_mode = change.name == self.flight.mission.fdir.safe_mode
        if self._in_safe_mode and self._step and self._step.spec.mode != change.name:
            self._trouble = "safe mode"
