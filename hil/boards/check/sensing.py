"""The duties of units that report."""

from itertools import count, pairwise
from statistics import median

import numpy as np

from flatsat_core.link.board.messages import Message, Role, Type
from flatsat_core.link.device_messages import Status
from hil.boards.check import values
from hil.boards.check.probe import Part, Probe, among, names
from hil.boards.check.verdicts import Breach, NotApplicable

_SETTLING_STIMULI = 20
_FOLLOWING_ERROR = 0.1  # of the step between the two stimuli
_LOSE_SIGNAL = ("sun_sensor", "star_tracker", "gnss")
_PERIOD_S = 0.07  # no round rate, which a board might keep to whatever it is told
_PERIOD_ERROR = 0.2
_REPORTS = 6
_WRAP_US = 1 << 32


def _stimulated(probe: Probe, lockstep: bool = False) -> list[Part]:
    if not (parts := values.stimulated(probe)):
        raise NotApplicable("no unit can be stimulated")
    probe.start(parts, Role.STIMULATED, lockstep=lockstep, period_s=0.1)
    return parts


def _real(probe: Probe) -> list[Part]:
    if not (parts := probe.able(Role.REAL)):
        raise NotApplicable("no unit can be real")
    return parts


def _report(probe: Probe, part: Part, which: int = 0, status: int = Status.VALID) -> Message:
    probe.time_us += 100_000
    stimulus = values.stimulus(probe, part, which, status)
    if not (report := probe.answer(stimulus, Type.REPORT, probe.exchange(stimulus))):
        raise Breach(f"{part} did not answer a STIMULUS with a REPORT before DONE")
    return report


def stimulus_report(probe: Probe) -> str:
    mark = len(probe.heard)
    parts = _stimulated(probe)
    for part in parts:
        values.read(part, _report(probe, part))
    probe.listen(0.15)
    for part in parts:
        if (reports := len(probe.since(mark, Type.REPORT, part))) > 1:
            raise Breach(f"{part} sent {reports} REPORTs for one STIMULUS")
    return f"a whole, finite REPORT for each STIMULUS: {names(parts)}"


def follows_stimulus(probe: Probe) -> str:
    if not (parts := [part for part in _stimulated(probe) if part.kind in values.FOLLOWED]):
        raise NotApplicable("no stimulated unit measures anything")
    for part in parts:
        for which in 0, 1:
            _expect_to_follow(probe, part, which)
        lost = Status.NO_SIGNAL
        if part.kind in _LOSE_SIGNAL and (status := _report(probe, part, 0, lost).status) != lost:
            raise Breach(
                f"{part} reported status {status} for a STIMULUS of status 1, no signal",
                "Copy a stimulus's status to its report.",
            )
    return f"within {_FOLLOWING_ERROR:.0%} of a step: {names(parts)}"


def _expect_to_follow(probe: Probe, part: Part, which: int) -> None:
    name, pair = values.FOLLOWED[part.kind]
    wanted, step = np.array(pair[which]), np.linalg.norm(np.subtract(*pair))
    signs = (1, -1) if part.kind == "star_tracker" else (1,)
    for _ in range(_SETTLING_STIMULI):  # it may have a filter
        report = _report(probe, part, which)
        read = values.read(part, report)[name]
        error = min(np.linalg.norm(sign * wanted - read) for sign in signs)
        if not report.status and error <= _FOLLOWING_ERROR * step:
            return
    seen = f"status {report.status}" if report.status else values.shown(read)
    raise Breach(f"{part} was told {name} = {values.shown(wanted)} and reported {seen}")


def real_reports(probe: Probe) -> str:
    parts = _real(probe)
    period_s = max(_PERIOD_S, values.shortest_period_s(probe))
    probe.start(parts, Role.REAL, period_s=period_s)
    # A busy computer may hold an emulated board up, which makes it slow but never quick.
    end_s = probe.wall() + 2 * probe.options.patience_s
    for tries in count(1):
        gaps_s = _gaps_s(probe, parts, period_s)
        worst = max(parts, key=lambda part: abs(gaps_s[part] - period_s))
        seen = f"every {gaps_s[worst] * 1e3:.0f} ms of its clock, asked for {period_s * 1e3:.0f}"
        if abs(gaps_s[worst] / period_s - 1) <= _PERIOD_ERROR:
            return f"{seen}: {names(parts)}"
        if tries >= 3 and (gaps_s[worst] < period_s or probe.wall() > end_s):
            break
    raise Breach(f"{worst} reports {seen}")


def _gaps_s(probe: Probe, parts: list[Part], period_s: float) -> dict[Part, float]:
    mark = len(probe.heard)
    probe.watch(
        3 * _REPORTS * period_s,
        lambda: all(len(probe.since(mark, Type.REPORT, part)) >= _REPORTS for part in parts),
    )
    gaps_s = {}
    for part in parts:
        reports = probe.since(mark, Type.REPORT, part)
        if len(reports) < 2:
            raise Breach(f"{part} sent {len(reports)} REPORTs in {3 * _REPORTS} periods")
        probe.note_unasked(reports)
        for report in reports:
            values.read(part, report)
        gaps_s[part] = median(b.time_us - a.time_us for a, b in pairwise(reports)) / 1e6
    return gaps_s


def lockstep(probe: Probe) -> str:
    if values.stimulated(probe):
        for part in _stimulated(probe, lockstep=True):
            _report(probe, part)
        probe.stop()
    if not (parts := probe.able(Role.REAL)):
        return "each STIMULUS is answered before DONE"
    # The bench's time passes 32 bits here, as it does 72 minutes into a run.
    period_us = 100_000
    probe.time_us = max(probe.time_us, _WRAP_US - 3 * period_us)
    probe.start(parts, Role.REAL, lockstep=True, period_s=period_us / 1e6)
    probe.exchange()
    mark = len(probe.heard)
    probe.listen(2.5 * period_us / 1e6)
    if unasked := probe.since(mark, Type.REPORT):
        raise Breach(f"unit {unasked[0].unit} sent a REPORT unasked")
    times_us: dict[Part, list[int]] = {part: [] for part in parts}
    for _ in range(12):
        probe.time_us += period_us // 2
        came = probe.exchange() + probe.exchange()
        for part in parts:
            times_us[part] += [probe.time_us] * len(among(came, Type.REPORT, part))
    for part, times in times_us.items():
        if len(times) != 6 or any(b - a != period_us for a, b in pairwise(times)):
            raise Breach(
                f"{part} sent {len(times)} REPORTs in 6 periods of the bench, not one in each"
            )
    return "real units report by the bench's time, just before DONE"
