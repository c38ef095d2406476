"""Sets FDIR's decisions beside the injected faults, of which FDIR itself knew nothing."""

from collections import Counter
from dataclasses import dataclass, field

from flatsat.results import DecisionEntry, FaultEntry, RunResult

# A decision on another unit is still put down to a fault that ended this long before.
_AFTERMATH_S = 60.0
_NAMED_UNITS = 4


@dataclass
class Episode:
    fault: FaultEntry
    decisions: list[DecisionEntry] = field(default_factory=list)

    @property
    def detection(self) -> DecisionEntry | None:
        """The first decision on its unit, or else the first on any."""
        alarms = [made for made in self.decisions if made.action != "restore"]
        return min(alarms, key=lambda made: made.unit != self.fault.unit, default=None)

    @property
    def detected_s(self) -> float | None:
        if self.detection is None or self.fault.start_s is None:
            return None
        return self.detection.t_s - self.fault.start_s


def episodes(result: RunResult) -> tuple[list[Episode], list[DecisionEntry]]:
    """Each fault with its decisions, and the decisions that no injected fault explains.

    A decision goes with the latest fault in the unit that it names, or else the latest that is on.
    """
    found = [Episode(fault) for fault in result.faults]
    waiting = [(e.fault.start_s, e) for e in found if e.fault.start_s is not None]
    waiting = sorted(waiting, key=lambda pair: pair[0])[::-1]
    by_unit: dict[str, Episode] = {}
    recent: list[Episode] = []
    unexplained: list[DecisionEntry] = []
    for made in result.decisions:
        while waiting and waiting[-1][0] <= made.t_s:
            recent.append(waiting.pop()[1])
            by_unit[recent[-1].fault.unit] = recent[-1]
        while recent and (end_s := recent[-1].fault.end_s) is not None:
            if made.t_s <= end_s + _AFTERMATH_S:
                break
            recent.pop()
        episode = by_unit.get(made.unit) or (recent[-1] if recent else None)
        (episode.decisions if episode else unexplained).append(made)
    return found, unexplained


def final_health(result: RunResult) -> dict[str, str]:
    """Of each unit whose health a decision of this run set."""
    return {made.unit: made.health for made in result.decisions if made.unit and made.health}


def summary(result: RunResult) -> str:
    """One line; empty if nothing was injected or decided."""
    came = [episode for episode in episodes(result)[0] if episode.fault.start_s is not None]
    if not came and not result.decisions:
        return ""
    parts = [_detections(came) if came else "no fault injected"]
    count = len(result.decisions)
    parts.append(f"{count:,} decision{'s' * (count != 1)}")
    if any(made.action == "safe_mode" for made in result.decisions):
        parts.append("safe mode entered")
    unwell = {unit: health for unit, health in final_health(result).items() if health != "healthy"}
    if len(unwell) > _NAMED_UNITS:
        parts += [f"{n} units {health}" for health, n in Counter(unwell.values()).items()]
    else:
        parts += [f"{unit} {health}" for unit, health in unwell.items()]
    return f"FDIR: {', '.join(parts)}."


def _detections(bouts: list[Episode]) -> str:
    """A fault that comes and goes is one fault, and is detected if any of its bouts is."""
    seen = [bout for bout in bouts if bout.detection]
    detected, came = ({(b.fault.unit, b.fault.fault) for b in each} for each in (seen, bouts))
    text = f"{len(detected)} of {len(came)} fault{'s' * (len(came) != 1)} detected"
    if seen:
        text += f" within {max(bout.detected_s or 0.0 for bout in seen):.1f} s"
    return text + (f" ({len(seen)} of {len(bouts)} bouts)" if len(bouts) > len(came) else "")
