"""The time codes of foreign packets (CCSDS 301.0-B), and their spelling in ISO 8601."""

import re
from datetime import UTC, datetime, timedelta

from flatsat_core.errors import InputError

CCSDS_EPOCH = datetime(1958, 1, 1, tzinfo=UTC)
_FORMAT = re.compile(r"cuc([1-7])\.(\d)|cds([23])\.([024])")


def parse_epoch(text: str) -> datetime | None:
    """A date or a moment in ISO 8601; UTC unless it names a zone."""
    try:
        moment = datetime.fromisoformat(re.sub(r"^([\d-]{10})Z$", r"\1", text.strip().upper()))
        return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
    except (ValueError, OverflowError):
        return None


def iso_time(epoch: datetime, seconds: float) -> str | None:
    """Leap seconds are ignored. None for a time that no calendar holds."""
    try:
        return (epoch + timedelta(seconds=seconds)).isoformat(timespec="microseconds")[:-6] + "Z"
    except (OverflowError, ValueError):
        return None


class TimeCode:
    """A time field without its P-field, at `offset` bytes into the packet if that is given."""

    def __init__(
        self, form: str, offset: int | None = None, epoch: str | None = None, only_pus: bool = False
    ) -> None:
        if not (match := _FORMAT.fullmatch(form.strip().lower())):
            raise InputError(
                f"--time {form}: write cucC.F, for C bytes of seconds and F of fraction (cuc4.2), "
                "or cdsD.S, for D bytes of days and S below the millisecond (cds2.2)"
            )
        if offset is not None and offset < 6:
            raise InputError(f"--time-offset {offset}: must be 6 or more, to be past the header")
        self.offset, self.only_pus = offset, only_pus or offset is None
        self._segmented = match[1] is None
        self._coarse, self._fine = int(match[1] or match[3]), int(match[2] or match[4])
        self.epoch = CCSDS_EPOCH if self._segmented else None
        if epoch is not None:
            self.epoch = parse_epoch(epoch)
            if self.epoch is None:
                raise InputError(f"--epoch {epoch}: write it as 2000-01-01 or 2000-01-01T12:00:00Z")

    def read(self, packet: bytes, at: int) -> float | None:
        """Seconds since the epoch; None if the packet ends too soon."""
        fine_at = at + self._coarse + 4 * self._segmented
        if (end := fine_at + self._fine) > len(packet):
            return None
        coarse = int.from_bytes(packet[at : at + self._coarse])
        fine = int.from_bytes(packet[fine_at:end])
        if not self._segmented:
            return coarse + fine / (1 << 8 * self._fine)
        milliseconds = int.from_bytes(packet[fine_at - 4 : fine_at])
        return coarse * 86400 + (milliseconds + fine / (1e9 if self._fine == 4 else 1e3)) / 1e3
