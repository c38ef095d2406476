"""The app through which guidance turns and moves the vehicle. All vectors are inertial."""

import math
from typing import Annotated, Any

import numpy as np

from flatsat_core.astro import steering
from flatsat_core.astro.rotations import rotate, rotate_back
from flatsat_core.astro.vectors import ZERO, Vec3, add_scaled, angle_between, cross, scale, unit
from flatsat_core.mission.schema.piloting import REACTION_CONTROL
from fsw import topics
from fsw.app import App, Arg, Event, FlightContext, OneOf, Rejected, Severity, command, telemetry
from fsw.cruise import CRUISE, GAP, Gap
from fsw.feed.topics import INHIBIT, Inhibit
from fsw.manoeuvres.topics import COURSE, RELATIVE_ORBIT, STATES
from fsw.piloting.burns import Burn, Impulse, Phase, Run
from fsw.piloting.helm import Demand, Helm
from fsw.piloting.pointing import Vector, quadruple, triple
from fsw.piloting.spiral import Spiral

__all__ = ["Burn", "Pilot"]

EngineName = Annotated[str, OneOf(lambda m: [REACTION_CONTROL, *m.manoeuvres.piloting.engines])]
Part = Annotated[float, Arg(unit="m/s", low=-1e4, high=1e4)]

_AT_TARGET_RAD = math.radians(5.0)
_SPARE_PERIODS = 2
_REPLACED = "another took its place"


def _or_zero(vector: Vector | None) -> Vec3:
    return ZERO if vector is None else triple(vector)


class Pilot(App):
    """Carries out what the step of a plan asks for."""

    burn_began = Event(Severity.INFO, "Burn of {size:.4g} m/s began, on {thrusters}")
    spiral_began = Event(Severity.INFO, "Spiral began, on {thrusters}")
    burn_ended = Event(Severity.INFO, "Burn ended: {given:.4g} m/s given, {left:.2g} m/s left")
    burn_failed = Event(Severity.HIGH, "Burn failed with {left:.4g} m/s left: {reason}")

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self.helm = Helm(flight)
        vars(self)["rate_hz"] = 1 / self.helm.period_s
        self._cruise = flight.bus.table(CRUISE)
        self._run: Run | None = None
        self._announced = False
        self._ordered = False
        """Whether the run is the ground's own."""
        self._starved = False
        self.rest()
        flight.bus.subscribe(INHIBIT, self._on_inhibit)
        flight.bus.subscribe(GAP, self._on_gap)
        flight.bus.subscribe(topics.MODE, self._on_mode)

    def rest(self) -> None:
        """Stop all thrust that was asked for here, and leave the attitude to the mode."""
        self._drop("it was called off")
        self.helm.release()
        self._cruise[:] = np.zeros(1, self._cruise.dtype)

    def point(
        self, q_inertial_from_body: Vector, omega_rad_s: Vector, alpha_rad_s2: Vector | None = None
    ) -> None:
        """Follow this attitude from now, turning on at this rate, on the mode's actuators."""
        self.helm.point(
            quadruple(q_inertial_from_body), triple(omega_rad_s), _or_zero(alpha_rad_s2)
        )

    def aim(self, axis_body: Vector, toward: Vector, omega_rad_s: Vector | None = None) -> None:
        """As `point`, with the turn about that axis chosen for the arrays."""
        self.helm.aim(triple(axis_body), triple(toward), _or_zero(omega_rad_s))

    def damp(self) -> None:
        """Take out the rate, at whatever attitude."""
        self.helm.point(None)

    def accelerate(self, acceleration_m_s2: Vector) -> None:
        """Of the centre of mass, by reaction control, until the next step of the plan's rate."""
        self.helm.demand = Demand(
            scale(triple(acceleration_m_s2), self.helm.period_s), carried=True
        )

    def burn(self, delta_v_m_s: Vector, engine: str | None = None, at_s: float = 0.0) -> Burn:
        """A finite burn centred on `at_s`, or as soon as may be. For an engine it turns first."""
        self._drop(_REPLACED)
        return self._open(Impulse(self.helm, triple(delta_v_m_s), engine, at_s))

    def shove(self, delta_v_body_m_s: Vector) -> Burn:
        """By reaction control along body axes, at once, in any mode and with no attitude."""
        self._drop(_REPLACED)
        return self._open(Impulse(self.helm, triple(delta_v_body_m_s), None, 0.0, in_body=True))

    def spiral(self, engine: str, duty: float = 1.0, **programme: Any) -> Burn:
        """Steer an engine by these fields of PROGRAMME, for this share of the time."""
        announced = self._announced and isinstance(self._run, Spiral)
        self._announced &= not announced  # a new programme is not a new burn
        self._drop(_REPLACED)
        self._announced = announced
        self._cruise[:] = np.zeros(1, self._cruise.dtype)
        return self._open(Spiral(self.helm, engine, duty, programme))

    def duration_s(self, delta_v_m_s: Vector, engine: str | None = None) -> float:
        """For how long that burn fires; by reaction control, from the present attitude."""
        return self.helm.duration_s(rotate_back(self.helm.q, triple(delta_v_m_s)), engine)

    def lead_s(self, delta_v_m_s: Vector, engine: str | None = None) -> float:
        """How long before `at_s` that burn must be asked for, whatever the attitude is then."""
        duration_s, lead_s = (
            self.duration_s(delta_v_m_s, engine),
            _SPARE_PERIODS * self.helm.period_s,
        )
        if engine:
            lead_s += self.helm.half_turn_s
        elif weakest_m_s2 := self.authority_m_s2():
            duration_s = math.hypot(*triple(delta_v_m_s)) / weakest_m_s2
        return lead_s + (0.5 * duration_s if duration_s < math.inf else 0.0)

    def authority_m_s2(
        self, direction_body: Vector | None = None, engine: str | None = None
    ) -> float:
        """With the thrusters that work. Without a direction, the least in any."""
        direction = None if direction_body is None else triple(direction_body)
        return self.helm.authority_m_s2(direction, engine)

    def longest_firing_s(self, engine: str | None) -> float:
        return self.helm.settings.longest_firing_s.get(engine or "", math.inf)

    @command(hazardous=True)
    def make_burn(
        self,
        radial_m_s: Part = 0.0,
        in_track_m_s: Part = 0.0,
        cross_track_m_s: Part = 0.0,
        engine: EngineName = REACTION_CONTROL,
    ) -> None:
        """Burn as soon as may be, in the orbit's axes as they lie now, while no plan runs."""
        table = self.flight.bus.table
        if STATES[table(COURSE)["state"][0]] != "idle":
            raise Rejected("a plan is running; stop it first")
        if self._starved:
            raise Rejected("the thrusters are inhibited; see feed.recover")
        if self._run:
            raise Rejected("a burn is under way; cancel it first")
        if not ((orbit := table(topics.ORBIT)[0])["valid"] and self.helm.knows_attitude):
            raise Rejected("the orbit or the attitude is not known")
        radial = unit(triple(orbit["r_inertial_m"]))
        normal = unit(cross(radial, triple(orbit["v_inertial_m_s"])))
        wanted_m_s = add_scaled(scale(radial, float(radial_m_s)), normal, float(cross_track_m_s))
        wanted_m_s = add_scaled(wanted_m_s, cross(normal, radial), float(in_track_m_s))
        if wanted_m_s == ZERO:
            raise Rejected("the burn is of no size")
        named = None if engine == REACTION_CONTROL else engine
        if self.flight.mission.proximity.targets:
            from fsw.proximity.safety.app import Safety

            in_s = self.lead_s(wanted_m_s, named)
            if objection := self.flight.app(Safety).objection(np.array(wanted_m_s), in_s, None):
                raise Rejected(objection)
        if failure := self.burn(wanted_m_s, named).failure:
            raise Rejected(failure)
        self._ordered = self._run is not None

    @command
    def cancel_burn(self) -> None:
        """End a burn that `make_burn` began."""
        if not self._ordered:
            raise Rejected("no burn of the ground's is under way; a plan's ends by an abort")
        self.rest()

    @telemetry
    def phase(self) -> Phase:
        """Of the burn that is under way."""
        return self._run.phase if self._run else "idle"

    @telemetry(unit="m/s")
    def left_m_s(self) -> float:
        """What the burn that is under way has yet to give."""
        return self._run.burn.left_m_s if self._run else 0.0

    @telemetry
    def steering(self) -> bool:
        """Whether the pilot's attitude stands in place of the mode's."""
        return self.helm.reference is not None

    def step(self) -> None:
        helm = self.helm
        helm.arrange()
        if run := self._run:
            helm.demand = run.step(self.flight.clock.monotonic_s) or helm.demand
            if run.phase == "firing" and not self._announced:
                self._announced = True
                run.tell(over=False)
                thrusters = run.engine or "the reaction control"
                if isinstance(run, Spiral):
                    self.spiral_began(thrusters=thrusters)
                else:
                    self.burn_began(size=run.burn.left_m_s, thrusters=thrusters)
            if run.burn.done:
                self._close(run)
        if not isinstance(self._run, Spiral):
            self._tell_cruise()

    def next_work_s(self) -> float:
        return self._run.next_work_s() if self._run else math.inf

    def _open(self, run: Run) -> Burn:
        self._run = run
        if run.burn.done:
            self._close(run)
        return run.burn

    def _drop(self, reason: str) -> None:
        if run := self._run:
            run.end(reason)
            self._close(run, dropped=True)

    def _close(self, run: Run, dropped: bool = False) -> None:
        burn, ordered = run.burn, self._ordered
        left_m_s = burn.left_m_s if burn.left_m_s < math.inf else 0.0  # a spiral may have no end
        if self._announced and not dropped:
            run.tell(over=True)
        if burn.failure and not dropped:
            self.burn_failed(left=left_m_s, reason=burn.failure)
        elif self._announced:
            self.burn_ended(given=run.given_m_s, left=left_m_s)
        self._run, self._ordered, self._announced = None, False, False
        self.helm.borrows, self._cruise["duty"] = False, 0.0
        if run.engine:
            self.helm.demand = None
        if ordered:
            self.rest()

    def _tell_cruise(self) -> None:
        """The ideal attitude that is most like the one that is wanted."""
        if not (reference := self.helm.reference):
            return
        pointing = steering.INERTIAL if reference.omega_rad_s == ZERO else steering.ORBITAL
        relative, burning = self.flight.bus.table(RELATIVE_ORBIT)[0], self._run and self._run.engine
        if self.helm.aiming and relative["valid"] and not burning:
            axis, way = self.helm.aiming
            toward_ric = scale(triple(relative["position_m"]), -1.0)
            toward = rotate(quadruple(relative["q_inertial_from_ric"]), toward_ric)
            if angle_between(way, toward) < _AT_TARGET_RAD:
                pointing = steering.AT_TARGET
                self._cruise["axis"], self._cruise["sun_axis"] = axis, self.helm.facing
        self._cruise["pointing"] = pointing

    def _on_gap(self, gap: Gap) -> None:
        if self._run:
            self._run.coasted(gap)
        if self.helm.reference and self._cruise["pointing"][0] != steering.INERTIAL:
            self.damp()  # until it is given anew

    def _on_inhibit(self, inhibit: Inhibit) -> None:
        self._starved = bool(inhibit.fault)
        if self._starved and self._ordered and (run := self._run):
            run.end("the thrusters are inhibited")
            self._close(run)

    def _on_mode(self, change: topics.ModeChange) -> None:
        if self._ordered and change.name == self.flight.mission.fdir.safe_mode:
            self.rest()
