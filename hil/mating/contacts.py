"""Every body's shapes, probes and port, and the watch for collisions between them."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from flatsat_core.bound_calls import bind
from flatsat_core.kernel import Floats, Records
from flatsat_core.mating.frames import Frame, port_frame, seat_frame, shifted
from flatsat_core.mission.schema.devices import Thruster
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.vehicle import Target
from hil.mating.mechanisms import Jaws, Joints
from hil.mating.shapes import NODE, PART, hull_boxes, lay_rod, sphere_tree
from hil.mating.survey import PAIR, PARTED_M, PROBE, SOLID, TOUCH_M, aim_probes, measure_gaps

# Bodies that start in contact, or are released in it, are excused until they have parted, unless
# their centres come this much nearer than they were.
_PRESSED_M = 0.1


class Mount(NamedTuple):
    """A latch, with the row of its vehicle and the arm that it is on."""

    name: str
    row: int
    jaws: Jaws
    arm: Joints | None


class Contacts:
    """`tips` holds each latch's probe, in the frame of its vehicle's centre of mass."""

    def __init__(
        self,
        truth: Records,
        names: Sequence[str],
        sheets: Sequence[Mission | Target],
        meshes: Mapping[str, Floats],
        mounts: Sequence[Mount],
        arms: Mapping[Joints, int],
    ) -> None:
        self._truth, self._names, self._mounts, self._arms = truth, names, mounts, arms
        self._centred = [shifted(np.negative(each.structure.centre_of_mass_m)) for each in sheets]
        self.solids, self.probes = np.zeros(len(sheets), SOLID), np.zeros(len(mounts), PROBE)
        self.seats: dict[int, Frame] = {}
        self.tips = [self._centred[mount.row] for mount in mounts]
        self._labels: list[str] = []
        parts: list[Records] = []

        def new_part(row: int, label: str, radius_m: float = 0.0, latch: int = 0) -> Records:
            parts.append(part := np.zeros(1, PART))
            part["row"], part["radius_m"], part["latch"] = row, radius_m, latch
            self._labels.append(label)
            return part

        triangles, nodes = [np.zeros((0, 3, 3))], [np.zeros(0, NODE)]
        for row, sheet in enumerate(sheets):
            own_m, solid = meshes.get(names[row]), self.solids[row]
            if own_m is not None:
                own_m = own_m - sheet.structure.centre_of_mass_m
                first = solid["first_node"] = sum(map(len, nodes))
                start = sum(map(len, triangles))
                solid["first_triangle"], solid["end_triangle"] = start, start + len(own_m)
                nodes.append(sphere_tree(own_m, start, first))
                triangles.append(own_m)
                solid["end_node"] = first + len(nodes[-1])
                solid["radius_m"] = np.linalg.norm(own_m, axis=2).max()
            for corners_m in hull_boxes(sheet.structure, own_m):
                new_part(row, "hull")["corners_m"] = corners_m
            self._describe(row, sheet)
        self._first_rod = len(parts)
        for index, mount in enumerate(mounts):
            new_part(mount.row, "probe", mount.jaws.sheet.radius_m, index + 1)
        self._links = {}
        for arm, row in arms.items():
            self._links[arm] = slice(len(parts), len(parts) + len(arm.angles_rad))
            for _ in arm.angles_rad:
                link = new_part(row, "arm", arm.sheet.radius_m)
            link["latch"] = next((i + 1 for i, each in enumerate(mounts) if each.arm is arm), 0)
        self._parts = np.concatenate(parts, dtype=PART)
        for index, (mount, probe) in enumerate(zip(mounts, self.probes, strict=True)):
            latch = mount.jaws.sheet
            port = mount.arm.sheet.tip if mount.arm else latch.probe
            assert port
            probe["row"], probe["keyed"], probe["on_arm"] = (
                mount.row,
                bool(port.up),
                bool(mount.arm),
            )
            probe["funnel_m"], probe["reach_m"] = latch.envelope.position_m, latch.reach_m
            self._mount(index, self._centred[mount.row] @ port_frame(port), 0.0)
        for arm in arms:
            self.bend(arm, 0.0)
        self._bound()
        self._pairs = np.zeros((len(sheets), len(sheets)), PAIR)
        self._excused_m: dict[tuple[int, int], float] = {}
        self.aim = bind(aim_probes, truth, self.solids, self.probes)
        shapes = self._parts, np.concatenate(nodes, dtype=NODE), np.concatenate(triangles)
        room = np.zeros((12, 3))
        self.measure = bind(
            measure_gaps, truth, self.solids, self.probes, *shapes, self._pairs, room
        )

    def bend(self, arm: Joints, over_s: float) -> None:
        """Follow an arm's angles, which it has come to over this time; 0 if it is at rest."""
        centred = self._centred[self._arms[arm]]
        frames = arm.chain.frames(arm.angles_rad)
        points_m = np.array([each.origin_m for each in frames]) + centred.origin_m
        links = self._parts[self._links[arm]]
        moved_m = np.abs(links["corners_m"][:, -1] - points_m[1:]).sum(axis=1).max()
        links["corners_m"][:, :4], links["corners_m"][:, 4:] = (
            points_m[:-1, None],
            points_m[1:, None],
        )
        links["speed_m_s"] = moved_m / over_s if over_s else 0.0
        for index, mount in enumerate(self._mounts):
            if mount.arm is arm:
                self._mount(index, centred @ frames[-1], over_s)
        self._bound()

    def excuse(self, rows: Sequence[int], others: Sequence[int]) -> None:
        """Those of these pairs that touch now are parting, and not colliding."""
        self.aim()
        self.measure()
        for a in rows:
            for b in others:
                if a != b:
                    self._pairs["excused"][a, b] = self._pairs["excused"][b, a] = True
                    self._excused_m[min(a, b), max(a, b)] = self._range_m(a, b)
        self.review()

    def is_excused(self, a: int, b: int) -> bool:
        return (min(a, b), max(a, b)) in self._excused_m

    def review(self) -> None:
        """End the excuses that have served, or that are abused."""
        for (a, b), range_m in list(self._excused_m.items()):
            gap_m = min(self._pairs["gap_m"][a, b], self._pairs["gap_m"][b, a])
            mated = any(
                {int(probe["row"]), int(probe["port"])} == {a, b}
                and probe["errors"][0] <= probe["funnel_m"] + 2 * probe["reach_m"]
                for probe in self.probes
            )
            if (gap_m > PARTED_M and not mated) or self._range_m(a, b) < range_m - _PRESSED_M:
                del self._excused_m[a, b]
                self._pairs["excused"][a, b] = self._pairs["excused"][b, a] = False

    @property
    def excusing(self) -> bool:
        return bool(self._excused_m)

    def touching(self) -> tuple[str, int | None]:
        """What has hit what, and the index of the latch if it was by its probe."""
        a, b = np.argwhere((self._pairs["gap_m"] <= TOUCH_M) & ~self._pairs["excused"])[0]
        part = self._pairs["part"][a, b]
        latch = int(self._parts["latch"][part])
        what = f"The {self._labels[part]} of {self._names[a]} hit {self._names[b]}"
        return what, latch - 1 if latch else None

    def _describe(self, row: int, sheet: Mission | Target) -> None:
        solid = self.solids[row]
        if sheet.port:
            self.seats[row] = seat = self._centred[row] @ seat_frame(sheet.port)
            solid["seat_m"], solid["q_body_from_seat"] = seat.origin_m, seat.quaternion
            solid["keyed"] = bool(sheet.port.up)
        if isinstance(sheet, Mission):
            thrust_n = sum(each.thrust_n for each in sheet.devices_of(Thruster).values())
            solid["push_m_s"] = thrust_n / sheet.structure.dry_mass_kg / sheet.control_rate_hz

    def _mount(self, index: int, tip: Frame, over_s: float) -> None:
        probe, was, part = (
            self.probes[index],
            self.tips[index],
            self._parts[self._first_rod + index],
        )
        self.tips[index], probe["tip_m"], probe["q_body_from_probe"] = (
            tip,
            tip.origin_m,
            tip.quaternion,
        )
        probe["speed_m_s"] = (tip.origin_m - was.origin_m) / over_s if over_s else 0.0
        probe["turn_rad_s"] = (tip @ was.inverse()).turn_rad / over_s if over_s else 0.0
        lay_rod(part, tip.origin_m, tip.apply((0, 0, -self._mounts[index].jaws.sheet.length_m)))
        part["speed_m_s"] = math.hypot(*probe["speed_m_s"])

    def _bound(self) -> None:
        parts = self._parts
        reaches_m = np.linalg.norm(parts["corners_m"], axis=2).max(axis=1) + parts["radius_m"]
        np.maximum.at(self.solids["radius_m"], parts["row"], reaches_m)

    def _range_m(self, a: int, b: int) -> float:
        return math.dist(self._truth["r_m"][a], self._truth["r_m"][b])
