"""The spin of a target whose shape is unknown, from images alone."""

from vision.tumble.estimator import TumbleEstimator, estimate_tumble
from vision.tumble.result import Shape, Tumble

__all__ = ["Shape", "Tumble", "TumbleEstimator", "estimate_tumble"]
