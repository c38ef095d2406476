"""A flatsat board in MicroPython, with a gyro, a magnetometer and a wheel. See settings.py."""

import random

import machine
import micropython
import settings

# Before the imports, which are slow: the bench may be sending already, and a byte 3 is Ctrl-C.
micropython.kbd_intr(-1 if settings.LINK == "usb" else 3)

from flatsat_board import Board, Unit  # noqa: E402
from flatsat_links import MqttLink, UartLink, UsbLink  # noqa: E402


def noise(sigma):
    """Close to Gaussian. MicroPython has no `random.gauss`."""
    return sigma * (sum(random.getrandbits(16) for _ in range(3)) / 32768 - 3)


class Gyro(Unit):
    kind = "gyro"
    ANGLE_WALK_RAD_SQRT_S = 4.4e-5

    def start(self, role):
        random.seed(1)  # so that a run in lockstep repeats

    def sense(self, stimulus, status):
        # YOUR GYRO: set `roles` to REAL or EITHER, and read it here when `stimulus` is None.
        sigma = self.ANGLE_WALK_RAD_SQRT_S / max(stimulus[3], 1e-4) ** 0.5
        return status, [rate + noise(sigma) for rate in stimulus[:3]]


class Magnetometer(Unit):
    kind = "magnetometer"
    NOISE_T = 30e-9

    def sense(self, stimulus, status):
        # YOUR MAGNETOMETER: as for the gyro.
        return status, [field + noise(self.NOISE_T) for field in stimulus]


class Wheel(Unit):
    kind = "wheel"
    MAX_TORQUE_N_M = 0.05

    def sense(self, stimulus, status):
        # YOUR TACHOMETER: as for the gyro. The values are the speed and the motor's torque.
        return status, stimulus

    def act(self, command, status):
        asked_n_m = command[0] if command else 0.0
        torque_n_m = max(-self.MAX_TORQUE_N_M, min(asked_n_m, self.MAX_TORQUE_N_M))
        # YOUR MOTOR DRIVER: set its current here.
        return (torque_n_m,)


def open_link():
    if settings.LINK == "usb":
        return UsbLink()
    if settings.LINK == "uart":
        pins = {name: machine.Pin(pin) for name, pin in settings.UART_PINS.items()}
        return UartLink(machine.UART(settings.UART, settings.BAUD, rxbuf=2048, **pins))
    if settings.LINK != "mqtt" or not settings.BROKER:
        raise ValueError('settings.py: LINK is "usb", "uart", or "mqtt" with a BROKER')

    from umqtt.simple import MQTTClient

    if settings.WIFI_NAME:
        import network

        wifi = network.WLAN(network.STA_IF)
        wifi.active(True)
        wifi.connect(settings.WIFI_NAME, settings.WIFI_PASSWORD)
    name = "flatsat" + "".join(f"{byte:02x}" for byte in machine.unique_id())
    login = (settings.BROKER_USER, settings.BROKER_PASSWORD)
    return MqttLink(MQTTClient(name, settings.BROKER, settings.BROKER_PORT, *login), settings.TOPIC)


if __name__ == "__main__":
    units = [Gyro("gyro_1"), Magnetometer("magnetometer_1"), Wheel("wheel_1")]
    board = Board("flatsat MicroPython", units, open_link())
    board.run(machine.WDT(timeout=settings.WATCHDOG_MS) if settings.WATCHDOG_MS else None)
