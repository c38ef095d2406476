"""The scheduler on HORUS's day, beside a greedy baseline: `python -m benchmarks scheduling`.

The baseline takes the needs by priority and then deadline, and gives each the earliest free time
that meets it. Then it lengthens those contacts, and books the longest free stretches that are left,
favouring the spacecraft that have had least. It cuts passes at any second.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figures import Figure
from flatsat.scheduling.loading import load_problem
from ground.scheduling import needs
from ground.scheduling.board import Board
from ground.scheduling.choices import Choices, contact_of
from ground.scheduling.plan_file import read_bookings
from ground.scheduling.problem import BITS_PER_MB, Contacts, Craft, Need, Problem, Volume
from ground.scheduling.score import Judged, by_spacecraft, judge
from ground.scheduling.windows import Window, windows_of

_BASE = 'extends = "horus/constellation"\n'
_BUSY = """
[spacecraft.horus]
priority = 2
longest_gap_s = 14400
contacts = [{ count = 12, length_s = 120, priority = 4 }]
data = [
    { name = "monochrome", volume_mb = 245.5, within_s = 3600, every_s = 10800, priority = 1 },
    { name = "colour", volume_mb = 725, within_s = 9000, every_s = 10800, priority = 5 },
]
"""
FLEETS = {
    "formation": _BASE,
    "formation, no needs": _BASE + "[spacecraft.horus]\ncontacts = []\ndata = []\n",
    "formation, overbooked": _BASE + _BUSY,
    "four planes, busy": _BASE
    + 'remove = ["spacecraft.horus.walker"]'
    + _BUSY
    + 'walker = { total = 20, planes = 4, phasing = 1, pattern = "star" }\n',
}


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        fleet, out = Path(folder, "fleet.toml"), Path(folder, "plan.json")
        for name, text in FLEETS.items():
            fleet.write_text(text, encoding="utf-8")
            problem = load_problem(fleet)  # which also compiles the pass finder, the first time
            yield from _compare(name, problem, fleet, out)


def _compare(name: str, problem: Problem, fleet: Path, out: Path) -> Iterator[Figure]:
    began, began_s = os.times(), time.perf_counter()
    command = [sys.executable, "-m", "flatsat", "schedule", str(fleet), "--out", str(out)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    wall_s, cpu_s = time.perf_counter() - began_s, sum(os.times()[2:4]) - sum(began[2:4])
    if done.returncode not in (0, 1):
        raise RuntimeError(done.stderr)
    bound = done.stdout.splitlines()[-1]
    yield Figure(f"{name}: CPU s, whole command", cpu_s, None, 10, f"{wall_s:.1f} s wall. {bound}")
    contacts = {contact_of(problem, booking): 0 for booking in read_bookings(out)}
    ours, theirs = (judge(problem, Choices([]), c, ()) for c in (contacts, greedy(problem)))
    detail = f"{_by_priority(ours)}; greedy {_by_priority(theirs)}"
    yield Figure(f"{name}: plan ranks above greedy's", ours.score >= theirs.score, 1, None, detail)
    weights = sum(map(needs.weight, problem.spacecraft.values()))
    ratio = math.exp((ours.score.worth - theirs.score.worth) / weights)
    hours = [sum(contact.length_s for contact in made.contacts) / 3600 for made in (ours, theirs)]
    detail = "geometric means; in all {:.1f} h and {:.1f} h".format(*hours)
    yield Figure(f"{name}: contact time / greedy's", ratio, detail=detail)


def _by_priority(made: Judged) -> str:
    return f"{len(made.met)} needs {[count for count in made.score.met if count]}"


def greedy(problem: Problem) -> dict[Window, int]:
    windows, board = windows_of(problem), Board(problem, {})
    sources, own = {window: i for i, window in enumerate(windows)}, by_spacecraft(windows)
    wanted = [
        (need.priority, needs.span_of(need, problem.span_s)[1], name, index)
        for name, craft in problem.spacecraft.items()
        for index, need in enumerate(craft.needs)
    ]
    carried: dict[str, list[Volume]] = {name: [] for name in problem.spacecraft}
    for *_, name, index in sorted(wanted):
        craft, need, mark = problem.spacecraft[name], problem.need((name, index)), board.mark()
        while ask := _lack(problem, craft, need, board.of_craft[name], carried[name]):
            if not (found := _earliest(board, craft, need, own[name], *ask)):
                board.undo(mark)
                break
            board.add(found[0], sources[found[1]])
        else:
            carried[name] += [need] if isinstance(need, Volume) else []
    for contact, source in list(board.sources.items()):
        longer = contact.cut(*board.room_around(contact, windows[source]))
        board.remove(contact)
        board.add(longer, source)
    _fill(problem, board, own, sources)
    return board.sources


def _lack(
    problem: Problem, craft: Craft, need: Need, had: list[Window], carried: list[Volume]
) -> tuple[int, int, int] | None:
    """The span in which another contact is needed, and its length."""
    if isinstance(need, Contacts):
        met = needs.counted(need, had) >= need.count
        return None if met else (need.start_s, need.end_s, need.length_s)
    if isinstance(need, Volume):
        short_mb = needs.shortfall_mb(craft, had, need, carried)
        length_s = math.ceil(short_mb * BITS_PER_MB / max(craft.rates_bit_s.values()))
        return (
            (need.release_s, need.deadline_s, length_s + craft.acquisition_s) if short_mb else None
        )
    late_s = (a for a, b in needs.gaps(had, problem.span_s) if b - a > need.gap_s)
    return next(((t_s, t_s + need.gap_s, craft.shortest_s) for t_s in late_s), None)


def _earliest(
    board: Board, craft: Craft, need: Need, own: list[Window], from_s: int, to_s: int, ask_s: int
) -> tuple[Window, Window] | None:
    """Or, to close a gap, the latest."""
    had = board.of_craft[own[0].spacecraft]
    for window in own if isinstance(need, Contacts | Volume) else reversed(own):
        for start_s, end_s in board.room(window) if window.end_s > from_s else ():
            start_s = max(start_s, from_s)
            contact = window.cut(start_s, min(end_s, to_s, start_s + max(ask_s, craft.shortest_s)))
            if contact.length_s >= craft.shortest_s and (
                not isinstance(need, Contacts)
                or needs.counted(need, [*had, contact]) > needs.counted(need, had)
            ):
                return contact, window
    return None


def _fill(
    problem: Problem, board: Board, own: dict[str, list[Window]], sources: dict[Window, int]
) -> None:
    while own:
        name = min(own, key=lambda name: sum(c.length_s for c in board.of_craft[name]))
        rooms = [(b - a, w.cut(a, b), w) for w in own[name] for a, b in board.room(w)]
        rooms = [room for room in rooms if room[0] >= problem.spacecraft[name].shortest_s]
        own[name] = list(dict.fromkeys(window for *_, window in rooms))
        if rooms:
            _, contact, window = max(rooms)
            board.add(contact, sources[window])
        else:
            del own[name]
