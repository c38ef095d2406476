"""A primary and its warm backup.

Only the computer in charge runs flight software. The other takes, as bytes, each change to the
stored state, and the unit keeps the latest checkpoint. A backup that has missed a change never
takes over: it could run a command again, or take a replayed frame.
"""

import math
from collections import deque
from collections.abc import Sequence
from functools import partial

from flatsat.computer import Beliefs, LocalComputer
from flatsat.loading import Plan
from flatsat.redundant.seat import Seat
from flatsat.redundant.unit import ReconfigurationUnit
from flatsat.stored_state import Media
from flatsat_core.kernel import Records
from flatsat_core.link.device_bus import DeviceBus, RadioPort
from flatsat_core.link.sdls.keys import Keys
from flatsat_core.storage.ledger import Ledger
from flatsat_core.storage.medium import MediumError
from flatsat_core.storage.mirror import MirroredMedium, apply_change, copy_state
from fsw.cruise import Gap
from fsw.drivers.command_slot import CommandSlot
from fsw.redundancy.messages import Checkpoint, Order, Role, Ruling, Status, TimeStep, unpack

_REVIEW_S = 1.0
# Time for the command's acknowledgement to be radiated, before the link's queues are lost.
_HAND_OVER_S = 1.0
_PLANNED = ("power_on", "command", "take_over", "undervoltage")


class Pair(ReconfigurationUnit):
    def __init__(
        self,
        plan: Plan,
        devices: DeviceBus,
        radio: RadioPort,
        media: Media,
        keys: Keys,
        truth: Records,
    ) -> None:
        super().__init__(plan, devices, radio, media, keys, truth)
        _, self._other = self._seats.values()
        self._resets_s: deque[float] = deque(maxlen=self._sheet.resets)
        self._review_s = self._heard_s = self._answered_s = 0.0
        self._hand_over_s: float | None = None
        self._unsaid: Ruling | None = None
        self._lead.running = True
        self._speak = self._lead.app.speak
        self._other.role = "standby" if self._bring_up_to_date() else "unready"
        self._lead.tell(Status(self.roles))

    def report_to(self, beliefs: Beliefs) -> None:
        self._beliefs = beliefs
        self._follow(self._lead, self.in_charge)

    def cycle(self, t_s: float) -> None:
        if t_s >= self._review_s:
            self._review_s += _REVIEW_S
            self._review(t_s)
        if self._lead.cycle(t_s):
            self._heard_s = t_s
            for octets in self._speak():
                self._hear(octets, t_s)
        self.cycles += 1

    def next_work_s(self) -> float:
        return super().next_work_s() if self._hand_over_s is None else -math.inf

    def resume(self, gap: Gap) -> None:
        super().resume(gap)
        self._review_s += gap.length_s
        self._heard_s += gap.length_s
        self._answered_s += gap.length_s

    def _first_roles(self) -> Sequence[Role]:
        return "in_charge", "unready"

    def _make(self, seat: Seat) -> LocalComputer:
        medium = MirroredMedium(seat.medium)
        medium.send = self._mirror
        first = seat.name == self._sheet.units[0]
        computer = LocalComputer(
            self._plan, self._devices, self._radio, medium, self._keys, seat.name, powered=first
        )
        if not first:
            self._follow(seat, computer)
        return computer

    def _follow(self, seat: Seat, computer: LocalComputer) -> None:
        """In this order, so that what a new boot is told reaches the record."""
        computer.report_to(self._beliefs)
        computer.on_reset.append(partial(self._booted, seat))

    def _mirror(self, change: bytes) -> None:
        if self._other.role == "standby":
            try:
                apply_change(self._other.medium, change)
            except MediumError:
                self._other.role = "unready"

    def _bring_up_to_date(self) -> bool:
        try:
            copy_state(self._lead.medium, self._other.medium)
        except MediumError:
            return False
        return True

    def _booted(self, seat: Seat) -> None:
        self._speak, computer = seat.app.speak, seat.computer
        if computer.flight.boot_cause not in _PLANNED:
            self._resets_s.append(computer.clock.monotonic_s)
        if ruling := self._unsaid:
            self._unsaid = None
            seat.tell(ruling)
        seat.tell(Status(self.roles))

    def _hear(self, octets: bytes, t_s: float) -> None:
        match message := unpack(octets):
            case Checkpoint():
                self._checkpoint, self._enabled = message, message.fdir_enabled
            case TimeStep(now_s):
                clock = self._other.computer.clock
                clock.monotonic_s = t_s
                clock.now_s = now_s
            case Order("hand_over", _):
                self._hand_over_s = t_s + _HAND_OVER_S
            case Order("readmit", _):
                self._other.stop()
                self._other.role, self._answered_s = "off", t_s
                self._lead.tell(Status(self.roles))

    def _review(self, t_s: float) -> None:
        if self._other.role != "failed":
            self._review_backup(t_s)
        ready = self._other.role == "standby"
        if self._enabled and (seen := self._failure(t_s)):
            if ready:
                self._unsaid = Ruling(self._lead.name, seen, "take_over", "failed")
                self._swap(t_s, "failed")
            elif t_s - self._heard_s >= self._sheet.timeout_s:
                self._cycle_power(t_s, seen)
        elif self._hand_over_s is not None and t_s >= self._hand_over_s:
            self._hand_over_s = None
            if ready:
                self._swap(t_s, "unready")

    def _failure(self, t_s: float) -> str:
        """What is wrong with the computer in charge, if anything is."""
        sheet, resets_s = self._sheet, self._resets_s
        if (silent_s := t_s - self._heard_s) >= sheet.timeout_s:
            return f"no heartbeat for {silent_s:.0f} s"
        if len(resets_s) == sheet.resets and t_s - resets_s[0] <= sheet.resets_within_s:
            return f"{sheet.resets} unplanned resets in {t_s - resets_s[0]:.0f} s"
        return "a wrong answer to its self-test" if self._lead.self_test() is False else ""

    def _review_backup(self, t_s: float) -> None:
        other, before = self._other, self._other.role
        answer = other.self_test()
        lead_runs = (t_s - self._heard_s) * self._mission.control_rate_hz < 1.5
        if answer and (before == "standby" or (lead_runs and self._bring_up_to_date())):
            other.role = "standby"
        else:
            other.role = "unready" if other.switched_on else "off"
        if other.role != "unready" or not lead_runs:
            self._answered_s = t_s
        if self._enabled and t_s - self._answered_s >= self._sheet.timeout_s:
            why = {None: "does not answer", False: "fails its self-test", True: "cannot store"}
            seen = f"the backup {why[answer]}"
            self._lead.tell(Ruling(other.name, seen, "switch_off", "failed"))
            other.role = "failed"
        if other.role != before:
            self._lead.tell(Status(self.roles))

    def _swap(self, t_s: float, role: Role) -> None:
        """The one is stopped before the other starts, so the two never drive anything together."""
        old, new = self._lead, self._other
        old.stop()
        old.role, new.role, self._other = role, "in_charge", old
        self._lead_with(new)
        # The count of boots is the vehicle's. Failed boots and the choice of image were its own.
        for name in "ledgers/boot", "ledgers/boot.copy":
            ledger = Ledger(new.medium, name)
            ledger.change({}, [key for key in ledger if key != "count"])
        self._resets_s.clear()
        self._heard_s = self._answered_s = new.computer.clock.monotonic_s = t_s
        self._hand_over_s, new.running = None, True
        new.computer.set_power(True, "take_over")
        if self._checkpoint:
            new.tell(self._checkpoint)

    def _cycle_power(self, t_s: float, seen: str) -> None:
        """With nobody to take over, the unit works the switch itself: off, and then on again."""
        lead = self._lead
        switches = self._devices.commands["power_unit"]["switch_on"][0].copy()
        switches[lead.switch] = on = not lead.switched_on
        CommandSlot(self._devices, "power_unit", "switch_on").send(switches)
        self._unsaid = Ruling(lead.name, f"{seen}, and no backup", "power_cycle")
        if on:
            self._heard_s = t_s - 2 * _REVIEW_S
