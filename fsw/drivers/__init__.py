"""Device bytes to tables, and demands to device bytes."""

from fsw.drivers.actuators import Actuators
from fsw.drivers.sensors import Sensors

__all__ = ["Actuators", "Sensors"]
