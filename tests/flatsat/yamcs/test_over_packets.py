"""A real Yamcs and a real `flatsat fly`, from the shipped configuration for packets."""

import sys
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path

import pytest

from tests.flatsat.yamcs.session import check_files, check_mode_change, check_values, session
from tests.yamcs_rig import free_ports

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    with session(tmp_path_factory.mktemp("a folder é"), free_ports(3)) as (yamcs, flight):
        yield yamcs, flight
        outcome = flight.end()
        assert outcome["counts"]["up_refused"] == outcome["counts"]["skipped_octets"] == 0


def local_addresses(pid):
    """Of every TCP and UDP socket that a process holds."""
    held = set()
    for descriptor in Path(f"/proc/{pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            held.add(str(descriptor.readlink()))
    for table in Path(f"/proc/{pid}/net").glob("[tu][cd]p*"):
        for row in map(str.split, table.read_text().splitlines()[1:]):
            if f"socket:[{row[9]}]" in held:
                text = row[1].partition(":")[0]
                words = (int(text[at : at + 8], 16) for at in range(0, len(text), 8))
                address = ip_address(b"".join(word.to_bytes(4, sys.byteorder) for word in words))
                yield getattr(address, "ipv4_mapped", None) or address


def test_yamcs_shows_the_right_values(both):
    check_values(both[0])


def test_yamcs_changes_the_mode(both):
    check_mode_change(both[0])


@pytest.mark.parametrize("reliable", [True, False])
def test_yamcs_sends_a_file_and_gets_it_back(both, reliable):
    check_files(both[0], reliable)


def test_the_web_interface_is_served(both):
    assert b"<html" in both[0].http("")


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_every_socket_of_both_is_on_loopback(both):
    for one in both:
        addresses = list(local_addresses(one.process.pid))
        assert len(addresses) >= 3
        assert all(address.is_loopback for address in addresses), addresses
