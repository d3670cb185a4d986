"""What the reader of a result should know before trusting it."""

from collections.abc import Iterator

from kynch.modelling.simulations.clarifier.orders import ClarifierOrder
from kynch.modelling.sludge.flocs import grid_warnings
from kynch.modelling.sludge.plausibility import law_cautions, thickening_cautions
from kynch.science.clarifier.problem import Clarifier
from kynch.science.clarifier.simulation import Run

_SLUDGE_G_L = 1.0

_CLASS_FIELDS = {
    "classes": "classes",
    "velocity_distribution": "the velocity distribution",
    "flocculation": "flocculation",
    "transition_g_l": "the transition concentration",
}
_UNUSED = {"takacs": {"dispersion": "dispersion", **_CLASS_FIELDS}, "burger_diehl": _CLASS_FIELDS}
"""For each model, the fields that it does not read, and what a warning calls them."""


def cautions(order: ClarifierOrder, clarifier: Clarifier, run: Run) -> Iterator[str]:
    if unused := _unused(order, clarifier):
        yield f"The model '{order.request.model}' ran without {', '.join(unused)}."
    if order.request.aeration_volume_m3 and len(set(order.request.feed.concentration_g_l)) > 1:
        yield (
            "With an aeration volume, the feed's solids follow from the sludge that is returned. "
            f"They start at {clarifier.feed.concentration[0]:g} g/L, and the later values given "
            "were not used."
        )
    effluent, top = run.effluent.sum(axis=1), run.concentration[:, :, 0].sum(axis=1)
    spilling = (top > _SLUDGE_G_L) & (effluent > 0.0)
    if spilling.any() and not clarifier.feed.closed:
        yield (
            f"Sludge stands at the weir at {order.times[spilling][0]:g} h, and the effluent "
            f"carries up to {effluent.max():.3g} g/L."
        )
    if order.request.model != "multiclass":
        yield from law_cautions(clarifier.hindered)
        if order.sludge.hindered.law == "renko" and not clarifier.feed.closed:
            yield (
                "Renko's law was not made for clear water, where it lets nothing settle. An "
                "effluent of some 0.1 g/L comes from that, and is no prediction."
            )
    mend = "lower the transition, add compression, or draw more underflow"
    yield from thickening_cautions(run.concentration.sum(axis=1).max(), mend)
    if clarifier.flocculation and (flocs := order.request.flocculation):
        filled = run.stored[run.stored.any(axis=1)]
        last_share = (filled[:, -1] / filled.sum(axis=1)).max(initial=0.0)
        grid = clarifier.flocculation.grid
        yield from grid_warnings(grid, [flocs.feed.distribution()], last_share)


def _unused(order: ClarifierOrder, clarifier: Clarifier) -> list[str]:
    """Fields that only another model reads. They are let through, so that models can be swapped."""
    request = order.request
    unused = [
        words for name, words in _UNUSED.get(request.model, {}).items() if getattr(request, name)
    ]
    if order.sludge.compression and not clarifier.compression:
        unused.append("compression")
    if request.model != "multiclass":
        return unused + (["the feed's class fractions"] if request.feed.class_fractions else [])
    if clarifier.hindered.nonsettleable_fraction:
        unused.append("the non-settleable fraction (give it as a class that does not settle)")
    if not clarifier.compression and any(each.critical_g_l for each in request.classes or []):
        unused.append("the classes' critical concentrations, which need compression")
    return unused
