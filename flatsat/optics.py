"""The public names of the emulated camera and lidar, and of the bundled targets."""

from flatsat.models import load_model
from hil.optics.lidar import Lidar
from hil.optics.renderer import Renderer
from hil.optics.scene import Earth, Motion, Scene
from hil.optics.sensor import Sensor
from hil.optics.sequence import Tumbling, sequence, standard_camera
from hil.optics.targets import random_spacecraft, spacecraft, target

__all__ = [
    "Earth",
    "Lidar",
    "Motion",
    "Renderer",
    "Scene",
    "Sensor",
    "Tumbling",
    "load_model",
    "random_spacecraft",
    "sequence",
    "spacecraft",
    "standard_camera",
    "target",
]
