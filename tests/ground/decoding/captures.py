"""Small captures and XTCE files for the decoder's tests, and ways to decode them."""

import io
import json
import struct
import sys
from itertools import accumulate

from spacepackets.ccsds.spacepacket import PacketType, SpacePacketHeader
from typer.testing import CliRunner

from flatsat.cli import app
from flatsat.decoding import decode
from flatsat_core.errors import InputError
from flatsat_core.link.frames.integrity import with_fecf
from flatsat_core.link.frames.packets import idle_packet
from ground.decoding.packet import DecodedPacket
from ground.decoding.xtce.definition import Definition
from tests.flatsat_core.link.streams import packet, pieces

COMMAND = (sys.executable, "-m", "flatsat", "decode")
NAMESPACE = 'xmlns="http://www.omg.org/spec/XTCE/20180204"'


def command(*arguments, stdin=b""):
    """In this process, since starting another takes longer than most tests."""
    done = CliRunner().invoke(app, ["decode", *map(str, arguments)], stdin)
    if isinstance(done.exception, InputError):
        return 2, done.stdout, f"{done.stderr}{done.exception}\n"
    if not isinstance(done.exception, SystemExit | None):
        raise done.exception
    return done.exit_code, done.stdout, done.stderr


def strict_json(line):
    def refuse(name):
        raise AssertionError(f"{name} is not JSON")

    return json.loads(line, parse_constant=refuse)


def decoded(folder, *arguments, stdin=b""):
    """The JSON lines, the counts and the packets that the command gives."""
    counts, packets = folder / "counts.json", folder / "packets.out"
    outputs = ("--json", "--counts-out", counts, "--packets-out", packets)
    status, out, errors = command(*arguments, *outputs, stdin=stdin)
    assert status == 0, errors
    lines = list(map(strict_json, out.splitlines()))
    return lines, json.loads(counts.read_text()), packets.read_bytes()


class Pipe(io.RawIOBase):
    def __init__(self, data, places=()):
        self._pieces = iter(pieces(data, places))

    def read(self, _size):
        return next(self._pieces, b"")


def read(data, **options):
    with decode(io.BytesIO(data) if isinstance(data, bytes) else data, **options) as decoder:
        return list(decoder), decoder


def space_packet(body, apid=5, count=0, secondary_header=False):
    header = SpacePacketHeader(PacketType.TM, apid, count, len(body) - 1, secondary_header)
    return bytes(header.pack()) + body


def some_packets(count=120):
    return [packet(20 + n * 37 % 300, n // 2, 100 + n % 2) for n in range(count)]


def tm_frames(packets, length=223, fecf=True):
    size, stream = length - 6 - 2 * fecf, b"".join(packets)
    starts = [0, *accumulate(map(len, packets))]
    stream += idle_packet(-(len(stream) + 7) % size + 7)
    frames = []
    for n, at in enumerate(range(0, len(stream), size)):
        first = next((start - at for start in starts if at <= start < at + size), 0x7FF)
        header = struct.pack(">HBBH", 77 << 4 | 1 << 1, n % 256, n % 256, 0x1800 | first)
        frames.append((with_fecf if fecf else bytes)(header + stream[at : at + size]))
    return frames


def integer(name, bits, attributes="", inner="", kind="Integer"):
    encoding = f'<IntegerDataEncoding sizeInBits="{bits}" {attributes}>{inner}'
    return typed(kind, name, encoding + "</IntegerDataEncoding>")


def typed(kind, name, inner, attributes=""):
    return f'<{kind}ParameterType name="{name}" {attributes}>{inner}</{kind}ParameterType>'


def entry(name, inner=""):
    return f'<ParameterRefEntry parameterRef="{name}">{inner}</ParameterRefEntry>'


def container(name, entries, base=None, criteria="", attributes=""):
    criteria = criteria and f"<RestrictionCriteria>{criteria}</RestrictionCriteria>"
    base = f'<BaseContainer containerRef="{base}">{criteria}</BaseContainer>' if base else ""
    head = f'<SequenceContainer name="{name}" {attributes}>'
    return f"{head}<EntryList>{entries}</EntryList>{base}</SequenceContainer>\n"


def system(types, containers=None, name="sat", attributes=NAMESPACE, inner=""):
    """Each type has a parameter of its name. By default, one container holds them in order."""
    names = [text.split('name="')[1].split('"')[0] for text in types]
    parameters = "".join(f'<Parameter name="{n}" parameterTypeRef="{n}"/>\n' for n in names)
    if containers is None:
        containers = container("CCSDSPacket", "".join(map(entry, names)))
    types = "\n".join(types)
    return (
        f'<SpaceSystem name="{name}" {attributes}><TelemetryMetaData>\n'
        f"<ParameterTypeSet>{types}</ParameterTypeSet>\n<ParameterSet>{parameters}</ParameterSet>"
        f"<ContainerSet>{containers}</ContainerSet></TelemetryMetaData>{inner}</SpaceSystem>"
    )


def definition(folder, text, **options):
    (path := folder / "sat.xml").write_text(text, encoding="utf-8")
    return Definition(path, **options)


def described(by, data):
    by.describe(
        result := DecodedPacket(bytes.fromhex(data) if isinstance(data, str) else data, 0, 0)
    )
    return result
