"""`flatsat decode` by XTCE, to JSON lines, beside space_packet_parser parsing the same file."""

import os
import random
import struct
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figures import Figure
from benchmarks.process import cost_of

SIZE_MB = int(os.environ.get("FLATSAT_BENCHMARK_MB", "100"))

_HEADER = {"VERSION": 3, "TYPE": 1, "SEC_HDR": 1, "PKT_APID": 11, "FLAGS": 2, "SEQ": 14, "LEN": 16}
_CALIBRATOR = (
    '<DefaultCalibrator><PolynomialCalibrator><Term coefficient="-40" exponent="0"/>'
    '<Term coefficient="0.0125" exponent="1"/></PolynomialCalibrator></DefaultCalibrator>'
)
_LABELS = "".join(f'<Enumeration value="{n}" label="mode_{n}"/>' for n in range(16))
_TYPES = {
    **{f"u{n}": ("Integer", f'<IntegerDataEncoding sizeInBits="{n}"/>') for n in range(1, 33)},
    "f32": ("Float", '<FloatDataEncoding sizeInBits="32"/>'),
    "adc": ("Float", f'<IntegerDataEncoding sizeInBits="12">{_CALIBRATOR}</IntegerDataEncoding>'),
    "mode": (
        "Enumerated",
        f'<IntegerDataEncoding sizeInBits="4"/><EnumerationList>{_LABELS}</EnumerationList>',
    ),
}
# By APID: orbit and attitude in whole words, and housekeeping in calibrated bit fields.
_PACKETS = {1: ["u32", "u16", "u16"] * 2 + ["f32"] * 12, 2: ["u32"] + ["mode", "adc", "u16"] * 10}
_LIBRARY = """
import sys, space_packet_parser as spp
parse = spp.load_xtce(sys.argv[2]).parse_bytes
with open(sys.argv[1], "rb") as file:
    for packet in spp.ccsds_generator(file):
        parse(packet)
"""


def _xtce() -> str:
    def container(name: str, fields: dict[str, str], rest: str = "") -> str:
        parameters.update(fields)
        entries = "".join(f'<ParameterRefEntry parameterRef="{field}"/>' for field in fields)
        tag = "SequenceContainer"
        return f'<{tag} name="{name}"><EntryList>{entries}</EntryList>{rest}</{tag}>'

    parameters: dict[str, str] = {}
    containers = container("CCSDSPacket", {name: f"u{bits}" for name, bits in _HEADER.items()})
    for apid, kinds in _PACKETS.items():
        containers += container(
            f"packet_{apid}",
            {f"parameter_{apid}_{n}": kind for n, kind in enumerate(kinds)},
            '<BaseContainer containerRef="CCSDSPacket"><RestrictionCriteria>'
            f'<Comparison parameterRef="PKT_APID" value="{apid}"/>'
            "</RestrictionCriteria></BaseContainer>",
        )
    types = (f'<{k}ParameterType name="{n}">{e}</{k}ParameterType>' for n, (k, e) in _TYPES.items())
    named = (f'<Parameter name="{n}" parameterTypeRef="{kind}"/>' for n, kind in parameters.items())
    return (
        '<SpaceSystem name="bench" xmlns="http://www.omg.org/spec/XTCE/20180204">'
        f"<TelemetryMetaData><ParameterTypeSet>{''.join(types)}</ParameterTypeSet>"
        f"<ParameterSet>{''.join(named)}</ParameterSet><ContainerSet>{containers}</ContainerSet>"
        "</TelemetryMetaData></SpaceSystem>"
    )


def _write_packets(path: Path, size: int) -> None:
    chance, block = random.Random(0), bytearray()
    for count in range(1 << 14):
        floats = struct.pack(">12f", *(chance.gauss(0, 7e6) for _ in range(12)))
        for apid, body in ((1, chance.randbytes(16) + floats), (2, chance.randbytes(44))):
            block += struct.pack(">HHH", apid, 0xC000 | count, len(body) - 1) + body
    pair = len(block) >> 14
    size += -size % pair
    with path.open("wb") as file:
        while (left := size - file.tell()) > 0:
            file.write(block[:left])


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        packets, xtce = Path(folder, "packets"), Path(folder, "bench.xml")
        xtce.write_text(_xtce())
        command = ("-m", "flatsat", "decode", str(packets), "--xtce", str(xtce), "--json")
        _write_packets(packets, SIZE_MB * 100_000)
        small = cost_of(*command)
        _write_packets(packets, SIZE_MB * 1_000_000)
        ours, theirs = cost_of(*command), cost_of("-c", _LIBRARY, str(packets), str(xtce))
    yield Figure(
        f"Decoding {SIZE_MB} MB, speed over space_packet_parser",
        theirs.wall_s / ours.wall_s,
        at_least=1,
        detail=f"{ours.wall_s:.1f} against {theirs.wall_s:.1f} s",
    )
    yield Figure(
        f"Peak memory decoding {SIZE_MB} MB over {SIZE_MB / 10:g} MB",
        ours.peak_mb / small.peak_mb,
        at_most=1.05,
        detail=f"{ours.peak_mb:.0f} against {small.peak_mb:.0f} MB",
    )
