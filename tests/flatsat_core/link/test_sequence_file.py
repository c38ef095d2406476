import json
import zlib
from binascii import crc_hqx
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flatsat_core.link.pus import FailureCode, PacketError, Telecommand, pack_tc
from flatsat_core.link.sequence_file import Step, pack_sequence, unpack_sequence
from flatsat_core.mission.dictionary import CommandDef, Dictionary

OURS, LATER = (Dictionary(apid, commands=[CommandDef("test.ping", 17, 1)]) for apid in (1, 2))
PING = pack_tc(Telecommand(1, 0, 17, 1))
FILE = pack_sequence([Step(PING, 1.5)], OURS)
HEAD = b"FSEQ" + bytes.fromhex(f"01 {OURS.hash:08x} 0001 {PING.hex()} 000000018000")
CARRIED = [(pack_tc(Telecommand(2, 0, 17, 1)), 1.5)]


def sealed(body):
    return body + crc_hqx(body, 0xFFFF).to_bytes(2)


def test_the_format():
    assert FILE.startswith(HEAD) and sealed(FILE[:-2]) == FILE
    assert zlib.decompress(FILE[len(HEAD) : -2]) == b'[["test.ping",0,15,0,[{}]]]'
    assert unpack_sequence(FILE, OURS) == [(PING, 1.5)]
    assert unpack_sequence(FILE, LATER) == CARRIED


def test_a_file_without_names_serves_only_its_own_dictionary():
    assert unpack_sequence(sealed(HEAD), OURS) == [(PING, 1.5)]
    with pytest.raises(PacketError, match="another dictionary") as refusal:
        unpack_sequence(sealed(HEAD), LATER)
    assert refusal.value.code is FailureCode.OTHER_DICTIONARY


def test_every_truncation_is_refused_and_one_of_the_steps_even_with_a_good_checksum():
    cuts = [FILE[:size] for size in range(len(FILE) - 1)]
    for octets in cuts + [sealed(cut) for cut in cuts[: len(HEAD)]]:
        with pytest.raises(PacketError):
            unpack_sequence(octets, OURS)


@given(st.integers(0, len(FILE) - 2), st.binary(max_size=8), st.sampled_from([OURS, LATER]))
def test_a_changed_file_is_refused_or_gives_valid_steps(place, change, dictionary):
    octets = sealed(FILE[:place] + change + FILE[place + len(change) : -2])
    with suppress(PacketError):
        steps = unpack_sequence(octets, dictionary)
        assert unpack_sequence(pack_sequence(steps, dictionary), dictionary) == steps


ANY_JSON = st.recursive(
    st.none() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.just("a"), inner),
    max_leaves=4,
)


@given(st.integers(0, 4), ANY_JSON)
def test_any_names_are_refused_or_give_a_ping(place, value):
    request = ["test.ping", 0, 15, 0, [{}]]
    request[place] = value
    with suppress(PacketError):
        (step,) = unpack_sequence(
            sealed(HEAD + zlib.compress(json.dumps([request]).encode())), LATER
        )
        assert step.request[7:9] == bytes([17, 1])
