"""What each virtual channel carries."""

from enum import IntEnum


class Stream(IntEnum):
    """The downlink's virtual channels, in order of priority."""

    LIVE = 0
    PLAYBACK = 1
    FILES = 2


IDLE_CHANNEL = 7

# A channel that has data, either way, gives way to this many full frames and no more. On a slow
# link the first in priority would otherwise take every frame, for pass after pass.
PATIENCE_FRAMES = 3

# The uplink's virtual channels.
COMMAND_CHANNEL = 0
EXPEDITED_CHANNEL = 1
