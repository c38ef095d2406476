"""The app that runs the checks on wheels, torquers and thrusters."""

import numpy as np

from flatsat_core.bound_calls import bind
from fsw import topics
from fsw.app import App, FlightContext
from fsw.fdir.actuation.balance import Balance
from fsw.fdir.actuation.control_loss import ControlLoss
from fsw.fdir.actuation.findings import Findings
from fsw.fdir.actuation.tally import VEHICLE, tally
from fsw.fdir.actuation.thrusters import ThrusterCheck
from fsw.fdir.actuation.torquers import TorquerCheck
from fsw.fdir.actuation.tumble import TumbleFit
from fsw.fdir.actuation.wheels import WheelCheck
from fsw.fdir.links.buses import Buses
from fsw.fdir.messages import STATE
from fsw.feed.topics import SUPPLY
from fsw.manoeuvres.topics import STACK
from fsw.wire.topics import BERTH

_LATENCY_S, _LATENCY_CYCLES = 0.3, 3


class ActuatorChecks(App):
    """Holds what each actuator does against what it was asked to do."""

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        mission, table, commands = flight.mission, flight.bus.table, flight.devices.commands
        self._limits = limits = mission.fdir.actuators
        latency_s = limits.latency_s
        if latency_s is None:
            latency_s = max(_LATENCY_S, _LATENCY_CYCLES * flight.cycle_s)
        vehicles = np.zeros(1, VEHICLE)
        v = vehicles[0]
        v["dt_s"], v["latency_s"] = flight.cycle_s, latency_s
        v["torque_share"], v["friction_share"] = (
            limits.wheel_torque_share,
            limits.wheel_friction_share,
        )
        v["inertia_kg_m2"] = mission.structure.inertia_kg_m2

        self._findings = findings = Findings(flight)
        self._wheels = wheels = WheelCheck(flight, findings, latency_s)
        self._torquers = coils = TorquerCheck(flight, findings)
        self._thrusters = valves = ThrusterCheck(flight, findings, latency_s)
        self._balance = Balance(flight, findings, v, coils.records, valves.records)
        self._tumble = TumbleFit(flight, findings, v, coils.records)
        self._control = ControlLoss(flight)
        slots = (commands[kind] for kind in ("wheel", "torquer", "thruster", "power_unit"))
        tables = map(table, (topics.WHEELS, topics.THRUSTERS, topics.ATTITUDE, topics.LOCAL))
        self._tally = bind(
            tally,
            vehicles,
            wheels.records,
            coils.records,
            valves.records,
            *slots,
            flight.devices.reports["wheel"],
            *tables,
        )

        stacks = table(STACK)
        self._stack, self._revisions = stacks[0], stacks["revision"]
        self._revision = -1 if mission.manoeuvres.plans else 0
        self._enabled, self._held = table(STATE)["enabled"], table(BERTH)["held"]
        self._starved = table(SUPPLY)["doubtful"]
        self._cycles_a_second, self._cycles_left = max(1, round(mission.control_rate_hz)), 1
        self._balance_due_s, self._retesting, self._stopped = 0.0, False, False
        flight.bus.subscribe(topics.ISOLATION, self._on_isolation)

    def start(self) -> None:
        self._buses = self.flight.app(Buses)

    def step(self) -> None:
        if self._tally() and self._enabled.item(0) and not self._stopped:
            self._wheels.judge(self.flight.clock.monotonic_s <= self._buses.lossy_until_s)
        self._cycles_left -= 1
        if not self._cycles_left:
            self._cycles_left = self._cycles_a_second
            self._step_slowly(self.flight.clock.monotonic_s)

    def _step_slowly(self, now_s: float) -> None:
        if (stopped := not self._enabled.item(0)) != self._stopped:
            # Nothing is left running, and nothing seen meanwhile counts afterwards.
            self._stopped = stopped
            units = self._wheels, self._torquers, self._thrusters
            for check in *units, self._balance, self._tumble, self._control:
                check.stop()
        if stopped:
            return
        if (revision := self._revisions.item(0)) != self._revision and self._stack["mass_kg"]:
            self._revision = revision
            self._balance.rearrange(self._stack["centre_m"], self._stack["inertia_kg_m2"])
            self._tumble.stop()
        lossy = now_s <= self._buses.lossy_until_s
        self._wheels.judge_stalls(now_s, lossy)
        self._torquers.judge()
        self._thrusters.judge(lossy)
        if starved := self._starved.item(0):
            self._thrusters.excuse()
        self._tumble.judge()
        self._control.judge(now_s)
        if starved or self._held.item(0):
            self._balance.void()
        elif now_s >= self._balance_due_s:
            self._balance_due_s = now_s + self._limits.balance_s - 1e-6
            self._balance.judge(now_s, self._thrusters.in_doubt)
        if self._retesting or self._findings.standing:
            self._retesting = bool(self._findings.standing)
            self._wheels.retest(now_s)
            self._torquers.retest(now_s)

    def _on_isolation(self, isolation: topics.Isolation) -> None:
        """A unit that is put back into use is judged afresh, and can be blamed again."""
        if not isolation.out:
            checks = tuple(self._findings.standing.get(isolation.unit, ()))
            self._findings.withdraw(isolation.unit, checks, "it was put back into use")
            for check in self._wheels, self._torquers, self._thrusters:
                check.forget(isolation.unit)
