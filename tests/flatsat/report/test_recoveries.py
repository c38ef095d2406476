"""Which decision goes with which fault."""

from dataclasses import replace

from flatsat.report.recoveries import episodes, final_health, summary
from flatsat.results import DecisionEntry, FaultEntry

FAULTS = (
    FaultEntry("gyro", "stuck", {}, 100, 120),
    FaultEntry("wheel_1", "seized", {}, 110),
    FaultEntry("radio", "fade", {}, 900, 910),
    FaultEntry("gnss", "dead", {}, note="its condition never held"),
)
DECISIONS = (
    DecisionEntry(50, "battery", "it is weak", "degrade", "degraded"),
    DecisionEntry(111, "", "it turns", "note"),
    DecisionEntry(112, "gyro", "it is stuck", "retry", "suspect"),
    DecisionEntry(114, "wheel_1", "it stands", "switch_off", "failed"),
    DecisionEntry(125, "gyro", "it moves", "restore", "healthy"),
    DecisionEntry(2000, "", "it is dark", "safe_mode"),
)


def test_a_decision_goes_with_its_units_fault_or_else_with_one_that_is_on(result):
    found, unexplained = episodes(replace(result, faults=FAULTS, decisions=DECISIONS))
    assert [[made.t_s for made in episode.decisions] for episode in found] == [
        [112, 125],
        [111, 114, 2000],
        [],
        [],
    ]
    assert [episode.detected_s for episode in found] == [12, 4, None, None]
    assert unexplained == [DECISIONS[0]]


def test_the_summary(result):
    assert summary(result) == ""
    result = replace(result, faults=FAULTS, decisions=DECISIONS)
    assert final_health(result) == {"battery": "degraded", "gyro": "healthy", "wheel_1": "failed"}
    assert summary(result) == (
        "FDIR: 2 of 3 faults detected within 12.0 s, 6 decisions, safe mode entered, "
        "battery degraded, wheel_1 failed."
    )


def test_a_fault_that_comes_and_goes_counts_once(result):
    bouts = tuple(FaultEntry("gyro", "stuck", {}, t_s, t_s + 20) for t_s in (10, 100, 900))
    line = summary(replace(result, faults=bouts, decisions=DECISIONS[2:3]))
    assert line.startswith("FDIR: 1 of 1 fault detected within 12.0 s (1 of 3 bouts),")
