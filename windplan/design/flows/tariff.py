"""The least that a metre of the network costs beside one trench, by the load that passes there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pcst.compiled import FloatArray
from windplan.model.catalogue import SLACK_MW, Catalogue

# More circuits than this in one trench count as having the rating that so many have.
_MOST_CIRCUITS = 8
# As a share of the steepest. The price for power leads each site's ascent home, which does badly without any.
_LEAST_SLOPE = 0.5


class Tariff(NamedTuple):
    """With k turbines, a metre costs at least `per_mw_m` x their power + `per_m[k - 1]`, which never falls with k.

    Its last entry holds for any more turbines too.
    """

    per_mw_m: float
    per_m: FloatArray


def steepest_slope(catalogue: Catalogue, power_mw: FloatArray) -> float:
    """Return the least that a metre costs for each MW. A cable at c + r x load^2 does best at the load sqrt(c / r)."""
    cost, loss, least_mw, most_mw = _cables_for(catalogue, power_mw)
    with np.errstate(divide="ignore", invalid="ignore"):
        thriftiest_mw = np.clip(np.nan_to_num(np.sqrt(cost / loss), nan=np.inf), least_mw, most_mw)
        return float(np.nan_to_num(cost / thriftiest_mw + loss * thriftiest_mw, posinf=0).min())


def line_under(catalogue: Catalogue, power_mw: FloatArray, slope: float) -> Tariff:
    """Return the highest line under every cable, for a slope up to the steepest. It is under any several of them too.

    For one cable, c + r x load^2 - slope x load is least at the load slope / 2r, clipped to what it can carry.
    """
    cost, loss, least_mw, most_mw = _cables_for(catalogue, power_mw)
    with np.errstate(divide="ignore", invalid="ignore"):
        load_mw = np.clip(np.nan_to_num(slope / (2 * loss)), least_mw, most_mw)
    return Tariff(slope, np.array([max(0.0, (cost + loss * load_mw**2 - slope * load_mw).min())]))


def closest_tariff(catalogue: Catalogue, power_mw: FloatArray, trench_per_m: float) -> Tariff:
    """Return the tariff that lies nearest under the cables, where another trench costs at least `trench_per_m`.

    Its slope is that of the cables' cost from one turbine on. Only equal turbines can be counted; others get a line.
    """
    least_mw = float(power_mw.min())
    steepest = steepest_slope(catalogue, power_mw)
    if not least_mw:
        return line_under(catalogue, power_mw, _LEAST_SLOPE * steepest)
    counts = np.arange(1, len(power_mw) + 1)
    per_m = _cheapest_cables(catalogue, least_mw, len(power_mw), trench_per_m)
    slope = float(np.min((per_m[1:] - per_m[0]) / counts[:-1] / least_mw, initial=steepest))
    slope = max(slope, _LEAST_SLOPE * steepest)
    if np.ptp(power_mw):
        return line_under(catalogue, power_mw, slope)
    rest = per_m - slope * least_mw * counts
    return Tariff(slope, np.minimum.accumulate(rest[::-1])[::-1].clip(0))


def _cables_for(catalogue: Catalogue, power_mw: FloatArray) -> tuple[FloatArray, FloatArray, float, FloatArray]:
    """Return the cost and losses of each cable that can carry a turbine, and the least and the most that it does."""
    least_mw = float(power_mw.min())
    most_mw = catalogue.capacity_mw * catalogue.derating[0] + SLACK_MW
    if least_mw > 0 and (power_mw == least_mw).all():
        most_mw = most_mw // least_mw * least_mw
    usable = most_mw >= least_mw
    most_mw = np.minimum(most_mw[usable], power_mw.sum())
    return catalogue.cost_per_m[usable], catalogue.loss_per_m[usable], least_mw, most_mw


def _cheapest_cables(catalogue: Catalogue, turbine_mw: float, turbines: int, trench_per_m: float) -> FloatArray:
    """Return what a metre costs with 1, 2, ... turbines, in the best circuits and any trenches beyond the first."""
    load_mw = turbine_mw * np.arange(turbines + 1, dtype=np.float64)
    one_trench = np.full(turbines + 1, np.inf)
    for circuits, derating in enumerate(catalogue.derating[:_MOST_CIRCUITS], 1):
        circuit = catalogue.life_costs_per_m(load_mw, load_mw, np.full(len(load_mw), derating)).min(axis=1)
        together = circuit
        for _ in range(circuits - 1):
            together = _side_by_side(together, circuit)
        if circuits == _MOST_CIRCUITS < len(catalogue.derating):
            together = _side_by_side(together, _any_number_of(circuit))
        one_trench = np.minimum(one_trench, together)
    return _any_number_of(one_trench + trench_per_m)[1:] - trench_per_m


def _side_by_side(first: FloatArray, second: FloatArray) -> FloatArray:
    """Return for each number of turbines the least cost of sharing them out between two things, given that of each."""
    return np.array([(first[: count + 1] + second[count::-1]).min() for count in range(len(first))])


def _any_number_of(each: FloatArray) -> FloatArray:
    best = np.zeros(len(each))
    for count in range(1, len(each)):
        best[count] = (best[:count] + each[count:0:-1]).min()
    return best
