"""One pass over a capture: unwraps its packets, describes them, filters them and counts."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import lru_cache
from itertools import chain
from typing import BinaryIO, Protocol

from flatsat_core.errors import InputError, suggest
from ground.decoding import diagnosis
from ground.decoding.capture import read_capture
from ground.decoding.counts import ApidCounts, Counts
from ground.decoding.framing import Framing
from ground.decoding.packet import DecodedPacket
from ground.decoding.pus_headers import PusHeaders
from ground.decoding.unwrapping import Found, unwrapper

_CHECKSUM_BYTES = 2


class Describer(Protocol):
    """An XTCE file or a mission's dictionary."""

    parameters: set[str]
    warnings: list[str]

    def describe(self, packet: DecodedPacket) -> None: ...


@dataclass(frozen=True)
class Selection:
    """Which packets to give. An empty collection admits all."""

    apids: Collection[int] = ()
    channels: Collection[int] = ()
    spacecraft: Collection[int] = ()
    parameters: Collection[str] = ()


class Decoder:
    """Iterate for the packets, which come once. `counts` and `warnings` grow meanwhile."""

    def __init__(
        self,
        file: BinaryIO,
        name: str,
        framing: Framing,
        headers: PusHeaders,
        describer: Describer | None,
        selection: Selection,
        force: bool = False,
    ) -> None:
        self.counts = Counts()
        self.warnings = list(describer.warnings) if describer else []
        self._name, self._framing, self._force = name, framing, force
        self._headers, self._describer, self._selection = headers, describer, selection
        self._wanted = _parameter_filter(selection.parameters, describer)
        self._chunks = read_capture(file, name, self.counts)
        self._sample: bytes | None = b""  # until the settings have been checked on it
        if not framing.lacks_length:
            self._unwrapper = unwrapper(framing)
        # A file is judged before anything is given, but a live stream must not wait for that.
        if file.seekable() or framing.lacks_length:
            head = []
            while self._sample is not None:
                head.append(chunk := next(self._chunks, None))
                self._observe(chunk)
            self._chunks = chain(filter(None, head), self._chunks)
        self._packets = chain.from_iterable(self.batches())

    def __iter__(self) -> Iterator[DecodedPacket]:
        return self._packets

    def batches(self) -> Iterator[Iterator[DecodedPacket]]:
        """The packets of each piece of input, so that a writer knows when to flush."""
        counts = self.counts
        for chunk in self._chunks:
            self._observe(chunk)
            found = self._unwrapper.feed(chunk)
            self._unwrapper.tally(counts)
            yield self._decode(found)
        self._observe(None)
        found = self._unwrapper.finish()
        self._unwrapper.tally(counts)
        yield self._decode(found)
        options = self._framing.as_options()
        reading = f"with {options}" if options else "as packets; if it holds frames, give --frames"
        # Markers at the right spacing show CADUs, even if none of them can be repaired.
        marked = self._framing.frames == "cadu" and counts.rejected_frames > 2 * counts.resyncs
        if counts.input_bytes and not (
            marked or counts.frames or counts.refused_frames or counts.apids or counts.idle_packets
        ):
            raise InputError(f"{self._name}: nothing in it reads {reading}")
        if 2 * counts.skipped_bytes > counts.input_bytes or counts.rejected_frames > counts.frames:
            self.warnings.append(f"{self._name}: most of it does not read {reading}")

    def _observe(self, chunk: bytes | None) -> None:
        if self._sample is not None:
            self._sample += chunk or b""
            if chunk is None or len(self._sample) >= diagnosis.SAMPLE_BYTES:
                sample, self._sample = self._sample, None
                if doubt := diagnosis.check(self._name, sample, self._framing, self._force):
                    self.warnings.append(doubt)

    def _decode(self, found: Iterable[Found]) -> Iterator[DecodedPacket]:
        counts, only, describer, wanted = (
            self.counts,
            self._selection,
            self._describer,
            self._wanted,
        )
        for data, spacecraft, channel in found:
            apid, count = (data[0] & 7) << 8 | data[1], (data[2] & 0x3F) << 8 | data[3]
            if (of_apid := counts.apids.get(apid)) is None:
                of_apid = counts.apids[apid] = ApidCounts()
            of_apid.add(count, len(data))
            if (
                (only.apids and apid not in only.apids)
                or (only.channels and channel not in only.channels)
                or (only.spacecraft and spacecraft not in only.spacecraft)
            ):
                continue
            packet = DecodedPacket(data, apid, count, spacecraft, channel)
            self._headers.read(packet)
            if describer:
                describer.describe(packet)
            if packet.problem or (packet.pus and packet.unread == _CHECKSUM_BYTES):
                packet.unread = 0
            if packet.problem:
                counts.problems[packet.problem] += 1
            counts.longer_packets += packet.unread > 0
            if wanted:
                packet.raw = {name: raw for name, raw in packet.raw.items() if wanted(name)}
                packet.values = {name: packet.values[name] for name in packet.raw}
                if not packet.raw:
                    continue
            counts.shown += 1
            yield packet


def _parameter_filter(
    patterns: Collection[str], describer: Describer | None
) -> Callable[[str], bool] | None:
    if not patterns:
        return None
    if describer is None:
        raise InputError("--parameter: needs --xtce or --mission, which name the parameters")
    for pattern in patterns:
        if not any(_matches(name, pattern) for name in describer.parameters):
            advice = suggest(pattern, describer.parameters)[:300]
            raise InputError(f"--parameter {pattern}: matches nothing; {advice}")
    return lru_cache(1 << 16)(lambda name: any(_matches(name, pattern) for pattern in patterns))


def _matches(name: str, pattern: str) -> bool:
    """A pattern may leave out the space system before a name, and the member after it."""
    forms = (pattern, f"{pattern}.*", f"*/{pattern}", f"*/{pattern}.*")
    return name == pattern or any(fnmatchcase(name, form) for form in forms)
