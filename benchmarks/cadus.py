"""`flatsat decode` of clean CADUs, from the command's start to its last JSON line."""

import json
import random
import struct
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figures import Figure
from benchmarks.process import cost_of
from flatsat_core.link.coding.cadu import CaduCodec
from flatsat_core.link.frames.downlink import DownlinkFrame
from flatsat_core.link.frames.tm import TmFormat

FRAMES = 40_000
FRAME_LENGTH, RS_DEPTH = 1115, 5
PACKET_LENGTH = 256
HORUS_MBIT_S = 25


def _write_cadus(path: Path) -> int:
    """Returns the number of whole packets."""
    layout, codec = TmFormat(FRAME_LENGTH), CaduCodec(FRAME_LENGTH, RS_DEPTH)
    size, chance = layout.capacity(ocf=False), random.Random(0)
    waiting, packets = b"", 0
    with path.open("wb") as file:
        for count in range(FRAMES):
            first_header = len(waiting)
            while len(waiting) < size:
                header = struct.pack(">HHH", 100, 0xC000 | packets % 16384, PACKET_LENGTH - 7)
                waiting += header + chance.randbytes(PACKET_LENGTH - 6)
                packets += 1
            frame = DownlinkFrame(42, 0, count % 256, first_header, waiting[:size])
            file.write(codec.encode(layout.pack(frame)))
            waiting = waiting[size:]
    return packets - bool(waiting)


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        cadus, counts = Path(folder, "cadus"), Path(folder, "counts.json")
        packets = _write_cadus(cadus)  # which also compiles the code, if that is needed
        options = f"--frames cadu --frame-length {FRAME_LENGTH} --rs-depth {RS_DEPTH} --json"
        cost = cost_of(
            "-m", "flatsat", "decode", str(cadus), *options.split(), "--counts-out", str(counts)
        )
        if (shown := json.loads(counts.read_text())["shown"]) != packets:
            raise RuntimeError(f"{shown} packets came out of {packets}")
        size = cadus.stat().st_size
    yield Figure(
        "Clean CADUs decoded, Mbit/s",
        8e-6 * size / cost.wall_s,
        at_least=HORUS_MBIT_S,
        detail=f"{size / 1e6:.0f} MB in {cost.wall_s:.1f} s",
    )
