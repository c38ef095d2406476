"""How the board reaches the bench."""

LINK = "usb"  # or "uart" or "mqtt"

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
