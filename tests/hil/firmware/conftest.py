import importlib
import subprocess
import sys
from types import SimpleNamespace

import pytest

from tests.hil.firmware.firmware_rig import HERE, STRICT, copied, run, running
from tests.hil.firmware.scripted import CProgram

SANITISERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


@pytest.fixture(scope="session")
def c_project(tmp_path_factory):
    return copied("c", tmp_path_factory.mktemp("c"))


@pytest.fixture(scope="session")
def sanitised_build(c_project):
    library, program = c_project / "flatsat", c_project / "scripted"
    sources = [HERE / "scripted_board.c", *library.glob("*.c")]
    run("gcc", "-std=c99", "-g", *STRICT, *SANITISERS, "-I", library, *sources, "-o", program)
    return program


@pytest.fixture
def c_program(sanitised_build):
    # The library has no heap, and the search for leaks fails where ptrace is forbidden.
    options = {"env": {"ASAN_OPTIONS": "detect_leaks=0"}, "stdin": subprocess.PIPE}
    with running(sanitised_build, stdout=subprocess.PIPE, **options) as process:
        yield CProgram(process)
        process.stdin.close()
        assert process.wait(60) == 0


@pytest.fixture
def micropython_modules(tmp_path, monkeypatch):
    """As on a port with no `binascii.crc32`."""
    names = ("flatsat_frames", "flatsat_board", "flatsat_links")
    with monkeypatch.context() as patch:
        patch.syspath_prepend(copied("micropython", tmp_path / "modules"))
        patch.delattr("binascii.crc32")
        for name in names:
            importlib.import_module(name)
    return SimpleNamespace(**{name: sys.modules.pop(name) for name in names})
