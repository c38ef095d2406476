"""Plans a fleet during a run, with the ground's own passes for the spacecraft that is flown."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from ground.booked_plan import Offer
from ground.passes import Pass
from ground.scheduling import planner
from ground.scheduling.plan import ContactPlan, Outage
from ground.scheduling.problem import EDGE_S, Problem, View
from ground.station_spans import StationSpan, spans_of


class FleetPlanner:
    """A `Planner`. Its times count from `epoch`, and the problem's from its own start."""

    def __init__(self, problem: Problem, name: str, epoch: datetime) -> None:
        self._problem, self._name, self._epoch = problem, name, epoch
        self._start_s = -problem.seconds(epoch)
        self.end_s = self._start_s + problem.span_s
        self._stations = {station.casefold(): station for station in problem.stations}
        self._plan: ContactPlan | None = None

    def plan(self, now_s: float, passes: Sequence[Pass], outages: Sequence[StationSpan]) -> Offer:
        if now_s >= self.end_s:
            return Offer([], {})
        now_s -= self._start_s
        craft = self._problem.spacecraft[self._name]
        craft = replace(craft, views=self._views(craft.views, now_s, passes))
        problem = replace(self._problem, spacecraft={**self._problem.spacecraft, self._name: craft})
        known = [outage for span in outages if (outage := self._outage(span))]
        if self._plan is None or now_s < 0:
            plan = planner.plan(problem, known)
        else:
            # All outages are given anew, since a doubt may have been lifted.
            before = replace(self._plan, outages=())
            plan = planner.replan(problem, before, known, problem.time(now_s), hold_totals=False)
        self._problem, self._plan = problem, plan
        own = (booking for booking in plan.bookings if booking.spacecraft == self._name)
        unmet = {u.need: u.explanation for u in plan.unmet if u.spacecraft == self._name}
        return Offer(spans_of(own, self._epoch), unmet)

    def _views(self, old: Sequence[View], now_s: float, passes: Sequence[Pass]) -> tuple[View, ...]:
        """What is past stays as it was planned, so that its contacts still count."""
        now = math.ceil(now_s - EDGE_S)
        past = [view._replace(los_s=min(view.los_s, now)) for view in old if view.aos_s < now]
        views = []
        for found in passes:
            if station := self._stations.get(found.station):
                times_s = found.aos_s - self._start_s, found.los_s - self._start_s
                _, aos_s, los_s = View.within(station, *times_s)
                for view in past:
                    if (view.station, view.los_s) == (station, aos_s):
                        past.remove(view)
                        aos_s = view.aos_s
                        break
                views.append(View(station, aos_s, los_s))
        whole = (view for view in (*past, *views) if max(view.aos_s, 0) < view.los_s)
        return tuple(sorted(whole, key=lambda view: (view.aos_s, view.station)))

    def _outage(self, span: StationSpan) -> Outage | None:
        problem, station = self._problem, self._stations.get(span.station)
        start_s = max(span.start_s - self._start_s, 0.0)
        end_s = min(span.end_s - self._start_s, problem.span_s)
        if station is None or end_s - start_s < 1.0:
            return None
        return Outage(station, problem.time(start_s), problem.time(end_s))
