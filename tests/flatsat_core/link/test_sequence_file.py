from binascii import crc_hqx
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flatsat_core.link.pus import FailureCode, PacketError, Telecommand, pack_tc
from flatsat_core.link.sequence_file import Step, pack_sequence, unpack_sequence

PING = pack_tc(Telecommand(1, 0, 17, 1))
HASH = 0x01020304
FILE = pack_sequence([Step(PING, 1.5)], HASH)


def sealed(body):
    return body + crc_hqx(body, 0xFFFF).to_bytes(2)


def test_the_format():
    assert sealed(b"FSEQ" + bytes.fromhex(f"01 01020304 0001 {PING.hex()} 000000018000")) == FILE
    assert unpack_sequence(FILE, HASH) == [(PING, 1.5)]
    with pytest.raises(PacketError, match="made for dictionary 01020304") as refusal:
        unpack_sequence(FILE, HASH + 1)
    assert refusal.value.code is FailureCode.OTHER_DICTIONARY


def test_every_truncation_is_refused_even_with_a_good_checksum():
    for size in range(len(FILE) - 2):
        for octets in FILE[:size], sealed(FILE[:size]):
            with pytest.raises(PacketError):
                unpack_sequence(octets, HASH)


@given(st.integers(0, len(FILE) - 2), st.binary(max_size=8))
def test_a_changed_file_is_refused_or_read_as_it_is(place, change):
    octets = sealed(FILE[:place] + change + FILE[place + len(change) : -2])
    with suppress(PacketError):
        assert pack_sequence(unpack_sequence(octets, HASH), HASH) == octets
