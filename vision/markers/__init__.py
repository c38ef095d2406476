"""Cooperative targets: pose from ArUco markers and ChArUco boards, and camera calibration."""

from vision.markers.calibration import Calibration, calibrate
from vision.markers.finder import MarkerFinder
from vision.markers.patterns import CharucoBoard, Chessboard, Marker, Markers, MarkerSet
from vision.markers.printing import save_print
from vision.markers.set_files import load_markers

__all__ = [
    "Calibration",
    "CharucoBoard",
    "Chessboard",
    "Marker",
    "MarkerFinder",
    "MarkerSet",
    "Markers",
    "calibrate",
    "load_markers",
    "save_print",
]
