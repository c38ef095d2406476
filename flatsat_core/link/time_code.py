"""On-board time, and its CCSDS unsegmented time code (CUC, CCSDS 301.0-B-4 section 3.2).

On-board time is seconds since 2000-01-01T00:00:00 UTC, with leap seconds ignored.
"""

import struct
from datetime import UTC, datetime, timedelta

EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
# Agency-defined epoch, four octets of seconds and two of fraction.
P_FIELD = 0b0_010_11_10
TICKS_PER_S = 1 << 16
LATEST_S = ((1 << 48) - 1) / TICKS_PER_S

_CUC = struct.Struct(">BIH")
CUC_SIZE = _CUC.size


def onboard_time(moment: datetime) -> float:
    """The on-board time of a moment; one without a time zone is taken as UTC."""
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - EPOCH).total_seconds()


def utc_time(time_s: float) -> datetime:
    """The moment that an on-board time stands for."""
    return EPOCH + timedelta(seconds=time_s)


def encode_cuc(time_s: float) -> bytes:
    """The time code, with its P-field, to the nearest tick. Codes sort as their times do."""
    ticks = round(time_s * TICKS_PER_S)
    return _CUC.pack(P_FIELD, ticks >> 16, ticks & 0xFFFF)


def decode_cuc(code: bytes) -> float:
    """The on-board time in a code; raises ValueError for a code of any other format."""
    if len(code) != CUC_SIZE or code[0] != P_FIELD:
        raise ValueError(f"{code.hex()} is not a time code with P-field {P_FIELD:02x}")
    return int.from_bytes(code[1:]) / TICKS_PER_S
