"""The app that knows where the vehicle is."""

import math
from typing import Annotated

import numpy as np

from flatsat_core.astro.ephemeris import sun_state
from flatsat_core.astro.frames import pole_inertial, q_inertial_from_fixed
from flatsat_core.astro.magnetic import igrf_coefficients
from flatsat_core.astro.propagation import propagate
from flatsat_core.astro.rotations import quat, rotate
from flatsat_core.astro.timescales import DAY_S, Epoch
from flatsat_core.astro.vectors import Vec3, vec
from flatsat_core.bound_calls import bind
from flatsat_core.link.time_code import LATEST_S, onboard_time
from flatsat_core.mission.schema.devices import Gnss
from fsw import topics
from fsw.app import U32, XYZ, App, Arg, FlightContext, OnboardTime, Rejected, command, telemetry
from fsw.cruise import GAP, Gap
from fsw.fdir.messages import STATE
from fsw.gnc import authority
from fsw.gnc.orbit_filter import FIX_MISSES, ORBIT_FILTER, REFUSALS_TO_RESTART, navigate

SAMPLE_PERIOD_S = 300.0
# After this long without a fix, the models follow the on-board clock instead of GNSS time.
HOLDOVER_S = 3 * 3600.0
OLDEST_UPLOAD_S = 7 * DAY_S
_UPLOAD_SIGMA_M, _UPLOAD_SIGMA_M_S = 1000.0, 1.0
# The air, and the gravity that the zonal terms leave out, in the lowest orbits.
_DRAG_M_S2 = 3e-4
_SUSPECT_FIX_S = 60.0
# Over a longer gap, a vehicle that has had fixes waits for the next.
_LONGEST_RECKONING_S = DAY_S
# What is allowed for the error of a pulse. It is ample, since the next pulse errs the same way.
_THRUST_SHARE = 0.1

Metres = Annotated[float, Arg(unit="m", low=-1e10, high=1e10)]
Speed = Annotated[float, Arg(unit="m/s", low=-1e5, high=1e5)]


def periapsis_m(r_m: Vec3, v_m_s: Vec3, mu_m3_s2: float) -> float:
    if not (distance_m := math.hypot(*r_m)):
        return 0.0
    parameter_m = math.hypot(*np.cross(r_m, v_m_s)) ** 2 / mu_m3_s2
    inverse_axis = 2 / distance_m - math.hypot(*v_m_s) ** 2 / mu_m3_s2
    return parameter_m / (1 + math.sqrt(max(0.0, 1 - parameter_m * inverse_axis)))


class Navigation(App):
    """Follows the orbit. It starts with none, until a GNSS fix or an upload gives one."""

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        mission, table = flight.mission, flight.bus.table
        self._clock, self._body, self._epoch = flight.clock, mission.body, Epoch(mission.epoch)
        filters = table(ORBIT_FILTER)
        self._filter = f = filters[0]
        for name in ("mu_m3_s2", "radius_m", "zonals", "rotation_rad_s"):
            f[name] = getattr(self._body, name)
        receivers = mission.devices_of(Gnss).values()
        errors_m = (math.hypot(r.position_noise_m, r.position_bias_m) for r in receivers)
        f["fix_variance_m2"] = max([1.0, *errors_m]) ** 2
        f["fix_variance_m2_s2"] = max([0.01, *(r.velocity_noise_m_s for r in receivers)]) ** 2
        f["noise_m2_s3"] = mission.adcs.acceleration_noise_m_s2**2
        f["unmodelled_m_s2"] = _DRAG_M_S2 + authority.linear_m_s2(mission)
        f["latency_s"] = mission.fdir.sensors.gnss_latency_s + flight.cycle_s
        f["at_s"] = flight.booted_s
        f["fix_at_s"] = f["fix_time_s"] = f["field_at_s"] = f["uploaded_at_s"] = -math.inf
        orbits, skies = table(topics.ORBIT), table(topics.SKY)
        self._orbit, self._sunlit = orbits[0], skies["sunlit"]
        self._valid = orbits["valid"]
        self._r_m, self._v_m_s = self._orbit["r_inertial_m"], self._orbit["v_inertial_m_s"]
        inputs = map(table, (topics.GNSS, FIX_MISSES, STATE))
        self._navigate = bind(navigate, filters, *inputs, orbits, skies, timed=True)
        self._igrf_s = -math.inf
        self._sample()
        flight.bus.subscribe(topics.ISOLATION, self._on_isolation)
        flight.bus.subscribe(GAP, self._on_gap)

    @command
    def set_orbit(
        self,
        at: OnboardTime,
        x_m: Metres,
        y_m: Metres,
        z_m: Metres,
        vx_m_s: Speed,
        vy_m_s: Speed,
        vz_m_s: Speed,
    ) -> None:
        """Replace the orbit with an inertial state, given for a time within a week of now."""
        f = self._filter
        self._sample()
        # To the filter's own time, which is a cycle ago when this is a mode's entry action.
        ahead_s = float(f["at_s"] + f["calendar_offset_s"]) - at
        if abs(ahead_s) > OLDEST_UPLOAD_S:
            raise Rejected("the state is more than a week from now")
        state = (x_m, y_m, z_m), (vx_m_s, vy_m_s, vz_m_s)
        surface_m = self._body.radius_m * (1 - self._body.flattening)
        if not periapsis_m(*state, self._body.mu_m3_s2) > surface_m:
            raise Rejected("that orbit meets the surface; the units are m and m/s")
        pole = pole_inertial(self._body, self._epoch, 0.0)
        (r_m,), (v_m_s,) = propagate(self._body, pole, *state, np.array([ahead_s]))
        if not np.linalg.norm(r_m) > surface_m:
            raise Rejected("that orbit meets the surface")
        self._r_m[:], self._v_m_s[:], self._valid[0] = r_m, v_m_s, True
        f["p_rr"], f["p_rv"], f["p_vv"] = _UPLOAD_SIGMA_M**2, 0.0, _UPLOAD_SIGMA_M_S**2
        f["fixes"], f["uploaded_at_s"] = 0, f["at_s"]

    @telemetry
    def valid(self) -> bool:
        """Whether there is an orbit."""
        return bool(self._valid.item(0))

    @telemetry(unit="m", each=XYZ, double=True)
    def r_m(self) -> list[float]:
        """The inertial position."""
        return list(self._r_m.tolist())

    @telemetry(unit="m/s", each=XYZ, double=True)
    def v_m_s(self) -> list[float]:
        """The inertial velocity."""
        return list(self._v_m_s.tolist())

    @telemetry(unit="s")
    def fix_age_s(self) -> float:
        """Time since a GNSS fix was used, or since boot."""
        return self._clock.monotonic_s - max(self.flight.booted_s, float(self._filter["fix_at_s"]))

    @telemetry
    def refused_fixes(self) -> U32:
        """GNSS fixes that were too far from the orbit to be believed."""
        return int(self._filter["refused"])

    @telemetry
    def sunlit(self) -> bool:
        """False while the orbit lies in eclipse."""
        return bool(self._sunlit.item(0))

    def step(self) -> None:
        if not -SAMPLE_PERIOD_S < self._navigate(self._clock.monotonic_s) < SAMPLE_PERIOD_S:
            self._sample()

    def pushed(self, delta_v_m_s: Vec3, in_s: float) -> None:
        """Thrusters change the inertial velocity by this, about `in_s` from now."""
        if self._valid.item(0):
            change_m_s = np.array(delta_v_m_s)
            self._v_m_s += change_m_s
            self._r_m -= change_m_s * in_s
            self._filter["p_vv"] += (_THRUST_SHARE * math.hypot(*delta_v_m_s)) ** 2

    def _on_isolation(self, isolation: topics.Isolation) -> None:
        """An orbit that rests on one wild fix of a faulty receiver is worse than none."""
        f, is_receiver = self._filter, isolation.unit in self.flight.mission.devices_of(Gnss)
        just_fixed = f["fix_at_s"] > max(f["uploaded_at_s"], f["at_s"] - _SUSPECT_FIX_S)
        if is_receiver and isolation.out and just_fixed and not f["fixes"]:
            self._valid[0] = False

    def _on_gap(self, gap: Gap) -> None:
        """Carry the orbit over it, as a stand-in until the first fix, unless there was thrust."""
        f, length_s = self._filter, gap.length_s
        had_fixes = gap.from_s - f["fix_at_s"] < HOLDOVER_S
        f["at_s"], f["fixes"], f["refusals"] = gap.until_s, 0, REFUSALS_TO_RESTART
        if any(gap.fired_s) or (had_fixes and length_s > _LONGEST_RECKONING_S):
            self._valid[0] = False
        elif self._valid[0]:
            pole = rotate(quat(f["q_inertial_from_fixed"]), (0.0, 0.0, 1.0))
            state = vec(self._r_m), vec(self._v_m_s)
            (r_m,), (v_m_s,) = propagate(self._body, pole, *state, np.array([length_s]))
            if is_aloft := bool(np.isfinite(r_m[0])):
                self._r_m[:], self._v_m_s[:] = r_m, v_m_s
            self._valid[0] = is_aloft
            f["p_rr"], f["p_rv"], f["p_vv"] = _UPLOAD_SIGMA_M**2, 0.0, _UPLOAD_SIGMA_M_S**2
        self._sample()

    def _sample(self) -> None:
        """Evaluate the models that are too slow for every cycle."""
        f, clock = self._filter, self._clock
        calendar_s = clock.monotonic_s + float(f["calendar_offset_s"])
        if clock.monotonic_s - f["fix_at_s"] > HOLDOVER_S or not 0 <= calendar_s < LATEST_S:
            calendar_s, f["fixes"] = clock.now_s, 0
        f["sampled_s"], f["calendar_offset_s"] = calendar_s, calendar_s - clock.monotonic_s
        t_s = calendar_s - onboard_time(self._epoch.utc)
        f["q_inertial_from_fixed"] = q_inertial_from_fixed(self._body, self._epoch, t_s)
        f["sun_m"], f["sun_m_s"] = sun_state(self._body, self._epoch, t_s)
        if self._body.has_field and abs(t_s - self._igrf_s) > 30 * DAY_S:
            self._igrf_s, f["igrf"] = t_s, igrf_coefficients(self._epoch, t_s)
