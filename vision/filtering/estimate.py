"""What the navigator knows of the target at one instant."""

import math
from dataclasses import dataclass
from enum import IntEnum

from flatsat_core.kernel import Floats
from vision.filtering.measurements import Measurement
from vision.pose import Pose


class Status(IntEnum):
    SEARCHING = 0
    """Nothing has been seen yet."""
    BEARING_ONLY = 1
    """The target is seen, but its attitude is not. With lidar, its position is known too."""
    CONFIRMING = 2
    """A pose is on trial, and is not given out."""
    TRACKING = 3
    COASTING = 4
    """The target is not seen; the estimate is a prediction."""
    LOST = 5
    """The prediction has grown too wide to use."""
    TUMBLE_ONLY = 6
    """There is no mesh or marker to give a pose to, but the spin is known."""


class Work(IntEnum):
    """The costliest thing that a frame called for. The same frames always give the same work."""

    NONE = 0
    SEARCH = 1
    """Looking for anything at all: milliseconds."""
    TRACK = 2
    """Following from a prediction: tens of milliseconds for each of `Estimate.tracks`."""
    ACQUIRE = 3
    """Looking through every attitude: a second or two."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """Vectors lie along the camera's axes at `t_s`. What is not known is None."""

    t_s: float
    status: Status = Status.SEARCHING
    reason: str = ""
    """Why there is no pose, or why it is ambiguous."""
    age_s: float = math.inf
    """Since the newest frame that showed the target."""
    work: Work = Work.NONE
    tracks: int = 0
    """How many times the tracker ran on the frame."""
    seen: Measurement | None = None
    """From `process` only: the best that the frame itself measured, before any filter."""
    patience_s: float = math.inf
    """From `process` only: how long the next frame may wait, if the pose is not to be lost."""
    wants_image: bool = False
    """From `process` only: the lidar's points alone may not do for the next frame."""

    bearing: Floats | None = None
    """Unit vector from the camera to the target."""
    bearing_sigma_rad: float | None = None

    pose: Pose | None = None
    """Of the mesh's or the markers' frame, before the camera."""
    pose_covariance: Floats | None = None
    """6 × 6, of the step that `Pose.moved` takes."""
    alternatives: tuple[Pose, ...] = ()
    """Other poses that the frames so far do not rule out."""
    unobservable: tuple[Floats, ...] = ()
    """Unit axes about which the target could turn unseen."""
    ambiguous: bool = False
    """The pose is one of several, is partly unobservable, or rests on thin evidence."""

    position_m: Floats | None = None
    """Of the target's centre of mass, from the chaser's."""
    velocity_m_s: Floats | None = None
    """The target's inertial velocity less the chaser's."""
    rate_rad_s: Floats | None = None
    """The target's angular velocity against inertial space."""
    covariance: Floats | None = None
    """12 × 12: attitude, `position_m`, `velocity_m_s`, `rate_rad_s`. Wide for what is None."""

    inertia: Floats | None = None
    """3 × 3 along the mesh's axes, scaled to a trace of 3."""
    inertia_ratios: Floats | None = None
    """The least and the middle principal moment, over the greatest."""
    inertia_ratios_sigma: Floats | None = None
    centre_of_mass_m: Floats | None = None
    """In the mesh's frame."""
    centre_of_mass_covariance: Floats | None = None
    size_m: Floats | None = None
    """Of a target without a mesh, from lidar: its extent along its own axes, longest first."""
