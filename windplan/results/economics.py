"""The energy and the money of the sites that a plan builds (docs/finance.md)."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pcst.compiled import BoolArray, FloatArray
from windplan.farm import Farm
from windplan.farm.values import SiteValues
from windplan.model.wakes import wake_losses_mwh
from windplan.project.settings import Settings


class Appraisal(NamedTuple):
    """What the inputs allow of the summary's figures, the objective's costs and the sites' columns."""

    figures: dict[str, Any]
    costs: dict[str, float]
    columns: dict[str, FloatArray]


def appraise(
    farm: Farm,
    values: SiteValues,
    built: BoolArray,
    network_cost: float,
    lost_mwh: float,
    loss_cost: float,
    settings: Settings,
) -> Appraisal:
    """Appraise a layout whose cables lose `lost_mwh` a year, which is worth `loss_cost` over the farm's life."""
    figures, costs, columns = appraisal = Appraisal({}, {}, {})
    if values.energy_mwh is None:
        return appraisal
    columns["energy_mwh"] = values.energy_mwh.round(2)
    gross_mwh = net_mwh = np.where(built, values.energy_mwh, 0.0)
    wake_mwh, money = wake_losses_mwh(farm, values, built, settings), values.money
    if wake_mwh is not None and money:
        net_mwh = gross_mwh - wake_mwh
        columns["wake_loss_mwh"] = np.where(built, wake_mwh.round(2), np.nan)
        costs["wakes"] = round(float(wake_mwh @ money.value_per_mwh), 2)
        figures["wake_loss_pct"] = round(float(100 * wake_mwh.sum() / gross_mwh.sum()), 3) if gross_mwh.any() else 0.0
    sold_mwh = max(float(net_mwh.sum()) - lost_mwh, 0.0)
    figures["energy_mwh_per_year"] = round(sold_mwh, 2)

    npv = money.npv(values.energy_mwh) if money else None
    if npv is None or money is None or money.capex is None or money.opex is None:
        return appraisal
    # A sweep's sample scales the penalties, and where those are the net present values it scales these too.
    worth = np.where(values.required | (settings.sites.penalty is not None), npv, values.penalty)[built].sum()
    capex = float(money.capex[built].sum()) + network_cost
    figures["capex"] = round(capex, 2)
    figures["npv"] = round(float(worth) - network_cost - loss_cost - costs.get("wakes", 0.0), 2)
    if sold_mwh:
        # Each site bears the cables' losses in proportion to its energy.
        discounted_mwh = float(net_mwh @ money.annuity * sold_mwh / net_mwh.sum())
        figures["lcoe_per_mwh"] = round((capex + float(money.opex[built].sum())) / discounted_mwh, 2)
    return appraisal
