"""Steps a world whose bodies can hold each other, collide, or keep an attitude.

Near contact a step is cut short enough that nothing can pass through anything within it.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np

from flatsat_core.kernel import Floats, Records
from flatsat_core.mating.frames import SAME, Frame, along
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.vehicle import Target
from hil.mating.contacts import Contacts, Mount
from hil.mating.mechanisms import Jaws, Joints, mechanisms_of
from hil.mating.stack_motion import hold_stack
from hil.mating.stacks import Grip, Stack, frame_between
from hil.mating.status import MATING, TO_SHOWN, describe_miss, limits_of
from hil.mating.survey import LONGEST_STEP_S, TOUCH_M
from hil.physics.thrusters import aim_thrusters

_SHORTEST_S = 1e-6


class Mating:
    """Make it on a started world. `advance` moves that world's lone bodies on to a time.

    `meshes` holds triangles by the name of a target. `mechanisms` is by a vehicle's row.
    """

    def __init__(
        self,
        mission: Mission,
        truth: Records,
        bodies: Records,
        skies: Records,
        advance: Callable[[float], None],
        meshes: Mapping[str, Floats],
    ) -> None:
        self.status = np.zeros(1, MATING)
        self.status["errors"] = self.status["at_capture"] = self.status["clearance_m"] = math.nan
        self.collision: str | None = None
        self.stacks: list[Stack] = []
        self._truth, self._bodies, self._skies, self._advance = truth, bodies, skies, advance
        self._t_s, self._names = truth["t_s"], mission.body_names
        designs = [vehicle.design for vehicle in mission.vehicles.values()]
        self._sheets: list[Mission | Target] = [mission, *mission.targets.values(), *designs]
        self.mechanisms = {
            row: mechanisms_of(sheet)
            for row, sheet in enumerate(self._sheets)
            if isinstance(sheet, Mission)
        }
        self._arms: dict[Joints, int] = {}
        self._mounts: list[Mount] = []
        for row, own in self.mechanisms.items():
            arms = {name: each for name, each in own.items() if isinstance(each, Joints)}
            self._arms |= dict.fromkeys(arms.values(), row)
            for name, each in own.items():
                if isinstance(each, Jaws):
                    self._mounts.append(Mount(name, row, each, arms.get(each.sheet.arm or "")))
        self._contacts = Contacts(
            truth, self._names, self._sheets, meshes, self._mounts, self._arms
        )
        self._holds = {
            row: _q_ric_from_body(sheet)
            for row, sheet in enumerate(self._sheets)
            if isinstance(sheet, Target) and sheet.hold
        }
        self._bent: list[Joints] = []
        self._safe_s = math.inf
        self._start()

    def step(self, t_s: float) -> None:
        for index, mount in enumerate(self._mounts):
            if mount.jaws.opening:
                self._release(index)
        now_s = self._t_s.item(0)
        while now_s < t_s and not self.collision:
            longest_s = max(min(self._safe_s, LONGEST_STEP_S), _SHORTEST_S)
            end_s = t_s if t_s - now_s < 1.001 * longest_s else now_s + longest_s
            if self._arms:
                self._move_arms(end_s - now_s)
            for stack in self.stacks:
                if not self._truth["crashed"].item(stack.rows[0]):
                    stack.move(end_s - now_s)
            self._advance(now_s := end_s)
            self.resume()
        if self.collision:
            self._advance(t_s)

    def resume(self) -> None:
        """Keep the attitudes that are held, and look for contact, as the bodies now stand."""
        for row, q_ric_from_body in self._holds.items():
            stack = self._stack_of[row]
            index = stack.rows.index(row)
            hold_stack(self._truth, self._bodies, stack.members, index, q_ric_from_body)
        contacts = self._contacts
        aimed_s, arrived = contacts.aim() if self._mounts else (math.inf, False)
        if self._mounts:
            self._note_errors()
        if arrived and any(map(self._arrive, range(len(self._mounts)))):
            aimed_s, _ = contacts.aim()
        clear_s, gap_m = contacts.measure()
        if contacts.excusing:
            contacts.review()
        self._safe_s = min(aimed_s, clear_s)
        if gap_m < math.inf and not self.collision:
            self.status["clearance_m"] = gap_m
        if gap_m <= TOUCH_M:
            what, latch = contacts.touching()
            missed = latch is not None and contacts.probes["port"][latch] >= 0
            self._collide(what, self._miss(latch) if latch is not None and missed else "")

    def _start(self) -> None:
        truth, contacts = self._truth, self._contacts
        self._grips = {
            row: Grip(0, None, frame_between(truth[0], truth[row]))
            for row in np.flatnonzero(truth["held_by"]).tolist()
        }
        for index, (_, holder, jaws, arm) in enumerate(self._mounts):
            if jaws.sheet.holds:
                jaws.holds = row = self._names.index(jaws.sheet.holds)
                if (berth := self._grips.get(row)) and not arm:
                    place = contacts.tips[index].inverse() @ berth.place
                else:
                    place = contacts.seats[row].inverse()
                self._grips[row] = Grip(holder, index, place)
        self._regroup()
        for stack in self.stacks:
            stack.follow_first()
        if self._mounts:
            _ = self._stack_of[
                0
            ].move  # compiled now, so that a paced flight does not halt at a capture
        for row, q_ric_from_body in self._holds.items():
            stack = self._stack_of[row]
            hold_stack(truth, self._bodies, stack.members, stack.rows.index(row), q_ric_from_body)
        truth["turned_body_rad"] = 0.0
        self._advance(self._t_s.item(0))
        contacts.excuse(range(len(truth)), range(len(truth)))
        self.resume()

    def _regroup(self) -> None:
        truth, solids, count = self._truth, self._contacts.solids, len(self._truth)
        roots = [self._root(row) for row in range(count)]
        groups = [
            Stack(
                truth,
                self._bodies,
                self._skies,
                [root, *(r for r in self._grips if roots[r] == root)],
            )
            for root in dict.fromkeys(roots)
        ]
        self._stack_of = {row: stack for stack in groups for row in stack.rows}
        self.stacks = [stack for stack in groups if len(stack.rows) > 1]
        for row, stack in self._stack_of.items():
            grip, has_port = self._grips.get(row), row in self._contacts.seats
            truth["held_by"][row] = grip.holder + 1 if grip else 0
            truth["stack_centre_m"][row] = 0.0
            self._bodies["in_stack"][row] = len(stack.rows) > 1
            solid = solids[row]
            solid["root"] = roots[row]
            solid["steered"] = any(each in self.mechanisms for each in stack.rows)
            solid["port_free"] = has_port and not grip
            solid["berthed"] = has_port and grip is not None and grip.latch is None
        self._contacts.probes["open"] = [mount.jaws.holds is None for mount in self._mounts]
        self._arrange(0.0)
        for row, sheet in enumerate(self._sheets):
            if isinstance(sheet, Mission):
                centre_m = self._stack_of[row].centre_from(row)
                aim_thrusters(self._bodies[row]["thrusters"], sheet, centre_m)

    def _root(self, row: int) -> int:
        return self._root(self._grips[row].holder) if row in self._grips else row

    def _place(self, row: int) -> Frame:
        """In the frame of the first member of its stack."""
        if not (grip := self._grips.get(row)):
            return SAME
        own = grip.place if grip.latch is None else self._contacts.tips[grip.latch] @ grip.place
        return self._place(grip.holder) @ own

    def _arrange(self, over_s: float) -> None:
        places = {row: self._place(row) for row in self._grips}
        for stack in self.stacks:
            stack.arrange(places, over_s)

    def _move_arms(self, dt_s: float) -> None:
        moving = [arm for arm in self._arms if arm.driven]
        if moving or self._bent:
            for arm in dict.fromkeys(moving + self._bent):
                arm.turn(dt_s if arm.driven else 0.0)
                self._contacts.bend(arm, dt_s if arm in moving else 0.0)
            self._arrange(dt_s if moving else 0.0)
            self._bent = moving

    def _note_errors(self) -> None:
        """Of the probe that is nearest to a free body's port, an armed one before all others."""
        probes, best, errors = self._contacts.probes, (True, math.inf), None
        for mount, port, own in zip(
            self._mounts, probes["port"].tolist(), probes["errors"].tolist(), strict=True
        ):
            if mount.jaws.holds is not None and mount.jaws.holds not in self.mechanisms:
                self.status["errors"] = self.status["at_capture"]
                return
            if port >= 0 and port not in self._grips and (not mount.jaws.armed, own[0]) < best:
                best, errors = (not mount.jaws.armed, own[0]), own
        self.status["errors"] = errors * TO_SHOWN if errors else math.nan

    def _arrive(self, index: int) -> bool:
        """Whether the latch has closed."""
        probe, (name, holder, jaws, arm) = self._contacts.probes[index], self._mounts[index]
        row = int(probe["port"])
        if row < 0 or probe["short_m"] > probe["reach_m"] or probe["aside_m"] > probe["funnel_m"]:
            return False
        fetched = row in self._grips
        inside = bool((probe["errors"] <= limits_of(jaws.sheet)).all())
        # A berth lets go only once the arm that takes over is at rest.
        if inside and jaws.armed and not jaws.stuck_open and not (fetched and arm in self._bent):
            if not fetched:
                self.status["errors"] = self.status["at_capture"] = probe["errors"] * TO_SHOWN
                self.status["captures"] += 1
            between = frame_between(self._truth[holder], self._truth[row])
            self._grips[row] = Grip(holder, index, self._contacts.tips[index].inverse() @ between)
            jaws.holds, jaws.armed = row, False
            self._regroup()
            for stack in self.stacks:
                stack.move(0.0)
            return True
        crossed = -probe["reach_m"] <= probe["short_m"] <= 0
        if crossed and not fetched and not self._contacts.is_excused(holder, row):
            why = (
                self._miss(index) or f"{name} {'did not close' if jaws.armed else 'was not armed'}"
            )
            what = f"The probe of {self._names[holder]} hit the port of {self._names[row]}"
            self._collide(what, why)
        return False

    def _miss(self, index: int) -> str:
        return describe_miss(self._contacts.probes["errors"][index], self._mounts[index].jaws.sheet)

    def _collide(self, what: str, why: str) -> None:
        when = f"{what} at {self._t_s.item(0):.1f} s"
        self.collision = self.collision or (f"{when}: {why}." if why else f"{when}.")
        self.status["clearance_m"] = 0.0

    def _release(self, index: int) -> None:
        _, holder, jaws, _ = self._mounts[index]
        jaws.opening = False
        if (row := jaws.holds) is None or jaws.stuck_shut:
            return
        jaws.holds, probe = None, self._grips.pop(row).place.inverse()
        self._regroup()
        tip, own, other = self._contacts.tips[index], self._stack_of[holder], self._stack_of[row]
        sides = (
            (own, holder, tip.origin_m, -tip.axes[:, 2]),
            (other, row, probe.origin_m, probe.axes[:, 2]),
        )
        mobility = sum(stack.mobility(at, point_m, way) for stack, at, point_m, way in sides)
        for stack, at, point_m, way in sides:
            stack.strike(at, point_m, way * jaws.sheet.spring_m_s / mobility)
        self._contacts.excuse(own.rows, other.rows)
        self.resume()


def _q_ric_from_body(target: Target) -> Floats:
    assert target.hold
    normal = np.cross(target.hold.radial, target.hold.in_track)
    return along(normal, target.hold.radial).inverse().quaternion
