"""Checks a board against the protocol: `check_board(wire, Options(move=True)).failed`."""

import time
from collections.abc import Callable
from contextlib import suppress

from flatsat_core.link.board.messages import Type
from flatsat_core.link.transports.wire import Wire
from hil.boards.check import driving, robustness, values
from hil.boards.check.duties import CONDUCT, FIRST, LAST, Duty
from hil.boards.check.probe import NoAnswer, Options, Probe
from hil.boards.check.verdicts import Breach, Findings, LeftOut, NotApplicable, Verdict

__all__ = ["Findings", "Options", "Verdict", "check_board"]


def check_board(
    wire: Wire,
    options: Options | None = None,
    on_verdict: Callable[[Verdict], None] = lambda verdict: None,
    wall: Callable[[], float] = time.perf_counter,
) -> Findings:
    """Leaves the board stopped, however it ends. `on_verdict` hears each as it is reached.

    `wall` is the clock by which the wire waits and stamps its arrivals.
    """
    probe, findings = Probe(wire, options or Options(), wall), Findings(wire.place)
    hindrance = ""
    try:
        for duty in (*FIRST, *CONDUCT, *LAST):
            failed = [check.id for check in findings.failed if check.id in duty.needs]
            if failed:
                verdict = Verdict(duty.id, "left-out", f"`{failed[0]}` failed")
            elif hindrance and not (duty.id == "version" and probe.other_version):
                verdict = Verdict(duty.id, "left-out", hindrance)
            else:
                verdict = _judge(duty, probe)
                if duty in FIRST and verdict.verdict == "fail":
                    hindrance = f"`{duty.id}` failed"
                elif duty in CONDUCT and not _comes_to_rest(probe):
                    hindrance = f"the board stopped answering during `{duty.id}`"
                    if verdict.verdict != "fail":
                        advice = "Find what hangs the board, or breaks the connection."
                        verdict = Verdict(duty.id, "fail", "the board stopped answering", advice)
            findings.checks.append(verdict)
            on_verdict(verdict)
    finally:
        _leave_safe(probe)
    findings.board = probe.hello.name if findings["hello"].verdict == "pass" else None
    findings.units = [
        {"name": part.name, "kind": part.kind, "roles": [str(r.name).lower() for r in part.roles]}
        for part in probe.parts
    ]
    if probe.round_trips_s:
        findings.round_trip_ms = robustness.percentiles_ms(probe.round_trips_s)
    return findings


def _judge(duty: Duty, probe: Probe) -> Verdict:
    try:
        return Verdict(duty.id, "pass", duty.check(probe))
    except Breach as breach:
        return Verdict(duty.id, "fail", str(breach), breach.advice or duty.advice)
    except LeftOut as reason:
        return Verdict(duty.id, "left-out", str(reason))
    except NotApplicable as reason:
        return Verdict(duty.id, "not-applicable", str(reason))


def _comes_to_rest(probe: Probe) -> bool:
    try:
        with suppress(NoAnswer):  # what a failed duty left in its buffer may cost one message
            probe.exchange()
        driving.rest(probe)
    except Breach:
        return False
    return True


def _leave_safe(probe: Probe) -> None:
    for part in probe.parts:
        if probe.options.move and part.kind in values.DEMANDS:
            probe.send(values.command(probe, part))
    probe.send(probe.message(Type.STOP))
