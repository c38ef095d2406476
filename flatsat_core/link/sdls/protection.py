"""The security header and trailer of 355.0-B-2's baseline mode.

The header is a 16-bit security parameter index (SPI) and a 96-bit initialisation vector, and the
trailer a 128-bit tag. The mask applies to all before the data; the vector is always masked out.
"""

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from flatsat_core.link.frames.integrity import SecurityError

SPI_OCTETS = 2
HEADER_OCTETS = 14
TAG_OCTETS = 16
OVERHEAD = HEADER_OCTETS + TAG_OCTETS

# Over a TM primary header, or a TC primary and segment header, and then the security header. The
# master channel's frame count is always left out, as it is set below the security layer.
_SECURITY_HEADER = "ffff" + "00" * 12
TM_MASKS = {"header": "ffff00ffffff", "minimal": "000e00000000"}
TC_MASKS = {"header": "ffffffffff", "minimal": "0000fc0000"}


def authentication_mask(primary: str, header_octets: int) -> int:
    """For a frame with this many octets before its security header."""
    return int(primary.ljust(2 * header_octets, "f") + _SECURITY_HEADER, 16)


def seal(
    cipher: AESGCM, spi: int, count: int, header: bytes, data: bytes, mask: int, encrypt: bool
) -> bytes:
    """The security header, the data as it is sent, and the trailer."""
    vector = count.to_bytes(HEADER_OCTETS - SPI_OCTETS)
    security_header = spi.to_bytes(SPI_OCTETS) + vector
    masked = _masked(header + security_header, mask)
    if encrypt:
        return security_header + cipher.encrypt(vector, data, masked)
    return security_header + data + cipher.encrypt(vector, b"", masked + data)


def unseal(cipher: AESGCM, header: bytes, protected: bytes, mask: int, encrypt: bool) -> bytes:
    """The data in clear, from at least OVERHEAD octets. Raises SecurityError."""
    vector = protected[SPI_OCTETS:HEADER_OCTETS]
    masked = _masked(header + protected[:HEADER_OCTETS], mask)
    try:
        if encrypt:
            return cipher.decrypt(vector, protected[HEADER_OCTETS:], masked)
        data = protected[HEADER_OCTETS:-TAG_OCTETS]
        cipher.decrypt(vector, protected[-TAG_OCTETS:], masked + data)
    except InvalidTag:
        raise SecurityError("the frame's authentication tag is wrong") from None
    return data


def _masked(headers: bytes, mask: int) -> bytes:
    return (int.from_bytes(headers) & mask).to_bytes(len(headers))
