"""SROC's Δv, durations and lighting, segment by segment, beside its study's."""

import argparse
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import flatsat
from benchmarks.figures import Figure

SEEDS, FIRST_SEED = 1, 1000
DAY_S, HOUR_S = 86400.0, 3600.0
_DARK = "target_sunlit < 1e-6"
# The steps of each segment, with the study's Δv in m/s and its duration in days.
SEGMENTS = {
    "HP1": (("hp1_insertion", "hp1"), 0.489, 0.188),
    "in-plane approach": (("in_plane_approach",), 0.485, 5.760),
    "HP2 insertion": (("hp2_insertion",), 1.703, 0.083),
    "HP2": (("hp2", "hp2_wait"), 0.096, 0.188),
    "out-of-plane approach and entry": (("out_of_plane_approach",), 0.458, 0.167),
    "ellipse and free flight": (("observation", "free_flight"), 0.0, 0.669),
    "HP3 insertion": (("hp3_insertion",), 0.659, 0.113),
    "HP3": (("hp3", "dawn_wait"), 0.094, 0.188),
    "final approach": (("final_approach", "docking"), 0.900, 0.007),
}
# Each is a signal, its statistic, its window, a factor to the unit, and the study's figure.
OTHERS = {
    "ahead after commissioning, km": ("ric_m.i", "final", ["step.commissioning"], 1e-3, 372.9),
    "below after commissioning, km": ("ric_m.r", "final", ["step.commissioning"], -1e-3, 10.5),
    "total, m/s": ("delta_v_m_s", "final", [], 1, 6.424),
    "total, d": ("elapsed_days", "final", [], 1, 12.361),
    "within 250 m, h": ("step.observation", "total", ["target_range_m < 250"], 1 / HOUR_S, 0.647),
    "within 300 m, h": ("step.observation", "total", ["target_range_m < 300"], 1 / HOUR_S, 2.142),
    "within 350 m, h": ("step.observation", "total", ["target_range_m < 350"], 1 / HOUR_S, 3.375),
    "imaging time, s": ("imaging_allowed", "total", [], 1, 914.9),
    "least range on the ellipse, m": ("target_range_m", "min", ["step.observation"], 1, 200),
    "free flight, h": ("step.free_flight", "total", [], 1 / HOUR_S, 8.062),
}


def _check(name: str, signal: str, statistic: str, when: list[str]) -> str:
    conditions = [each if " " in each else f"{each} > 0.5" for each in when]
    keys = f'measure = "{signal}"\nstatistic = "{statistic}"\nwhen = {conditions}'
    return f'[[checks]]\nid = "{name}"\n{keys}\nat_most = 1e12\n'


def fly(seed: int) -> dict[str, float]:
    """`sroc/dock`, with checks that only measure."""
    text = 'extends = "sroc/dock"\n' + _check("docked", "captured", "final", [])
    for step in (step for steps, _, _ in SEGMENTS.values() for step in steps):
        text += _check(f"{step} m/s", "delta_v_m_s", "change", [f"step.{step}"])
        text += _check(f"{step} s", f"step.{step}", "total", [])
    text += "".join(_check(name, *keys[:3]) for name, keys in OTHERS.items())
    return _run(text, seed)


def umbra_min() -> float:
    """In one orbit on the day of the observation, by when J2 has turned the node 92° back."""
    text = 'mission = "sroc"\nduration_s = 5540\n' + _check(
        "s", "step.deployment", "total", [_DARK]
    )
    text += "[overrides]\nepoch = 2024-11-12T14:00:00Z\norbit.raan_deg = -92\n"
    return _run(text, FIRST_SEED)["s"] / 60


def _run(text: str, seed: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        (scenario := Path(folder, "measured.toml")).write_text(text, encoding="utf-8")
        began_s = time.process_time()
        result = flatsat.run(scenario, seed=seed, out=Path(folder, "run"))
    found = {check.id: check.measured or 0.0 for check in result.checks}
    return found | {"CPU": time.process_time() - began_s}


def measure(seeds: int = SEEDS) -> Iterator[Figure]:
    runs = [fly(FIRST_SEED + i) for i in range(seeds)]

    def figure(name: str, keys: list[str], factor: float, published: float) -> Figure:
        values = factor * np.array([sum(run[key] for key in keys) for run in runs])
        detail = f"{values.min():.4g} to {values.max():.4g}; the study has {published:.4g}"
        return Figure(f"SROC, {name}", float(values.mean()), detail=detail)

    for name, (steps, delta_v_m_s, days) in SEGMENTS.items():
        yield figure(f"{name}, m/s", [f"{step} m/s" for step in steps], 1, delta_v_m_s)
        yield figure(f"{name}, d", [f"{step} s" for step in steps], 1 / DAY_S, days)
    for name, (*_, factor, published) in OTHERS.items():
        yield figure(name, [name], factor, published)
    yield Figure("SROC, umbra in an orbit, min", umbra_min(), detail="the study has 36")
    yield Figure("SROC, share of flights that dock", sum(r["docked"] for r in runs) / seeds, 1)
    yield Figure("SROC, CPU s of the slowest flight", max(run["CPU"] for run in runs), None, 120)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=SEEDS)
    for figure in measure(parser.parse_args().seeds):
        print(figure, flush=True)


if __name__ == "__main__":
    main()
