"""Finite burns, by the reaction control or by an engine. Vectors are inertial."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

from flatsat_core.astro.rotations import rotate, rotate_back
from flatsat_core.astro.vectors import ZERO, Vec3, add_scaled, dot, norm, scale, sub, unit
from fsw.cruise import CRUISE, Gap
from fsw.piloting.helm import Demand, Helm
from fsw.piloting.pointing import triple
from fsw.piloting.topics import BURN, BurnNews

Phase: TypeAlias = Literal["idle", "waiting", "turning", "firing", "trimming"]

# A burn fails when it has come no nearer its end for this many periods in which it tried to.
PATIENCE = 20
# A period in which the torque took all that there was counts for this much of one.
_CROWDED_OUT = 0.1
# Progress is this share of a period's push, or of what is left.
_PROGRESS = 0.02
# Shortest pulses that may be left over: a push takes up to six thrusters, and none is rounded up.
_LEFT_OVER = 6.0
_FINEST_M_S = 1e-5
PAUSE_FACTOR = 5.0
# Settled is a rate that would not leave the alignment within this time.
_SETTLED_S = 20.0
# The engine follows what is left until that is this many times what it has drifted sideways.
_STEERING_RATIO = 50.0
_STEERING_SHARE = 0.3  # of the rate that counts as settled
_TURN_MARGIN = 2.0
# Of the alignment. A coast keeps the attitude that it finds, so that must be good.
_STEADY = 0.1


@dataclass
class Burn:
    done: bool = False
    failure: str = ""
    """With it, `done` is true as well."""
    left_m_s: float = 0.0


class Run:
    """A burn under way."""

    def __init__(self, helm: Helm, engine: str | None, left_m_s: float) -> None:
        self.helm, self.engine, self.burn = helm, engine, Burn(left_m_s=left_m_s)
        self.phase: Phase = "waiting"
        self.given_m_s, self._absent = 0.0, 0
        self._programme = helm.flight.bus.table(CRUISE)[0]
        self._aligned_rad = math.radians(helm.settings.aligned_deg)
        self._fruitless, self._best_m_s = 0.0, math.inf

    def step(self, now_s: float) -> Demand | None:
        raise NotImplementedError

    def next_work_s(self) -> float:
        return -math.inf

    def coasted(self, gap: Gap) -> None:
        """A coast has flown the programme that it had put in CRUISE."""

    def end(self, failure: str = "") -> None:
        self.burn.done, self.burn.failure = True, failure

    def tell(self, over: bool) -> None:
        """The other apps, that it begins to fire or has come to its own end."""

    def _watch(self, left_m_s: float, progress_m_s: float) -> None:
        """Call in each period that asks for thrust."""
        if left_m_s < self._best_m_s - progress_m_s:
            self._fruitless, self._best_m_s = 0.0, left_m_s
        self._fruitless += _CROWDED_OUT if self.helm.short_of_torque else 1.0
        if self._fruitless > PATIENCE:
            self.end("the thrusters give no thrust along the burn")

    def _coasted_body_m_s(self, gap: Gap) -> Vec3:
        """By the rocket equation, back from the mass that is left."""
        if not any(gap.fired_s):
            return ZERO
        allocator = self.helm.allocator
        impulses_n_s = allocator.jets["thrust_n"] * gap.fired_s
        used_kg = float((impulses_n_s / allocator.exhaust_m_s).sum())
        per_kg = math.log1p(used_kg / self.helm.mass_kg) / used_kg
        return triple(per_kg * impulses_n_s @ allocator.jets["direction"])

    def _has_engine(self, name: str) -> bool:
        """It is waited for a while, since it may only just have been switched on."""
        self._absent = 0 if self.helm.allocator.engines[name].rows else self._absent + 1
        if self._absent > PATIENCE:
            self.end(f"no thruster of {name} works")
        return not self._absent

    def _watch_anew(self) -> None:
        self._fruitless, self._best_m_s = 0.0, math.inf


class Impulse(Run):
    """Gives a change of velocity, counting every pulse that is fired from its start."""

    def __init__(
        self,
        helm: Helm,
        delta_v_m_s: Vec3,
        engine: str | None,
        at_s: float,
        in_body: bool = False,
    ) -> None:
        super().__init__(helm, engine, math.hypot(*delta_v_m_s))
        self._wanted_m_s = self._left_m_s = delta_v_m_s
        self._toward = unit(delta_v_m_s)
        self._from_m_s: Vec3 | None = None
        self._in_body, self._count_m_s = in_body, helm.body_m_s if in_body else helm.delta_v_m_s
        body_m_s = delta_v_m_s if in_body else rotate_back(helm.q, delta_v_m_s)
        self._duration_s = helm.duration_s(body_m_s, engine)
        # Half a period early, so that the nearest period is taken.
        self._start_s = at_s - 0.5 * helm.period_s
        self._start_s -= 0.5 * self._duration_s if self._duration_s < math.inf else 0.0
        self._fired_s = self._steady_s = 0.0
        self._asked_until_s = self._steady_until_s = -math.inf
        self._able_s = helm.flight.clock.monotonic_s
        self._acceleration_m_s2 = self.burn.left_m_s / max(self._duration_s, 1e-9)
        self._longest_s = helm.settings.longest_firing_s.get(engine or "", math.inf)
        if engine:
            self._prepare(engine)

    def _prepare(self, engine: str) -> None:
        helm, longest_s = self.helm, self._longest_s
        if math.inf > (needed_s := self._duration_s) > longest_s:
            self.end(f"it needs {needed_s:.0f} s of {engine}, which may fire for {longest_s:g} s")
        elif self.burn.left_m_s * helm.mass_kg > helm.allocator.engines[engine].least_n_s:
            self.phase = "turning"
        elif helm.authority_m_s2() > 0.0:
            self.engine = None
        else:
            self.end()

    def next_work_s(self) -> float:
        """The middle of an engine's firing can be coasted, once it has been seen to be steady."""
        if self.phase == "waiting":
            return self._start_s
        return self._steady_until_s

    def coasted(self, gap: Gap) -> None:
        if self._from_m_s is not None:
            self._from_m_s = sub(self._from_m_s, rotate(self.helm.q, self._coasted_body_m_s(gap)))
            self._fired_s += gap.length_s
            self._able_s, self._steady_s = gap.until_s, 0.0

    def tell(self, over: bool) -> None:
        if not self._in_body:
            self.helm.flight.bus.publish(BURN, BurnNews(self._wanted_m_s, over))

    def step(self, now_s: float) -> Demand | None:
        helm = self.helm
        if self._steady_until_s > -math.inf:
            self._steady_until_s, self._programme["duty"] = -math.inf, 0.0
        if self._from_m_s is not None:
            given_m_s = sub(triple(self._count_m_s), self._from_m_s)
            self._left_m_s = sub(self._wanted_m_s, given_m_s)
            self.given_m_s = math.hypot(*given_m_s)
            self.burn.left_m_s = math.hypot(*self._left_m_s)
        if now_s - max(self._able_s, self._start_s) > _TURN_MARGIN * helm.half_turn_s:
            self.end(f"the attitude {'was not reached' if helm.knows_attitude else 'is not known'}")
        if self.burn.done or not (helm.knows_attitude or self._in_body):
            return None
        if self.engine and self.phase != "trimming":
            return self._by_engine(self.engine, now_s)
        if now_s < self._start_s:
            return None
        self._able_s = now_s
        if self._from_m_s is None:
            self._begin()
        return self._by_reaction(now_s)

    def _begin(self) -> None:
        self._from_m_s, self.phase = triple(self._count_m_s), "firing"

    def _by_reaction(self, now_s: float) -> Demand | None:
        helm, left_m_s = self.helm, self.burn.left_m_s
        fine_m_s = max(_LEFT_OVER * helm.allocator.least_n_s / helm.mass_kg, _FINEST_M_S)
        period_s = helm.period_s
        if left_m_s < fine_m_s and self._asked_until_s > -math.inf:
            if helm.accounted_s >= self._asked_until_s - 1e-6:
                self.end()
            return None
        self._watch(left_m_s, _PROGRESS * min(left_m_s, self._acceleration_m_s2 * period_s))
        self._asked_until_s = now_s + period_s
        return Demand(self._left_m_s, in_body=self._in_body)

    def _by_engine(self, name: str, now_s: float) -> Demand | None:
        helm = self.helm
        engine, period_s = helm.allocator.engines[name], helm.period_s
        if not self._has_engine(name):
            return None
        along_m_s = dot(self._left_m_s, self._toward)
        period_m_s = engine.thrust_n * period_s / helm.mass_kg
        aside_m_s = math.hypot(*sub(self._left_m_s, scale(self._toward, along_m_s)))
        if along_m_s > max(_STEERING_RATIO * aside_m_s, _SETTLED_S * period_m_s):
            self._steer(period_s)
        if along_m_s < max(engine.least_n_s / helm.mass_kg, _FINEST_M_S):
            if helm.accounted_s >= self._asked_until_s - 1e-6:
                self._cut_off()
            return None
        helm.aim(engine.axis, self._toward)
        off_rad, aligned_rad = helm.off_rad(engine.axis, self._toward), self._aligned_rad
        if self.phase == "firing" and off_rad > PAUSE_FACTOR * aligned_rad:
            self.phase = "turning"
        elif self.phase != "firing":
            settled = max(off_rad, _SETTLED_S * math.hypot(*helm.omega_body_rad_s)) < aligned_rad
            self.phase = "waiting" if settled else "turning"
            if settled and now_s >= self._start_s:
                if self._from_m_s is None:
                    self._begin()
                self.phase, helm.borrows = "firing", helm.too_strong_for_wheels(name)
        if self.phase != "firing":
            return None
        throttle = min(1.0, along_m_s / period_m_s)
        self._fired_s += throttle * period_s
        if self._fired_s > self._longest_s:
            self.end(f"{name} has fired for the {self._longest_s:g} s that it may")
        self._watch(along_m_s, _PROGRESS * throttle * period_m_s)
        self._able_s, self._asked_until_s = now_s, now_s + period_s
        self._steady_s = self._steady_s + period_s if off_rad < _STEADY * aligned_rad else 0.0
        if self._steady_s > _SETTLED_S and along_m_s * period_s > _SETTLED_S * period_m_s:
            self._offer_coast(name, along_m_s, now_s)
        return Demand(engine=name, throttle=throttle)

    def _steer(self, period_s: float) -> None:
        """Toward what is left; while it fires, so slowly that the vehicle stays settled."""
        turn = sub(unit(self._left_m_s), self._toward)
        most_rad = _STEERING_SHARE * self._aligned_rad * period_s / _SETTLED_S
        is_far = self.phase == "firing" and norm(turn) > most_rad
        self._toward = unit(
            add_scaled(self._toward, turn, most_rad / norm(turn) if is_far else 1.0)
        )

    def _offer_coast(self, name: str, along_m_s: float, now_s: float) -> None:
        helm, programme = self.helm, self._programme
        if thrust_n := helm.allocator.engine_n(name, helm.stray_n_m):
            duties = helm.allocator.jets["on_s"] / helm.period_s
            programme["duty"][: len(duties)], programme["left_m_s"] = duties, along_m_s
            exhaust_m_s = helm.allocator.engines[name].exhaust_m_s
            left_n_s = -helm.mass_kg * exhaust_m_s * math.expm1(-along_m_s / exhaust_m_s)
            self._steady_until_s = now_s + min(left_n_s / thrust_n, self._longest_s - self._fired_s)

    def _cut_off(self) -> None:
        """Without reaction control in every direction, what is left stays."""
        if self.helm.authority_m_s2() > 0.0:
            self.phase, self._acceleration_m_s2 = "trimming", self.helm.authority_m_s2()
            self._watch_anew()
        else:
            self.end()
