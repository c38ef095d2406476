from tests.hil.devices.device_rig import assert_normal, many, one


def test_steps_and_limit():
    rack = one("torquer", resolution_a_m2=0.5)
    for sent, given in ((1.3, 1.5), (-99, -30), (float("inf"), 0)):
        rack.command(sent)
        assert rack.truth["torquer_a_m2"][0] == rack.read()["dipole_a_m2"] == given


def test_its_report_does_not_show_its_scale_error():
    dipoles = []
    for seed in range(12):
        rack = many("torquer", count=8, seed=seed, scale_error=0.02)
        for i in range(8):
            rack.command(10, f"unit_{i}")
        assert rack.read("unit_7")["dipole_a_m2"] == 10
        dipoles += rack.truth["torquer_a_m2"].tolist()
    assert_normal(dipoles, 0.2, mean=10)
