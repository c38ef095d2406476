"""Follows a known mesh through images and lidar scans."""

from vision.tracking.refinement import Accuracy
from vision.tracking.registration import acquire_from_points
from vision.tracking.tracker import Tracker

__all__ = ["Accuracy", "Tracker", "acquire_from_points"]
