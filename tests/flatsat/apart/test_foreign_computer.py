"""Flight software that knows the protocol only from docs/flight-computer.md."""

import math
import struct
import time
from functools import partial
from types import SimpleNamespace

import pytest

import flatsat
from hil.boards.presence import Presence
from tests.flatsat.apart.apart_rig import COMPUTER, check_of, put_apart, truth, use_of, write_pass
from tests.flatsat.apart.foreign import (
    COMMAND,
    DOWNLINK,
    LEAVE,
    STATE,
    SYNC,
    Foreign,
)
from tests.flatsat.bench_rig import emulated

pytestmark = pytest.mark.slow


def scenario_of(tmp_path, duration_s, checks=""):
    return put_apart(write_pass(tmp_path / "pass.toml", duration_s, checks=checks), COMPUTER)


@pytest.mark.parametrize("silent", [False, True])
def test_a_wheel_obeys_and_goes_safe_when_its_commands_stop(
    rig, tmp_path, horus, monkeypatch, silent
):
    def spin_for_a_second(computer, t_s):
        if t_s <= 1:
            computer.put(COMMAND, struct.pack("<f", 0.02), computer.units["wheel_1"])
        if silent and t_s > 1:
            # From here on its silence is all that counts, so the bench need not be patient.
            monkeypatch.setattr("flatsat.apart.leader.LOCKSTEP_TIMEOUT_S", 0.0)
            rig.stop.set()
            return True
        return False

    monkeypatch.setattr("flatsat.apart.leader.PATIENCE_S", 0.0)
    spin = '{ id = "spin", measure = "wheel_momentum_n_m_s.wheel_1", at_most = 9 }'
    computer = Foreign(rig, spin_for_a_second)
    result = rig.run(scenario_of(tmp_path, 10, spin))

    assert list(computer.units) == list(horus.devices)
    assert computer.run == (10, len(horus.devices), 0, b"horus")
    # For that second and the wheel's time-out of two, less its friction.
    assert check_of(result, "spin").measured == pytest.approx((0.02 - 2e-4) * 3, rel=0.01)
    assert result.timing.deterministic is not silent
    if silent:
        (span,) = use_of(result, COMPUTER).missing
        assert span.start_s == pytest.approx(1.1) and "has not answered" in span.label
        assert result.control_cycles == 11


def test_without_state_the_mode_is_the_boot_mode_and_knowledge_is_not_measured(rig, tmp_path):
    checks = """{ id = "known", measure = "knowledge_error_deg", at_most = 1 },
        { id = "pointed", measure = "pointing_error_deg", at_most = 1 }"""
    Foreign(rig, lambda *_: None)
    result = rig.run(scenario_of(tmp_path, 3, checks))

    assert check_of(result, "pointed").verdict == "pass"
    assert (check_of(result, "known").measured, result.passed) == (None, False)
    assert any("to be imaging, and attitude knowledge was not measured" in n for n in result.notes)
    assert result.link["frames"] == 0


def test_state_gives_the_checks_a_mode_and_an_estimate(rig, tmp_path):
    def believe(computer, t_s):
        computer.put(STATE, struct.pack("<11d", 1, *[0] * 10) + (b"safe" if t_s >= 2 else b""))

    check = '{ id = "known", measure = "knowledge_error_deg", statistic = "final", at_most = 180 }'
    Foreign(rig, believe)
    result = rig.run(scenario_of(tmp_path, 3, check))

    rows = truth(result)
    assert [row["mode"] for row in rows] == ["imaging", "imaging", "safe", "safe"]
    turn_deg = math.degrees(2 * math.acos(abs(float(rows[-1]["q_w"]))))
    assert check_of(result, "known").measured == pytest.approx(turn_deg, abs=1e-4)


def test_what_cannot_be_used_is_told_once_and_does_no_harm(rig, tmp_path):
    def blunder(computer, t_s):
        computer.put(COMMAND, b"\0\0\0\0", computer.units["gyro_1"])
        computer.put(COMMAND, b"\0", computer.units["wheel_1"])
        computer.put(COMMAND, struct.pack("<f", math.nan), computer.units["wheel_2"])
        computer.put(STATE, b"short")
        computer.put(STATE, bytes(88) + b"imagng")
        for kind in range(17, 40):
            if kind != 21:
                computer.put(kind, b"\xff" * 16)

    computer = Foreign(rig, blunder, longest=128)
    result = rig.run(
        scenario_of(tmp_path, 2, '{id = "still", measure = "wheel_fill", at_most = 1e-4}')
    )

    assert result.passed and result.control_cycles == 21
    assert computer.units["power_unit"] not in computer.reports
    warnings = use_of(result, COMPUTER).warnings
    for part in (
        "810 bytes was left out",
        "COMMAND to unit 0",
        "5 bytes, and needs 88",
        "did you mean imaging",
    ):
        assert sum(part in warning for warning in warnings) == 1, (part, warnings)


def test_a_computer_that_falls_behind_misses_cycles_and_its_lag_stays_bounded(rig, tmp_path):
    caught_up = rig.stop_at(COMPUTER, 1.0)
    sent_s = []
    rig.watchers.append(lambda _, sent: sent.type == SYNC and sent_s.append(sent.time_us / 1e6))

    def stall(computer, t_s):
        if t_s > 0:
            rig.stop.wait(60)

    Foreign(rig, stall)
    result = rig.run(scenario_of(tmp_path, 4), speed=40)

    assert caught_up.is_set() and max(sent_s) == pytest.approx(1.0)
    assert result.simulated_s == 4 and result.control_cycles == 1
    assert use_of(result, COMPUTER).counts["missed"] >= 30
    assert any("misses control cycles" in note for note in result.notes)
    assert any("answered late in 10 cycles" in note for note in result.notes)


@pytest.mark.parametrize(("q_w", "usable"), [(1.005, True), (2, False), (1e308, False)])
def test_an_estimate_is_made_of_unit_length_or_else_refused(rig, tmp_path, q_w, usable):
    check = '{ id = "known", measure = "knowledge_error_deg", statistic = "final", at_most = 180 }'
    state = struct.pack("<11d", q_w, 0, 0, 0, *[math.nan] * 4, *[1e308] * 3)
    Foreign(rig, lambda computer, _: computer.put(STATE, state))
    result = rig.run(scenario_of(tmp_path, 1, check))

    turn_deg = math.degrees(2 * math.acos(abs(float(truth(result)[-1]["q_w"]))))
    assert check_of(result, "known").measured == (pytest.approx(turn_deg) if usable else None)
    assert any("not of unit length" in note for note in result.notes) is not usable


@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [("MAX_ANSWER_OCTETS", 1 << 16, "MiB and no DONE"), ("LONGEST_ANSWER_S", 0.2, "no DONE for")],
)
def test_one_that_talks_and_never_answers_does_not_hold_lockstep(
    rig, tmp_path, monkeypatch, limit, value, cause
):
    def talk(computer, t_s):
        if t_s:
            monkeypatch.setattr(f"flatsat.apart.leader.{limit}", value)
            while not rig.stop.wait(0.001):
                computer.put(DOWNLINK, bytes(1000))

    monkeypatch.setattr("flatsat.apart.leader.PATIENCE_S", 0.0)
    Foreign(rig, talk)
    (span,) = use_of(rig.run(scenario_of(tmp_path, 1)), COMPUTER).missing
    assert cause in span.label


def test_a_failure_before_the_first_cycle_fails_the_flight(rig, tmp_path):
    class Broken(Foreign):
        def hello(self, reply_to):
            """In one payload, so that the bench still waits for the start."""
            wire, sent = self._wire, []
            self._wire = SimpleNamespace(send=sent.append)
            super().hello(reply_to)
            self.put(LEAVE, b"self-test failed", status=1)
            self._wire = wire
            wire.send(b"".join(sent))

    rig.wait_s = math.inf
    Broken(rig, lambda *_: None)
    result = rig.run(scenario_of(tmp_path, 1))
    assert check_of(result, "flight").note == f"{COMPUTER}: self-test failed"


def test_the_wait_for_boards_is_not_held_against_it(rig, tmp_path, monkeypatch):
    skipped_s, wall = 0.0, time.perf_counter

    def warm_up(_):
        nonlocal skipped_s
        skipped_s = 1000.0

    def later():
        return wall() + skipped_s

    monkeypatch.setattr("flatsat.timing.session.warm_up", warm_up)
    monkeypatch.setattr("hil.boards.presence.DIAGNOSE_AFTER_S", 60.0)
    monkeypatch.setattr("flatsat.apart.leader.Presence", partial(Presence, wall=later))
    monkeypatch.setattr(
        "flatsat.apart.peers.time", SimpleNamespace(perf_counter=later, sleep=time.sleep)
    )
    Foreign(rig, lambda *_: None)
    rig.run(scenario_of(tmp_path, 1))
    assert rig.said == [f"0.0 s: {COMPUTER} is there: mine"]


def test_a_replay_keeps_it_live_and_tells_when_it_commands_otherwise(rig, tmp_path, monkeypatch):
    def spin(computer, t_s):
        computer.put(COMMAND, struct.pack("<f", torque_n_m), computer.units["wheel_1"])

    board = 'boards.imu = { serial = "/dev/imu", stimulated = ["wheel_1"] }'
    scenario = put_apart(write_pass(tmp_path / "pass.toml", 1, overrides=board), COMPUTER)
    emulated(monkeypatch)
    Foreign(rig, spin)
    torque_n_m = 0.02
    live = rig.run(scenario)
    same = flatsat.run(scenario, replay=live.folder, out=tmp_path / "same")
    torque_n_m = 0.03
    other = flatsat.run(scenario, replay=live.folder, out=tmp_path / "other")

    assert same.passed and truth(same) == truth(live)
    assert use_of(same, COMPUTER).identity == "mine"
    assert "motor_torque_n_m = 0.03, and had 0.02" in check_of(other, "replay").note
