"""What each virtual channel carries."""

from enum import IntEnum


class Stream(IntEnum):
    """The downlink's virtual channels, in order of priority."""

    LIVE = 0
    PLAYBACK = 1
    FILES = 2


IDLE_CHANNEL = 7

# The uplink's virtual channels.
COMMAND_CHANNEL = 0
EXPEDITED_CHANNEL = 1
