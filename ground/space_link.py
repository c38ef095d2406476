"""Space packets to and from a station's port: the only file that knows what is on the air."""

from collections.abc import Callable
from typing import Any

from flatsat_core.astro.bodies import EARTH, MOON, SPEED_OF_LIGHT_M_S
from flatsat_core.link.sdls.keys import Keys
from flatsat_core.link.stack.coders import GroundCoder
from flatsat_core.link.stack.formats import cadu_octets, longest_cltu_octets
from flatsat_core.link.stack.ground_end import Arrival, GroundEnd
from flatsat_core.link.station_port import StationPort
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.storage.ledger import Ledger

_FARTHEST_MOON_M = 4.07e8
_EXPEDITED_AHEAD_FRAMES = 2


def tm_frame_s(mission: Mission) -> float:
    """How long a downlink frame takes to radiate."""
    (radio,) = mission.devices_of(Radio).values()
    return 8 * cadu_octets(mission.link) / radio.downlink_bit_s


def round_trip_s(mission: Mission, poll_s: float) -> float:
    """The longest that a CLCW should take to answer a frame that is given to the station."""
    (radio,) = mission.devices_of(Radio).values()
    orbit, link = mission.orbit, mission.link
    apoapsis_m = orbit.semi_major_axis_m(mission.body.radius_m) * (1 + orbit.eccentricity)
    range_m = apoapsis_m + EARTH.radius_m + (_FARTHEST_MOON_M if mission.body is MOON else 0.0)
    up_s = 8 * longest_cltu_octets(link) / radio.uplink_bit_s
    # Each end works ahead of its radio, and looks at what has come only once a poll or a cycle.
    return 2 * range_m / SPEED_OF_LIGHT_M_S + up_s + 2 * tm_frame_s(mission) + 7 * poll_s


class SpaceLink:
    """`settled(tag, arrived)` is told the fate of each packet that is sent in sequence."""

    def __init__(
        self,
        mission: Mission,
        port: StationPort,
        keys: Keys | None,
        ledger: Ledger,
        poll_s: float,
        settled: Callable[[Any, bool], None],
    ) -> None:
        self.round_trip_s = round_trip_s(mission, poll_s)
        t1_s = mission.link.cop1.t1_s or self.round_trip_s
        self.end = GroundEnd(mission.link, keys, ledger, t1_s, settled)
        self._coder = GroundCoder(mission.link)
        self._port = port
        self._ahead_s = 2 * poll_s
        self._now_s: float | None = None  # None unless the uplink may be used

    def point(self, station: str | None) -> None:
        self._port.point(station)

    @property
    def heard(self) -> bool:
        return self._port.carrier

    @property
    def busy(self) -> bool:
        """Whether frames wait to be sent or acknowledged."""
        return self.end.sequenced.busy or self.end.expedited_waiting > 0

    @property
    def ready(self) -> bool:
        """Whether a packet that is sent in sequence now is radiated at once."""
        return self.end.sequenced.ready and self._port.backlog_s() < self._ahead_s

    def has_room(self) -> bool:
        """Whether to send another expedited packet now."""
        return self.end.expedited_waiting < _EXPEDITED_AHEAD_FRAMES

    def send(self, packet: bytes, expedited: bool = False, tag: Any = None) -> None:
        if expedited:
            self.end.send_expedited(packet)
        else:
            self.end.send(packet, tag)
        if self._now_s is not None:
            self.radiate(self._now_s, expedited)

    def radiate(self, now_s: float, expedited: bool = True) -> None:
        """Give the station the frames that it has room for, repeats included.

        Without `expedited`, the room is kept for packets in sequence that are yet to be sent.
        """
        self._now_s, port = now_s, self._port
        while self.busy and port.backlog_s() < self._ahead_s:
            if (frame := self.end.next_frame(now_s, expedited)) is None:
                return
            port.transmit(self._coder.encode(frame) if port.coded else frame)

    def contact_ended(self) -> None:
        self._now_s = None
        self.end.sequenced.suspend()

    def receive(self) -> list[Arrival]:
        """The frames that have arrived since the last call, with their packets unchecked."""
        if not (messages := self._port.receive_timed()):
            return []
        if self._port.coded:
            decode = self._coder.decode
            messages = [(t_s, frame) for t_s, cadu in messages if (frame := decode(cadu))]
        return self.end.receive(messages)

    @property
    def counters(self) -> dict[str, int]:
        end, coder, sequenced = self.end, self._coder, self.end.sequenced
        return {
            "frames": end.frames,
            "idle_frames": end.idle_frames,
            "corrected_frames": coder.corrected_frames,
            "corrected_symbols": coder.corrected_symbols,
            "uncorrectable_frames": coder.uncorrectable,
            "damaged_frames": end.damaged,
            "foreign_frames": end.foreign,
            "frame_gaps": end.gaps,
            "lost_frames": end.lost_frames,
            "broken_packets": end.broken_packets,
            **{f"refused_{cause.value}": count for cause, count in end.refused.items()},
            "frames_sent": end.frames_sent,
            "retransmissions": sequenced.fop.retransmissions + sequenced.resent,
            "cop1_suspensions": sequenced.suspensions,
            "cop1_alerts": sequenced.alerts,
            "expedited_dropped": end.expedited_dropped,
        }
