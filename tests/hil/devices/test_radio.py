from tests.hil.devices.device_rig import Rack, sheet


def listening():
    rack = Rack({"radio": sheet("radio", acquisition_s=2)})
    rack.read("radio")
    rack.devices.radio.hear(12.5)
    return rack


def test_lock_takes_an_unbroken_carrier():
    rack = listening()
    reports = rack.run(20, "radio")
    assert reports["locked"].tolist() == [0] * 19 + [1]
    assert reports["uplink_ebn0_db"][-2:].tolist() == [0, 12.5]
    rack.devices.radio.hear(None)
    rack.devices.radio.hear(12.5)
    assert rack.run(20, "radio")["locked"].tolist() == [0] * 19 + [1]


def test_jamming_breaks_the_lock():
    rack = listening()
    rack.run(20, "radio")
    rack.devices.inject("radio", "blinded")
    rack.devices.radio.hear(12.5)
    assert not rack.run(30, "radio")["locked"].any()


def test_the_transmitter_stays_on_until_it_loses_power():
    rack = listening()
    rack.command(1, "radio")
    assert rack.run(100, "radio")["transmitting"].all()
    rack.switch("radio", False)
    rack.switch("radio", True)
    assert rack.read("radio")[["locked", "transmitting"]].item() == (0, 0)
