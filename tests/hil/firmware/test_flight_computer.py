"""The example in C, built as a user builds it and judged on truth."""

import math
import shutil
import subprocess

import pytest

import flatsat
from hil.firmware.projects import copy_project
from tests.flatsat.apart.apart_rig import truth


@pytest.mark.skipif(not (shutil.which("cc") and shutil.which("make")), reason="needs cc and make")
def test_it_stops_a_tumble(tmp_path):
    project = tmp_path / "computer"
    copy_project("flight_computer", project)
    flags = "CFLAGS=-O1 -Werror -fsanitize=undefined -fno-sanitize-recover"
    subprocess.run(["make", "-s", "-C", project, flags], check=True)

    result = flatsat.run(project / "tumble.toml", out=tmp_path / "run")

    rates_deg_s = [
        math.degrees(math.hypot(*(float(row[f"w_{axis}_rad_s"]) for axis in "xyz")))
        for row in truth(result)
    ]
    assert rates_deg_s[0] > 4 and rates_deg_s[10] < rates_deg_s[0] / 2 and rates_deg_s[-1] < 0.2
    assert result.passed and result.timing.deterministic
    (computer,) = result.boards
    assert (computer.identity, computer.warnings) == ("rate damper in C", ())
