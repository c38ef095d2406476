"""What a capture held, and what was lost from it."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

from flatsat_core.link.frames.extractor import ChannelCounts
from flatsat_core.link.frames.packets import SEQUENCE_COUNTS
from ground.decoding.packet import Problem

FORMAT_VERSION = 1


@dataclass(slots=True)
class ApidCounts:
    packets: int = 0
    bytes: int = 0
    gaps: int = 0
    missing: int = 0  # sequence counts in those gaps
    out_of_order: int = 0  # repeated or going back, as when a store is played back
    last_count: int = 0

    def add(self, count: int, length: int) -> None:
        if self.packets and (missing := (count - self.last_count - 1) % SEQUENCE_COUNTS):
            if missing < SEQUENCE_COUNTS // 2:
                self.gaps += 1
                self.missing += missing
            else:
                self.out_of_order += 1
        self.packets += 1
        self.bytes += length
        self.last_count = count


@dataclass
class Counts:
    input_bytes: int = 0
    bad_hex_lines: int = 0
    skipped_bytes: int = 0
    resyncs: int = 0
    frames: int = 0  # accepted
    corrected_frames: int = 0
    corrected_symbols: int = 0  # bits, in CLTUs
    rejected_frames: int = 0  # beyond repair, malformed, or with a wrong checksum
    refused_frames: int = 0  # by link security
    idle_packets: int = 0
    dropped_packets: int = 0  # begun in a frame, but never finished
    shown: int = 0  # packets that passed the filters
    longer_packets: int = 0  # than their container
    problems: dict[Problem, int] = field(default_factory=lambda: dict.fromkeys(Problem, 0))
    channels: dict[tuple[int, int], ChannelCounts] = field(default_factory=dict)
    """By spacecraft and virtual channel."""
    apids: dict[int, ApidCounts] = field(default_factory=dict)

    @property
    def packets(self) -> int:
        return sum(counts.packets for counts in self.apids.values())

    def as_json(self) -> dict[str, Any]:
        totals = {name: n for name, n in vars(self).items() if isinstance(n, int)}
        channels = sorted(self.channels.items())
        return {
            "format_version": FORMAT_VERSION,
            "packets": self.packets,
            **totals,
            "frame_gaps": sum(counts.gaps for _, counts in channels),
            "lost_frames": sum(counts.lost_frames for _, counts in channels),
            "problems": {problem.value: n for problem, n in self.problems.items()},
            "channels": [
                {"spacecraft": spacecraft, "channel": channel, **asdict(counts)}
                for (spacecraft, channel), counts in channels
            ],
            "apids": [{"apid": apid, **asdict(n)} for apid, n in sorted(self.apids.items())],
        }

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        skipped = f"{self.skipped_bytes} skipped, resynchronisations {self.resyncs}"
        yield f"Input: {self.input_bytes} bytes, {skipped}" + _any(
            (self.bad_hex_lines, "lines that are not hex")
        )
        if self.frames or self.rejected_frames or self.refused_frames:
            corrected = f"{self.corrected_frames} corrected ({self.corrected_symbols} symbols)"
            yield (
                f"Frames: {self.frames} accepted, {corrected}, {self.rejected_frames} rejected"
                + _any((self.refused_frames, "refused by link security"))
            )
        for (spacecraft, channel), n in sorted(self.channels.items()):
            yield (
                f"  spacecraft {spacecraft} VC {channel}: frames {n.frames}, idle {n.idle_frames}, "
                f"gaps {n.gaps} ({n.lost_frames} lost), packets {n.packets}"
                + _any((n.repeated_frames, "frames repeated"))
            )
        hidden = self.packets - self.shown
        yield f"Packets: {self.packets}" + _any(
            (hidden, "of them filtered out"),
            (self.problems[Problem.UNDESCRIBED], "not described"),
            (self.problems[Problem.SHORT], "shorter than their container"),
            (self.longer_packets, "longer than their container"),
            (self.problems[Problem.UNDECODABLE], "decoded only in part"),
            (self.problems[Problem.CHECKSUM], "with a wrong checksum"),
            (self.idle_packets, "more idle"),
            (self.dropped_packets, "more left unfinished"),
        )
        for apid, a in sorted(self.apids.items()):
            yield (
                f"  APID {apid}: packets {a.packets}, bytes {a.bytes}, "
                f"gaps {a.gaps} ({a.missing} missing)" + _any((a.out_of_order, "out of order"))
            )


def _any(*counts: tuple[int, str]) -> str:
    return "".join(f", {count} {label}" for count, label in counts if count)
