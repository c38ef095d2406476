"""Emulated sensors and actuators, between the true state and the bytes on the device bus."""

from hil.devices.rack import Devices

__all__ = ["Devices"]
