"""The app that follows the target's orbit, from the ground's data down to contact."""

import math
from typing import Annotated

import numpy as np

from flatsat_core.astro.timescales import DAY_S
from flatsat_core.link.time_code import onboard_time
from flatsat_core.mission.schema.relative_navigation import (
    MAX_TRACKING_SIGMA_M,
    MAX_TRACKING_SIGMA_M_S,
)
from flatsat_core.mission.schema.steps.base import Source
from fsw import topics
from fsw.app import (
    U32,
    Arg,
    Event,
    FlightContext,
    OnboardTime,
    OneOf,
    Rejected,
    Severity,
    command,
    telemetry,
)
from fsw.cruise import GAP, Gap
from fsw.gnc.navigation import OLDEST_UPLOAD_S, Metres, Speed, periapsis_m
from fsw.manoeuvres.topics import COURSE, SOURCES, STACK, TARGET
from fsw.proximity.navigation.facing import Facing
from fsw.proximity.navigation.filter import Priors
from fsw.proximity.navigation.follower import Follower, Orbit
from fsw.proximity.navigation.forces import Surroundings, pushes
from fsw.proximity.navigation.frames import matrix_of
from fsw.proximity.navigation.measurements import tracking_covariance
from fsw.proximity.navigation.own_orbit import OwnOrbit, OwnThrust
from fsw.proximity.navigation.readings import Readings
from fsw.proximity.navigation.sightings import SIGHTING, Sighting
from fsw.proximity.navigation.sources import Sources
from fsw.proximity.navigation.states import POSITION, VELOCITY
from fsw.proximity.navigation.thrust import JOINED

TargetName = Annotated[str, OneOf(lambda mission: mission.proximity.targets)]
Sigma = Annotated[float, Arg(unit="m", low=1e-3, high=MAX_TRACKING_SIGMA_M)]
SpeedSigma = Annotated[float, Arg(unit="m/s", low=1e-6, high=MAX_TRACKING_SIGMA_M_S)]

_EYE = np.eye(3)
_LATCHED = np.diag(np.repeat([0.02, 0.002], 3) ** 2)  # m and m/s, which cover a release too
# More Δv than this in a coast leaves the stack's orbit to be found again.
_SLIGHT_M_S = 0.005
_OLDEST_SIGHTING_S = 10.0
_LONGEST_CARRY_S = 400 * DAY_S  # of data that was kept from before a reset or a change of target


class Relative(Readings):
    """Estimates where the stack is from its target, by the best sources that it has."""

    handed_over = Event(Severity.INFO, "Relative navigation now rests on: {source}", source=Source)
    fell_back = Event(Severity.MEDIUM, "Relative navigation fell back to: {source}", source=Source)
    restarted = Event(Severity.MEDIUM, "The target is not where it was thought to be")
    ground_unused = Event(Severity.LOW, "The ground's orbit was not used: sightings outweigh it")

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        mission, bus = flight.mission, flight.bus
        vars(self)["rate_hz"] = mission.manoeuvres.rate_hz
        self._settings = settings = mission.proximity.navigation
        self._names, self._kept = list(mission.proximity.targets), flight.ledger(self.name)
        self._course, self._stack = bus.table(COURSE)[0], bus.table(STACK)[0]
        self._attitude = bus.table(topics.ATTITUDE)[0]
        self._sky, self._facing = Surroundings(mission), Facing(flight)
        self._own, self._thrust = OwnOrbit(flight), OwnThrust(flight)
        slowest_s = max((1 / each.rate_hz for each in mission.imagers.values()), default=0.0)
        self._sources = Sources(settings.grace_s, max(slowest_s, mission.vision.latency.track_s))
        self._sightings: list[Sighting] = []
        self._stepped_s, self._refused = flight.clock.monotonic_s, 0
        self._mass_kg, self._centre_m, self._omega_rad_s = math.nan, np.zeros(3), np.zeros(3)
        self._name = ""
        bus.subscribe(TARGET, lambda change: self._turn_to(change.name))
        bus.subscribe(SIGHTING, self._sightings.append)
        bus.subscribe(GAP, self._on_gap)
        self._turn_to(self._names[0])

    @command
    def set_target_orbit(
        self,
        target: TargetName,
        at: OnboardTime,
        x_m: Metres,
        y_m: Metres,
        z_m: Metres,
        vx_m_s: Speed,
        vy_m_s: Speed,
        vz_m_s: Speed,
        sigma_r_m: Sigma,
        sigma_i_m: Sigma,
        sigma_c_m: Sigma,
        sigma_r_m_s: SpeedSigma,
        sigma_i_m_s: SpeedSigma,
        sigma_c_m_s: SpeedSigma,
    ) -> None:
        """Give a target's inertial state, with its errors in RIC. This outlives a reset."""
        body = self._sky.body
        if abs(at - self.flight.clock.now_s) > OLDEST_UPLOAD_S:
            raise Rejected("the state is more than a week from now")
        r_m, v_m_s = (x_m, y_m, z_m), (vx_m_s, vy_m_s, vz_m_s)
        if not periapsis_m(r_m, v_m_s, body.mu_m3_s2) > body.radius_m:
            raise Rejected("that orbit meets the surface; the units are m and m/s")
        if math.hypot(*v_m_s) ** 2 * math.hypot(*r_m) >= 2 * body.mu_m3_s2:
            raise Rejected("that orbit is not closed; the units are m and m/s")
        sigmas = [sigma_r_m, sigma_i_m, sigma_c_m, sigma_r_m_s, sigma_i_m_s, sigma_c_m_s]
        self._kept[target] = [at, *r_m, *v_m_s, *sigmas]
        self._has_news |= target == self._name

    @telemetry(unit="s")
    def ground_age_s(self) -> float:
        """Of the ground's newest orbit of the target."""
        return self.flight.clock.now_s - self._ground_s

    @telemetry
    def refused_sightings(self) -> U32:
        """Those that were too far from the estimate to be believed."""
        return self._refused

    def step(self) -> None:
        now_s, row, own = self.flight.clock.monotonic_s, self._row, self._own
        last_s, self._stepped_s = self._stepped_s, now_s
        pulses, variance_m2_s2 = self._thrust.since(last_s, now_s)
        self._sources.wait(now_s - last_s, float(self._course["frame_period_s"]))
        if follower := self._follower:
            follower.predict(now_s, pulses)
            if variance_m2_s2:
                follower.filter.jolt(variance_m2_s2 * _EYE)
        self._follow_centre()
        if self._has_news and own.valid:
            self._take_ground(now_s)
        if self._stack["latched"]:
            self._hold(now_s, now_s - last_s)
        else:
            self._facing.follow(now_s, now_s - last_s)
        if (follower := self._follower) and (
            own.has_news(now_s) or (own.valid and not follower.placed)
        ):
            follower.take_own(Orbit(*own.take(now_s)), own.bias_slope())
        for seen in self._sightings:
            self._take_sighting(seen, now_s)
        self._sightings.clear()
        follower, source = self._follower, SOURCES[0]
        row["at_s"], row["valid"] = now_s, bool(follower and follower.placed)
        if follower and follower.placed:
            told = self.ground_age_s() < self._settings.ground_life_s
            source = self._sources.best("ground" if told else "none")
            self._write(follower.filter, self._facing, self._sheet_centre_m, follower.ranged)
        else:
            row["has_attitude"] = False
        if (rank := SOURCES.index(source)) != row["source"]:
            (self.handed_over if rank > row["source"] else self.fell_back)(source=source)
            row["source"] = rank

    def _turn_to(self, name: str) -> None:
        if name == self._name:
            return
        self._name, self._known = name, self.flight.mission.proximity.targets[name]
        self._sheet_centre_m = np.array(self._known.structure.centre_of_mass_m)
        self._follower: Follower | None = None
        self._has_news, self._ground_s = name in self._kept, math.nan
        self._row["valid"] = self._row["has_attitude"] = False
        self._row["source"] = 0
        self._sources.forget()
        self._facing.forget()
        self._sightings.clear()

    def _on_gap(self, gap: Gap) -> None:
        spent_m_s = self._thrust.skip(gap)
        self._sightings.clear()
        if self._stack["latched"]:  # the latch places it anew, for less than carrying it over weeks
            self._follower, self._row["valid"] = None, False
        if (follower := self._follower) and spent_m_s:
            follower.filter.jolt(min(spent_m_s, _SLIGHT_M_S) ** 2 * _EYE)
            if spent_m_s > _SLIGHT_M_S:
                follower.lose_stack()
                self._row["valid"] = False

    def _follow_centre(self) -> None:
        """The centre of mass jumps when a body joins or leaves, but not when an arm moves."""
        stack, follower = self._stack, self._follower
        mass_kg = float(stack["mass_kg"])
        if follower and abs(mass_kg - self._mass_kg) > JOINED * mass_kg:
            turn = matrix_of(self._attitude["q_inertial_from_body"])
            jump_m = stack["centre_m"] - self._centre_m
            follower.filter.mean[POSITION] += turn @ jump_m
            follower.filter.mean[VELOCITY] += turn @ np.cross(self._omega_rad_s, jump_m)
        self._mass_kg, self._centre_m[:] = mass_kg, stack["centre_m"]
        self._omega_rad_s[:] = self._attitude["omega_body_rad_s"]  # from before any later jump

    def _take_ground(self, now_s: float) -> None:
        self._has_news = False
        self._ground_s, *numbers = self._kept[self._name]
        state, sigmas = np.reshape(numbers, (2, 6))
        t_s = self._ground_s - self._own.calendar_offset_s
        orbit = Orbit(state, tracking_covariance(state, sigmas))
        if self._follower:
            if not self._follower.take_ground(t_s, orbit, self._sources.best("none") != "none"):
                self.ground_unused()
        elif abs(now_s - t_s) < _LONGEST_CARRY_S:
            self._begin(t_s, orbit).predict(now_s)

    def _take_sighting(self, seen: Sighting, now_s: float) -> None:
        follower, askew_rad = self._follower, math.radians(self._settings.alignment_deg)
        if self._stack["latched"] or now_s - seen.t_s > _OLDEST_SIGHTING_S:
            return
        if follower and follower.placed:
            taken, again = follower.take_sighting(seen, self._thrust.bend_m(seen.t_s), askew_rad)
            self._refused += not taken
            if again:
                self.restarted()
        elif taken := seen.kind != "bearing" and self._own.valid:
            self._begin(now_s, Orbit(*self._own.take(now_s))).start_from(seen, askew_rad)
        if taken:
            self._sources.saw(seen.kind)

    def _hold(self, now_s: float, span_s: float) -> None:
        if not self._attitude["valid"]:
            return
        relative = self._facing.hold(now_s, span_s, self._known)
        follower = self._follower
        if not (follower and follower.placed) and self._own.valid:
            follower = self._begin(now_s, Orbit(*self._own.take(now_s)))
        if follower and relative is not None:
            follower.hold(relative, _LATCHED)
            self._sources.saw("pose")

    def _begin(self, t_s: float, target: Orbit) -> Follower:
        mission, sheet = self.flight.mission, self._known.structure
        self._sky.epoch_s = onboard_time(mission.epoch) - self._own.calendar_offset_s
        where = mission.body, math.hypot(*target.state[:3])
        priors = Priors(
            pushes(sheet, sheet.dry_mass_kg + sheet.propellant_kg, *where),
            pushes(mission.structure, float(self._stack["mass_kg"]), *where),
            self._settings.centre_sigma_m,
            self._own.bias_m,
            self._thrust.scale_sigmas,
        )
        self._follower = Follower(self._sky, priors, t_s, target)
        return self._follower
