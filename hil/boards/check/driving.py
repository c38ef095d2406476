"""The duties of actuators: to obey, and to go safe."""

from collections.abc import Callable, Iterator

from flatsat_core.link.board.bodies import OUTPUTS
from flatsat_core.link.board.messages import Role, Type
from hil.boards.check import values
from hil.boards.check.probe import Part, Probe, among, names
from hil.boards.check.verdicts import Breach, LeftOut, NotApplicable

_TIMEOUT_S = 0.3
_LOCKSTEP_TIMEOUT_S = 2.0
_NEEDS_MOVE = "it needs a command other than zero; give --move if the actuators may move"


def _output(probe: Probe, part: Part, value: float) -> float:
    command = values.command(probe, part, value)
    if not (output := probe.answer(command, Type.OUTPUT, probe.exchange(command))):
        raise Breach(f"{part} did not answer a COMMAND with an OUTPUT before DONE")
    return values.effort(part, output)


def _move(probe: Probe, part: Part) -> float:
    """Gives the command that did it."""
    for value in values.DEMANDS[part.kind][1]:
        if _output(probe, part, value):
            return value
    raise Breach(f"the OUTPUT of {part} is 0 for a COMMAND of {value:g}", "Obey commands.")


def _movable(probe: Probe) -> Iterator[tuple[Role, list[Part]]]:
    """The actuators that can take each role; the board is stopped between them."""
    if not any(part.kind in values.DEMANDS for part in probe.parts):
        raise NotApplicable("it has no wheel, torquer or thruster")
    if not probe.options.move:
        raise LeftOut(_NEEDS_MOVE)
    for role in Role:
        if parts := [part for part in probe.able(role) if part.kind in values.DEMANDS]:
            yield role, parts
            rest(probe)


def rest(probe: Probe) -> None:
    """A board under check may not go safe when it should, so it is also commanded to."""
    for part in probe.parts:
        if probe.options.move and part.kind in values.DEMANDS:
            probe.exchange(values.command(probe, part))
    probe.stop()


def _still_moving(probe: Probe, parts: list[Part]) -> list[Part]:
    last = {message.unit: message for message in probe.since(0, Type.OUTPUT)}
    return [part for part in parts if values.effort(part, last[part.number])]


def _all_safe(probe: Probe, parts: list[Part]) -> Callable[[], bool]:
    return lambda: not _still_moving(probe, parts)


def command_output(probe: Probe) -> str:
    checked = []
    for role in Role:
        parts = values.commanded(probe, role)
        probe.start(parts, role)
        for part in parts:
            if effort := _output(probe, part, 0.0):
                raise Breach(f"the OUTPUT of {part} is {effort:.3g} for a COMMAND of 0")
        probe.stop()
        checked += parts
    if checked:
        return f"a whole OUTPUT of zero for a COMMAND of zero: {names(checked)}"
    if any(part.kind == "power_unit" for part in probe.parts):
        raise LeftOut("any command sets a power unit's switches; give --move if they may change")
    raise NotApplicable("it has no actuator")


def follows_command(probe: Probe) -> str:
    if not (actuators := [part for part in probe.parts if part.kind in OUTPUTS]):
        raise NotApplicable("it has no actuator")
    if not probe.options.move:
        raise LeftOut(_NEEDS_MOVE)
    for role in Role:
        for part in values.commanded(probe, role):
            probe.start([part], role, timeout_s=0)
            value = _move(probe, part) if part.kind in values.DEMANDS else 1.0
            for wanted in (value, -value) if part.kind in ("wheel", "torquer") else (value,):
                # A limit may make it less, but nothing should make it much more.
                if not 0 < (effort := _output(probe, part, wanted)) / wanted <= 2:
                    raise Breach(
                        f"the OUTPUT of {part} is {effort:.3g} for a COMMAND of {wanted:g}"
                    )
            probe.listen(0.02)
            if not _still_moving(probe, [part]):
                raise Breach(f"{part} went safe with a timeout_us of 0", "Take 0 for never.")
            if effort := _output(probe, part, 0.0):
                raise Breach(f"the OUTPUT of {part} stays at {effort:.3g} for a COMMAND of 0")
        probe.stop()
    return f"outputs have the sign and size of commands: {names(actuators)}"


def safe_after_timeout(probe: Probe) -> str:
    for role, parts in _movable(probe):
        timeout_s = max(_TIMEOUT_S, 400 * len(parts) * probe.octet_s)
        if not any(_times_out(probe, role, parts, timeout_s * longer) for longer in (1, 2, 4, 8)):
            raise LeftOut("the computer is too busy to keep SYNCs coming during a time-out")
    return "safe when commands stop, and not before"


def _times_out(probe: Probe, role: Role, parts: list[Part], timeout_s: float) -> bool:
    """False if the SYNCs paused for so long that the board may have gone safe for want of them."""
    probe.start(parts, role, timeout_s=timeout_s)
    demands = {part: _move(probe, part) for part in parts}
    mark, sent_s = len(probe.heard), {}
    for _ in range(4):  # past the time-out, which each command must put off
        probe.listen(timeout_s / 3)
        for part, value in demands.items():
            command = values.command(probe, part, value)
            sent_s[command.sequence] = probe.wall()
            probe.exchange(command)
    if not probe.watch(2 * timeout_s, _all_safe(probe, parts)):
        raise Breach(
            f"{names(_still_moving(probe, parts))}: no OUTPUT of zero in twice a time-out of "
            f"{timeout_s:.2g} s, with SYNCs but no COMMAND"
        )
    for part in parts:
        _expect_not_early(probe, part, mark, sent_s, timeout_s)
    safe_us = probe.since(mark, Type.OUTPUT)[-1].time_us
    dones_us = [done.time_us for done in probe.since(mark, Type.DONE) if done.time_us < safe_us]
    return safe_us - max(dones_us, default=safe_us) < 0.9e6 * timeout_s


def _expect_not_early(
    probe: Probe, part: Part, mark: int, sent_s: dict[int, float], timeout_s: float
) -> None:
    obeyed_s = None
    for wall_s, output in probe.heard[mark:]:
        if not among([output], Type.OUTPUT, part):
            continue
        if values.effort(part, output):
            obeyed_s = sent_s.get(output.reply_to, obeyed_s)
        elif obeyed_s and wall_s - obeyed_s < 0.9 * timeout_s / (1 + probe.options.clock_tolerance):
            raise Breach(
                f"{part} went safe {wall_s - obeyed_s:.2g} s after a COMMAND, "
                f"with a time-out of {timeout_s:.2g} s",
                "Count timeout_us, in microseconds, from the latest COMMAND.",
            )


def safe_in_lockstep(probe: Probe) -> str:
    seen = "safe by the bench's time"
    for role, parts in _movable(probe):
        probe.start(parts, role, lockstep=True, timeout_s=_LOCKSTEP_TIMEOUT_S)
        began_s = probe.wall()
        for part in parts:
            _move(probe, part)
        probe.time_us += round(0.6e6 * _LOCKSTEP_TIMEOUT_S)
        probe.exchange()
        promptly = probe.wall() - began_s < _LOCKSTEP_TIMEOUT_S / 2
        if promptly and _still_moving(probe, parts) != parts:
            raise Breach("an actuator went safe before its time-out had passed on the bench")
        probe.time_us += round(0.6e6 * _LOCKSTEP_TIMEOUT_S)
        probe.exchange()
        if moving := _still_moving(probe, parts):
            raise Breach(f"{names(moving)}: not safe by the DONE after the bench's time-out")
        if role != Role.REAL:  # one that drives nothing may wait, to keep a run deterministic
            continue
        probe.start(parts, role, lockstep=True, timeout_s=_TIMEOUT_S)
        for part in parts:
            _move(probe, part)
        if not probe.listen(_TIMEOUT_S + probe.options.patience_s, _all_safe(probe, parts)):
            raise Breach(f"{names(_still_moving(probe, parts))}: not safe when the bench is silent")
        seen += "; real units also when the bench falls silent"
    return seen


def safe_after(kind: Type) -> Callable[[Probe], str]:
    def duty(probe: Probe) -> str:
        for role, parts in _movable(probe):
            probe.start(parts, role)
            for part in parts:
                _move(probe, part)
            if kind == Type.START:
                probe.start(parts, role)
            else:
                probe.exchange(probe.message(kind))
            if moving := _still_moving(probe, parts):
                raise Breach(f"{names(moving)}: no OUTPUT of zero after {kind.name}")
        return f"every actuator goes safe at {kind.name}"

    return duty
