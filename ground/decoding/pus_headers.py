"""Recognises PUS-A and PUS-C packets, and reads their service, subtype and time.

A version number alone proves nothing: one clock in eight begins like one. So, unless the version
is given, the evidence is the packet's checksum, and how its APID's checksums have fared so far.
"""

from fastcrc import crc16

from flatsat_core.errors import InputError
from ground.decoding.packet import DecodedPacket, Problem, flag
from ground.decoding.times import TimeCode, iso_time

_VERSIONS = {1: "A", 2: "C"}
# Where the time follows: in PUS-A a byte of counter or destination, which missions vary.
_TIME_OFFSETS = {"A": 10, "C": 13}
_SHORTEST = 9
_MAX_TRUST = 8


class PusHeaders:
    def __init__(self, version: str = "auto", time: TimeCode | None = None) -> None:
        if (version := version.lower()) not in ("auto", "a", "c", "none"):
            raise InputError(f"--pus {version}: choose from auto, a, c, none")
        self._told = version != "auto"
        self._versions = {n: v for n, v in _VERSIONS.items() if version in ("auto", v.lower())}
        self._time = time
        self._trust: dict[int, int] = {}  # by type and APID: good checksums less bad ones

    def read(self, packet: DecodedPacket) -> None:
        data = packet.data
        if not data[0] & 0x08:
            return
        version = self._versions.get(data[6] >> 4 & 7) if len(data) >= _SHORTEST else None
        source = data[0] << 8 | data[1]
        trust = self._trust.get(source, 0)
        if version or trust > 0:
            good = not crc16.ibm_3740(data)
            self._trust[source] = max(-_MAX_TRUST, min(_MAX_TRUST, trust + (1 if good else -1)))
            if trust > 0 and not good:
                flag(packet, Problem.CHECKSUM, "the packet's checksum is wrong")
            if version and (self._told or trust > 0 or (good and trust > -_MAX_TRUST)):
                packet.pus, packet.service, packet.subtype = version, data[7], data[8]
        time = self._time
        if time and not data[0] & 0x10 and (packet.pus or not time.only_pus):
            packet.time_s = time.read(data, time.offset or _TIME_OFFSETS[packet.pus or ""])
            if time.epoch and packet.time_s is not None:
                packet.time = iso_time(time.epoch, packet.time_s)
