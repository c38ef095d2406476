"""The app that keeps the vehicle clear of its target.

It trusts no step. The app `manoeuvres` asks it for a violation before each step of guidance, and
hands it the vehicle for the avoidance burn, which is worked out ahead of need and outlives a reset.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from flatsat_core.astro.rotations import quat, rotate
from flatsat_core.astro.vectors import dot, scale, unit, vec
from flatsat_core.kernel import Floats
from fsw import topics
from fsw.app import App, Event, FlightContext, Severity, telemetry
from fsw.cruise import GAP
from fsw.manoeuvres.notes import Notes
from fsw.manoeuvres.topics import RELATIVE_ORBIT, SOURCES, STACK, TARGET, TargetChange
from fsw.piloting.pilot import Burn, Pilot
from fsw.proximity.safety import avoidance, corridor, passive
from fsw.proximity.safety.drift import QuickDrift, nearest_m
from fsw.proximity.safety.readiness import ReadyBurn
from fsw.proximity.safety.zones import Zones

if TYPE_CHECKING:
    from fsw.manoeuvres.step import Step

_REFRESH_S = 10.0
# Navigation tells where the target lies once its error is under this share of the range.
_TELLING = 0.3
# Nearer than this, no coast goes on beyond the drift that has been looked at.
_WATCHED_M = 100e3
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
        self._ready = ReadyBurn(flight, Notes(flight, self.name))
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
        return self._ready.inertial_m_s is not None

    @telemetry(unit="m/s")
    def avoidance_m_s(self) -> float:
        """Its size; NaN if there is none."""
        burn_m_s = self._ready.inertial_m_s
        return math.nan if burn_m_s is None else math.hypot(*burn_m_s)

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
            self._ready.drop()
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
        else:
            self._ready.follow()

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
        """Why an inertial burn is not passively safe, if it is not."""
        settings = self._settings.passive_safety
        horizon_s = settings.horizon_s if horizon_s is None else horizon_s
        limit_m = self.zones.forbidden_m()
        if not (horizon_s and limit_m and self._telling):
            return ""
        reason = passive.objection(
            self.flight.mission.body,
            rotate(quat(self._sky["q_inertial_from_fixed"]), (0.0, 0.0, 1.0)),
            self._relative,
            np.asarray(delta_v_m_s, float),
            in_s=in_s,
            horizon_s=horizon_s,
            limit_m=limit_m,
            doubt_m=settings.sigmas * self._sigma_m,
        )
        if reason:
            self.refused(delta_v_m_s=math.hypot(*delta_v_m_s), reason=reason)
        return reason

    def break_off(self, at_any_range: bool) -> bool:
        """Close every zone, and start the avoidance burn if one is needed. Whether it is."""
        self._close_zones()
        self._broken_s, self._margin_m = None, math.nan
        if self._telling:
            self._prepare()
        if not (at_any_range or self._is_in_danger()):
            return False
        blind = self._ready.inertial_m_s is None or not self._attitude["valid"]
        burn_m_s = self._ready.body_m_s if blind else self._ready.inertial_m_s
        if burn_m_s is None:
            self.avoidance_failed(reason="it is not known which way the target lies")
            return False
        least_m_s = self._settings.avoidance.delta_v_m_s
        if at_any_range and self._telling and not blind and math.hypot(*burn_m_s) < least_m_s:
            burn_m_s = least_m_s * self._away()  # the range opens already, but it was asked for
        if (size_m_s := math.hypot(*burn_m_s)) < _LEAST_BURN_M_S:
            return False
        if blind:
            self._burn = self._pilot.shove(burn_m_s)
        else:
            self._hold_attitude(self._away() if self._telling else burn_m_s / size_m_s)
            self._burn = self._pilot.burn(burn_m_s)
        self.avoiding(delta_v_m_s=size_m_s)
        return True

    def forgo(self, reason: str) -> None:
        """In place of `break_off`, while nothing can be fired. The burn is kept ready."""
        self._close_zones()
        self._broken_s, self._margin_m, self._burn = None, math.nan, None
        if self._is_in_danger():
            self.avoidance_failed(reason=reason)

    def avoid(self) -> bool:
        """Whether the avoidance burn is over. It is then spent, until navigation gives another."""
        if not (burn := self._burn) or not burn.done:
            return burn is None
        if burn.failure:
            self.avoidance_failed(reason=burn.failure)
        else:
            self.avoided()
        self._burn, self._refreshed_s = None, -math.inf
        self._ready.drop()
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
            seen_s = self._settings.avoidance.horizon_s if self._range_m < _WATCHED_M else math.inf
            self._entry_s = now_s + min(self._entry_in_s() / 2, seen_s)
        return min(wanted_s, self._entry_s)

    def _is_in_danger(self) -> bool:
        return self._ready.near or (self._telling and self._entry_in_s() < math.inf)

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
        self._ready.renew(avoidance.choose(self._drift, relative, *sizes), self._range_m)

    def _away(self) -> Floats:
        """From the target, on inertial axes."""
        away = unit(vec(self._relative["position_m"]))
        return np.array(rotate(quat(self._relative["q_inertial_from_ric"]), away))

    def _hold_attitude(self, along: Floats) -> None:
        """A turn to the mode's attitude could swing the vehicle into the target. A spin about the
        line of sight is harmless, and stopping it would take thrust from the burn."""
        q = quat(self._attitude["q_inertial_from_body"])
        omega_rad_s = rotate(q, vec(self._attitude["omega_body_rad_s"]))
        self._pilot.point(np.array(q), np.array(scale(vec(along), dot(omega_rad_s, vec(along)))))

    def _on_target(self, change: TargetChange) -> None:
        if (target := self._settings.targets[change.name]) is not self._target:
            self._target, self._telling = target, False
            self.zones.close()
            self._refreshed_s = -math.inf
        self._ready.aim_at(change.name)
