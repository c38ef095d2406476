"""Times, amounts and lists as a plan's sentences give them."""

from collections.abc import Sequence

from ground.scheduling.plan import Outage
from ground.scheduling.problem import Problem

_MOST_LISTED = 3


def clock(problem: Problem, t_s: float) -> str:
    """With the date, unless it is the plan's first day."""
    time = problem.time(t_s)
    return (
        f"{time:%H:%M:%S}" if time.date() == problem.start.date() else f"{time:%Y-%m-%d %H:%M:%S}"
    )


def span_text(problem: Problem, from_s: float, to_s: float) -> str:
    return f"from {clock(problem, from_s)} to {clock(problem, to_s)}"


def period(span_s: float) -> str:
    minutes, seconds = divmod(round(span_s), 60)
    parts = zip((*divmod(minutes, 60), seconds), ("h", "min", "s"), strict=True)
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 s"


def megabytes(volume_mb: float) -> str:
    return f"{volume_mb:,.0f} MB" if volume_mb >= 1000 else f"{volume_mb:.4g} MB"


def band_name(band: str) -> str:
    return band.title() if band in ("ku", "ka", "optical") else band.upper()


def down_name(outage: Outage) -> str:
    return f"antenna {outage.antenna} of {outage.station}" if outage.antenna else outage.station


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    if len(items) > _MOST_LISTED + 1:
        items = [*items[:_MOST_LISTED], f"{len(items) - _MOST_LISTED} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
