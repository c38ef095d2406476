"""The app that turns the vehicle: guidance and control, as the mode's table sets them."""

import math
from typing import Annotated

import numpy as np

from flatsat_core.astro.frames import fixed_from_geodetic
from flatsat_core.astro.rotations import IDENTITY, Quat, from_rotation_vector, multiply
from flatsat_core.astro.vectors import vec
from flatsat_core.bound_calls import bind
from flatsat_core.kernel import Records
from flatsat_core.mission.schema.devices import StarTracker, Torquer, Wheel
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.modes import Mode
from fsw import topics
from fsw.app import XYZ, App, Arg, FlightContext, Parameter, Rejected, command, telemetry
from fsw.gnc import allocation, gains, jet_selection
from fsw.gnc.control import CONTROLLER, LAWS, THRUSTERS, WHEELS, control
from fsw.gnc.guidance import INERTIAL, NOTHING, RULE, TOWARD, guide

Part = Annotated[float, Arg(low=-1.0, high=1.0)]

# The share of the actuators' weakest acceleration that a slew counts on for braking.
BRAKING_SHARE = 0.4
_MOMENTUM_SHARE = 0.8  # of a wheel's momentum, that turning at the rate limit may take
_SEARCH_SHARE = 0.3  # of the mode's rate limit
_STAR_PATIENCE_S = 30.0  # on top of a tracker's time to acquire


def _star_search_after_s(mission: Mission, mode: Mode) -> float:
    """A vehicle that can get an attitude from the Sun and the field waits for those."""
    trackers = mission.devices_of(StarTracker).values()
    has_coarse = {"sun_sensor", "magnetometer"} <= {unit.kind for unit in mission.devices.values()}
    if has_coarse or not (trackers and mode.pointing and mode.estimator == "fine"):
        return math.inf
    return _STAR_PATIENCE_S + max(tracker.acquisition_s for tracker in trackers)


def _units(mission: Mission) -> tuple[Records, Records]:
    wheel_sheets, torquer_sheets = mission.devices_of(Wheel), mission.devices_of(Torquer)
    wheels, torquers = (np.zeros(len(s), allocation.UNIT) for s in (wheel_sheets, torquer_sheets))
    for unit, wheel in zip(wheels, wheel_sheets.values(), strict=True):
        unit["axis"], unit["limit"] = wheel.axis, wheel.max_torque_n_m
        unit["max_momentum_n_m_s"] = wheel.max_momentum_n_m_s
        unit["coulomb_n_m"] = wheel.coulomb_friction_n_m
        unit["viscous_n_m_s"] = wheel.viscous_friction_n_m_s
        unit["inertia_kg_m2"] = wheel.inertia_kg_m2
    for unit, torquer in zip(torquers, torquer_sheets.values(), strict=True):
        unit["axis"], unit["limit"] = torquer.axis, torquer.max_dipole_a_m2
    return wheels, torquers


class Adcs(App):
    """Points the vehicle, with whichever wheels and torquers are reporting and in use."""

    bdot_gain_n_m_s = Parameter(gains.bdot_gain_n_m_s, unit="N m s", description="B-dot gain")
    unload_gain_hz = Parameter(
        lambda mission: mission.adcs.unload_gain_hz,
        unit="1/s",
        low=0,
        description="Share of the wheels' momentum unloaded in a second",
    )
    unload_above_n_m_s = Parameter(
        lambda mission: mission.adcs.unload_above_n_m_s,
        unit="N m s",
        low=0,
        description="Momentum at which unloading starts",
    )

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        mission, table = flight.mission, flight.bus.table
        self._clock = flight.clock
        rules, controllers = np.zeros(1, RULE), np.zeros(1, CONTROLLER)
        self._rule, self._controller = rule, c = rules[0], controllers[0]
        rule["mu_m3_s2"], rule["rotation_rad_s"] = (
            mission.body.mu_m3_s2,
            mission.body.rotation_rad_s,
        )
        rule["search_after_s"] = math.inf
        c["dt_s"], c["inertia_kg_m2"] = flight.cycle_s, mission.structure.inertia_kg_m2
        c["inverse_inertia"] = np.linalg.inv(c["inertia_kg_m2"])
        c["wheel_bias"] = mission.adcs.wheel_bias
        for attribute in flight.parameter_defaults(self.name):
            self.parameter_changed(attribute)
        self._gains = {n: gains.matrices(g, c["inertia_kg_m2"]) for n, g in mission.gains.items()}
        self._wheels, self._torquers = _units(mission)
        self._wheel_axes, self._mode_limit_rad_s = 0, 0.0

        attitudes, locals_, goals, guidances = (
            table(topic) for topic in (topics.ATTITUDE, topics.LOCAL, topics.GOAL, topics.GUIDANCE)
        )
        beliefs = attitudes, table(topics.ORBIT), table(topics.SKY), locals_
        self._guide = bind(guide, rules, *beliefs, goals, guidances, timed=True)
        actuators = (topics.WHEELS, topics.TORQUERS, topics.WHEEL_DEMANDS, topics.TORQUER_DEMANDS)
        own = controllers, self._wheels, self._torquers
        trials = allocation.WHEEL_TRIALS, allocation.TORQUER_TRIALS
        rest = map(table, (*actuators, *trials, topics.RESPONSE))
        self._control = bind(control, *own, guidances, attitudes, locals_, *rest)
        self._goal, self._guidance, self._local = goals[0], guidances[0], locals_[0]
        self._error_rad, self._sun = self._guidance["error_rad"], self._local["sun"]
        self._momentum_n_m_s, self._torque_n_m = c["momentum_n_m_s"], c["torque_n_m"]
        arrays = mission.power.arrays.values()
        facing = sum((np.array(a.normal) * a.area_m2 for a in arrays), np.zeros(3))
        self._facing: list[float] = (facing / (np.linalg.norm(facing) or 1.0)).tolist()
        self.point_inertial(*IDENTITY)
        self.point_target(0.0, 0.0)
        flight.bus.subscribe(topics.MODE, self._on_mode)

    @command
    def point_inertial(self, w: Part, x: Part, y: Part, z: Part) -> None:
        """Set the attitude, body to inertial, that modes pointing toward "inertial" hold."""
        length = math.hypot(w, x, y, z)
        if abs(length - 1.0) > 0.01:
            raise Rejected(f"the quaternion has length {length:.3f}, not 1")
        self._goal["q_inertial_from_body"] = np.array([w, x, y, z]) / length

    @command
    def point_target(
        self,
        latitude_deg: Annotated[float, Arg(unit="deg", low=-90, high=90)],
        longitude_deg: Annotated[float, Arg(unit="deg", low=-180, high=360)],
        altitude_m: Annotated[float, Arg(unit="m", low=-2e4, high=1e5)] = 0.0,
    ) -> None:
        """Set the place on the ground that modes pointing toward "target" follow."""
        body, angles = self.flight.mission.body, np.radians([latitude_deg, longitude_deg])
        self._goal["target_fixed_m"] = fixed_from_geodetic(
            angles[0], angles[1], altitude_m, body.radius_m, body.flattening
        )

    @telemetry
    def valid(self) -> bool:
        """Whether enough is known to point as the mode asks."""
        return bool(self._guidance["valid"])

    @telemetry(unit="deg")
    def pointing_error_deg(self) -> float:
        """The turn to the wanted attitude, as estimated; NaN while not valid."""
        return math.degrees(math.hypot(*self._error_rad.tolist())) if self.valid() else math.nan

    @telemetry(unit="deg")
    def sun_angle_deg(self) -> float:
        """From the Sun to where the arrays face, on the whole; NaN while the Sun is not known."""
        if not self._local["has_sun"]:
            return math.nan
        (x, y, z), (a, b, c) = self._sun.tolist(), self._facing
        return math.degrees(math.acos(max(-1.0, min(1.0, x * a + y * b + z * c))))

    @telemetry
    def slewing(self) -> bool:
        """Whether a turn is being held to the mode's rate limit."""
        return bool(self._controller["slewing"])

    @telemetry(unit="N m", each=XYZ)
    def torque_n_m(self) -> list[float]:
        """The torque that the control law asks for."""
        return list(self._torque_n_m.tolist())

    @telemetry(unit="N m s", each=XYZ)
    def momentum_n_m_s(self) -> list[float]:
        """The wheels' momentum, in the body frame."""
        return list(self._momentum_n_m_s.tolist())

    @telemetry
    def wheel_axes(self) -> int:
        """How many axes the working wheels span."""
        return self._wheel_axes

    def wanted_attitude(self, near: Quat) -> Quat | None:
        """The one that the mode keeps now, if its rule fixes all axes and there is an orbit."""
        rule, table = self._rule, self.flight.bus.table
        has_orbit = table(topics.ORBIT)["valid"][0]
        whole = rule["toward"] == INERTIAL or (rule["second_toward"] and has_orbit)
        if not (rule["toward"] and whole and self._controller["law"]):
            return None
        attitudes, guidances = (np.zeros(1, t.layout) for t in (topics.ATTITUDE, topics.GUIDANCE))
        attitudes["valid"], attitudes["q_inertial_from_body"] = True, near
        beliefs = table(topics.ORBIT), table(topics.SKY), table(topics.LOCAL), table(topics.GOAL)
        guide(np.array([rule]), attitudes, *beliefs, guidances, self._clock.monotonic_s)
        return multiply(near, from_rotation_vector(vec(-guidances["error_rad"][0])))

    def parameter_changed(self, attribute: str) -> None:
        self._controller[attribute] = getattr(self, attribute)

    def step(self) -> None:
        self._guide(self._clock.monotonic_s)
        if self._control():
            self._plan()

    def _plan(self) -> None:
        table = self.flight.bus.table
        self._wheel_axes = allocation.plan(self._wheels, table(topics.WHEELS)["valid"])
        allocation.plan(self._torquers, table(topics.TORQUERS)["valid"])
        c = self._controller
        c["blind_axis"] = allocation.blind_axis(self._torquers)
        c["braking_rad_s2"], c["limit_rad_s"] = math.inf, self._mode_limit_rad_s
        if c["law"] == WHEELS and self._wheel_axes:
            effort = np.linalg.norm(self._wheels["share"] @ c["inertia_kg_m2"], axis=1)
            c["braking_rad_s2"] = BRAKING_SHARE / (effort / self._wheels["limit"]).max()
            fill_s = (effort / self._wheels["max_momentum_n_m_s"]).max()
            c["limit_rad_s"] = min(self._mode_limit_rad_s, _MOMENTUM_SHARE / fill_s)
        elif c["law"] == THRUSTERS:
            c["braking_rad_s2"] = self._thruster_braking_rad_s2()

    def _thruster_braking_rad_s2(self) -> float:
        return BRAKING_SHARE * jet_selection.weakest_rad_s2(self.flight.mission)

    def _on_mode(self, change: topics.ModeChange) -> None:
        mode, rule, c = change.mode, self._rule, self._controller
        rule["toward"] = NOTHING
        if pointing := mode.pointing:
            rule["toward"], rule["axis"] = TOWARD.index(pointing.toward), pointing.axis
            rule["second_toward"] = TOWARD.index(pointing.second_toward)
            rule["second_axis"] = pointing.second_axis
        self._mode_limit_rad_s = math.radians(mode.max_rate_deg_s)
        rule["search_rad_s"] = _SEARCH_SHARE * self._mode_limit_rad_s
        rule["search_after_s"] = _star_search_after_s(self.flight.mission, mode)
        rule["known_at_s"] = self._clock.monotonic_s
        spins = mode.control == "torquers" and pointing and not pointing.second_toward
        rule["spin_rad_s"] = math.radians(self.flight.mission.adcs.sun_spin_deg_s) if spins else 0.0
        c["law"] = LAWS.index(mode.control)
        c["integral_n_m"], c["slewing"] = 0.0, False
        if mode.gains:
            c["kp"], c["kd"], c["ki"] = self._gains[mode.gains]
            c["rate_per_error_hz"] = np.linalg.pinv(c["kd"]) @ c["kp"]
        self._plan()
