"""The app through which guidance turns and moves the vehicle. All vectors are inertial."""

import math
from typing import Annotated, Any

import numpy as np

from flatsat_core.astro import steering
from flatsat_core.astro.rotations import from_rotation_vector, rotate, rotate_back
from flatsat_core.astro.vectors import ZERO, add_scaled, angle_between, cross, dot, scale, sub, unit
from flatsat_core.mission.schema.piloting import REACTION_CONTROL
from fsw import topics
from fsw.app import App, Arg, Event, FlightContext, OneOf, Rejected, Severity, command, telemetry
from fsw.cruise import CRUISE, GAP, Gap
from fsw.manoeuvres.topics import COURSE, RELATIVE_ORBIT, STACK, STATES
from fsw.piloting.allocator import Allocator
from fsw.piloting.burns import Burn, Demand, Impulse, Phase, Run
from fsw.piloting.pointing import (
    Reference,
    Vector,
    aimed,
    arrays_facing,
    quadruple,
    triple,
    turn_between,
)
from fsw.piloting.spiral import Spiral
from fsw.piloting.topics import THRUST, TURNING

__all__ = ["Burn", "Pilot"]

EngineName = Annotated[str, OneOf(lambda m: [REACTION_CONTROL, *m.manoeuvres.piloting.engines])]
Part = Annotated[float, Arg(unit="m/s", low=-1e4, high=1e4)]

_STRAY_SHARE = 0.25  # of the wheels' torque, that a push may leave to them about each axis
# How far an engine's line may miss the centre of mass, unknown, in radii of gyration.
_UNKNOWN_OFFSET = 0.01
_LEAP_RAD = math.radians(5.0)
_AT_TARGET_RAD = math.radians(5.0)
_LEAST_PATIENCE_S, _MOST_PATIENCE_S = 60.0, 6 * 3600.0
_SPARE_PERIODS = 2


def pulse_period_s(flight: FlightContext) -> float:
    mission = flight.mission
    return max(1, round(mission.control_rate_hz / mission.manoeuvres.rate_hz)) * flight.cycle_s


class Pilot(App):
    """Carries out what the step of a plan asks for."""

    burn_began = Event(Severity.INFO, "Burn of {size:.4g} m/s began, on {thrusters}")
    burn_ended = Event(Severity.INFO, "Burn ended: {given:.4g} m/s given, {left:.2g} m/s left")
    burn_failed = Event(Severity.HIGH, "Burn failed with {left:.4g} m/s left: {reason}")

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        mission, table = flight.mission, flight.bus.table
        self._clock, self._settings = flight.clock, mission.manoeuvres.piloting
        self.allocator = Allocator(mission, pulse_period_s(flight))
        vars(self)["rate_hz"] = 1 / self.allocator.period_s
        attitudes, stacks = table(topics.ATTITUDE), table(STACK)
        self._known, self._stack, self._revisions = (
            attitudes["valid"],
            stacks[0],
            stacks["revision"],
        )
        self.q, self.omega_rad_s = (
            attitudes["q_inertial_from_body"][0],
            attitudes["omega_body_rad_s"][0],
        )
        self.delta_v_m_s, self.body_m_s = (
            table(THRUST)["delta_v_m_s"][0],
            table(THRUST)["body_m_s"][0],
        )
        self._works, self._sun = (
            table(topics.THRUSTERS)["valid"],
            table(topics.SKY)["sun_inertial"][0],
        )
        self._cruise, self._turning = table(CRUISE), table(TURNING)[0]
        self.facing, self.aligned_rad = (
            arrays_facing(mission),
            math.radians(self._settings.aligned_deg),
        )
        self._arranged: tuple[int, bytes] | None = None
        self._can_turn: bool | None = None
        self._run: Run | None = None
        self._ordered = False
        """Whether the run is the ground's own."""
        self._demand: Demand | None = None
        self._aim: tuple[Any, Any] | None = None
        # What `adcs` and `jets` read:
        self.reference: Reference | None = None
        self.borrows = False
        """Thrusters are to hold the attitude, though the mode's control is on wheels."""
        self.rests = 0
        # And what they tell:
        self.wheels_n_m, self.accounted_s, self.short_of_torque = 0.0, -math.inf, False
        flight.bus.subscribe(GAP, self._on_gap)
        flight.bus.subscribe(topics.MODE, self._on_mode)

    def rest(self) -> None:
        """Stop all thrust that was asked for here, and leave the attitude to the mode."""
        self._drop("it was called off")
        self._turning["goals"] += self.reference is not None
        self.reference = self._demand = self._aim = None
        self.rests += 1
        self._cruise[:] = np.zeros(1, self._cruise.dtype)

    def point(
        self, q_inertial_from_body: Vector, omega_rad_s: Vector, alpha_rad_s2: Vector | None = None
    ) -> None:
        """Follow this attitude from now, turning on at this rate, on the mode's actuators."""
        now_s, q = self._clock.monotonic_s, quadruple(q_inertial_from_body)
        before = self.reference and self.reference.at(now_s).q
        if not before or math.hypot(*turn_between(before, q)) > _LEAP_RAD:
            self._turning["goals"] += 1
        alpha = ZERO if alpha_rad_s2 is None else triple(alpha_rad_s2)
        self.reference, self._aim = Reference(now_s, q, triple(omega_rad_s), alpha), None

    def aim(self, axis_body: Vector, toward: Vector, omega_rad_s: Vector | None = None) -> None:
        """As `point`, with the turn about that axis chosen for the arrays."""
        axis, way, sun = unit(triple(axis_body)), unit(triple(toward)), triple(self._sun)
        near = (self.reference and self.reference.at(self._clock.monotonic_s).q) or quadruple(
            self.q
        )
        q, omega = aimed(near, axis, way, self.facing, sun), ZERO
        if omega_rad_s is not None:
            later = rotate(from_rotation_vector(triple(omega_rad_s)), way)
            omega = turn_between(q, aimed(q, axis, later, self.facing, sun))
        self.point(q, omega)
        self._aim = axis, way

    def damp(self) -> None:
        """Take out the rate, at whatever attitude."""
        self.reference, self._aim = Reference(self._clock.monotonic_s, None), None

    def accelerate(self, acceleration_m_s2: Vector) -> None:
        """Of the centre of mass, by reaction control, until the next step of the plan's rate."""
        self._demand = Demand(scale(triple(acceleration_m_s2), self.allocator.period_s), True)

    def burn(self, delta_v_m_s: Vector, engine: str | None = None, at_s: float = 0.0) -> Burn:
        """A finite burn centred on `at_s`, or as soon as may be. For an engine it turns first."""
        self._drop("another took its place")
        return self._open(Impulse(self, triple(delta_v_m_s), engine, at_s))

    def shove(self, delta_v_body_m_s: Vector) -> Burn:
        """By reaction control along body axes, at once, in any mode and with no attitude."""
        self._drop("another took its place")
        return self._open(Impulse(self, triple(delta_v_body_m_s), None, 0.0, in_body=True))

    def spiral(self, engine: str, duty: float = 1.0, **programme: Any) -> Burn:
        """Steer an engine by these fields of PROGRAMME, for this share of the time."""
        self._drop("")
        self._arrange()
        self._cruise[:] = np.zeros(1, self._cruise.dtype)
        return self._open(Spiral(self, engine, duty, programme))

    def duration_s(self, delta_v_m_s: Vector, engine: str | None = None) -> float:
        """For how long that burn fires; by reaction control, from the present attitude."""
        if not (size_m_s := math.hypot(*(wanted_m_s := triple(delta_v_m_s)))):
            return 0.0
        most_m_s2 = self.authority_m_s2(rotate_back(quadruple(self.q), wanted_m_s), engine)
        if not most_m_s2:
            return math.inf
        if engine is None:
            return size_m_s / most_m_s2
        exhaust_m_s = self.allocator.engines[engine].exhaust_m_s
        return -exhaust_m_s * math.expm1(-size_m_s / exhaust_m_s) / most_m_s2

    def lead_s(self, delta_v_m_s: Vector, engine: str | None = None) -> float:
        """How long before `at_s` that burn must be asked for, whatever the attitude is then."""
        duration_s, lead_s = (
            self.duration_s(delta_v_m_s, engine),
            _SPARE_PERIODS * self.allocator.period_s,
        )
        if engine:
            lead_s += self.patience_s()
        elif weakest_m_s2 := self.authority_m_s2():
            duration_s = math.hypot(*triple(delta_v_m_s)) / weakest_m_s2
        return lead_s + (0.5 * duration_s if duration_s < math.inf else 0.0)

    def authority_m_s2(
        self, direction_body: Vector | None = None, engine: str | None = None
    ) -> float:
        """With the thrusters that work. Without a direction, the least in any."""
        self._arrange()
        allocator, stray_n_m = self.allocator, self.stray_n_m
        if engine:
            return allocator.engine_n(engine, stray_n_m) / self.mass_kg
        if direction_body is None:
            return allocator.weakest_n(stray_n_m) / self.mass_kg
        return allocator.force_n(np.array(unit(triple(direction_body))), stray_n_m) / self.mass_kg

    def longest_firing_s(self, engine: str | None) -> float:
        return self._settings.longest_firing_s.get(engine or "", math.inf)

    @command(hazardous=True)
    def make_burn(
        self,
        radial_m_s: Part,
        in_track_m_s: Part,
        cross_track_m_s: Part,
        engine: EngineName = REACTION_CONTROL,
    ) -> None:
        """Burn as soon as may be, in the orbit's axes as they lie now, while no plan runs."""
        table = self.flight.bus.table
        if STATES[table(COURSE)["state"][0]] != "idle":
            raise Rejected("a plan is running; stop it first")
        if self._run:
            raise Rejected("a burn is under way; cancel it first")
        if not ((orbit := table(topics.ORBIT)[0])["valid"] and self.knows_attitude):
            raise Rejected("the orbit or the attitude is not known")
        radial = unit(triple(orbit["r_inertial_m"]))
        normal = unit(cross(radial, triple(orbit["v_inertial_m_s"])))
        wanted_m_s = add_scaled(scale(radial, float(radial_m_s)), normal, float(cross_track_m_s))
        wanted_m_s = add_scaled(wanted_m_s, cross(normal, radial), float(in_track_m_s))
        if self.flight.mission.proximity.targets:
            from fsw.proximity.safety.app import Safety

            if objection := self.flight.app(Safety).objection(np.array(wanted_m_s), 0.0):
                raise Rejected(objection)
        if failure := self.burn(wanted_m_s, None if engine == REACTION_CONTROL else engine).failure:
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
        return self.reference is not None

    def step(self) -> None:
        self._arrange()
        if run := self._run:
            self._demand = run.step(self._clock.monotonic_s) or self._demand
            if run.burn.done:
                self._close(run)
        if self.reference and not isinstance(self._run, Spiral):
            self._tell_cruise(self.reference)

    def next_work_s(self) -> float:
        return self._run.next_work_s() if self._run else math.inf

    # The rest serves `adcs`, `jets` and the burns.

    @property
    def mass_kg(self) -> float:
        return float(self._stack["mass_kg"])

    @property
    def knows_attitude(self) -> bool:
        return bool(self._known.item(0))

    @property
    def stray_n_m(self) -> float:
        return _STRAY_SHARE * self.wheels_n_m

    def take_demand(self) -> Demand | None:
        demand, self._demand = self._demand, None
        return demand if demand and (self.knows_attitude or demand.in_body) else None

    def patience_s(self) -> float:
        """For the longest turn."""
        return min(max(float(self._turning["half_turn_s"]), _LEAST_PATIENCE_S), _MOST_PATIENCE_S)

    def can_turn(self) -> bool:
        """Whether the reaction control gives torque about every axis."""
        if self._can_turn is None:
            self._can_turn = min(self.allocator.turning_rad_s2(np.eye(3))) > 0.0
        return self._can_turn

    def too_strong_for_wheels(self, engine: str) -> bool:
        gyration_m = math.sqrt(np.trace(self._stack["inertia_kg_m2"]) / (3 * self.mass_kg))
        unknown_n_m = _UNKNOWN_OFFSET * gyration_m * self.allocator.engines[engine].thrust_n
        return unknown_n_m > self.stray_n_m and self.can_turn()

    def announce(self, size_m_s: float, engine: str | None) -> None:
        self.burn_began(size=size_m_s, thrusters=engine or "the reaction control")

    def _arrange(self) -> None:
        if (arranged := (self._revisions.item(0), self._works.tobytes())) != self._arranged:
            self._arranged, self._can_turn = arranged, None
            self.allocator.arrange(self._works.tolist(), self._stack["centre_m"])

    def _open(self, run: Run) -> Burn:
        self._run = run
        if run.burn.done:
            self._close(run)
        return run.burn

    def _drop(self, reason: str) -> None:
        if run := self._run:
            run.end(reason)
            self._close(run, quietly=True)

    def _close(self, run: Run, quietly: bool = False) -> None:
        burn, ordered = run.burn, self._ordered
        self._run, self._demand, self.borrows, self._ordered = None, None, False, False
        self._cruise["duty"] = 0.0
        if burn.failure and not quietly:
            self.burn_failed(left=burn.left_m_s, reason=burn.failure)
        elif run.given_m_s or not quietly:
            self.burn_ended(given=run.given_m_s, left=burn.left_m_s)
        if ordered:
            self.rest()

    def _tell_cruise(self, reference: Reference) -> None:
        """The ideal attitude that is most like the one that is wanted."""
        programme, table = self._cruise[0], self.flight.bus.table
        turning = dot(reference.omega_rad_s, reference.omega_rad_s) > 0.0
        programme["pointing"] = steering.ORBITAL if turning else steering.INERTIAL
        if self._aim and (relative := table(RELATIVE_ORBIT)[0])["valid"]:
            axis, way = self._aim
            away = rotate(
                quadruple(relative["q_inertial_from_ric"]), triple(relative["position_m"])
            )
            if angle_between(way, sub(ZERO, away)) < _AT_TARGET_RAD:
                programme["pointing"] = steering.AT_TARGET
                programme["axis"], programme["sun_axis"] = axis, self.facing

    def _on_gap(self, gap: Gap) -> None:
        if isinstance(self._run, Spiral):
            self._run.coasted(gap)
        if self.reference and self.reference.omega_rad_s != ZERO:
            self.damp()  # until it is given anew

    def _on_mode(self, change: topics.ModeChange) -> None:
        if self._ordered and change.name == self.flight.mission.fdir.safe_mode:
            self.rest()
