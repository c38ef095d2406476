"""The app that keeps the vehicle clear of its target.

It trusts no step. The app `manoeuvres` asks it for a violation before each step of guidance, and
hands it the vehicle for the avoidance burn, which is worked out ahead of need and outlives a reset.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from flatsat_core.astro.rotations import conjugate, multiply, quat, rotate
from flatsat_core.astro.vectors import dot, scale, unit, vec
from flatsat_core.kernel import Floats
from fsw import topics
from fsw.app import App, Event, FlightContext, Severity, telemetry
from fsw.cruise import GAP
from fsw.manoeuvres.topics import RELATIVE_ORBIT, SOURCES, STACK, TARGET, TargetChange
from fsw.piloting.pilot import Burn, Pilot
from fsw.proximity.safety import avoidance, corridor
from fsw.proximity.safety.drift import QuickDrift, exact_path_m, nearest_m, times_s
from fsw.proximity.safety.zones import Zones

if TYPE_CHECKING:
    from fsw.manoeuvres.step import Step

_REFRESH_S = 10.0
# Navigation tells where the target lies once its error is under this share of the range.
_TELLING = 0.3
# The burn is stored anew when it has changed by this share.
_STALE_SHARE = 0.2
_BRAKING_SHARE = 0.5
_AVOIDING_FRAME_S = 2.0
_IDLE_FRAME_S = 20.0
_LEAST_BURN_M_S = 1e-3


class Safety(App):
    """Watches zones, corridor, speed and navigation, and keeps an avoidance burn ready."""

    refused = Event(Severity.MEDIUM, "A burn of {delta_v_m_s:.3f} m/s was refused: {reason}")
    avoiding = Event(Severity.HIGH, "Avoidance burn of {delta_v_m_s:.3f} m/s")
    avoided = Event(Severity.INFO, "The avoidance burn is over")
    avoidance_failed = Event(Severity.HIGH, "The avoidance burn failed: {reason}")

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        mission, table = flight.mission, flight.bus.table
        vars(self)["rate_hz"] = mission.manoeuvres.rate_hz
        self._settings = mission.proximity
        self.zones = Zones(self._settings.zones)
        self._drift = QuickDrift(self._settings.avoidance.horizon_s)
        self._relative, self._stack = table(RELATIVE_ORBIT)[0], table(STACK)[0]
        self._attitude, self._sky = table(topics.ATTITUDE)[0], table(topics.SKY)[0]
        self._variances_m2 = self._relative["covariance"].diagonal()[:3]
        self._target = next(iter(self._settings.targets.values()))
        self._ledger = flight.ledger(self.name)
        self._kept_body_m_s: list[float] | None = self._ledger.get("avoidance_body_m_s")
        self._ready_m_s: Floats | None = None
        self._burn: Burn | None = None
        self._range_m = self._sigma_m = self._margin_m = math.nan
        self._telling = False
        self._authority_m_s2 = 0.0
        self._refreshed_s = self._woke_s = -math.inf
        self._entry_s: float | None = None
        self._broken_s: float | None = None
        flight.bus.subscribe(TARGET, self._on_target)
        flight.bus.subscribe(GAP, lambda gap: setattr(self, "_woke_s", gap.until_s))

    def start(self) -> None:
        self._pilot = self.flight.app(Pilot)

    @telemetry
    def avoidance_ready(self) -> bool:
        """Whether an avoidance burn has been worked out."""
        return self._ready_m_s is not None

    @telemetry(unit="m/s")
    def avoidance_m_s(self) -> float:
        """Its size; NaN if there is none."""
        return math.nan if self._ready_m_s is None else math.hypot(*self._ready_m_s)

    @telemetry(unit="m")
    def closed_zone_m(self) -> float:
        """The radius of the greatest keep-out zone that is closed."""
        return self.zones.closed_m

    @telemetry(unit="m")
    def corridor_margin_m(self) -> float:
        """From the probe to the corridor's wall; NaN outside an approach."""
        return self._margin_m

    def step(self) -> None:
        relative, now_s = self._relative, self.flight.clock.monotonic_s
        self._range_m = self._sigma_m = math.nan
        if self._stack["latched"]:
            self._ready_m_s = None
            self._keep(None)
        elif relative["valid"]:
            self._range_m = math.hypot(*relative["position_m"].tolist())
            self._sigma_m = math.sqrt(abs(max(self._variances_m2.tolist())))
        self._telling = self._sigma_m < _TELLING * self._range_m
        if self._telling:
            self.zones.follow(self._range_m, self._sigma_m)
            if now_s - self._refreshed_s >= _REFRESH_S:
                self._refreshed_s, self._entry_s = now_s, None
                self._authority_m_s2 = self._pilot.authority_m_s2()
                self._prepare()

    def violation(self, step: "Step[Any] | None") -> str:
        """The limit that has been broken for long enough, if any."""
        now_s = self.flight.clock.monotonic_s
        if self._stack["latched"] or not (broken := self._broken(step, now_s)):
            self._broken_s = None
            return ""
        if self._broken_s is None:
            self._broken_s = now_s
        return broken if now_s - self._broken_s >= self._settings.persistence_s else ""

    def objection(self, delta_v_m_s: Floats, in_s: float, horizon_s: float | None) -> str:
        """Why a burn is not passively safe. One that leaves the vehicle no worse off is allowed."""
        settings, relative = self._settings.passive_safety, self._relative
        horizon_s = settings.horizon_s if horizon_s is None else horizon_s
        limit_m = self.zones.forbidden_m()
        if not (horizon_s and limit_m and self._telling):
            return ""
        after_s = times_s(float(relative["orbit_rate_rad_s"]), horizon_s)
        pole = rotate(quat(self._sky["q_inertial_from_fixed"]), (0.0, 0.0, 1.0))

        def ranges_m(burn_m_s: Floats) -> Floats:
            body = self.flight.mission.body
            path_m = exact_path_m(body, pole, relative, burn_m_s, in_s, after_s)
            return np.nan_to_num(nearest_m(path_m), nan=math.inf) - settings.sigmas * self._sigma_m

        with_m = ranges_m(np.asarray(delta_v_m_s, float))
        if with_m.min() >= limit_m:
            return ""
        without_m, entry = ranges_m(np.zeros(3)), int((with_m < limit_m).argmax())
        if (without_m[: entry + 1] < limit_m).any():
            return ""
        reason = (
            f"the drift after it would come within {limit_m:.0f} m in {after_s[entry]:.0f} s, "
            f"and pass at {max(with_m.min(), 0.0):.0f} m"
        )
        self.refused(delta_v_m_s=math.hypot(*delta_v_m_s), reason=reason)
        return reason

    def break_off(self, at_any_range: bool) -> bool:
        """Close every zone, and start the avoidance burn if one is needed. Whether it is."""
        self._close_zones()
        self._broken_s, self._margin_m = None, math.nan
        if self._telling:
            self._prepare()
        near = self._kept_body_m_s is not None
        if not (near or at_any_range or (self._telling and self._entry_in_s() < math.inf)):
            return False
        if self._ready_m_s is not None and self._attitude["valid"]:
            burn_m_s, least_m_s = self._ready_m_s, self._settings.avoidance.delta_v_m_s
            if at_any_range and self._telling and math.hypot(*burn_m_s) < least_m_s:
                # The range opens already, but the ground has asked for a burn.
                away = unit(vec(self._relative["position_m"]))
                away = rotate(quat(self._relative["q_inertial_from_ric"]), away)
                burn_m_s = least_m_s * np.array(away)
            if (size_m_s := math.hypot(*burn_m_s)) < _LEAST_BURN_M_S:
                return False
            self._hold_attitude(burn_m_s / size_m_s)
            self._burn = self._pilot.burn(burn_m_s)
        elif self._kept_body_m_s is not None:
            size_m_s = math.hypot(*self._kept_body_m_s)
            self._burn = self._pilot.shove(np.array(self._kept_body_m_s))
        else:
            return False
        self.avoiding(delta_v_m_s=size_m_s)
        return True

    def forgo(self, reason: str) -> None:
        """In place of `break_off`, while nothing can be fired. The burn is kept ready."""
        self._close_zones()
        self._broken_s, self._margin_m, self._burn = None, math.nan, None
        if self._kept_body_m_s is not None or (self._telling and self._entry_in_s() < math.inf):
            self.avoidance_failed(reason=reason)

    def avoid(self) -> bool:
        """Whether the avoidance burn is over. It is then spent, until navigation gives another."""
        if not (burn := self._burn) or not burn.done:
            return burn is None
        if burn.failure:
            self.avoidance_failed(reason=burn.failure)
        else:
            self.avoided()
        self._burn, self._ready_m_s, self._refreshed_s = None, None, -math.inf
        self._keep(None)
        self._close_zones()
        return True

    def frame_period_s(self) -> float:
        """Wanted of vision while no step is flown."""
        if self._burn:
            return _AVOIDING_FRAME_S
        return _IDLE_FRAME_S if self._range_m < self._settings.avoidance.within_m else math.inf

    def quiet_until_s(self, wanted_s: float) -> float:
        """At most half way to where the drift would enter a zone."""
        now_s = self.flight.clock.monotonic_s
        if not self._telling or wanted_s < now_s + _REFRESH_S:
            return wanted_s
        if self._entry_s is None:
            self._entry_s = now_s + self._entry_in_s() / 2
        return min(wanted_s, self._entry_s)

    def _close_zones(self) -> None:
        self.zones.close()
        if self._telling:
            self.zones.follow(self._range_m, self._sigma_m)

    def _broken(self, step: "Step[Any] | None", now_s: float) -> str:
        relative, self._margin_m = self._relative, math.nan
        if step:
            needs = step.spec.needs
            since_s = now_s - max(step.began_s, self._woke_s)
            patient = not step.in_corridor and since_s < self._settings.reacquire_s
            source = SOURCES[relative["source"]] if relative["valid"] else "none"
            if not patient and SOURCES.index(source) < SOURCES.index(needs):
                return f"navigation rests on {source}, and the step needs {needs}"
        if not self._telling:
            return "the target is lost" if step and step.in_corridor else ""
        velocity_m_s = relative["velocity_m_s"].tolist()
        if step and (most := step.spec.max_speed_m_s) and math.hypot(*velocity_m_s) > most:
            return f"the speed is {math.hypot(*velocity_m_s):.3f} m/s, and its limit {most:g}"
        if step and step.in_corridor and (port := self._target.port):
            if not (relative["has_attitude"] and self._attitude["valid"]):
                return "the corridor is lost"
            rows = self._attitude, self._stack, relative
            self._margin_m = corridor.margin_m(self._settings.corridor, port, *rows)
            if self._margin_m < 0:
                return f"the probe is {-self._margin_m:.2f} m outside the corridor"
        if not (step and step.leaves) and (zone := self._threatened(velocity_m_s)):
            return f"the zone {zone} is closed, and the range is {self._range_m:.1f} m"
        return ""

    def _threatened(self, velocity_m_s: list[float]) -> str | None:
        """The zone that it is about to be too late to stop for."""
        x, y, z = self._relative["position_m"].tolist()
        u, v, w = velocity_m_s
        range_m, closing_m_s = self._range_m, -(x * u + y * v + z * w) / self._range_m
        zone = self.zones.threatened(range_m, self._sigma_m)
        if zone or closing_m_s <= 0:
            return zone
        delay_s = self._settings.persistence_s + 2 / self.flight.mission.manoeuvres.rate_hz
        braking_m_s2 = _BRAKING_SHARE * self._authority_m_s2
        ahead_s = delay_s + (closing_m_s / (2 * braking_m_s2) if braking_m_s2 else 0.0)
        if not self.zones.threatened(range_m - closing_m_s * ahead_s, self._sigma_m):
            return None
        # It may be passing by, or the orbit may be bending its path away.
        return self.zones.threatened(self._drift.least_m(self._relative, ahead_s), self._sigma_m)

    def _entry_in_s(self) -> float:
        limit_m = min(self._range_m, max(self.zones.closed_m, self._target.radius_m))
        inside = (
            nearest_m(self._drift.paths_m(self._relative, np.zeros((1, 3)))[0]) < 0.99 * limit_m
        )
        return float(self._drift.times_s[inside.argmax()]) if inside.any() else math.inf

    def _prepare(self) -> None:
        settings, relative = self._settings, self._relative
        zone_m = max((zone.radius_m for zone in settings.zones.values()), default=0.0)
        sizes = settings.avoidance.delta_v_m_s, self._target.radius_m, zone_m
        burn_m_s = vec(avoidance.choose(self._drift, relative, *sizes))
        q_inertial_from_ric = quat(relative["q_inertial_from_ric"])
        self._ready_m_s = np.array(rotate(q_inertial_from_ric, burn_m_s))
        if self._range_m > settings.avoidance.within_m:
            self._keep(None)
        elif self._attitude["valid"]:
            q_body = conjugate(quat(self._attitude["q_inertial_from_body"]))
            self._keep(list(rotate(multiply(q_body, q_inertial_from_ric), burn_m_s)))

    def _keep(self, body_m_s: list[float] | None) -> None:
        kept = self._kept_body_m_s
        if kept and body_m_s:
            if math.dist(kept, body_m_s) < _STALE_SHARE * self._settings.avoidance.delta_v_m_s:
                return
        elif kept is body_m_s:
            return
        self._kept_body_m_s = self._ledger["avoidance_body_m_s"] = body_m_s

    def _hold_attitude(self, along: Floats) -> None:
        """A turn to the mode's attitude could swing the vehicle into the target. A spin about the
        line of sight is harmless, and stopping it would take thrust from the burn."""
        q = quat(self._attitude["q_inertial_from_body"])
        if self._telling:
            away = vec(self._relative["position_m"])
            along = np.array(unit(rotate(quat(self._relative["q_inertial_from_ric"]), away)))
        omega_rad_s = rotate(q, vec(self._attitude["omega_body_rad_s"]))
        self._pilot.point(np.array(q), np.array(scale(vec(along), dot(omega_rad_s, vec(along)))))

    def _on_target(self, change: TargetChange) -> None:
        if (target := self._settings.targets[change.name]) is not self._target:
            self._target, self._telling = target, False
            self.zones.close()
            self._ready_m_s, self._refreshed_s = None, -math.inf
