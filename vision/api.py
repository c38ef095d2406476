"""The public names of the vision library."""

from flatsat_core.errors import InputError
from vision.acquisition import Acquirer, Hint
from vision.background import find_background
from vision.bearing import Bearing, Expected, find_bearing
from vision.bearing_tracker import BearingTracker
from vision.camera import Camera
from vision.camera_files import load_camera, save_camera
from vision.frame import Frame
from vision.images import read_image, write_image
from vision.markers import (
    Calibration,
    CharucoBoard,
    Chessboard,
    Marker,
    MarkerFinder,
    MarkerSet,
    calibrate,
    load_markers,
)
from vision.mesh import Material, Mesh
from vision.mesh_files import load_mesh, save_mesh
from vision.navigator import ChaserState, Disturbances, Estimate, Navigator, Status, Work
from vision.pose import Pose, PoseFix
from vision.simplify import simplified
from vision.sources import open_source
from vision.symmetry import symmetries
from vision.tracking import Accuracy, Tracker, acquire_from_points
from vision.tumble import Tumble, TumbleEstimator, estimate_tumble

__all__ = [
    "Accuracy",
    "Acquirer",
    "Bearing",
    "BearingTracker",
    "Calibration",
    "Camera",
    "CharucoBoard",
    "ChaserState",
    "Chessboard",
    "Disturbances",
    "Estimate",
    "Expected",
    "Frame",
    "Hint",
    "InputError",
    "Marker",
    "MarkerFinder",
    "MarkerSet",
    "Material",
    "Mesh",
    "Navigator",
    "Pose",
    "PoseFix",
    "Status",
    "Tracker",
    "Tumble",
    "TumbleEstimator",
    "Work",
    "acquire_from_points",
    "calibrate",
    "estimate_tumble",
    "find_background",
    "find_bearing",
    "load_camera",
    "load_markers",
    "load_mesh",
    "open_source",
    "read_image",
    "save_camera",
    "save_mesh",
    "simplified",
    "symmetries",
    "write_image",
]
