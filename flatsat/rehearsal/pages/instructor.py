"""The instructor's page: the pace, the faults and the truth."""

from flatsat.rehearsal import operations
from flatsat.rehearsal.pages import pace_strip, style
from flatsat.rehearsal.pages.fault_cards import FaultsCard, InjectCard
from flatsat.rehearsal.pages.watch_cards import ActivityCard, TruthCard
from ground.console.contract import Role
from ground.console.hub import Seat
from ground.console.pages.attitude import AttitudeView
from ground.console.pages.live import follow
from ground.console.pages.page import Page
from ground.console.pages.widgets import Card, columns, stack


def _build(seat: Seat) -> None:
    style.apply()
    pace_strip.strip(seat)
    with columns("37fr 53fr 34fr"):
        with stack():
            InjectCard(seat)
            FaultsCard(seat)
        TruthCard(seat)
        with stack():
            with Card("True attitude", grow=True, flush=True):
                attitude = AttitudeView("The true attitude")
            ActivityCard(seat)
    follow(seat, operations.TRUTH, lambda truth: attitude.show(truth.attitude), every_s=0.5)


PAGE = Page("/instructor", "Instructor", "school", Role.INSTRUCTOR, _build, pace_strip.PaceControls)
