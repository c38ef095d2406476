"""What the flight software is told of its target and its optics, which need not be the truth."""

from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from flatsat_core.mission.schema.base import (
    BadValue,
    Direction,
    Name,
    NonNegative,
    Positive,
    Quaternion,
    Table,
    Vector,
    require,
)
from flatsat_core.mission.schema.devices import Camera, Distortion, FieldOfView, Lidar, check_lens
from flatsat_core.mission.schema.vehicle import FileName, Units

if TYPE_CHECKING:
    from flatsat_core.mission.schema.mission import Mission

_LENS_KEYS = ("calibration", "field_of_view_deg", "distortion")


class Belief(Table):
    """Keys of a camera or lidar that the flight software takes in place of its data sheet's."""

    position_m: Vector | None = None
    boresight: Direction | None = None
    up: Direction | None = None
    calibration: FileName | None = None
    field_of_view_deg: FieldOfView | None = None
    distortion: Distortion | None = None

    @model_validator(mode="after")
    def _has_one_lens(self) -> Self:
        check_lens(self)
        return self

    def applied_to(self, sheet: Camera | Lidar) -> Camera | Lidar:
        keys = self.model_dump(exclude_none=True)
        if self.field_of_view_deg and isinstance(sheet, Camera):
            keys["calibration"] = None
        return sheet.model_copy(update=keys)


class Marker(Table):
    """An ArUco marker on the target. Its own frame has x right, y up and z out of its face."""

    id: Annotated[int, Field(ge=0)]
    size_m: Positive
    dictionary: str = "6X6_250"
    position_m: Vector = (0.0, 0.0, 0.0)
    q_body_from_marker: Quaternion = (1.0, 0.0, 0.0, 0.0)


class Latency(Table):
    """From an exposure to its result, by the costliest work that the frame called for."""

    search_s: Positive = 0.5
    track_s: Positive = 0.5
    acquire_s: Positive = 2.0
    readout_s: NonNegative = 0.25
    """The part of each that the frame takes to reach the processor, which is free meanwhile."""

    @model_validator(mode="after")
    def _readout_is_part_of_each(self) -> Self:
        for key in "search_s", "track_s", "acquire_s":
            if getattr(self, key) < self.readout_s:
                raise BadValue((key,), f"must be at least readout_s, {self.readout_s:g}")
        return self


class Vision(Table):
    model: FileName | None = None
    """A bundled target or a mesh file. Without one, the target is unknown."""
    model_units: Units = "m"
    markers: FileName | tuple[Marker, ...] = ()
    """Or the name of a bundled target that has some."""
    camera: Name | None = None
    """The one in use at the first boot; by default the first."""
    on_at_boot: bool = True
    own_motion: bool = True
    """If false, the camera is taken to be at rest, as a real one on a desk is."""
    latency: Latency = Latency()
    believed: dict[Name, Belief] = {}
    scans_per_image: Annotated[int, Field(ge=1, le=1000)] = 10
    """In a plan, while the lidar sees the target. The other frames are of the lidar alone."""
    pose_within_m: Positive = 250.0
    """In a plan, no pose is sought from farther than this."""
    within_m: dict[Name, Positive] = {}
    """In a plan, a camera or lidar that is named here is the one to use inside that range."""
    target: Name | None = None
    """The body that checks hold the estimate against. The flight software does not read this."""

    def check(self, mission: "Mission") -> None:
        """Raises BadValue, with a key relative to this table."""
        if self.model_fields_set and not mission.imagers:
            raise BadValue((), 'needs a device of kind "camera" or "lidar"')
        require(("camera",), self.camera, mission.devices_of(Camera), "camera")
        require(("target",), self.target, mission.targets, "target")
        for name in self.within_m:
            require(("within_m", name), name, mission.imagers, "camera or lidar")
        for name, belief in self.believed.items():
            require(("believed", name), name, mission.imagers, "camera or lidar")
            sheet, key = mission.imagers[name], ("believed", name)
            for given in (each for each in _LENS_KEYS if getattr(belief, each) is not None):
                if isinstance(sheet, Lidar):
                    raise BadValue((*key, given), f"{name} is a lidar, which has no lens")
                if given == "distortion" and sheet.calibration and not belief.field_of_view_deg:
                    cause = f"{name}'s lens is a calibration file; give field_of_view_deg too"
                    raise BadValue((*key, given), cause)
            if belief.applied_to(sheet).looks_up:
                raise BadValue((*key, "up"), "must not be parallel to boresight")
