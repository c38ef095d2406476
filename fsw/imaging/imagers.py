"""Which camera and lidar are in use, and which of them FDIR should hear about."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from flatsat_core.kernel import Floats, Record
from flatsat_core.mission.schema.devices import Camera, Lidar
from fsw import topics
from fsw.app import FlightContext
from fsw.fdir.messages import STATE, SYMPTOM, Symptom
from fsw.imaging.beliefs import Optics, believed
from fsw.imaging.jobs import Quality

# A unit keeps its place for this long without a valid report.
_PATIENCE_S = 2.0
# Frames must be bad for this long, and so many in a row, to be a symptom.
_BAD_S, _BAD_FRAMES = 2.0, 3
_INSPECTION_PERIOD_S = 1.0
# A blank frame is blamed on the unit only if the target was seen this lately, well inside its
# field or range, and with the Sun at least this far from the line of sight.
_RECENT_S, _WELL_INSIDE, _LIT_DEG = 10.0, 0.8, 60.0
_PLAIN_RAD = 0.02  # the least angular radius of a target that is in plain view
# The Sun excuses a saturated frame from this far outside its field.
_GLARE_DEG = 20.0
_SEEN = {
    "stuck": "Its reports repeat one frame's number",
    "frozen": "Its frames repeat, byte for byte",
    "saturated": "Its frames are saturated, though the Sun is out of its view",
    "blank": "Its frames are blank, though the target should be in plain view",
}


@dataclass
class Imager:
    name: str
    optics: Optics
    row: Record
    fresh: bool = False
    """A new frame of its was reported in this cycle."""
    valid_s: float = 0.0
    inspected_s: float = -math.inf
    frame: int = 0
    symptoms: set[str] = field(default_factory=set)
    bad: dict[str, tuple[float, int]] = field(default_factory=dict)
    """For each check that it is failing: since when, and in how many frames."""

    @property
    def delivers(self) -> bool:
        return bool(self.row["sound"]) and "stuck" not in self.bad


class Imagers:
    """The unit in use gives way to another of its kind when it stops or FDIR takes it out."""

    def __init__(self, flight: FlightContext, camera: str | None) -> None:
        mission, self._bus = flight.mission, flight.bus
        table = flight.bus.table
        self.cameras, self.lidars = (
            {
                name: Imager(name, believed(mission, name), row, valid_s=flight.clock.monotonic_s)
                for name, row in zip(mission.devices_of(kind), table(topic), strict=True)
            }
            for kind, topic in ((Camera, topics.CAMERAS), (Lidar, topics.LIDARS))
        )
        self.units: dict[str, Imager] = self.cameras | self.lidars
        self.camera = self.cameras.get(camera or "") or next(iter(self.cameras.values()), None)
        self.lidar = next(iter(self.lidars.values()), None)
        self._enabled = table(STATE)["enabled"]
        self._target, self._local = table(topics.RELATIVE)[0], table(topics.LOCAL)[0]
        self._sky = table(topics.SKY)[0]
        self.radius_m = math.inf
        """Of the target, if that is known."""

    @property
    def eye(self) -> Imager:
        """The unit in whose frame the navigator works."""
        eye = self.camera or self.lidar
        assert eye
        return eye

    def step(self, now_s: float) -> None:
        for unit in self.units.values():
            row = unit.row
            unit.fresh = bool(row["new"]) and row["frame"] != unit.frame
            if row["new"]:
                self._note(unit, "stuck", not unit.fresh, now_s)
                unit.frame = int(row["frame"])
            if row["valid"]:
                unit.valid_s = now_s
        self.camera = self._choice(self.camera, self.cameras, now_s)
        self.lidar = self._choice(self.lidar, self.lidars, now_s)

    def resume(self, now_s: float) -> None:
        """After a coast, in which no unit was heard."""
        for unit in self.units.values():
            unit.valid_s = now_s
            unit.bad.clear()

    def to_use(self) -> list[Imager]:
        """Those whose new frames make one job. While a camera works, a scan must share its time."""
        camera, lidar = self.camera, self.lidar
        used = [unit for unit in (camera, lidar) if unit and unit.fresh and unit.row["valid"]]
        if not (camera and camera.row["valid"] and camera.delivers):
            return used
        if not camera.fresh:
            return []
        return [unit for unit in used if unit.row["exposed_s"] == camera.row["exposed_s"]]

    def to_inspect(self, now_s: float, in_passing: bool) -> list[Imager]:
        """Those under suspicion. They get a job of their own only if no unit is in use."""
        if not in_passing and any(unit and unit.row["valid"] for unit in (self.camera, self.lidar)):
            return []
        due = [
            unit
            for unit in self.units.values()
            if unit.symptoms - {"stuck"}
            and unit.row["sound"]
            and (in_passing or unit.fresh)
            and now_s - unit.inspected_s >= _INSPECTION_PERIOD_S
        ]
        for unit in due:
            unit.inspected_s = now_s
        return due

    def judge(self, qualities: Mapping[str, Quality], now_s: float) -> None:
        for name, quality in qualities.items():
            unit = self.units[name]
            for check in "frozen", "saturated", "blank":
                if quality != check:
                    self._note(unit, check, False, now_s)
                elif self._is_to_blame(unit, quality):
                    self._note(unit, check, True, now_s)
                else:
                    unit.bad.pop(check, None)

    def _choice(self, unit: Imager | None, among: dict[str, Imager], now_s: float) -> Imager | None:
        if unit is None or now_s - unit.valid_s <= (0.0 if unit.row["sound"] else _PATIENCE_S):
            return unit
        return next((other for other in among.values() if other.row["valid"]), unit)

    def _is_to_blame(self, unit: Imager, quality: Quality) -> bool:
        sheet, lens, mounting = unit.optics
        target, boresight = self._target, mounting.rotation[:, 2]
        sun = self._local["sun"] if self._local["has_sun"] else None
        sides_deg = np.degrees(np.arctan(np.array([lens.width, lens.height]) / 2 / lens.focal_px))
        if quality == "saturated":
            return sun is None or _angle_deg(sun, boresight) > math.hypot(*sides_deg) + _GLARE_DEG
        if quality != "blank":
            return True
        sight_m = target["position_m"] - mounting.t_m
        if not (target["has_position"] and target["age_s"] < _RECENT_S):
            return False
        if _angle_deg(sight_m, boresight) > _WELL_INSIDE * sides_deg.min():
            return False
        if self.radius_m < _PLAIN_RAD * math.hypot(*sight_m):
            return False
        if isinstance(sheet, Lidar):
            return math.hypot(*sight_m) < _WELL_INSIDE * sheet.max_range_m
        return bool(self._sky["sunlit"]) and sun is not None and _angle_deg(sun, sight_m) > _LIT_DEG

    def _note(self, unit: Imager, check: str, bad: bool, now_s: float) -> None:
        if not bad:
            unit.bad.pop(check, None)
            if check in unit.symptoms:
                unit.symptoms.remove(check)
                self._bus.publish(SYMPTOM, Symptom(unit.name, check, "Its frames are sound", False))
            return
        since_s, count = unit.bad.get(check, (now_s, 0))
        unit.bad[check] = since_s, count + 1
        sure = now_s - since_s >= _BAD_S and count + 1 >= _BAD_FRAMES
        if sure and check not in unit.symptoms and self._enabled.item(0):
            unit.symptoms.add(check)
            self._bus.publish(SYMPTOM, Symptom(unit.name, check, _SEEN[check]))


def _angle_deg(a: Floats, b: Floats) -> float:
    return math.degrees(math.atan2(math.hypot(*np.cross(a, b)), a @ b))
