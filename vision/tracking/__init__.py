"""Follows a known mesh through images and lidar scans."""

from vision.tracking.refinement import Accuracy
from vision.tracking.tracker import Tracker

__all__ = ["Accuracy", "Tracker"]
