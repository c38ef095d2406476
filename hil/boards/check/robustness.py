"""The duties of a board's receiver: to ignore what is wrong, and to lose nothing that is right.

What is damaged is always a `SYNC`, whose `DONE` shows that it was obeyed and which moves nothing.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from cobs import cobs

from flatsat_core.link.board.messages import (
    HEADER,
    MAX_MESSAGE,
    VERSION,
    Message,
    Role,
    Start,
    Type,
)
from hil.boards.check import values
from hil.boards.check.probe import NoAnswer, Part, Probe
from hil.boards.check.verdicts import Breach, NotApplicable

_BURSTS = 10
_ROUND_TRIPS, _FEWEST_ROUND_TRIPS, _ROUND_TRIPS_S = 200, 20, 2.0
_UNKNOWN_TYPES = (0, 0x4A, 0x8A, 0xFF)
_ANSWERS = (Type.DONE, Type.REPORT, Type.OUTPUT)


def _expect_ignored(probe: Probe, data: bytes, what: str) -> None:
    mark = len(probe.heard)
    probe.trickle(data)
    try:
        probe.exchange()
        probe.exchange()
    except NoAnswer:
        raise Breach(f"after {what}, the next SYNC went unanswered") from None
    if len(answers := [each for each in probe.since(mark) if each.type in _ANSWERS]) > 2:
        raise Breach(f"{what} was answered with {Type(answers[0].type).name}")


def _sync(probe: Probe, body: bytes = b"") -> bytes:
    return probe.message(Type.SYNC, body=body).pack()


def _longest(probe: Probe) -> int:
    return min(probe.hello.longest, MAX_MESSAGE)


def _damage(probe: Probe) -> Iterator[tuple[bytes, str]]:
    if probe.wire.stream:
        for at, place in (-1, "CRC"), (9, "header"):
            data = bytearray(cobs.decode(probe.framed(_sync(probe))[1:-1]))
            data[at] ^= 0x10
            yield (
                b"\0" + cobs.encode(bytes(data)) + b"\0",
                f"a frame with a wrong bit in its {place}",
            )
        yield probe.framed(_sync(probe))[:12], "half a frame"
        yield b"\0\xf0\x01\x0a\0\0\0\x01\0", "a frame that is not COBS, and empty ones"
    else:
        yield probe.framed(_sync(probe, bytes(8)))[:-4], "a payload shorter than its length"
        yield b"\x10", "a payload of one byte"
        yield b"\0\0", "a message of no length"
    yield probe.framed(_sync(probe)[:-1]), "a message shorter than a header"
    too_long = probe.message(_UNKNOWN_TYPES[1], body=b"U" * (_longest(probe) + 64))
    yield probe.framed(too_long.pack()), "a message longer than it can take"


def damaged_frames(probe: Probe) -> str:
    for data, what in _damage(probe):
        _expect_ignored(probe, data, what)
    return "what is damaged, cut or too long is ignored"


def stray_text(probe: Probe) -> str:
    for text in b"AT+GMR\r\n", b"no end of line", b"\xff\xfe\x80":
        _expect_ignored(probe, text, f"the stray bytes {text!r}")
    return "stray text does no harm"


def unknown_types(probe: Probe) -> str:
    for kind in _UNKNOWN_TYPES:
        _expect_ignored(
            probe, probe.framed(probe.message(kind).pack()), f"a message of type {kind}"
        )
    return "unknown types are ignored"


def other_versions(probe: Probe) -> str:
    for version in VERSION - 1, VERSION + 1:
        data = probe.framed(bytes([version]) + _sync(probe)[1:])
        _expect_ignored(probe, data, f"a SYNC of version {version}")
    return "other versions are ignored"


def short_bodies(probe: Probe) -> str:
    def cut(message: Message) -> bytes:
        return probe.framed(message.pack()[:-1])

    first = probe.parts[0]
    start = Start(next(iter(first.roles)), True, 1.0, 1.0).pack()
    nobody = first._replace(number=len(probe.parts))
    idle = probe.exchange()[-1].status
    for data, what in (
        (cut(probe.message(Type.START, first, start)), "a START that lacks a byte"),
        (probe.framed(probe.message(Type.START, nobody, start).pack()), "a START of no unit"),
    ):
        probe.trickle(data)
        if probe.exchange()[-1].status != idle:
            raise Breach(f"{what} was obeyed")
    probe.start(values.stimulated(probe), Role.STIMULATED)
    for part in values.stimulated(probe):
        _expect_ignored(probe, cut(values.stimulus(probe, part)), f"a short STIMULUS to {part}")
    if not probe.options.move:  # a board that took it would make the missing byte up
        return "a short START or STIMULUS is ignored; a short COMMAND is tried only with --move"
    for role in Role:
        probe.stop()
        probe.start(parts := values.commanded(probe, role), role, lockstep=True)
        for part in parts:
            mark = len(probe.heard)
            probe.trickle(cut(values.command(probe, part)))
            probe.exchange()
            if probe.since(mark, Type.OUTPUT, part):
                raise Breach(f"a short COMMAND to {part} was answered with OUTPUT")
    return "a short START, STIMULUS or COMMAND is ignored"


def _expect_taken(probe: Probe, sync: Message, what: str, octets: int = 32) -> None:
    mark = len(probe.heard)
    probe.trickle(probe.framed(sync.pack()), octets)
    try:
        probe.done(sync, mark)
    except NoAnswer:
        raise Breach(f"{what} went unanswered") from None


def long_bodies(probe: Probe) -> str:
    room = _longest(probe) - HEADER.size
    for body in bytes(4), b"\xa5" * room:  # the second takes COBS at its longest
        what = f"a SYNC of {HEADER.size + len(body)} bytes"
        _expect_taken(probe, probe.message(Type.SYNC, body=body), what)
    return f"it takes {_longest(probe)} bytes, and ignores those beyond a body"


def split_frames(probe: Probe) -> str:
    if not probe.wire.stream:
        raise NotApplicable("MQTT brings whole payloads")
    for octets in 1, 7:
        _expect_taken(probe, probe.message(Type.SYNC), f"a SYNC in pieces of {octets}", octets)
    return "a frame may come a byte at a time"


def back_to_back(probe: Probe) -> str:
    mark = len(probe.heard)
    probe.send(probe.message(Type.SYNC), probe.message(Type.SYNC))
    if not probe.listen(probe.options.patience_s, lambda: len(probe.since(mark, Type.DONE)) > 1):
        raise Breach(f"two SYNCs in one write got {len(probe.since(mark, Type.DONE))} DONE")
    return "two messages in one write are both answered"


def _start_for_cycles(probe: Probe) -> tuple[list[Part], list[Part]]:
    """Gives the units that take stimuli, and those that take commands."""
    sensing = values.stimulated(probe)
    real = [part for part in values.commanded(probe, Role.REAL) if part not in sensing]
    probe.start(sensing, Role.STIMULATED)
    probe.start(real, Role.REAL, period_s=60.0)
    return sensing, values.commanded(probe, Role.STIMULATED) + real


def _half_cycle(probe: Probe, asked: list[Message], kind: Type) -> int:
    """Gives the size of the write."""
    octets = len(probe.framed(*(message.pack() for message in asked), bytes(HEADER.size)))
    mark = len(probe.heard)
    with suppress(NoAnswer):
        came = probe.exchange(*asked)
        if all(probe.answer(message, kind, came) for message in asked):
            return octets
    answers = len(probe.since(mark, kind)) + len(probe.since(mark, Type.DONE))
    raise Breach(f"{len(asked) + 1} messages in one write of {octets} bytes got {answers} answers")


def _cycle(probe: Probe, sensing: list[Part], driving: list[Part]) -> int:
    probe.time_us += 10_000
    return max(
        _half_cycle(probe, [values.stimulus(probe, part) for part in sensing], Type.REPORT),
        _half_cycle(probe, [values.command(probe, part) for part in driving], Type.OUTPUT),
    )


def burst(probe: Probe) -> str:
    parts = _start_for_cycles(probe)
    octets = max(_cycle(probe, *parts) for _ in range(_BURSTS))
    return f"nothing is lost from a cycle's {octets} bytes in one write"


def round_trip(probe: Probe) -> str:
    parts, spans_s = _start_for_cycles(probe), list[float]()
    while len(spans_s) < (_ROUND_TRIPS if sum(spans_s) < _ROUND_TRIPS_S else _FEWEST_ROUND_TRIPS):
        before_s = probe.waited_s
        _cycle(probe, *parts)
        spans_s.append(probe.waited_s - before_s)
    probe.round_trips_s = spans_s
    figures = percentiles_ms(spans_s)
    return (
        f"{len(spans_s)} whole cycles: "
        + ", ".join(f"{name} {span_ms:.2f} ms" for name, span_ms in figures.items())
        + f"; at p99, up to {1e3 / figures['p99']:.0f} Hz"
    )


def percentiles_ms(spans_s: list[float]) -> dict[str, float]:
    ranks = {"p50": 50, "p90": 90, "p99": 99, "max": 100}
    return {name: 1e3 * float(np.percentile(spans_s, rank)) for name, rank in ranks.items()}
