import pytest

from flatsat_core.link.transports.outbox import MAX_UNSENT_OCTETS, Outbox
from flatsat_core.link.transports.streams import Stream


class Driver(Stream):
    """A system's buffer, which empties only when the test says so."""

    def __init__(self):
        self.held, self.now_s, self.drops = b"", 0.0, []

    def write_at_once(self, data):
        self.held += data
        return len(data)

    def unsent(self):
        return len(self.held)

    def discard_unsent(self):
        self.held = b""

    read = write = close = None


@pytest.fixture
def driver():
    driver = Driver()
    outbox = Outbox(driver, 10 / 9600, driver.drops.append, lambda: driver.now_s)

    def put(now_s, data):
        driver.now_s = now_s
        outbox.put(data)

    driver.put, driver.outbox = put, outbox
    yield driver
    outbox.close(patient=False)


def test_a_line_that_is_too_slow_never_lags_much_over_a_second(driver):
    for cycle in range(1000):
        driver.put(cycle / 100, b"%030d" % cycle)
        assert cycle - int(driver.held[:30]) <= 105
        driver.held = driver.held[30 * (cycle % 3 == 0) :]
    assert sum(driver.drops) + len(driver.held) // 30 == 1000 - 334


def test_a_line_that_keeps_up_drops_nothing_after_any_pause(driver):
    for now_s in 0, 0.01, 5, 500:
        driver.held = b""
        driver.put(now_s, b"command")
    assert not driver.drops


def test_a_long_message_is_given_its_time_on_the_line(driver):
    driver.put(0, bytes(4000))
    driver.put(4, b"next")
    assert (len(driver.held), driver.drops) == (4004, [])


def test_more_than_the_limit_is_refused(driver):
    driver.put(0, bytes(MAX_UNSENT_OCTETS + 1))
    assert (driver.held, driver.drops) == (b"", [1])


def test_nothing_is_left_in_the_system_at_the_close(driver):
    driver.put(0, b"command")
    driver.outbox.close(patient=False)
    driver.put(0, b"late")
    assert (driver.held, driver.drops) == (b"", [1, 1])
