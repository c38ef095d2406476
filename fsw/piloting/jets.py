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
from fsw.mating.stack import Stack
from fsw.piloting.adcs import PilotedAdcs
from fsw.piloting.helm import Demand, Helm, pulse_period_s
from fsw.piloting.on_time import COUNT, reconcile
from fsw.piloting.pilot import Pilot
from fsw.piloting.pointing import triple
from fsw.piloting.topics import THRUST, TURNING

_UNLOADING_SHARE = 0.25  # of the wheels' torque
_UNLOADED = 0.1  # of the momentum at which unloading starts
_UNLOADING_S = 10.0
_NOTHING = Demand(carried=True)
_ALL = 1.0 - 1e-6


def _finite(vector: Vec3) -> Vec3:
    return vector if math.isfinite(sum(vector)) else ZERO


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
        self._reports, self._has_rate = table(topics.THRUSTERS), table(topics.LOCAL)["has_rate"]
        self._on_thrusters = table(TURNING)["on_thrusters"]
        self._spent_m_s = table(THRUST)["spent_m_s"]
        self._counts = np.zeros(len(self._reports), COUNT)
        self._awaited_s, self._from_s, self._until_s = (
            self._counts[field] for field in ("awaited_s", "from_s", "until_s")
        )
        self._twist_owed_n_m_s = ZERO
        self._unloading = self._saturated = False
        flight.bus.subscribe(GAP, self._on_gap)

    def start(self) -> None:
        app = self.flight.app
        self._pilot, self._adcs, self._stack = app(Pilot), app(PilotedAdcs), app(Stack)
        self._actuators, self._navigation = app(Actuators), app(Navigation)
        jets = self._pilot.helm.allocator.jets
        self._reconcile = bind(reconcile, self._counts, jets, self._reports, timed=True)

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
        helm, now_s = self._pilot.helm, self._clock.monotonic_s
        extra_n_s, impulse_n_s, helm.accounted_s = self._reconcile(now_s)
        if impulse_n_s:
            self._count(helm, extra_n_s, impulse_n_s, -0.5 * self._period_s)
        demand, helm.demand = helm.demand, None
        if demand and not (helm.knows_attitude or demand.in_body):
            demand = None
        if on_thrusters := self._on_thrusters.item(0):
            self._unloading = False
            torque_n_m = triple(self._adcs.torque_n_m()) if self._has_rate.item(0) else ZERO
        else:
            torque_n_m = self._unloading_n_m(helm)
        # A pulse that is sized for the stack would spin up the vehicle that has just left it.
        if (demand or on_thrusters or self._unloading) and not self._stack.is_letting_go:
            self._give(helm, demand or _NOTHING, torque_n_m, now_s)
        else:
            self._saturated, self._twist_owed_n_m_s = False, ZERO

    def _give(self, helm: Helm, demand: Demand, torque_n_m: Vec3, now_s: float) -> None:
        wanted_m_s, carried, engine, throttle, in_body = demand
        q = helm.q
        push_n_s = add_scaled(helm.push_owed_n_s if carried else ZERO, wanted_m_s, helm.mass_kg)
        twist_n_m_s = add_scaled(self._twist_owed_n_m_s, torque_n_m, self._period_s)
        push_n_s, twist_n_m_s = _finite(push_n_s), _finite(twist_n_m_s)
        p = helm.allocator.share(
            push_n_s if in_body else rotate_back(q, push_n_s),
            twist_n_m_s,
            ZERO if in_body else helm.omega_body_rad_s,
            helm.stray_n_m,
            engine,
            throttle,
        )
        helm.push_owed_n_s = rotate(q, triple(p["push_owed_n_s"])) if carried else ZERO
        self._twist_owed_n_m_s = triple(p["twist_owed_n_m_s"])
        helm.short_of_torque = bool(p["twist_share"] < _ALL)
        self._saturated = helm.short_of_torque or bool(p["push_share"] < _ALL)
        self._adcs.twisted(p["twisted_n_m_s"], self._period_s, helm.short_of_torque)
        if not (spent_n_s := float(p["spent_n_s"])):
            return
        self._count(helm, triple(p["pushed_n_s"]), spent_n_s, float(p["middle_s"]))
        for i, on_s in enumerate(helm.allocator.jets["on_s"].tolist()):
            if on_s:
                self._awaited_s[i] += on_s
                self._from_s[i], self._until_s[i] = now_s, now_s + on_s
                with suppress(Rejected):  # isolated in this very cycle, as its report will show
                    self._actuators.fire(helm.allocator.names[i], on_s)

    def _count(self, helm: Helm, push_body_n_s: Vec3, spent_n_s: float, in_s: float) -> None:
        mass_kg = helm.mass_kg
        body_m_s = scale(push_body_n_s, 1 / mass_kg)
        helm.body_m_s += body_m_s
        self._spent_m_s[0] += spent_n_s / mass_kg
        if helm.knows_attitude:
            delta_v_m_s = rotate(helm.q, body_m_s)
            helm.delta_v_m_s += delta_v_m_s
            self._navigation.pushed(delta_v_m_s, in_s)

    def _unloading_n_m(self, helm: Helm) -> Vec3:
        adcs = self._adcs
        start_n_m_s = helm.settings.unload_above * adcs.wheels_n_m_s
        if not adcs.wheels_n_m:
            self._unloading = False
            return ZERO
        if not self._unloading and math.hypot(*adcs.momentum_n_m_s()) < start_n_m_s:
            return ZERO
        stored_n_m_s = triple(adcs.stored_n_m_s())
        size_n_m_s = math.hypot(*stored_n_m_s)
        if size_n_m_s < _UNLOADED * start_n_m_s or not helm.can_turn():
            self._unloading = False
        elif not self._unloading and size_n_m_s > start_n_m_s:
            self._unloading = True
            self.unloading(momentum=size_n_m_s)
        if not self._unloading:
            return ZERO
        most_n_m = min(_UNLOADING_SHARE * adcs.wheels_n_m, size_n_m_s / _UNLOADING_S)
        return scale(stored_n_m_s, -most_n_m / size_n_m_s)

    def _on_gap(self, _: Gap) -> None:
        self._counts["known"], self._counts["awaited_s"] = False, 0.0
        self._pilot.helm.push_owed_n_s = self._twist_owed_n_m_s = ZERO
