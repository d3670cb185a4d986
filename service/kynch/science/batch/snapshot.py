"""The blanket and the profile at a time between two steps of the solver in mass coordinates."""

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.batch.sediment import Sediment, Sludge, share_of, thickness
from kynch.science.batch.suspension import Suspension, cap_mass_below, count_lighter, highest_plane
from kynch.science.kernels import inlined, kernel


@kernel
def take_snapshot(
    sludge: Sludge,
    grid: Floats,
    planes: Suspension,
    steps: tuple[Sediment, Sediment, Sediment],
    time: float,
    profile: Floats,
) -> float:
    """The blanket height at `time`, within the last of three `steps`. Fills `profile`, if any."""
    _, now, after = steps
    total = sludge.height * sludge.concentration
    weight = (time - now.time) / (after.time - now.time)
    critical = now.critical + weight * (after.critical - now.critical)
    count = count_lighter(planes, 0.5 * (now.critical + after.critical))
    surface = packed = min(_packed_height_at(steps, total, time), sludge.height)
    suspended = min(now.mass, after.mass) < total
    if suspended:
        surface = max(packed, highest_plane(planes, count, total, time)[0])
    if profile.size == 0 and critical >= 0.5 * sludge.concentration:
        return min(surface, sludge.height)
    faces = _sediment_faces(grid, now, after, weight, total, packed)
    if profile.size > 0:
        edges = layer_edges(sludge.height, profile.size)
        masses = _mass_in_sediment(faces, edges, total, packed)
        if suspended:
            cap_mass_below(planes, count, time, edges, masses)
        fill_profile(masses, total, sludge.height, profile)
    if critical < 0.5 * sludge.concentration:
        return _highest_crossing(faces, 0.5 * sludge.concentration)
    return min(surface, sludge.height)


@inlined
def layer_edges(height: float, layers: int) -> Floats:
    """The heights that bound equal layers, from the floor up."""
    edges = np.empty(layers + 1)
    for edge in range(layers + 1):
        edges[edge] = edge * (height / layers)
    return edges


@kernel
def fill_profile(masses: Floats, total: float, height: float, profile: Floats) -> None:
    """Turn the mass below each layer's edge into layer means, from the top down."""
    layers, below = profile.size, 0.0
    for layer in range(layers):
        reached = min(max(masses[layer + 1], below), total)
        profile[layers - 1 - layer] = (reached - below) * (layers / height)
        below = reached


@inlined
def _packed_height(sediment: Sediment, total: float) -> float:
    """The height if the suspension lay on the sediment at Cc. It has no kink when the two meet."""
    return sediment.height + (total - sediment.mass) / sediment.critical


@inlined
def _packed_height_at(
    steps: tuple[Sediment, Sediment, Sediment], total: float, time: float
) -> float:
    before, now, after = steps
    height = _packed_height(now, total)
    earlier = (height - _packed_height(before, total)) / (now.time - before.time)
    later = (_packed_height(after, total) - height) / (after.time - now.time)
    bend = (later - earlier) / (after.time - before.time)
    return height + (time - now.time) * (later + (time - after.time) * bend)


@kernel
def _sediment_faces(
    grid: Floats, now: Sediment, after: Sediment, weight: float, total: float, packed: float
) -> Floats:
    """Rows of height, mass below and concentration at the cells' faces, from the floor up."""
    cells = now.excess.size
    faces = np.zeros((3, cells + 1))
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
    return faces


@inlined
def _concentration_at(faces: Floats, face: int) -> float:
    """On the line through the means of the two nearest cells."""
    middle = min(max(face, 1), faces.shape[1] - 2)
    low, mid, high = faces[0, middle - 1], faces[0, middle], faces[0, middle + 1]
    lower = (faces[1, middle] - faces[1, middle - 1]) / (mid - low)
    upper = (faces[1, middle + 1] - faces[1, middle]) / (high - mid)
    return float(lower + (upper - lower) * (2.0 * faces[0, face] - low - mid) / (high - low))


@kernel
def _mass_in_sediment(faces: Floats, edges: Floats, total: float, packed: float) -> Floats:
    """The mass below each edge, with a linear profile in each cell and Cc above the last."""
    masses = np.full(edges.size, total)
    edge, top = 0, faces.shape[1] - 1
    for cell in range(top):
        low, size = faces[0, cell], faces[0, cell + 1] - faces[0, cell]
        mean = (faces[1, cell + 1] - faces[1, cell]) / size
        slope = min(max(faces[2, cell + 1] - faces[2, cell], -mean), mean) / size
        while edge < edges.size and edges[edge] < low + size:
            rise = edges[edge] - low
            masses[edge] = faces[1, cell] + rise * (mean + 0.5 * slope * (rise - size))
            edge += 1
    while edge < edges.size and edges[edge] < packed:
        still_above = (packed - edges[edge]) / max(packed - faces[0, top], 1e-300)
        masses[edge] = total - (total - faces[1, top]) * min(still_above, 1.0)
        edge += 1
    return masses


@inlined
def _highest_crossing(faces: Floats, threshold: float) -> float:
    face = faces.shape[1] - 1
    while face > 0 and faces[2, face] < threshold:
        face -= 1
    if face == faces.shape[1] - 1:
        return float(faces[0, face])
    share = (faces[2, face] - threshold) / (faces[2, face] - faces[2, face + 1])
    return float(faces[0, face] + share * (faces[0, face + 1] - faces[0, face]))
