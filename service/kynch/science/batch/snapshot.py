"""The blanket and the profile at a time between two steps of the solver in mass coordinates."""

from typing import NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.batch.sediment import Sediment, Sludge, share_of, thickness
from kynch.science.batch.suspension import (
    Suspension,
    cap_mass_below,
    count_lighter,
    highest_plane,
    meet_planes,
)
from kynch.science.kernels import allocation_free, inlined, inner

_MOST_TURNS = 50


class Canvas(NamedTuple):
    """The arrays that snapshots are worked out in, so that the kernels need make none."""

    edges: Floats
    masses: Floats
    faces: Floats


@inlined
def lay_canvas(height: float, layers: int, cells: int) -> Canvas:
    return Canvas(layer_edges(height, layers), np.empty(layers + 1), np.empty((3, cells + 1)))


@inlined
def layer_edges(height: float, layers: int) -> Floats:
    """The heights that bound equal layers, from the floor up."""
    edges, thickness = np.empty(layers + 1), height / max(layers, 1)
    for edge in range(layers + 1):
        edges[edge] = edge * thickness
    return edges


def take_snapshot(
    sludge: Sludge,
    grid: Floats,
    planes: Suspension,
    steps: tuple[Sediment, Sediment, Sediment],
    time: float,
    profile: Floats,
) -> float:
    """`draw_snapshot` on a canvas of its own."""
    canvas = lay_canvas(sludge.height, profile.size, grid.shape[1])
    return draw_snapshot(sludge, grid, planes, steps, time, profile, canvas)


@allocation_free
def draw_snapshot(
    sludge: Sludge,
    grid: Floats,
    planes: Suspension,
    steps: tuple[Sediment, Sediment, Sediment],
    time: float,
    profile: Floats,
    canvas: Canvas,
) -> float:
    """The blanket height at `time`, within the last of three `steps`. Fills `profile`, if any."""
    _, now, after = steps
    total = sludge.height * sludge.concentration
    weight = (time - now.time) / (after.time - now.time)
    critical = now.critical + weight * (after.critical - now.critical)
    count = count_lighter(planes, 0.5 * (now.critical + after.critical))
    count *= min(now.mass, after.mass) < total
    packed = min(_packed_height_at(steps, total, time), sludge.height)
    blanket = _blanket(sludge, planes, count, time, packed, 1.0 / critical)
    if profile.size > 0 or critical < 0.5 * sludge.concentration:
        edges, masses, faces = canvas
        _find_faces(grid, now, after, weight, total, packed, faces)
        if profile.size > 0:
            _fill_from_sediment(sludge, faces, edges, packed, masses)
            if count > 0:
                cap_mass_below(planes, count, time, edges, masses)
            fill_profile(masses, total, sludge.height, profile)
        if critical < 0.5 * sludge.concentration:
            blanket = min(_highest_crossing(faces, 0.5 * sludge.concentration), sludge.height)
    return blanket


@inlined
def draw_free_snapshot(
    sludge: Sludge, planes: Suspension, time: float, profile: Floats, canvas: Canvas
) -> float:
    """The same for a column with no sediment, where the planes are the whole solution."""
    total, count = sludge.height * sludge.concentration, planes.volume.size
    if profile.size > 0:
        edges, masses = canvas.edges, canvas.masses
        for edge in range(masses.size):
            masses[edge] = total
        cap_mass_below(planes, count, time, edges, masses)
        fill_profile(masses, total, sludge.height, profile)
    return _blanket(sludge, planes, count, time, 0.0, 0.0)


@inner
def _blanket(
    sludge: Sludge, planes: Suspension, count: int, time: float, packed: float, volume: float
) -> float:
    """Where the first `count` planes pass from above half the initial concentration to below it.

    The sediment counts as one more plane, of that `volume`, which ends at the height `packed`.
    The denser planes take turns, each meeting the lighter ones further up than the last.
    """
    total = sludge.height * sludge.concentration
    light = min(count_lighter(planes, 0.5 * sludge.concentration), count)
    mass, last_slope, height = total, -1.0, packed
    for _ in range(_MOST_TURNS):
        height, slope = highest_plane(planes, count, mass, time, light)
        on_sediment = packed - volume * (total - mass)
        slope = volume if on_sediment > height else slope
        height = max(height, on_sediment)
        if light == 0 or slope == last_slope:
            break
        met = meet_planes(planes, light, time, mass, height, slope)[0]
        mass, last_slope = min(met, total), slope
    return min(height, sludge.height) if time > 0.0 else sludge.height


@allocation_free
def fill_profile(masses: Floats, total: float, height: float, profile: Floats) -> None:
    """Turn the mass below each layer's edge into layer means, from the top down."""
    layers, below = profile.size, 0.0
    for layer in range(layers):
        reached = min(max(masses[layer + 1], below), total)
        profile[layers - 1 - layer] = (reached - below) * (layers / height)
        below = reached


@inner
def _packed_height(sediment: Sediment, total: float) -> float:
    """The height if the suspension lay on the sediment at Cc. It has no kink when the two meet."""
    return sediment.height + (total - sediment.mass) / sediment.critical


@inner
def _packed_height_at(
    steps: tuple[Sediment, Sediment, Sediment], total: float, time: float
) -> float:
    before, now, after = steps
    height = _packed_height(now, total)
    earlier = (height - _packed_height(before, total)) / (now.time - before.time)
    later = (_packed_height(after, total) - height) / (after.time - now.time)
    bend = (later - earlier) / (after.time - before.time)
    return height + (time - now.time) * (later + (time - after.time) * bend)


@inner
def _find_faces(
    grid: Floats,
    now: Sediment,
    after: Sediment,
    weight: float,
    total: float,
    packed: float,
    faces: Floats,
) -> None:
    """Fill rows of height, mass below and concentration at the cells' faces, from the floor up."""
    cells = now.excess.size
    faces[0, 0] = faces[1, 0] = 0.0
    mass = max(now.mass + weight * (after.mass - now.mass), 1e-12 * total)
    for cell in range(cells):
        start = thickness(grid, now, cell)
        size = start + max(weight, 1e-12) * (thickness(grid, after, cell) - start)
        faces[0, cell + 1] = faces[0, cell] + size
        faces[1, cell + 1] = faces[1, cell] + share_of(grid, cell) * mass
    # The cells are interpolated linearly and the packed height by a parabola, which is the better.
    linear = (1.0 - weight) * _packed_height(now, total) + weight * _packed_height(after, total)
    stretch = packed / linear
    for face in range(cells + 1):
        faces[0, face] *= stretch
    for face in range(cells + 1):
        faces[2, face] = _concentration_at(faces, face)


@inlined
def _concentration_at(faces: Floats, face: int) -> float:
    """On the line through the means of the two nearest cells."""
    middle = min(max(face, 1), faces.shape[1] - 2)
    low, mid, high = faces[0, middle - 1], faces[0, middle], faces[0, middle + 1]
    lower = (faces[1, middle] - faces[1, middle - 1]) / (mid - low)
    upper = (faces[1, middle + 1] - faces[1, middle]) / (high - mid)
    return float(lower + (upper - lower) * (2.0 * faces[0, face] - low - mid) / (high - low))


@inner
def _fill_from_sediment(
    sludge: Sludge, faces: Floats, edges: Floats, packed: float, masses: Floats
) -> None:
    """The mass below each edge, with a linear profile in each cell and Cc above the last."""
    total, edge, top = sludge.height * sludge.concentration, 0, faces.shape[1] - 1
    for cell in range(top):
        low, size = faces[0, cell], faces[0, cell + 1] - faces[0, cell]
        mean = (faces[1, cell + 1] - faces[1, cell]) / size
        spread = min(mean, 2.0 * max(sludge.stop - mean, 0.0))
        slope = min(max(faces[2, cell + 1] - faces[2, cell], -spread), spread) / size
        while edge < edges.size and edges[edge] < low + size:
            rise = edges[edge] - low
            masses[edge] = faces[1, cell] + rise * (mean + 0.5 * slope * (rise - size))
            edge += 1
    while edge < edges.size and edges[edge] < packed:
        still_above = (packed - edges[edge]) / max(packed - faces[0, top], 1e-300)
        masses[edge] = total - (total - faces[1, top]) * min(still_above, 1.0)
        edge += 1
    for clear in range(edge, edges.size):
        masses[clear] = total


@inner
def _highest_crossing(faces: Floats, threshold: float) -> float:
    face = faces.shape[1] - 1
    while face > 0 and faces[2, face] < threshold:
        face -= 1
    if face == faces.shape[1] - 1:
        return float(faces[0, face])
    share = (faces[2, face] - threshold) / (faces[2, face] - faces[2, face + 1])
    return float(faces[0, face] + share * (faces[0, face + 1] - faces[0, face]))
