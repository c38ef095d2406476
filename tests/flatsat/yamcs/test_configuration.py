"""`flatsat dictionary --yamcs`, as far as it goes without Yamcs."""

import os
import re

import pytest

from flatsat.cli import app
from flatsat_core.errors import InputError

KEY = "5a" * 32


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "keys.txt").write_text(f"3 = {KEY}")
    return lambda *more: app(["dictionary", "horus", "--yamcs", "y", *more], standalone_mode=False)


def test_an_earlier_configuration_is_kept_unless_told(write, tmp_path):
    write()
    (edited := tmp_path / "y/etc/yamcs.yaml").write_text("edited")
    with pytest.raises(InputError, match="--overwrite"):
        write()
    assert edited.read_text() == "edited"
    write("--overwrite", "--ports", "9001,9002,9003")
    assert "port: 9001" in edited.read_text()


def test_keys_go_only_to_private_files_and_nonces_start_anew(write, tmp_path, capsys):
    counts = []
    for _ in range(2):
        write("--frames", "--keys", "keys.txt", "--overwrite")
        text = (tmp_path / "y/etc/yamcs.flatsat.yaml").read_text()
        counts.append(int(re.search(r'initialSeqNum: "(\w+)"', text)[1], 16))
    assert counts[1] > counts[0] > 1 << 52
    said = capsys.readouterr().out
    assert KEY not in text + said and "EVERY interface" in said
    key_file = tmp_path / "y/etc/sdls-3.key"
    assert key_file.read_bytes().hex() == KEY
    assert os.name != "posix" or key_file.stat().st_mode & 0o077 == 0
    write("--overwrite")
    assert not key_file.exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--frames"], "--no-security"),
        *((["--ports", bad], "three ports") for bad in ("8090", "1,1,2", "1,2,70000", "a,b,c")),
    ],
)
def test_bad_options_write_nothing(write, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        write(*options)
    assert not (tmp_path / "y").exists()
