"""What guards a frame: its checksum, and the place where link security attaches."""

from typing import Protocol

from fastcrc import crc16


class FrameError(ValueError):
    """Received bytes that are not an acceptable frame."""


class SecurityError(FrameError):
    """A well-formed frame that link security refuses."""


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
