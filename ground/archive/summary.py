"""What an archive holds, in a few figures."""

from typing import Any

from ground.archive.reader import Archive
from ground.archive.run_record import Run, read_runs
from ground.archive.schema import FORMAT_VERSION
from ground.decoding.times import iso_time

_LISTED_RUNS = 10  # in text, the latest so many


def summarise(archive: Archive) -> dict[str, Any]:
    """Of the run that it shows, with a list of all runs."""
    with archive.snapshot() as (database, run):

        def rows(query: str) -> list[Any]:
            return database.execute(query, [run.number]).fetchall()

        ((reports, first_s, last_s),) = rows(
            "SELECT count(*), min(t_s), max(t_s) FROM packets WHERE run = ? AND structure >= 0"
        )
        counts = {
            table: rows(f"SELECT count(*) FROM {table} WHERE run = ?")[0][0]
            for table in ("contacts", "events", "alarms", "journal")
        }
        ((unacknowledged,),) = rows(
            "SELECT count(*) FROM alarms WHERE run = ? AND acknowledged_s IS NULL"
        )
        by_stage = "SELECT stage, count(*) FROM commands WHERE run = ? AND NOT automatic GROUP BY 1"
        ((automatic,),) = rows("SELECT count(*) FROM commands WHERE run = ? AND automatic")
        return {
            "file": str(archive.path),
            "format_version": FORMAT_VERSION,
            **_of_run(run),
            "housekeeping_reports": reports,
            "telemetry_from_s": first_s,
            "telemetry_to_s": last_s,
            **counts,
            "unacknowledged_alarms": unacknowledged,
            "commands": dict(rows(by_stage)),
            "automatic_commands": automatic,
            "runs": [_of_run(each) for each in read_runs(database)],
        }


def _of_run(run: Run) -> dict[str, Any]:
    return {
        "run": run.number,
        "scenario": run.scenario,
        "vehicle": run.vehicle,
        "epoch": iso_time(run.epoch, 0.0),
        "end": iso_time(run.epoch, run.end_s),
        "end_s": run.end_s,
        "ended": run.ended,
        "restarts": run.restarts,
        "dictionary_hash": f"{run.dictionary_hash:08x}",
        "packets": run.packets,
    }


def summary_lines(summary: dict[str, Any]) -> list[str]:
    s, stages = summary, summary["commands"]
    telemetry = f"{s['housekeeping_reports']:,} reports"
    if s["housekeeping_reports"]:
        telemetry += f", from {s['telemetry_from_s']:z.1f} s to {s['telemetry_to_s']:z.1f} s"
    commands = ", ".join(f"{count:,} {stage}" for stage, count in stages.items()) or "none"
    rows = {
        "Archive": f"{s['file']}, format {s['format_version']}",
        "Run": _run_line(s),
        "Span": f"{s['epoch'][:19]}Z to {(s['end'] or '')[:19]}Z",
        "Dictionary": f"{s['dictionary_hash']}, of {s['vehicle']}",
        "Contacts": f"{s['contacts']:,}",
        "Telemetry": telemetry,
        "Events": f"{s['events']:,}",
        "Alarms": f"{s['alarms']:,}, of which {s['unacknowledged_alarms']:,} unacknowledged",
        "Commands": f"{commands}; and {s['automatic_commands']:,} of the ground's own",
        "Journal": f"{s['journal']:,} entries",
    }
    lines = [f"{name:<11}{text}" for name, text in rows.items()]
    if len(s["runs"]) > 1:
        lines += ["", f"It holds {len(s['runs'])} runs; choose one with --run."]
        lines += [f"  {_run_line(run)}" for run in s["runs"][-_LISTED_RUNS:]]
    return [line if line.isprintable() else repr(line)[1:-1] for line in lines]


def _run_line(run: dict[str, Any]) -> str:
    line = f"{run['run']}: {run['scenario']}, {run['end_s']:,.1f} s, {run['packets']:,} packets"
    if run["restarts"]:
        line += f", {run['restarts']} restart{'s' * (run['restarts'] > 1)} of the ground"
    return line if run["ended"] else f"{line}; under way, or cut off"
