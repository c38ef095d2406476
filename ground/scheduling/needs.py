"""Judges one spacecraft's contacts: which needs they meet, and what their time is worth."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Sequence
from heapq import heappop, heappush
from itertools import pairwise

import numpy as np

from ground.scheduling.problem import (
    BITS_PER_MB,
    USUAL_PRIORITY,
    Contacts,
    Craft,
    LongestGap,
    Need,
    Volume,
)
from ground.scheduling.windows import Span, Window

# Cutting a pass in two does not make two contacts of it, unless it is far longer than a low one.
RECOUNT_S = 1200
# Worth is ln(1 + minutes), drawn straight between these times so that it stays linear.
KNOTS_S = np.array([0.0, *(60.0 * 1.2**n for n in range(64))])
WORTH_AT_KNOTS = np.log1p(KNOTS_S / 60.0)
# Small costs, which keep needless handovers and unwanted time out of a plan.
CONTACT_COST = 1e-3
SURPLUS_COST_PER_S = 1e-5
ROUNDING = 1e-6  # of a volume


def weight(craft: Craft) -> float:
    return USUAL_PRIORITY / craft.priority


def worth(craft: Craft, contacts: Sequence[Window]) -> float:
    total_s = sum(contact.length_s for contact in contacts)
    return time_worth(craft, total_s) - CONTACT_COST * len(contacts)


def time_worth(craft: Craft, total_s: float) -> float:
    useful_s = total_s if craft.wanted_s is None else min(total_s, craft.wanted_s)
    surplus = SURPLUS_COST_PER_S * (total_s - useful_s)
    return weight(craft) * float(np.interp(useful_s, KNOTS_S, WORTH_AT_KNOTS)) - surplus


def tangent(craft: Craft, total_s: float) -> tuple[float, float]:
    """The slope and intercept of a line that is nowhere below the worth of a total time."""
    most_s = KNOTS_S[-1] if craft.wanted_s is None else craft.wanted_s
    slope = weight(craft) / (60.0 + total_s) if total_s < most_s else -SURPLUS_COST_PER_S
    corners_s = np.minimum(KNOTS_S, most_s)
    heights = weight(craft) * np.interp(corners_s, KNOTS_S, WORTH_AT_KNOTS) - slope * corners_s
    return slope, float(heights.max())


def occasion(need: Contacts, contact: Window) -> tuple[str, int, int] | None:
    """What a contact counts as, if it counts: those with the same answer count once."""
    start_s = max(contact.start_s, need.start_s)
    if min(contact.end_s, need.end_s) - start_s < need.length_s:
        return None
    return contact.station, contact.aos_s, (start_s - contact.aos_s) // RECOUNT_S


def counted(need: Contacts, contacts: Sequence[Window]) -> int:
    return len({occasion(need, contact) for contact in contacts} - {None})


def gaps(contacts: Sequence[Window], span_s: int) -> list[Span]:
    found, heard_s = [], 0
    for start_s, end_s in sorted((contact.start_s, contact.end_s) for contact in contacts):
        found.append((heard_s, max(start_s, heard_s)))
        heard_s = max(heard_s, end_s)
    return [*found, (heard_s, span_s)]


def longest_gap(contacts: Sequence[Window], span_s: int) -> Span:
    return max(gaps(contacts, span_s), key=lambda gap: gap[1] - gap[0])


def span_of(need: Need, span_s: int) -> Span:
    if isinstance(need, Volume):
        return need.release_s, need.deadline_s
    return (need.start_s, need.end_s) if isinstance(need, Contacts) else (0, span_s)


def room_mb(craft: Craft, contact: Window, volume: Volume) -> float:
    from_s = max(contact.start_s + craft.acquisition_s, volume.release_s)
    return max(min(contact.end_s, volume.deadline_s) - from_s, 0) * contact.rate_bit_s / BITS_PER_MB


def shortfall_mb(
    craft: Craft, contacts: Sequence[Window], volume: Volume, others: list[Volume]
) -> float:
    """What the contacts lack to carry a volume as well as others, which they do carry."""
    volumes = [*_competing(volume, others), volume]
    total_mb = sum(item.volume_mb for item in volumes)
    sent_mb = sum(sum(load.values()) for load in deliveries(craft, contacts, volumes))
    return total_mb - sent_mb if total_mb - sent_mb > ROUNDING * volume.volume_mb else 0.0


def met_needs(
    craft: Craft, contacts: Sequence[Window], span_s: int, favoured: Collection[int] = ()
) -> set[int]:
    """Indices into its needs. Where not all volumes fit, the favoured go first."""
    met, volumes = set(), []
    for index, need in enumerate(craft.needs):
        if isinstance(need, Volume):
            volumes.append((index not in favoured, need.priority, need.volume_mb, index, need))
        elif isinstance(need, LongestGap):
            from_s, to_s = longest_gap(contacts, span_s)
            met |= {index} if to_s - from_s <= need.gap_s else set()
        elif counted(need, contacts) >= need.count:
            met.add(index)
    taken: list[Volume] = []
    for *_, index, volume in sorted(volumes):
        if not shortfall_mb(craft, contacts, volume, taken):
            taken.append(volume)
            met.add(index)
    return met


def deliveries(
    craft: Craft, contacts: Sequence[Window], volumes: Sequence[Volume], firm: int | None = None
) -> list[dict[Window, float]]:
    """The megabytes of each volume in each contact, sent earliest deadline first.

    That order delivers all on time if any does. Those after the first `firm` get what is left.
    """
    firm = len(volumes) if firm is None else firm
    coming = sorted(range(len(volumes)), key=lambda i: -volumes[i].release_s)
    waiting: list[tuple[bool, int, int]] = []  # a heap
    edges_s = sorted({t_s for volume in volumes for t_s in (volume.release_s, volume.deadline_s)})
    left_mb = [volume.volume_mb for volume in volumes]
    loads: list[dict[Window, float]] = [{} for _ in volumes]
    for contact in sorted(contacts, key=lambda contact: contact.start_s):
        first_s = contact.start_s + craft.acquisition_s
        if not edges_s or contact.end_s <= max(first_s, edges_s[0]) or first_s >= edges_s[-1]:
            continue
        inside_s = edges_s[bisect_right(edges_s, first_s) : bisect_left(edges_s, contact.end_s)]
        for from_s, to_s in pairwise((first_s, *inside_s, contact.end_s)):
            free_mb = (to_s - from_s) * contact.rate_bit_s / BITS_PER_MB
            while coming and volumes[i := coming[-1]].release_s <= from_s:
                heappush(waiting, (i >= firm, volumes[i].deadline_s, coming.pop()))
            while waiting and free_mb > 0.0:
                _, deadline_s, i = waiting[0]
                if deadline_s < to_s or left_mb[i] <= 0.0:
                    heappop(waiting)
                    continue
                sent_mb = min(free_mb, left_mb[i])
                loads[i][contact] = loads[i].get(contact, 0.0) + sent_mb
                left_mb[i] -= sent_mb
                free_mb -= sent_mb
    return loads


def _competing(volume: Volume, others: list[Volume]) -> list[Volume]:
    """Those joined to it by a chain of overlapping spans."""
    chain: list[Volume] = []
    until_s = -math.inf
    for item in sorted([*others, volume], key=lambda item: item.release_s):
        if item.release_s >= until_s:
            if until_s > volume.release_s:
                break
            chain = []
        until_s = max(until_s, item.deadline_s)
        chain.append(item)
    return [item for item in chain if item is not volume]
