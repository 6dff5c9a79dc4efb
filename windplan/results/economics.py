"""The energy and the money of the sites that a plan builds (docs/finance.md)."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pcst.compiled import FloatArray
from windplan.farm.finance import internal_rate
from windplan.model.basis import Basis
from windplan.model.evaluator import Evaluation
from windplan.results.existing import standing_energy_mwh
from windplan.results.headline import WORKS


class Appraisal(NamedTuple):
    """What the inputs allow of the summary's figures and the sites' columns."""

    figures: dict[str, Any]
    columns: dict[str, FloatArray]


def appraise(basis: Basis, evaluation: Evaluation) -> Appraisal:
    """Return a layout's energy and, with costs for the turbines, its figures of merit.

    Beside a farm that stands, they are those of what the layout adds.
    """
    values, built, wake_mwh = basis.values, evaluation.built, evaluation.wake_loss_mwh
    figures, columns = appraisal = Appraisal({}, {})
    if values.energy_mwh is None:
        return appraisal
    columns["energy_mwh"] = values.energy_mwh.round(2)
    gross_mwh = net_mwh = np.where(built, values.energy_mwh, 0.0)
    if wake_mwh is not None:
        net_mwh = gross_mwh - wake_mwh
        columns["wake_loss_mwh"] = np.where(built, wake_mwh.round(2), np.nan)
        figures["wake_loss_pct"] = round(float(100 * wake_mwh.sum() / gross_mwh.sum()), 3) if gross_mwh.any() else 0.0
    lost_mwh = float(evaluation.sizing.lost_mwh.sum()) if evaluation.sizing else 0.0
    sold_mwh = max(float(net_mwh.sum()) - lost_mwh - standing_energy_mwh(basis), 0.0)
    figures["energy_mwh_per_year"] = round(sold_mwh, 2)

    money, decimals = values.money, basis.settings.money_decimals
    npv = money.npv(values.energy_mwh) if money else None
    if npv is None or money is None or money.capex is None or money.opex is None:
        return appraisal
    built = built & ~basis.farm.standing_sites
    net_mwh = net_mwh * built
    capex = float(money.capex[built].sum()) + sum(evaluation.costs.get(kind, 0.0) for kind in WORKS)
    figures["capex"] = round(capex, decimals)
    # Without `sites.penalty` the sites' values are their net present values, as a sweep's sample has scaled them.
    figures["npv"] = evaluation.net_value
    if basis.settings.sites.penalty is not None:
        figures["npv"] = round(evaluation.net_value + float((npv - values.value)[built].sum()), decimals)
    if sold_mwh and built.any():
        # Each site bears the cables' losses, and those of the turbines that stand, in proportion to its energy.
        own_mwh = net_mwh * sold_mwh / net_mwh.sum()
        discounted_mwh = float(own_mwh @ money.annuity)
        figures["lcoe_per_mwh"] = round((capex + float(money.opex[built].sum())) / discounted_mwh, decimals)
        yearly = (own_mwh * money.value_per_mwh - money.opex) / money.annuity
        rate = internal_rate(capex, yearly[built], money.years[built])
        figures["irr_pct"] = None if rate is None else round(100 * rate, 3)
    return appraisal
