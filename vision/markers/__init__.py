"""Cooperative targets: pose from ArUco markers and ChArUco boards, and camera calibration."""

from vision.markers.patterns import CharucoBoard, Chessboard, Marker, Markers, MarkerSet

__all__ = ["CharucoBoard", "Chessboard", "Marker", "MarkerSet", "Markers"]
