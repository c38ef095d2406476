"""Procedures as operators work them, against a flight computer over the radio."""

import asyncio
import re

import pytest

from flatsat import InputError, NoGo
from ground.console import operations as ops
from ground.console.contract import Conflict, NotFound, Role, Who
from ground.console.procedure_run import MAX_LINES, MAX_STEPS
from ground.console.procedure_runs import MAX_RUNS, MAX_UNDER_WAY, ProcedureRuns
from tests.ground.ground_rig import FIRST_AOS_S, Rig

IN_CONTACT_S = FIRST_AOS_S + 30


class Crew:
    def __init__(self, ground, procedures):
        self.ground, self.notes = ground, []
        self.runs = ProcedureRuns(ground, procedures, lambda *note: self.notes.append(note))

    @property
    def run(self):
        return self.runs.view().runs[-1]

    @property
    def sent(self):
        return [(c.name, c.stage) for c in self.ground.commands if not c.automatic]

    async def do(self, operation, who, then_s, **ask):
        self.runs.handlers[operation](operation.ask(**ask), Who(who, Role.OPERATOR))
        await asyncio.sleep(then_s)

    def start(self, name, stepwise=True, then_s=5):
        return self.do(ops.START_PROCEDURE, "ana", then_s, name=name, stepwise=stepwise)

    def answer(self, go, who="bo"):
        return self.do(ops.ANSWER_PROMPT, who, 5, prompt=self.run.prompt.id, go=go)

    def abort(self):
        return self.do(ops.ABORT_PROCEDURE, "bo", 5, id=self.run.id)


def work(script, *procedures, from_s=IN_CONTACT_S, **named):
    async def main(ground):
        await asyncio.sleep(from_s)
        await script(Crew(ground, {each.__name__: each for each in procedures} | named))

    Rig(duration_s=FIRST_AOS_S + 400).fly(main)


async def open_up(ground):
    """Open the oven.

    It is hot
    in there.
    """
    await ground.step("Ping")
    await ground.send("test.ping")
    await ground.step("Open")
    await ground.go("Gloves on?")
    await ground.send("bread_oven.move", to="open", arm=True)
    await ground.wait_until("bread_oven.door == open")


async def plain(ground):
    await ground.send("test.ping")
    await ground.send("bell.ring", pitch=220)


def test_without_a_console_steps_and_prompts_pass_through():
    async def procedure(ground):
        await open_up(ground)
        assert ground.telemetry["bread_oven.door"] == "open"
        with pytest.raises(InputError, match="title: must be some text"):
            await ground.step(3)

    Rig(duration_s=FIRST_AOS_S + 60).fly(procedure)


def test_a_run_holds_asks_and_shows_who_did_what():
    async def script(crew):
        (offer,) = crew.runs.view().available
        assert (offer.title, offer.description) == ("Open the oven", "It is hot in there.")
        assert offer.steps == ["Ping", "Open"]
        await crew.start("open_up")
        assert (crew.run.state, crew.run.steps[0].state, crew.sent) == ("waiting", "held", [])
        first = crew.run.prompt
        await crew.answer(True)
        with pytest.raises(Conflict, match="someone has answered"):
            await crew.do(ops.ANSWER_PROMPT, "cy", 0, prompt=first.id, go=False)
        await crew.answer(True)
        assert (crew.run.prompt.kind, crew.sent) == ("go", [("test.ping", "completed")])
        await crew.answer(True, "cy")
        assert crew.run.state == "completed"
        assert [(step.state, step.lines) for step in crew.run.steps] == [
            ("done", ["Go from bo", "test.ping: completed"]),
            (
                "done",
                [
                    "Go from bo",
                    "Go from cy: Gloves on?",
                    "arming.arm command=bread_oven.move uses=1: completed",
                    "bread_oven.move to=open: completed",
                    "Waited for bread_oven.door == open",
                ],
            ),
        ]
        assert {c.sender for c in crew.ground.commands if not c.automatic} == {"ana via open_up"}
        assert [who for who, _ in crew.notes] == ["ana", "bo", "bo", "cy", "ana"]

    work(script, open_up)


def test_without_steps_it_holds_before_each_command_and_a_no_go_there_aborts():
    async def script(crew):
        await crew.start("plain")
        await crew.answer(True)
        assert crew.run.prompt.question == "Send bell.ring pitch=220"
        await crew.answer(False)
        assert (crew.run.state, crew.sent) == ("aborted", [("test.ping", "completed")])
        assert crew.run.problem == "No-go from bo before: Send bell.ring pitch=220"

    work(script, plain)


def test_a_go_is_asked_even_without_holds_and_a_no_go_can_be_caught():
    async def careful(ground):
        try:
            await open_up(ground)
        except NoGo:
            await ground.send("bell.ring")
            raise

    async def script(crew):
        await crew.start("careful", stepwise=False)
        await crew.answer(False)
        assert (crew.run.state, crew.run.problem) == ("aborted", "No-go from bo: Gloves on?")
        assert [name for name, _ in crew.sent] == ["test.ping", "bell.ring"]

    work(script, careful)


def test_an_abort_withdraws_the_queue_and_nothing_follows_it():
    async def stubborn(ground):
        stray = asyncio.create_task(ground.send("bell.ring"))
        try:
            await ground.send("bread_oven.move", to="open", arm=True)
        finally:
            await ground.send("test.ping")
        await stray

    async def script(crew):
        await crew.start("stubborn", stepwise=False)
        await crew.abort()
        with pytest.raises(Conflict, match="already ended"):
            await crew.abort()
        await asyncio.sleep(IN_CONTACT_S)
        assert crew.ground.contact
        assert [stage for _, stage in crew.sent] == ["cancelled"] * 3
        assert crew.run.problem == "Aborted by bo"

    work(script, stubborn, from_s=0)


def test_an_abort_tells_of_a_time_tag_whose_line_then_follows_it():
    async def later(ground):
        await ground.wait_completion(await ground.schedule(ground.now_s + 30, "test.ping"))

    async def script(crew):
        await crew.start("later", stepwise=False)
        await crew.abort()
        assert "may still run: test.ping at" in crew.run.problem
        revision = crew.runs.revision
        await asyncio.sleep(5)
        assert crew.runs.revision == revision
        await asyncio.sleep(30)
        assert crew.runs.revision > revision
        assert crew.run.steps[0].lines[0].endswith(": completed")

    work(script, later)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda g: g.send("test.pong"), r"test_procedure_runs.py:\d+: .*did you mean test.ping"),
        (lambda g: g.wait_contact(within_s=1), "waited 1 s for contact.*the next pass"),
        (lambda g: 1 / 0, r"test_procedure_runs.py:\d+: ZeroDivisionError: division by zero"),
    ],
)
def test_a_failure_gives_its_cause(call, cause):
    async def broken(ground):
        await call(ground)

    async def script(crew):
        await crew.start("broken", stepwise=False)
        assert crew.run.state == "failed"
        assert re.match(cause, crew.run.problem)

    work(script, broken, from_s=0)


def test_runs_steps_and_lines_are_bounded():
    async def long(ground):
        for number in range(MAX_STEPS + 1):
            await ground.step(f"Step {number}")
        for _ in range(MAX_LINES + 3):
            await ground.sleep(0)

    async def script(crew):
        with pytest.raises(NotFound, match="did you mean long"):
            await crew.start("lung")
        revisions = []
        for _ in range(MAX_RUNS + 2):
            await crew.start("long", stepwise=False, then_s=0.1)
            revisions.append(crew.runs.revision)
        assert revisions == sorted(set(revisions))
        assert (len(crew.runs.view().runs), len(crew.run.steps)) == (MAX_RUNS, MAX_STEPS)
        assert crew.run.steps[-1].lines[0] == "Earlier lines left out: 3"
        for number in range(MAX_UNDER_WAY):
            await crew.start(f"p{number}", then_s=0.1)
        with pytest.raises(Conflict, match="ana has started it"):
            await crew.start("p0")
        with pytest.raises(Conflict, match="are under way"):
            await crew.start("long")
        crew.runs.close()
        assert (crew.run.state, crew.run.prompt) == ("aborted", None)
        with pytest.raises(Conflict, match="the flight has ended"):
            await crew.start("long")

    work(script, long, from_s=0, **{f"p{number}": plain for number in range(MAX_UNDER_WAY)})
