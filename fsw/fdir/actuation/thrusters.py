"""Blames a thruster whose count of firing time does not follow its commands."""

import math
from dataclasses import dataclass

import numpy as np

from flatsat_core.mission.schema.devices import Thruster
from fsw import topics
from fsw.app import FlightContext
from fsw.drivers.actuators import ON_TIME_GRAIN, shortest_pulse_s
from fsw.fdir.actuation.findings import Findings
from fsw.fdir.actuation.tally import VALVE

# Firing unasked for less than this share of the time between reports is put down to timing.
_OPEN_SHARE = 0.25


@dataclass
class _Valve:
    name: str
    gap_s: float
    """Reports further apart have had a break in power or on the bus between them."""
    timeout_s: float
    at_s: float = -math.inf
    asked_s: float = 0.0
    fired_s: float = 0.0
    owed_s: float = 0.0
    """Asked for between the last two reports."""
    answered: bool = False
    """The later of them showed firing."""
    opens: int = 0
    misses: int = 0
    missed_s: float = 0.0
    """Asked for in those."""
    excused: int = 0


class ThrusterCheck:
    def __init__(self, flight: FlightContext, findings: Findings, latency_s: float) -> None:
        sheets = flight.mission.devices_of(Thruster)
        self._findings, self._latency_s = findings, latency_s
        self._limits = flight.mission.fdir.actuators
        self.records = np.zeros(len(sheets), VALVE)
        # Less a little, for the command's rounding to 32 bits.
        self.records["shortest_s"] = [0.999 * shortest_pulse_s(s) for s in sheets.values()]
        self.records["timeout_s"] = [sheet.command_timeout_s for sheet in sheets.values()]
        self.records["sequence"] = flight.devices.commands["thruster"]["sequence"]
        self._valves = [
            _Valve(n, 1.5 * max(1.0, 1 / s.rate_hz), s.command_timeout_s) for n, s in sheets.items()
        ]
        rows = flight.bus.table(topics.THRUSTERS)
        self._columns = rows["at_s"], self.records["reported_asked_s"], rows["total_on_time_s"]

    @property
    def in_doubt(self) -> bool:
        """Whether one that has not been blamed yet disagreed when it was last judged."""
        standing = self._findings.standing
        return any((v.opens or v.misses) and v.name not in standing for v in self._valves)

    def judge(self, lossy: bool) -> None:
        """A command that is lost looks like a valve that stays shut, or open until it times out."""
        at, asked, fired = self._columns
        rows = zip(self._valves, at.tolist(), asked.tolist(), fired.tolist(), strict=True)
        calm = not (lossy or self._findings.standing)
        for valve, at_s, asked_s, fired_s in rows:
            if at_s == valve.at_s:
                continue
            idle = asked_s == valve.asked_s and fired_s == valve.fired_s
            if calm and idle and not (valve.owed_s or valve.opens):  # as most are, most of the time
                valve.at_s = at_s
                continue
            valve.excused = math.ceil(valve.timeout_s / (at_s - valve.at_s)) if lossy else 0
            if lossy:
                valve.misses = 0
            if (span_s := at_s - valve.at_s) < valve.gap_s:
                self._weigh(valve, span_s, asked_s - valve.asked_s, fired_s - valve.fired_s)
            else:
                valve.owed_s, valve.opens = 0.0, 0
            valve.at_s, valve.asked_s, valve.fired_s = at_s, asked_s, fired_s

    def _weigh(self, valve: _Valve, span_s: float, asked_s: float, fired_s: float) -> None:
        findings, name = self._findings, valve.name
        unasked = fired_s > asked_s + min(valve.owed_s, self._latency_s) + _OPEN_SHARE * span_s
        valve.opens = valve.opens + 1 if unasked else 0
        # A pulse is only missed if the report after its own does not show it either.
        missed = valve.owed_s > 0 and not valve.answered
        valve.missed_s = (valve.missed_s if valve.misses else 0.0) + missed * valve.owed_s
        valve.misses = 0 if fired_s else valve.misses + missed
        telling = valve.missed_s > ON_TIME_GRAIN * valve.fired_s
        valve.owed_s, valve.answered = asked_s, bool(fired_s)
        if valve.opens >= self._limits.thruster_open_reports + valve.excused:
            seen = (
                f"fired for {fired_s:.2g} s of the last {span_s:.2g} s; {asked_s:.2g} s were asked"
            )
            findings.blame(name, "thruster_open", seen, harmful=True)
        elif telling and valve.misses >= self._limits.thruster_shut_reports:
            seen = f"no thrust was sensed in {valve.misses} reports after commands to fire"
            findings.blame(name, "thruster_shut", seen)
        elif name in findings.standing and not unasked:
            if not fired_s and not asked_s:
                findings.withdraw(name, ("thruster_open",), "it is shut while it has power")
            elif fired_s and asked_s:
                findings.withdraw(name, ("thruster_shut",), "it fired when it was asked to")

    def forget(self, unit: str) -> None:
        for valve in self._valves:
            if valve.name == unit:
                valve.opens = valve.misses = 0

    def excuse(self) -> None:
        """The feed is to blame for any thrust that is missing."""
        for valve in self._valves:
            valve.misses = 0

    def stop(self) -> None:
        for valve in self._valves:
            self.forget(valve.name)
