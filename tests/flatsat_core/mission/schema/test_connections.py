import re

import pytest
from pydantic import ValidationError

from flatsat_core.mission.schema.connections import Connection
from flatsat_core.mission.schema.port_names import Url, UsbId, parse_port


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("COM12", "COM12"),
        (r"\\.\COM12", r"\\.\COM12"),
        (" /dev/serial/by-path/pci-0:14.0-usb-0:2 ", "/dev/serial/by-path/pci-0:14.0-usb-0:2"),
        ("Pty", "pty"),
        ("usb:2E8A:000a", UsbId(0x2E8A, 10)),
        ("USB:0x483:0X5740:24:0A:c4", UsbId(0x483, 0x5740, "24:0A:c4")),
        ("Socket://[::1]:4000/", Url("socket", "::1", 4000)),
        ("rfc2217://localhost:7?ign_set_control&timeout=1.5", Url("rfc2217", "localhost", 7)),
        ("loop://", Url("loop")),
    ],
)
def test_ports(text, expected):
    assert parse_port(Connection(serial=text).serial) == expected


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "either a serial port or an mqtt topic"),
        ({"serial": "COM3", "mqtt": "a"}, "either a serial port or an mqtt topic"),
        ({"serial": " "}, "no port's name"),
        ({"serial": "COM\0"}, "no port's name"),
        ({"serial": "usb:0483"}, "usb:VID:PID"),
        ({"serial": "usb:10483:5740"}, "hexadecimal"),
        ({"serial": "usb:0483:5740:"}, "usb:VID:PID"),
        ({"serial": "0483:5740"}, '"usb:0483:5740"'),
        ({"serial": "tcp:localhost:4000"}, '"socket://localhost:4000"'),
        ({"serial": "spy://COM3?file=x"}, "not spy://"),
        ({"serial": "socket://localhost"}, "HOST:PORT"),
        ({"serial": "socket://localhost:65536"}, "HOST:PORT"),
        ({"serial": "socket://a..b:1"}, "HOST:PORT"),
        ({"serial": "socket://me:secret@localhost:1"}, "no user or password"),
        ({"serial": "socket://localhost:1?baud=9600"}, "no option 'baud'"),
        ({"serial": "rfc2217://localhost:1?timeout=soon"}, "number of seconds"),
        ({"serial": "loop://x"}, "loop:// alone"),
        ({"serial": "pty", "start": [""]}, "a program"),
        ({"mqtt": "boards/+"}, "wildcard"),
        ({"mqtt": "boards/#"}, "wildcard"),
        ({"mqtt": "a\0b"}, "control character"),
        ({"mqtt": "$SYS/a"}, "broker's own"),
        ({"mqtt": "mqtt://localhost/a"}, "expected a topic"),
        ({"mqtt": "a", "baud": 9600}, "only a serial port has a baud rate"),
    ],
)
def test_what_could_never_work_is_refused(keys, cause):
    with pytest.raises(ValidationError, match=re.escape(cause)):
        Connection(**keys)


def test_a_topic_survives_being_written_out():
    connection = Connection(mqtt="lab/imü 1")
    assert Connection(**connection.model_dump()) == connection
