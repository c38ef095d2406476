"""Flies the cases of a matrix, on as many processes as there are cores."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from itertools import repeat
from typing import TypeAlias

from flatsat.flight import check_options
from flatsat.loading import Spacecraft, is_scenario, load_mission, load_scenario
from flatsat.matrix.cases import Case, cases_of, choose, choose_modes
from flatsat.matrix.rows import Matrix, Row, row_of
from flatsat.matrix.trial import Outcome, fly_case
from flatsat_core.errors import InputError
from flatsat_core.mission.equipment import equipment
from flatsat_core.mission.schema.devices import Camera
from hil.faults.catalogue import CATALOGUE, faults_of

_Flier: TypeAlias = Callable[[Iterable[Case], Iterable[dict[str, float]]], Iterator[Outcome]]
_APART: dict[str, object] = {"boards": {}, "flight_computer": None, "ground_segment": None}
_NEEDS_A_PASS = (
    "A ping needs a pass. If passes are rare, raise fdir.matrix.orbit_s or most_orbits, "
    "or add a station to a mission that extends this one."
)


class Sweep:
    """Refuses bad input as it is made. Without `modes`, a fault is flown where it matters."""

    def __init__(
        self,
        reference: str,
        seed: int = 0,
        fdir: bool = True,
        units: Collection[str] = (),
        faults: Collection[str] = (),
        modes: Collection[str] = (),
    ) -> None:
        check_options(seed, None)
        self._reference, self._seed, self._fdir = reference, seed, fdir
        self._spacecraft, self._notes = _load(reference, fdir)
        mission = self._spacecraft.mission
        self._units = choose(units, equipment(mission), "unit")
        self._faults = choose(faults, dict.fromkeys(fault.name for fault in CATALOGUE), "fault")
        self._modes, self._every_mode = choose_modes(modes, mission), bool(modes)
        if all(faults_of(mission, unit).keys().isdisjoint(self._faults) for unit in self._units):
            raise InputError(
                "none of those units can have any of those faults; see `flatsat faults`"
            )

    def fly(self, jobs: int | None, progress: Callable[[Row, int], None]) -> Matrix:
        """After Ctrl-C, gives what has been flown."""
        mission, notes = self._spacecraft.mission, list(self._notes)
        first, *others = (Case("", "", mode) for mode in self._modes)
        unharmed: list[Outcome] = []
        rows: list[Row] = []
        complete = False
        try:
            # One flight in this process first, so that the others find their code compiled.
            unharmed.append(fly_case(self._spacecraft, self._seed, first, {}))
            with self._flying(jobs or _cores()) as fly:
                unharmed += fly(others, repeat({}))
                powered = {outcome.case.mode: outcome.powered for outcome in unharmed}
                cases = cases_of(mission, powered, self._units, self._faults, self._every_mode)
                settled_c = {outcome.case.mode: outcome.temperatures_c for outcome in unharmed}
                anyway = {outcome.case.mode: outcome.failed for outcome in unharmed}
                for outcome in fly(cases, [settled_c[case.mode] for case in cases]):
                    rows.append(row_of(mission, outcome, rows, anyway[outcome.case.mode]))
                    progress(rows[-1], len(cases))
            complete = True
        except KeyboardInterrupt:
            notes.append(f"Interrupted after {len(rows)} cases.")
        baselines = tuple(row_of(mission, outcome) for outcome in unharmed)
        for row in baselines:
            notes += [
                f"With no fault, {row.mode} fails: {why.rstrip('.')}."
                for why in row.failed.values()
            ]
            notes += [f"False alarm in {row.mode}: {d.unit}: {d.seen}." for d in row.decisions[:1]]
        if any("command" in row.failed for row in baselines):
            notes.append(_NEEDS_A_PASS)
        enabled = mission.fdir.enabled
        return Matrix(
            self._reference, self._seed, enabled, complete, baselines, tuple(rows), tuple(notes)
        )

    @contextmanager
    def _flying(self, jobs: int) -> Iterator[_Flier]:
        """Gives what flies cases, with their outcomes in order."""
        if jobs == 1:
            yield partial(map, partial(fly_case, self._spacecraft, self._seed))
            return
        pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)
        try:
            yield partial(pool.map, partial(_fly, self._reference, self._fdir, self._seed))
        finally:
            pool.shutdown(cancel_futures=True)


def _cores() -> int:
    """Those that this process may use, which in a container may be few of the machine's."""
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def _load(reference: str, fdir: bool) -> tuple[Spacecraft, list[str]]:
    scenario = is_scenario(reference)
    spacecraft = load_scenario(reference).spacecraft if scenario else load_mission(reference)
    mission, notes = spacecraft.mission, []
    for name, flight in mission.fdir.matrix.modes.items():
        for i, action in enumerate(flight.commands):
            try:
                spacecraft.dictionary.commands[action.command].check(action.arguments)
            except InputError as error:
                key = ("fdir", "matrix", "modes", name, "commands", i)
                raise spacecraft.document.error(key, str(error)) from None
    if any(getattr(mission, key) for key in _APART):
        notes.append("Boards and outside programs were left out: every unit was emulated.")
    if mission.imagers:
        notes.append("Vision ran only around the faults of cameras and lidars, and with no fault.")
    if any(camera.source for camera in mission.devices_of(Camera).values()):
        notes.append("Cameras' sources were left out: their scenes were rendered.")
        cameras = mission.devices_of(Camera).items()
        emulated = {name: camera.model_copy(update={"source": None}) for name, camera in cameras}
        mission = mission.model_copy(update={"devices": mission.devices | emulated})
    if fdir and not mission.fdir.enabled:
        notes.append("FDIR is off in this mission; set fdir.enabled = true to turn it on.")
    tables = mission.fdir.model_copy(update={"enabled": fdir and mission.fdir.enabled})
    mission = mission.model_copy(update=_APART | {"fdir": tables})
    return replace(spacecraft, mission=mission), notes


_load_once = cache(_load)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the first process's to handle
    sys.stdout = sys.stderr  # what a user's app prints must not mix with the table
    gc.set_threshold(50_000)
    threading.Thread(target=_follow_parent, daemon=True).start()


def _follow_parent() -> None:
    """A worker whose parent was killed would otherwise wait for cases for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _fly(reference: str, fdir: bool, seed: int, case: Case, start_c: dict[str, float]) -> Outcome:
    return fly_case(_load_once(reference, fdir)[0], seed, case, start_c)
