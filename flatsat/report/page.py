"""report.html: one page with no scripts, which needs nothing but itself."""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from flatsat import __version__
from flatsat.judging.track import Track
from flatsat.report import bench_words, recoveries, stills, wording
from flatsat.report.chart import Chart
from flatsat.report.contacts import by_pass
from flatsat.report.link_counts import grouped
from flatsat.results import EventEntry, RunResult, Series, Timeline

if TYPE_CHECKING:
    from flatsat.imaging.album import Album

Row = TypeVar("Row")

MAX_ROWS = 400  # in each table of the timeline
MAX_DECISIONS = 30  # beside each fault
ROUTINE_COUNT = 10  # an info event that came more often than this is folded away

_SEVERITIES = ("info", "low", "medium", "high")


def write_report(
    result: RunResult,
    timeline: Timeline,
    series: Series,
    path: Path,
    track: Track | None = None,
    in_loop: Series | None = None,
    album: "Album | None" = None,
) -> None:
    """Write the page. Where a table is too long, it keeps failures and the gravest events."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("flatsat.report", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "clock": wording.clock,
        "measured": wording.measured,
        "limit": wording.limit,
        "judged": wording.judged,
        "speed": wording.speed,
        "share": bench_words.share,
        "nature": bench_words.nature,
        "source": bench_words.source,
        "census": bench_words.census,
        "utc": lambda t_s: f"{result.epoch + timedelta(seconds=t_s):%Y-%m-%dT%H:%M:%SZ}",
    }
    (overview, *plots), timing_charts = _charts(result, timeline, series)
    absences = [(board.name, span) for board in result.boards for span in board.missing]
    contacts = by_pass(timeline.contacts)
    notable, routine = _split(timeline.events)
    events = _foremost(notable, lambda event: _SEVERITIES.index(event.severity))
    episodes, unexplained = recoveries.episodes(result)
    page = environment.get_template("report.html").render(
        version=__version__,
        result=result,
        verdicts=Counter(check.verdict for check in result.checks),
        timeline=timeline,
        overview=overview,
        plots=plots,
        proximity=_proximity_charts(track) if track else [],
        pictures=[*map(stills.picture, album.stills(stills.SIDE_PX))] if album else [],
        loop_plots=_loop_charts(result, timeline, in_loop) if in_loop and result.coasts else [],
        timing_charts=timing_charts,
        durations=bench_words.durations(result.timing),
        duration_headings=bench_words.DURATION_HEADINGS,
        absences=sorted(absences, key=lambda absence: absence[1].start_s),
        most_rows=MAX_ROWS,
        contacts=contacts[:MAX_ROWS],
        contact_count=len(contacts),
        link=grouped(result.link),
        files=result.received_files[:MAX_ROWS],
        episodes=episodes[:MAX_ROWS],
        unexplained=unexplained,
        most_decisions=MAX_DECISIONS,
        health=recoveries.final_health(result),
        commands=_foremost(timeline.commands, lambda command: bool(command.failure)),
        events=events,
        event_count=len(notable),
        routine=routine[:MAX_ROWS],
        routine_counts=Counter(event.name for event in routine),
    )
    path.write_text(wording.writable(page), encoding="utf-8", newline="\n")


def _charts(
    result: RunResult, timeline: Timeline, series: Series
) -> tuple[list[Chart], list[Chart]]:
    """Those of the flight, and those of its timing."""
    # These import matplotlib, which takes longer than a short run.
    from flatsat.report.canvas import style
    from flatsat.report.lateness import timing_charts
    from flatsat.report.overview import mode_bands, overview
    from flatsat.report.plots import plots

    duration_s = result.simulated_s or 1.0
    bands = mode_bands(timeline, duration_s)
    with style():
        flight = [
            overview(timeline, bands, duration_s),
            *plots(series, result.checks, bands, duration_s),
        ]
        return flight, timing_charts(result, timeline, duration_s)


def _proximity_charts(track: Track) -> list[Chart]:
    from flatsat.report.canvas import style
    from flatsat.report.trajectory import trajectory_charts

    with style():
        return list(trajectory_charts(track))


def _loop_charts(result: RunResult, timeline: Timeline, series: Series) -> list[Chart]:
    from flatsat.report.canvas import style
    from flatsat.report.in_the_loop import loop_plots

    with style():
        return loop_plots(result, timeline, series)


def _split(events: Sequence[EventEntry]) -> tuple[list[EventEntry], list[EventEntry]]:
    """The notable events, and the routine ones that would bury them."""
    counts = Counter(event.name for event in events if event.severity == "info")
    names = {name for name, count in counts.items() if count > ROUTINE_COUNT}
    return [e for e in events if e.name not in names], [e for e in events if e.name in names]


def _foremost(rows: Sequence[Row], weight: Callable[[Row], int]) -> list[Row]:
    """The rows that matter most, the earliest among equals, still in their order."""
    kept = sorted(range(len(rows)), key=lambda index: -weight(rows[index]))[:MAX_ROWS]
    return [rows[index] for index in sorted(kept)]
