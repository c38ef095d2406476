"""Plans a fleet's contacts, and plans them again when a station drops out."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime

from flatsat_core.errors import InputError, suggest
from ground.scheduling import needs
from ground.scheduling.board import Board
from ground.scheduling.changes import changes
from ground.scheduling.choices import Choices, choices_at
from ground.scheduling.explaining import explain
from ground.scheduling.packing import packed
from ground.scheduling.plan import Booking, ContactPlan, Delivery, Outage, Quality
from ground.scheduling.plan_file import iso
from ground.scheduling.problem import NeedKey, Problem, Volume
from ground.scheduling.score import Judged, judge
from ground.scheduling.search import search
from ground.scheduling.stretching import stretched
from ground.scheduling.windows import Window, windows_of

_MB_DIGITS = 6  # to the byte
_GAP_DIGITS = 5


def plan(problem: Problem, outages: Sequence[Outage] = ()) -> ContactPlan:
    """`outages` are further to the problem's own."""
    problem = _with_outages(problem, outages)
    return replace(_planned(problem, Choices(windows_of(problem))), outages=tuple(outages))


def replan(
    problem: Problem,
    previous: ContactPlan,
    outages: Sequence[Outage],
    now: datetime,
    hold_totals: bool = True,
) -> ContactPlan:
    """What was served before `now` stays, and counts toward the needs. An outage with no start
    begins now. With `hold_totals` no spacecraft wishes for more time than it had, so a booking
    moves only for a need.
    """
    if not problem.start <= now <= problem.time(problem.span_s):
        span = f"{iso(problem.start)} to {iso(problem.time(problem.span_s))}"
        raise InputError(f"the present time, {iso(now)}, is outside the plan, which spans {span}")
    if previous.replanned_at and now < previous.replanned_at:
        latest = iso(previous.replanned_at)
        raise InputError(f"the present time, {iso(now)}, is before the last replan, at {latest}")
    had_s: Counter[str] = Counter()
    for booking in previous.bookings:
        _check_known("spacecraft", booking.spacecraft, problem.spacecraft, problem)
        _check_known("station", booking.station, problem.stations, problem)
        had_s[booking.spacecraft] += math.ceil(booking.duration_s)
    begun = (replace(outage, start=outage.start or now) for outage in outages)
    reported = tuple(dict.fromkeys([*previous.outages, *begun]))
    spacecraft = dict(problem.spacecraft)
    for name, total_s in had_s.items() if hold_totals else ():
        most_s = spacecraft[name].wanted_s
        wanted_s = total_s if most_s is None else min(total_s, most_s)
        spacecraft[name] = replace(spacecraft[name], wanted_s=wanted_s)
    problem = replace(_with_outages(problem, reported), spacecraft=spacecraft)
    new = _planned(problem, choices_at(problem, math.ceil(problem.seconds(now)), previous.bookings))
    listed = changes(problem, previous.bookings, new.bookings)
    return replace(new, outages=reported, replanned_at=now, changes=listed)


def _check_known(what: str, name: str, known: Collection[str], problem: Problem) -> None:
    if name not in known:
        raise InputError(f"{problem.name} has no {what} {name}; {suggest(name, known)}")


def _with_outages(problem: Problem, outages: Sequence[Outage]) -> Problem:
    for outage in outages:
        _check_known("station", outage.station, problem.stations, problem)
        antennas = problem.stations[outage.station].antennas
        if outage.antenna is not None and not 1 <= outage.antenna <= antennas:
            raise InputError(f"{outage.station} has no antenna {outage.antenna}; it has {antennas}")
        if outage.start and outage.end and outage.end <= outage.start:
            span = f"{iso(outage.start)} to {iso(outage.end)}"
            raise InputError(f"the outage of {outage.station} must end after it starts: {span}")
    return replace(problem, outages=(*problem.outages, *outages))


def _planned(problem: Problem, choices: Choices) -> ContactPlan:
    found = search(problem, choices)
    contacts = packed(problem, choices, stretched(problem, choices, found.best.contacts))
    best = judge(problem, choices, contacts, found.best.met)
    board = Board(problem, contacts)
    data, sent_mb = _data(problem, board, best)
    keys = [
        (name, i) for name, craft in problem.spacecraft.items() for i in range(len(craft.needs))
    ]
    unmet = [explain(problem, choices, board, k, sent_mb[k]) for k in keys if k not in best.met]
    bookings = (
        Booking(
            c.spacecraft,
            c.station,
            problem.time(c.start_s),
            problem.time(c.end_s),
            c.antenna,
            c.band,
            c.group,
            tuple(data[c]),
        )
        for c in sorted(contacts, key=lambda contact: (contact.start_s, contact.dish))
    )
    weights = sum(map(needs.weight, problem.spacecraft.values())) or 1.0
    gap = math.expm1(max(found.worth_bound - best.score.worth, 0.0) / weights)
    met = len(best.met)
    return ContactPlan(
        problem.name,
        problem.start,
        problem.time(problem.span_s),
        tuple(bookings),
        tuple(sorted(unmet, key=lambda item: item.priority)),
        quality=Quality(
            found.step_s, len(keys), met, max(found.needs_bound, met), round(gap, _GAP_DIGITS)
        ),
        spacecraft=tuple(problem.spacecraft),
    )


def _data(
    problem: Problem, board: Board, best: Judged
) -> tuple[dict[Window, list[Delivery]], dict[NeedKey, float]]:
    """What each contact carries, and how much of each volume comes down in time."""
    data: dict[Window, list[Delivery]] = defaultdict(list)
    sent_mb: dict[NeedKey, float] = defaultdict(float)
    for name, craft in problem.spacecraft.items():
        volumes = {(name, i): n for i, n in enumerate(craft.needs) if isinstance(n, Volume)}
        keys = sorted(volumes, key=lambda key: key not in best.met)
        firm = sum(key in best.met for key in keys)
        loads = needs.deliveries(craft, board.of_craft[name], [volumes[k] for k in keys], firm)
        for key, load in zip(keys, loads, strict=True):
            sent_mb[key] = sum(load.values())
            for contact, volume_mb in load.items():
                if volume_mb := round(volume_mb, _MB_DIGITS):
                    data[contact].append(Delivery(volumes[key].name, volume_mb))
    return data, sent_mb
