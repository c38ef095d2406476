import pytest

from flatsat.rehearsal import operations
from flatsat.rehearsal.pages import PAGES
from ground.console.contract import Role
from ground.console.pages import overview
from tests.page_rig import hub_in_flight, opened, record, set_clock


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.mark.anyio
async def test_an_instructor_sets_the_pace_from_an_operators_page_and_an_operator_cannot():
    hub = hub_in_flight()
    set_clock(hub, 100.0, "paused")
    paced, skipped = record(hub, operations.PACE), record(hub, operations.SKIP)
    async with opened(hub, overview.PAGE, Role.OPERATOR, others=PAGES) as screen:
        assert "Resume" not in screen.words()
    async with opened(hub, overview.PAGE, Role.INSTRUCTOR, others=PAGES) as screen:
        await screen.fire(screen.one("+1 min"), "click")
        await screen.fire(screen.one("Resume"), "click")
    assert (skipped, paced) == ([operations.Skip(to_s=160)], [operations.SetPace(paused=False)])
