"""What `flatsat tumble` writes: overlays, a plot and the coarse shape."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.frame import Frame
from vision.overlay import AMBER, GREEN, RED, WHITE, Overlay
from vision.tumble import Shape, Tumble

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_SHAPE_SUFFIXES = (".obj", ".stl", ".glb")
_AXIS_RADII, _RING_RADII = 1.5, 0.25


def check_places(
    source: Path, overlays: Path | None, plot: Path | None, shape: Path | None
) -> None:
    """Before any work. Pictures among the frames would be taken for frames the next time."""
    frames = os.path.realpath(source)
    for path, suffixes in ((plot, _PLOT_SUFFIXES), (shape, _SHAPE_SUFFIXES)):
        if path and path.suffix.lower() not in suffixes:
            raise InputError(f"{path}: must end in {', '.join(suffixes[:-1])} or {suffixes[-1]}")
    if overlays and os.path.realpath(overlays) == frames:
        raise InputError(f"--overlays {overlays}: holds the frames; choose another folder")
    if plot and plot.suffix.lower() == ".png":
        place = Path(os.path.realpath(plot))
        if frames in (str(place), str(place.parent)):
            raise InputError(f"--plot {plot}: would lie among the frames; choose another folder")
    for folder in (overlays, plot and plot.parent, shape and shape.parent):
        if folder:
            with _writing(folder):
                folder.mkdir(parents=True, exist_ok=True)


def write_shape(shape: Shape, path: Path) -> None:
    from vision.mesh_files import save_mesh

    save_mesh(shape.mesh, path)


def write_overlays(
    result: Tumble, headline: str, frames: Iterable[Frame], camera: Camera, folder: Path
) -> None:
    """One for each frame that the estimate rests on; for every frame if there is no estimate."""
    evidence = result.evidence
    places = {} if evidence is None else {t_s: k for k, t_s in enumerate(evidence.times_s)}
    for number, frame in enumerate(frames):
        if frame.image is None or (places and frame.t_s not in places):
            continue
        overlay = Overlay(frame.image, camera)
        if evidence is not None:
            k = places[frame.t_s]
            overlay.points(evidence.rejected_px[k], RED, 1.5).points(
                evidence.used_px[k], GREEN, 1.5
            )
            arrow = _arrow(evidence.omegas_rad_s[k]) * evidence.radius
            overlay.path(evidence.centres[k] + arrow, AMBER, 2)
        overlay.words([f"{frame.t_s:.2f} s", headline], AMBER if result.ambiguous else WHITE)
        overlay.save(folder / f"tumble_{number:05d}.png")


def _arrow(omega: Floats) -> Floats:
    """The axis, ending in a ring whose barb shows the way that it turns."""
    axis = omega / np.linalg.norm(omega)
    u = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    u /= np.linalg.norm(u)
    angles = np.append(np.linspace(0, 1.7 * np.pi, 24), np.array([1.55, 1.7, 1.52]) * np.pi)
    radii = _RING_RADII * np.append(np.ones(24), [1.35, 1, 0.7])
    ring = np.outer(np.cos(angles), u) + np.outer(np.sin(angles), np.cross(axis, u))
    tip = _AXIS_RADII * axis
    return np.vstack([-tip, tip, tip + radii[:, None] * ring])


def write_plot(result: Tumble, headline: str, path: Path) -> None:
    from matplotlib.figure import Figure

    from flatsat.report.canvas import style

    with style():
        figure = Figure(figsize=(8, 7), layout="constrained")
        figure.suptitle(headline, wrap=True)
        rates, counts, residuals = figure.subplots(3, sharex=True, height_ratios=(2, 1, 1))
        if (evidence := result.evidence) is not None:
            times_s, omegas = evidence.times_s, np.degrees(evidence.omegas_rad_s)
            for omega, name in zip(omegas.T, ("x, right", "y, down", "z, forward"), strict=True):
                rates.plot(times_s, omega, label=name)
            rates.plot(times_s, np.linalg.norm(omegas, axis=1), "k--", label="rate")
            rates.axvline(result.t_s, color="grey", linewidth=0.8, label="instant reported")
            counts.plot(times_s, list(map(len, evidence.used_px)), "g", label="used")
            counts.plot(times_s, list(map(len, evidence.rejected_px)), "r", label="rejected")
            residuals.plot(times_s, evidence.residuals_px, "k")
            for axes in (rates, counts):
                axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        rates.set(ylabel="Fitted angular velocity, °/s")
        counts.set(ylabel="Tracks", ylim=(0, None))
        residuals.set(ylabel="Median residual, px", xlabel="Time, s", ylim=(0, None))
        for axes in figure.axes:
            axes.grid()
        undated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
        with _writing(path):
            figure.savefig(path, dpi=120, metadata=undated.get(path.suffix.lower()))


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
