from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flatsat_core.link.transports.baud import looks_like_wrong_baud
from tests.flatsat_core.link import uart

SPEAKERS = [uart.greeting, uart.report, uart.fix, lambda _: uart.ESP32_BOOT]
RATES = (9600, 38_400, 57_600, 115_200, 921_600)


def listen(speaker, *line):
    data = b""
    for burst in range(60):
        if len(data := data + uart.heard(speaker(burst), *line)) > 300:
            break
    return data


def test_the_simulated_uart_gives_the_textbook_answers():
    every = bytes(range(256))
    assert uart.heard(every, 115_200, 115_200 * 1.03) == every
    # At twice the rate, each bit of "U" (0x55) counts double, and the stop bit is high.
    assert uart.heard(b"U", 9600, 19_200) == b"\x66\xe6"
    assert uart.heard(b"U", 9600, 115_200) == bytes(5)


@pytest.mark.parametrize("speaker", SPEAKERS)
@pytest.mark.parametrize("unframed", ["kept", "zeroed"])
def test_every_mismatch_is_seen(speaker, unframed):
    for rates in permutations(RATES, 2):
        assert looks_like_wrong_baud(listen(speaker, *rates, unframed)), rates


@pytest.mark.parametrize("speaker", SPEAKERS)
@pytest.mark.parametrize("rates", [(9600, 38_400), (57_600, 115_200), (115_200, 9600)])
def test_it_is_seen_through_a_driver_that_drops_unframed_bytes(speaker, rates):
    assert looks_like_wrong_baud(listen(speaker, *rates, "dropped"))


@pytest.mark.parametrize("speaker", SPEAKERS)
def test_the_right_rate_is_never_blamed(speaker):
    data = listen(speaker, 9600, 9600)
    assert not any(looks_like_wrong_baud(data[:end]) for end in range(len(data)))


@pytest.mark.parametrize(
    "data",
    [
        b"\0\xff\xfe\0",
        b"\x1b[2J\x1b[H\x1b[1;32m>\x1b[0m \x1b[K",
        "传感器已启动，温度正常，等待命令\n".encode(),
        "23°C\r\n24°C\r\n24°C\r\n".encode("latin-1"),
        b"1\n2\n3\n" * 9,
        b"." * 99,
        bytes(200) + b"Booting...\r\n",
        uart.heard(uart.ESP32_BOOT, 74_880, 115_200) + b"\r\nready to go\r\n",
        (b"\xb5\x62\x01\x07\x5c\0" + bytes(94)) * 3,
        uart.report(1)[:-2] + b"?\0",
    ],
    ids=range(10),
)
def test_what_boards_really_send_is_not_blamed(data):
    assert not looks_like_wrong_baud(data)


@given(st.text(st.characters(categories=["L", "N", "P", "Zs"]) | st.sampled_from("\r\n\t\b\x1b")))
def test_no_text_is_blamed(text):
    assert not looks_like_wrong_baud(text.encode())
