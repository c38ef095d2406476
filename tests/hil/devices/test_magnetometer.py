from pytest import approx

from flatsat_core.link.device_messages import Status
from tests.hil.devices.device_rig import assert_normal, many, one


def test_noise_and_bias():
    assert_normal(one("magnetometer", noise_nt=30).run(1000)["field_t"], 30e-9)
    rack = many("magnetometer", bias_nt=100)
    first, second = rack.run(2, "unit_0")["field_t"]
    assert (first == second).all()
    assert_normal(rack.bus.reports["magnetometer"]["field_t"], 100e-9)


def test_frame_steps_and_range():
    rack = one("magnetometer", q_body_from_sensor=[1, 0, 0, 1], resolution_nt=10, range_nt=500)
    rack.truth["field_body_t"] = (104e-9, 206e-9, -700e-9)
    report = rack.read()
    assert report["field_t"] * 1e9 == approx([210, -100, -500])
    assert report["status"] == Status.SATURATED
