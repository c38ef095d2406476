import pytest

from flatsat_core.errors import InputError
from flatsat_core.link.device_bus import DeviceBus
from fsw.app import App, Event, Severity
from fsw.computer import FlightComputer
from tests.fsw.computer_rig import Rig


def recorder(log, name, rate_hz):
    def step(self):
        log.append((name, round(self.flight.clock.monotonic_s * 10)))

    return type(name, (App,), {"rate_hz": rate_hz, "step": step})


@pytest.mark.parametrize("slowest_hz", [0.1, 1 / 997.3])
def test_apps_step_at_their_rates_in_the_order_given(slowest_hz):
    log = []
    rates = {"two": 2, "every": None, "never": 0, "fast": 50, "slow": slowest_hz}
    rig = Rig(*(recorder(log, name, rate) for name, rate in rates.items()))
    rig.run(2)
    cycles = {name: [cycle for who, cycle in log if who == name] for name in rates}
    every = list(range(20))
    assert cycles == {"two": every[::5], "every": every, "never": [], "fast": every, "slow": [0]}
    assert [name for name, cycle in log if cycle == 0] == ["two", "every", "fast", "slow"]
    assert rig.computer.cycles == 20


def test_on_board_time_drifts_and_is_set_apart_from_monotonic_time():
    rig = Rig(clock={"drift_ppm": 100, "offset_s": 2})
    clock = rig.flight.clock
    rig.run(100.1)
    days_from_2000_to_2030 = 30 * 365 + 8
    assert clock.now_s == pytest.approx(days_from_2000_to_2030 * 86400 + 102.01, abs=1e-6)
    clock.now_s = 5.0
    rig.run(10)
    assert (clock.monotonic_s, clock.now_s) == pytest.approx((110, 15.001))


def test_a_time_that_packets_cannot_carry_is_refused():
    with pytest.raises(InputError, match="2000 to 2136"):
        Rig(clock={"offset_s": -1e10})


def test_an_event_raised_before_the_stores_exist_is_stored():
    class Early(App):
        booted = Event(Severity.INFO, "Booted")

        def __init__(self, flight):
            super().__init__(flight)
            self.booted()

    assert Rig(Early).read("storage.filled_percent.events") > 0


def test_a_reset_takes_every_actuator_off_its_last_command(horus):
    devices = DeviceBus(horus)
    computer = FlightComputer(horus, [], devices, None, horus.epoch)
    demands = {"wheel": "motor_torque_n_m", "torquer": "dipole_a_m2", "thruster": "on_time_s"}
    for kind, demand in demands.items():
        devices.commands[kind][demand], devices.commands[kind]["sequence"] = 1.0, 7
    computer.reset("watchdog")
    for kind, demand in demands.items():
        assert set(devices.commands[kind][[demand, "sequence"]].tolist()) == {(0.0, 8)}
