from tests.fsw.drivers.driver_rig import Vehicle


def in_contact():
    vehicle = Vehicle({})
    vehicle.run()
    vehicle.devices.radio.hear(20.0)
    vehicle.run(4.9)
    assert not vehicle.truth["transmitting"]
    vehicle.run(1.1)
    assert vehicle.events() == [("radio.lock_gained", 20.0)]
    assert vehicle.read("radio.transmitting")
    return vehicle


def test_the_transmitter_follows_the_lock():
    vehicle = in_contact()
    vehicle.devices.radio.hear(None)
    vehicle.run(1)
    assert vehicle.events() == [("radio.lock_lost",)]
    assert not vehicle.truth["transmitting"]


def test_a_transmitter_that_drops_out_is_switched_on_again():
    vehicle = in_contact()
    vehicle.truth["transmitting"] = 0
    vehicle.run(1)
    assert vehicle.truth["transmitting"]
    assert vehicle.events() == []


def test_a_silent_radio_counts_as_no_lock():
    vehicle = in_contact()
    vehicle.devices.inject("radio", "dead")
    vehicle.run(3)
    assert vehicle.events() == [("sensors.went_stale", "radio"), ("radio.lock_lost",)]
    assert not vehicle.read("radio.locked")
