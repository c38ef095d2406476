"""A console's line within the process. A script on the flight's loop stands for the people."""

import asyncio
import pickle
import time
from collections import defaultdict

from flatsat.rehearsal import operations
from flatsat.rehearsal.flying import fly
from flatsat.rehearsal.line import Setup
from flatsat_core.pacing import FASTEST
from ground.console import topics
from ground.console.contract import Role, Who

ALICE, BOB = Who("alice", Role.OPERATOR), Who("bob", Role.OPERATOR)
IRIS = Who("iris", Role.INSTRUCTOR)

# Mexico hears the spacecraft from about 50 s to 400 s.
SCENARIO = """
format_version = 1
extends = "horus/pointing"
duration_s = 600
{checks}
{top}
[overrides]
epoch = 2026-01-01T15:10:00Z
orbit.true_anomaly_deg = 142.3
devices.radio.half_field_of_view_deg = 90.0
{tables}
"""


def write_scenario(folder, tables="", top="", checks="checks = []"):
    path = folder / "scenario.toml"
    path.write_text(SCENARIO.format(top=top, tables=tables, checks=checks))
    return str(path)


class Crew:
    """`views` holds all that was published, by topic."""

    def __init__(self, script=None):
        self.views = defaultdict(list)
        self.handlers, self.task, self._script = {}, None, script

    def publish(self, topic, view):
        assert isinstance(view, topic.view)
        self.views[topic].append(pickle.loads(pickle.dumps(view)))

    def serve(self, handlers, on_hangup):
        self.handlers, self.hang_up = handlers, on_hangup

    def ready(self, folder, archive):
        self.folder, self.archive, self.at_ready = folder, archive, set(self.views)
        self.task = asyncio.create_task(self._script(self))
        self.task.add_done_callback(lambda task: task.cancelled() or self._finish(task))

    def stop_serving(self):
        self.handlers = {}

    def do(self, operation, who=ALICE, /, **arguments):
        return self.handlers[operation](operation.ask(**arguments), who)

    def latest(self, topic):
        return self.views[topic][-1]

    def look(self, topic):
        self.do(operations.PACE, IRIS)
        return self.latest(topic)

    async def until(self, topic, holds):
        for _ in range(120):
            if holds(self.look(topic)):
                return
            await asyncio.sleep(0.5)
        raise AssertionError(f"waited a minute, and {topic.name} is {self.latest(topic)}")

    async def wall_sleep(self, wall_s):
        await asyncio.get_running_loop().run_in_executor(None, time.sleep, wall_s)

    async def until_clock(self, state):
        for _ in range(3000):
            if self.look(topics.CLOCK).state == state:
                return self.latest(topics.CLOCK)
            await self.wall_sleep(0.02)
        raise AssertionError(f"the clock never was {state}")

    def _finish(self, task):
        if task.exception():
            self.hang_up()


def rehearse(scenario, out, script, **setup):
    """Gives the result and the crew. The flight goes on after the script, unless that ends it."""
    crew = Crew(script)
    result = fly(Setup(scenario, out=out, **{"speed": FASTEST, **setup}), crew)
    crew.task.result()
    return result, crew
