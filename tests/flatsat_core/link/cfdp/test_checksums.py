import struct

from flatsat_core.link.cfdp.checksums import CRC_32, MODULAR, checksum
from tests.flatsat_core.link.cfdp.cfdp_rig import octets


def of(kind, data):
    return checksum(kind, lambda offset, length: data[offset : offset + length], len(data))


def test_known_answers():
    assert of(CRC_32, b"123456789") == 0xCBF43926
    assert of(MODULAR, bytes(range(15))) == 0x00010203 + 0x04050607 + 0x08090A0B + 0x0C0D0E00


def test_the_modular_sum_wraps_across_chunks():
    data = octets((1 << 20) + 8)
    assert of(MODULAR, data) == sum(struct.unpack(f">{len(data) // 4}I", data)) % 2**32
