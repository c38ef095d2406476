"""Thruster allocation in six degrees of freedom on REAVER, beside SciPy's `linprog` (HiGHS)."""

import time
from collections.abc import Iterator

import numpy as np
from scipy.optimize import linprog

from benchmarks.figures import Figure
from flatsat.loading import load_mission
from fsw.piloting.allocator import Allocator
from fsw.piloting.pointing import triple

CASES, REPEATS = 300, 30


def measure() -> Iterator[Figure]:
    mission = load_mission("reaver").mission
    allocator = Allocator(mission, 1.0)
    jets = allocator.jets
    jets["shortest_s"] = 0.0  # which the peer does not know of
    effects = np.hstack([jets["direction"], jets["lever_m"]]).T * jets["thrust_n"]
    reaction = mission.manoeuvres.piloting.reaction_control(mission)
    bounds = [(0.0, float(name in reaction)) for name in allocator.names]
    wanted = np.random.default_rng(0).uniform(-4.0, 4.0, (CASES, 6))

    began_s = time.process_time()
    best = [linprog(jets["thrust_n"], A_eq=effects, b_eq=row, bounds=bounds).fun for row in wanted]
    peer_s = (time.process_time() - began_s) / CASES

    demands = [(triple(row[:3]), triple(row[3:])) for row in wanted]
    spent = [float(allocator.share(*demand)["spent_n_s"]) for demand in demands]
    began_s = time.process_time()
    for demand in demands * REPEATS:
        allocator.share(*demand)
    own_s = (time.process_time() - began_s) / (CASES * REPEATS)

    detail = f"{1e6 * own_s:.0f} µs against {1e6 * peer_s:.0f} µs"
    yield Figure("allocations a second, over linprog's", peer_s / own_s, at_least=10, detail=detail)
    excess = float(np.abs(np.divide(spent, best) - 1).max())
    yield Figure("worst share by which its impulse differs", excess, at_most=1e-4)
