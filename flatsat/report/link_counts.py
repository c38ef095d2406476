"""The ground's counts of the space link, in the groups and words that the report shows."""

from collections.abc import Mapping
from typing import NamedTuple

_LABELS = {
    "Downlink": {
        "frames": "Frames received",
        "corrected_frames": "Frames repaired",
        "corrected_symbols": "Symbols repaired",
        "uncorrectable_frames": "Beyond repair",
        "damaged_frames": "Damaged",
        "frame_gaps": "Gaps",
        "lost_frames": "Frames in the gaps",
    },
    "Refused frames": {
        "refused_unauthenticated": "Unauthenticated",
        "refused_altered": "Altered",
        "refused_replayed": "Replayed",
        "refused_outside_window": "Outside the window",
        "foreign_frames": "Of another spacecraft",
    },
    "Uplink": {
        "frames_sent": "Frames sent",
        "retransmissions": "Sent again",
        "cop1_suspensions": "COP-1 suspensions",
        "cop1_alerts": "COP-1 alerts",
    },
    "Packets": {
        "retrievals": "Store retrievals",
        "open_gaps": "Gaps still open",
        "duplicate_packets": "Received twice",
        "damaged_packets": "Damaged",
        "unknown_packets": "Not in the dictionary",
    },
}


class Group(NamedTuple):
    title: str
    rows: list[tuple[str, int]]


def grouped(counts: Mapping[str, int]) -> list[Group]:
    """The counts that a reader looks for. result.json has them all."""
    groups = (
        Group(title, [(label, counts[name]) for name, label in labels.items() if name in counts])
        for title, labels in _LABELS.items()
    )
    return [group for group in groups if group.rows]
