"""Cuts a live stream into telecommand packets, TC frames or CLTUs.

Unlike the splitters of captures, these look no further than a unit's own end: the sender is
waiting for the answer. They know the mission instead, and find their way back by its numbers.
"""

import re

from flatsat_core.link.coding import bch
from flatsat_core.link.coding.cltu import ALTERNATING_TAIL, START, TAIL
from flatsat_core.link.frames.integrity import fecf_matches
from flatsat_core.link.frames.packets import HEADER_LENGTH, packet_length
from flatsat_core.link.frames.splitter import Splitter
from flatsat_core.link.pus import MAX_TC_OCTETS
from flatsat_core.link.stack.formats import longest_cltu_octets
from flatsat_core.mission.schema.link import Link

_TC_HEADER_LENGTH = 5


class _Marked(Splitter):
    """After damage, a unit is looked for only where one of two-octet `starts` is."""

    def __init__(self, starts: list[bytes]) -> None:
        super().__init__()
        self._starts = re.compile(b"|".join(map(re.escape, starts)))

    def _skip(self, at: int) -> tuple[bool, int]:
        match = self._starts.search(self._held, at + 1)
        return False, match.start() if match else max(at + 1, len(self._held) - 1)


class TcPacketSplitter(_Marked):
    """In step, a packet with a wrong APID or checksum goes on, for the spacecraft to report."""

    def __init__(self, pus_apid: int, files_apid: int) -> None:
        self._files = [(kind | files_apid).to_bytes(2) for kind in (0x1000, 0)]
        super().__init__([(0x1800 | pus_apid).to_bytes(2), *self._files])

    def _judge(self, at: int) -> tuple[bool, int]:
        held = self._held
        if not self._reaches(at + HEADER_LENGTH):
            return False, len(held)
        ours = self._starts.match(held, at)
        plausible = (ours or (self._in_step and held[at] >> 4 == 1)) and held[at + 2] >= 0xC0
        length = packet_length(held, at)
        if not (plausible and length <= MAX_TC_OCTETS and self._reaches(end := at + length)):
            return self._skip(at)
        if held[at : at + 2] in self._files or fecf_matches(held[at:end]):
            return True, end
        # One that was cut short has swallowed the start of the next.
        if self._in_step and not self._starts.search(held, at + 1, end):
            return True, end
        return self._skip(at)


class TcFrameSplitter(_Marked):
    def __init__(self, link: Link) -> None:
        super().__init__([(kind << 12 | link.spacecraft_id).to_bytes(2) for kind in (0, 2, 3)])
        self._link = link

    def _judge(self, at: int) -> tuple[bool, int]:
        held = self._held
        if not self._reaches(at + _TC_HEADER_LENGTH):
            return False, len(held)
        length = (int.from_bytes(held[at + 2 : at + 4]) & 0x3FF) + 1
        if (
            self._starts.match(held, at)
            and _TC_HEADER_LENGTH < length <= self._link.tc_frame_length
            and self._reaches(at + length)
            and (not self._link.tc_fecf or fecf_matches(held[at : at + length]))
        ):
            return True, at + length
        return self._skip(at)


class CltuSplitter(_Marked):
    """Gives each CLTU as it came, with any errors that the spacecraft can repair."""

    def __init__(self, link: Link) -> None:
        super().__init__([START])
        self._longest = longest_cltu_octets(link)

    def _judge(self, at: int) -> tuple[bool, int]:
        held = self._held
        if self._reaches(at + len(START)) and held.startswith(START, at):
            for end in range(at + len(START) + 8, at + self._longest + 1, 8):
                if not self._reaches(end):
                    break
                if (block := held[end - 8 : end]) in (TAIL, ALTERNATING_TAIL):
                    return True, end
                # After one cut short, the next start must not be corrected into data.
                if bch.syndrome(block) and (block.endswith(START) or bch.correct(block) is None):
                    break
        return self._skip(at)
