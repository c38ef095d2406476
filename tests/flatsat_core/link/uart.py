"""A UART bit by bit, whose two ends need not agree on the rate, and what boards say through one."""

import math
import struct
from functools import reduce
from operator import xor

from flatsat_core.link.board.framing import frame
from flatsat_core.link.board.messages import Hello, Message, Role, Type, Unit

ESP32_BOOT = (
    b"rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\nconfigsip: 0, SPIWP:0xee\r\n"
    b"load:0x3fff0030,len:7104\r\nentry 0x4008064c\r\n"
    b"\x1b[0;32mI (29) boot: ESP-IDF v5.1 2nd stage bootloader\x1b[0m\r\n"
    b"\x1b[0;33mW (41) spi_flash: Detected size(4096k)\x1b[0m\r\n"
)


def sentence(text):
    return b"$%s*%02X\r\n" % (text, reduce(xor, text))


def fix(second):
    time = b"1200%02d.00" % (second % 60)
    return sentence(b"GPGGA,%s,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,," % time) + sentence(
        b"GPRMC,%s,A,4807.038,N,01131.000,E,0.02,84.4,230326,,,A" % time
    )


def greeting(second):
    bodies = [
        (Type.HELLO, 255, Hello(0, 2, 256, "imu").pack()),
        (Type.UNIT, 0, Unit("gyro", Role(3), "gyro").pack()),
        (Type.UNIT, 1, Unit("wheel", Role(2), "wheel").pack()),
    ]
    return b"".join(
        frame(Message(kind, unit, 0, 3 * second + at + 1, 0, second * 1_000_003, body).pack())
        for at, (kind, unit, body) in enumerate(bodies)
    )


def report(count):
    body = struct.pack("<3f", math.sin(count), 0.01 * count, -0.3)
    return frame(Message(Type.REPORT, 0, 0, count + 1, 0, count * 10_000, body).pack())


def heard(burst, sent_baud, read_baud, unframed="kept"):
    """What a receiver makes of bytes sent back to back on an idle line, 8N1.

    It starts at a falling edge and samples mid-bit. Drivers differ on a byte with no stop bit:
    it is "kept", "zeroed" or "dropped".
    """
    bits = [bit for octet in burst for bit in (0, *(octet >> n & 1 for n in range(8)), 1)]
    width, taken, free_at = sent_baud / read_baud, bytearray(), 0.0

    def level(at):
        return bits[int(at)] if at < len(bits) else 1

    for edge, bit in enumerate(bits):
        if bit or edge < free_at or (edge and not bits[edge - 1]):
            continue
        start, *data, stop = (level(edge + (n + 0.5) * width) for n in range(10))
        free_at = edge + (0.5 if start else 9.5) * width
        if not start and (stop or unframed != "dropped"):
            octet = sum(bit << n for n, bit in enumerate(data))
            taken.append(octet if stop or unframed == "kept" else 0)
    return bytes(taken)
