"""Book a network's length and cost to the layers that price it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from pcst.compiled import FloatArray
from windplan.farm import Farm
from windplan.farm.names import LayerNames
from windplan.ground.pricing import OPEN_LAYER, Ground, segment_costs

SLOPE_LAYER = OPEN_LAYER + 1


def first_layers(farm: Farm) -> tuple[int, int, int, int]:
    """Return the numbers of the first corridor, zone and crossing layer, and how many layers there are."""
    zones = SLOPE_LAYER + 1 + len(farm.corridors)
    return SLOPE_LAYER + 1, zones, zones + len(farm.zones), zones + len(farm.zones) + len(farm.crossings)


def ground_figures(
    names: LayerNames, ground: Ground, segments: FloatArray, points: Sequence[Mapping[str, Any]], decimals: int
) -> dict[str, Any]:
    """Return the summary's "ground" and "crossings" for some trenches, which cross lines at `points`."""
    tally = ground.scratch.tally
    tally[:] = 0
    segment_costs(ground, segments)
    kinds = [("open", None), ("slope", names.terrain or None)]
    kinds += [("corridor", name) for name in names.corridors]
    kinds += [("zone", name) for name in names.zones]
    amounts = [(round(amount, 2), round(cost, decimals)) for amount, cost in tally.tolist()]
    return {
        "ground": [
            {"kind": kind, "layer": name, "length_m": length_m, "cost": cost}
            for (kind, name), (length_m, cost) in zip(kinds, amounts, strict=False)
            if length_m
        ],
        "crossings": _crossing_rows(names, amounts[len(kinds) :], points, decimals),
    }


def _crossing_rows(
    names: LayerNames, amounts: Sequence[tuple[float, float]], points: Sequence[Mapping[str, Any]], decimals: int
) -> list[dict[str, Any]]:
    """Return a row for each name. The cost model books whole layers, so the points divide one of several kinds."""
    totals: dict[str, tuple[float, float]] = {}
    for by_kind, (count, cost) in zip(names.crossings, amounts, strict=True):
        for name in by_kind.values():
            if len(by_kind) == 1:
                count_before, cost_before = totals.get(name, (0, 0.0))
                totals[name] = count_before + count, cost_before + cost
            else:
                costs = [point["cost"] for point in points if point["layer"] == name]
                totals[name] = len(costs), sum(costs, 0.0)
    return [
        {"layer": name, "count": int(count), "cost": round(cost, decimals)} for name, (count, cost) in totals.items()
    ]
