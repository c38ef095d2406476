"""What guards a frame: its checksum, and the place where link security attaches."""

from enum import Enum
from typing import Protocol

from fastcrc import crc16


class FrameError(ValueError):
    """Received bytes that are not an acceptable frame."""


class Refusal(Enum):
    """Why link security refuses a frame."""

    UNAUTHENTICATED = "unauthenticated"  # no security header, or one that names no key held
    ALTERED = "altered"
    REPLAYED = "replayed"
    OUTSIDE_WINDOW = "outside_window"


class SecurityError(FrameError):
    """A well-formed frame that link security refuses."""

    def __init__(self, text: str, cause: Refusal = Refusal.ALTERED) -> None:
        super().__init__(text)
        self.cause = cause


class Security(Protocol):
    """Puts a security header and trailer round a frame's data field (355.0-B).

    `header` is all of the frame that precedes the security header, to be masked and authenticated.
    """

    @property
    def overhead(self) -> int:
        """The length of the security header and trailer together."""

    def protect(self, header: bytes, data: bytes) -> bytes:
        """The security header, the data as it is to be sent, and the trailer."""

    def unprotect(self, header: bytes, protected: bytes) -> bytes:
        """The data in clear. Raises SecurityError."""


def with_fecf(frame: bytes) -> bytes:
    """`frame` with its frame error control field."""
    return frame + crc16.ibm_3740(frame).to_bytes(2)


def fecf_matches(frame: bytes) -> bool:
    return crc16.ibm_3740(frame) == 0
