import math

import pytest

from flatsat_core.errors import InputError
from fsw.app import App, command
from ground.errors import NoTelemetry, ProcedureTimeout
from tests.ground.ground_rig import Rig


def test_wait_until_needs_a_fresh_value_and_reports_the_last():
    async def procedure(ground):
        assert "bread_oven.door" not in ground.telemetry
        assert ground.telemetry.age_s("bread_oven.door") == math.inf
        with pytest.raises(NoTelemetry):
            ground.telemetry["bread_oven.door"]
        await ground.wait_until(lambda: ground.telemetry["bread_oven.steps"] > 400)
        assert ground.now_s == pytest.approx(400, abs=1.5)
        with pytest.raises(ProcedureTimeout, match=r"5 s for bread_oven.door == open.*last shut"):
            await ground.wait_until("bread_oven.door == open", within_s=5)
        await ground.send("bread_oven.move", to="open", arm=True)
        await ground.wait_until("bread_oven.door == open", within_s=2)
        await ground.wait_loss_of_signal()
        await ground.sleep(100)
        assert ground.telemetry.age_s("bread_oven.door") == pytest.approx(101, abs=2)
        await ground.wait_until("bread_oven.door == open", within_s=0, fresh=False)
        with pytest.raises(ProcedureTimeout, match="before the wait began; out of contact"):
            await ground.wait_until("bread_oven.door == open", within_s=5)

    Rig().fly(procedure)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda g: g.wait_until("bread_oven.dor == open"), "did you mean bread_oven.door"),
        (lambda g: g.wait_until("bread_oven.door == opn"), "did you mean open"),
        (lambda g: g.wait_until("bread_oven.steps == many"), "is a number"),
        (lambda g: g.wait_until("bread_oven.door"), "a comparison"),
        (lambda g: g.wait_event("bell.rung"), "did you mean bell.rang"),
        (lambda g: g.wait_event("bell.rang", pich=1), "did you mean pitch"),
        (lambda g: g.sleep(math.nan), "duration_s"),
    ],
)
def test_a_wait_that_could_never_end_is_refused(call, message):
    async def procedure(ground):
        with pytest.raises(InputError, match=message):
            await call(ground)

    Rig(duration_s=10).fly(procedure)


def test_an_error_in_a_condition_goes_to_its_procedure():
    async def procedure(ground):
        with pytest.raises(ZeroDivisionError):
            await ground.wait_until(lambda: ground.contact and 1 / 0)
        await ground.send("test.ping", within_s=20)

    Rig().fly(procedure)


def test_an_event_is_matched_once_even_if_it_came_first():
    rig = Rig()

    async def procedure(ground):
        rig.computer.apps["bell"].rang(pitch=1.0)
        await ground.send("bell.ring", pitch=0.1)
        await ground.send("bell.ring", pitch=0.2)
        event = await ground.wait_event("bell.rang", pitch=0.1, within_s=0)
        assert (event.text, event.severity) == ("Rang at 0.1 Hz", "low")
        with pytest.raises(ProcedureTimeout, match=r"event bell.rang pitch=0.1"):
            await ground.wait_event("bell.rang", pitch=0.1, within_s=10)
        stored = await ground.wait_event("bell.rang", pitch=1, within_s=10)
        assert stored.t_s == pytest.approx(0, abs=1e-3)
        assert stored.received_s > 300
        await ground.sleep(70)
        await ground.send("test.ping")
        with pytest.raises(ProcedureTimeout, match="too old"):
            await ground.wait_event("bell.rang", within_s=1)
        assert (await ground.wait_event("bell.rang", since_s=0)).text == "Rang at 0.2 Hz"
        assert len(ground.events) == 3

    rig.fly(procedure)


def test_another_dictionary_on_board_is_warned_of():
    class Extra(App):
        @command
        def go(self) -> None:
            pass

    rig = Rig(apps=[Extra], ground_dictionary=Rig(duration_s=1).computer.dictionary)

    async def procedure(ground):
        await ground.wait_dump()

    rig.fly(procedure)
    (warning,) = rig.segment.warnings
    assert f"{rig.computer.dictionary.hash:08x}" in warning
