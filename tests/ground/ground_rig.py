"""The ground, the radio channel and a flight computer, on a precomputed orbit."""

import asyncio

import numpy as np

from flatsat_core.astro.bodies import EARTH
from flatsat_core.astro.frames import pole_inertial
from flatsat_core.astro.propagation import propagate
from flatsat_core.astro.timescales import Epoch
from flatsat_core.link.device_bus import DeviceBus
from flatsat_core.link.sdls.keys import load_keys
from flatsat_core.loop import run_in_virtual_time, tick
from flatsat_core.storage.medium import MemoryMedium
from fsw import topics
from fsw.app import App, Event, Severity, command
from fsw.computer import FlightComputer
from fsw.services import SERVICES
from ground.segment import GroundSegment
from hil.physics.state import TRUTH
from hil.radio_channel import RadioChannel
from tests.fsw.computer_rig import BreadOven, small_mission

# An equatorial orbit at 500 km meets a station on the equator every 101 minutes.
FIRST_AOS_S, SECOND_AOS_S = 320, 6400


class Bell(App):
    rate_hz = 0
    rang = Event(Severity.LOW, "Rang at {pitch:.1f} Hz")

    @command
    def ring(self, pitch: float = 440.0, within_s: float = 0.0) -> None:
        self.rang(pitch=pitch)


def equatorial_mission(downlink_bit_s=1e5, longitudes_deg=(-65,), **tables):
    radio = {"kind": "radio", "uplink_bit_s": 1e4, "downlink_bit_s": downlink_bit_s}
    tables.setdefault(
        "data_handling", {"reports": {"all": {"parameters": ["bread_oven", "commands"]}}}
    )
    return small_mission(
        control_rate_hz=2,
        devices={"eps": {"kind": "power_unit"}, "radio": radio},
        stations={
            f"site_{n}": {"latitude_deg": 0, "longitude_deg": longitude}
            for n, longitude in enumerate(longitudes_deg)
        },
        **tables,
    )


class Rig:
    """It is also the vehicle's radio, which transmits for as long as it has lock, and 2 s more.

    `radiated` holds the packets that the ground sent in sequence, and `cltus` all that went up.
    """

    def __init__(
        self,
        mission=None,
        apps=(),
        ground_dictionary=None,
        ahead_s=0,
        duration_s=13_000,
        seed=0,
        media=None,
    ):
        self.mission = mission = mission or equatorial_mission()
        self.powered, self.deaf = True, False
        self.generated, self.received, self.radiated, self.cltus = [], [], [], []
        self.media = media or (MemoryMedium(), MemoryMedium())
        self.keys = keys = load_keys(mission.link.security)
        self._t_s, self._heard_since_s, self._locked_s = 0.0, np.inf, -np.inf
        self._duration_s = duration_s
        self.truth = np.zeros(1, TRUTH)
        self.truth["q_inertial_from_body"] = 1, 0, 0, 0
        radius_m = EARTH.radius_m + 500e3
        self._r_m, self._v_m_s = propagate(
            EARTH,
            pole_inertial(EARTH, Epoch(mission.epoch), 0.0),
            (radius_m, 0.0, 0.0),
            (0.0, (EARTH.mu_m3_s2 / radius_m) ** 0.5, 0.0),
            np.arange(duration_s + 1.0) + ahead_s,
        )
        self.channel = channel = RadioChannel(mission, self.truth, self, seed)
        classes = [BreadOven, Bell, *apps, *SERVICES]
        self.computer = FlightComputer(
            mission, classes, DeviceBus(mission), channel.flight, mission.epoch, self.media[0], keys
        )
        self._follow_computer()
        self.computer.on_reset.append(self._follow_computer)
        dictionary = ground_dictionary or self.computer.dictionary
        self.segment = GroundSegment(
            mission, dictionary, channel.ground, self.received.append, self.media[1], keys
        )
        self.control = self.segment.control
        self._transmit, channel.ground.transmit = channel.ground.transmit, self._radiate
        self._send, self.control.link.end.send = self.control.link.end.send, self._note_sent

    def read(self, name):
        return self.computer.flight.reader(name)()

    def _follow_computer(self):
        self.oven = self.computer.apps["bread_oven"]
        self.computer.flight.outbox.sinks.append(lambda _, packet: self.generated.append(packet))
        self._lock_flag = self.computer.bus.table(topics.RADIO)["locked"]

    def _note_sent(self, packet, tag):
        self.radiated.append(packet)
        self._send(packet, tag)

    def _radiate(self, data):
        self.cltus.append(data)
        if not self.deaf:
            self._transmit(data)

    def hear(self, ebn0_db):
        audible = self.powered and ebn0_db is not None
        self._heard_since_s = min(self._heard_since_s, self._t_s) if audible else np.inf

    @property
    def locked(self):
        return self._t_s - self._heard_since_s >= 5

    @property
    def transmitting(self):
        return self.powered and self._t_s - self._locked_s <= 2

    def state(self):
        return self._r_m[int(self._t_s)], self._v_m_s[int(self._t_s)]

    def fly(self, procedure):
        async def main():
            flight = asyncio.create_task(tick(2, 2 * self._duration_s, self._cycle))
            ground = asyncio.create_task(self.segment.run())
            steps = asyncio.create_task(procedure(self.segment.api))
            done, _ = await asyncio.wait([flight, ground, steps], return_when="FIRST_COMPLETED")
            for task in done:
                task.result()
            assert steps in done, "the flight ended before the procedure"

        run_in_virtual_time(main())

    def _cycle(self, t_s):
        self._t_s = t_s
        if t_s.is_integer():
            self.truth["r_m"] = self._r_m[int(t_s)]
            self.channel.step(t_s)
            self._lock_flag[0] = locked = self.locked
            if locked:
                self._locked_s = t_s
        self.computer.cycle(t_s)
