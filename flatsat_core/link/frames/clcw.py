"""The communications link control word, in which the spacecraft reports on the uplink."""

from typing import NamedTuple

from flatsat_core.link.frames.integrity import FrameError


class Clcw(NamedTuple):
    """232.0-B, 4.2."""

    channel: int
    report: int  # N(R): the sequence number that the spacecraft expects next
    lockout: bool = False
    wait: bool = False
    retransmit: bool = False
    farm_b_count: int = 0
    no_rf: bool = False
    no_bit_lock: bool = False
    status: int = 0
    cop: int = 1

    def pack(self) -> bytes:
        flags = self.no_rf << 7 | self.no_bit_lock << 6 | self.lockout << 5 | self.wait << 4
        flags |= self.retransmit << 3 | self.farm_b_count % 4 << 1
        return bytes((self.status << 2 | self.cop, self.channel << 2, flags, self.report))

    @classmethod
    def unpack(cls, ocf: bytes) -> "Clcw":
        if len(ocf) != 4 or ocf[0] >> 5:
            raise FrameError("the operational control field holds no version-1 CLCW")
        first, channel, flags, report = ocf
        return cls(
            channel >> 2,
            report,
            lockout=bool(flags & 0x20),
            wait=bool(flags & 0x10),
            retransmit=bool(flags & 0x08),
            farm_b_count=flags >> 1 & 3,
            no_rf=bool(flags & 0x80),
            no_bit_lock=bool(flags & 0x40),
            status=first >> 2,
            cop=first & 3,
        )
