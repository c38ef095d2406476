"""Relates on-board time to the ground's, from time reports and their frames' Earth-receive times.

Each step of the on-board clock starts an era, whose number every packet carries in its time
reference status. Each era has its own fit, so a stored packet is timed by the clock that stamped
it, even when a step backwards has made the clock show the same time twice.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from flatsat_core.errors import InputError
from flatsat_core.link.pus import PacketError, Telemetry
from flatsat_core.link.pus_reports import EVENT_SERVICE
from flatsat_core.link.time_code import LATEST_S, TICKS_PER_S, onboard_time
from flatsat_core.link.time_packet import FRAME_COUNTS, STEP_COUNTS, unpack_time_report
from flatsat_core.mission.dictionary import ID_OCTETS, Dictionary
from flatsat_core.mission.schema.mission import Mission
from ground.clock_fit import ClockFit

MAX_ERAS = 64
MAX_FITS_AN_ERA = 64

_ERA_S = float(1 << 32)  # more than any on-board time
# The count of steps wraps. A stored packet is of the past, and a live one of the present or later.
_ERAS_BACK = {True: STEP_COUNTS - 1, False: 0, None: STEP_COUNTS // 2}
_OLDEST_FRAME_S = 60.0
_SLOWEST_FIRST_PACKET_S = 5.0
_MARGIN_S = 1.0
# The schedule releases in the first cycle at or after a tag. Tagging this share of a cycle early
# keeps some microseconds of correlation error from costing a whole cycle.
_TAG_LEAD_CYCLES = 0.05


class Reading(NamedTuple):
    stamp: float
    """On-board time with the era as its leading digits: stamps sort as packets were made."""
    t_s: float
    """When the packet was made, by the ground's clock."""


def era_of(stamp: float) -> int:
    return int(stamp // _ERA_S)


@dataclass
class _Era:
    fits: list[ClockFit] = field(default_factory=list)
    """Measured ones: more than one only if the clock left its line without saying so."""
    step_s: float | None = None
    """The step that began it, once that event is down."""
    guess: ClockFit | None = None
    """From when its first packets came."""
    earliest_s: float = -math.inf
    latest_s: float = math.inf
    """The ground's times between which it must lie."""


class TimeCorrelation:
    """`ground.clock`. Ground times are seconds since the mission's epoch.

    `light_time_s(t_s)` is that of a signal received at a time, by the ground's idea of the orbit.
    """

    def __init__(
        self,
        mission: Mission,
        dictionary: Dictionary,
        light_time_s: Callable[[float], float],
        now_s: Callable[[], float],
    ) -> None:
        self.samples = 0
        """Time reports that were used."""
        self.unused = 0
        """Time reports that were damaged, had no frame, or disagreed with their neighbours."""
        self.jumps = 0
        """Times that the clock left its fit without reporting a step."""
        self.sampled_s = -math.inf
        """The time of the latest sample."""
        self._epoch_s = onboard_time(mission.epoch)
        self._lead_s = _TAG_LEAD_CYCLES / mission.control_rate_hz
        self._light_time_s, self._now_s = light_time_s, now_s
        self._stepped = dictionary.events.get("time.stepped")
        self._eras = {0: _Era()}
        self._era = 0
        self._frames: dict[int, float] = {}
        self._last_frame, self._frame_s = 0, 0.0
        self._guessed_s = self._newest_s = -math.inf
        self._stray: ClockFit | None = None
        self._last = Reading(math.nan, math.nan)

    @property
    def correlated(self) -> bool:
        """Whether the clock has been measured since its latest known step."""
        return bool(self._eras[self._era].fits)

    @property
    def offset_s(self) -> float:
        """How far the on-board clock is ahead now."""
        return self._fit(self._era).offset_at(self._now_s())

    @property
    def drift_ppm(self) -> float:
        """How fast the on-board clock gains."""
        return self._fit(self._era).drift * 1e6

    def to_onboard(self, t_s: float) -> float:
        """What the on-board clock shows at a time, unless it is stepped."""
        return self._epoch_s + t_s + self._fit(self._era).offset_at(t_s)

    def to_ground(self, onboard_s: float) -> float:
        """When the on-board clock, as it is now set, shows a time."""
        return self._fit(self._era).true_s(onboard_s - self._epoch_s)

    def tag(self, t_s: float) -> float:
        """The time tag that has a command released at a time."""
        return self.to_onboard(t_s - self._lead_s)

    def go_on_from(self, stamp: float) -> None:
        """Number the eras as the ground did that gave this stamp."""
        for number in range(self._era + 1, era_of(stamp) + 1):
            self._era_with(number % STEP_COUNTS, stored=False)

    def take_frame(self, frame_count: int, received_s: float) -> None:
        """Note when the first bit of a frame of virtual channel 0 reached the station."""
        for lost in range(1, (frame_count - self._last_frame) % FRAME_COUNTS):
            self._frames.pop((self._last_frame + lost) % FRAME_COUNTS, None)
        self._last_frame, self._frame_s = frame_count, received_s
        self._frames[frame_count % FRAME_COUNTS] = received_s

    def take_report(self, packet: bytes, now_s: float) -> None:
        """Take a time packet."""
        try:
            report = unpack_time_report(packet)
        except PacketError:
            self.unused += 1
            return
        received_s = self._frames.pop(report.frame_count, -math.inf)
        if now_s - received_s > _OLDEST_FRAME_S:
            self.unused += 1
            return
        t_s = received_s - self._light_time_s(received_s)
        number = self._era_with(report.clock_steps, stored=False)
        self._measure(number, t_s, report.time_s - self._epoch_s - t_s)

    def read(self, packet: Telemetry, received_s: float, stored: bool | None = None) -> Reading:
        """Time a packet. Those of one cycle that come together get the same time.

        `stored` is whether it was played back, if the link can tell.
        """
        number = self._era_with(packet.time_status, stored)
        if stored and number >= STEP_COUNTS:
            number = self._unwrapped(number, packet.time_s - self._epoch_s)
        stamp = number * _ERA_S + packet.time_s
        era = self._eras.get(number) or _Era()
        if packet.service == EVENT_SERVICE and self._note_step(era, packet.data):
            self._last = Reading(math.nan, math.nan)
        if stamp != self._last.stamp:
            if number == self._era and not era.fits and not stored:
                arrived_s = received_s if stored is None else self._frame_s
                self._guess(packet.time_s - self._epoch_s, arrived_s)
            self._last = Reading(stamp, min(self.time_of(stamp), received_s))
            self._newest_s = max(self._newest_s, self._last.t_s)
        return self._last

    def time_of(self, stamp: float) -> float:
        """The ground's time of a stamp."""
        number, onboard_s = divmod(stamp, _ERA_S)
        reading_s = onboard_s - self._epoch_s
        era = self._eras.get(int(number))
        if era is None or len(era.fits) < 2:
            return self._fit(int(number)).true_s(reading_s)

        def outside_s(fit: ClockFit) -> float:
            t_s = fit.true_s(reading_s)
            return max(0.0, fit.first_s - t_s, t_s - fit.last_s)

        return min(reversed(era.fits), key=outside_s).true_s(reading_s)

    def onboard_span(self, start: float, end: float) -> tuple[float, float]:
        """On-board times between which lie all the packets from one stamp to another."""
        (first, start_s), (last, end_s) = divmod(start, _ERA_S), divmod(end, _ERA_S)
        rounding_s = math.ulp(end) if last else 0.0
        if first != last:
            fits = [self._known(number) for number in range(int(first), int(last) + 1)]
            from_s, to_s = self.time_of(start), self.time_of(end)
            for fit in fits[1:]:
                shown_s = self._epoch_s + from_s + fit.offset_at(from_s) if fit else 0.0
                start_s = min(start_s, shown_s - _MARGIN_S)
            for fit in fits[:-1]:
                known = fit and fits[-1]
                shown_s = self._epoch_s + to_s + fit.offset_at(to_s) if fit and known else LATEST_S
                end_s = max(end_s, shown_s + _MARGIN_S)
        return max(0.0, start_s - rounding_s), min(LATEST_S, end_s + rounding_s)

    def _era_with(self, steps: int, stored: bool | None) -> int:
        """The era that has this count of steps, within reach of the present one."""
        earliest = self._era - _ERAS_BACK[stored]
        number = earliest + (steps - earliest) % STEP_COUNTS
        if number < 0:
            number += STEP_COUNTS
        while self._era < number:
            self._eras[self._era].latest_s = self._now_s()
            self._era += 1
            self._eras[self._era] = _Era(earliest_s=self._newest_s)
            self._eras.pop(self._era - MAX_ERAS, None)
        return number

    def _unwrapped(self, latest: int, reading_s: float) -> int:
        """Of the eras that share a count of steps, the last in which the clock showed a reading."""
        for number in range(latest, -1, -STEP_COUNTS):
            if (fit := self._known(number)) is None:
                return number
            era, t_s = self._eras[number], fit.true_s(reading_s)
            if era.earliest_s - _MARGIN_S <= t_s <= min(era.latest_s, self._now_s()) + _MARGIN_S:
                return number
        return latest

    def _measure(self, number: int, t_s: float, offset_s: float) -> None:
        fits = self._eras[number].fits
        if not fits:
            fits.append(self._fit(number).stepped(0.0))
        elif not fits[-1].explains(t_s, offset_s):
            # One stray sample may be a mistake. Two that agree are the clock's doing.
            if not (self._stray and self._stray.explains(t_s, offset_s)):
                self._stray = fits[-1].doubted()
                self._stray.add(t_s, offset_s)
                self.unused += 1
                return
            fits.append(self._stray)
            del fits[:-MAX_FITS_AN_ERA]
            self.jumps += 1
            self.unused -= 1
            self.samples += 1
        fits[-1].add(t_s, offset_s)
        self.samples += 1
        self.sampled_s, self._stray = t_s, None

    def _note_step(self, era: _Era, data: bytes) -> bool:
        if not self._stepped or int.from_bytes(data[:ID_OCTETS]) != self._stepped.id:
            return False
        try:
            step_s = self._stepped.decode(data)["by_s"]
        except InputError:
            return False
        if not (isinstance(step_s, float) and math.isfinite(step_s)):
            return False
        era.step_s = step_s
        return True

    def _guess(self, reading_s: float, received_s: float) -> None:
        """Until the clock is measured: the first packet is live, and none is from the future."""
        era, fit = self._eras[self._era], self._fit(self._era)
        age_s = received_s - fit.true_s(reading_s)
        # With no step since the epoch, the clock is right unless a packet shows that it is not.
        slowest_s = math.inf if era.guess else 0.0 if self._era else _SLOWEST_FIRST_PACKET_S
        if not 0 <= age_s <= slowest_s:
            made_s = received_s - self._light_time_s(received_s)
            # Packets that share a frame must not come to share a time.
            self._guessed_s = made_s = max(made_s, self._guessed_s + 1 / TICKS_PER_S)
            fit = fit.stepped(reading_s - made_s - fit.offset_at(made_s))
        era.guess = fit

    def _known(self, number: int) -> ClockFit | None:
        """An era's own fit, or else an earlier era's with the steps since."""
        if (era := self._eras.get(number)) is None:
            return None
        if era.fits:
            return era.fits[-1]
        if era.step_s is not None and (before := self._known(number - 1)):
            return before.stepped(era.step_s)
        return None

    def _fit(self, number: int) -> ClockFit:
        if fit := self._known(number):
            return fit
        if (era := self._eras.get(number)) and era.guess:
            return era.guess
        after = self._eras.get(number + 1)
        if after and after.step_s is not None and (fit := self._known(number + 1)):
            return fit.stepped(-after.step_s)
        earlier = [other for other in self._eras if other < number]
        return self._fit(max(earlier)) if earlier else ClockFit()
