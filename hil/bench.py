"""The whole bench: physics, the emulated devices on it, and the radio channel."""

from flatsat_core.link.device_bus import DeviceBus
from flatsat_core.mission.schema.mission import Mission
from hil.devices import Devices
from hil.physics.world import World
from hil.radio_channel import RadioChannel


class Bench:
    """Takes a world that has been started. `bus` is the bench's end of the device wires.

    In each control cycle, `advance` comes before the flight software and `actuate` after it.
    """

    def __init__(self, mission: Mission, world: World, seed: int) -> None:
        self.world = world
        self.bus = DeviceBus(mission)
        self.devices = Devices(mission, world.truth, self.bus, seed)
        self.channel = RadioChannel(mission, world.truth, self.devices.radio, seed)
        self.actuate = self.devices.actuate
        self._channel_due_s = 0.0
        self._frame_loss = 0.0

    def advance(self, t_s: float) -> None:
        """Move the physics on to `t_s`, and write the reports that are due."""
        self.world.step(t_s)
        if t_s >= self._channel_due_s:
            self._channel_due_s += 1.0
            if (share := self.devices.radio.frame_loss) != self._frame_loss:
                self._frame_loss = share
                self.channel.lose_frames(uplink=share, downlink=share)
            self.channel.step(t_s)
        self.devices.sample(t_s)
