"""Holds a scenario's check against every control cycle, in constant memory."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from flatsat.judging.signals import Values, needs_loop
from flatsat.judging.spans import SpanLog, Stopwatch
from flatsat.results import CheckResult, Span, Verdict
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.scenario import Check

# A measure that is known only at the end of the run, from the spans over which its check applied.
Tally: TypeAlias = Callable[[Sequence[Span]], float]
TALLIES = ("telemetry_recovered",)

_TIME_TOLERANCE_S = 1e-6


class Judge:
    def __init__(self, check: Check, unit: str) -> None:
        self.check = check
        worst: Literal["min", "max"] = "min" if check.at_most is None else "max"
        self._statistic = "mean" if check.measure in TALLIES else check.statistic or worst
        self._unit = "s" if self._statistic == "time_to" else unit
        if self._statistic == "total":
            self._unit = f"{unit} s".strip()
        self._last_s: float | None = None
        self._window = SpanLog()
        self._settling = Stopwatch()
        self._reached = Stopwatch()
        self._measured: float | None = None
        self._samples = 0
        self._cycles = 0.0
        self._needs_loop = needs_loop(check.measure)
        self._opened_s = self._first = 0.0
        self._undefined_s: float | None = None

    def add(self, values: Values) -> None:
        t_s, applies = values.t_s, self._applies(values)
        self._window.add_flags(t_s, applies)
        if self._samples == 0:
            self._opened_s = float(t_s[applies.argmax()])
        if self._statistic == "time_to":
            self._watch(t_s, applies, values[self.check.measure])
        elif applies.any() and self.check.measure not in TALLIES:
            cycles = None if values.block.cycles is None else values.block.cycles[applies]
            signal = values[self.check.measure]
            if self._statistic == "total" and values.block.cycles is not None:
                signal = signal * values.block.cycles / values.block.mission.control_rate_hz
            elif self._statistic == "total":
                signal = signal * np.diff(t_s, prepend=self._last_s or t_s[0])
            self._accumulate(t_s[applies], signal[applies], cycles)
        self._last_s = float(t_s[-1])
        self._samples += int(applies.sum())

    def result(self, tallies: Mapping[str, Tally]) -> CheckResult:
        check, measured, note = self.check, self._measured, ""
        spans = tuple(self._window.spans())
        if not spans:
            note = "Its window never opened."
        elif check.measure in TALLIES:
            measured = tallies[check.measure](spans)
        elif self._undefined_s is not None:
            measured, note = None, f"{check.measure} had no value at {self._undefined_s:g} s."
        elif measured is None:
            side = f"below {check.below:g}" if check.above is None else f"above {check.above:g}"
            note = f"{check.measure} never settled {side}."

        limit = check.at_most if check.at_least is None else check.at_least
        assert limit is not None
        upper = check.at_least is None
        met = measured is not None and (measured <= limit if upper else measured >= limit)
        verdict: Verdict = "pass" if met else "fail"
        if check.expected_failure and met:
            note = f"Met, though it was expected to fail: {check.expected_failure}"
        elif check.expected_failure and spans:
            verdict, note = "expected-fail", check.expected_failure
        return CheckResult(
            id=check.id,
            summary=check.summary,
            measure=check.measure,
            statistic=self._statistic,
            measured=measured,
            relation="<=" if upper else ">=",
            limit=limit,
            unit=self._unit,
            verdict=verdict,
            note=note,
            spans=spans,
            awaited=_awaited(check),
            window=_window(check),
        )

    def _applies(self, values: Values) -> NDArray[np.bool_]:
        check, t_s = self.check, values.t_s
        holds = np.ones(len(t_s), bool)
        for condition in check.when:
            holds &= values.meet(condition)
        if check.settle_s:
            holds = self._settling.held_s(t_s, holds) >= check.settle_s - _TIME_TOLERANCE_S
        if self._needs_loop:
            holds &= t_s >= values.block.settled_s
        return holds & (t_s >= check.from_s) & (t_s <= (check.until_s or math.inf))

    def _watch(self, t_s: Floats, applies: NDArray[np.bool_], signal: Floats) -> None:
        if self._measured is not None:
            return
        check = self.check
        there = signal < check.below if check.below is not None else signal > (check.above or 0.0)
        held_s = self._reached.held_s(t_s, there & applies)
        if (done := held_s >= check.for_s - _TIME_TOLERANCE_S).any():
            row = done.argmax()
            self._measured = round(float(t_s[row] - held_s[row] - self._opened_s), 6)

    def _accumulate(self, t_s: Floats, signal: Floats, cycles: Floats | None) -> None:
        """A signal without a value, such as the error of a lost estimate, cannot pass."""
        so_far, undefined = self._measured, ~np.isfinite(signal)
        if self._statistic == "final":
            self._undefined_s = float(t_s[-1]) if undefined[-1] else None
        elif undefined.any() and self._undefined_s is None:
            self._undefined_s = float(t_s[undefined.argmax()])
        match self._statistic:
            case "max":
                self._measured = float(signal.max(initial=-math.inf if so_far is None else so_far))
            case "min":
                self._measured = float(signal.min(initial=math.inf if so_far is None else so_far))
            case "mean":
                total = (so_far or 0.0) * self._cycles
                total += float(signal.sum() if cycles is None else signal @ cycles)
                self._cycles += len(signal) if cycles is None else float(cycles.sum())
                self._measured = float(total / self._cycles if self._cycles else signal.mean())
            case "total":
                self._measured = (so_far or 0.0) + float(signal.sum())
            case "change":
                self._first = float(signal[0]) if so_far is None else self._first
                self._measured = float(signal[-1]) - self._first
            case _:
                self._measured = float(signal[-1])


def _awaited(check: Check) -> str:
    if check.statistic != "time_to":
        return ""
    level = f"< {check.below:g}" if check.above is None else f"> {check.above:g}"
    return f"{level} for {check.for_s:g} s" if check.for_s else level


def _window(check: Check) -> str:
    parts = (
        check.when and f"while {' and '.join(map(str, check.when))}",
        check.settle_s and f"after {check.settle_s:g} s to settle",
        check.from_s and f"from {check.from_s:g} s",
        check.until_s and f"until {check.until_s:g} s",
    )
    return ", ".join(part for part in parts if isinstance(part, str))


def fault_free(check_id: str, summary: str, problem: str) -> CheckResult:
    """A check that every run gets: it counts one failure if there was a `problem`."""
    return CheckResult(
        id=check_id,
        summary=summary,
        measure="failures",
        statistic="final",
        measured=float(bool(problem)),
        relation="<=",
        limit=0.0,
        unit="",
        verdict="fail" if problem else "pass",
        note=problem,
    )
