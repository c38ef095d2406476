"""Two-of-three voting, with cold spares.

The voters run the same software on the same inputs, so sound ones agree to the last bit.

| In a cycle | What passes | Then |
|---|---|---|
| All agree | All | |
| Some are silent, or alone have reset | What the rest agree on | Those are switched off |
| Two agree, and one does not | What the two say | That one is switched off |
| There is no majority | Each command that two agree on | Self-tests, a restart, or the ground |
"""

from collections.abc import Sequence
from functools import partial

from flatsat.computer import Beliefs, LocalComputer
from flatsat.loading import Plan
from flatsat.redundant.ballots import Ballot, common, confirmed, difference
from flatsat.redundant.seat import Seat
from flatsat.redundant.unit import ReconfigurationUnit
from flatsat.redundant.voter import Voter
from flatsat.stored_state import Media
from flatsat_core.kernel import Records
from flatsat_core.link.device_bus import DeviceBus, RadioPort
from flatsat_core.link.sdls.keys import Keys
from flatsat_core.mission.schema.computers import VOTERS
from flatsat_core.storage.medium import MediumError
from flatsat_core.storage.mirror import copy_state
from fsw.redundancy.image import Untransferable
from fsw.redundancy.messages import Checkpoint, Message, Order, Role, Ruling, Status, unpack
from fsw.services.link import Link

_RETRY_S = 1.0
_LONGEST_SEEN = 120


class Voting(ReconfigurationUnit):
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
        self._all = {name: Voter(plan, seat) for name, seat in self._seats.items()}
        self._voters = list(self._all.values())[:VOTERS]
        self._followed: object = None
        self._mode = ""
        self._joining: Voter | None = None
        self._join_s = self._give_up_s = 0.0
        self._declared = self._split = self._restarted = False
        self._tested_s: float | None = None
        for voter in self._voters[1:]:
            copy_state(media.flight, voter.seat.medium)
        for voter in self._voters:
            voter.seat.running = True
            voter.seat.tell(self._status)
        self._align_nonces()

    def report_to(self, beliefs: Beliefs) -> None:
        self._beliefs = beliefs

    def cycle(self, t_s: float) -> None:
        inputs = t_s, self._devices.reports.bytes, self._radio.receive(), self._radio.backlog_s()
        ballots = {voter: voter.vote(*inputs) for voter in self._voters}
        first, *rest = ballots.values()
        if not self._enabled or all(ballot == first for ballot in rest):
            passed = first
        else:
            passed = self._settle(ballots, t_s)
        for voter in self._voters:
            voter.rebooted = False
        if passed:
            self._pass(passed)
        if self._tested_s is not None and t_s >= self._tested_s:
            self._end_self_tests()
        if self._enabled and not self._split and len(self._voters) < VOTERS:
            self._replenish(t_s)
        self._show()
        self.cycles += 1

    @property
    def _status(self) -> Status:
        return Status(self.roles, self._split, self._declared)

    def _first_roles(self) -> Sequence[Role]:
        return ["voting" if i < VOTERS else "spare" for i in range(len(self._sheet.units))]

    def _make(self, seat: Seat) -> LocalComputer:
        voter, names = self._all[seat.name], self._sheet.units
        wires = voter.devices, voter.radio, seat.medium, self._keys
        # They share one name, or what they say of themselves would differ.
        computer = LocalComputer(self._plan, *wires, names[0], seat.name in names[:VOTERS])
        computer.report_to(voter.beliefs)
        computer.on_reset.append(partial(self._booted, voter))
        return computer

    def _booted(self, voter: Voter) -> None:
        voter.rebooted = True
        voter.seat.tell(self._status)
        if checkpoint := voter.resumes:
            voter.resumes = None
            voter.seat.tell(checkpoint)

    def _tell(self, message: Message) -> None:
        for voter in self._voters:
            voter.seat.tell(message)

    def _rule(self, ruling: Ruling) -> None:
        if self._enabled:
            self._tell(ruling._replace(seen=ruling.seen[:_LONGEST_SEEN]))

    def _pass(self, ballot: Ballot) -> None:
        self._devices.commands.bytes[:] = ballot.commands
        for frame in ballot.frames:
            self._radio.transmit(frame)
        for made in ballot.decisions:
            self._beliefs.decided(*made)
        for message in map(unpack, ballot.messages):
            if isinstance(message, Checkpoint):
                if message.fdir_enabled and not self._enabled:
                    self._align_nonces()  # only the first was on the air, and it may be outvoted
                self._checkpoint, self._enabled = message, message.fdir_enabled
            elif isinstance(message, Order):
                self._obey(message)

    def _obey(self, order: Order) -> None:
        chosen = self._all[order.computer]
        if order.what == "readmit" and chosen.seat.role == "failed":
            chosen.seat.role = "spare"
            self._tell(self._status)
        elif order.what == "hand_over" and self._split and chosen in self._voters:
            self._split, self._tested_s = False, None
            others = (voter for voter in self._voters if voter is not chosen)
            self._exclude(dict.fromkeys(others, f"the ground chose {chosen.name}"))

    def _settle(self, ballots: dict[Voter, Ballot | None], t_s: float) -> Ballot:
        """Not all agree, so one at least is alive."""
        slots = self._devices.commands
        alive = {voter: ballot for voter, ballot in ballots.items() if ballot}
        steady = {voter: ballot for voter, ballot in alive.items() if not voter.rebooted} or alive
        blamed = {
            voter: "it has reset" if voter in alive else "no heartbeat"
            for voter in ballots
            if voter not in steady
        }
        passed = confirmed(steady.values()) if len(steady) > 1 else next(iter(steady.values()))
        if passed:
            for voter, ballot in steady.items():
                if ballot != passed:
                    blamed[voter] = f"outvoted on {difference(ballot, passed, slots)}"
            self._split, self._tested_s = False, None
        self._exclude(blamed)
        if passed:
            return passed
        if not self._split:
            self._split, self._tested_s = True, t_s + self._sheet.self_test_s
            names = " and ".join(voter.name for voter in steady)
            one, other, *_ = steady.values()
            self._declare(f"{names} disagree on {difference(one, other, slots)}")
        return common(list(steady.values()), slots)

    def _exclude(self, blamed: dict[Voter, str]) -> None:
        if not blamed:
            return
        self._voters = [voter for voter in self._voters if voter not in blamed]
        for voter, seen in blamed.items():
            self._rule(Ruling(voter.name, seen, "switch_off", "failed"))
            voter.seat.role = "failed"
            voter.seat.stop()
        if self._voters[0].seat is not self._lead:
            self._lead_with(self._voters[0].seat)
        self._tell(self._status)

    def _declare(self, seen: str) -> None:
        self._declared = True
        self._rule(Ruling("", seen, "declare"))
        self._tell(self._status)

    def _replenish(self, t_s: float) -> None:
        if self._joining:
            if t_s >= self._join_s:
                self._try_to_join(self._joining, t_s)
        elif spare := next((v for v in self._all.values() if v.seat.role == "spare"), None):
            self._rule(Ruling(spare.name, f"only {self._left()}", "spare"))
            self._joining, spare.seat.role = spare, "joining"
            self._join_s = t_s + self._sheet.spare_boot_s
            self._give_up_s = self._join_s + self._sheet.timeout_s
            self._tell(self._status)
        elif not self._declared:
            self._declare(f"only {self._left()}, and there is no spare")

    def _left(self) -> str:
        verb = "are" if len(self._voters) > 1 else "is"
        return f"{' and '.join(voter.name for voter in self._voters)} {verb} left"

    def _try_to_join(self, spare: Voter, t_s: float) -> None:
        donor, self._join_s = self._voters[0], t_s + _RETRY_S
        if donor.seat.computer.state != "running":
            self._give_up_s = t_s + self._sheet.timeout_s
            return
        answer = spare.seat.self_test()
        seen = "the spare does not answer" if answer is None else "the spare fails its self-test"
        if answer:
            try:
                spare.join(donor)
            except (Untransferable, MediumError) as error:
                seen = f"the state transfer failed: {error}"
                spare.seat.stop()
            else:
                self._voters.append(spare)
                self._joining, spare.seat.role, self._restarted = None, "voting", False
                self._tell(self._status)
                return
        if t_s >= self._give_up_s:
            self._joining = None
            self._exclude({spare: seen})

    def _end_self_tests(self) -> None:
        self._tested_s = None
        wrong = [voter for voter in self._voters if not voter.seat.self_test()]
        if 0 < len(wrong) < len(self._voters):
            self._split = False
            self._exclude(dict.fromkeys(wrong, "a wrong answer to its self-test"))
        elif not self._restarted:
            self._restart_together()

    def _restart_together(self) -> None:
        """It cures a wrong state, whoever had it. Any other fault parts them again."""
        self._rule(Ruling("", "the voters disagree, and their self-tests blame none", "reset"))
        self._restarted, self._split = True, False
        first = self._voters[0]
        self._align_nonces()
        first.devices.commands.bytes[:] = self._devices.commands.bytes
        for voter in self._voters[1:]:
            voter.take_hardware_state(first)
        for voter in self._voters:
            computer, voter.resumes = voter.seat.computer, self._checkpoint
            computer.hardware.scratch.clear()
            computer.hardware.clock_registers.clear()
            computer.flight.request_reset("fault")

    def _align_nonces(self) -> None:
        """Each counts from a random start of its own, and no count may be on the air twice."""
        running = (voter.seat.computer for voter in self._voters)
        links = [each.flight.app(Link) for each in running if each.state == "running"]
        counters = [counter for link in links if (counter := link.nonces)]
        for counter in counters:
            counter.skip_to(max(each.next for each in counters))

    def _show(self) -> None:
        believed = self._voters[0].beliefs
        if believed.tables and believed.tables is not self._followed:
            self._followed = believed.tables
            self._beliefs.follow(*believed.tables)
            self._beliefs.follow_bus(believed.bus)
        if believed.mode != self._mode:
            self._mode = believed.mode
            self._beliefs.set_mode(believed.mode)
