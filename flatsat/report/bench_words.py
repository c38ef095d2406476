"""How the reports tell of timing, of boards, and of what stood for each device."""

import math
from collections.abc import Sequence
from dataclasses import astuple

from flatsat.results import BoardUse, DeviceUse, TimingResult

DURATION_HEADINGS = ("Count", "50%", "90%", "99%", "99.9%", "Max")
_FOOTAGE = {"file": "a video or a folder of images, not the emulator", "usb": "a USB camera"}


def durations(timing: TimingResult | None) -> list[tuple[str, list[str]]]:
    """The rows of the table of percentiles, in milliseconds."""
    if timing is None:
        return []
    rows = [("Cycle jitter", timing.jitter), ("Cycle busy time", timing.busy)]
    rows += [(f"Round trip, {name}", trips) for name, trips in timing.round_trips.items()]
    return [
        (label, [f"{figures.count:,}", *(f"{ms:,.2f}" for ms in astuple(figures)[1:])])
        for label, figures in rows
        if figures
    ]


def share(fraction: float) -> str:
    """Rounded down, so that 100% means all of it."""
    return f"{math.floor(fraction * 1e4 + 1e-9) / 100:g}%"


def nature(board: BoardUse) -> str:
    """Nothing is called hardware that the bench knows to be a program."""
    if board.identity is None:
        return "never came"
    if board.emulator:
        own = board.name in ("flight_computer", "ground_segment")
        what = "flatsat's own, in another process" if own else "flatsat's emulator, not hardware"
    elif board.program:
        what = f"a program that the bench started: {board.program}"
    else:
        what = "an outside device or program"
    return f"a recording of {what}" if board.transport == "replay" else what


def source(device: DeviceUse, boards: Sequence[BoardUse]) -> str:
    if device.transport == "in-process":
        return "the bench's emulator, in process"
    if device.transport in _FOOTAGE:
        return _FOOTAGE[device.transport]
    board = next((board for board in boards if board.name == device.board), None)
    if board is None:
        return f"over {device.transport}"
    over = "" if board.transport == "replay" else f" over {board.transport}"
    return f"board {board.name}{over}: {nature(board)}"


def census(devices: Sequence[DeviceUse]) -> str:
    """How many devices were what."""
    groups = {"emulated": 0, "on emulated boards": 0, "stimulated": 0, "real": 0}
    for device in devices:
        on_emulator = device.emulator and device.role != "emulated"
        groups["on emulated boards" if on_emulator else device.role] += 1
    words = ", ".join(f"{count} {name}" for name, count in groups.items() if count)
    return words + (" (replayed)" if any(d.transport == "replay" for d in devices) else "")
