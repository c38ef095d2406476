"""Decides when a flight coasts and for how long, and then sees it through."""

import asyncio
import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from flatsat.coasting.craft import Craft
from flatsat.coasting.sampling import Sampler
from flatsat.injection import Injector
from flatsat.judging.recorder import Recorder
from flatsat.results import CoastEntry
from flatsat_core.loop import VirtualTimeLoop
from flatsat_core.mission.schema.coasting import Coasting
from flatsat_core.mission.schema.mission import Mission
from fsw.cruise import Gap
from hil.coasting import stepping
from hil.coasting.coast import BURNT_UP, Coaster, Leg
from hil.coasting.cruise import Cruise, is_pushed
from hil.physics.world import World

MAX_COASTS = 20_000

_LOOK_S = 5.0
_RETRY_S = 60.0
_SAMPLES_A_BLOCK = 1000
_CAUSES = {
    stepping.ASTRAY: "{} is not pointed as it means to be",
    stepping.NEAR: "{} is near",
    stepping.LOW: "{} is low",
    stepping.POWER: "{}'s battery",
    stepping.EMPTY: "{}'s tank is empty",
    stepping.DONE: "{}'s thrust is done",
}


class _Barred(Exception):
    """Why there can be no coast now, and until when."""

    def __init__(self, cause: str, until_s: float = 0.0) -> None:
        self.cause, self.until_s = cause, until_s


class Director:
    """`crafts` gives the vehicles that are on, the flown one first."""

    def __init__(
        self,
        mission: Mission,
        settings: Coasting,
        world: World,
        crafts: Callable[[], list[Craft]],
        recorder: Recorder,
        faults: Injector,
    ) -> None:
        self.coasts: list[CoastEntry] = []
        """The first MAX_COASTS."""
        self.coasted_s = 0.0
        self.burnt_up: list[str] = []
        self.on_burnt_up: Callable[[str], None] = lambda name: None
        self.kept_s: defaultdict[str, float] = defaultdict(float)
        """How long the loop has run, by what kept it from coasting."""
        self._settings, self._world, self._crafts = settings, world, crafts
        self._recorder, self._faults = recorder, faults
        self._rate_hz = mission.control_rate_hz
        self._coaster = Coaster(world, mission, settings)
        loop = asyncio.get_running_loop()
        assert isinstance(loop, VirtualTimeLoop)
        self._loop = loop
        self._look_at = 0
        self._rest_until_s = settings.lead_s
        self._worked_s = self._looked_s = 0.0
        self._cause = "settling"

    def leap(self, count: int, last: int) -> int:
        """After a cycle: the count of the next. Whole seconds are left out, so rates keep phase."""
        if count < self._look_at:
            return count + 1
        self._coaster.burn_up_low()
        self._note_burnt_up()
        t_s, crafts = count / self._rate_hz, self._crafts()
        for craft in crafts:
            craft.listen()
        self.kept_s[self._cause] += t_s - self._looked_s
        length_s = 0
        if t_s >= self._rest_until_s:
            try:
                length_s = self._coast(crafts, t_s, last / self._rate_hz)
            except _Barred as barred:
                self._cause, self._rest_until_s = barred.cause, barred.until_s
        count, self._looked_s = count + length_s * self._rate_hz, t_s + length_s
        # A cycle more, so as not to fall in step with pulses that come each second.
        self._look_at = count + round(_LOOK_S * self._rate_hz) + 1
        return count + 1

    def _coast(self, crafts: list[Craft], t_s: float, end_s: float) -> int:
        length_s, cause = self._lull(crafts, t_s, end_s)
        cruises = {craft.row: self._cruise(craft) for craft in crafts}
        coaster, settings = self._coaster, self._settings
        before = coaster.save()
        coaster.begin(cruises, length_s)
        sampler = Sampler({craft.row: len(craft.mission.thermal) for craft in crafts}, t_s)
        flown_s, event_s = 0, 0.0
        while flown_s < length_s:
            saved = coaster.save()
            leg = coaster.leg(t_s + length_s)
            if event := self._event(leg, t_s + flown_s):
                cause, clear_s, event_s = event
                length_s = max(flown_s, math.floor(clear_s - settings.lead_s - t_s))
                if not flown_s and length_s < settings.shortest_s:
                    coaster.restore(before)
                    raise _Barred(cause, max(event_s, t_s + _RETRY_S))
                coaster.restore(saved)
                continue
            flown_s = round(coaster.t_s - t_s)
            if len(leg.trail):
                sampler.add(leg.trail, flown_s == length_s)
            if len(sampler) >= _SAMPLES_A_BLOCK:
                self._recorder.add_coasted(*sampler.take())
        if len(sampler):
            self._recorder.add_coasted(*sampler.take())
        self._wake(crafts, t_s, t_s + length_s, cause)
        self._rest_until_s = max(event_s, t_s + length_s + settings.lead_s)
        return length_s

    def _lull(self, crafts: list[Craft], t_s: float, end_s: float) -> tuple[int, str]:
        """The whole seconds that can be left out, as far as is known, and what comes after them."""
        settings = self._settings
        needed_s = t_s + settings.shortest_s + settings.lead_s
        ends: list[tuple[float, str]] = []

        def note(at_s: float, cause: str) -> None:
            if not at_s >= needed_s:
                raise _Barred(cause)
            ends.append((at_s, cause))

        for craft in crafts:
            if (work_s := craft.next_work_s()) < needed_s:
                self._worked_s = t_s
            note(work_s, f"work on board {craft.name}")
        note(end_s, "the end of the run")
        note(self._loop.free_until_s(), "a timer of a procedure, a fault or an app")
        if any(craft.is_cut_off_by(fault) for fault in self._faults.on for craft in crafts):
            raise _Barred("a fault of a radio or its link")
        if t_s < (met_s := self._faults.changed_s + settings.after_fault_s):
            raise _Barred("a recent fault", met_s)
        for craft in crafts:
            note(craft.next_pass_s(t_s, self._worked_s), f"a pass of {craft.name}")
            if (waited_s := craft.waited_s(t_s)) is not None:
                ends.append((needed_s + waited_s, "a look at what a procedure waits for"))
        if settings.longest_s:
            ends.append((t_s + settings.longest_s + settings.lead_s, "longest_s"))
        at_s, cause = min(ends)
        return math.floor(at_s - settings.lead_s - t_s), cause

    def _cruise(self, craft: Craft) -> Cruise:
        x, body = self._world.truth[craft.row], self._world.bodies[craft.row]
        if (cruise := craft.cruise()) is None:
            raise _Barred(f"{craft.name} has no attitude to keep")
        carried_away = x["held_by"] and cruise.programme["duty"].any()
        if carried_away or is_pushed(x, body, cruise.programme):
            raise _Barred(f"a thruster of {craft.name}")
        if not craft.is_fed_steadily(cruise):
            raise _Barred(f"the pressure in the feed of {craft.name}")
        return cruise

    def _event(self, leg: Leg, from_s: float) -> tuple[str, float, float] | None:
        """What the loop must see, with the times of the steps before and after it."""
        times_s = [from_s, *leg.trail["t_s"][:, 0].tolist()]
        if len(leg.trail) and (step := self._recorder.first_awaited(leg.trail)) is not None:
            return "a condition of the scenario", times_s[step], times_s[step + 1]
        if leg.why not in _CAUSES:
            return None
        cause = _CAUSES[leg.why].format(self._world.names[leg.row])
        if leg.why == stepping.NEAR:  # the only one that is seen ahead
            return cause, times_s[-1], times_s[-1] + stepping.LONGEST_STEP_S
        return cause, times_s[max(0, len(times_s) - 2)], times_s[-1]

    def _wake(self, crafts: list[Craft], from_s: float, until_s: float, cause: str) -> None:
        self._coaster.end()
        for craft in crafts:
            craft.stand_down(from_s)
        self._loop.leap_to(until_s)
        for craft in crafts:
            craft.resume(Gap(from_s, until_s, self._coaster.fired_s(craft.row)))
        self._recorder.unsettle(until_s + self._settings.lead_s / 2)
        self._note_burnt_up()
        self._cause = "settling"
        self.coasted_s += until_s - from_s
        if len(self.coasts) < MAX_COASTS:
            self.coasts.append(CoastEntry(from_s, until_s, cause))

    def _note_burnt_up(self) -> None:
        for row in np.flatnonzero(self._world.truth["crashed"] == BURNT_UP).tolist():
            if self._world.names[row] not in self.burnt_up:
                self.burnt_up.append(self._world.names[row])
                self.on_burnt_up(self._world.names[row])
