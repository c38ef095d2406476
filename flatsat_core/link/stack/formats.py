"""What a mission's `[link]` table makes of each layer."""

from flatsat_core.link.coding.cadu import MARKER, CaduCodec
from flatsat_core.link.coding.reed_solomon import CHECK_SYMBOLS
from flatsat_core.link.frames.tc import TcFormat
from flatsat_core.link.frames.tm import TmFormat
from flatsat_core.link.sdls.associations import Associations
from flatsat_core.link.sdls.counters import Direction
from flatsat_core.link.sdls.keys import Keys, load_keys
from flatsat_core.mission.schema.link import Link
from flatsat_core.storage.ledger import Ledger


def associations(
    link: Link, keys: Keys | None, ledger: Ledger, direction: Direction
) -> Associations | None:
    """None with security off. Without `keys`, the mission's are read, or fresh ones made."""
    if not link.security.enabled:
        return None
    return Associations(link.security, keys or load_keys(link.security), ledger, direction)


def tm_format(link: Link, security: Associations | None) -> TmFormat:
    return TmFormat(link.frame_length, link.fecf, security)


def tc_format(link: Link, security: Associations | None) -> TcFormat:
    secure_control = link.security.secure_control
    return TcFormat(
        link.tc_fecf, link.segment_header, link.tc_frame_length, security, secure_control
    )


def cadu_codec(link: Link) -> CaduCodec:
    return CaduCodec(link.frame_length, link.rs_depth, link.randomise)


def cadu_octets(link: Link) -> int:
    return len(MARKER) + link.frame_length + CHECK_SYMBOLS * link.rs_depth


def longest_cltu_octets(link: Link) -> int:
    return 2 + 8 * -(-link.tc_frame_length // 7) + 8
