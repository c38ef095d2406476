"""The ground's account of a run, on its way to the bench."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cache

from pydantic import TypeAdapter

from flatsat.ground_work import NOT_STARTED, UNDER_WAY, Account
from flatsat.results import BookingEntry, CommandEntry
from ground.log import LOG_CAPACITY

# In front of each piece of news, to tell a restarted ground from the one before it.
ID_OCTETS = 8
_LATEST_S = 1e12


def pack_news(account: Account, told: Account) -> bytes:
    """Of its two lists, only what follows the part that was `told` already."""
    commands = _same(account.commands, told.commands)
    events = _same(account.events, told.events)
    news = replace(account, commands=account.commands[commands:], events=account.events[events:])
    return json.dumps([commands, events, asdict(news)]).encode()


def with_news(told: Account, packed: bytes) -> Account:
    """Raises ValueError if it is not what `pack_news` gives."""
    try:
        # A message may hold a lone surrogate, which only Python's own reader of JSON takes.
        old_commands, old_events, news = _reader().validate_python(json.loads(packed))
    except (ValueError, RecursionError):
        raise ValueError("it is not an account") from None
    times_s = [t_s for c in news.commands for t_s in (c.t_s, *(s for _, s in c.stages))]
    times_s += [t_s for e in news.events for t_s in (e.t_s, e.received_s or 0.0)]
    times_s += [t_s for b in news.bookings for t_s in (b.start_s, b.end_s)]
    if not all(abs(t_s) < _LATEST_S for t_s in times_s):
        raise ValueError("it has a time that cannot be")
    return replace(
        news,
        commands=(told.commands[:old_commands] + news.commands)[-LOG_CAPACITY:],
        events=(told.events[:old_events] + news.events)[-LOG_CAPACITY:],
    )


@cache
def _reader() -> TypeAdapter[tuple[int, int, Account]]:
    return TypeAdapter(tuple[int, int, Account])


def merged(accounts: Sequence[Account]) -> Account:
    """Of the grounds that have worked a run one after another. One of them had the procedure."""
    problems = (each.procedure_problem for each in accounts)
    problem = next((problem for problem in problems if problem != NOT_STARTED), NOT_STARTED)
    counters: Counter[str] = Counter()
    bookings: list[BookingEntry] = []
    for each in accounts:
        counters.update(each.counters)
        # A later ground knows the bookings from its own start on.
        from_s = each.bookings[0].start_s if each.bookings else _LATEST_S
        bookings = [old for old in bookings if old.start_s < from_s] + each.bookings
    return Account(
        "The ground was lost while it was under way." if problem == UNDER_WAY else problem,
        _commands(accounts),
        [event for each in accounts for event in each.events],
        sum(each.dropped for each in accounts),
        dict(counters),
        list(dict.fromkeys(note for each in accounts for note in each.notes)),
        bookings,
    )


def _commands(accounts: Sequence[Account]) -> list[CommandEntry]:
    """A ground that took a command over from the archive has the later word on it."""
    commands: list[CommandEntry] = []
    for each in accounts:
        taken_over = Counter((command.t_s, command.text) for command in each.commands)
        kept = []
        for command in reversed(commands):
            key = command.t_s, command.text
            taken_over[key] -= 1
            if taken_over[key] < 0:
                kept.append(command)
        commands = kept[::-1] + each.commands
    return commands


def _same(new: Sequence[object], old: Sequence[object]) -> int:
    pairs = enumerate(zip(new, old, strict=False))
    return next((i for i, (a, b) in pairs if a != b), min(len(new), len(old)))
