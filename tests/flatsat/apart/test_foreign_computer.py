"""Flight software that knows the protocol only from docs/flight-computer.md."""

import math
import struct

import pytest

from tests.flatsat.apart.apart_rig import COMPUTER, check_of, put_apart, truth, use_of, write_pass

WHO, HELLO, UNIT, STOP, REPORT, COMMAND, SYNC, DONE, RUN, STATE = 1, 2, 3, 5, 7, 8, 10, 11, 16, 19


class Foreign:
    """It shares no code with the bench. `law(self, t_s)` runs at each SYNC."""

    def __init__(self, rig, law, longest=4096):
        self.units, self.reports, self.run = {}, {}, None
        self._wire, self._law, self._longest = rig.far[COMPUTER], law, longest
        self._sequence = 0
        rig.start(self._serve, rig.stop)

    def put(self, kind, body=b"", unit=255, reply_to=0):
        self._sequence += 1
        message = struct.pack("<BBBBHHQ", 1, kind, unit, 0, self._sequence, reply_to, 0) + body
        self._wire.send(struct.pack("<H", len(message)) + message)

    def _serve(self, stop):
        while not stop.is_set():
            data = b"".join(arrival.data for arrival in self._wire.receive(0.05))
            while data:
                end = 2 + int.from_bytes(data[:2], "little")
                assert end - 2 <= self._longest
                _, kind, unit, _, sequence, _, time_us = struct.unpack_from("<BBBBHHQ", data, 2)
                self._take(kind, unit, sequence, time_us / 1e6, data[18:end])
                data = data[end:]

    def _take(self, kind, unit, sequence, t_s, body):
        if kind == WHO:
            self.put(HELLO, struct.pack("<BBH", 1, 0, self._longest) + b"mine", reply_to=sequence)
        elif kind == UNIT:
            self.units[body[2:].decode()] = unit
        elif kind == RUN:
            self.run = (*struct.unpack_from("<8xHBB", body), body[12:])
        elif kind == REPORT:
            self.reports[unit] = body
        elif kind == STOP or (kind == SYNC and not self._law(self, t_s)):
            self.put(DONE, reply_to=sequence)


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
