"""The base of the steps that work by separate burns.

    choose the next burn ─► sleep ─► size it afresh ─► fire ─► let navigation settle ─► choose…

Each burn is chosen from where the last one really left the vehicle, so errors do not add up.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from flatsat_core.astro.mean_orbit import MeanOrbit, unit
from flatsat_core.astro.propagation import propagate
from flatsat_core.astro.relative import ric_axes
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.steps import orbit
from fsw.manoeuvres.orbit_steps.base import OrbitStep
from fsw.manoeuvres.step import Failed
from fsw.piloting.pilot import Burn

Spec = TypeVar("Spec", orbit.Burn, orbit.Deorbit, orbit.Hohmann, orbit.Phasing)

SETTLE_S = 120.0
# Beyond the pilot's own lead, for navigation to come back after a coast.
_EARLY_S = 30.0
# A firing over this share of an orbit loses 1% to the turning of its path.
_LONGEST_ARC = 1 / 12
# Reaction control gives what would take it less than this, sooner than turn for the engine.
_TRIM_S = 60.0


@dataclass(frozen=True)
class Appointment:
    at_s: float
    """The middle of the burn."""
    size: Callable[[MeanOrbit], Floats]
    """From the latest orbit: radial, in-track and cross-track, at that time. Zero is no burn."""


class FiringStep(OrbitStep[Spec]):
    def begin(self) -> None:
        super().begin()
        self._next: Appointment | None = None
        self._burn: Burn | None = None

    def choose(self, own: MeanOrbit) -> Appointment | None:
        """The next burn, no sooner than `notice_s`; None when the work is done."""
        raise NotImplementedError

    def refused(self, objection: str) -> None:
        raise Failed(f"the burn is not passively safe: {objection}")

    def step(self) -> bool:
        if burn := self._burn:
            if burn.failure:
                raise Failed(burn.failure)
            if not burn.done:
                self.quiet_until_s = self.look_at_s  # before that, the pilot says when
                return False
            self.pilot.rest()
            self._burn, self.look_at_s = None, self.now_s + SETTLE_S
        return super().step()

    def look(self, own: MeanOrbit) -> None:
        if self._next:
            due, self._next = self._next, None
            self._fire(due.at_s, due.size(own), own)
        elif chosen := self.choose(own):
            self._next = chosen
            self.look_at_s = chosen.at_s - self.notice_s(math.hypot(*chosen.size(own)))
        else:
            self.done = True

    def notice_s(self, delta_v_m_s: float) -> float:
        """How long before its middle a burn of this size must be settled on, whichever way."""
        if not delta_v_m_s:
            return 0.0
        return self.pilot.lead_s((delta_v_m_s, 0.0, 0.0), self._engine(delta_v_m_s)) + _EARLY_S

    def largest_m_s(self, own: MeanOrbit) -> float:
        """What one firing can give."""
        engine = self.spec.engine
        # A little short of the limit, which leaves the pilot room to steer by pulsing.
        allowed_s = 0.9 * self.pilot.longest_firing_s(engine)
        longest_s = min(allowed_s, _LONGEST_ARC * own.period_s)
        if not (largest_m_s := longest_s * self.pilot.authority_m_s2(engine=engine)):
            raise Failed("no thruster can give the burn")
        return largest_m_s

    def _engine(self, delta_v_m_s: float) -> str | None:
        return self.spec.engine if delta_v_m_s > _TRIM_S * self.pilot.authority_m_s2() else None

    def _fire(self, at_s: float, ric_m_s: Floats, own: MeanOrbit) -> None:
        if not ric_m_s.any():
            self.look_at_s = at_s
            return
        in_s = max(0.0, at_s - self.now_s)
        state = tuple(self.orbit["r_inertial_m"]), tuple(self.orbit["v_inertial_m_s"])
        (r_m,), (v_m_s,) = propagate(own.body, tuple(own.pole), *state, np.array([in_s]))
        if not np.isfinite(r_m).all():
            raise Failed("the orbit meets the surface before the burn")
        delta_v_m_s = ric_m_s @ ric_axes(r_m, v_m_s)
        if objection := self.objection(delta_v_m_s, in_s):
            self.look_at_s = at_s
            self.refused(objection)
            return
        engine = self._engine(math.hypot(*ric_m_s))
        self._burn = self.pilot.burn(delta_v_m_s, engine, at_s)
        self.look_at_s = at_s + 0.5 * self.pilot.duration_s(delta_v_m_s, engine)

    def passing_s(self, own: MeanOrbit, direction: Floats, notice_s: float) -> float:
        """When the vehicle is next in this direction, with so much notice."""
        wait_s = own.wait_s(unit(direction))
        return self.now_s + notice_s + (wait_s - notice_s) % own.period_s
