"""The plots once more with the coasts cut out, so that minutes between years can be seen."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from flatsat.report.chart import Chart
from flatsat.report.overview import mode_bands
from flatsat.report.plots import plots
from flatsat.report.wording import clock
from flatsat.results import RunResult, Series, Span, Timeline


def loop_plots(result: RunResult, timeline: Timeline, series: Series) -> list[Chart]:
    """The times of `series` count only the loop's. The axis is labelled with the run's own."""
    edges_s = [t_s for each in result.coasts for t_s in (each.start_s, each.end_s)]
    run_s = np.array([0.0, *edges_s, result.simulated_s])
    lengths_s = np.diff(run_s, prepend=0.0)
    lengths_s[::2] = 0.0
    loop_s = np.cumsum(lengths_s)

    def cut(spans: Iterable[Span]) -> list[Span]:
        kept = list(spans)
        ends_s = np.interp([(each.start_s, each.end_s) for each in kept], run_s, loop_s).tolist()
        return [Span(a, b, each.label) for (a, b), each in zip(ends_s, kept, strict=True) if b > a]

    duration_s = float(loop_s[-1])
    checks = [replace(check, spans=tuple(cut(check.spans))) for check in result.checks]
    bands = mode_bands(Timeline(cut(timeline.modes)), duration_s)
    return list(
        plots(
            series, checks, bands, duration_s, lambda s: clock(float(np.interp(s, loop_s, run_s)))
        )
    )
