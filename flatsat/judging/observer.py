"""Follows a flight for its checks and its report."""

from contextlib import suppress

import numpy as np

from flatsat.judging.checks import Judge
from flatsat.judging.coverage import Coverage
from flatsat.judging.series import SeriesBins
from flatsat.judging.signals import Block, Values, signals_of
from flatsat.judging.spans import SpanLog
from flatsat.judging.track import Track
from flatsat.loading import Plan
from flatsat.results import CheckResult, Timeline
from flatsat_core.link.pus import PacketError, unpack_tm
from flatsat_core.link.pus_reports import HOUSEKEEPING_REPORT
from flatsat_core.mission.schema.scenario import TIMING_MEASURES
from fsw.clock import Clock

# Plotted only where a check measures them.
_FLAGS = (
    "coasting",
    "capture_",
    "captures",
    "joined.",
    "spin_deg_s.",
    "on.",
    "mode.",
    "step.",
    "plan.",
    "target.",
)


class Observer:
    def __init__(self, plan: Plan, duration_s: float) -> None:
        mission = plan.spacecraft.mission
        checks = [check for check in plan.scenario.checks if check.measure not in TIMING_MEASURES]
        self.t_s = 0.0
        self.mode = mission.boot_mode
        self._signals = signals = signals_of(mission)
        units = {name: signal.unit for name, signal in signals.items()}
        self._judges = [Judge(check, units.get(check.measure, "")) for check in checks]
        measured = {check.measure for check in checks}
        further = (text for name in mission.vehicles for text in (f"{name}.", f"range_m.{name}"))
        unplotted = (*_FLAGS, *further)
        plotted = [n for n in signals if n in measured or not n.startswith(unplotted)]
        self._cycle_s = cycle_s = 1 / mission.control_rate_hz
        self.bins = SeriesBins(
            plotted, None if plan.scenario.is_open_ended else duration_s, cycle_s
        )
        self.loop_bins = SeriesBins(plotted, None, cycle_s) if plan.scenario.coasting else None
        """By the time that the loop has run, so that brief events show between long coasts."""
        self._cycles = 0
        self.track = Track(mission) if mission.proximity.targets else None
        self._mode_names = list(mission.modes)
        self._modes = SpanLog(self._mode_names)
        self._contacts = SpanLog(list(mission.stations))
        self._eclipses = SpanLog()
        structures = plan.spacecraft.dictionary.structures.values()
        self._coverage = {
            structure.id.to_bytes(2): Coverage(max(structure.period_s, 1 / mission.control_rate_hz))
            for structure in structures
            if structure.enabled and "telemetry_recovered" in measured
        }

    def add_block(self, block: Block) -> None:
        values = Values(block, self._signals)
        for judge in self._judges:
            judge.add(values)
        self.bins.add(values)
        in_loop = block.cycles is None
        if self.loop_bins and in_loop:
            first, self._cycles = self._cycles, self._cycles + len(values.t_s)
            self.loop_bins.add(
                values, np.arange(first, self._cycles, dtype=np.float64) * self._cycle_s
            )
        if self.track:
            self.track.add(values)
        self._modes.add(values.t_s, block.mode)
        self._contacts.add(values.t_s, block.station)
        self._eclipses.add_flags(values.t_s, (values["sunlit"] < 0.5) & in_loop)
        self.t_s, self.mode = float(values.t_s[-1]), self._mode_names[block.mode[-1]]

    def add_packet(self, packet: bytes, clock: Clock) -> None:
        """Take a packet that the ground received, with the clock that stamped it."""
        if not self._coverage:
            return
        with suppress(PacketError):
            report = unpack_tm(packet)
            is_housekeeping = (report.service, report.subtype) == HOUSEKEEPING_REPORT
            if is_housekeeping and (coverage := self._coverage.get(report.data[:2])):
                coverage.add(clock.monotonic_of(report.time_s, report.time_status))

    def verdicts(self, end_s: float) -> tuple[list[CheckResult], list[str]]:
        """The results, and the ids of the checks that start after a run shortened to `end_s`."""
        coverages = self._coverage.values()
        tallies = {
            "telemetry_recovered": lambda spans: min(
                (coverage.fraction_of(spans) for coverage in coverages), default=0.0
            )
        }
        due = [judge for judge in self._judges if judge.check.from_s <= end_s]
        late = [judge.check.id for judge in self._judges if judge not in due]
        return [judge.result(tallies) for judge in due], late

    def timeline(self) -> Timeline:
        logs = (self._modes, self._contacts, self._eclipses)
        modes, contacts, eclipses = (log.spans() for log in logs)
        return Timeline(modes, contacts, eclipses, dropped=sum(log.dropped for log in logs))
