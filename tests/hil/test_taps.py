"""Each fault of a report against its closed form, or against SciPy's rotations."""

import math
import struct

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

from flatsat_core.errors import InputError
from flatsat_core.link.board.messages import Type
from flatsat_core.link.device_messages import Status
from hil.boards.board import Item
from hil.faults.catalogue import faults_of
from hil.faults.devices import FAULTS
from tests.hil.devices.device_rig import SHEETS, Rack, one, sheet, toward
from tests.hil.devices.test_outside import ROUGH, Wired, real
from tests.hil.test_faults import READINGS, rack_of

FIELD_T = np.array([1e-5, -2e-5, 3e-5])
ON_FRAMES = ("covered", "saturated", "frozen")
ON_REPORTS = [fault.name for fault in FAULTS if fault.name not in ("dead", *ON_FRAMES)]


def magnetometer(fault, keys=None, **parameters):
    rack = one("magnetometer", **(keys or {}))
    rack.truth["field_body_t"] = FIELD_T
    rack.devices.inject("unit", fault, **parameters)
    return rack


@pytest.mark.parametrize(("kind", "unit", "reading"), READINGS)
def test_a_drift_grows_from_nothing_and_goes_on_from_there_at_a_new_rate(kind, unit, reading):
    rack, name = rack_of(kind)
    rack.run(5, name)
    rack.devices.inject(name, "drifting", **{f"drift_{unit}_per_s": 0.1})
    drifted = reading(rack.run(21, name))
    assert (drifted[0], drifted[20]) == (approx(0, abs=1e-9), approx(0.2, rel=0.01))
    rack.devices.inject(name, "drifting", **{f"drift_{unit}_per_s": 0.3})
    assert reading(rack.run(10, name))[-1] == approx(0.5, rel=0.01)


def test_spikes_have_their_size_and_share_and_both_signs():
    rack = magnetometer("spiking", spike_nt=5000, share=0.25, axis="y")
    errors = np.rint((rack.run(800)["field_t"] - FIELD_T) * 1e9)
    assert set(errors[:, 1]) == {-5000, 0, 5000}
    assert not errors[:, ::2].any()
    assert np.mean(errors[:, 1] != 0) == approx(0.25, abs=4 * math.sqrt(0.25 * 0.75 / 800))


@pytest.mark.parametrize(
    ("fault", "parameters", "expected"),
    [
        ("wrong_sign", {}, -FIELD_T),
        ("wrong_sign", {"axis": "z"}, FIELD_T * (1, 1, -1)),
        ("scaled", {"factor": 0.5, "axis": "x"}, FIELD_T * (0.5, 1, 1)),
        ("biased", {"bias_nt": -1000, "axis": "y"}, FIELD_T - (0, 1e-6, 0)),
    ],
)
def test_a_fault_may_take_one_axis(fault, parameters, expected):
    assert magnetometer(fault, **parameters).read()["field_t"] == approx(expected)


def test_a_misaligned_unit_reads_as_one_that_is_mounted_so():
    turn = Rotation.from_rotvec(np.full(3, math.radians(25) / math.sqrt(3)))
    mounted = one("magnetometer", q_body_from_sensor=np.roll(turn.as_quat(), 1).tolist())
    mounted.truth["field_body_t"] = FIELD_T
    found = magnetometer("misaligned", angle_deg=25).read()["field_t"]
    assert found == approx(mounted.read()["field_t"])
    tracker, body = one("star_tracker"), Rotation.from_rotvec([0.1, -0.2, 0.3])
    tracker.truth["q_inertial_from_body"] = np.roll(body.as_quat(), 1)
    tracker.devices.inject("unit", "misaligned", angle_deg=25)
    expected = np.roll((body * turn).as_quat(), 1)
    assert tracker.read()["q_inertial_from_sensor"] == approx(expected, abs=1e-6)


@pytest.mark.parametrize(("fault", "tangent"), [("wrong_sign", -1), ("scaled", 1.5)])
def test_a_sun_sensor_gets_its_tangents_wrong(fault, tangent):
    rack = one("sun_sensor", boresight=[0, 0, 1])
    rack.truth["sun_m"] = 1e15 * toward(45)
    rack.devices.inject("unit", fault)
    assert rack.read()["direction"] == approx(toward(math.degrees(math.atan(tangent))), abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "field", "signs"),
    [
        ("star_tracker", "q_inertial_from_sensor", (1, -1, -1, -1)),
        ("gnss", "position_m", -1),
        ("gnss", "velocity_m_s", -1),
        ("wheel", "speed_rad_s", -1),
        ("eps", "battery_a", -1),
    ],
)
def test_what_a_wrong_sign_reverses(kind, field, signs):
    rack, name = rack_of(kind)
    rack.truth["q_inertial_from_body"] = (math.cos(0.1), 0, math.sin(0.1), 0)
    rack.truth["v_m_s"], rack.truth["wheel_speed_rad_s"], rack.truth["battery_a"] = 7e3, 30, 2
    healthy = rack.read(name)[field]
    rack.devices.inject(name, "wrong_sign")
    assert np.any(healthy)
    assert rack.run(10, name)[field][-1] == approx(healthy * signs)


@pytest.mark.parametrize("kind", [*SHEETS, "eps", "radio"])
def test_nan_comes_in_valid_reports_and_leaves_nothing_behind(kind):
    rack, name = rack_of(kind)
    rack.devices.inject(name, "nan")
    spoilt = rack.read(name)
    floats = [field for field in spoilt.dtype.names if spoilt[field].dtype.kind == "f"]
    assert (spoilt["sequence"], spoilt["status"]) == (1, Status.VALID)
    assert all(np.isnan(spoilt[field]).all() for field in floats)
    rack.devices.clear(name, "nan")
    assert all(np.isfinite(rack.read(name)[field]).all() for field in floats)


def test_late_reports_are_those_of_a_healthy_unit_some_cycles_on():
    healthy, late = (one("magnetometer", noise_nt=50) for _ in range(2))
    expected = healthy.run(24)
    late.run(2)
    late.devices.inject("unit", "late", delay_s=0.7)
    found = late.run(20)
    assert (found[:7] == expected[1]).all()
    assert (found[7:] == expected[2:15]).all()
    late.devices.clear("unit", "late")
    assert (late.run(2) == expected[22:]).all()


def test_lost_and_dropped_reports_leave_gaps_in_the_sequence():
    steps = np.diff(magnetometer("lossy", share=0.3).run(1001)["sequence"])
    assert np.mean(steps == 0) == approx(0.3, abs=4 * math.sqrt(0.21 / 1000))
    steps = np.diff(magnetometer("dropping", gap_s=1, between_s=3).run(2001)["sequence"])
    gaps = steps[steps > 1] - 1
    assert 5 <= gaps.min() < gaps.max() <= 15
    assert np.mean(steps == 0) == approx(0.25, abs=0.05)


def test_a_fault_keeps_to_the_steps_and_the_range_of_its_unit():
    keys = {"resolution_nt": 100, "range_nt": 35_000}
    report = magnetometer("biased", keys, bias_nt=6040).read()
    assert report["field_t"] * 1e9 == approx([16_000, -14_000, 35_000])
    assert report["status"] == Status.SATURATED


def test_a_default_is_raised_for_a_rough_unit():
    report = magnetometer("biased", {"resolution_nt": 5000}).read()
    assert report["field_t"] == approx(FIELD_T + 50e-6)


def test_faults_add_up_in_one_order_however_they_came():
    for names in ("scaled", "biased", "wrong_sign"), ("wrong_sign", "biased", "scaled"):
        rack = magnetometer(names[0])
        for name in names[1:]:
            rack.devices.inject("unit", name)
        assert rack.read()["field_t"] == approx(-(1.5 * FIELD_T + 1e-5))
    rack.devices.inject("unit", "noisy")
    last = rack.read()["field_t"]
    rack.devices.inject("unit", "stuck")
    assert (rack.run(3)["field_t"] == last).all()


@pytest.mark.parametrize("fault", [name for name in ON_REPORTS if name not in ("stuck", "blinded")])
def test_a_fault_changes_no_other_noise_nor_its_own_units_afterwards(fault):
    twins = {name: sheet("magnetometer", noise_nt=50) for name in ("unit", "other")}
    healthy, faulty = Rack(twins), Rack(twins)
    faulty.devices.inject("unit", fault)
    assert (faulty.run(20, "other") == healthy.run(20, "other")).all()
    faulty.devices.clear("unit", fault)
    assert (faulty.run(5) == healthy.run(5)).all()


def test_one_fault_takes_no_numbers_from_another():
    alone, both = magnetometer("noisy"), magnetometer("noisy")
    both.devices.inject("unit", "spiking", spike_nt=0)
    assert (alone.run(20) == both.run(20)).all()


@pytest.mark.parametrize("fault", ON_REPORTS)
def test_every_fault_is_the_same_in_process_and_on_a_stimulated_board(fault):
    def flown(stimulated, faulty=True):
        rack, slots = Wired(ROUGH, stimulated), []
        rack.truth["field_body_t"], rack.truth["omega_body_rad_s"] = FIELD_T, 0.01
        for cycle in range(35):
            for name in ROUGH if faulty and cycle == 8 else ():
                if fault in faults_of(rack.mission, name):
                    rack.devices.inject(name, fault)
            rack.run(1, "eps")
            slots.append(bytes(rack.bus.reports.bytes))
        return slots

    assert flown(()) == flown(list(ROUGH)) != flown((), faulty=False)


@pytest.mark.parametrize("sent", [0.0, math.nan, math.inf, -3e38])
@pytest.mark.parametrize("kind", ["gyro", "sun_sensor", "star_tracker", "wheel"])
def test_no_value_from_a_real_unit_breaks_a_fault(kind, sent):
    rack = real(kind)
    for fault in faults_of(rack.mission, "unit").keys() & {*ON_REPORTS[1:8], "scaled"}:
        rack.devices.inject("unit", fault)
    count = {"star_tracker": 4, "wheel": 2}.get(kind, 3)
    rack.coming.append(Item(Type.REPORT, "unit", 0, struct.pack("<f", sent) * count))
    assert rack.read()["sequence"] == 1


def test_a_fault_of_a_model_is_refused_for_a_real_unit():
    with pytest.raises(InputError, match=r"seized acts on a model.* on the board rig; choose from"):
        real("wheel").devices.inject("unit", "seized")
