"""As much of the space packet (133.0-B) as every layer needs: whose it is, and where it ends."""

HEADER_LENGTH = 6
MIN_LENGTH = 7
MAX_LENGTH = 65542
SEQUENCE_COUNTS = 1 << 14


def packet_length(data: bytes | bytearray, at: int = 0) -> int:
    """The whole length of the packet whose header is at `at`."""
    return (data[at + 4] << 8 | data[at + 5]) + MIN_LENGTH


def apid_of(packet: bytes) -> int:
    return int.from_bytes(packet[:2]) & 0x7FF


def is_idle(packet: bytes) -> bool:
    return packet[1] == 0xFF and packet[0] & 7 == 7


def idle_packet(length: int) -> bytes:
    return b"\x07\xff\xc0\x00" + (length - MIN_LENGTH).to_bytes(2) + bytes(length - HEADER_LENGTH)


def require_packet(packet: bytes) -> None:
    """A wrong length field would also cost the receiver the packets that follow."""
    if len(packet) < MIN_LENGTH or packet[0] >> 5 or packet_length(packet) != len(packet):
        raise ValueError(f"these {len(packet)} bytes are not one space packet")


def split_packets(data: bytes) -> tuple[list[bytes], bytes]:
    """The whole packets with which `data` begins, and the rest."""
    packets, at, size = [], 0, len(data)
    while at + MIN_LENGTH <= size and data[at] < 0x20:
        if (end := at + packet_length(data, at)) > size:
            break
        packets.append(data[at:end])
        at = end
    return packets, data[at:]
