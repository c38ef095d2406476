"""How the board reaches the bench."""

LINK = "usb"  # or "uart" or "mqtt"

# With a real motor, set it to some 3000: a hang then resets the board. It cannot be stopped, so
# it also resets a board that has gone back to the REPL.
WATCHDOG_MS = 0

UART = 1
BAUD = 115200
UART_PINS = {}  # the port's own; or {"tx": 4, "rx": 5}

WIFI_NAME = ""  # empty if boot.py brings the network up
WIFI_PASSWORD = ""
BROKER = ""  # its name or address
BROKER_PORT = 1883
BROKER_USER = None
BROKER_PASSWORD = None
TOPIC = "flatsat/imu"
