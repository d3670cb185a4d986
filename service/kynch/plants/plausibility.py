"""Cautions about settings that can be used, but that are likelier a slip of units."""

from collections.abc import Iterator, Sequence

from kynch.plants.tanks import Tank, TankSettings

# Wider than what is usual, but not so wide that a flow per day passes for one per hour.
_RETURN_RATES_M_H = (0.05, 3.0)
_AERATION_M3_PER_M2 = (0.3, 100.0)
_DEEPEST_M = 8.0
_MOST_UNEVEN_LOADING = 2.0


def loading_cautions(
    tanks: Sequence[Tank],
    underflow: float | None,
    max_underflow: float | None,
    aeration_volume: float | None,
) -> Iterator[str]:
    running = [tank for tank in tanks if tank.in_service]
    if not running:
        if tanks:
            yield "No tank is in service, so the plant can take no flow."
        return
    area = sum(tank.area_m2 for tank in running)
    for name, flow in (("return flow", underflow), ("highest return flow", max_underflow)):
        if flow is not None and not _RETURN_RATES_M_H[0] <= flow / area <= _RETURN_RATES_M_H[1]:
            yield (
                f"A {name} of {flow:,g} m³/h is {flow / area:.3g} m/h over the {area:,.0f} m² in "
                "service, where 0.2 to 1.5 m/h is usual. Check that flows are in m³/h, not m³/d "
                "or L/s, and areas in m²."
            )
    least, most = _AERATION_M3_PER_M2
    if aeration_volume is not None and not least <= aeration_volume / area <= most:
        yield (
            f"An aeration volume of {aeration_volume:,g} m³ is out of proportion to the "
            f"{area:,.0f} m² of clarifiers in service. Check that it is in m³."
        )
    loadings = {tank.id: tank.share / tank.area_m2 for tank in running}
    if (ratio := max(loadings.values()) / min(loadings.values())) > _MOST_UNEVEN_LOADING:
        yield (
            f"Tank {max(loadings, key=loadings.__getitem__)} takes {ratio:.2g} times as much flow "
            "for its area as the least loaded tank. Check the flow shares and the areas."
        )


def tank_cautions(tanks: Sequence[TankSettings]) -> Iterator[str]:
    for tank in tanks:
        if tank.depth_m is not None and tank.depth_m > _DEEPEST_M:
            yield f"Tank {tank.id} is {tank.depth_m:g} m deep. Check that this is not in feet."
    shares = [tank.flow_share for tank in tanks if tank.flow_share is not None]
    if tanks and len(shares) == len(tanks) and abs(sum(shares) - 1.0) > 0.02:
        yield f"The flow shares add up to {sum(shares):.3g}, so they are scaled to add up to 1."
