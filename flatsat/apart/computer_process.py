"""Our flight software as a computer of its own, which meets the bench only on a wire."""

import asyncio
import traceback
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from flatsat.apart.findings import Unpacker, pack
from flatsat.apart.follower import Failed, Follower, Step
from flatsat.apart.following_loop import FollowingLoop
from flatsat.apart.radio_mirror import RadioMirror
from flatsat.apart.slots import SlotCarrier
from flatsat.computer import LocalComputer, explain_failure, starting_apps
from flatsat.endless_calls import breaking_endless_calls
from flatsat.loading import Plan
from flatsat_core.astro.propagation import propagate
from flatsat_core.kernel import Records
from flatsat_core.link.board.messages import Malformed, Message, Type
from flatsat_core.link.device_bus import DeviceBus
from flatsat_core.link.peer_messages import CLOCK, PeerType, Run
from flatsat_core.link.sdls.keys import Keys, load_keys
from flatsat_core.link.stack.coders import FlightCoder, GroundCoder
from flatsat_core.loop import run_in_virtual_time
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.storage.medium import Medium, MemoryMedium
from fsw.bus import Bus
from fsw.fdir.messages import Decision

_NO_ESTIMATE = np.zeros(4).tobytes()


def warm_up(plan: Plan) -> None:
    """Load the compiled code, so that the first cycles are as quick as any."""
    mission = plan.spacecraft.mission

    async def boot() -> None:
        radio = RadioMirror(1.0, lambda data: None)
        with starting_apps(plan):
            keys = load_keys(mission.link.security)
            LocalComputer(plan, DeviceBus(mission), radio, MemoryMedium(), keys)

    run_in_virtual_time(boot())
    propagate(mission.body, (0.0, 0.0, 1.0), *mission.orbit.state(mission.body), np.ones(1))
    coder = FlightCoder(mission.link)
    coder.encode(bytes(mission.link.frame_length))
    coder.decode(GroundCoder(mission.link).encode(bytes(16)))


async def take_part(
    plan: Plan, follower: Follower, medium: Medium | None, run: Run, keys: Keys
) -> None:
    """It boots at its first cycle, from which its monotonic clock counts."""
    try:
        with breaking_endless_calls(plan, follower.stop.is_set):
            await _follow(plan, follower, MemoryMedium() if medium is None else medium, run, keys)
    except KeyboardInterrupt as interrupt:
        raise Failed(" ".join(["Interrupted.", *getattr(interrupt, "__notes__", ())])) from None


async def _follow(plan: Plan, follower: Follower, medium: Medium, run: Run, keys: Keys) -> None:
    loop = asyncio.get_running_loop()
    assert isinstance(loop, FollowingLoop)
    seat, boot_cycle = None, 0
    for step in follower.steps():
        await loop.move_to(step.t_s)
        cycle = round(step.t_s * run.control_rate_hz)
        if seat is None:
            boot_cycle = cycle
            booted = _booted_at(plan, cycle / run.control_rate_hz, run.rejoined)
            with starting_apps(plan):
                seat = _Seat(booted, follower, medium, keys, cycle / run.control_rate_hz)
        try:
            seat.cycle((cycle - boot_cycle) / run.control_rate_hz, step)
        except (Exception, SystemExit) as error:
            raise Failed(_explain(error, plan, step.t_s)) from error


def _explain(error: BaseException, plan: Plan, t_s: float) -> str:
    """Even a defect of ours is told to the bench, which would take it for a mere absence."""
    try:
        return explain_failure(error, plan, t_s)
    except Exception:
        traceback.print_exception(error)
        return f"The flight software crashed at {t_s:.1f} s: {type(error).__name__}: {error}"


def _booted_at(plan: Plan, t_s: float, rejoined: bool) -> Plan:
    """A real-time clock has run since the epoch. A second boot leads where a reset does."""
    mission = plan.spacecraft.mission
    offset_s = mission.clock.offset_s + t_s * (1 + mission.clock.drift_ppm * 1e-6)
    clock = mission.clock.model_copy(update={"offset_s": offset_s})
    mode = (rejoined and plan.reset_mode) or mission.boot_mode
    mission = mission.model_copy(update={"clock": clock, "boot_mode": mode})
    return replace(plan, spacecraft=replace(plan.spacecraft, mission=mission))


class _Seat:
    """Joins a computer to the wire."""

    def __init__(
        self, plan: Plan, follower: Follower, medium: Medium, keys: Keys, booted_s: float
    ) -> None:
        mission = plan.spacecraft.mission
        (sheet,) = mission.devices_of(Radio).values()
        bus = DeviceBus(mission)
        self._follower = follower
        self._reports = SlotCarrier(mission, bus.reports)
        self._commands = SlotCarrier(mission, bus.commands)
        self._radio = RadioMirror(sheet.downlink_bit_s, partial(follower.put, PeerType.DOWNLINK))
        self._computer = LocalComputer(plan, bus, self._radio, medium, keys)
        self._mode = mission.boot_mode.encode()
        self._computer.report_to(self)
        self._clock_told: tuple[int, ...] = ()
        self._booted_s, self._rate = booted_s, 1 + mission.clock.drift_ppm * 1e-6
        self._cycle_s = 1 / mission.control_rate_hz
        self._start_s = self._computer.clock.now_s
        self._faults, self._last_fault = Unpacker(int, str, bool, dict), 0
        self._exceptions_told = (0, 0)
        self._counts_told: dict[int, int] = {}

    def follow_bus(self, bus: Bus) -> None:
        """Its other tables do not cross to the bench."""

    def follow(self, estimate: Records, goal: Records) -> None:
        self._valid, self._estimate = estimate["valid"], estimate["q_inertial_from_body"]
        self._goal = goal

    def set_mode(self, name: str) -> None:
        self._mode = name.encode()

    def decided(self, t_s: float, decision: Decision) -> None:
        made = decision.unit, decision.seen, decision.action, decision.health or ""
        self._tell(PeerType.DECISION, self._booted_s + t_s, *made)

    def cycle(self, monotonic_s: float, step: Step) -> None:
        computer, put = self._computer, self._follower.put
        for message in step.data:
            if message.type == Type.REPORT:
                self._reports.store(message, counted=True)
            elif message.type == PeerType.UPLINK:
                self._radio.arrived.append((step.t_s, message.body))
            elif message.type == PeerType.FAULT:
                self._take_fault(message)
        # No software can feed the watchdog in cycles that the bench never sent.
        if (missed_s := monotonic_s - computer.clock.monotonic_s - self._cycle_s) > self._cycle_s:
            computer.hardware.watchdog.bites_at_s += missed_s
        computer.cycle(monotonic_s)
        if (told := (computer.incidents.total, self._follower.greetings)) != self._exceptions_told:
            self._tell_exceptions(anew=told[1] != self._exceptions_told[1])
            self._exceptions_told = told
        for change in self._commands.changes():
            put(Type.COMMAND, change.fields, change.unit)
        estimate = self._estimate.tobytes() if self._valid.item(0) else _NO_ESTIMATE
        put(PeerType.STATE, estimate + self._goal.tobytes() + self._mode)
        clock = computer.clock
        moved_s = round(clock.now_s - self._start_s - self._rate * monotonic_s)  # a leap is no step
        news = clock.steps, moved_s, computer.boot_count, self._follower.greetings
        if news != self._clock_told:
            self._clock_told = news
            put(PeerType.CLOCK, CLOCK.pack(clock.now_s, clock.steps, computer.boot_count))
        self._follower.done(step.sync)

    def _take_fault(self, message: Message) -> None:
        """Those that are on come again after each greeting, for a computer that has restarted."""
        change = None
        with suppress(Malformed):
            change = self._faults.add(message)
        if change and change[0] > self._last_fault:
            self._last_fault, fault, on, values = change
            self._computer.set_fault(self._computer.unit, fault, values if on else None)

    def _tell_exceptions(self, anew: bool) -> None:
        if anew:
            self._counts_told.clear()
        for serial, each in enumerate(self._computer.exceptions):
            if (told := self._counts_told.get(serial)) != each.count:
                text = "" if told else each.traceback
                if not told:
                    self._follower.tell(each.report)
                self._counts_told[serial] = each.count
                first = serial, self._booted_s + each.t_s, each.app, each.where, each.error
                self._tell(PeerType.EXCEPTION, *first, text, each.count, each.expected)

    def _tell(self, kind: PeerType, *values: object) -> None:
        for status, body in pack(*values):
            self._follower.put(kind, body, status=status)
