"""Notices when the options do not fit a capture, by trying others on its first bytes.

The other settings are only ever suggested. Damage alone is no reason to refuse a capture, so the
given ones stand unless others find far more in it.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, product
from re import escape, finditer
from typing import NamedTuple

from flatsat_core.errors import InputError
from flatsat_core.link.frames.packets import HEADER_LENGTH, packet_length
from ground.decoding.counts import Counts
from ground.decoding.framing import Framing
from ground.decoding.unwrapping import unwrapper

SAMPLE_BYTES = 1 << 17
_MARKERS = (bytes.fromhex("1ACFFC1D"), bytes.fromhex("E53003E2"))
_CLTU_START = bytes.fromhex("EB90")
_FRAME_LENGTHS = range(16, 2049)
_RS_DEPTHS = (8, 5, 4, 3, 2, 1, 0)
_INSERT_ZONES = range(1, 33)
_PREFIXES = range(1, 65)
_FEWEST_UNCODED = 4  # fewer CADUs may be beyond repair, with their parity taken for data


class _Trial(NamedTuple):
    framing: Framing
    counts: Counts
    size: int
    packets: int
    packet_bytes: int

    @property
    def coverage(self) -> float:
        """The share of the sample that is in accepted frames, or else in packets."""
        counts = self.counts
        good = 1 - counts.skipped_bytes / self.size
        if self.framing.frames == "none":
            return good
        return good * counts.frames / max(1, counts.frames + counts.rejected_frames)

    @property
    def clean(self) -> bool:
        """A sample may end in the middle of a unit, and of a packet on each channel."""
        counts = self.counts
        whole = counts.dropped_packets <= min(len(counts.channels), self.packets)
        return bool(self.packets) and whole and self.coverage > 0.95 and counts.resyncs <= 1

    @property
    def plausible(self) -> bool:
        if self.framing.frames == "none":
            return self.coverage > 0.9 and self.packets > 4 * self.counts.resyncs
        # Noise read as frames comes from a new spacecraft each time.
        counts = self.counts
        steady = 2 * len({spacecraft for spacecraft, _ in counts.channels}) <= counts.frames + 1
        return self.coverage > 0.6 and steady

    @property
    def coherent(self) -> bool:
        """Whether lost frames account for the packets that were left unfinished."""
        channels = self.counts.channels.values()
        return self.counts.dropped_packets <= sum(1 + each.gaps for each in channels)

    @property
    def merit(self) -> tuple[bool, int, int, bool, bool]:
        framing = self.framing
        found = self.packet_bytes + self.counts.idle_packets
        return self.plausible, found, self.counts.frames, framing.rs_depth > 0, framing.fecf


def check(name: str, sample: bytes, framing: Framing, force: bool) -> str | None:
    """Raises InputError if the settings are plainly wrong; gives a warning if they may be."""
    if framing.lacks_length:
        advice = _advice(_best(sample, framing)) or "give the transfer frame's length in bytes"
        raise InputError(f"{name}: --frames {framing.frames} needs --frame-length; {advice}")
    if not sample or force:
        return None
    given = _try(_to_last_packet(sample, framing), framing)
    counts = given.counts
    if counts.refused_frames > sum(n.frames - n.idle_frames for n in counts.channels.values()):
        return (
            f"{name}: link security refuses its frames; the mission's [link.security] must name "
            "the keys that protected them, or be disabled if none did"
        )
    if given.clean or (best := _best(sample, framing)) is None or best.framing == framing:
        return None
    if framing.frames != "none" and (not best.coherent or _disproved(best, given)):
        return None
    reading = f"with {framing.as_options()}" if framing.as_options() else "as packets"
    if framing.frames == "none" and best.framing.frames != "none":
        # Packets can be picked out of frames, but then most frames cost a resynchronisation.
        if given.plausible and 10 * counts.resyncs < best.counts.frames:
            return None
        wrong = True
    elif given.plausible:
        other_kind = best.framing.frames != framing.frames and best.counts.resyncs < counts.resyncs
        wrong = best.packet_bytes > (1 if other_kind else 2) * given.packet_bytes
    else:
        wrong = best.packet_bytes > given.packet_bytes or not given.packets
    if wrong:
        raise InputError(f"{name}: does not read {reading}; {_advice(best)} (or use --force)")
    if best.packet_bytes > given.packet_bytes or best.coverage > given.coverage + 0.05:
        return f"{name}: reads poorly {reading}; {_advice(best)}"
    return None


def _to_last_packet(sample: bytes, framing: Framing) -> bytes:
    """Without the packet that the sample cuts, if lengths lead there. It may be half of it."""
    if framing.frames != "none" or len(sample) < SAMPLE_BYTES:
        return sample
    at = 0
    while (start := at + framing.prefix) + HEADER_LENGTH <= len(sample):
        if sample[start] >> 5:
            return sample
        if (end := start + packet_length(sample, start) + framing.suffix) > len(sample):
            break
        at = end
    return sample[:at]


def _disproved(best: _Trial, given: _Trial) -> bool:
    """Frames that pass a check prove that it is there, however many others fail it."""
    framing, other = given.framing, best.framing
    if framing.rs_depth and not other.rs_depth and best.counts.frames < _FEWEST_UNCODED:
        return True
    return given.counts.frames > 1 and (
        (framing.fecf and not other.fecf)
        or (framing.rs_depth > 0 and other.rs_depth != framing.rs_depth)
    )


def _advice(best: _Trial | None) -> str:
    if best is None:
        return ""
    options = best.framing.as_options()
    return (
        f"it looks like {options}" if options else "it looks like packets, which need no --frames"
    )


def _try(sample: bytes, framing: Framing) -> _Trial:
    reader, counts = unwrapper(framing), Counts()
    found = [*reader.feed(sample), *reader.finish()]
    reader.tally(counts)
    return _Trial(framing, counts, len(sample), len(found), sum(len(f[0]) for f in found))


def _best(sample: bytes, given: Framing) -> _Trial | None:
    for candidates in (_cadus, _cltus, _packets, _tc_frames, _frames):
        trials = [_try(sample, framing) for framing in candidates(sample, given)]
        best = max(trials, key=lambda trial: trial.merit, default=None)
        if best and best.plausible:
            return best if best.framing.frames not in ("aos", "cadu") else _zoned(sample, best)
    return None


def _zoned(sample: bytes, best: _Trial) -> _Trial:
    """The same, or with the AOS insert zone that finds far more."""
    if 4 * best.packet_bytes > best.size or (best.framing.frame_length or 0) < 64:
        return best
    zones = product(_INSERT_ZONES, (False, True))
    trials = (_try(sample, replace(best.framing, insert_zone=n, ocf=ocf)) for n, ocf in zones)
    zoned = max(trials, key=lambda trial: trial.merit)
    return zoned if zoned.packet_bytes > max(4 * best.packet_bytes, best.size // 16) else best


def _trailers(framing: Framing, given: Framing) -> Iterator[Framing]:
    aos = framing.frames != "tm"
    if aos:
        framing = replace(framing, insert_zone=given.insert_zone, header_check=given.header_check)
    for fecf, ocf in product((True, False), (False, True) if aos else (False,)):
        yield replace(framing, fecf=fecf, ocf=ocf, security=given.security)


def _cadus(sample: bytes, given: Framing) -> Iterator[Framing]:
    places = [m.start() for m in finditer(b"|".join(map(escape, _MARKERS)), sample)]
    spacings = Counter(b - a for a, b in pairwise([*places, len(sample)]))
    for spacing, _ in spacings.most_common(1):
        for depth, randomised in product(_RS_DEPTHS, (True, False)):
            length = spacing - 4 - 32 * depth
            fits = not depth or (length % depth == 0 and length <= 223 * depth)
            if fits and length in _FRAME_LENGTHS and length > given.insert_zone + 16:
                framing = Framing("cadu", length, False, depth, randomised)
                if _try(sample[: places[0] + 8 * spacing], framing).plausible:
                    yield from _trailers(framing, given)


def _cltus(sample: bytes, _: Framing) -> Iterator[Framing]:
    if _CLTU_START in sample[:256]:
        for fecf, randomised, segments in product((True, False), repeat=3):
            yield Framing("cltu", fecf=fecf, randomised=randomised, segment_header=segments)


def _tc_frames(sample: bytes, _: Framing) -> Iterator[Framing]:
    if sample and not sample[0] & 0xCC:
        for fecf, segments in product((True, False), repeat=2):
            trial = _try(sample, Framing("tc", None, fecf, segment_header=segments))
            # Without a checksum, small numbers pass for frames, but seldom end to end.
            if trial.packets and (fecf or 4 * trial.counts.resyncs < trial.packets):
                yield trial.framing


def _frames(sample: bytes, given: Framing) -> Iterator[Framing]:
    """Those whose version and spacecraft come round at a steady interval from the start."""
    if len(sample) < _FRAME_LENGTHS.start or sample[0] >> 7:
        return
    kind, shift = ("aos", 6) if sample[0] >> 6 else ("tm", 4)
    master = int.from_bytes(sample[:2]) >> shift
    for length in _FRAME_LENGTHS[given.insert_zone :]:
        heads = [sample[at : at + 5] for at in range(0, len(sample) - 5, length)[:12]]
        same = {head for head in heads if int.from_bytes(head[:2]) >> shift == master}
        if len(same) > max(2, 0.8 * len(heads)):
            # Packets of one length come round too.
            if length != packet_length(sample) + given.prefix + given.suffix:
                yield from _trailers(Framing(kind, length), given)
            return


def _packets(sample: bytes, _: Framing) -> Iterator[Framing]:
    """Those in which the lengths lead from header to header, and a sequence count runs on."""
    for prefix in (0, *_PREFIXES):
        at, runs = prefix, 0
        last: dict[bytes, int] = {}
        while at + HEADER_LENGTH <= len(sample) and sample[at] < 0x20 and runs < 8:
            source, count = sample[at : at + 2], int.from_bytes(sample[at + 2 : at + 4])
            runs += last.get(source) == count - 1
            last[source] = count
            at += packet_length(sample, at) + prefix
        if runs == 8 or (last and at - prefix == len(sample)):
            yield Framing(prefix=prefix)
            return
