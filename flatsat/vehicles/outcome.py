"""What further vehicles add to a run's result, its report and its folder."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from flatsat import run_folder
from flatsat.ground_work import Account
from flatsat.results import AppException, DecisionEntry, DeviceUse

if TYPE_CHECKING:
    from flatsat.vehicles.fleet import Fleet
    from flatsat.vehicles.member import Member


def keep_packets(fleet: "Fleet | None", folder: Path, stack: ExitStack) -> list[BinaryIO]:
    """Each vehicle's go to a file of its own, and the files that it sends to a folder."""
    files: list[BinaryIO] = []
    for name, member in _members(fleet).items():
        file = stack.enter_context((folder / run_folder.VEHICLE_DOWNLINK.format(name)).open("wb"))
        member.on_packet = file.write
        member.ground.received_files.folder = folder / run_folder.RECEIVED / name
        files.append(file)
    return files


def devices(fleet: "Fleet | None") -> list[DeviceUse]:
    return [
        DeviceUse(f"{name}.{unit}", device.kind, "in-process")
        for name, member in _members(fleet).items()
        for unit, device in member.mission.devices.items()
    ]


def exceptions(fleet: "Fleet | None") -> list[AppException]:
    return [
        replace(each, unit=f"{name}.{each.unit}", app=f"{name}.{each.app}")
        for name, member in _members(fleet).items()
        for each in member.computers.exceptions
    ]


def decisions(fleet: "Fleet | None", flown: list[DecisionEntry]) -> list[DecisionEntry]:
    if not fleet:
        return flown
    further = (decision for log in fleet.logs.values() for decision in log.decisions)
    return sorted([*flown, *further], key=lambda decision: decision.t_s)


def account(fleet: "Fleet | None", flown: Account) -> Account:
    """The link's counters and the bookings stay the flown vehicle's."""
    if not fleet:
        return flown
    commands, events, notes = list(flown.commands), list(flown.events), list(flown.notes)
    dropped = flown.dropped
    for name, member in _members(fleet).items():
        own = member.ground.account()
        commands += [replace(each, text=f"{name}: {each.text}") for each in own.commands]
        events += [replace(each, name=f"{name}.{each.name}") for each in own.events]
        notes += [f"{name}: {note}" for note in own.notes]
        dropped += own.dropped
    commands.sort(key=lambda command: command.t_s)
    return replace(flown, commands=commands, events=events, notes=notes, dropped=dropped)


def _members(fleet: "Fleet | None") -> dict[str, "Member"]:
    return fleet.members if fleet else {}
