"""The way through a plan, a step at a time.

    idle ─run─► running ─► at_gate ─go─► running ─► holding, after the last step
                              └─no-go, time-out─► the gate's `otherwise`, or holding

While at a gate or holding, the step goes on being flown.
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from flatsat_core.mission.schema.conditions import Comparison
from flatsat_core.mission.schema.manoeuvres import NONE
from fsw.app import Rejected
from fsw.manoeuvres.gates import OpenGate
from fsw.manoeuvres.notes import Notes
from fsw.manoeuvres.runners import APART, RUNNERS
from fsw.manoeuvres.step import Failed, Step
from fsw.manoeuvres.topics import State
from fsw.piloting.pilot import Pilot
from fsw.proximity.safety.zones import Zones

if TYPE_CHECKING:
    from fsw.manoeuvres.app import Manoeuvres

# For a latch to open, if the step's own commands let go.
_RELEASE_S = 15.0


class Walk:
    """It raises the app's events. Aborts are the app's business."""

    def __init__(self, app: "Manoeuvres", notes: Notes) -> None:
        self._app, self._notes, self._settings = app, notes, app.flight.mission.manoeuvres
        self.state: State = "idle"
        self.plan, self._index = NONE, 0
        self.target: str | None = None
        self.step: Step[Any] | None = None
        self.gate: OpenGate | None = None
        self.trouble = ""
        """Why the plan is to be aborted at the app's next step."""
        self.recovering = False
        """The plan follows an abort, and the ground has had no say since."""
        self.beginning = False
        """A step's mode is being entered, whose entry actions may command the app."""
        self._conditions: list[tuple[Comparison, Callable[[], Any]]] = []

    def start(self, zones: Zones) -> None:
        self._pilot, self._zones = self._app.flight.app(Pilot), zones

    def run(self, plan: str) -> None:
        self.plan = plan
        self._notes.keep(plan=plan, avoiding=False)
        self._app.started(plan=plan)
        self._begin(0)

    def halt(self) -> None:
        self.step, self.gate = None, None
        self._pilot.rest()

    def idle(self) -> None:
        self.state, self.plan = "idle", NONE
        self._notes.keep(plan=NONE, avoiding=False)
        self.halt()

    def fly(self) -> float:
        """Gives the time until which nothing will happen. Raises Failed."""
        if not (step := self.step):
            return math.inf if self.state == "idle" else -math.inf
        done, now_s, spec = self._guide(step), step.now_s, step.spec
        if self.state == "holding":
            return step.quiet_until_s
        if gate := self.gate:
            if not gate.awaited:
                self._pass_gate(gate)
            elif now_s >= gate.closes_s:
                self.close_gate(f"timed out, awaiting {' and '.join(gate.awaited)}")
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
            self.state = "at_gate"
            self.gate = OpenGate(spec.gate, self._settings.gates[spec.gate], now_s)
            self._app.gate_opened(gate=spec.gate)
        else:
            self._go_on()
        return -math.inf

    def open_gate(self, name: str) -> OpenGate:
        """Raises Rejected unless it is the one."""
        if not self.gate:
            raise Rejected("no gate is open")
        if self.gate.name != name:
            raise Rejected(f"the open gate is {self.gate.name}")
        return self.gate

    def close_gate(self, reason: str) -> None:
        assert self.gate
        gate, self.gate, self.state = self.gate, None, "holding"
        self._app.gate_closed(gate=gate.name, reason=reason)
        self._zones.withdraw(gate.name)
        if gate.otherwise:
            self.run(gate.otherwise)

    def _guide(self, step: Step[Any]) -> bool:
        """No thrust can move the vehicle against a target that it holds."""
        if not (step.stack["latched"] and isinstance(step.spec, APART)):
            return step.step()
        if step.now_s >= step.began_s + _RELEASE_S:
            raise Failed("the target is latched")
        return False

    def _pass_gate(self, gate: OpenGate) -> None:
        self.gate, self.recovering = None, False
        self._app.gate_passed(gate=gate.name)
        self._zones.open(gate.name)
        self._go_on()

    def _go_on(self) -> None:
        plan = self._settings.plans[self.plan]
        if self._index + 1 < len(plan.steps):
            self._begin(self._index + 1)
        else:
            self.state = "holding"
            self._app.finished(plan=self.plan)
            if plan.then:
                self.run(plan.then)
        if self.step and self.state == "running":
            self._guide(self.step)  # so that no period goes without guidance

    def _begin(self, index: int) -> None:
        flight, spec = self._app.flight, self._settings.plans[self.plan].steps[index]
        self._index, self.state = index, "running"
        self.halt()
        self._app.step_began(step=spec.label)
        self._conditions = [(each, flight.reader(each.name)) for each in spec.until]
        self.beginning = True
        try:
            if spec.mode:
                flight.execute("modes.set", mode=spec.mode)
            for action in spec.commands:
                flight.execute(action.command, **action.arguments)
            self.step = RUNNERS[type(spec)](spec, flight, self.target)
        except (Rejected, Failed) as refusal:
            self.trouble = f"{spec.label} could not begin: {refusal}"
        finally:
            self.beginning = False
