"""The safe-mode drill, worked through the pages by an operator and an instructor.

The flight stays paused but for the instructor's skips, so a slow machine costs no simulated time.
"""

import json
import re
import signal

import pytest
from playwright.sync_api import expect

from tests.browser_rig import Person, chromium
from tests.process_rig import Processes

MARKUP = '<img src="x" onerror="throw 1"> & <b>seen</b>'
X_AXIS_RGB = [0xFF, 0x9C, 0x94]
FIRST_TRACE_RGB = [0x6D, 0xB5, 0xF5]


@pytest.mark.slow
def test_the_safe_mode_drill_from_brief_to_debrief(tmp_path):
    with chromium() as browser, Processes(tmp_path) as processes:
        options = "--port", 0, "--paused", "--out", "run"
        console = processes.start("console", "horus/drill-safe-mode", *options)
        processes.wait_for(console, "Ctrl-C")
        address = re.search(r"http://127\.0\.0\.1:\d+/", processes.said(console))[0]
        ada = briefed(Person(browser, address, "Ada", "operator"))
        ian = briefed(Person(browser, address, "Ian", "instructor", straight_to="instructor"))

        before_the_pass(ada, ian)
        skip(ian, "Skip to the next pass")
        skip(ian, "+1 min")
        meet_the_anomaly(ada, ian)
        restore_the_tracker(ada, ian)
        return_to_imaging(ada, ian)
        lose_the_signal(ada, ian)
        try_the_instructors_controls(ada, ian)
        read_the_debrief(ada, ian)

        assert ada.trouble + ian.trouble == []
        console.send_signal(signal.SIGINT)
        processes.assert_ends(console)
    assert json.loads((tmp_path / "run/result.json").read_text())["passed"]


def briefed(person):
    expect(person.dialog).to_contain_text("Leave it in imaging mode")
    person.press("Close", person.dialog)
    return person


def skip(ian, how):
    state = ian.page.get_by_role("group", name="Pace").get_by_role("timer")
    expect(state).to_contain_text("Paused")
    before = state.inner_text()
    ian.press(how)
    expect(state).to_have_text(re.compile(f"^(?!{before})Paused"))


def pick_command(ada, name):
    ada.page.get_by_label("Search commands").fill(name)
    ada.rows("Commands", name).first.click()
    expect(ada.card("Command").get_by_text(name, exact=True).first).to_be_visible()


def before_the_pass(ada, ian):
    expect(ada.page.get_by_role("link", name="Instructor")).to_have_count(0)
    expect(ian.rows("Faults", "star_tracker_x short_circuit")).to_contain_text("to come")
    ian.wait_for_paint(".fs-attitude canvas", X_AXIS_RGB)

    ada.visit("Commands")
    pick_command(ada, "test.ping")
    ada.button("Queue for the next pass").dblclick()
    expect(ada.rows("Queued commands", "test.ping")).to_contain_text("Ada")
    ada.press("Withdraw")
    expect(ada.rows("Command history", "test.ping")).to_contain_text("cancelled")
    expect(ada.rows("Queued commands")).to_have_count(0)


def meet_the_anomaly(ada, ian):
    ada.visit("Events")
    ada.page.get_by_label("Filter events").fill("decided")
    expect(ada.rows("Events").filter(has_not_text="fdir.decided")).to_have_count(0)
    expect(ada.rows("Events", "star_tracker_z").first).to_be_visible()
    ada.press("Acknowledge all")
    ada.dialog.get_by_label("Comment").fill(MARKUP)
    ada.press("Acknowledge", ada.dialog)
    expect(ada.rows("Alarms").first).to_contain_text(MARKUP)
    expect(ian.rows("What operators have done", "Ada acknowledged").first).to_contain_text(MARKUP)


def restore_the_tracker(ada, ian):
    ada.visit("Commands")
    pick_command(ada, "fdir.restore")
    expect(ada.button("Send now")).to_be_disabled()
    ada.choose("unit", "star_tracker_z")
    ada.press("Send now")
    expect(ada.card("Details")).to_contain_text("fdir.restore unit=star_tracker_z")

    pick_command(ada, "schedule.reset")
    ada.press("Send now")
    expect(ada.button("Arm and send")).to_be_disabled()
    ada.dialog.get_by_role("checkbox").click()
    ada.press("Arm and send")
    expect(ada.card("Details")).to_contain_text("schedule.reset")

    pick_command(ada, "test.ping")
    ada.press("From now")
    ada.page.get_by_label("Time tag").fill("20m")
    expect(ada.page.get_by_label("Check of the command")).to_contain_text("to run at")
    ada.press("Send now")
    expect(ada.card("Details")).to_contain_text("to run at")

    skip(ian, "+10 s")
    for name in ("fdir.restore", "schedule.reset"):
        expect(ada.rows("Command history", re.compile(rf"\d{name}"))).to_contain_text("completed")
    ada.visit("Schedule")
    expect(ada.rows("On-board schedule", "test.ping")).to_contain_text("Ada")


def return_to_imaging(ada, ian):
    ada.visit("Procedures")
    ada.rows("Procedures", "resume_imaging").click()
    expect(ada.card("About")).to_contain_text("Return to imaging")
    ada.press("Start")
    prompt = ada.page.get_by_role("alert", name="Prompt")
    for question in ("Check the battery", "Go to standby", "Go to imaging", "cause of safe mode"):
        expect(prompt).to_contain_text(question)
        ada.press("Go", prompt)
        expect(prompt.filter(has_text=question)).to_have_count(0)
        skip(ian, "+10 s")
    expect(ada.rows("Runs", "Return to imaging")).to_contain_text("completed")

    ada.visit("Files")
    ada.press("Request a listing")
    expect(ian.rows("What operators have done", "Ada: files.find")).to_contain_text("queued")
    skip(ian, "+10 s")
    expect(ada.card("On board")).to_contain_text(re.compile("Listed .* ago"))


def lose_the_signal(ada, ian):
    ada.visit("Telemetry")
    ada.page.get_by_label("Search parameters").fill("modes.current")
    mode = ada.rows("Parameters", "modes.current")
    expect(mode).to_contain_text("imaging")
    expect(mode).not_to_contain_text("stale")
    mode.click()
    ada.wait_for_paint(".fs-plots canvas", FIRST_TRACE_RGB)
    skip(ian, "Skip to the next pass")
    expect(mode).to_contain_text("stale")

    ada.visit("Passes")
    expect(ada.rows("Contacts")).to_contain_text("mexico")
    expect(ada.rows("Passes").first).to_contain_text("easter_island")


def try_the_instructors_controls(ada, ian):
    ian.choose("Unit", "gyro_2")
    ian.choose("Fault", "noisy")
    ian.page.get_by_label("noise_deg_s").fill("0.25")
    ian.press("Inject now")
    expect(ian.rows("Faults", "gyro_2 noisy noise_deg_s=0.25")).to_contain_text("by Ian")
    ian.press("Clear", ian.rows("Faults", "gyro_2 noisy noise_deg_s=0.25"))
    expect(ian.rows("Faults", "gyro_2 noisy noise_deg_s=0.25")).to_contain_text("cleared by Ian")

    # Nothing is left that running on could spoil.
    ian.press("2×")
    ian.press("Resume")
    expect(ada.page.locator("header")).to_contain_text("2×")
    ian.press("Pause")
    expect(ada.page.locator("header")).to_contain_text("Paused")


def read_the_debrief(ada, ian):
    ada.visit("Debrief")
    expect(ada.main).to_contain_text("not open yet")
    expect(ada.main).not_to_contain_text("star_tracker")
    ian.press("End the drill")
    ian.press("End the drill", ian.dialog)
    expect(ada.page.get_by_text("Passed", exact=True)).to_be_visible()
    expect(ada.main).to_contain_text("4 of 4 objectives met")
    story = ada.card("Fault: star_tracker_z dead")
    expect(ada.card("Objectives")).to_contain_text(re.compile(r"Raised at \d\d:\d\d:\d\d"))
    expect(story).to_contain_text("By Ada")
    expect(story).to_contain_text("after the first sign")
    expect(ada.rows("Timeline", MARKUP).first).to_be_visible()
    with ada.page.expect_download() as download:
        ada.press("Download the debrief")
    assert "star_tracker_z" in download.value.path().read_text(encoding="utf-8")
