"""The rules of docs/scheduling.md, written apart from the planner: a checker and a brute force."""

import math
from datetime import UTC, datetime, timedelta
from itertools import combinations, pairwise
from typing import NamedTuple

from ground.scheduling.plan import Outage
from ground.scheduling.problem import (
    Contacts,
    Craft,
    LongestGap,
    Problem,
    Site,
    Slots,
    View,
    Volume,
)

START = datetime(2026, 1, 1, tzinfo=UTC)
MB_A_MINUTE = 8e6 / 60  # in bit/s


class Contact(NamedTuple):
    craft: str
    station: str
    antenna: int
    start: int
    end: int


def at(t_s):
    return START + timedelta(seconds=t_s)


def seconds(time):
    return round((time - START).total_seconds())


def problem_of(spacecraft, stations=None, span_s=3600, **more):
    names = sorted({view.station for craft in spacecraft.values() for view in craft.views})
    sites = dict.fromkeys(names, Site()) | (stations or {})
    return Problem("fleet", START, span_s, spacecraft, sites, **more)


def contacts_of(plan):
    return [
        Contact(b.spacecraft, b.station, b.antenna, seconds(b.start), seconds(b.end))
        for b in plan.bookings
    ]


def rate(problem, contact):
    bands = problem.stations[contact.station].bands
    rates = problem.spacecraft[contact.craft].rates_bit_s
    return max((r for band, r in rates.items() if not bands or band in bands), default=None)


def slot(problem, contact):
    slots = problem.spacecraft[contact.craft].slots
    return slots and (slots.group, (contact.start - slots.origin_s) // slots.slot_s)


def view_of(problem, c):
    views = problem.spacecraft[c.craft].views
    inside = (v for v in views if v.station == c.station and v.aos_s <= c.start < c.end <= v.los_s)
    return next(inside, None)


def allowed(problem, c, outages=(), any_length=False):
    craft, site = problem.spacecraft[c.craft], problem.stations[c.station]
    for outage in (*problem.outages, *outages):
        down = seconds(outage.start) if outage.start else 0
        up = seconds(outage.end) if outage.end else math.inf
        here = outage.station == c.station and outage.antenna in (None, c.antenna)
        if here and down < c.end and c.start - site.setup_s < up:
            return False
    if slots := craft.slots:
        number = slot(problem, c)[1]
        opens = slots.origin_s + number * slots.slot_s
        inside = opens + slots.guard_s <= c.start and c.end <= opens + slots.slot_s
        if number % slots.turns != slots.turn or not inside:
            return False
    return bool(
        view_of(problem, c)
        and rate(problem, c) is not None
        and 1 <= c.antenna <= site.antennas
        and 0 <= c.start < c.end <= problem.span_s
        and (any_length or c.end - c.start >= craft.shortest_s)
    )


def clash(problem, a, b):
    apart = max(a.start - b.end, b.start - a.end)
    if (a.station, a.antenna) != (b.station, b.antenna):
        return a.craft == b.craft and apart < 0
    one, other = slot(problem, a), slot(problem, b)
    in_turn = one and other and one[0] == other[0] and one != other
    return apart < (0 if in_turn else problem.stations[a.station].setup_s)


def carried_mb(problem, own, from_s, to_s):
    return sum(
        max(min(c.end, to_s) - max(c.start + problem.spacecraft[c.craft].acquisition_s, from_s), 0)
        * rate(problem, c)
        / 8e6
        for c in own
    )


def fit(problem, own, volumes):
    """Hall's condition: no span is due more than it carries."""
    return all(
        sum(
            v.volume_mb
            for v in volumes
            if a.release_s <= v.release_s <= v.deadline_s <= b.deadline_s
        )
        <= carried_mb(problem, own, a.release_s, b.deadline_s) + 1e-4
        for a in volumes
        for b in volumes
    )


def holds(problem, own, need):
    if isinstance(need, LongestGap):
        edges = [0, *(t for c in sorted(own, key=lambda c: c.start) for t in c[3:]), problem.span_s]
        return max(b - a for a, b in zip(edges[::2], edges[1::2], strict=True)) <= need.gap_s
    distinct = set()
    for c in own:
        start = max(c.start, need.start_s)
        if min(c.end, need.end_s) - start >= need.length_s:
            aos = view_of(problem, c).aos_s
            distinct.add((c.station, slot(problem, c) or (aos, (start - aos) // 1200)))
    return len(distinct) >= need.count


def by_priority(met):
    return tuple(sum(need.priority == priority for need in met) for priority in range(1, 10))


def most_met(problem, name, own):
    needs = problem.spacecraft[name].needs
    met = [n for n in needs if not isinstance(n, Volume) and holds(problem, own, n)]
    volumes = [need for need in needs if isinstance(need, Volume)]
    subsets = (s for size in range(len(volumes) + 1) for s in combinations(volumes, size))
    return max(by_priority([*met, *s]) for s in subsets if fit(problem, own, s))


def worth(craft, own):
    total = sum(c.end - c.start for c in own)
    useful = total if craft.wanted_s is None else min(total, craft.wanted_s)
    knots = [0.0] + [60 * 1.2**n for n in range(64)]
    a, b = next(pair for pair in pairwise(knots) if pair[1] >= useful)
    curve = math.log1p(a / 60) + (useful - a) / (b - a) * math.log((60 + b) / (60 + a))
    return 5 / craft.priority * curve - 1e-3 * len(own) - 1e-5 * (total - useful)


def score(problem, contacts, stood=(), cache=None):
    """Needs at each priority, then bookings kept, then worth."""
    cache, parts = {} if cache is None else cache, []
    for name, craft in problem.spacecraft.items():
        own = tuple(c for c in contacts if c.craft == name)
        if (name, own) not in cache:
            kept = sum(c in stood for c in own)
            cache[name, own] = *most_met(problem, name, own), kept, worth(craft, own)
        parts.append(cache[name, own])
    return tuple(map(sum, zip(*parts, strict=True)))


def check(problem, plan, now=None):
    contacts = contacts_of(plan)
    for c in contacts:
        assert allowed(problem, c, plan.outages, now is not None and c.start < now), c
    for a, b in combinations(contacts, 2):
        assert not clash(problem, a, b), (a, b)
    unmet = 0
    for name, craft in problem.spacecraft.items():
        own = [c for c in contacts if c.craft == name]
        sent = {}
        for booking, c in zip(plan.bookings, contacts, strict=True):
            for item in booking.data if c.craft == name else ():
                sent.setdefault(item.name, []).append((c, item.volume_mb))
        whole = []
        for need in craft.needs:
            if not isinstance(need, Volume):
                unmet += not holds(problem, own, need)
                continue
            for c, volume_mb in sent.get(need.name, []):
                assert volume_mb <= carried_mb(problem, [c], need.release_s, need.deadline_s) + 1e-4
            if sum(mb for _, mb in sent.get(need.name, [])) >= need.volume_mb - 1e-4:
                whole.append(need)
            else:
                unmet += 1
        assert fit(problem, own, whole)
    assert unmet == len(plan.unmet) == plan.quality.needs - plan.quality.needs_met


def brute_force(problem, outages=(), stood=(), now=None):
    """The best score of every set of contacts that start and end on whole minutes."""
    minutes = range(0, problem.span_s + 1, 60)
    every = [
        Contact(name, station, antenna, start, end)
        for name in problem.spacecraft
        for station, site in problem.stations.items()
        for antenna in range(1, site.antennas + 1)
        for start, end in combinations(minutes, 2)
    ]
    options, begun = [c for c in every if allowed(problem, c, outages)], []
    if now is not None:
        for old in (c for c in stood if c.start < now):
            ends = [old.end] if old.end <= now else [t for t in minutes if t >= now]
            variants = (old._replace(end=end) for end in ends)
            begun.append([c for c in variants if allowed(problem, c, outages, True)])
        turning = [c for c in stood if c in options and c.start >= now]
        options = [
            c
            for c in options
            if c.start >= now + problem.stations[c.station].setup_s
            or any(c[:3] == old[:3] and old.start <= c.start for old in turning)
        ]
    cache = {}

    def best(taken, owed, rest):
        def after(c, others):
            free = [other for other in others if not clash(problem, c, other)]
            return best([*taken, c], owed[1:], free)

        if owed:
            free = (c for c in owed[0] if not any(clash(problem, c, other) for other in taken))
            return max((after(c, rest) for c in free), default=())
        here = score(problem, taken, stood, cache)
        return max([here, *(after(c, rest[i + 1 :]) for i, c in enumerate(rest))])

    return best([], begun, options)


def random_problem(random, crafts, passes, units, longest, unit_s=60, ragged=False):
    """All on a grid of `unit_s`, unless it is ragged."""

    def some(least, most):
        return random.randint(least * unit_s, most * unit_s) // grain * grain

    grain, span_s = 1 if ragged else unit_s, units * unit_s
    stations = {
        name: Site(random.choice([1, 1, 1, 2]), some(0, 2), random.choice([(), ("s",), ("s", "x")]))
        for name in ("north", "south")
    }
    spacecraft, shared = {}, random.random() < 0.3
    slot_s, guard_s = some(2, 3), random.choice([0, unit_s])
    for number in range(crafts):
        views, needs = [], []
        for _ in range(random.randint(1, passes)):
            station, aos_s = random.choice(list(stations)), some(0, units - 2)
            los_s = min(aos_s + some(1, longest), span_s)
            if all(v.station != station or v.aos_s > los_s or v.los_s < aos_s for v in views):
                views.append(View(station, aos_s, los_s))
        for index in range(random.randint(0, 3)):
            priority, from_s = random.randint(1, 3), some(0, units // 2)
            to_s = min(from_s + some(2, units), span_s)
            kinds = [
                Contacts(random.randint(1, 2), from_s, to_s, some(1, 2), priority),
                LongestGap(some(units // 3, units - 1), priority),
                *2 * [Volume(f"v{index}", some(1, 2) / 30, from_s, to_s, priority)],
            ]
            needs.append(random.choice(kinds))
        in_group = shared and (number < 2 or crafts > 4)
        spacecraft[f"craft{number}"] = Craft(
            tuple(views),
            tuple(needs),
            random.randint(1, 5),
            random.choice(
                [
                    {"s": MB_A_MINUTE},
                    {"s": MB_A_MINUTE, "x": 2 * MB_A_MINUTE},
                    {"x": 2 * MB_A_MINUTE},
                ]
            ),
            shortest_s=random.choice([unit_s, unit_s, some(1, 2)]),
            acquisition_s=random.randrange(unit_s // 2) * ragged,
            wanted_s=random.choice([None, None, None, some(0, 3)]),
            slots=Slots(f"g{number // 3}", number % 3, 2 + (crafts > 4), slot_s, guard_s)
            if in_group
            else None,
        )
    down_s = some(0, units)
    outage = Outage("north", at(down_s), at(down_s + some(1, 2)), random.choice([None, 1]))
    outages = (outage,) if random.random() < 0.3 else ()
    return problem_of(
        spacecraft, stations, span_s, outages=outages, step_s=None if ragged else unit_s
    )
