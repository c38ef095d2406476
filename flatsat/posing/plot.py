"""Plots the poses of many images, or of a sequence."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from flatsat.posing.results import Result
from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats

_COLOURS = {"x": "#c62f3e", "y": "#2a9461", "z": "#1f6fb5", "w": "#1c2430"}
_SHADES = {"ambiguous": "#ffe2a8", "no pose": "#e3e6ea"}
_SIGMAS = 3
# Title, key of the values, key of their standard deviations, names of their parts.
_POSE_PANELS = (("Position, m", "t_m", "sigma_m", "xyz"), ("Quaternion", "q_wxyz", "", "wxyz"))
_MOTION_PANELS = (
    ("Velocity, m/s", "velocity_m_s", "sigma_m_s", "xyz"),
    ("Angular velocity, °/s", "omega_deg_s", "sigma_deg_s", "xyz"),
)


def save_plot(results: Sequence[Result], tracked: bool, path: Path) -> None:
    records = [result.as_json() for result in results]
    along = np.array([result.t_s if tracked else at for at, result in enumerate(results, 1)], float)
    panels = _POSE_PANELS + _MOTION_PANELS * tracked
    figure = Figure((9, 1 + 2.1 * len(panels)), layout="constrained")
    all_axes = figure.subplots(len(panels), sharex=True)
    for axes, (title, key, sigma_key, parts) in zip(all_axes, panels, strict=True):
        values, sigmas = (
            np.array([record.get(name) or [None] * len(parts) for record in records], float)
            for name in (key, sigma_key)
        )
        if tracked and key == "q_wxyz":
            _keep_sign(values)
        _draw(axes, along, values, sigmas, parts, tracked)
        _shade(axes, along, results, labelled=axes is all_axes[0])
        axes.set_ylabel(title)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    all_axes[0].set_title(f"The target along the camera's axes, with {_SIGMAS}σ", loc="left")
    all_axes[-1].set_xlabel("Time, s" if tracked else "Image")
    if not tracked:
        all_axes[-1].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    try:
        figure.savefig(path, dpi=110)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _keep_sign(quaternions: Floats) -> None:
    """q and -q are one attitude; choose the one that draws no jump."""
    known = np.flatnonzero(np.isfinite(quaternions[:, 0]))
    jumps = (quaternions[known[1:]] * quaternions[known[:-1]]).sum(axis=1) < 0
    quaternions[known[1:]] *= np.cumprod(np.where(jumps, -1, 1))[:, None]


def _draw(
    axes: Axes, along: Floats, values: Floats, sigmas: Floats, parts: str, joined: bool
) -> None:
    for part, value in zip(parts, values.T, strict=True):
        style, size = (".-", 2) if joined else ("o", 4)
        axes.plot(along, value, style, color=_COLOURS[part], label=part, ms=size, lw=1)
    known = sigmas[np.isfinite(sigmas)]
    room = _SIGMAS * float(np.median(known)) if known.size else 0.0
    # The first, wide bands must not flatten the curves.
    axes.set_ylim(axes.get_ylim()[0] - room, axes.get_ylim()[1] + room)
    for part, value, reach in zip(parts, values.T, _SIGMAS * sigmas.T, strict=True):
        low, high = value - reach, value + reach
        if joined:
            axes.fill_between(along, low, high, color=_COLOURS[part], alpha=0.1, lw=0)
        else:
            axes.vlines(along, low, high, color=_COLOURS[part], lw=1)
    axes.grid(alpha=0.3)


def _shade(axes: Axes, along: Floats, results: Sequence[Result], labelled: bool) -> None:
    half = float(np.median(np.diff(along))) / 2 if len(along) > 1 else 0.5
    edges = np.concatenate([along[:1] - half, (along[1:] + along[:-1]) / 2, along[-1:] + half])
    kinds = np.array([result.verdict if result.fix.found else "no pose" for result in results])
    for kind, colour in _SHADES.items():
        spans = edges[np.flatnonzero(np.diff(kinds == kind, prepend=False, append=False))]
        for at, (start, end) in enumerate(spans.reshape(-1, 2)):
            label = kind if labelled and not at else None
            axes.axvspan(start, end, color=colour, lw=0, zorder=0, label=label)
