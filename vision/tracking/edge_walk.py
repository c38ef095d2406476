"""Spaces points evenly, as the camera sees them, along a mesh's contours and creases."""

import numpy as np

from flatsat_core.kernel import Floats, kernel

_LEAST_SHARE = 0.1


def points_on_edges(
    edges: Floats, eye_m: Floats, planes: Floats, least_spacing_rad: float, most: int
) -> tuple[Floats, Floats, float]:
    """Points, their rows of `edges`, and the spacing. Hidden points are among them.

    All is in the body's frame. Only what is before all of `planes` (a, b, c, d) is kept.
    """
    spans = np.empty((len(edges), 4))
    spans = spans[: _spans(edges, eye_m, planes, least_spacing_rad, spans)]
    ends = np.cumsum(spans[:, 3])
    total = float(ends[-1]) if len(ends) else 0.0
    spacing = max(least_spacing_rad, total / most)
    marks = (np.arange(int(total / spacing)) + 0.5) * spacing
    which = np.searchsorted(ends, marks)
    edge, start, stop, length = spans[which].T
    rows = edges[edge.astype(np.int64)]
    along = rows[:, 3:6] - rows[:, :3]
    near = np.linalg.norm(rows[:, :3] + start[:, None] * along - eye_m, axis=1)
    far = np.linalg.norm(rows[:, :3] + stop[:, None] * along - eye_m, axis=1)
    share = 1 - (ends[which] - marks) / length
    share = share * near / (share * near + (1 - share) * far)  # Even in the image, not in space.
    return rows[:, :3] + (start + share * (stop - start))[:, None] * along, rows, spacing


@kernel
def _spans(edges: Floats, eye: Floats, planes: Floats, clear_rad: float, spans: Floats) -> int:
    """Fills rows of: edge, where it enters and leaves the view (0 to 1), and the angle between.

    An edge whose relief looks smaller than `clear_rad` counts as shorter, and gets fewer points.
    """
    count = 0
    for e in range(len(edges)):
        x, y, z = edges[e, 0], edges[e, 1], edges[e, 2]
        ax, ay, az = x - eye[0], y - eye[1], z - eye[2]
        if not edges[e, 12]:
            one = ax * edges[e, 6] + ay * edges[e, 7] + az * edges[e, 8]
            if one * (ax * edges[e, 9] + ay * edges[e, 10] + az * edges[e, 11]) > 0:
                continue
        dx, dy, dz = edges[e, 3] - x, edges[e, 4] - y, edges[e, 5] - z
        start, stop = 0.0, 1.0
        for p in range(len(planes)):
            height = planes[p, 0] * x + planes[p, 1] * y + planes[p, 2] * z + planes[p, 3]
            climb = planes[p, 0] * dx + planes[p, 1] * dy + planes[p, 2] * dz
            if height < 0:
                start = max(start, -height / climb if climb > 0 else 1.0)
            elif height + climb < 0:
                stop = min(stop, -height / climb)
        if start >= stop:
            continue
        bx, by, bz = ax + stop * dx, ay + stop * dy, az + stop * dz
        ax, ay, az = ax + start * dx, ay + start * dy, az + start * dz
        lengths = np.sqrt((ax * ax + ay * ay + az * az) * (bx * bx + by * by + bz * bz))
        chord2 = 2 - 2 * (ax * bx + ay * by + az * bz) / lengths
        if chord2 > 0:
            spans[count, 0], spans[count, 1], spans[count, 2] = e, start, stop
            relief = edges[e, 13] / (np.sqrt(lengths) * clear_rad)
            spans[count, 3] = np.sqrt(chord2) * min(max(relief, _LEAST_SHARE), 1.0)
            count += 1
    return count
