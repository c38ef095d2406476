import json
import os
import sys

import pytest

from flatsat.cli.board.ports import ports
from tests.flatsat_core.link.far_end import FarEnd, plug_in


def test_each_port_is_given_as_a_file_should_name_it(monkeypatch, capsys):
    twins = [(name, 0x1A86, 0x7523, None) for name in ("COM4", "COM10")]
    plug_in(monkeypatch, ("COM1",), *twins, ("COM3", 0x483, 0x5740, "20A1"))
    ports(as_json=True)
    listed = json.loads(capsys.readouterr().out)
    assert [port["serial"] for port in listed] == ["usb:0483:5740:20A1", "COM4", "COM10", "COM1"]
    assert [port["usb"] for port in listed[2:]] == ["usb:1a86:7523", None]
    ports()
    shown = capsys.readouterr().out
    assert 'serial = "usb:0483:5740:20A1"' in shown
    assert "Virtual COM Port" in shown


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells")
def test_states_are_found_without_opening_a_port(monkeypatch, capsys):
    with FarEnd() as busy, FarEnd() as forbidden:
        plug_in(monkeypatch, (busy.name,), (forbidden.name,), ("/dev/unheld",))
        monkeypatch.setattr(os, "access", lambda name, mode: name != forbidden.name)
        monkeypatch.setattr(os, "open", None)
        ports(as_json=True)
    states = {port["name"]: port["state"] for port in json.loads(capsys.readouterr().out)}
    assert states == {busy.name: "busy", forbidden.name: "forbidden", "/dev/unheld": "free"}


def test_no_ports(monkeypatch, capsys):
    plug_in(monkeypatch)
    ports()
    ports(as_json=True)
    assert capsys.readouterr().out.splitlines()[1:] == ["[]"]
