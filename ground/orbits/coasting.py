"""The orbit that a mission file gives, carried on under zonal gravity as the ground carries it."""

from datetime import datetime

import numpy as np

from flatsat_core.astro.bodies import CentralBody
from flatsat_core.astro.frames import pole_inertial
from flatsat_core.astro.propagation import propagate
from flatsat_core.astro.timescales import DAY_S, Epoch
from flatsat_core.astro.vectors import Vec3
from flatsat_core.errors import InputError
from flatsat_core.mission.schema.mission import Mission
from ground.orbits.course import STALE_DAYS, Course, Orbit, spoken
from ground.passes import MAX_SPAN_DAYS
from ground.track import ORBIT_STEP_S, Track, sample_times


def orbit_of_mission(mission: Mission) -> Orbit:
    return Coasting(mission.name, mission.epoch, mission.body, mission.orbit.state(mission.body))


class Coasting(Orbit):
    def __init__(
        self, name: str, epoch: datetime, body: CentralBody, state: tuple[Vec3, Vec3]
    ) -> None:
        self.name, self.epoch, self.body, self._state = name, epoch, body, state

    def _course(self, epoch: Epoch, span_s: float) -> Course:
        own_s = epoch.to_seconds(self.epoch)
        if abs(own_s) > MAX_SPAN_DAYS * DAY_S:
            raise InputError(
                f"{self.name}: the start must be within {MAX_SPAN_DAYS} days of the mission's "
                f"epoch, {spoken(epoch, own_s)}"
            )
        t_s = sample_times(0.0, span_s, ORBIT_STEP_S)
        pole = pole_inertial(self.body, epoch, own_s)
        r_m, v_m_s = propagate(self.body, pole, *self._state, t_s - own_s)
        aloft = int(np.isfinite(r_m[:, 0]).sum())
        warnings, decay_s = [], None
        if (days := max(own_s, span_s - own_s) / DAY_S) > STALE_DAYS:
            warnings.append(
                f"{self.name}: the orbit is carried up to {days:.0f} days from the mission's epoch "
                "under zonal gravity alone, so a flight's passes will drift from these"
            )
        if aloft < len(t_s):
            decay_s = float(t_s[aloft])
            warnings.append(
                f"{self.name}: meets the {self.body.name.title()} by {spoken(epoch, decay_s)}, "
                "and has no passes after that"
            )
        if aloft < 2:
            return Course(epoch, (), tuple(warnings), decay_s)
        arc = Track.from_inertial(self.body, epoch, t_s[:aloft], r_m[:aloft], v_m_s[:aloft])
        return Course(epoch, (arc,), tuple(warnings), decay_s)
