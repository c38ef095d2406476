"""Every duty of docs/board-protocol.md that is checked, in order, with what to change."""

from collections.abc import Callable
from typing import NamedTuple

from flatsat_core.link.board.messages import VERSION, Type
from hil.boards.check import driving, greeting, headers, robustness, sensing
from hil.boards.check.probe import Probe


class Duty(NamedTuple):
    id: str
    check: Callable[[Probe], str]
    """Gives what it saw, or raises one of the exceptions of `verdicts`."""
    advice: str
    needs: tuple[str, ...] = ()
    """Duties whose failure would only be repeated here."""


# Without these there is nothing to check.
FIRST = (
    Duty("hello", greeting.hello, "Answer WHO with HELLO: peer, units, longest message, name."),
    Duty("version", greeting.version, f"Begin each message with the byte {VERSION}."),
    Duty("sync", greeting.sync, "Answer each SYNC with DONE; check that the board can receive."),
    Duty("units", greeting.units, "Answer WHO with HELLO, then a UNIT for each index from 0."),
)

# Each begins with a stopped board.
CONDUCT = (
    Duty(
        "announces",
        greeting.announces,
        "While no unit is started, send HELLO and the UNITs once a second.",
    ),
    Duty(
        "silent-until-started",
        greeting.silent_until_started,
        "Let a unit send and obey nothing until its START.",
    ),
    Duty(
        "done-status",
        greeting.done_status,
        "Give DONE status 1 while no unit is started, and else 0: the bench finds reboots by it.",
    ),
    Duty("stops", greeting.stops, "Stop every unit at STOP and at WHO.", ("silent-until-started",)),
    Duty(
        "stimulus-report",
        sensing.stimulus_report,
        "Answer each STIMULUS with one REPORT, before the next DONE, and send none unasked.",
    ),
    Duty(
        "follows-stimulus",
        sensing.follows_stimulus,
        "Read a stimulus as f64 and report f32, in the same SI units and order of axes.",
        ("stimulus-report",),
    ),
    Duty("real-reports", sensing.real_reports, "Send a real unit's REPORT every period_us."),
    Duty(
        "lockstep",
        sensing.lockstep,
        "In lockstep, report just before DONE, once period_us of the SYNCs' time_us has passed.",
        ("stimulus-report",),
    ),
    Duty("command-output", driving.command_output, "Answer each COMMAND with an OUTPUT in f64."),
    Duty(
        "follows-command",
        driving.follows_command,
        "Read a command as f32 and answer in f64, in the same SI unit and with the same sign.",
        ("command-output",),
    ),
    Duty(
        "safe-after-timeout",
        driving.safe_after_timeout,
        "After timeout_us without a COMMAND, make the actuator safe and send its OUTPUT.",
        ("command-output", "follows-command"),
    ),
    Duty(
        "safe-in-lockstep",
        driving.safe_in_lockstep,
        "In lockstep, count timeout_us on the bench's time, and its silence on the board's.",
        ("command-output", "follows-command"),
    ),
    *(
        Duty(
            f"safe-after-{kind.name.lower()}",
            driving.safe_after(kind),
            f"At {kind.name}, make each actuator safe and send its OUTPUT, before anything else.",
            ("command-output", "follows-command"),
        )
        for kind in (Type.START, Type.STOP, Type.WHO)
    ),
    Duty(
        "damaged-frames",
        robustness.damaged_frames,
        "Drop what fails its CRC or length or overfills the buffer, and begin anew after it.",
    ),
    Duty("stray-text", robustness.stray_text, "Begin anew at each zero byte, or MQTT payload."),
    Duty("unknown-types", robustness.unknown_types, "Ignore a message of an unknown type."),
    Duty("other-versions", robustness.other_versions, f"Ignore versions other than {VERSION}."),
    Duty(
        "short-bodies",
        robustness.short_bodies,
        "Check a body's length and the unit's index before using a message.",
    ),
    Duty(
        "long-bodies",
        robustness.long_bodies,
        "Ignore bytes beyond a body, and leave room for framing beyond HELLO's longest message.",
    ),
    Duty("split-frames", robustness.split_frames, "Keep bytes between reads, until a zero comes."),
    Duty("back-to-back", robustness.back_to_back, "Handle every message of a read or a payload."),
    Duty(
        "burst",
        robustness.burst,
        "Receive by interrupt or DMA into a buffer of that size, also while sending.",
        ("stimulus-report", "command-output"),
    ),
    Duty(
        "round-trip",
        robustness.round_trip,
        "Find what loses messages now and then: a full buffer, noise, or the network.",
        ("stimulus-report", "command-output", "burst"),
    ),
)

# Judged on all that came before.
LAST = (
    Duty("frames", headers.frames, "Send each frame whole, with nothing printed inside it."),
    Duty(
        "not-retained",
        headers.not_retained,
        "Publish without the retain flag, and clear the topic with an empty retained message.",
    ),
    Duty(
        "sequence",
        headers.sequence,
        "Number all messages with one count, from 1 to 65,535 and then from 1.",
    ),
    Duty(
        "reply-to", headers.reply_to, "Give reply_to the sequence of what is answered, or else 0."
    ),
    Duty(
        "clock",
        headers.clock,
        "Give time_us in microseconds since boot, in 64 bits; check the clock's set-up.",
    ),
)
