"""The most that windows could give a need, if no other spacecraft wanted them."""

from collections.abc import Sequence
from itertools import pairwise

from ground.scheduling import needs
from ground.scheduling.problem import BITS_PER_MB, Contacts, Craft, LongestGap, Need, Volume
from ground.scheduling.windows import Window, union


def within_reach(craft: Craft, need: Need, windows: Sequence[Window], span_s: int) -> bool:
    """False only if the need cannot be met."""
    if isinstance(need, Contacts):
        return most_contacts(need, windows) >= need.count
    if isinstance(need, LongestGap):
        from_s, to_s = needs.longest_gap(windows, span_s)
        return to_s - from_s <= need.gap_s
    return most_mb(craft, need, windows) >= need.volume_mb * (1.0 - needs.ROUNDING)


def most_contacts(need: Contacts, windows: Sequence[Window]) -> int:
    occasions, long_enough = set(), []
    for window in windows:
        from_s, to_s = max(window.start_s, need.start_s), min(window.end_s, need.end_s)
        if (latest_s := to_s - need.length_s) >= from_s:
            long_enough.append(window.cut(from_s, to_s))
            for start_s in (*range(from_s, latest_s, needs.RECOUNT_S), latest_s):
                occasions.add(needs.occasion(need, window.cut(start_s, to_s)))
    one_at_a_time = sum((b - a) // need.length_s for a, b in union(long_enough))
    return min(len(occasions), one_at_a_time)


def most_mb(craft: Craft, need: Volume, windows: Sequence[Window]) -> float:
    live = [
        window.cut(from_s, to_s)
        for window in windows
        if (from_s := max(window.start_s + craft.acquisition_s, need.release_s))
        < (to_s := min(window.end_s, need.deadline_s))
    ]
    bits = 0.0
    for slower, rate_bit_s in pairwise(sorted({0.0, *(window.rate_bit_s for window in live)})):
        runs = union([window for window in live if window.rate_bit_s >= rate_bit_s])
        bits += (rate_bit_s - slower) * sum(to_s - from_s for from_s, to_s in runs)
    return bits / BITS_PER_MB
