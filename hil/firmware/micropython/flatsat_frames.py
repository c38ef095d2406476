"""Frames on a serial port: a zero, the COBS encoding of a message and its CRC-32, and a zero."""

import struct

_LONGEST_RUN = 254  # the one run that no zero follows

try:
    from binascii import crc32
except ImportError:

    def _entry(value):
        for _ in range(8):
            value = value >> 1 ^ (0xEDB88320 if value & 1 else 0)
        return value

    # In halves, since an integer of over 30 bits is allocated on the heap.
    _LOW = [_entry(index) & 0xFFFF for index in range(256)]
    _HIGH = [_entry(index) >> 16 for index in range(256)]

    def crc32(data):
        low = high = 0xFFFF
        for byte in data:
            index = (low ^ byte) & 0xFF
            low, high = _LOW[index] ^ (low >> 8 | (high & 0xFF) << 8), _HIGH[index] ^ high >> 8
        return (high ^ 0xFFFF) << 16 | low ^ 0xFFFF


def frame(message):
    encoded = bytearray(1)
    for run in (message + struct.pack("<I", crc32(message))).split(b"\0"):
        for at in range(0, len(run) + 1, _LONGEST_RUN):
            block = run[at : at + _LONGEST_RUN]
            encoded.append(len(block) + 1)
            encoded.extend(block)
    encoded.append(0)
    return encoded


def _unframe(chunk):
    data, at = bytearray(), 0
    while at < len(chunk):
        code = chunk[at]
        data.extend(chunk[at + 1 : at + code])
        at += code
        if code <= _LONGEST_RUN and at < len(chunk):
            data.append(0)
    if at != len(chunk) or len(data) <= 4:
        return None
    message = bytes(data[:-4])
    return message if crc32(message) == struct.unpack("<I", data[-4:])[0] else None


class Deframer:
    """Takes a stream in pieces of any size. It never holds more than one frame."""

    def __init__(self, longest_message):
        self.held = b""
        self._longest = longest_message + 5 + (longest_message + 4) // _LONGEST_RUN

    def feed(self, data):
        """The messages that `data` completes."""
        chunks = (self.held + data).split(b"\0")
        self.held = chunks.pop()[: self._longest + 1]
        messages = [_unframe(chunk) for chunk in chunks if 0 < len(chunk) <= self._longest]
        return [message for message in messages if message]
