"""Book a network's length and cost to the layers that price it."""

from __future__ import annotations

from typing import Any

from pcst.compiled import FloatArray
from windplan.farm import Farm
from windplan.ground.factors import zone_name
from windplan.ground.pricing import OPEN_LAYER, Ground, segment_costs
from windplan.wording import short_name

SLOPE_LAYER = OPEN_LAYER + 1


def first_layers(farm: Farm) -> tuple[int, int, int, int]:
    """Return the numbers of the first corridor, zone and crossing layer, and how many layers there are."""
    zones = SLOPE_LAYER + 1 + len(farm.corridors)
    return SLOPE_LAYER + 1, zones, zones + len(farm.zones), zones + len(farm.zones) + len(farm.crossings)


def ground_figures(farm: Farm, ground: Ground, segments: FloatArray, decimals: int) -> dict[str, Any]:
    """Return the summary's "ground" and "crossings" for some trenches."""
    tally = ground.scratch.tally
    tally[:] = 0
    segment_costs(ground, segments)
    kinds = [("open", None), ("slope", farm.slope.name if farm.slope else None)]
    kinds += [("corridor", corridor.layer.name) for corridor in farm.corridors]
    kinds += [("zone", zone_name(zone)) for zone in farm.zones]
    amounts = [(round(amount, 2), round(cost, decimals)) for amount, cost in tally.tolist()]
    return {
        "ground": [
            {"kind": kind, "layer": name and short_name(name), "length_m": length_m, "cost": cost}
            for (kind, name), (length_m, cost) in zip(kinds, amounts, strict=False)
            if length_m
        ],
        "crossings": [
            {"layer": short_name(crossing.layer.name), "count": int(count), "cost": cost}
            for crossing, (count, cost) in zip(farm.crossings, amounts[len(kinds) :], strict=True)
        ],
    }
