"""Sensors and actuators, as their data sheets give them. Noise and bias figures are 1σ per axis."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import AfterValidator, Field, model_validator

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
from flatsat_core.mission.schema.feed import Plumbing
from flatsat_core.mission.schema.ports import Envelope, Port
from flatsat_core.mission.schema.vehicle import FileName


def _opencv_terms(terms: tuple[float, ...]) -> tuple[float, ...]:
    if len(terms) > 5 and len(terms) not in (8, 12, 14):
        raise ValueError(f"must have up to 5 values, or 8, 12 or 14, not {len(terms)}")
    return terms + (0.0,) * (5 - len(terms))


HalfAngle: TypeAlias = Annotated[float, Field(ge=0, le=180)]
FieldOfView: TypeAlias = Annotated[float, Field(ge=0.01, le=150)]
Distortion: TypeAlias = Annotated[tuple[float, ...], AfterValidator(_opencv_terms)]
LONGEST_SIDE_PX = 8192
MOST_JOINTS = 8
Side: TypeAlias = Annotated[int, Field(ge=32, le=LONGEST_SIDE_PX)]


class _Device(Table):
    rate_hz: Positive = 1.0
    """Reports a second; never more than one a control cycle."""
    power_w: NonNegative = 0.0
    """Drawn whenever its switch is on."""
    on_at_boot: bool = True
    node: Name | None = None
    """The thermal node that takes its heat; by default the first."""


class _Actuator(_Device):
    command_timeout_s: Positive = 2.0
    """Without a command for this long, it stops acting."""


class Gyro(_Device):
    kind: Literal["gyro"]
    q_body_from_sensor: Quaternion = (1.0, 0.0, 0.0, 0.0)
    angle_random_walk_deg_sqrt_h: NonNegative = 0.0
    bias_deg_h: NonNegative = 0.0
    """Drawn at the start of a run."""
    bias_random_walk_deg_h_sqrt_h: NonNegative = 0.0
    resolution_deg_s: NonNegative = 0.0
    range_deg_s: Positive = 400.0


class Magnetometer(_Device):
    kind: Literal["magnetometer"]
    q_body_from_sensor: Quaternion = (1.0, 0.0, 0.0, 0.0)
    noise_nt: NonNegative = 0.0
    bias_nt: NonNegative = 0.0
    resolution_nt: NonNegative = 0.0
    range_nt: Positive = 200_000.0


class SunSensor(_Device):
    """Reports the Sun's direction in the frame of `sensor_frame(boresight)`."""

    kind: Literal["sun_sensor"]
    boresight: Direction
    half_field_of_view_deg: Annotated[float, Field(gt=0, le=90)] = 60.0
    noise_deg: NonNegative = 0.0
    bias_deg: NonNegative = 0.0
    resolution_deg: NonNegative = 0.0


class StarTracker(_Device):
    """Reports the attitude of the frame of `sensor_frame(boresight)`."""

    kind: Literal["star_tracker"]
    boresight: Direction
    cross_noise_arcsec: NonNegative = 0.0
    roll_noise_arcsec: NonNegative = 0.0
    bias_arcsec: NonNegative = 0.0
    """A fixed misalignment, drawn at the start of a run."""
    resolution_arcsec: NonNegative = 0.0
    half_field_of_view_deg: HalfAngle = 10.0
    """It is blinded while the Moon (or, at the Moon, the Earth) is in this field."""
    sun_exclusion_deg: HalfAngle = 30.0
    limb_exclusion_deg: HalfAngle = 15.0
    max_rate_deg_s: Positive = 3.0
    acquisition_s: NonNegative = 5.0
    """From power-on, or from the end of a blinding, to the first attitude."""


class Gnss(_Device):
    kind: Literal["gnss"]
    position_noise_m: NonNegative = 0.0
    position_bias_m: NonNegative = 0.0
    velocity_noise_m_s: NonNegative = 0.0
    resolution_m: NonNegative = 0.0
    boresight: Direction = (0.0, 0.0, 1.0)
    half_field_of_view_deg: HalfAngle = 180.0
    """It has a fix only while the zenith is this near the antenna's boresight."""
    max_rate_deg_s: Positive = 10.0
    acquisition_s: NonNegative = 60.0
    max_altitude_km: Positive = 20_182.0
    """That of the GPS orbits. A receiver that tracks their side lobes works higher."""


class Wheel(_Actuator):
    kind: Literal["wheel"]
    axis: Direction
    inertia_kg_m2: Positive
    max_torque_n_m: Positive
    max_momentum_n_m_s: Positive
    coulomb_friction_n_m: NonNegative = 0.0
    viscous_friction_n_m_s: NonNegative = 0.0
    """Torque for each rad/s of speed."""
    torque_noise_n_m: NonNegative = 0.0
    torque_resolution_n_m: NonNegative = 0.0
    speed_noise_rad_s: NonNegative = 0.0
    speed_resolution_rad_s: NonNegative = 0.0
    peak_power_w: NonNegative = 0.0
    """Drawn on top of power_w at full torque and speed, and in proportion below that."""


class Torquer(_Actuator):
    kind: Literal["torquer"]
    axis: Direction
    max_dipole_a_m2: Positive
    resolution_a_m2: NonNegative = 0.0
    scale_error: NonNegative = 0.0
    """A fraction, drawn at the start of a run."""
    peak_power_w: NonNegative = 0.0
    """Drawn on top of power_w at full dipole, falling with its square."""


class Thruster(_Actuator):
    kind: Literal["thruster"]
    position_m: Vector
    direction: Direction
    """Of the force on the vehicle."""
    thrust_n: Positive
    isp_s: Positive
    min_impulse_n_s: NonNegative = 0.0
    """A shorter pulse does not open the valve."""
    resolution_s: NonNegative = 0.0
    scale_error: NonNegative = 0.0
    thrust_noise: NonNegative = 0.0
    """A fraction, drawn for each pulse."""
    peak_power_w: NonNegative = 0.0
    """Drawn on top of power_w while it fires."""
    gimbal_deg: Annotated[float, Field(ge=0, le=45)] = 0.0
    """How far it is trimmed, to push through the centre of mass of all that moves with it."""


class PowerUnit(_Device):
    """Holds the switches, and measures the battery, the arrays and the thermal nodes."""

    kind: Literal["power_unit"]
    voltage_noise_v: NonNegative = 0.0
    current_noise_a: NonNegative = 0.0
    charge_bias: NonNegative = 0.0
    temperature_noise_c: NonNegative = 0.0
    temperature_bias_c: NonNegative = 0.0
    voltage_resolution_v: NonNegative = 0.0
    current_resolution_a: NonNegative = 0.0
    temperature_resolution_c: NonNegative = 0.0


class Radio(_Device):
    kind: Literal["radio"]
    uplink_bit_s: Positive
    downlink_bit_s: Positive
    """Both rates are those on the air, after coding."""
    uplink_mhz: Positive = 2050.0
    downlink_mhz: Positive = 2250.0
    transmit_power_w: Positive = 1.0
    """At radio frequency."""
    peak_power_w: NonNegative = 0.0
    """Drawn on top of power_w while the transmitter is on."""
    antennas: tuple[Direction, ...] = ()
    """Boresights; with none, it sees all round."""
    half_field_of_view_deg: HalfAngle = 90.0
    antenna_gain_db: float = 0.0
    loss_db: NonNegative = 3.0
    noise_temperature_k: Positive = 600.0
    acquisition_s: NonNegative = 5.0
    uplink_required_db: float = 9.6
    downlink_required_db: float = 6.0
    """The Eb/N0 from which predicted margins count. The channel itself goes by its codes."""


class _Imager(_Device):
    """Its frame has z along the boresight, x to the right of its picture, and y down."""

    rate_hz: Positive = 4.0
    position_m: Vector = (0.0, 0.0, 0.0)
    boresight: Direction
    up: Direction | None = None
    """Toward the top of its picture. Without it, its frame is `sensor_frame(boresight)`."""
    field_of_view_deg: FieldOfView = 60.0
    """From side to side."""

    @property
    def looks_up(self) -> bool:
        along = sum(a * b for a, b in zip(self.boresight, self.up or (0, 0, 0), strict=True))
        return abs(along) > 0.999

    @model_validator(mode="after")
    def _axes_fix_an_attitude(self) -> Self:
        if self.looks_up:
            raise BadValue(("up",), "must not be parallel to boresight")
        return self


def check_lens(table: Table) -> None:
    for key in "field_of_view_deg", "distortion":
        if table.model_fields_set >= {key, "calibration"}:
            raise BadValue((key,), "the calibration file gives this; leave one of the two out")


class Camera(_Imager):
    kind: Literal["camera"]
    size_px: tuple[Side, Side] | None = None
    """Width and height; by default the calibration's, or else 1024 × 1024."""
    distortion: Distortion = (0.0,) * 5
    calibration: FileName | None = None
    bits: Annotated[int, Field(ge=8, le=16)] = 12
    exposure_s: Annotated[float, Field(ge=1e-9, le=60)] | None = None
    blur_px: Annotated[float, Field(ge=0, le=20)] | None = None
    read_noise_e: Annotated[float, Field(ge=0, le=1e9)] | None = None
    full_well_e: Annotated[float, Field(ge=1, le=1e9)] | None = None
    """Those that are None are as the renderer's sensor has them."""
    lamp_suns: Annotated[float, Field(ge=0, le=1e3)] = 0.0
    """The light of a lamp at the camera, 1 m from it."""
    source: FileName | None = None
    """A video, a folder of images or "usb:N", in place of the rendered scene."""

    @property
    def live(self) -> bool:
        return (self.source or "").casefold().startswith(("usb:", "/dev/video"))

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        check_lens(self)
        if self.exposure_s and self.exposure_s * self.rate_hz > 1:
            raise BadValue(("exposure_s",), f"is longer than a frame at {self.rate_hz:g} Hz")
        return self


class Lidar(_Imager):
    kind: Literal["lidar"]
    points_per_s: Annotated[float, Field(gt=0, le=1e7)] = 120_000.0
    """Shots over its whole field, of which only some return."""
    range_noise_m: NonNegative = 0.02
    max_range_m: Annotated[float, Field(ge=1)] = 500.0

    @model_validator(mode="after")
    def _scan_is_bounded(self) -> Self:
        if self.points_per_s > 1e7 * self.rate_hz:
            raise BadValue(("points_per_s",), "gives over ten million shots a scan; raise rate_hz")
        return self


class Latch(_Device):
    """It closes on a port that its probe reaches while it is armed, and holds without power."""

    kind: Literal["latch"]
    rate_hz: Positive = 4.0
    probe: Port | None = None
    """Its tip, on the body."""
    arm: Name | None = None
    """In place of `probe`: the arm at whose tip it is."""
    length_m: NonNegative = 0.0
    radius_m: NonNegative = 0.0
    """Of the rod behind the tip, which can collide."""
    envelope: Envelope = Envelope()
    reach_m: Annotated[float, Field(ge=1e-3, le=1)] = 0.01
    """How far short of the port's plane it can close."""
    spring_m_s: NonNegative = 0.0
    """The speed at which a release parts its tip from the port."""
    holds: Name | None = None
    """The body that it holds at the start."""

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if (self.probe is None) == (self.arm is None):
            raise BadValue(("probe",), "give either probe or arm")
        return self


JointAngle: TypeAlias = Annotated[float, Field(ge=-720, le=720)]


class Joint(Table):
    """A hinge. With every angle at zero, the axes of all links are the body's."""

    offset_m: Vector
    """From the joint before, in that link's axes; of the first, its place on the body."""
    axis: Direction
    limits_deg: tuple[JointAngle, JointAngle] = (-180.0, 180.0)
    max_rate_deg_s: Annotated[float, Field(gt=0, le=90)] = 2.0

    @model_validator(mode="after")
    def _limits_are_in_order(self) -> Self:
        if self.limits_deg[0] >= self.limits_deg[1]:
            raise BadValue(("limits_deg",), "give the lower limit first, and then a higher one")
        return self


class Pose(Table):
    """Either the joints' angles, or a place of the tip in the body frame."""

    angles_deg: tuple[JointAngle, ...] | None = None
    tip: Port | None = None

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if (self.angles_deg is None) == (self.tip is None):
            raise BadValue(("angles_deg",), "give either angles_deg or tip")
        return self


class Arm(_Actuator):
    """A chain of hinges, which are braked without power. Its mass counts as the structure's."""

    kind: Literal["arm"]
    rate_hz: Positive = 4.0
    joints: tuple[Joint, ...] = Field(min_length=1, max_length=MOST_JOINTS)
    tip: Port
    """From the last joint, in its link's axes."""
    radius_m: NonNegative = 0.05
    """Of its links, which can collide."""
    resolution_deg: NonNegative = 0.0
    ramp_s: NonNegative = 5.0
    """The time in which the flight software brings a move up to speed, or to rest."""
    poses: dict[Name, Pose] = Field(default={}, max_length=64)
    start: Name | None = None
    """Its pose at the start; by default, every angle is as near zero as its limits allow."""

    @model_validator(mode="after")
    def _poses_fit(self) -> Self:
        require(("start",), self.start, self.poses, "pose")
        if "none" in self.poses:
            raise BadValue(("poses", "none"), "telemetry keeps this name for when there is none")
        for name, pose in self.poses.items():
            key = ("poses", name, "angles_deg")
            if pose.angles_deg is None:
                continue
            if len(pose.angles_deg) != len(self.joints):
                raise BadValue(key, f"needs an angle for each of the {len(self.joints)} joints")
            for i, (angle_deg, joint) in enumerate(zip(pose.angles_deg, self.joints, strict=True)):
                low, high = joint.limits_deg
                if not low <= angle_deg <= high:
                    raise BadValue((*key, i), f"is beyond the joint's limits, {low:g} to {high:g}")
        return self


class Feed(_Device, Plumbing):
    """A pressure-fed propellant feed, with its valves and transducers."""

    kind: Literal["feed"]


Device: TypeAlias = Annotated[
    Gyro
    | Magnetometer
    | SunSensor
    | StarTracker
    | Gnss
    | Wheel
    | Torquer
    | Thruster
    | PowerUnit
    | Radio
    | Camera
    | Lidar
    | Latch
    | Arm
    | Feed,
    Field(discriminator="kind"),
]
