"""The model of each kind of device but the radio."""

from hil.devices import (
    gnss,
    gyro,
    magnetometer,
    power_unit,
    star_tracker,
    sun_sensor,
    thruster,
    torquer,
    wheel,
)

MODELS = {
    "gyro": gyro.MODEL,
    "magnetometer": magnetometer.MODEL,
    "sun_sensor": sun_sensor.MODEL,
    "star_tracker": star_tracker.MODEL,
    "gnss": gnss.MODEL,
    "wheel": wheel.MODEL,
    "torquer": torquer.MODEL,
    "thruster": thruster.MODEL,
    "power_unit": power_unit.MODEL,
}
