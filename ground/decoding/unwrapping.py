"""From a capture's bytes to its packets, through whatever wraps them."""

from collections.abc import Callable, Iterable, Iterator
from typing import BinaryIO, Protocol, TypeAlias

from flatsat_core.errors import InputError
from flatsat_core.link.frames.aos import AosFormat
from flatsat_core.link.frames.downlink import DownlinkFormat
from flatsat_core.link.frames.extractor import Demultiplexer
from flatsat_core.link.frames.frame_splitter import FrameSplitter
from flatsat_core.link.frames.packet_splitter import PacketSplitter
from flatsat_core.link.frames.packets import MIN_LENGTH, is_idle
from flatsat_core.link.frames.tm import TmFormat
from ground.decoding.capture import read_capture
from ground.decoding.counts import Counts
from ground.decoding.framing import Framing
from ground.decoding.uplink import UplinkUnwrapper

# A packet, with the spacecraft and virtual channel that carried it.
Found: TypeAlias = tuple[bytes, int | None, int | None]
# Some senders fill a frame with zeros instead of an idle packet, and zeros read as packets.
_ZERO_FILL = bytes(MIN_LENGTH)


class Unwrapper(Protocol):
    """Gives the packets that are not idle."""

    def feed(self, data: bytes) -> Iterable[Found]: ...

    def finish(self) -> Iterable[Found]: ...

    def tally(self, counts: Counts) -> None:
        """Bring up to date the counts of everything below the packet."""


def unwrapper(framing: Framing) -> Unwrapper:
    if framing.frames == "none":
        return _Packets(framing)
    if framing.frames in ("tc", "cltu"):
        return UplinkUnwrapper(framing)
    return _Cadus(framing) if framing.frames == "cadu" else _Frames(framing)


def rereader(file: BinaryIO, name: str, framing: Framing) -> Callable[[], Iterator[bytes]]:
    """A way to read the packets again without losing the file's place. A pipe gives none."""
    start = file.tell() if file.seekable() else None

    def packets() -> Iterator[bytes]:
        if start is None:
            return
        place, reader = file.tell(), unwrapper(framing)
        file.seek(start)
        for chunk in read_capture(file, name, Counts()):
            yield from (packet for packet, _, _ in reader.feed(chunk))
        yield from (packet for packet, _, _ in reader.finish())
        file.seek(place)

    return packets


class _Packets:
    """One packet's suffix and the next one's prefix are split off together, as a trailer."""

    def __init__(self, framing: Framing) -> None:
        self._prefix = self._to_skip = framing.prefix
        self._trailer = framing.prefix + framing.suffix
        self._splitter = PacketSplitter(self._trailer)
        self._idle = 0

    def feed(self, data: bytes) -> list[Found]:
        data, self._to_skip = data[self._to_skip :], max(0, self._to_skip - len(data))
        return self._bare(self._splitter.feed(data))

    def finish(self) -> list[Found]:
        return self.feed(bytes(self._prefix)) + self._bare(self._splitter.finish())

    def tally(self, counts: Counts) -> None:
        counts.skipped_bytes = self._splitter.counts.skipped_bytes
        counts.resyncs = self._splitter.counts.resyncs
        counts.idle_packets = self._idle

    def _bare(self, units: list[bytes]) -> list[Found]:
        end = -self._trailer or None
        found: list[Found] = [(unit[:end], None, None) for unit in units if not is_idle(unit)]
        self._idle += len(units) - len(found)
        return found


def _layout(framing: Framing, kind: str) -> DownlinkFormat:
    length = framing.frame_length or 0
    if kind == "tm":
        return TmFormat(length, framing.fecf, framing.security)
    return AosFormat(length, framing.fecf, framing.ocf, framing.insert_zone, framing.header_check)


def _extract(receiver: Demultiplexer, raw: bytes) -> list[Found]:
    frame, packets = receiver.receive(raw)
    if frame is None:
        return []
    source = frame.spacecraft, frame.channel
    if fill := packets.count(_ZERO_FILL):
        receiver.channels[source].counts.packets -= fill
    return [(packet, *source) for packet in packets if packet != _ZERO_FILL]


def _tally(counts: Counts, receivers: Iterable[Demultiplexer], rejected: int) -> None:
    counts.frames = counts.refused_frames = 0
    for receiver in receivers:
        counts.frames += receiver.counts.frames
        counts.refused_frames += receiver.counts.refused
        rejected += receiver.counts.rejected
        counts.channels.update((key, each.counts) for key, each in receiver.channels.items())
    counts.rejected_frames = rejected
    counts.idle_packets = sum(each.idle_packets for each in counts.channels.values())
    counts.dropped_packets = sum(each.dropped_packets for each in counts.channels.values())


class _Frames:
    def __init__(self, framing: Framing) -> None:
        self._layout = _layout(framing, framing.frames)
        self._splitter = FrameSplitter(self._layout)
        self._receiver = Demultiplexer(self._layout)

    def feed(self, data: bytes) -> list[Found]:
        return [p for raw in self._splitter.feed(data) for p in _extract(self._receiver, raw)]

    def finish(self) -> list[Found]:
        found = [p for raw in self._splitter.finish() for p in _extract(self._receiver, raw)]
        self._receiver.finish()
        return found

    def tally(self, counts: Counts) -> None:
        split = self._splitter.counts
        counts.skipped_bytes, counts.resyncs = split.skipped_bytes, split.resyncs
        _tally(counts, [self._receiver], self._splitter.rejected)


class _Cadus:
    """Each frame's version field says whether it is TM or AOS."""

    def __init__(self, framing: Framing) -> None:
        # Here, because these two bring in Numba.
        from flatsat_core.link.coding.cadu import CaduCodec
        from flatsat_core.link.coding.synchroniser import CaduSynchroniser

        codec = CaduCodec(framing.frame_length or 0, framing.rs_depth, framing.randomised)
        self._synchroniser = CaduSynchroniser(codec)
        self._receivers = [Demultiplexer(_layout(framing, "tm"))]
        try:
            self._receivers.append(Demultiplexer(_layout(framing, "aos")))
        except InputError:
            if framing.insert_zone:
                raise

    def feed(self, data: bytes) -> list[Found]:
        tm, aos = self._receivers[0], self._receivers[-1]
        frames = self._synchroniser.feed(data)
        return [p for raw in frames for p in _extract(aos if raw[0] >> 6 else tm, raw)]

    def finish(self) -> list[Found]:
        self._synchroniser.finish()
        for receiver in self._receivers:
            receiver.finish()
        return []

    def tally(self, counts: Counts) -> None:
        sync = self._synchroniser.counts
        counts.skipped_bytes, counts.resyncs = sync.skipped_bytes, sync.lock_losses
        counts.corrected_frames = sync.corrected_frames
        counts.corrected_symbols = sync.corrected_symbols
        _tally(counts, self._receivers, sync.rejected)
