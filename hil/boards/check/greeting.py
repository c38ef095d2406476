"""The duties of a board that has not been started."""

from collections import Counter
from contextlib import suppress

from flatsat_core.link.board.bodies import COMMANDS, STIMULI
from flatsat_core.link.board.messages import (
    HEADER,
    KIND_CODES,
    VERSION,
    Hello,
    Malformed,
    Message,
    Peer,
    Role,
    Type,
    Unit,
    printable,
)
from flatsat_core.link.transports.baud import looks_like_wrong_baud
from hil.boards.check import values
from hil.boards.check.probe import NoAnswer, Part, Probe, among
from hil.boards.check.verdicts import Breach

_ASK_EVERY_S = 0.5
_ANNOUNCEMENT_S = 1.6
_START_OCTETS = 10


def hello(probe: Probe) -> str:
    end_s = probe.wall() + probe.options.wait_s
    while True:
        probe.send(probe.message(Type.WHO))
        if probe.listen(_ASK_EVERY_S, lambda: probe.since(0, Type.HELLO) or probe.other_version):
            break
        if probe.wall() > end_s:
            raise _why_no_hello(probe)
    if not (hellos := probe.since(0, Type.HELLO)):
        raise Breach("no HELLO that we can read came", "See `version`.")
    try:
        probe.hello = Hello.unpack(hellos[-1].body)
    except Malformed as error:
        raise Breach(str(error)) from None
    if probe.hello.peer != Peer.BOARD:
        raise Breach(f"its HELLO has peer {probe.hello.peer}", "A board's peer is 0.")
    return f"{probe.hello.name or 'a board with no name'}, with {probe.hello.units} units"


def _why_no_hello(probe: Probe) -> Breach:
    waited = f"no HELLO came in {probe.options.wait_s:g} s"
    if probe.wire.problem:
        return Breach(f"{waited}: {probe.wire.problem}", "Mend the connection.")
    if probe.heard:
        message = probe.heard[-1].message
        if message.type == Type.WHO:
            return Breach(f"{waited}, only our own WHO", "Turn echo off; part TX from RX.")
        return Breach(f"{waited}, only messages such as one of type {message.type}")
    if probe.wire.stream and looks_like_wrong_baud(probe.latest):
        return Breach(f"{waited}, only noise, as at a wrong baud rate", "Give the board's --baud.")
    if probe.damaged:
        return Breach(
            f"{waited}, and {probe.damaged[-1]}",
            "Append zlib's CRC-32 of the message, little-endian, then encode both with COBS.",
        )
    if probe.stray.strip():
        return Breach(
            f"{waited}, only this: {printable(probe.stray.strip().splitlines()[-1])[:80]!r}",
            "Frame each message for this transport. A board that prints lines is a text board.",
        )
    if probe.wire.stream:
        return Breach(f"{waited}, nor anything else", "Check the port, --baud and the wiring.")
    return Breach(
        f"{waited}, nor anything else",
        "Check that the board uses this broker, publishes to TOPIC/to-bench and subscribes to "
        "TOPIC/from-bench.",
    )


def version(probe: Probe) -> str:
    if probe.other_version:
        raise Breach(probe.other_version)
    return f"version {VERSION}"


def sync(probe: Probe) -> str:
    # It may have announced itself from its boot code, before it reads.
    with suppress(NoAnswer):
        probe.exchange()
    for _ in range(5):
        probe.exchange()
    # A frame may have been cut by the opening of the port, or by a reset that it caused.
    probe.heard.clear()
    probe.damaged.clear()
    probe.stray = b""
    return "SYNC is answered with DONE"


def units(probe: Probe) -> str:
    who = probe.message(Type.WHO)
    came = probe.exchange(who)
    if not (hellos := among(came, Type.HELLO)):
        raise Breach("WHO was not answered with HELLO before the next DONE")
    probe.note_reply(who, max(hellos, key=lambda message: message.reply_to == who.sequence))
    found = {message.unit: message for message in among(came, Type.UNIT)}
    if not probe.hello.units:
        raise Breach("its HELLO counts no unit", "Give the board a unit.")
    if sorted(found) != list(range(probe.hello.units)):
        raise Breach(f"its HELLO counts {probe.hello.units}, and UNITs came for {sorted(found)}")
    parts = [_part(found[number]) for number in sorted(found)]
    for part in parts:
        tables = (COMMANDS, STIMULI) if Role.STIMULATED in part.roles else (COMMANDS,)
        bodies = (table[part.kind].itemsize for table in tables if part.kind in table)
        if probe.hello.longest < (needed := HEADER.size + max([_START_OCTETS, *bodies])):
            raise Breach(
                f"it takes messages of {probe.hello.longest} bytes, and {part} needs {needed}",
                "Enlarge the receive buffer, and give its size in HELLO.",
            )
    probe.parts = parts
    return ", ".join(f"{n} {kind}" for kind, n in Counter(part.kind for part in parts).items())


def _part(message: Message) -> Part:
    try:
        part = Part(message.unit, *Unit.unpack(message.body))
    except Malformed as error:
        raise Breach(str(error)) from None
    if part.kind not in KIND_CODES:
        raise Breach(f"{part} is of {part.kind}", f"Use a kind from 1 to {len(KIND_CODES)}.")
    if not part.roles:
        raise Breach(f"{part} can take no role", "Give 1 for real, 2 for stimulated, 3 for either.")
    return part


def announces(probe: Probe) -> str:
    mark = len(probe.heard)

    def has_announced() -> bool:
        described = {message.unit for message in probe.since(mark, Type.UNIT)}
        return bool(probe.since(mark, Type.HELLO)) and len(described) >= probe.hello.units

    if not probe.watch(_ANNOUNCEMENT_S, has_announced):
        raise Breach(f"no HELLO with its UNITs came unasked in {_ANNOUNCEMENT_S} s")
    probe.note_unasked(probe.since(mark, Type.HELLO))
    return "HELLO and each UNIT come unasked"


def silent_until_started(probe: Probe) -> str:
    # Nothing has been started since the WHO that `units` sent.
    mark = next(i for i, heard in enumerate(probe.heard) if heard.message.type == Type.DONE)
    expect_stopped(probe, "before START", mark)
    return "no unit sends or obeys anything before START"


def expect_stopped(probe: Probe, when: str, mark: int) -> None:
    for part in values.stimulated(probe):
        probe.exchange(values.stimulus(probe, part))
    for part in {*values.commanded(probe, Role.REAL), *values.commanded(probe, Role.STIMULATED)}:
        probe.exchange(values.command(probe, part))
    for message in probe.since(mark):
        if message.type in (Type.REPORT, Type.OUTPUT):
            raise Breach(f"unit {message.unit} sent {Type(message.type).name} {when}")


def done_status(probe: Probe) -> str:
    if (status := probe.exchange()[-1].status) != 1:
        raise Breach(f"DONE has status {status} while no unit is started")
    for part in probe.parts:
        for role in part.roles:
            probe.start([part], role)
            if status := probe.exchange()[-1].status:
                raise Breach(f"DONE has status {status} after the START of {part}")
            probe.stop()
    return "DONE says whether a unit is started"


def stops(probe: Probe) -> str:
    period_s = max(0.05, values.shortest_period_s(probe))
    for kind in Type.STOP, Type.WHO:
        for role in Role:
            probe.start(probe.able(role), role, period_s=period_s)
            probe.exchange(probe.message(kind))
            probe.exchange()
            mark = len(probe.heard)
            probe.listen(2 * period_s if role == Role.REAL else 0)
            expect_stopped(probe, f"after {kind.name}", mark)
    return "STOP and WHO each stop every unit"
