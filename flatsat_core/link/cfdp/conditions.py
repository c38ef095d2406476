"""How a transaction ends."""

from enum import IntEnum


class Condition(IntEnum):
    """The standard's condition codes."""

    NO_ERROR = 0
    ACK_LIMIT = 1
    KEEP_ALIVE_LIMIT = 2
    INVALID_TRANSMISSION_MODE = 3
    FILESTORE_REJECTION = 4
    CHECKSUM_FAILURE = 5
    FILE_SIZE_ERROR = 6
    NAK_LIMIT = 7
    INACTIVITY = 8
    INVALID_FILE_STRUCTURE = 9
    CHECK_LIMIT = 10
    UNSUPPORTED_CHECKSUM = 11
    SUSPENDED = 14
    CANCELLED = 15

    @property
    def text(self) -> str:
        return self.name.lower().replace("_", " ")
