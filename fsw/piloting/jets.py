"""The app that fires the thrusters in a mission that has plans."""

import math
from contextlib import suppress

import numpy as np

from flatsat_core.astro.rotations import rotate, rotate_back
from flatsat_core.astro.vectors import ZERO, Vec3, add_scaled, scale
from flatsat_core.bound_calls import bind
from fsw import topics
from fsw.app import App, Event, FlightContext, Rejected, Severity, telemetry
from fsw.cruise import GAP, Gap
from fsw.drivers.actuators import Actuators
from fsw.gnc.navigation import Navigation
from fsw.manoeuvres.topics import STACK
from fsw.piloting.adcs import PilotedAdcs
from fsw.piloting.burns import Demand
from fsw.piloting.on_time import COUNT, reconcile
from fsw.piloting.pilot import Pilot, pulse_period_s
from fsw.piloting.pointing import quadruple, triple
from fsw.piloting.topics import THRUST, TURNING

_UNLOADING_SHARE = 0.25  # of the wheels' torque
_UNLOADED = 0.1  # of the momentum at which unloading starts
_UNLOADING_S = 10.0
_NOTHING = Demand(carried=True)
_ALL = 1.0 - 1e-6


class PilotedJets(App):
    """Gives the pilot's push and the attitude's torque with one set of pulses.

    What is too small for a shortest pulse is owed, and added to the next period's demand.
    """

    name = "jets"

    unloading = Event(Severity.INFO, "Thrusters are unloading {momentum:.3g} N m s from the wheels")

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        table = flight.bus.table
        self._clock, self._period_s = flight.clock, pulse_period_s(flight)
        vars(self)["rate_hz"] = 1 / self._period_s
        attitudes, self._reports = table(topics.ATTITUDE), table(topics.THRUSTERS)
        self._q, self._omega_rad_s = (
            attitudes["q_inertial_from_body"][0],
            attitudes["omega_body_rad_s"][0],
        )
        self._has_rate = table(topics.LOCAL)["has_rate"]
        self._mass_kg, self._on_thrusters = table(STACK)["mass_kg"], table(TURNING)["on_thrusters"]
        self._spent_m_s = table(THRUST)["spent_m_s"]
        self._counts = np.zeros(len(self._reports), COUNT)
        self._awaited_s, self._from_s, self._until_s = (
            self._counts[field] for field in ("awaited_s", "from_s", "until_s")
        )
        self._unload_above = flight.mission.manoeuvres.piloting.unload_above
        self._push_owed_n_s = self._twist_owed_n_m_s = ZERO
        self._unloading = self._saturated = False
        self._rests = 0
        flight.bus.subscribe(GAP, self._on_gap)

    def start(self) -> None:
        app = self.flight.app
        self._pilot, self._adcs = app(Pilot), app(PilotedAdcs)
        self._actuators, self._navigation = app(Actuators), app(Navigation)
        self._jets = self._pilot.allocator.jets.copy()
        self._reconcile = bind(reconcile, self._counts, self._jets, self._reports, timed=True)

    @telemetry(unit="m/s", double=True)
    def spent_m_s(self) -> float:
        """Each thruster's impulse over the mass, summed since the boot, but for coasts."""
        return float(self._spent_m_s.item(0))

    @telemetry
    def saturated(self) -> bool:
        """Whether the last pulses fell short of the force or the torque that was asked for."""
        return self._saturated

    def next_work_s(self) -> float:
        return -math.inf if self._unloading else math.inf

    def step(self) -> None:
        pilot, now_s, period_s = self._pilot, self._clock.monotonic_s, self._period_s
        q, mass_kg = quadruple(self._q), self._mass_kg.item(0)
        extra_n_s, impulse_n_s, pilot.accounted_s = self._reconcile(now_s)
        if impulse_n_s:
            self._count(extra_n_s, impulse_n_s, -0.5 * period_s)
        if pilot.rests != self._rests:
            self._rests, self._push_owed_n_s = pilot.rests, ZERO

        demand, on_thrusters = pilot.take_demand(), self._on_thrusters.item(0)
        if on_thrusters:
            self._unloading = False
            torque_n_m = triple(self._adcs.torque_n_m()) if self._has_rate.item(0) else ZERO
        else:
            torque_n_m = self._unloading_n_m()
        if not (demand or on_thrusters or self._unloading):
            self._saturated, self._twist_owed_n_m_s = False, ZERO
            return
        wanted_m_s, carried, engine, throttle, in_body = demand or _NOTHING
        push_n_s = add_scaled(self._push_owed_n_s if carried else ZERO, wanted_m_s, mass_kg)
        twist_n_m_s = add_scaled(self._twist_owed_n_m_s, torque_n_m, period_s)
        p = pilot.allocator.share(
            push_n_s if in_body else rotate_back(q, push_n_s),
            twist_n_m_s,
            ZERO if in_body else triple(self._omega_rad_s),
            pilot.stray_n_m,
            engine,
            throttle,
        )
        self._push_owed_n_s = rotate(q, triple(p["push_owed_n_s"])) if carried else ZERO
        self._twist_owed_n_m_s = triple(p["twist_owed_n_m_s"])
        pilot.short_of_torque = bool(p["twist_share"] < _ALL)
        self._saturated = pilot.short_of_torque or bool(p["push_share"] < _ALL)
        self._adcs.twisted(p["twisted_n_m_s"], period_s, pilot.short_of_torque)
        if spent_n_s := float(p["spent_n_s"]):
            self._count(triple(p["pushed_n_s"]), spent_n_s, float(p["middle_s"]))
            self._fire(now_s)

    def _fire(self, now_s: float) -> None:
        allocator = self._pilot.allocator
        for i, on_s in enumerate(allocator.jets["on_s"].tolist()):
            if on_s:
                self._awaited_s[i] += on_s
                self._from_s[i], self._until_s[i] = now_s, now_s + on_s
                with suppress(Rejected):  # isolated in this very cycle, as its report will show
                    self._actuators.fire(allocator.names[i], on_s)

    def _count(self, push_body_n_s: Vec3, spent_n_s: float, in_s: float) -> None:
        pilot, mass_kg = self._pilot, self._mass_kg.item(0)
        body_m_s = scale(push_body_n_s, 1 / mass_kg)
        pilot.body_m_s += body_m_s
        self._spent_m_s[0] += spent_n_s / mass_kg
        if pilot.knows_attitude:
            delta_v_m_s = rotate(quadruple(self._q), body_m_s)
            pilot.delta_v_m_s += delta_v_m_s
            self._navigation.pushed(delta_v_m_s, in_s)

    def _unloading_n_m(self) -> Vec3:
        adcs = self._adcs
        if not adcs.wheels_n_m:
            self._unloading = False
            return ZERO
        start_n_m_s = self._unload_above * adcs.wheels_n_m_s
        if not self._unloading and math.hypot(*adcs.momentum_n_m_s()) < start_n_m_s:
            return ZERO
        stored_n_m_s = triple(adcs.stored_n_m_s())
        size_n_m_s = math.hypot(*stored_n_m_s)
        if not self._unloading and size_n_m_s > start_n_m_s and self._pilot.can_turn():
            self._unloading = True
            self.unloading(momentum=size_n_m_s)
        elif size_n_m_s < _UNLOADED * start_n_m_s or not self._pilot.can_turn():
            self._unloading = False
        if not self._unloading:
            return ZERO
        most_n_m = min(_UNLOADING_SHARE * adcs.wheels_n_m, size_n_m_s / _UNLOADING_S)
        return scale(stored_n_m_s, -most_n_m / size_n_m_s)

    def _on_gap(self, _: Gap) -> None:
        self._counts["known"], self._counts["awaited_s"] = False, 0.0
        self._push_owed_n_s = self._twist_owed_n_m_s = ZERO
