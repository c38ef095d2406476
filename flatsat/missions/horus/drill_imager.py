"""A stand-in for the cameras' electronics, so that a drill has an image to bring down."""

import struct
import zlib

import numpy as np

from flatsat import App, Event, Files, FlightContext, Severity, telemetry

WIDTH = 320
MAX_LINES = 1200
SQUARE = 40  # pixels
PIXELS_A_DEGREE = 60


class Imager(App):
    """Scans a test chart, a line at a time, while the cameras are on.

    Each line is moved by the pointing error that the spacecraft believes it has.
    """

    rate_hz = 2
    stored = Event(Severity.INFO, "Stored {path}, of {lines:d} lines")

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self._shifts: list[int] = []
        self._strips = 0

    def start(self) -> None:
        self._on = self.flight.reader("power.on.cameras")
        self._error_deg = self.flight.reader("adcs.pointing_error_deg")
        self._store = self.flight.app(Files).store
        self._strips = len(self._store.find("strip-*.png"))

    @telemetry()
    def strips(self) -> int:
        """Images that have been stored."""
        return self._strips

    def step(self) -> None:
        if self._on():
            if len(self._shifts) < MAX_LINES:
                error_deg = float(np.nan_to_num(self._error_deg()))
                self._shifts.append(round(error_deg * PIXELS_A_DEGREE))
        elif self._shifts:
            shifts, self._shifts = self._shifts, []
            path = f"images/strip-{self._strips + 1}.png"
            self._store.write(path, _chart_png(shifts))
            self._strips += 1
            self.stored(path=path, lines=len(shifts))


def _chart_png(shifts: list[int]) -> bytes:
    across = (np.arange(WIDTH) + np.array(shifts)[:, None]) // SQUARE
    along = np.arange(len(shifts))[:, None] // SQUARE
    grey = np.where((across + along) % 2, 200, 60).astype(np.uint8)
    lines = np.pad(grey, ((0, 0), (1, 0)))  # each begins with its filter, which is none
    chunks = (
        b"IHDR" + struct.pack(">2I5B", WIDTH, len(shifts), 8, 0, 0, 0, 0),
        b"IDAT" + zlib.compress(lines.tobytes()),
        b"IEND",
    )
    framed = ((len(c) - 4).to_bytes(4) + c + zlib.crc32(c).to_bytes(4) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
