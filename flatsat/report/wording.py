"""How the reports write numbers, times and findings."""

import re

from flatsat.results import CheckResult
from flatsat_core.mission.schema.scenario import TIMING_MEASURES

# Control characters, lone surrogates and non-characters, which XML 1.0 (section 2.2) cannot hold.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_STATISTICS = {"max": "greatest", "min": "least", "change": "change in", "total": "total of"}
_TOTALS = {"failures": "failures", "telemetry_recovered": "fraction of housekeeping received"}
_MOST_HOURS = 99


def writable(text: str) -> str:
    """The text, with each character that a page cannot hold spelt as its escape."""
    return _UNWRITABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def clock(t_s: float, decimals: int = 0) -> str:
    """A span of time as hours:minutes:seconds, after its days if it has over 99 hours."""
    minutes, seconds = divmod(round(abs(t_s), decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    width = 3 + decimals if decimals else 2
    sign = "-" if round(t_s, decimals) < 0 else ""
    days = ""
    if hours > _MOST_HOURS:
        days, hours = f"{hours // 24}d ", hours % 24
    return f"{sign}{days}{hours}:{minutes:02}:{seconds:0{width}.{decimals}f}"


def speed(simulated_s: float, wall_s: float) -> str:
    ratio = simulated_s / max(wall_s, 1e-9)
    return f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.2f}" if ratio >= 0.1 else f"{ratio:.2g}"


def measured(check: CheckResult) -> str:
    """The value, with enough digits that it never reads as the limit unless it is."""
    if check.measured is None:
        return "not measured"
    digits = next(
        (n for n in range(4, 18) if f"{check.measured:.{n}g}" != f"{check.limit:.{n}g}"), 4
    )
    return _quantity(check.measured, check.unit, digits)


def limit(check: CheckResult) -> str:
    return f"{'≤' if check.relation == '<=' else '≥'} {_quantity(check.limit, check.unit, 10)}"


def judged(check: CheckResult) -> str:
    """What was taken of which signal."""
    if check.statistic == "time_to":
        return f"time until {check.measure} {check.awaited}".rstrip()
    if check.measure in _TOTALS:
        return _TOTALS[check.measure]
    if check.measure in TIMING_MEASURES:
        return check.measure
    return f"{_STATISTICS.get(check.statistic, check.statistic)} {check.measure}"


def _quantity(value: float, unit: str, digits: int) -> str:
    number = f"{value:.0f}" if 10**digits <= abs(value) < 1e12 else f"{value:.{digits}g}"
    return f"{number}{unit}" if unit in ("", "°", "°/s") else f"{number} {unit}"
