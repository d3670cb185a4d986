"""A clarifier cut into layers, in the form that kernels read.

A state is an array of concentrations, [class, layer]. Face f lies above layer f, so face 0 is the
surface and the last face is the floor. Fluxes are [class, face] in kg/(m²·h), and point down.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kynch.science.arrays import Floats
from kynch.science.clarifier.hindrance import chords_between_samples, tabulate_hindrance
from kynch.science.clarifier.problem import Clarifier, Multiclass, Takacs
from kynch.science.flux_table import NODES, tabulate_load
from kynch.science.kernels import inlined

# Flocs change size within minutes, so transport and flocculation take turns every 5 s at least.
_REACTION_PACE = 720.0
_NODE_SPACING = np.diff(NODES)

COURANT = 0.95


class Layers(NamedTuple):
    """Class i settles at `velocities[i]` times `hindrance`, a broken line like `load`.

    No wave is faster than `fastest` m/h through still water, unless a transition steepens it.
    However slow the waves, an hour takes `pace` steps at least.
    `alike` says that the classes share one transition and one critical concentration.
    `chords` are the slopes that show where the flux of a sludge without classes turns.
    """

    thickness: float
    feed_layer: int
    feed_depth: float
    hindrance: Floats
    corners: Floats
    load: Floats
    velocities: Floats
    transitions: Floats
    criticals: Floats
    nonsettleable_fraction: float
    fastest: float
    pace: float
    alike: bool
    compresses: bool
    takacs: bool
    threshold: float
    chords: Floats = np.empty((2, 0))

    @property
    def has_classes(self) -> bool:
        """Whether there is more to the sludge than one class that settles as its law says."""
        plain = self.velocities.tolist() == [1.0] and self.transitions[0] == 0.0
        return not (plain and math.isnan(self.criticals[0]) and self.chords.size)


class Loading(NamedTuple):
    """What the feed does to the tank while it holds still.

    Water rises at `rise` m/h above the inlet and is drawn down at `draw` below it. `mixing` is the
    dispersion at the inlet in m²/h, which fades out over `reach` m.
    """

    rise: float
    draw: float
    concentration: float
    fractions: Floats
    critical: float
    mixing: float
    reach: float
    shear: float


def cut_into_layers(clarifier: Clarifier, thickest_feed: float = 0.0) -> Layers:
    """`thickest_feed` is what the feed may come to in a loop, in g/L."""
    model, classes, flocs = clarifier.model, clarifier.classes, clarifier.flocculation
    by_class = isinstance(model, Multiclass)
    hindrance, line, corners = tabulate_hindrance(clarifier.hindered, scaled_to_one=by_class)
    nonsettleable = 0.0 if by_class else clarifier.hindered.nonsettleable_fraction
    flux = (
        NODES + nonsettleable * max(thickest_feed, clarifier.feed.concentration.max())
    ) * hindrance
    steepest = max(np.abs((flux[1:] - flux[:-1]) / _NODE_SPACING).max(), hindrance.max())
    return Layers(
        thickness=float(clarifier.thickness),
        feed_layer=feed_layer(clarifier),
        feed_depth=float(clarifier.tank.feed_depth),
        hindrance=line,
        corners=corners,
        load=tabulate_load(clarifier.compression),
        velocities=classes.velocities,
        transitions=classes.transitions,
        criticals=classes.criticals,
        nonsettleable_fraction=float(nonsettleable),
        fastest=float(steepest * classes.velocities.max()),
        pace=_REACTION_PACE if flocs and flocs.reacts and flocs.layer_shear is not None else 0.0,
        alike=_all_equal(classes.transitions) and _all_equal(classes.criticals),
        compresses=clarifier.compression is not None,
        takacs=isinstance(model, Takacs),
        threshold=float(model.threshold) if isinstance(model, Takacs) else 0.0,
        chords=chords_between_samples(hindrance),
    )


def _all_equal(values: Floats) -> bool:
    return values.size == 1 or np.unique(values).size == 1


def feed_layer(clarifier: Clarifier) -> int:
    """The layer that holds the inlet, from 0. An inlet on a face feeds the layer above it."""
    return max(0, math.ceil(clarifier.tank.feed_depth / clarifier.thickness - 1e-9) - 1)


def stack_layers(tanks: Sequence[Layers]) -> Any:
    """`Layers` with a row for each tank in every field. One kernel then serves any number."""
    if len(tanks) == 1:
        return Layers._make(np.asarray(field)[None] for field in tanks[0])
    most = max(layers.corners.size for layers in tanks)
    padded = [layers._replace(corners=np.resize(layers.corners, most)) for layers in tanks]
    return Layers._make(np.array(field) for field in zip(*padded, strict=True))


@inlined
def layers_of(stack: Any, tank: int) -> Layers:
    return Layers(
        stack.thickness[tank],
        stack.feed_layer[tank],
        stack.feed_depth[tank],
        stack.hindrance[tank],
        stack.corners[tank],
        stack.load[tank],
        stack.velocities[tank],
        stack.transitions[tank],
        stack.criticals[tank],
        stack.nonsettleable_fraction[tank],
        stack.fastest[tank],
        stack.pace[tank],
        stack.alike[tank],
        stack.compresses[tank],
        stack.takacs[tank],
        stack.threshold[tank],
        stack.chords[tank],
    )


@inlined
def bulk_velocity(layers: Layers, loading: Loading, face: int) -> float:
    return -loading.rise if face <= layers.feed_layer else loading.draw


@inlined
def next_step(layers: Layers, loading: Loading, wave: float, hours: float) -> tuple[float, float]:
    """The length and number of the equal steps that fill `hours`, if no wave is faster."""
    speed = wave + loading.rise + loading.draw
    steps = max(np.ceil(hours * max(speed / (COURANT * layers.thickness), layers.pace)), 1.0)
    return hours / steps, steps


@inlined
def feed_flux(loading: Loading) -> float:
    """The solids loading in kg/(m²·h)."""
    return (loading.rise + loading.draw) * loading.concentration
