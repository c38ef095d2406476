import asyncio

import pytest

from flatsat.flight import Flight
from flatsat.loading import load_scenario
from flatsat_core.loop import run_in_virtual_time
from ground.console.desk.desk import Desk
from tests.rehearsal_rig import Crew, write_scenario


class AtDesk(Crew):
    def __init__(self, plan, folder):
        super().__init__()
        self.flight = Flight(plan, 1, lambda block: None, lambda packet: None)
        self.ground = self.flight.ground
        self.ground.received_files.folder = folder / "files"
        self.desk = Desk(self.flight.mission, self.ground, {}, self.publish)
        self.handlers = self.desk.handlers

    def look(self, topic):
        self.desk.refresh()
        return self.latest(topic)

    async def in_contact(self):
        await self.ground.api.wait_contact()
        await asyncio.sleep(12)


@pytest.fixture(scope="session")
def desk_plan(tmp_path_factory):
    return load_scenario(write_scenario(tmp_path_factory.mktemp("desk")))


@pytest.fixture
def at_desk(desk_plan, tmp_path):
    """Flies HORUS for as long as a script works its desk."""

    def fly(script):
        async def main():
            crew = AtDesk(desk_plan, tmp_path)
            flight = asyncio.create_task(crew.flight.fly(600))
            work = asyncio.create_task(script(crew))
            await asyncio.wait([flight, work], return_when="FIRST_COMPLETED")
            if flight.done():
                flight.result()
            work.result()
            crew.desk.close()

        run_in_virtual_time(main())

    return fly
