"""The app `relative`'s table and telemetry."""

import math

import numpy as np

from flatsat_core.astro.rotations import conjugate, multiply, quat
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.steps.base import Source
from fsw.app import WXYZ, App, FlightContext, telemetry
from fsw.gnc.mekf import ATTITUDE_FILTER
from fsw.manoeuvres.topics import RELATIVE_ORBIT, SOURCES
from fsw.proximity.navigation.facing import Facing
from fsw.proximity.navigation.filter import RelativeFilter
from fsw.proximity.navigation.frames import crossing, orbital_axes, quaternion_of
from fsw.proximity.navigation.states import CENTRE, DRAG, LIGHT, RELATIVE, TARGET
from fsw.topics import SKY

_RIC = ("r", "i", "c")
# In an orbit that turns faster, light pressure in its plane averages out within any plan's leg.
_SLOW_RAD_S = 3e-4
_EYE = np.eye(3)


class Readings(App):
    """Of the stack's centre of mass from the target's, in RIC. What is not known is NaN."""

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self._row = flight.bus.table(RELATIVE_ORBIT)[0]
        self._sun = flight.bus.table(SKY)[0]["sun_inertial"]
        self._attitude_variances = flight.bus.table(ATTITUDE_FILTER)["p"][0].diagonal()[:3]
        self._to_ric = np.zeros((6, 6))

    @telemetry
    def valid(self) -> bool:
        """Whether there is an estimate."""
        return bool(self._row["valid"])

    @telemetry
    def source(self) -> Source:
        """The best that is not overdue."""
        return SOURCES[int(self._row["source"])]

    @telemetry(unit="m", each=_RIC)
    def position_m(self) -> list[float]:
        """From the target."""
        return self._if_valid(self._row["position_m"])

    @telemetry(unit="m/s", each=_RIC)
    def velocity_m_s(self) -> list[float]:
        """As seen from the target's orbital axes."""
        return self._if_valid(self._row["velocity_m_s"])

    @telemetry(unit="m", each=_RIC)
    def position_sigma_m(self) -> list[float]:
        """The position's standard deviation."""
        return self._if_valid(np.sqrt(abs(self._row["covariance"].diagonal()[:3])))

    @telemetry(unit="m/s", each=_RIC)
    def velocity_sigma_m_s(self) -> list[float]:
        """The velocity's standard deviation."""
        return self._if_valid(np.sqrt(abs(self._row["covariance"].diagonal()[3:])))

    @telemetry(unit="m")
    def range_m(self) -> float:
        """Between the centres of mass."""
        return math.hypot(*self.position_m())

    @telemetry(unit="m/s2", each=_RIC)
    def push_m_s2(self) -> list[float]:
        """The mean drag and light pressure on the stack, less the target's."""
        return self._if_valid(self._row["push_m_s2"])

    @telemetry(each=WXYZ)
    def target_attitude(self) -> list[float]:
        """The quaternion from the target's model to RIC."""
        row = self._row
        if not (row["valid"] and row["has_attitude"]):
            return [math.nan] * 4
        to_ric = conjugate(quat(row["q_inertial_from_ric"]))
        return list(multiply(to_ric, quat(row["q_inertial_from_target"])))

    def _if_valid(self, values: Floats) -> list[float]:
        return list(values.tolist()) if self._row["valid"] else [math.nan] * 3

    def _write(self, f: RelativeFilter, facing: Facing, centre_m: Floats, ranged: bool) -> None:
        row, mean, to_ric = self._row, f.mean, self._to_ric
        axes, rate_rad_s = orbital_axes(mean[TARGET])
        to_ric[:3, :3] = to_ric[3:, 3:] = axes
        to_ric[3, :3], to_ric[4, :3] = rate_rad_s * axes[1], -rate_rad_s * axes[0]
        relative = mean[RELATIVE]
        state, covariance = to_ric @ relative, to_ric @ f.covariance[RELATIVE, RELATIVE] @ to_ric.T
        if ranged:
            # Sightings are turned by the estimated attitude, so its error turns the whole state.
            swing = crossing(state[:3])
            covariance[:3, :3] -= sum(self._attitude_variances.tolist()) / 3 * swing @ swing
        row["position_m"], row["velocity_m_s"], row["covariance"] = state[:3], state[3:], covariance
        push_m_s2 = axes @ self._sun * -mean[LIGHT]
        if rate_rad_s > _SLOW_RAD_S:
            push_m_s2[:2] = 0.0
        push_m_s2[1] -= mean[DRAG]
        row["push_m_s2"], row["orbit_rate_rad_s"] = push_m_s2, rate_rad_s
        row["q_inertial_from_ric"] = quaternion_of(axes.T)
        row["target_r_m"], row["target_v_m_s"] = mean[:3], mean[3:6]
        turn = facing.inertial_from_target
        row["has_attitude"] = turn is not None
        if turn is None:
            row["ambiguous"], row["target_rate_rad_s"] = False, 0.0
            row["target_origin_m"], row["target_origin_m_s"] = -relative[:3], -relative[3:]
            return
        arm_m = turn @ (centre_m + mean[CENTRE])
        row["ambiguous"], row["target_rate_rad_s"] = facing.ambiguous, facing.rate_rad_s
        row["q_inertial_from_target"] = quaternion_of(turn)
        row["target_origin_m"] = -relative[:3] - arm_m
        row["target_origin_m_s"] = -relative[3:] - crossing(facing.rate_rad_s) @ arm_m
