"""What the reader of a result should know before trusting it."""

from collections.abc import Iterator

from kynch.modelling.simulations.clarifier.orders import ClarifierOrder
from kynch.modelling.sludge.flocs import grid_warnings
from kynch.modelling.sludge.plausibility import law_cautions, thickening_cautions
from kynch.science.clarifier.problem import Clarifier
from kynch.science.clarifier.simulation import Run

_SLUDGE_G_L = 1.0

_CLASS_FIELDS = ("classes", "velocity_distribution", "flocculation", "transition_g_l")
_UNUSED = {"takacs": ("dispersion", *_CLASS_FIELDS), "burger_diehl": _CLASS_FIELDS}


def cautions(order: ClarifierOrder, clarifier: Clarifier, run: Run) -> Iterator[str]:
    if unused := _unused(order, clarifier):
        yield f"The model '{order.request.model}' ran without {', '.join(unused)}."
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
    unused = [name for name in _UNUSED.get(request.model, ()) if getattr(request, name)]
    if order.sludge.compression and not clarifier.compression:
        unused.append("compression")
    if request.model != "multiclass":
        return unused + (["class_fractions"] if request.feed.class_fractions else [])
    if clarifier.hindered.nonsettleable_fraction:
        unused.append("nonsettleable_fraction (give it as a class whose v0_m_h is 0)")
    if not clarifier.compression and any(each.critical_g_l for each in request.classes or []):
        unused.append("critical_g_l, which needs compression")
    return unused
