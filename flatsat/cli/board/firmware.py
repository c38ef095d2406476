"""`flatsat board firmware`."""

import shlex
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Project(StrEnum):
    C = "c"
    STM32 = "stm32"
    ARDUINO = "arduino"
    MICROPYTHON = "micropython"
    FLIGHT_COMPUTER = "flight_computer"


_NEXT_STEPS = {
    Project.C: ("make", "build/board PORT  # an example; the library is in flatsat/"),
    Project.STM32: ("make", "flatsat run qemu.toml  # or, for a real board: make flash"),
    Project.ARDUINO: ("make flash  # or open flatsat_sketch/flatsat_sketch.ino in the IDE",),
    Project.MICROPYTHON: ("mpremote cp *.py : + reset  # settings.py chooses USB, UART or MQTT",),
    Project.FLIGHT_COMPUTER: ("make", "flatsat run tumble.toml"),
}


def firmware(
    project: Annotated[Project, typer.Argument(case_sensitive=False, help="What to copy.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Nothing in it is overwritten.")],
) -> None:
    """Copy out a firmware project, ready to build."""
    from hil.firmware.projects import copy_project

    folder = folder.expanduser()
    print(f"Wrote {len(copy_project(project, folder))} files to {folder}. Next:")
    for step in (f"cd {shlex.quote(str(folder))}", *_NEXT_STEPS[project]):
        print(f"  {step}")
