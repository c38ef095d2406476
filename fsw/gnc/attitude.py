"""The app that knows which way the vehicle faces."""

import math
from collections.abc import Iterable
from typing import Literal

import numpy as np

from flatsat_core.astro import steering
from flatsat_core.astro.rotations import IDENTITY, Quat, quat
from flatsat_core.bound_calls import bind
from flatsat_core.kernel import Records
from flatsat_core.mission.schema.devices import Gyro, Magnetometer, StarTracker, SunSensor, Wheel
from flatsat_core.mission.schema.mission import Mission
from fsw import topics
from fsw.app import U32, WXYZ, XYZ, App, Event, FlightContext, Severity, command, telemetry
from fsw.cruise import CRUISE, GAP, Gap
from fsw.fdir.messages import STATE
from fsw.gnc import authority, wahba
from fsw.gnc.adcs import Adcs
from fsw.gnc.estimation import (
    COARSE_PERIOD_S,
    ESTIMATOR,
    GYROLESS_RATE_RAD2_S2,
    STAR_HOLD_S,
    START,
    TRACKER,
    estimate,
)
from fsw.gnc.gyro_blend import GYRO_STATES
from fsw.gnc.mekf import ATTITUDE_FILTER

Source = Literal["none", "coarse", "fine"]

_ARCSECOND_RAD = math.radians(1 / 3600)
# A fixed bias does not average away, so it counts as this many times as much noise.
_BIAS_WEIGHT = 3.0
_FIELD_MODEL_ERROR_NT = 150.0  # truncation, and the way flown since the model was evaluated
_WAHBA_SIGMA_RAD = math.radians(5.0)
_GYRO_GATE = 6.0
_REFINDING_S = 20.0
_PRESUMED_SIGMA_RAD = math.radians(2.0)
_LEAST_UNKNOWN_RAD_S2 = 1e-4  # of what turns a vehicle that has no gyro
_SENSORS = (topics.GYROS, topics.STAR_TRACKERS, topics.SUN_SENSORS, topics.MAGNETOMETERS)


def _worst(figures: Iterable[float], least: float) -> float:
    return max([least, *figures])


def _estimator(mission: Mission) -> Records:
    """Tuned from the data sheets, with floors that keep a filter on ideal sensors sound."""
    estimators = np.zeros(1, ESTIMATOR)
    e, gyros = estimators[0], mission.devices_of(Gyro).values()
    walk = _worst((gyro.angle_random_walk_deg_sqrt_h for gyro in gyros), 0.001)
    drift = _worst((gyro.bias_random_walk_deg_h_sqrt_h for gyro in gyros), 0.01)
    bias = _worst((gyro.bias_deg_h for gyro in gyros), 1.0)
    e["angle_walk_rad2_s"] = math.radians(walk) ** 2 / 3600
    e["bias_walk_rad2_s3"] = math.radians(drift) ** 2 / 3600**3
    # Near zero speed a wheel's friction has no known sense, which tells on a small vehicle.
    inverse = np.linalg.inv(mission.structure.inertia_kg_m2)
    wheels = mission.devices_of(Wheel).values()
    frictions_rad_s2 = (w.coulomb_friction_n_m * math.hypot(*inverse @ w.axis) for w in wheels)
    unknown_rad_s2 = _worst(frictions_rad_s2, _LEAST_UNKNOWN_RAD_S2)
    e["gyroless_walk_rad2_s3"] = unknown_rad_s2**2 * COARSE_PERIOD_S
    e["bias_variance_rad2_s2"] = math.radians(bias / 3600) ** 2
    step_rad_s = math.radians(_worst((gyro.resolution_deg_s for gyro in gyros), 0.0))
    noise_rad_s = math.sqrt(2 * e["angle_walk_rad2_s"] * mission.control_rate_hz)
    e["gyros_apart_rad_s"] = _GYRO_GATE * math.hypot(noise_rad_s, step_rad_s)
    period_s = _worst((1 / gyro.rate_hz for gyro in gyros), 1 / mission.control_rate_hz)
    e["gyro_leap_rad_s"] = e["gyros_apart_rad_s"] + authority.angular_rad_s2(mission) * period_s
    suns, fields = mission.devices_of(SunSensor).values(), mission.devices_of(Magnetometer).values()
    sun_deg = _worst((math.hypot(s.noise_deg, _BIAS_WEIGHT * s.bias_deg) for s in suns), 0.05)
    field_nt = _worst((math.hypot(m.noise_nt, _BIAS_WEIGHT * m.bias_nt) for m in fields), 0.0)
    e["sun_variance_rad2"] = math.radians(sun_deg) ** 2
    e["field_variance_t2"] = (1e-9 * math.hypot(field_nt, _FIELD_MODEL_ERROR_NT)) ** 2
    e["coarse_at_s"] = e["star_at_s"] = e["sun_at_s"] = -math.inf
    return estimators


def _trackers(mission: Mission) -> Records:
    def variance_rad2(noise_arcsec: float, tracker: StarTracker) -> float:
        return (_ARCSECOND_RAD * max(0.5, math.hypot(noise_arcsec, tracker.bias_arcsec))) ** 2

    rows = [
        (t.boresight, variance_rad2(t.cross_noise_arcsec, t), variance_rad2(t.roll_noise_arcsec, t))
        for t in mission.devices_of(StarTracker).values()
    ]
    return np.array(rows, TRACKER)


class Attitude(App):
    """Estimates attitude, rate and gyro bias. It starts from a star fix, or by Wahba's method."""

    acquired = Event(Severity.INFO, "The attitude is known")
    lost = Event(Severity.MEDIUM, "The attitude is no longer known")

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        mission, table = flight.mission, flight.bus.table
        self._clock = flight.clock
        estimators, mekfs = _estimator(mission), table(ATTITUDE_FILTER)
        estimators["at_s"] = flight.booted_s
        self._gyros = table(GYRO_STATES)
        beliefs = skies, attitudes, locals_ = [
            table(topic) for topic in (topics.SKY, topics.ATTITUDE, topics.LOCAL)
        ]
        own = estimators, mekfs, self._gyros, _trackers(mission)
        inputs = map(table, (*_SENSORS, topics.RESPONSE, STATE))
        self._estimate = bind(estimate, *own, *inputs, *beliefs, timed=True)
        self._estimator, self._mekf = estimators[0], mekfs[0]
        self._sky, self._local = skies[0], locals_[0]
        self._valid, self._was_valid = attitudes["valid"].data, False
        self._q = attitudes["q_inertial_from_body"][0]
        self._omega_rad_s = attitudes["omega_body_rad_s"][0]
        self._variances_rad2 = mekfs["p"][0].diagonal()[:3]
        self._q[:] = self._mekf["q"] = IDENTITY
        self._doubt: list[float] = []
        self._excused_until_s = -math.inf
        flight.bus.subscribe(topics.MODE, self._on_mode)
        flight.bus.subscribe(topics.ISOLATION, self._on_isolation)
        flight.bus.subscribe(GAP, self._on_gap)

    @command
    def restart(self) -> None:
        """Forget the attitude and the gyro biases, and find them again."""
        self._valid[0] = False
        self._gyros["bias_rad_s"], self._gyros["samples"] = 0.0, 0
        self._estimator["star_at_s"] = -math.inf

    @telemetry
    def source(self) -> Source:
        """What the attitude rests on: nothing, the Sun and the field, or the stars."""
        if not self._valid[0]:
            return "none"
        since_stars_s = self._clock.monotonic_s - self._estimator["star_at_s"]
        return "fine" if since_stars_s <= STAR_HOLD_S else "coarse"

    @telemetry(each=WXYZ)
    def q(self) -> list[float]:
        """The quaternion from the body frame to the inertial."""
        return list(self._q.tolist())

    @telemetry(unit="deg/s", each=XYZ)
    def rate_deg_s(self) -> list[float]:
        """The body rate, less the gyros' bias."""
        return [math.degrees(rate) for rate in self._omega_rad_s.tolist()]

    @telemetry(unit="deg")
    def sigma_deg(self) -> float:
        """The filter's own standard deviation of attitude; NaN with no attitude."""
        variance_rad2 = sum(self._variances_rad2.tolist())
        return math.degrees(math.sqrt(abs(variance_rad2))) if self._valid[0] else math.nan

    @telemetry(
        unit="rad/s",
        each=lambda mission: [f"{g}.{a}" for g in mission.devices_of(Gyro) for a in XYZ],
    )
    def bias_rad_s(self) -> list[float]:
        """A gyro's bias, in the body frame."""
        return list(self._gyros["bias_rad_s"].ravel().tolist())

    @telemetry
    def refused_fixes(self) -> U32:
        """Star fixes that were too far from the estimate to be believed."""
        return int(self._estimator["refused"])

    def step(self) -> None:
        if need := self._estimate(self._clock.monotonic_s):
            (self._start_from_sun_and_field if need == START else self._forget)()
        if self._doubt:
            # Only now, since the unit's reading still counted in this cycle.
            self._mekf["p"] += np.diag(self._doubt)
            self._doubt = []
        if self._valid[0] != self._was_valid:
            if self._clock.monotonic_s < self._excused_until_s:
                self._presume()
                return
            self._was_valid = not self._was_valid
            (self.acquired if self._was_valid else self.lost)()

    def _on_mode(self, change: topics.ModeChange) -> None:
        self._estimator["fine"] = change.mode.estimator == "fine"

    def _on_gap(self, gap: Gap) -> None:
        """The gyros did not follow it, so the attitude must be found again. Their biases stay."""
        e = self._estimator
        e["at_s"], e["star_at_s"], e["sun_at_s"] = gap.until_s, -math.inf, -math.inf
        self._excused_until_s = gap.until_s + _REFINDING_S if self._valid[0] else -math.inf
        self._valid[0] = False

    def _presume(self) -> None:
        """With no fix just after a gap, start from the attitude that control has been keeping."""
        pointing, q = self.flight.bus.table(CRUISE)["pointing"][0], quat(self._q)
        kept: Quat | None = q if pointing == steering.INERTIAL else None
        if pointing == steering.AS_MODE:
            kept = self.flight.app(Adcs).wanted_attitude(q)
        if kept:
            self._q[:] = self._mekf["q"] = kept
            bias_rad2_s2 = self._estimator["start_variance_rad2_s2"]
            self._mekf["p"] = np.diag([_PRESUMED_SIGMA_RAD**2] * 3 + [bias_rad2_s2] * 3)
            self._valid[0], self._estimator["misfits"] = True, 0

    def _forget(self) -> None:
        """Before control can see what is not finite."""
        self.restart()
        self._q[:] = self._mekf["q"] = IDENTITY
        self._omega_rad_s[:] = self._mekf["p"] = self._mekf["correction"] = 0.0
        self._local["sun"] = self._local["field_t"] = 0.0
        self._local["has_sun"] = self._local["has_field"] = self._local["has_rate"] = False
        self._estimator["sun_at_s"] = -math.inf

    def _on_isolation(self, isolation: topics.Isolation) -> None:
        """Doubt what a unit may have taught the filter, so that the others soon put it right."""
        devices, e = self.flight.mission.devices, self._estimator
        kind = devices[isolation.unit].kind
        topic = next((topic for topic in _SENSORS if topic.per == kind), None)
        if topic is None or not isolation.out:
            return
        rows = self.flight.bus.table(topic)
        row = [name for name in devices if devices[name].kind == kind].index(isolation.unit)
        unheard = kind in ("sun_sensor", "magnetometer") and self.source() == "fine"
        if unheard or not rows["valid"][row]:
            return
        rate_rad2_s2 = float(e["bias_variance_rad2_s2"])
        biases = self._gyros["bias_rad_s"]
        if (
            np.square(biases).sum(axis=1)[self._gyros["used"]] > _GYRO_GATE**2 * rate_rad2_s2
        ).any():
            biases[:], self._gyros["samples"] = 0.0, 0
        if kind == "gyro" and rows["valid"].sum() == 1:
            rate_rad2_s2 = GYROLESS_RATE_RAD2_S2 + 4 * self._omega_rad_s @ self._omega_rad_s
        self._doubt = [_WAHBA_SIGMA_RAD**2] * 3 + [rate_rad2_s2] * 3

    def _start_from_sun_and_field(self) -> None:
        e, local, sky = self._estimator, self._local, self._sky
        seen = np.array([local["sun"], local["field_t"]])
        known = np.array([sky["sun_inertial"], sky["field_inertial_t"]])
        field_t = np.linalg.norm(known[1])
        weights = 1 / np.array([e["sun_variance_rad2"], e["field_variance_t2"] / field_t**2])
        seen, known = (rows / np.linalg.norm(rows, axis=1)[:, None] for rows in (seen, known))
        # If the angle between the two is not the models', one of them is wrong.
        agree = abs(seen[0] @ seen[1] - known[0] @ known[1]) < 2 * _WAHBA_SIGMA_RAD
        if agree and (q := wahba.solve(seen, known, weights)):
            self._q[:] = self._mekf["q"] = q
            self._mekf["p"] = np.diag([_WAHBA_SIGMA_RAD**2] * 3 + [e["start_variance_rad2_s2"]] * 3)
            self._valid[0], e["misfits"] = True, 0
