from __future__ import annotations

from pcst.compiled import BoolArray, FloatArray
from windplan.farm import Farm
from windplan.farm.values import SiteValues
from windplan.project.settings import Settings


def wake_table(farm: Farm, values: SiteValues, allowed: BoolArray, settings: Settings) -> FloatArray | None:
    return None


def wake_losses_mwh(farm: Farm, values: SiteValues, built: BoolArray, settings: Settings) -> FloatArray | None:
    return None
