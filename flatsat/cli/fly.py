"""`flatsat fly`."""

import json
import signal
import sys
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from flatsat.cli.options import Duration, Json, ScenarioArgument, Seed

FLIGHT_FAILED = 1

Frames = Annotated[
    bool, typer.Option("--frames", help="TM and TC transfer frames, in place of packets.")
]
KeyFile = Annotated[
    Path | None, typer.Option("--keys", metavar="FILE", help="SDLS keys to share, for frames.")
]
NoSecurity = Annotated[bool, typer.Option("--no-security", help="Frames without SDLS.")]


def _port(text: str) -> Any:
    return typer.Option(metavar="PORT", help=text)


def _flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text)


def fly(
    scenario: ScenarioArgument,
    speed: Annotated[float, typer.Option(metavar="X", help="Times real time.")] = 1.0,
    duration: Duration = None,
    tc_udp: Annotated[int | None, _port("Take telecommands here, one a datagram.")] = None,
    tm_udp: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Send telemetry here, not to the last sender."),
    ] = None,
    tcp: Annotated[list[int] | None, _port("Serve both ways; may be given again.")] = None,
    cfdp_tcp: Annotated[int | None, _port("Serve CFDP packets here, and nowhere else.")] = None,
    bind: Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    frames: Frames = False,
    cadus: Annotated[bool, _flag("--cadus", "Frames, with CADUs down.")] = False,
    cltus: Annotated[bool, _flag("--cltus", "Frames, with CLTUs up.")] = False,
    keys: KeyFile = None,
    no_security: NoSecurity = False,
    clear_control: Annotated[
        bool, _flag("--clear-control", "Take Unlock and Set V(R) without SDLS.")
    ] = False,
    modular_checksum: Annotated[
        bool, _flag("--modular-checksum", "Send files with CFDP's modular checksum.")
    ] = False,
    passes: Annotated[bool, _flag("--passes", "Be in contact only over a station.")] = False,
    seed: Seed = None,
    state: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep on-board state here between flights.")
    ] = None,
    capture: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep the downlink, for flatsat decode.")
    ] = None,
    overwrite: Annotated[bool, _flag("--overwrite", "Replace an earlier capture.")] = False,
    as_json: Json = False,
) -> None:
    """Fly in real time, for an outside ground system."""
    announce = sys.stderr if as_json else sys.stdout
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        from flatsat import outside_flight
        from flatsat.link_options import LinkOptions
        from flatsat.outside_ports import PortOptions
        from ground.front_end import Layers

        layers = Layers(frames, cltus, cadus)
        link = LinkOptions(layers, keys, no_security, clear_control, modular_checksum)
        ports = PortOptions(bind, tc_udp, tm_udp, tuple(tcp or ()), cfdp_tcp, capture, overwrite)
        options = outside_flight.FlyOptions(link, ports, speed, seed, duration, state, passes)
        # What a user's app prints must not be taken for `ready`, or mix with the JSON.
        with redirect_stdout(sys.stderr):
            outcome = outside_flight.fly(
                scenario, options, _say, lambda: print("ready", file=announce, flush=True)
            )
    except KeyboardInterrupt:
        _say("Stopped before the flight began.")
        return
    for line in _summary(outcome, layers.up, layers.down):
        _say(line)
    if as_json:
        print(json.dumps(outcome))
    if outcome["failure"]:
        raise typer.Exit(FLIGHT_FAILED)


def _say(line: str) -> None:
    with suppress(OSError):  # a closed pipe must not end the flight
        print(line, file=sys.stderr, flush=True)


def _summary(outcome: dict[str, Any], up: str, down: str) -> list[str]:
    def listed(counts: dict[str, int]) -> str:
        return ", ".join(f"{name.replace('_', ' ')} {n}" for name, n in counts.items() if n)

    speed = f"at speed {outcome['speed']:g}."
    if not outcome["speed_held"]:
        speed += (
            f" The speed was not held: the flight fell {outcome['worst_late_s']:.1f} s behind, "
            f"and its mean speed was {outcome['speed_achieved']:.4g}."
        )
    counts = dict(outcome["counts"])
    totals = f"{counts.pop('up')} {up} up, {counts.pop('down')} {down} down"
    lines = [f"Flew {outcome['simulated_s']:.1f} s {speed}", f"{totals}; {listed(counts)}"]
    lines[1] = lines[1].removesuffix("; ") + "."
    if on_board := listed(outcome["on_board"]):
        lines.append(f"The uplink on board, since its last boot: {on_board}.")
    for board in outcome["boards"]:
        lines.append(f"Board {board['name']} was there {board['availability']:.1%} of the time.")
    return [*lines, outcome["failure"]] if outcome["failure"] else lines
