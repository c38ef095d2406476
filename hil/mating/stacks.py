"""Which bodies hold which, and so move together."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flatsat_core.bound_calls import bind
from flatsat_core.kernel import Floats, Record, Records
from flatsat_core.mating.frames import SAME, Frame, frame
from flatsat_core.mating.masses import Mass, combined
from hil.mating.stack_motion import MEMBER, move_stack, place_stack


class Grip(NamedTuple):
    """Frames of bodies are at their centres of mass."""

    holder: int
    latch: int | None
    """None for a berth."""
    place: Frame
    """Of the held body: in the frame of the latch's probe, or else of the holder."""


def frame_between(outer: Record, inner: Record) -> Frame:
    own = frame(inner["q_inertial_from_body"], inner["r_m"] - outer["r_m"])
    return frame(outer["q_inertial_from_body"]).inverse() @ own


class Stack:
    """A body that nothing holds, and then all that hangs on it, in `rows`."""

    def __init__(self, truth: Records, bodies: Records, skies: Records, rows: list[int]) -> None:
        self.rows = rows
        self.members = np.zeros(len(rows), MEMBER)
        self.members["row"], self.members["q_first_from_own"] = rows, SAME.quaternion
        self._truth, self._bodies, self._skies = truth, bodies, skies

    @property
    def mass_kg(self) -> float:
        return float(self._masses_kg().sum())

    def centre(self) -> tuple[Floats, Floats]:
        """The inertial position and velocity of the common centre of mass."""
        shares, first = self._masses_kg() / self.mass_kg, self._truth[self.rows[0]]
        r_m, v_m_s = (
            first[key] + shares @ (self._truth[key][self.rows] - first[key])
            for key in ("r_m", "v_m_s")
        )
        return r_m, v_m_s

    def centre_from(self, row: int) -> Floats:
        """The common centre of mass, from a member's own and in its axes."""
        member = self.members[self.rows.index(row)]
        centre_m = self._masses_kg() / self.mass_kg @ self.members["at_m"]
        return np.asarray(frame(member["q_first_from_own"]).axes.T @ (centre_m - member["at_m"]))

    def place(
        self, r_m: ArrayLike, v_m_s: ArrayLike, row: int, q: ArrayLike, omega_rad_s: ArrayLike
    ) -> None:
        """Put all members about this centre, given the attitude and body rate of any one."""
        own = frame(self.members["q_first_from_own"][self.rows.index(row)])
        state = r_m, v_m_s, (frame(q) @ own.inverse()).quaternion, own.axes @ np.array(omega_rad_s)
        r, v, first_q, omega = (tuple(np.asarray(each, float).tolist()) for each in state)
        place_stack(self._truth, self._bodies, self.members, r, v, first_q, omega)

    def follow_first(self) -> None:
        """Put the others where the first member's own state has them."""
        first, shares = self._truth[self.rows[0]], self._masses_kg() / self.mass_kg
        q, omega = first["q_inertial_from_body"], first["omega_body_rad_s"]
        axes, centre_m = frame(q).axes, shares @ self.members["at_m"]
        v_m_s = first["v_m_s"] + axes @ np.cross(omega, centre_m)
        self.place(first["r_m"] + axes @ centre_m, v_m_s, self.rows[0], q, omega)

    def arrange(self, places: dict[int, Frame], over_s: float = 0.0) -> None:
        """Put members at these places in the first's frame, or send them there at steady rates."""
        for member in self.members[1:]:
            place = places[int(member["row"])]
            if over_s:
                turn = place @ frame(member["q_first_from_own"]).inverse()
                member["speed_m_s"] = (place.origin_m - member["at_m"]) / over_s
                member["turn_rad_s"] = turn.turn_rad / over_s
            else:
                member["at_m"], member["q_first_from_own"] = place.origin_m, place.quaternion
                member["speed_m_s"] = member["turn_rad_s"] = 0.0

    @cached_property
    def move(self) -> Callable[[float], None]:
        """Advances all members by a time."""
        return bind(move_stack, self._truth, self._bodies, self._skies, self.members, timed=True)

    def mobility(self, row: int, point_m: Floats, direction: Floats) -> float:
        """The speed that each N s gives a member's point along the push, both in its own axes."""
        places = [frame(member["q_first_from_own"], member["at_m"]) for member in self.members]
        inertias = self._bodies["locked_kg_m2"][self.rows]
        whole = combined(
            Mass(mass_kg, place.origin_m, place.axes @ inertia @ place.axes.T)
            for mass_kg, place, inertia in zip(self._masses_kg(), places, inertias, strict=True)
        )
        own = places[self.rows.index(row)]
        lever_m = np.cross(own.apply(point_m) - whole.centre_m, own.axes @ direction)
        return 1 / whole.mass_kg + float(lever_m @ np.linalg.solve(whole.inertia_kg_m2, lever_m))

    def strike(self, row: int, point_m: Floats, impulse_n_s: Floats) -> None:
        """Both are in that member's own axes."""
        x, body = self._truth[row], self._bodies[row]
        mass_kg = body["dry_mass_kg"] + x["propellant_kg"]
        x["v_m_s"] += frame(x["q_inertial_from_body"]).axes @ impulse_n_s / mass_kg
        x["omega_body_rad_s"] += body["locked_inverse"] @ np.cross(point_m, impulse_n_s)
        self.move(0.0)

    def _masses_kg(self) -> Floats:
        dry_kg = self._bodies["dry_mass_kg"][self.rows]
        return np.asarray(dry_kg + self._truth["propellant_kg"][self.rows])
