"""Packets, and ways to cut a stream, for the tests of the link's parsers."""

import json
import random
from itertools import pairwise

from hypothesis import strategies as st
from spacepackets.ccsds.spacepacket import PacketType, SpacePacketHeader

cuts = st.lists(st.integers(0, 4000), max_size=8)


def pieces(data, places):
    edges = sorted({0, len(data), *(place % (len(data) + 1) for place in places)})
    return [data[start:end] for start, end in pairwise(edges)]


def run(parser, data, places=()):
    units = [unit for piece in pieces(data, places) for unit in parser.feed(piece)]
    return units + (parser.finish() or [])


def packet(length, count=0, apid=100):
    header = SpacePacketHeader(PacketType.TM, apid, count, length - 7)
    return bytes(header.pack()) + random.Random(count * 2048 + apid).randbytes(length - 6)


def vectors(reference):
    values = json.loads((reference / "frames/vectors/spacepylibrary_vectors.json").read_text())
    return lambda name: bytes.fromhex(values[name])


def hex_lines(reference, name):
    text = (reference / f"frames/dariol83/dumpFile_{name}.hex").read_text()
    return [bytes.fromhex(line) for line in text.split()]
