"""The archive: plots from a week of HORUS, what it costs a run, and kills of the ground."""

import sqlite3
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from statistics import median
from typing import Any
from unittest import mock

import flatsat
from benchmarks import ground_kills
from benchmarks.figures import Figure
from flatsat.archiving import Archiving
from flatsat.loading import Plan
from flatsat_core.link.pus import pack_tm, unpack_tm
from flatsat_core.link.pus_reports import HOUSEKEEPING_REPORT, HousekeepingReport, decode_report
from flatsat_core.link.time_code import onboard_time
from ground import limits
from ground.archive import Archive
from ground.archive.schema import structure_key
from ground.archive.writer import ArchiveWriter, open_writer
from ground.console import history, operations

WEEK_S = 7 * 86_400
HOUR_S = 3600
PARAMETER = "power.battery_v"
ROUNDS = 3
KILLS_A_FLIGHT, FLIGHTS = 8, 2

_ORBIT_S, _PASS_S = 5400, 480


def _write_week(path: Path, flown: Archive) -> None:
    """A real orbit's reports, again and again. Each pass interleaves live and stored ones."""
    packets = (unpack_tm(p.data) for p in flown.packets() if p.data[:2] != bytes(2))
    reports = [p for p in packets if (p.service, p.subtype) == HOUSEKEEPING_REPORT]
    epoch_s, key = onboard_time(flown.epoch), structure_key(int.from_bytes(reports[0].data[:2]))
    with open_writer(path, lasting=False) as writer:
        writer.begin_run("a week", flown.mission, flown.dictionary)
        for start_s in range(0, WEEK_S, _ORBIT_S):
            aos_s = start_s + _ORBIT_S - _PASS_S
            arrivals = [(float(t_s), t_s) for t_s in range(aos_s, aos_s + _PASS_S)]
            arrivals += [(aos_s + (t_s - start_s) / 60, t_s) for t_s in range(start_s, aos_s)]
            for received_s, t_s in sorted(arrivals):
                report, stamp = reports[t_s % len(reports)], epoch_s + t_s
                data = pack_tm(report.apid, t_s, *HOUSEKEEPING_REPORT, stamp, report.data)
                writer.packet(data, received_s, t_s, stamp, t_s < aos_s, "new", key)
            writer.commit()
        writer.end_run(WEEK_S)


def _plot(path: Path, start_s: float, end_s: float) -> int:
    """As the console asks for it, from opening the file."""
    ask = operations.SeriesAsk(name=PARAMETER, start_s=start_s, end_s=end_s)
    series = history.handlers(Archive(path))[operations.SERIES](ask, mock.Mock())
    return int(series.samples)


def _scan(path: Path, start_s: float, end_s: float) -> int:
    """The peer: unpack each packet, as of a file of them, and decode those of the hour."""
    archive = Archive(path)
    dictionary, epoch_s, values = archive.dictionary, onboard_time(archive.epoch), []
    with closing(sqlite3.connect(path)) as database:
        for (data,) in database.execute("SELECT data FROM packets"):
            if start_s <= (packet := unpack_tm(data)).time_s - epoch_s <= end_s:
                report = decode_report(dictionary, packet)
                assert isinstance(report, HousekeepingReport)
                values.append(report.values[PARAMETER])
    return len(values)


def _timed(query: Callable[[], int], samples: int, rounds: int) -> float:
    times_s = []
    for _ in range(rounds):
        began_s = time.process_time()
        if (found := query()) != samples:
            raise AssertionError(f"{found} samples, not {samples}")
        times_s.append(time.process_time() - began_s)
    return median(times_s)


def plots() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "week.sqlite")
        _write_week(path, Archive(flatsat.run("horus/pointing", out=folder).folder))
        hour = WEEK_S / 2, WEEK_S / 2 + HOUR_S - 1
        hour_s = _timed(lambda: _plot(path, *hour), HOUR_S, ROUNDS)
        scan_s = _timed(lambda: _scan(path, *hour), HOUR_S, 1)
        week_s = _timed(lambda: _plot(path, 0, WEEK_S), WEEK_S, 3)
        detail = f"{WEEK_S:,} reports, {path.stat().st_size / 1e6:.0f} MB"
    yield Figure("An hour's plot from a week's archive, s", hour_s, at_most=1.0, detail=detail)
    detail = f"{hour_s:.3f} against {scan_s:.2f} s"
    yield Figure("The same, times faster than a scan", scan_s / hour_s, detail=detail)
    yield Figure("The whole week's plot, s", week_s, at_most=3.0)


def cost() -> Iterator[Figure]:
    """The time inside the writer and the limit checks, since two runs differ by more than that."""
    spent_s, depth = 0.0, 0

    def metered(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **named: Any) -> Any:
            nonlocal spent_s, depth
            if depth:
                return function(*arguments, **named)
            depth, began_s = 1, time.thread_time()
            try:
                return function(*arguments, **named)
            finally:
                depth, spent_s = 0, spent_s + time.thread_time() - began_s

        return call

    def begin(archiving: Archiving, plan: Plan) -> ArchiveWriter | None:
        _ = plan.spacecraft.dictionary.hash  # which the ground needs with or without an archive
        return metered_begin(archiving, plan)  # type: ignore[no-any-return]

    metered_begin = metered(Archiving.begin)
    methods = "packet", "event", "command", "stage", "commit", "contact_began", "contact_ended"
    wrapped: dict[str, Any] = {name: metered(getattr(ArchiveWriter, name)) for name in methods}
    shares = []
    with (
        mock.patch.multiple(ArchiveWriter, **wrapped),
        mock.patch.object(Archiving, "begin", begin),
        mock.patch.object(limits.LayoutCheck, "take", metered(limits.LayoutCheck.take)),
        mock.patch("flatsat.runner.write_report"),
    ):
        for _ in range(ROUNDS + 1):  # the first loads the compiled code
            with tempfile.TemporaryDirectory() as folder:
                spent_s, began_s = 0.0, time.thread_time()
                flatsat.run("horus/pointing", out=folder)
                shares.append((spent_s / (time.thread_time() - began_s), spent_s))
    share, spent_s = sorted(shares[1:])[ROUNDS // 2]
    detail = f"{1e3 * spent_s:.0f} ms of {spent_s / share:.2f} s"
    yield Figure("Archive and alarms, % of horus/pointing", 100 * share, at_most=3.0, detail=detail)


def kills() -> Iterator[Figure]:
    outcomes = []
    for seed in range(FLIGHTS):
        with tempfile.TemporaryDirectory() as folder:
            outcomes.append(ground_kills.fly(Path(folder), KILLS_A_FLIGHT, seed))
    stages = sum((each.stages for each in outcomes), Counter[str]())
    detail = f"{sum(each.kills for each in outcomes)} kills; {dict(stages)}"
    twice = sum(each.executed_twice for each in outcomes)
    yield Figure("Kills of the ground: commands executed twice", twice, at_most=0, detail=detail)
    wrong = sum(each.misreported for each in outcomes)
    wrong += stages.total() - stages["completed"] - stages["lost"]
    yield Figure("Commands misreported or left unfinished", wrong, at_most=0)
    missing = sum(each.packets_missing + each.reports_twice for each in outcomes)
    detail = f"of {sum(each.packets for each in outcomes):,}"
    yield Figure("Packets missing, or taken twice", missing, at_most=0, detail=detail)


def measure() -> Iterator[Figure]:
    yield from plots()
    yield from cost()
    yield from kills()
