"""The pose of a known mesh from one image, with no prior pose, markers or trained network."""

from vision.acquisition.acquirer import Acquirer
from vision.acquisition.regions import Hint

__all__ = ["Acquirer", "Hint"]
