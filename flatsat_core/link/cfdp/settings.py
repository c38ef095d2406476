"""What an entity knows of itself and of its one peer: the standard's management information."""

from dataclasses import dataclass

from flatsat_core.link.cfdp.checksums import CRC_32, MODULAR
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.mission.schema.mission import Mission

# Covers the light time to the Moon and back, and the queues and polls at both ends.
_TURNAROUND_S = 5.0


@dataclass(frozen=True)
class Settings:
    local_id: int
    remote_id: int
    on_ground: bool
    apid: int
    packet_octets: int
    checksum_type: int
    retry_s: float
    retry_limit: int
    max_queued: int
    max_open: int

    @property
    def max_incoming(self) -> int:
        """More than the peer opens, because some linger here after it has moved on."""
        return 4 * self.max_open


def settings_for(mission: Mission, on_ground: bool) -> Settings:
    files = mission.files
    (radio,) = mission.devices_of(Radio).values()
    packet_s = 8 * files.packet_octets / min(radio.uplink_bit_s, radio.downlink_bit_s)
    ground, spacecraft = files.ground_entity, files.spacecraft_entity
    return Settings(
        local_id=ground if on_ground else spacecraft,
        remote_id=spacecraft if on_ground else ground,
        on_ground=on_ground,
        apid=files.apid,
        packet_octets=files.packet_octets,
        checksum_type=CRC_32 if files.checksum == "crc32" else MODULAR,
        retry_s=files.retry_s or _TURNAROUND_S + 3 * packet_s,
        retry_limit=files.retry_limit,
        max_queued=files.max_queued,
        max_open=files.max_open,
    )
