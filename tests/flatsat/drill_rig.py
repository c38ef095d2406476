"""Flies a scenario with a script in the operators' place, and gives its debrief."""

import asyncio
from dataclasses import replace
from unittest import mock

from flatsat.loading import load_scenario
from flatsat.rehearsal import debrief
from flatsat.rehearsal.faults import FaultBook
from flatsat.runner import fly_session
from flatsat.timing.session import Options, Session


def without_report():
    """Its plots take as long as the flight."""
    return mock.patch("flatsat.runner.write_report")


class Room:
    stopped = ""

    def __init__(self, plan, script):
        self.offered, self.journal, self._script = plan.offered, [], script

    async def conduct(self, flight, folder, fly):
        self.segment, self.ground = flight.ground, flight.ground.api
        self.faults = FaultBook(flight.faults)
        script = asyncio.create_task(self._script(self) if self._script else asyncio.sleep(0))
        problem = await fly()
        script.result()
        return problem

    def acknowledge_all(self, who):
        alarms = self.segment.alarms
        alarms.acknowledge([alarm.id for alarm in alarms], who)


def rehearse(scenario, out, script=None, duration_s=None, seed=None):
    plan = load_scenario(scenario)
    room, options = Room(plan, script), Options(seed, duration_s, out=out)
    with without_report():
        session = Session(replace(plan, procedure=None), options)
        result = fly_session(session, options, overwrite=True, conductor=room)
    return debrief.build(plan, result, room.segment, room.journal, room.faults.view().faults)
